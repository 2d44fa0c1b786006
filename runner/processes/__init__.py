"""Child processes, their environment, and the locks between processes."""

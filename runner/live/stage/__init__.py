"""The patient's screen, in a process of its own."""

"""Which contacts take part in a task, and when."""

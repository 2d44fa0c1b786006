"""The operator's web page, and the process that runs a session for it."""

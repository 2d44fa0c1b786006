"""The terminal as the operator's place during a session."""

"""The append-only files under a session's `raw/`. See docs/session-format.md."""

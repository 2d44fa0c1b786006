"""Many sessions, analysed side by side, and the report on their group."""

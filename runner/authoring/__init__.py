"""Tools for those who write paradigms: show, new, check and preview."""

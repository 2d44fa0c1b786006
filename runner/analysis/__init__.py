"""From a session folder to its findings: align, annotate, decode."""

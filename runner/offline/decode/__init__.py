"""Runs each paradigm's analysis on a prepared session."""

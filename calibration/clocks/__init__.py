"""Fits each stream's clock, and finds its gaps, restarts and jumps."""

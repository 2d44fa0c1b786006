"""Finds pulses and flashes in a recording, and pairs them with those that were sent."""

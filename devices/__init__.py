"""Adapters for amplifiers, microphones and trigger boxes."""

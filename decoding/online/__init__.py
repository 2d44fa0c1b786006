"""Decoding as the samples come: nothing here looks at anything later."""

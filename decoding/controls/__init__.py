"""Asks whether something other than speech production explains a decoding score."""

"""From wide-band samples to sorted units and their counts."""

"""Several sessions of one participant, decoded together."""

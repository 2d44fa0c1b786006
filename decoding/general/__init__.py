"""The decoder that is the same for every paradigm, and its advice on another run."""

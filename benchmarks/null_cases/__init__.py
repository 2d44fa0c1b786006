"""One module for each paradigm, whose `results(seed)` analyses a run with no effect."""

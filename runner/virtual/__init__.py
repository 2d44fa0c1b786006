"""Sessions with no hardware: the virtual screen and bedside, live or simulated."""

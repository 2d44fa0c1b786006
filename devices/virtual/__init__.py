"""A bedside made of software that speaks the real protocols."""

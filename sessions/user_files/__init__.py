"""Reads the files that people write, as their editors, Excel and Praat save them."""

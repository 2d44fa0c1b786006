"""The live decoder's work on a session folder, the same while it grows and afterwards."""

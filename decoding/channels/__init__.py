"""Checks of the electrodes: bad channels, artefacts and sound that leaks in."""

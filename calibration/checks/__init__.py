"""The preflight checks. See docs/calibration.md."""

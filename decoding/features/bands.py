"""Frequency bands that follow the rig."""

from decoding.results import Note
from decoding.signals import Signal

Band = tuple[float, float]

# Every anti-aliasing filter has begun to fall before the Nyquist frequency.
_USABLE_SHARE_OF_NYQUIST = 0.9


def fit_band(band_hz: Band, signal: Signal) -> tuple[Band | None, list[Note]]:
    """The part of a band that a signal holds, or None, and a note if that is not all of it."""
    low_hz, high_hz = band_hz
    limit_hz = _USABLE_SHARE_OF_NYQUIST * signal.rate_hz / 2
    cause = f"is sampled at {signal.rate_hz:g} Hz"
    if signal.lowpass_hz is not None and signal.lowpass_hz < limit_hz:
        limit_hz = signal.lowpass_hz
        cause = f"is low-passed at {limit_hz:g} Hz by its amplifier"
    if high_hz <= limit_hz:
        return band_hz, []
    band = f"The band from {low_hz:g} to {high_hz:g} Hz"
    if low_hz >= limit_hz:
        return None, [Note(f"{band} cannot be used, because {signal.name} {cause}.")]
    note = Note(f"{band} was cut at {limit_hz:.0f} Hz, because {signal.name} {cause}.")
    return (low_hz, limit_hz), [note]

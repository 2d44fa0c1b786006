"""Frequency bands that follow the rig, and the spectra whose bins make them up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import get_window

from decoding.results import Note
from decoding.signals import Signal

BIN_HZ = 2.0

Band = tuple[float, float]

# Every anti-aliasing filter has begun to fall before the Nyquist frequency.
_USABLE_SHARE_OF_NYQUIST = 0.9


class ShortTimeSpectrum:
    """What a zero-padded FFT gives at `frequencies_hz`, without computing the other bins.

    Each window's mean is taken off before the taper, or it would leak into the low bands.
    """

    def __init__(
        self,
        rate_hz: float,
        window_s: float,
        frequencies_hz: NDArray[np.float64],
        taper: str = "hann",
    ) -> None:
        self.samples = max(2, round(window_s * rate_hz))
        weights = get_window(taper, self.samples)[:, None]
        phase = 2 * np.pi * np.outer(np.arange(self.samples) / rate_hz, frequencies_hz)
        waves = np.hstack([np.cos(phase), np.sin(phase)]) * weights
        scale = np.sqrt(2 / (rate_hz * np.sum(weights**2)))
        self._waves = ((waves - waves.mean(axis=0)) * scale).astype(np.float32)

    def power(self, windows: NDArray[np.float32]) -> NDArray[np.float32]:
        """The one-sided spectral density. The last axis goes from samples to frequencies."""
        parts = windows.reshape(-1, self.samples) @ self._waves
        real, imaginary = np.split(np.square(parts, out=parts), 2, axis=1)
        return np.asarray(real + imaginary).reshape(*windows.shape[:-1], real.shape[1])


@dataclass(frozen=True, eq=False)
class BandBins:
    names: tuple[str, ...]
    """Of the bands that the signal holds, such as "8–12 Hz"."""
    frequencies_hz: NDArray[np.float64]
    means: NDArray[np.float32]
    """Frequencies by bands. A spectrum times this is the mean of each band."""
    notes: tuple[Note, ...]


def band_bins(bands_hz: Sequence[Band], signal: Signal, hole_hz: float) -> BandBins:
    """The 2 Hz bins of each band, without those within `hole_hz` of a harmonic of the mains."""
    grid_hz = np.arange(BIN_HZ, signal.rate_hz / 2, BIN_HZ)
    nearest_hz = np.maximum(np.round(grid_hz / signal.line_hz), 1) * signal.line_hz
    clear = np.abs(grid_hz - nearest_hz) > hole_hz
    names, masks, notes = [], [], []
    for wanted in bands_hz:
        band, cuts = fit_band(wanted, signal)
        notes += cuts
        if band is None:
            continue
        mask = clear & (grid_hz >= band[0]) & (grid_hz <= band[1])
        name = f"{band[0]:.0f}–{band[1]:.0f} Hz"
        if mask.any():
            names.append(name)
            masks.append(mask)
        else:
            notes.append(Note(f"The band of {name} holds no bin that is clear of the mains."))
    members = np.array(masks, dtype=bool).reshape(len(masks), len(grid_hz)).T
    used = members.any(axis=1)
    means = (members[used] / members.sum(axis=0)).astype(np.float32)
    return BandBins(tuple(names), grid_hz[used], means, tuple(notes))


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

"""Reads a whole recording once, as the spectra of overlapping pieces."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.signal.windows import tukey

from decoding.signals import LARGEST_UV, Signal, by_channel

MARGIN_S = 0.3
"""Neighbouring pieces overlap by twice this."""
FADE_S = 0.1
_LONGEST_S, _SHORTEST_S = 6.0, 2.0
_MOST_VALUES = 1 << 22
# Faster streams are first averaged down to about this rate, which spares a long transform.
_AMPLE_RATE_HZ = 2000


@dataclass(frozen=True, eq=False)
class Piece:
    start: int
    stop: int
    duration_s: float
    spectrum: NDArray[np.complex64]
    """Channels by frequencies. A channel with missing samples is all zero."""

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        return np.arange(self.spectrum.shape[1], dtype=np.float64) / self.duration_s

    def resampled(
        self, rate_hz: float, gain: NDArray[np.float64] | None = None
    ) -> NDArray[np.float32]:
        """Channels by samples. `gain` is a filter's, at each of `frequencies_hz`."""
        samples = round(self.duration_s * rate_hz)
        spectrum = self.spectrum[:, : samples // 2]
        if gain is not None:
            spectrum = spectrum * gain[: samples // 2].astype(np.float32)
        return np.asarray(fft.irfft(spectrum, samples, norm="forward"))


def piece_bounds(signal: Signal) -> list[tuple[int, int]]:
    """The samples of each piece. None crosses a gap."""
    rate_hz, factor = signal.rate_hz, _factor(signal.rate_hz)
    wanted = np.clip(
        _MOST_VALUES / len(signal.channels), _SHORTEST_S * rate_hz, _LONGEST_S * rate_hz
    )
    length = factor * fft.next_fast_len(int(wanted / factor), real=True)
    overlap = round(2 * MARGIN_S * rate_hz)
    return [
        (start, min(start + length, end))
        for begin, end in signal.stretches
        for start in range(begin, end - overlap - factor, length - overlap)
    ]


def read_piece(signal: Signal, start: int, stop: int) -> Piece:
    factor = _factor(signal.rate_hz)
    stop -= (stop - start) % factor
    samples = signal.read(start, stop)
    if factor > 1:
        samples = np.full(factor, 1 / factor, np.float32) @ samples.reshape(
            -1, factor, len(samples.T)
        )
    return as_piece(samples, start, stop, (stop - start) / signal.rate_hz)


def as_piece(samples: NDArray[np.float32], start: int, stop: int, duration_s: float) -> Piece:
    """Any samples by channels that span this part of the recording, whatever their own rate."""
    values = by_channel(samples)
    values[~np.isfinite(values).all(axis=1)] = 0
    values.clip(-LARGEST_UV, LARGEST_UV, out=values)
    ramp = np.linspace(0, 1, len(samples), dtype=np.float32)
    faded = max(1, round(len(samples) * FADE_S / duration_s))
    ends = np.column_stack([values[:, :faded].mean(axis=1), values[:, -faded:].mean(axis=1)])
    values -= ends @ np.stack([1 - ramp, ramp])
    values *= tukey(len(samples), 2 * FADE_S / duration_s).astype(np.float32)
    return Piece(start, stop, duration_s, fft.rfft(values, norm="forward"))


def band_gain(frequencies_hz: NDArray[np.float64], corners_hz: ArrayLike) -> NDArray[np.float64]:
    """It rises smoothly between the first two corners, and falls between the last two."""
    return np.sin(np.pi / 2 * np.interp(frequencies_hz, np.asarray(corners_hz), (0, 1, 1, 0))) ** 2


def _factor(rate_hz: float) -> int:
    return max(1, int(rate_hz // _AMPLE_RATE_HZ))

"""A recording's power in a few bands, frame by frame, and the room's share of it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

RATE_HZ = 16_000
HOP = 32
FRAME_S = HOP / RATE_HZ
_WINDOW = 160
# The voice bar, two bands each for the first formant and the higher ones, and three for frication.
EDGES_HZ = (100, 300, 600, 1000, 1600, 2500, 3600, 5200, 7500)
_BIN_HZ = RATE_HZ // _WINDOW
BINS_PER_BAND = np.diff(EDGES_HZ) / _BIN_HZ


def frames(seconds: float) -> int:
    return round(seconds / FRAME_S)


def smooth(values: NDArray[np.float32], seconds: float) -> NDArray[np.float32]:
    """A centred moving average over frames."""
    width = frames(seconds) | 1
    # Not a running sum, whose rounding errors after a loud sound would swamp a quiet room.
    return np.asarray(ndimage.convolve1d(values, np.full(width, 1 / width), axis=0))


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and stop of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


@dataclass(frozen=True)
class Bands:
    power: NDArray[np.float32]
    """Frames by bands. Frame i is centred on sample i * HOP."""
    noise: NDArray[np.float32]
    """The mean power of each band while nothing happens."""


def measure_bands(samples: NDArray[np.float32], dead: NDArray[np.bool_]) -> Bands:
    """`dead` marks the frames of digital silence, which say nothing about the room."""
    power = _band_power(samples)
    return Bands(power, _noise_power(power, dead))


def _band_power(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    windows = sliding_window_view(np.pad(samples, _WINDOW // 2, "reflect"), _WINDOW)[:-1:HOP]
    taper = signal.get_window("hann", _WINDOW).astype(np.float32)
    membership = np.zeros((_WINDOW // 2 + 1, len(BINS_PER_BAND)), np.float32)
    for band, (low_hz, high_hz) in enumerate(pairwise(EDGES_HZ)):
        membership[low_hz // _BIN_HZ : high_hz // _BIN_HZ, band] = 1
    chunks = (windows[first : first + 4096] for first in range(0, len(windows), 4096))
    return np.concatenate([np.abs(fft.rfft(chunk * taper)) ** 2 @ membership for chunk in chunks])


def _noise_power(power: NDArray[np.float32], dead: NDArray[np.bool_]) -> NDArray[np.float32]:
    steady = smooth(power, 0.04)
    # Nothing 70 dB under the loudest sound counts, so that an empty band cannot.
    least = np.full(power.shape[1], 1e-7 * steady.max() + 1e-30, np.float32)
    live = ~ndimage.binary_dilation(dead, iterations=frames(0.03))
    if not live.any():
        return least
    level_db = 10 * np.log10(steady[live] + least).mean(axis=1)
    quiet = level_db < np.percentile(level_db, 1) + 3
    if dead.any() and quiet.sum() < min(frames(0.2), dead.sum()):
        return least  # A gated or synthetic voice: the digital silence is its background.
    return np.asarray(np.maximum(power[live][quiet].mean(axis=0), least))

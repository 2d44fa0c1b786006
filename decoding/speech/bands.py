"""A recording's power in a few bands, frame by frame, and the room's share of it."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

RATE_HZ = 16_000
HOP = 32
FRAME_S = HOP / RATE_HZ
_WINDOW = 160
_CONTEXT_S = 4  # Nobody talks for twice this long without a stop closure or a pause.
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


def band_power(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Frames by bands. Frame i is centred on sample i * HOP."""
    windows = sliding_window_view(np.pad(samples, _WINDOW // 2, "reflect"), _WINDOW)[:-1:HOP]
    taper = signal.get_window("hann", _WINDOW).astype(np.float32)
    membership = np.zeros((_WINDOW // 2 + 1, len(BINS_PER_BAND)), np.float32)
    for band, (low_hz, high_hz) in enumerate(pairwise(EDGES_HZ)):
        membership[low_hz // _BIN_HZ : high_hz // _BIN_HZ, band] = 1
    chunks = (windows[first : first + 4096] for first in range(0, len(windows), 4096))
    return np.concatenate([np.abs(fft.rfft(chunk * taper)) ** 2 @ membership for chunk in chunks])


def room_power(
    power: NDArray[np.float32], dead: NDArray[np.bool_]
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """The background under each frame and band, and the frames that hold nothing else.

    `dead` marks digital silence, which says nothing about the room. The background is
    measured afresh each second, from the seconds around, as fans start and stop.
    """
    steady = smooth(power, 0.04)
    # Nothing 80 dB under the loudest sound counts, so that an empty band cannot.
    least = 1e-8 * steady.max() + 1e-30
    level_db = 10 * np.log10(steady + least).mean(axis=1)
    live = ~ndimage.maximum_filter1d(dead, frames(0.06))
    room = np.full_like(power, least)
    quiet = np.zeros(len(power), bool)
    for first in range(0, len(power), frames(1)):
        here = slice(first, first + frames(1))
        around = slice(max(first - frames(_CONTEXT_S), 0), here.stop + frames(_CONTEXT_S))
        heard = level_db[around][live[around]]
        if not len(heard):
            continue
        limit_db = _floor_db(heard) + 3
        chosen = live[around] & (level_db[around] < limit_db)
        if dead[around].sum() > chosen.sum() and chosen.mean() < 0.5 * live[around].mean():
            continue  # A gated or synthetic voice: the digital silence is its background.
        room[here] += power[around][chosen].mean(axis=0)
        quiet[here] = live[here] & (level_db[here] < limit_db)
    return room, quiet


def _floor_db(levels_db: NDArray[np.float32]) -> float:
    """The lowest level, unless that is a brief dip under a steady room, as when a gain fades in."""
    lowest, low, middle = np.percentile(levels_db, [1, 5, 35])
    return float(low if middle - low < 4 and low - lowest > 2 else lowest)

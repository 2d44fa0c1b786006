"""Finds where pulses begin in one recorded line, which is read once, in pieces."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sessions.raw.stream_format import StreamInfo
from sessions.recordings.recording import ReadRows

Read = Callable[[int, int], NDArray[Any]]
"""The values of one line from a start to a stop, as a flat array."""

PIECE_SAMPLES = 1 << 18
PULSE_RISE_S = 0.002

_NOISE_MULTIPLE = 6 / 0.675  # six standard deviations, from a median absolute value
_MARGIN_S = 0.05
_LEAST_HEIGHT = 0.4


def line_reader(read_rows: ReadRows, info: StreamInfo, column: int) -> Read:
    channel = info.channels[column]

    def read(start: int, stop: int) -> NDArray[Any]:
        stored = read_rows(start, stop, [column])[:, 0]
        return channel.codes(stored) if channel.type == "trigger" else stored

    return read


@dataclass(frozen=True)
class Edges:
    positions: NDArray[np.float64]
    """In samples, ascending. A clean step lies half a sample before the first that shows it."""
    codes: NDArray[np.int64] | None = None

    @property
    def samples(self) -> NDArray[np.int64]:
        """The first sample of each pulse."""
        return np.ceil(self.positions).astype(np.int64)

    def __len__(self) -> int:
        return len(self.positions)


def analog_edges(read: Read, samples: int, rate_hz: float, rise_s: float = PULSE_RISE_S) -> Edges:
    """Leading edges at half their height, in either polarity.

    It looks at the change over `rise_s` and not at the level, which AC coupling does not keep.
    """
    lag = max(2, round(rise_s * rate_hz))
    margin = round(_MARGIN_S * rate_hz) + 2 * lag
    found = [np.empty((2, 0))]
    for start in range(0, samples, PIECE_SAMPLES):
        first, stop = max(0, start - margin), min(samples, start + PIECE_SAMPLES)
        swings = _swings(np.asarray(read(first, min(samples, stop + margin)), np.float32), lag)
        swings[0] += first
        found.append(swings[:, (swings[0] >= start) & (swings[0] < stop)])
    positions, heights = np.hstack(found)
    if not len(positions):
        return Edges(positions)
    tall = np.abs(heights) >= _LEAST_HEIGHT * _usual_height(positions / rate_hz, np.abs(heights))
    positions, heights, rising = positions[tall], np.abs(heights[tall]), heights[tall] > 0
    # The line rests for longer than a pulse lasts, so the leading edges follow the longer waits.
    waits = np.minimum(np.diff(positions, prepend=0), rate_hz)
    leading = rising == (waits[rising].sum() >= waits[~rising].sum())
    positions, heights = positions[leading], heights[leading]
    # A filtered line rebounds after a pulse, in the direction in which the pulse began.
    rebound = (np.diff(positions) < _MARGIN_S * rate_hz) & (heights[1:] < 0.9 * heights[:-1])
    return Edges(positions[np.append(True, ~rebound)])


def _swings(values: NDArray[np.float32], lag: int) -> NDArray[np.float64]:
    """The position and signed height of each change that stands clear of the noise."""
    with np.errstate(invalid="ignore", over="ignore"):
        change = values[lag:] - values[:-lag]
    change[~np.isfinite(change)] = 0
    size = np.abs(change)
    noise = np.median(size[:: 1 + len(size) // 4099]) if len(size) else 0
    at = np.flatnonzero(size > _NOISE_MULTIPLE * noise)
    if not len(at):
        return np.empty((2, 0))
    sign = np.sign(change[at])
    begins = np.append(True, (np.diff(at) > 1) | (np.diff(sign) != 0))
    starts, swing = np.flatnonzero(begins), np.cumsum(begins) - 1
    heights, sign = np.maximum.reduceat(size[at], starts), sign[starts]
    past_half = np.where(size[at] >= heights[swing] / 2, at, len(size))
    crossing = np.minimum.reduceat(past_half, starts)
    after, before = size[crossing], sign * change[np.maximum(crossing - 1, 0)]
    back = (after - heights / 2) / np.maximum(after - before, heights * 1e-6)
    return np.array([crossing + lag - back.clip(0, 0.999), sign * heights], np.float64)


def _usual_height(times_s: NDArray[np.float64], heights: NDArray[np.float64]) -> float:
    """Each second has one vote, so neither a burst of artefact nor a flickering bit decides."""
    seconds = np.flatnonzero(np.diff(np.floor(times_s), prepend=-1))
    tallest = np.sort(np.maximum.reduceat(heights, seconds))
    near_top = tallest[-min(10, (len(tallest) + 1) // 2)]
    return float(np.median(tallest[tallest >= near_top / 20]))

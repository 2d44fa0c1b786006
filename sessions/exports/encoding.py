"""Stored samples for a format that has a scale for each channel, but no offset."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sessions.exports.contents import Line
from sessions.raw.stream import Stream

Advance = Callable[[float], None]
"""Takes the share of a stream that has been written."""

_PIECE_VALUES = 1 << 20
# By preference. Not every reader of BrainVision knows 32-bit integers.
_EXACT_BELOW = {"<i2": 2**15, "<f4": 2**24, "<i4": 2**31}
_WHOLE_STEP = 1e-6


@dataclass(frozen=True)
class Encoding:
    """A written value times its channel's resolution is in the channel's unit."""

    dtype: np.dtype[Any]
    resolutions: NDArray[np.float64]
    gains: NDArray[np.float64]
    shifts: NDArray[np.float64]

    def encode(self, stored: NDArray[Any]) -> NDArray[Any]:
        # A damaged sample can be any bit pattern.
        with np.errstate(over="ignore", invalid="ignore"):
            if self.shifts.any() or not self.gains.all():
                stored = stored * self.gains + self.shifts
            return np.ascontiguousarray(stored, self.dtype)


def pieces(stream: Stream, advance: Advance = lambda _: None) -> Iterator[tuple[int, NDArray[Any]]]:
    """Each piece's first sample, and its samples by all of the stream's channels."""
    step = max(1, _PIECE_VALUES // len(stream.info.channels))
    for start in range(0, stream.samples, step):
        yield start, stream.read_stored(start, min(start + step, stream.samples))
        advance(min(1.0, (start + step) / stream.samples))


def without_offsets(stream: Stream, lines: Sequence[Line], inexact: str) -> Encoding:
    """Integers stay exact where each offset is a whole number of steps. Else they are `inexact`."""
    scales = np.array([line.channel.scale for line in lines])
    resolutions = np.where(scales == 0, 1.0, scales)
    gains = scales / resolutions
    shifts = np.array([line.channel.offset for line in lines]) / resolutions
    dtype = inexact
    if stream.info.dtype.kind in "iu" and np.abs(shifts - shifts.round()).max() < _WHOLE_STEP:
        shifts = shifts.round()
        limits = np.iinfo(stream.info.sample_type)
        ends = np.array([[limits.min], [limits.max]], np.float64)
        dtype = _holding(ends * gains + shifts) or inexact
        if dtype != "<i2":
            dtype = _holding(_extremes(stream, lines) * gains + shifts) or inexact
    return Encoding(np.dtype(dtype), resolutions, gains, shifts)


def _holding(values: NDArray[np.float64]) -> str | None:
    low, high = values.min(), values.max()
    return next((kind for kind, end in _EXACT_BELOW.items() if -end <= low and high < end), None)


def _extremes(stream: Stream, lines: Sequence[Line]) -> NDArray[np.float64]:
    ends = [end for _, rows in pieces(stream) for end in (rows.min(axis=0), rows.max(axis=0))]
    return np.array(ends, np.float64)[:, [line.column for line in lines]]

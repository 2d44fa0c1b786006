"""For devices that number their samples and triggers, and give no times."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from sessions.raw.stream_format import Chunk, Marker

_MOST_WAITING = 10_000


class SampleCounter:
    """The numbers serve as the device's clock, so that a loss is placed and sized exactly."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._next: int | None = None
        self._unbroken_from = 0
        self._waiting: deque[tuple[int, int]] = deque(maxlen=_MOST_WAITING)

    def mark(self, number: int, code: int) -> None:
        """A trigger at that sample, which may have been handed on already, or be yet to come."""
        self._waiting.append((number, code))

    def chunk(self, first: int, samples: NDArray[np.generic], arrival_s: float) -> Chunk:
        has_lost = self._next is not None and first != self._next
        if first != self._next:
            self._unbroken_from = first
        self._next = stop = first + len(samples)
        markers = tuple(
            Marker(code=code, sample=number - first)
            for number, code in self._waiting
            if self._unbroken_from <= number < stop
        )
        self._waiting = deque((mark for mark in self._waiting if mark[0] >= stop), _MOST_WAITING)
        source_s = np.arange(first, stop) / self._rate_hz
        return Chunk(samples, arrival_s, source_s, overflow=has_lost, markers=markers)

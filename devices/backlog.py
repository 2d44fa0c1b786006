"""Carries what a device's own thread receives to the thread that reads the source."""

import threading
from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")

_MOST_BYTES = 1 << 29
_OVERHEAD_BYTES = 400


class Backlog(Generic[T]):
    """Bounded, and `put` never waits: a slow disk must not hold up a clinical system."""

    def __init__(self, most_bytes: int = _MOST_BYTES) -> None:
        self.samples = 0
        """How many are waiting."""
        self._free_bytes = most_bytes
        self._items: deque[tuple[T, int, int]] = deque()
        self._changed = threading.Condition()

    def put(self, item: T, size_bytes: int = 0, samples: int = 0) -> bool:
        """False if it was dropped for lack of room."""
        size_bytes += _OVERHEAD_BYTES
        with self._changed:
            if size_bytes > self._free_bytes:
                return False
            self._items.append((item, size_bytes, samples))
            self._free_bytes -= size_bytes
            self.samples += samples
            self._changed.notify()
        return True

    def get(self, timeout_s: float) -> T | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._items, timeout_s):
                return None
            item, size_bytes, samples = self._items.popleft()
            self._free_bytes += size_bytes
            self.samples -= samples
        return item

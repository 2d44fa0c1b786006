"""Counts frames, and paces them by the clock where the screen has no vertical sync."""

import math
import time
from collections.abc import Callable

import numpy as np

from sessions.clock import HostClock

PACED_REFRESH_HZ = 60.0

_PLAUSIBLE_REFRESH_HZ = (23.0, 500.0)
_TOLERANCE = 0.1  # of a frame


def measure_refresh_hz(flip: Callable[[], float], sleep: Callable[[float], None]) -> float | None:
    """The screen's rate, or None if flips do not wait for it. `flip` returns when it happened."""
    intervals_s = np.diff([flip() for _ in range(70)][10:])
    period_s = float(np.median(intervals_s))
    if not 1 / _PLAUSIBLE_REFRESH_HZ[1] <= period_s <= 1 / _PLAUSIBLE_REFRESH_HZ[0]:
        return None

    # Slow drawing is regular too, but only a flip that waits for the screen absorbs a delay.
    delayed_s = []
    for _ in range(20):
        sleep(0.3 * period_s)
        delayed_s.append(flip())
    if abs(np.median(np.diff(delayed_s)) / period_s - 1) > _TOLERANCE:
        return None
    undropped_s = intervals_s[intervals_s < 1.5 * period_s]
    return float(1 / undropped_s.mean())


class FrameClock:
    """Numbers the frames from now. A missed frame keeps its number, so that cues end on time."""

    def __init__(self, clock: HostClock, refresh_hz: float, vsync: bool) -> None:
        self._clock = clock
        self._period_s = 1 / refresh_hz
        self._vsync = vsync
        self._frame_s = clock.now()
        self.frame = 0

    def frames_in(self, duration_s: float) -> int:
        return max(1, round(duration_s / self._period_s))

    def time_of(self, frame: float) -> float:
        return self._frame_s + (frame - self.frame) * self._period_s

    def wait_for_next(self) -> None:
        """Sleep until the next frame is due, unless the flip will do the waiting."""
        if not self._vsync:
            time.sleep(max(0.0, self.time_of(self.frame + 1) - self._clock.now()))

    def advance(self, now_s: float) -> int:
        """Move to the frame that began at `now_s`, and return how many were missed before it."""
        elapsed = (now_s - self._frame_s) / self._period_s
        if self._vsync:
            frames = max(1, round(elapsed))
            self._frame_s = now_s
        else:
            frames = max(1, math.floor(elapsed))
            self._frame_s += frames * self._period_s
        self.frame += frames
        return frames - 1

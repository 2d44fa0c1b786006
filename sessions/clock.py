"""The host clock that all of a session's processes share."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class HostClock:
    """Seconds since the session was created.

    `time.perf_counter` is system-wide on Linux, Windows and macOS, so one offset serves every
    process. A resumed session takes a new offset, since the counter restarts with the computer.
    """

    offset_s: float

    @classmethod
    def starting_at(cls, now_s: float) -> "HostClock":
        return cls(now_s - time.perf_counter())

    def now(self) -> float:
        return time.perf_counter() + self.offset_s

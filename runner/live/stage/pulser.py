"""The one owner of the trigger box: the cues' pulses, and sync pulses between them.

Live sessions seed the codes and intervals from entropy, not from the task's seed, so that the
pulses of one session never match another's.
"""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np

from devices.adapter import TriggerBox
from sessions.clock import HostClock
from sessions.errors import RigError
from sessions.events import Alarm, Pulse

_STOP_DEADLINE_S = 1.0

# 0 is no pulse, and some boxes reset on 255.
CODES = range(1, 255)
NO_REPEAT_WITHIN = 64
SYNC_INTERVAL_RANGE_S = (0.25, 0.9)

CUE_GUARD_S = 0.1
"""No sync pulse starts within this time of a cue's pulse, on either side."""


class Pulser:
    """Reports each pulse, and each failure and return of the box. With no box it does nothing."""

    def __init__(
        self, box: TriggerBox[Any] | None, clock: HostClock, report: Callable[[object], None]
    ) -> None:
        self._box = box
        self._clock = clock
        self._report = report
        self._codes = pulse_codes(np.random.default_rng())
        self._code = next(self._codes)
        self._writing = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_in_sync, name="sync", daemon=True)
        self._connected = False
        self._last_pulse_s = -math.inf
        self._next_cue_s = math.inf
        self._spacing_s = box.spacing_s if box else 0.0
        self.guard_s = max(CUE_GUARD_S, 2 * self._spacing_s)
        Pulse.model_rebuild()  # or the first pulse would pay for it

    def open(self) -> None:
        if self._box:
            self._box.open()
            self._connected = True

    def start_sync(self) -> None:
        self._thread.start()

    def expect_cue(self, at_s: float) -> None:
        """Hold the sync pulses from just before this time until the next call. It may be `inf`."""
        self._next_cue_s = at_s

    def fire_cue(self) -> int | None:
        """The code that was sent. A pulse that cannot go out now is left out, never sent late."""
        if not self._writing.acquire(blocking=False):
            return None
        try:
            return self._fire("cue", self._spacing_s)
        finally:
            self._writing.release()

    def fire_test(self, code: int) -> None:
        with self._writing:
            self._send(code, "test", self._clock.now())

    def close(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_DEADLINE_S)
        if self._box:
            self._box.close()

    def _fire(self, role: Literal["cue", "sync"], quiet_s: float) -> int | None:
        code, now_s = self._code, self._clock.now()
        if now_s - self._last_pulse_s < quiet_s or not self._send(code, role, now_s):
            return None
        self._code = next(self._codes)
        return code

    def _send(self, code: int, role: Literal["cue", "sync", "test"], now_s: float) -> bool:
        if not self._box or not self._connected:
            return False
        try:
            self._box.pulse(code)
        except (RigError, OSError) as error:
            self._connected = False
            self._report(Alarm(host_s=now_s, source="trigger", message=str(error)))
            return False
        self._last_pulse_s = now_s
        self._report(Pulse(host_s=now_s, code=code, role=role))
        return True

    def _keep_in_sync(self) -> None:
        intervals_s = sync_intervals_s(np.random.default_rng())
        while self._box and not self._stopping.wait(next(intervals_s)):
            if not self._connected:
                with contextlib.suppress(RigError, OSError):
                    self._reconnect(self._box)
                continue
            # A pulse near a cue is dropped: putting it off would make the intervals regular.
            with self._writing:
                if self._clock.now() < self._next_cue_s - self.guard_s:
                    self._fire("sync", self.guard_s)

    def _reconnect(self, box: TriggerBox[Any]) -> None:
        box.close()
        box.open()
        message = "The trigger box is connected again."
        self._report(
            Alarm(host_s=self._clock.now(), source="trigger", message=message, cleared=True)
        )
        self._connected = True


def pulse_codes(rng: np.random.Generator) -> Iterator[int]:
    """Every code once in each cycle, and none again within `NO_REPEAT_WITHIN` pulses."""
    recent: list[int] = []
    while True:
        rested = rng.permutation([code for code in CODES if code not in recent]).tolist()
        rest = rng.permutation(rested[NO_REPEAT_WITHIN:] + recent).tolist()
        cycle = rested[:NO_REPEAT_WITHIN] + rest
        yield from cycle
        recent = cycle[-NO_REPEAT_WITHIN:]


def sync_intervals_s(rng: np.random.Generator) -> Iterator[float]:
    """Times between sync pulses, irregular enough to align one analog line by them alone."""
    while True:
        yield float(rng.uniform(*SYNC_INTERVAL_RANGE_S))

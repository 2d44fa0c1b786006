"""Trigger boxes that keep their makers' rules, and note each one that the host breaks.

They share nothing with the drivers' profiles, so that one mistake cannot hide in both.
"""

import math
import re
import sys
import threading
import time
from dataclasses import dataclass
from typing import Self

from devices.virtual.trigger_port import Port, open_port

_LOOK_S = 0.001


@dataclass(frozen=True)
class Rules:
    baud: int | None
    """None if it is ignored."""
    command: bytes = rb"(?P<byte>.)"
    """A pattern for one command, with a group `byte`, `hex`, `decimal`, `width` or `reset`."""
    longest_command: int = 1
    width_s: float | None = None
    """If the box ends the pulse."""
    zero_is_a_pulse: bool = False
    rest_s: float = 0.0
    """How long it is deaf after a reset or a zero."""
    needs_reset: bool = False


RULES = {
    "triggerbox": Rules(None),
    "triggerbox-plus": Rules(2_000_000),
    "biosemi": Rules(115_200, width_s=0.008),
    "mmbt-s P": Rules(9600, width_s=0.008, zero_is_a_pulse=True),
    "mmbt-s S": Rules(9600),
    "bbtk": Rules(
        115_200, rb"(?P<hex>[0-9A-F]{2})|(?P<reset>RR)", 2, rest_s=0.025, needs_reset=True
    ),
    "cedrus-xid": Rules(115_200, rb"c10|mp(?P<width>....)|mh(?P<byte>.)\0", 6),
}


class VirtualBox:
    """`codes` are the pulses that an amplifier would see, and `faults` the rules broken.

    It knows only between which two looks a byte came, and gives the host the benefit of the doubt.
    """

    def __init__(self, rules: Rules) -> None:
        self.codes: list[int] = []
        self.onsets_s: list[float] = []
        """When each was seen, by `time.perf_counter`."""
        self.faults: list[str] = []
        self.level = 0
        self.width_s = rules.width_s
        self._rules = rules
        self._port: Port = open_port()
        self.port = self._port.name
        self._pending = b""
        self._busy_until_s = -math.inf
        self._is_ready = not rules.needs_reset
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _listen(self) -> None:
        empty_s = time.perf_counter()
        while True:
            is_last, looked_s = self._stopping.is_set(), time.perf_counter()
            if written := self._port.read(_LOOK_S):
                self._take(written, empty_s, time.perf_counter())
            elif is_last:
                return
            else:
                empty_s = looked_s

    def _take(self, written: bytes, earliest_s: float, latest_s: float) -> None:
        if self._rules.baud and not _runs_at(self.port, self._rules.baud):
            self.faults.append(f"the port is not at {self._rules.baud} baud")
            return
        self._pending += written
        while found := re.match(self._rules.command, self._pending, re.DOTALL):
            self._pending = self._pending[found.end() :]
            if latest_s < self._busy_until_s:
                self.faults.append(f"{found[0]!r} came too soon")
            parts = {name: part for name, part in found.groupdict().items() if part is not None}
            self._obey(parts, earliest_s)
        if len(self._pending) >= self._rules.longest_command:
            self.faults.append(f"{self._pending!r} is no command")
            self._pending = b""

    def _obey(self, parts: dict[str, bytes], at_s: float) -> None:
        match parts:
            case {"reset": _}:
                self._is_ready = True
                self._set_lines(0, at_s)
            case {"width": width}:
                self.width_s = int.from_bytes(width, "little") / 1000 or None
            case {"byte": byte}:
                self._set_lines(byte[0], at_s)
            case {"hex": digits}:
                self._set_lines(int(digits, 16), at_s)
            case {"decimal": digits}:
                self._set_lines(int(digits), at_s)

    def _set_lines(self, code: int, at_s: float) -> None:
        if not self._is_ready:
            self.faults.append("a code came before the reset")
        elif not code:
            self.level, self._busy_until_s = 0, at_s + self._rules.rest_s
            if self._rules.zero_is_a_pulse and self.width_s:
                self._busy_until_s = at_s + self.width_s
                if self.codes:
                    self.faults.append("a zero after a code holds up the next one")
        elif self.width_s:
            self._begin_pulse(code)
            self._busy_until_s = at_s + self.width_s
        elif self.level:
            self.faults.append(f"{code} came while {self.level} was still on the lines")
        else:
            self._begin_pulse(code)
            self.level = code

    def _begin_pulse(self, code: int) -> None:
        self.codes.append(code)
        self.onsets_s.append(time.perf_counter())


def _runs_at(port: str, baud: int) -> bool:
    if sys.platform != "linux":  # elsewhere the far end cannot tell
        return True
    import os
    import termios

    terminal = os.open(port, os.O_RDONLY | os.O_NOCTTY)
    try:
        return bool(termios.tcgetattr(terminal)[5] == getattr(termios, f"B{baud}"))
    finally:
        os.close(terminal)

"""What a microphone needs on Windows, which lists each device once for each of its sound systems.

MME, the default, passes the voice through Windows' noise suppression. WASAPI can go around that,
but never says when it has lost samples.
"""

import ctypes
import sys
from collections import deque
from collections.abc import Iterator
from typing import Any

ASIO, WASAPI = "ASIO", "Windows WASAPI"
PROCESSED_SYSTEMS = ("MME", "Windows DirectSound")

# WASAPI's own "high" latency is 10 ms, and a callback in Python can be later than that.
WASAPI_BUFFER_S = 0.1

_SINGLE_THREADED = 2
_SMALLEST_LOSS_S = 0.015
_CATCH_UP_S = 0.4
_MEMORY_S = 3.0


def start_com() -> None:
    """WASAPI and ASIO need COM on each thread that opens them. PortAudio starts it on only one."""
    if sys.platform == "win32":
        ctypes.windll.ole32.CoInitializeEx(None, _SINGLE_THREADED)


def default_input(sounddevice: Any) -> int:
    """The number of the system's default input, as WASAPI lists it if there is WASAPI."""
    for system in sounddevice.query_hostapis():
        if system["name"] == WASAPI and system["default_input_device"] >= 0:
            return int(system["default_input_device"])
    return int(sounddevice.default.device["input"])


def wasapi_modes(sounddevice: Any, may_be_exclusive: bool) -> Iterator[tuple[str, Any]]:
    """Each mode's name and its `extra_settings`, from the one that alters the sound least."""
    if may_be_exclusive:
        yield "exclusive", sounddevice.WasapiSettings(exclusive=True)
    raw = sounddevice.WasapiSettings(auto_convert=True)
    raw._streaminfo.streamOption = sounddevice._lib.eStreamOptionRaw  # it has no public way
    yield "raw", raw
    yield "shared", sounddevice.WasapiSettings(auto_convert=True)


class LossWatch:
    """Finds lost samples from their count and the clock: late ones catch up, and lost ones never.

    It tells about 0.4 s after the loss. The analysis finds the place, from the same arrival times.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._counted_s = 0.0
        self._blocks: deque[tuple[float, float]] = deque()
        self._behind_since: tuple[float, float] | None = None

    def has_lost(self, samples: int, arrival_s: float) -> bool:
        self._counted_s += samples / self._rate_hz
        lag_s = arrival_s - self._counted_s
        usual_s = min((lag for _, lag in self._blocks), default=lag_s)
        if lag_s > usual_s + _SMALLEST_LOSS_S:
            since = self._behind_since = self._behind_since or (arrival_s, self._counted_s)
            if min(arrival_s - since[0], self._counted_s - since[1]) < _CATCH_UP_S:
                return False
            self._blocks.clear()
        self._behind_since = None
        self._blocks.append((self._counted_s, lag_s))
        while self._blocks[0][0] < self._counted_s - _MEMORY_S:  # the two clocks drift apart
            self._blocks.popleft()
        return lag_s > usual_s + _SMALLEST_LOSS_S

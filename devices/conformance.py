"""What every source must do, checked against a device that counts its samples."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from devices.adapter import Source
from sessions.errors import InputError, RigError
from sessions.raw.stream_format import Chunk, StreamInfo

COUNTER_PERIOD = 10_000
"""For `check_source`, a stand-in's first channel counts its samples modulo this."""

T = TypeVar("T")

_OPEN_S, _READ_S = 1.5, 0.1
_SLOW_DISK_S = 0.3
_CHUNKS = 5


class CountingDevice(Protocol):
    """A stand-in for the hardware, off at first.

    The stored value of its first channel rises by 1 with each sample, modulo `COUNTER_PERIOD`.
    """

    def start(self) -> None:
        """Switch on, and send samples from another thread."""

    def stop(self) -> None:
        """Vanish, as if unplugged. It may be called twice."""


def check_source(source: Source[Any], device: CountingDevice, grace_s: float = 10.0) -> None:
    """Drives a new source as the recorder does. Raises AssertionError for the first broken rule.

    A call may overrun its timeout by `grace_s`, which allows for a busy computer.
    """
    trial = _Trial(source, grace_s)
    try:
        settings = source.settings
        stored = settings.model_dump(mode="json", exclude_none=True)
        _require(type(settings).model_validate(stored) == settings, "settings must survive JSON")
        trial.call("close before open", source.close)
        trial.refuses("read before open", lambda: source.read(_READ_S))
        trial.refuses("open with no device", lambda: source.open(0.2))
        trial.call("reset", source.reset)

        device.start()
        info = trial.connect()
        trial.count(info)

        device.stop()
        trial.read_to_the_end()
        trial.call("reset", source.reset)
        device.start()
        again = trial.connect()
        for field in ("rate_hz", "sample_type", "channels"):
            _require(getattr(again, field) == getattr(info, field), f"{field} changed on reopening")
        trial.count(info)

        trial.call("close", source.close)
        trial.call("a second close", source.close)
        trial.refuses("read after close", lambda: source.read(_READ_S))
        device.stop()
        device.start()
        trial.count(trial.connect())
    finally:
        device.stop()
        trial.call("close", source.close)


class _Trial:
    def __init__(self, source: Source[Any], grace_s: float) -> None:
        self._source, self._grace_s = source, grace_s

    def call(self, what: str, action: Callable[[], T], expected: tuple[type, ...] = ()) -> T:
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                outcome.set_result(action())
            except Exception as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        thread.join(_OPEN_S + self._grace_s)
        _require(outcome.done(), f"{what} missed its deadline")
        if (error := outcome.exception()) is not None:
            if not isinstance(error, expected):
                raise AssertionError(f"{what} raised {error!r}") from error
            is_sentence = len(str(error).split()) > 3 and str(error).endswith((".", "?"))
            _require(is_sentence, f"{what} must explain itself in sentences, not as {error!r}")
        return outcome.result()

    def refuses(self, what: str, action: Callable[[], object]) -> None:
        try:
            self.call(what, action, (RigError, InputError))
        except (RigError, InputError):
            return
        raise AssertionError(f"{what} must raise a RigError")

    def connect(self) -> StreamInfo:
        deadline_s = time.monotonic() + 3 * self._grace_s
        while True:
            try:
                info = self.call("open", lambda: self._source.open(_OPEN_S), (RigError,))
            except RigError as error:
                _require(time.monotonic() < deadline_s, f"open never succeeded: {error}")
                self.call("reset", self._source.reset)
                time.sleep(_READ_S)
                continue
            names = [channel.name for channel in info.channels]
            _require(len(set(names)) == len(names), "channel names must differ")
            _require(info.kind == self._source.settings.kind, "kind must be the rig file's")
            return info

    def count(self, info: StreamInfo) -> None:
        counts: list[float] = []
        for is_after_pause in (False, True):
            deadline_s, chunks = time.monotonic() + 3 * self._grace_s, 0
            wanted = len(counts) + is_after_pause * _SLOW_DISK_S * info.rate_hz
            while chunks < _CHUNKS or len(counts) < wanted:
                _require(time.monotonic() < deadline_s, "samples stopped arriving")
                timeout_s = 0.0 if is_after_pause and not chunks else _READ_S
                before_s = self._source.clock.now()
                if chunk := self.call("read", partial(self._source.read, timeout_s)):
                    self._check(chunk, info, before_s)
                    counts += chunk.samples[:, 0].tolist()
                    chunks += bool(len(chunk.samples))
            time.sleep(0 if is_after_pause else _SLOW_DISK_S)
            _require(0 <= self._source.backlog_s < math.inf, "backlog_s must be a length of time")
        wrong = np.flatnonzero(np.diff(counts) % COUNTER_PERIOD != 1)
        if len(wrong):
            before, after = counts[wrong[0] : wrong[0] + 2]
            raise AssertionError(f"samples were lost or doubled: {after:g} followed {before:g}")

    def read_to_the_end(self) -> None:
        """With the device gone, silence will do, or a RigError."""
        try:
            for _ in range(_CHUNKS):
                self.call("read with no device", lambda: self._source.read(_READ_S), (RigError,))
        except RigError:
            return

    def _check(self, chunk: Chunk, info: StreamInfo, before_s: float) -> None:
        rows = chunk.samples
        _require(rows.shape[1:] == (len(info.channels),), "samples must be samples by channels")
        _require(rows.dtype == info.dtype, f"samples must be {info.sample_type}, not {rows.dtype}")
        _require(not chunk.overflow, "overflow was reported, though there was room")
        stamps_s, arrival_s = chunk.source_s, chunk.arrival_s
        _require(stamps_s is None or len(stamps_s) == len(rows), "each sample needs one stamp")
        if len(rows):
            earliest_s, now_s = before_s - 6 * self._grace_s, self._source.clock.now()
            is_timed = arrival_s is not None and earliest_s <= arrival_s <= now_s
            _require(is_timed, "arrival_s must come from the source's clock")
        for marker in chunk.markers:
            by_time = marker.source_s is not None and stamps_s is not None
            _require(marker.sample is not None or by_time, "a marker needs a sample or a stamp")


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise AssertionError(rule)

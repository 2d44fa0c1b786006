"""The engine's handle on the recorder's process."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from devices.rig import Rig
from runner.live.recorder import messages, process
from runner.live.recorder.messages import StreamHealth
from runner.processes.child import ChildProcess, Hangup
from runner.processes.priority import Priority
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.events import Alarm
from sessions.raw.stream_format import StreamInfo

__all__ = ["Recorder", "StreamHealth"]

_NO_ANSWER = "It did not answer in time. Check its cable, its power and its program."
_START_PROCESS_S = 120.0
_START_RECORDING_S = 30.0
_STOP_S = messages.DRAIN_S + 3.0


class Recorder:
    """Starts the process and opens the devices. Use it from one thread, and always `stop` it."""

    def __init__(self, rig: Rig, clock: HostClock) -> None:
        self._clock = clock
        self._health = dict.fromkeys(rig.streams, StreamHealth())
        self._opened: dict[str, StreamInfo] = {}
        self._alarms: list[Alarm] = []
        self._refusal: InputError | RigError | None = None
        self._failure: str | None = None
        self._heard_s: float | None = None
        self._is_recording = self._is_silent = self._stop_was_asked = self._ended_well = False
        self._child = ChildProcess(
            "speechrig-recorder", process.main, rig, clock, priority=Priority.FIRST
        )
        self.pid = self._child.pid

    @property
    def health(self) -> dict[str, StreamHealth]:
        self._receive()
        return dict(self._health)

    @property
    def bytes_per_s(self) -> float:
        return sum(info.row_bytes * info.rate_hz for info in self._opened.values())

    @property
    def failure(self) -> str | None:
        """Why samples are no longer being saved: a write failed, or the process died."""
        self._receive()
        return self._failure

    def wait_until_started(self) -> None:
        """A process that starts slowly, as under a virus scanner, is no fault of a device."""
        self._wait_for(lambda: self._heard_s is not None or not self._health, _START_PROCESS_S)

    def wait_until_open(self, timeout_s: float) -> dict[str, StreamInfo]:
        """Return once every stream delivers samples. On an error the recorder is stopped."""
        self.wait_until_started()
        if not self._wait_for(lambda: len(self._opened) == len(self._health), timeout_s):
            problems = [
                f"Stream {name}: {health.problem or _NO_ANSWER}"
                for name, health in self._health.items()
                if name not in self._opened
            ]
            self.stop()
            raise RigError("\n".join(problems))
        return {name: self._opened[name] for name in self._health}

    def record(self, session_folder: Path) -> None:
        """Return once samples go to the session's files. On an error the recorder is stopped."""
        if self._is_recording or len(self._opened) < len(self._health):
            raise RuntimeError("record() comes after wait_until_open() or release()")
        self._child.link.send(messages.Record(session_folder))
        if not self._wait_for(lambda: self._is_recording, _START_RECORDING_S):
            self.stop()
            raise RigError(f"Recording did not start in {session_folder}. Check that disk.")

    def release(self) -> None:
        """Return once the files are closed. The devices stay open, to `record` elsewhere."""
        self._child.link.send(messages.Release())
        if not self._wait_for(lambda: not self._is_recording, _START_RECORDING_S):
            self.stop()
            raise RigError("The recorder does not answer. Check the disk.")

    def poll(self) -> list[Alarm]:
        """The alarms since the last call. It never waits."""
        self._receive()
        self._watch_for_silence()
        alarms, self._alarms = self._alarms, []
        return alarms

    def stop(self) -> None:
        """Save what has arrived and end the process, by force at a deadline. Safe to call twice."""
        if not self._stop_was_asked:
            self._stop_was_asked = True
            self._child.link.send(messages.Stop())
        self._child.end(_STOP_S)
        self._receive()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _wait_for(self, is_done: Callable[[], bool], timeout_s: float) -> bool:
        deadline_s = time.monotonic() + timeout_s
        while True:
            self._receive()
            if error := self._refusal or (RigError(self._failure) if self._failure else None):
                self.stop()
                raise error
            if is_done() or time.monotonic() > deadline_s:
                return is_done()
            time.sleep(0.01)

    def _receive(self) -> None:
        while (message := self._child.link.receive()) is not None:
            match message:
                case messages.Status():
                    self._heard_s, self._health = message.host_s, message.health
                case Alarm():
                    self._alarms.append(message)
                case messages.Opened():
                    self._opened[message.name] = message.info
                case messages.Recording():
                    self._is_recording = message.is_on
                    self._heard_s = self._clock.now()
                case messages.Refused():
                    self._refusal = self._refusal or message.error
                case messages.Failed():
                    self._fail("disk", message.message)
                case messages.Stopped():
                    self._ended_well = True
                case Hangup() if not self._ended_well:
                    text = "The recorder ended unexpectedly. What it had recorded is kept."
                    self._fail("recorder", text)

    def _watch_for_silence(self) -> None:
        """A frozen process can raise no alarm of its own."""
        if self._heard_s is None or self._failure or self._stop_was_asked:
            return
        is_silent = self._clock.now() - self._heard_s > messages.STALL_S
        if is_silent != self._is_silent:
            self._is_silent = is_silent
            text = "The recorder is not answering." if is_silent else "The recorder answers again."
            self._alarm("recorder", text, cleared=not is_silent)

    def _fail(self, source: str, message: str) -> None:
        if self._failure is None:
            self._failure = message
            self._alarm(source, message)

    def _alarm(self, source: str, message: str, cleared: bool = False) -> None:
        now_s = self._clock.now()
        self._alarms.append(Alarm(host_s=now_s, source=source, message=message, cleared=cleared))

"""One live session, from opening the devices to the last sample."""

import contextlib
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from devices.rig import Rig
from runner.child_process import ChildProcess, Hangup
from runner.recorder.client import Recorder
from runner.stage import messages
from runner.stage.process import run_stage
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.events import Alarm, Ended, Event, Paused, Resumed, Started, TrialEnded
from sessions.folder import EVENT_LOG, check_unused, create_session
from sessions.manifest import Manifest
from sessions.record import Record
from sessions.sealed_log import LogWriter
from sessions.trials import Block

Command = Literal["toggle-pause", "stop"]

_KEYS: dict[str, Command] = {"escape": "stop", "space": "toggle-pause"}
_OPEN_DEVICES_S = 20.0
_STAGE_ANSWER_S = 180.0
_POLL_S = 0.02
_INSTRUCTIONS_S = 4.0
# Analyses look before the first cue and after the last, and alignment needs pulses there too.
_MARGIN_S = 2.5


@dataclass(frozen=True)
class Status:
    activity: str
    trials_done: int
    trials: int
    alarms: tuple[str, ...]


class _Stopped(Exception):
    """The operator ended the session early."""


class SessionRun:
    def __init__(
        self,
        folder: Path,
        rig: Rig,
        manifest: Manifest,
        marker_source_id: str,
        attended: bool,
        on_status: Callable[[Status], None],
    ) -> None:
        """With `attended`, the instructions stay up until the operator goes on."""
        self.commands: queue.SimpleQueue[Command] = queue.SimpleQueue()
        self._folder, self._rig, self._manifest = folder, rig, manifest
        self._marker_source_id, self._attended = marker_source_id, attended
        self._on_status = on_status
        self._clock = HostClock.starting_at(0.0)
        self._log: LogWriter | None = None
        self._unlogged: list[Event] = []
        self._synced_s = 0.0
        self._activity = "Opening the devices and the screen"
        self._done: set[tuple[int, int]] = set()
        self._alarms: dict[str, str] = {}
        self._stage_busy = True
        self._paused = False

    def run(self) -> Ended:
        """Raises if the session could not begin. Once it has begun, it always ends in order."""
        check_unused(self._folder)
        with contextlib.ExitStack() as cleanup:
            self._recorder = Recorder(self._rig, self._clock)
            cleanup.callback(self._recorder.stop)
            self._stage = ChildProcess(
                "stage", run_stage, self._rig, self._clock, self._marker_source_id
            )
            cleanup.callback(self._close_stage)
            self._begin()
            ending = self._present_all()
        return self._end(*ending)

    def _begin(self) -> None:
        self._on_status(self._status())
        self._recorder.wait_until_open(_OPEN_DEVICES_S)
        try:
            self._wait_for_stage()
        except _Stopped:
            raise RigError("Stopped before the session began. Nothing was recorded.") from None
        create_session(self._folder, self._manifest)
        self._log = LogWriter(self._folder / EVENT_LOG)
        self._record(Started(host_s=self._clock.now()))
        self._recorder.record(self._folder)

    def _present_all(self) -> tuple[Literal["complete", "aborted", "interrupted"], str]:
        try:
            for index, block in enumerate(self._manifest.blocks):
                self._present(index, block)
            self._activity = "Finishing the recording"
            self._wait(_MARGIN_S)
        except _Stopped:
            return "aborted", "The operator stopped the session."
        except (RigError, InputError, OSError) as error:
            return "interrupted", str(error)
        return "complete", ""

    def _present(self, index: int, block: Block) -> None:
        self._activity = f"Preparing {block.paradigm}"
        self._ask_stage(messages.Load(index, block))
        self._wait_for_stage()
        self._stage.link.send(messages.Say(block.instructions))
        self._activity = "Showing the instructions"
        if self._attended:
            self._set_paused(True, "instructions")
        else:
            self._wait(_INSTRUCTIONS_S if block.instructions else 0.0)
        while left := [n for n in range(len(block.trials)) if (index, n) not in self._done]:
            while self._paused or self._alarms:
                self._poll()
            self._stage.link.send(messages.Say(""))
            self._wait(_MARGIN_S)
            if not (self._paused or self._alarms):
                self._activity = block.paradigm
                self._ask_stage(messages.Present(tuple(left)))
                while self._stage_busy:
                    self._poll()

    def _ask_stage(self, command: messages.Command) -> None:
        self._stage_busy = True
        self._stage.link.send(command)

    def _wait_for_stage(self) -> None:
        deadline = time.monotonic() + _STAGE_ANSWER_S
        while self._stage_busy:
            if time.monotonic() > deadline:
                raise RigError("The patient's screen does not answer. Check the display.")
            self._poll()

    def _wait(self, duration_s: float) -> None:
        deadline = time.monotonic() + duration_s
        while time.monotonic() < deadline:
            self._poll()

    def _poll(self) -> None:
        message = self._stage.link.receive(_POLL_S)
        while message is not None:
            self._from_stage(message)
            message = self._stage.link.receive()
        for alarm in self._recorder.poll():
            self._record(alarm)
        if self._recorder.failure:
            raise RigError(self._recorder.failure)
        while not self.commands.empty():
            if self.commands.get() == "stop":
                raise _Stopped
            self._set_paused(not self._paused, "operator")
        if self._log and self._clock.now() > self._synced_s + 1:
            self._log.sync()
            self._synced_s = self._clock.now()
        self._on_status(self._status())

    def _from_stage(self, message: object) -> None:
        match message:
            case messages.Idle():
                self._stage_busy = False
            case messages.KeyPressed(key) if key in _KEYS:
                self.commands.put(_KEYS[key])
            case messages.Failed(text, wrong_input):
                raise (InputError if wrong_input else RigError)(text)
            case Hangup():
                raise RigError("The process of the patient's screen died.")
            case Record():
                self._record(message)  # type: ignore[arg-type]

    def _record(self, event: Event) -> None:
        match event:
            case TrialEnded(completed=True):
                self._done.add((event.block, event.trial))
            case Alarm(cleared=True):
                self._alarms.pop(event.source, None)
            case Alarm():
                self._alarms[event.source] = event.message
                self._stage.link.send(messages.Halt(at_once=True))
        self._unlogged.append(event)
        if self._log:
            self._log.append(*self._unlogged)
            self._unlogged.clear()

    def _set_paused(self, paused: bool, reason: str) -> None:
        self._paused = paused
        now = self._clock.now()
        self._record(Paused(host_s=now, reason=reason) if paused else Resumed(host_s=now))
        if paused:
            self._stage.link.send(messages.Halt(at_once=True))

    def _status(self) -> Status:
        return Status(
            activity="Waiting: press space to go on" if self._paused else self._activity,
            trials_done=len(self._done),
            trials=sum(len(block.trials) for block in self._manifest.blocks),
            alarms=tuple(self._alarms.values()),
        )

    def _close_stage(self) -> None:
        self._stage.link.send(messages.Halt(at_once=True))
        self._stage.link.send(messages.Quit())
        self._stage.end(5.0)
        while (message := self._stage.link.receive()) is not None:
            if isinstance(message, Record):
                self._unlogged.append(message)  # type: ignore[arg-type]

    def _end(self, status: Literal["complete", "aborted", "interrupted"], reason: str) -> Ended:
        assert self._log
        if status == "complete" and self._recorder.failure:
            status, reason = "interrupted", self._recorder.failure
        ended = Ended(host_s=self._clock.now(), status=status, reason=reason)
        # On a full disk the log cannot say how the session ended, and it reads as interrupted.
        with contextlib.suppress(OSError):
            self._log.append(*self._unlogged, ended)
            self._log.close()
        return ended

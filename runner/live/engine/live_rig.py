"""A rig that is open: the recorder's process and the stage's, and what they report."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import cast

from devices.rig import Rig
from runner.live.engine.controls import KEYS, Command, Operator, Phase, Status, Stopped
from runner.live.recorder.client import Recorder
from runner.live.stage import messages
from runner.live.stage.process import run_stage
from runner.processes.child import ChildProcess, Hangup
from runner.processes.locks import rig_lock
from runner.processes.priority import Priority
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.events import Alarm, DisplayOpened, Event
from sessions.raw.stream_format import StreamInfo
from sessions.record import Record

_TYPING_S = 3.0
_FOR_GOOD = ("s", "i")

STAGE_ANSWER_S = 180.0
OPEN_DEVICES_S = 20.0
_OPEN_BY_HAND_S = 90.0
_POLL_S = 0.02
_QUIT_S = 5.0


class ScreenKeys:
    """A note typed into the wrong window must not skip blocks, which cannot be undone."""

    def __init__(self) -> None:
        self._typed_s = -math.inf

    def command(self, key: str, now_s: float) -> Command | None:
        if key in _FOR_GOOD and now_s < self._typed_s + _TYPING_S:
            return None
        if len(key) == 1 and key not in KEYS:
            self._typed_s = now_s
        return Command(KEYS[key]) if key in KEYS else None


class LiveRig:
    def __init__(self, rig: Rig, clock: HostClock, operator: Operator) -> None:
        self.rig, self.clock, self.operator = rig, clock, operator
        self.display: DisplayOpened | None = None
        self.stage_failure: InputError | RigError | None = None
        self.stage_busy = False
        self.streams: dict[str, StreamInfo] = {}
        self.standing_alarms: dict[str, Alarm] = {}
        """By source. Each is raised only once, however long its cause lasts."""
        self._screen_keys = ScreenKeys()
        self._keys: list[Command] = []
        self.recorder = Recorder(rig, clock)
        self._is_aside = False
        self.start_stage()

    def wait_for_streams(self) -> None:
        self.operator.show(Status("opening", warnings=self.rig.requests))
        wait_s = _OPEN_BY_HAND_S if self.rig.requests else OPEN_DEVICES_S
        self.streams = self.recorder.wait_until_open(wait_s)

    def start_stage(self) -> None:
        self.stage_failure, self.stage_busy, self._is_aside = None, True, False
        arguments = self.rig, self.clock, self.rig.marker_source_id
        self._stage = ChildProcess(
            "speechrig-stage", run_stage, *arguments, priority=Priority.FIRST
        )

    def end_stage(self, wait_s: float = _QUIT_S) -> list[Event]:
        """Its last events."""
        self.tell(messages.Halt(at_once=True))
        self.tell(messages.Quit())
        self._stage.end(wait_s)
        return self._from_stage(0.0)

    def tell(self, command: messages.Command) -> None:
        self._stage.link.send(command)

    def ask(self, command: messages.Command) -> None:
        """Send a command that keeps the stage busy until it answers."""
        self.stage_busy = True
        self.tell(command)

    def make_way(self, is_needed: bool) -> None:
        """Whether the operator must see the screen, should it also be the patient's."""
        if is_needed != self._is_aside and self.operator.attended:
            self._is_aside = is_needed
            self.tell(messages.StepAside(is_needed))

    def forget_screen_keys(self) -> None:
        self.poll()
        self._keys.clear()

    def poll(self) -> list[Event]:
        """What has happened since the last call. With nothing to tell, it waits a moment."""
        events = [*self._from_stage(_POLL_S), *self.recorder.poll()]
        for event in events:
            if isinstance(event, Alarm):
                self.standing_alarms.pop(event.source, None)
                if not event.cleared:
                    self.standing_alarms[event.source] = event
        return events

    def next_command(self) -> Command | None:
        return self._keys.pop(0) if self._keys else self.operator.next_command()

    def wait_until(self, phase: Phase, is_done: Callable[[], bool]) -> list[Event]:
        """Outside a session, where the only command is to stop, and any failure is raised."""
        happened = []
        deadline_s = time.monotonic() + STAGE_ANSWER_S
        while True:
            happened += self.poll()
            if self.stage_failure:
                raise self.stage_failure
            if self.recorder.failure:
                raise RigError(self.recorder.failure)
            while command := self.next_command():
                if command.action == "stop":
                    raise Stopped
            self.operator.show(Status(phase, health=self.recorder.health, streams=self.streams))
            if is_done():
                return happened
            if time.monotonic() > deadline_s:
                raise RigError("The patient's screen does not answer. Check the display.")

    def _from_stage(self, wait_s: float) -> list[Event]:
        events = []
        while (message := self._stage.link.receive(wait_s)) is not None:
            wait_s = 0.0
            match message:
                case messages.Idle():
                    self.stage_busy = False
                case messages.KeyPressed(key):
                    if command := self._screen_keys.command(key, self.clock.now()):
                        self._keys.append(command)
                case messages.Failed(text, wrong_input):
                    self.stage_failure = (InputError if wrong_input else RigError)(text)
                case Hangup() if not self.stage_failure:
                    self.stage_failure = RigError("The patient's screen closed unexpectedly.")
                case Record():
                    events.append(cast(Event, message))
                    if isinstance(message, DisplayOpened):
                        self.display = message
        return events


@contextlib.contextmanager
def open_rig(rig: Rig, clock: HostClock, operator: Operator) -> Iterator[LiveRig]:
    """Once every stream delivers samples and the window is up. No process outlives it."""
    with rig_lock(rig):
        operator.show(Status("opening"))
        live = LiveRig(rig, clock, operator)
        try:
            live.wait_for_streams()
            live.wait_until("opening", lambda: not live.stage_busy)
            yield live
        finally:
            live.end_stage()
            live.recorder.stop()

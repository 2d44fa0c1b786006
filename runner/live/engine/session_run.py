"""Takes an open rig through a session's blocks, as the operator directs."""

import contextlib
import math
from pathlib import Path

from runner.live.decoder.client import LiveDecoder
from runner.live.engine.agenda import Agenda
from runner.live.engine.computer_checks import DiskWatch
from runner.live.engine.controls import Command, Phase, Status, Stopped
from runner.live.engine.journal import Journal
from runner.live.engine.live_rig import STAGE_ANSWER_S, LiveRig
from runner.live.stage import messages
from sessions.errors import RigError
from sessions.events import (
    Alarm,
    BlockSkipped,
    Checked,
    CueShown,
    Ended,
    Event,
    MarkedBad,
    Noted,
    Paused,
    Predicted,
    Resumed,
    SessionStatus,
)
from sessions.late_cues import LATE_S, Lateness

_INSTRUCTIONS_S = 4.0
# Analyses look before the first cue and after the last, and alignment needs pulses there too.
_MARGIN_S = 2.5
_UNATTENDED_ALARM_S = 120.0
_OVERDUE_CUE_S = 15.0
_LATE_WARNING_S = 15.0
_SPEED_STEP = 1.1
_SPEEDS = (0.3, 3.0)
_STAGE = "stage"


class _StageLost(Exception):
    pass


class SessionRun:
    def __init__(
        self, live: LiveRig, folder: Path, agenda: Agenda, journal: Journal, decoder: LiveDecoder
    ) -> None:
        self._decoder = decoder
        self._live, self._agenda, self._journal = live, agenda, journal
        self._now = live.clock.now
        self._attended = live.operator.attended
        self._disk = DiskWatch(folder, live.recorder.bytes_per_s)
        self._phase: Phase = "preparing"
        self._block = 0
        self._paused = False
        self._pause_is_operators = False
        self._alarms: dict[str, Alarm] = {}
        self._warned: set[str] = set()
        self._stage_due_s = math.inf
        self._lateness = Lateness(self._agenda.blocks)
        self._late_cue_s = -math.inf

    def run(self) -> Ended:
        """Whatever happens, the recording is ended in order."""
        status: SessionStatus = "complete"
        try:
            self._take_over_alarms()
            while self._present_all():
                pass
            reason = ""
        except Stopped:
            lost = self._alarms.get(_STAGE)
            status = "interrupted" if lost else "aborted"
            reason = lost.message if lost else "The operator stopped the session."
        except (RigError, OSError) as error:
            status, reason = "interrupted", str(error)
        last_events = self._live.end_stage()
        self._live.recorder.stop()
        if self._live.recorder.failure:
            status, reason = "interrupted", self._live.recorder.failure
        ended = Ended(host_s=self._now(), status=status, reason=reason)
        # On a full disk the log cannot say how the session ended, and it reads as interrupted.
        with contextlib.suppress(RigError):
            self._journal.write(*last_events, ended)
        return ended

    def _take_over_alarms(self) -> None:
        """A device may have failed since the preflight, while the operator was reading it."""
        for alarm in self._live.standing_alarms.values():
            self._record(alarm.model_copy(update={"host_s": self._now()}))

    def _present_all(self) -> bool:
        """True if the operator asked for the last trial again, after it had ended."""
        for block in range(len(self._agenda.blocks)):
            self._block = block
            while self._agenda.left_in(self._block):
                try:
                    self._introduce()
                    self._present()
                except _StageLost:
                    self._replace_stage()
        self._phase = "finishing"
        with contextlib.suppress(_StageLost, Stopped):
            self._wait(_MARGIN_S)
            return bool(self._agenda.trials_left)
        return False

    def _introduce(self) -> None:
        block = self._agenda.blocks[self._block]
        self._phase = "preparing"
        self._wait_for_stage()
        self._live.ask(messages.Load(self._block, block, self._decoder.feedback_texts(self._block)))
        self._wait_for_stage()
        if self._agenda.speed != 1:
            self._live.tell(messages.SetSpeed(self._agenda.speed))
        while self._paused:  # after a clinical event, the screen stays blank
            self._poll()
        self._live.tell(messages.Say(block.instructions))
        self._phase = "instructions"
        if self._attended:
            self._pause("instructions", keeps_screen=True)
        elif block.instructions:
            self._wait(_INSTRUCTIONS_S)

    def _present(self) -> None:
        margin_s = _MARGIN_S
        while self._agenda.left_in(self._block):
            if self._is_held():
                margin_s = _MARGIN_S
                self._poll()
                continue
            self._phase = "cues"
            self._live.tell(messages.Say(""))
            self._wait(margin_s)
            if not self._is_held() and (left := self._agenda.left_in(self._block)):
                self._live.ask(messages.Present(left))
                self._wait_for_stage()
                margin_s = 0.0
            self._phase = "paused"

    def _replace_stage(self) -> None:
        """Recording goes on meanwhile."""
        failure = str(self._live.stage_failure or "The patient's screen stopped answering.")
        self._stage_due_s = math.inf
        self._record(*self._live.end_stage(0.0))
        self._record(Alarm(host_s=self._now(), source=_STAGE, message=failure))
        self._phase = "paused"
        if not self._attended:
            self._wait(_MARGIN_S)
            raise RigError(failure)
        while self._paused:
            self._poll()
        self._live.start_stage()
        # The new stage opens the trigger box anew, and says nothing of an earlier failure.
        for source in {_STAGE, "trigger"} & self._alarms.keys():
            text = "The patient's screen was started again."
            self._record(Alarm(host_s=self._now(), source=source, message=text, cleared=True))

    def _is_held(self) -> bool:
        return self._paused or bool(self._alarms)

    def _wait_for_stage(self) -> None:
        self._stage_due_s = self._now() + STAGE_ANSWER_S
        while self._live.stage_busy:
            self._poll()
        self._stage_due_s = math.inf

    def _wait(self, duration_s: float) -> None:
        until_s = self._now() + duration_s
        while self._now() < until_s:
            self._poll()

    def _poll(self) -> None:
        self._record(*self._live.poll(), *self._decoder.poll())
        self._end_task_if_sure()
        if self._live.recorder.failure:
            raise RigError(self._live.recorder.failure)
        is_lost = self._live.stage_failure or self._now() > self._stage_due_s
        if is_lost and _STAGE not in self._alarms:
            raise _StageLost
        for alarm in self._alarms.values():
            if not self._attended and self._now() > alarm.host_s + _UNATTENDED_ALARM_S:
                raise RigError(alarm.message)
        while command := self._live.next_command():
            self._obey(command)
        self._live.make_way(bool(self._alarms) or (self._paused and self._pause_is_operators))
        self._live.operator.show(self._status())

    def _end_task_if_sure(self) -> None:
        if skips := self._decoder.rule.skips(self._now()):
            self._live.tell(messages.Halt(at_once=False))
            self._record(*skips)
            if self._phase == "instructions" and not self._agenda.left_in(self._block):
                self._obey(Command("resume"))

    def _record(self, *events: Event) -> None:
        self._journal.write(*events)
        for event in events:
            if self._lateness.delay_s(event) > LATE_S:
                self._late_cue_s = event.host_s
            self._agenda.follow(event)
            self._decoder.follow(event)
            match event:
                case Predicted(predicted=str(label)):
                    self._live.tell(messages.Decoded(event.cue_host_s, label))
                case CueShown():
                    cue = self._agenda.blocks[event.block].trials[event.trial].cues[event.cue]
                    self._stage_due_s = event.host_s + cue.duration_s / _SPEEDS[0] + _OVERDUE_CUE_S
                case Alarm(cleared=True):
                    self._alarms.pop(event.source, None)
                case Alarm():
                    self._alarms[event.source] = event
                    self._live.tell(messages.Halt(at_once=True))
                    if self._attended:
                        self._pause("alarm")

    def _obey(self, command: Command) -> None:
        now_s, latest = self._now(), self._agenda.latest
        match command.action:
            case "stop":
                raise Stopped
            case "resume" | "toggle-pause" if self._paused:
                self._paused = False
                self._record(Resumed(host_s=now_s))
            case "pause" | "toggle-pause":
                self._pause("operator")
            case "note":
                self._record(Noted(host_s=now_s, text=command.text))
            case "clinical-event":
                self._live.tell(messages.Halt(at_once=True))
                self._live.tell(messages.Say(""))
                self._record(Noted(host_s=now_s, text=command.text, clinical=True))
                self._pause("clinical event", keeps_screen=True)
                self._phase = "paused"
            case "mark-bad" if latest:
                self._record(MarkedBad(host_s=now_s, block=latest.block, trial=latest.trial))
            case "repeat" if latest and latest.block == self._block:
                self._record(
                    MarkedBad(host_s=now_s, block=latest.block, trial=latest.trial, repeat=True)
                )
                self._live.tell(messages.Halt(at_once=False))
            case "skip-block" if self._agenda.left_in(self._block):
                self._live.tell(messages.Halt(at_once=True))
                self._record(BlockSkipped(host_s=now_s, block=self._block))
                if self._phase == "instructions":
                    self._obey(Command("resume"))
            case "ignore-alarms":
                for source in self._alarms.keys() - {_STAGE}:
                    self._override(Checked.ALARM + source, self._alarms.pop(source).message)
            case "faster" | "slower" if self._agenda.allows_new_speed(self._block):
                step = _SPEED_STEP if command.action == "faster" else 1 / _SPEED_STEP
                self._agenda.speed = min(max(self._agenda.speed * step, _SPEEDS[0]), _SPEEDS[1])
                self._live.tell(messages.SetSpeed(self._agenda.speed))

    def _pause(self, reason: str, keeps_screen: bool = False) -> None:
        if not self._paused:
            self._paused, self._pause_is_operators = True, not keeps_screen
            self._live.tell(messages.Halt(at_once=True))
            self._record(Paused(host_s=self._now(), reason=reason))

    def _override(self, name: str, message: str) -> None:
        self._record(Checked(host_s=self._now(), name=name, level="warning", message=message))

    def _status(self) -> Status:
        agenda, health = self._agenda, self._live.recorder.health
        warnings = self._disk.warnings(self._now(), agenda.time_left_s, health)
        warnings = warnings | self._decoder.warnings()
        if self._now() < self._late_cue_s + _LATE_WARNING_S:
            warnings["Cue timing"] = (
                "A cue came late, as the computer is busy. Close other programs."
            )
        for name in warnings.keys() - self._warned:
            self._warned.add(name)
            self._override(name, warnings[name])
        latest = agenda.latest
        is_showing = self._phase == "cues" and self._live.stage_busy
        return Status(
            phase=self._phase,
            waiting=self._paused,
            block=self._block,
            cue=(latest.trial, latest.cue)
            if is_showing and latest and latest.block == self._block
            else None,
            trials_done=agenda.trials - agenda.trials_left,
            trials_skipped=agenda.trials_skipped,
            trials=agenda.trials,
            time_left_s=agenda.time_left_s,
            speed=agenda.speed,
            alarms=tuple(alarm.message for alarm in self._alarms.values()),
            warnings=tuple(warnings.values()),
            health=health,
            decoded=self._decoder.sentence(self._block),
        )

"""The preflight with no session: it reports what does not open, and checks the rest."""

import contextlib
import dataclasses
import time
from collections.abc import Iterator

from calibration.checks.finding import Finding
from calibration.latency.stored import find_calibration
from devices.registry import make_trigger_box
from devices.rig import Rig
from runner.live.engine.controls import Operator, Status
from runner.live.engine.live_rig import OPEN_DEVICES_S, LiveRig
from runner.live.engine.preflight import (
    as_events,
    check_computer,
    check_devices,
    check_parts,
    setup_of,
)
from runner.live.recorder.client import Recorder
from runner.live.screen import has_screen
from runner.live.stage.messages import Failed, Idle, Quit, SendPulses
from runner.live.stage.pulser import Pulser
from runner.processes.child import ChildProcess, Hangup, Link
from runner.processes.locks import rig_lock
from runner.processes.priority import Priority
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.events import Checked
from sessions.folder import default_root

_USUAL_SESSION_S = 20 * 60.0

_WAIT_S = 1.0


class _CheckedRig(LiveRig):
    def start_stage(self) -> None:
        if has_screen():
            super().start_stage()
        else:
            self.go_without_screen()

    def go_without_screen(self) -> None:
        self.stage_failure, self.stage_busy = None, True
        self._stage = ChildProcess(
            "speechrig-pulses", serve_pulses, self.rig, self.clock, priority=Priority.FIRST
        )


def check_rig(rig: Rig, operator: Operator) -> list[Checked]:
    clock = HostClock.starting_at(0.0)
    with rig_lock(rig):
        operator.show(Status("opening"))
        closed, box_problem = _unopened_streams(rig, clock), _box_problem(rig)
        findings = [*check_parts(rig), *closed.values()]
        if box_problem:
            findings.append(Finding.of("Trigger box", "error", box_problem))
        working = dataclasses.replace(
            rig,
            streams={name: stream for name, stream in rig.streams.items() if name not in closed},
            trigger=None if box_problem else rig.trigger,
        )
        live = _CheckedRig(working, clock, operator)
        try:
            live.wait_for_streams()
            findings += _open_screen(live)
            findings += check_devices(live, ())
            findings += check_computer(live, (), default_root(), _USUAL_SESSION_S)
            if working == rig:  # or the missing device would pass for a change of the rig
                findings.append(find_calibration(rig, setup_of(live))[1])
        finally:
            live.end_stage()
            live.recorder.stop()
    return as_events(findings, clock.now())


def _unopened_streams(rig: Rig, clock: HostClock) -> dict[str, Finding]:
    """Each gets a recorder of its own, so that one's failure hides no other's."""
    closed = {}
    with contextlib.ExitStack() as running:
        recorders = {
            name: running.enter_context(
                Recorder(dataclasses.replace(rig, streams={name: stream}), clock)
            )
            for name, stream in rig.streams.items()
            if not stream.request  # or a person would have to start it twice
        }
        deadline_s = None
        for name, recorder in recorders.items():
            try:
                recorder.wait_until_started()
                deadline_s = deadline_s or time.monotonic() + OPEN_DEVICES_S
                recorder.wait_until_open(max(1, round(deadline_s - time.monotonic())))
            except RigError as error:
                problem = str(error).removeprefix(f"Stream {name}: ")
                closed[name] = Finding.of(f"Stream {name}", "error", problem)
    return closed


def _box_problem(rig: Rig) -> str | None:
    if rig.trigger:
        with contextlib.closing(make_trigger_box(rig.trigger)) as box:
            try:
                box.open()
            except RigError as error:
                return str(error)
    return None


def _open_screen(live: _CheckedRig) -> Iterator[Finding]:
    if not has_screen():
        yield Finding.of(
            "Screen",
            "warning",
            "There is none here, so its refresh rate cannot be checked. Check again from the",
            "desktop that will show the cues.",
        )
    try:
        live.wait_until("opening", lambda: not live.stage_busy)
    except (InputError, RigError) as error:
        if error is not live.stage_failure or not has_screen():
            raise
        yield Finding.of("Screen", "error", str(error))
        live.end_stage()
        live.go_without_screen()
        live.wait_until("opening", lambda: not live.stage_busy)


def serve_pulses(link: Link, rig: Rig, clock: HostClock) -> None:
    box = make_trigger_box(rig.trigger) if rig.trigger else None
    with contextlib.closing(Pulser(box, clock, link.send)) as pulser:
        try:
            pulser.open()
        except RigError as error:
            link.send(Failed(str(error)))
            return
        link.send(Idle())
        while not isinstance(command := link.receive(_WAIT_S), Quit | Hangup):
            if isinstance(command, SendPulses):
                for code in command.codes:
                    pulser.fire_test(code)
                    time.sleep(command.interval_s)
                link.send(Idle())

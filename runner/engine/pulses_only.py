"""Stands in for the stage's process where there is no screen, to test the trigger box."""

import contextlib
import time

from devices.registry import make_trigger_box
from devices.rig import Rig
from runner.processes.child import Hangup, Link
from runner.stage.messages import Failed, Idle, Quit, SendPulses
from runner.stage.pulser import Pulser
from sessions.clock import HostClock
from sessions.errors import RigError

_WAIT_S = 1.0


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

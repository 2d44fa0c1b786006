import itertools
import math
import queue

import pytest

from runner.live.stage import pulser as pulser_module
from runner.live.stage.pulser import Pulser
from sessions.errors import RigError
from sessions.events import Alarm, Pulse


class Box:
    spacing_s = 0.02
    plugged = True

    def __init__(self):
        self.codes = []

    def open(self):
        if not self.plugged:
            raise RigError("unplugged")

    def pulse(self, code):
        self.open()
        self.codes.append(code)

    def close(self):
        pass


class Clock:
    now_s = 0.0

    def now(self):
        return self.now_s


@pytest.fixture
def rig(monkeypatch):
    """A pulser that tries a sync pulse each millisecond, on a clock that moves only when told."""
    monkeypatch.setattr(pulser_module, "sync_intervals_s", lambda _: itertools.repeat(0.001))
    box, clock, events = Box(), Clock(), queue.SimpleQueue()
    pulser = Pulser(box, clock, events.put)
    pulser.open()
    yield pulser, box, clock, events
    pulser.close()


def assert_silent(events):
    with pytest.raises(queue.Empty):
        events.get(timeout=0.05)


def test_sync_pulses_keep_clear_of_a_cue_even_a_late_one(rig):
    pulser, box, clock, events = rig
    pulser.expect_cue(0.09)
    pulser.start_sync()
    assert_silent(events)
    clock.now_s = 1.0
    assert_silent(events)

    code = pulser.fire_cue()
    assert events.get(timeout=10) == Pulse(host_s=1.0, code=code, role="cue")
    pulser.expect_cue(math.inf)
    clock.now_s = 1.09
    assert_silent(events)
    clock.now_s = 1.11
    sync = events.get(timeout=10)
    assert sync.role == "sync"
    assert box.codes == [code, sync.code]


def test_a_cue_too_soon_for_the_box_gets_no_pulse(rig):
    pulser, box, clock, _ = rig
    first = pulser.fire_cue()
    clock.now_s = 0.016
    assert pulser.fire_cue() is None
    assert box.codes == [first]


def test_an_unplugged_box_raises_one_alarm_and_comes_back_by_itself(rig):
    pulser, box, _, events = rig
    box.plugged = False
    pulser.start_sync()
    assert events.get(timeout=10) == Alarm(host_s=0, source="trigger", message="unplugged")
    assert pulser.fire_cue() is None
    assert_silent(events)
    box.plugged = True
    assert events.get(timeout=10).cleared
    assert events.get(timeout=10).code == box.codes[0]


def test_a_rig_with_no_box_has_no_codes():
    events = []
    assert Pulser(None, Clock(), events.append).fire_cue() is None
    assert events == []

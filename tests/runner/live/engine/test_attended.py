"""One session with an operator, through the controls and the faults of devices."""

import contextlib
import os
import queue
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from devices.rig import parse_rig
from runner.live.engine.conduct import resume_session, start_session
from runner.live.engine.controls import Command, Status
from runner.live.screen import virtual_screen
from runner.offline.prepare.session_notices import late_cue_notices
from sessions.errors import InputError
from sessions.events import Alarm, Checked, MarkedBad, Noted, TrialEnded
from sessions.session import Session
from sessions.trials import Blank, Block, Text, Trial
from tests.lsl_outlet import CounterOutlet, wait_for
from tests.pulse_audio import pulse_audio
from tests.runner.live.engine import bench

pytestmark = pytest.mark.live

TRIAL = Trial(label="a", cues=(Text(text="a", duration_s=0.5), Blank(duration_s=0.2)))
BLOCK = Block(paradigm="test", settings={}, instructions="Say it", trials=(TRIAL,) * 500)


class ScriptedOperator:
    attended = True

    def __init__(self):
        self.commands = queue.SimpleQueue()
        self.status = Status("opening")

    def next_command(self):
        return None if self.commands.empty() else self.commands.get()

    def show(self, status):
        self.status = status

    def accepts(self, checks):
        return True

    def press(self, action, text=""):
        self.commands.put(Command(action, text))

    def sees(self, condition):
        wait_for(lambda: condition(self.status), bench.PATIENCE_S)


class Ward:
    def __init__(self, tmp_path, running):
        self.folder = tmp_path / "session"
        self.screen = running.enter_context(virtual_screen())
        self.room = running.enter_context(pulse_audio())
        self.box = bench.PluggableBox(tmp_path / "port")
        self.steady = running.enter_context(CounterOutlet())
        self.flaky = CounterOutlet()
        running.callback(lambda: self.flaky.close())
        microphone = {"adapter": "sounddevice", "kind": "audio", "device": self.room.device}
        table = {
            "name": "cart",
            "line_frequency": 50,
            "trigger": {"adapter": "serial", "box": "triggerbox", "port": str(self.box.port)},
            "streams": {"steady": self.steady.table, "flaky": self.flaky.table, "mic": microphone},
        }
        self.rig = parse_rig(table, "cart.toml")
        self.operator = ScriptedOperator()
        self.ending = running.enter_context(ThreadPoolExecutor()).submit(
            start_session, self.folder, self.rig, self.operator, "P01", [BLOCK, BLOCK], 0
        )
        running.callback(self.operator.press, "stop")

    def go_on(self):
        self.operator.sees(lambda status: status.waiting and not status.alarms)
        self.operator.press("resume")
        bench.wait_for_trials(self.folder, 2)

    def holds_the_cues_for(self, source):
        """Cues stop and the other stream goes on."""
        self.operator.sees(lambda status: status.alarms and status.phase == "paused")
        assert source in {alarm.source for alarm in bench.logged(self.folder, Alarm)}
        trials, target = len(bench.shown(self.folder)), self.steady.next_count + 1500
        wait_for(lambda: bench.counts(self.folder, "steady")[-1] > target)
        assert len(bench.shown(self.folder)) == trials


def test_controls_and_faults(tmp_path):
    with contextlib.ExitStack() as running:
        ward = Ward(tmp_path, running)
        ward.operator.sees(lambda status: status.phase == "instructions" or ward.ending.done())
        assert not ward.ending.done(), ward.ending.result()
        assert not bench.shown(ward.folder)
        for step in STEPS:
            step(ward)
        ended = ward.ending.result(bench.PATIENCE_S)

    assert ended.status == "interrupted"
    assert "Writing to the disk failed" in ended.reason
    assert bench.breaks(ward.folder, "steady") == 0
    assert bench.breaks(ward.folder, "flaky") == 1
    first_block = [trial for block, trial in bench.shown(ward.folder) if block == 0]
    assert sorted(set(first_block)) == list(range(len(first_block) - 1))


def test_a_stream_that_stops_after_the_preflight_holds_the_first_cue(tmp_path):
    folder, operator = tmp_path / "session", ScriptedOperator()
    with virtual_screen(), CounterOutlet() as amplifier, CounterOutlet() as clock:

        def accepts_slowly(checks):
            amplifier.paused, until = True, clock.next_count + 3000
            return wait_for(lambda: clock.next_count > until)

        operator.accepts = accepts_slowly
        table = {"name": "cart", "line_frequency": 50, "streams": {"ecog": amplifier.table}}
        rig = parse_rig(table, "cart.toml")
        with ThreadPoolExecutor() as pool:
            ending = pool.submit(start_session, folder, rig, operator, "P01", [BLOCK], 0)
            try:
                operator.sees(lambda status: status.waiting or ending.done())
                assert "No samples are arriving" in " ".join(operator.status.alarms)
                amplifier.paused = False
                operator.sees(lambda status: not status.alarms)
            finally:
                operator.press("stop")
    assert ending.result().status == "aborted"
    alarms = [alarm for alarm in bench.logged(folder, Alarm) if alarm.source == "ecog"]
    assert [alarm.cleared for alarm in alarms[:2]] == [False, True]


def a_second_run_is_refused(ward):
    other = ward.folder.with_name("other")
    with pytest.raises(InputError, match="in use"):
        start_session(other, ward.rig, ScriptedOperator(), "P02", [BLOCK], 0)
    assert not other.exists()
    with pytest.raises(InputError, match="is running"):
        resume_session(ward.folder, ward.rig, ScriptedOperator())


def a_repeated_trial_comes_again(ward):
    ward.go_on()
    ward.operator.press("repeat")
    (marked,) = wait_for(lambda: bench.logged(ward.folder, MarkedBad))
    wait_for(lambda: bench.shown(ward.folder).count((0, marked.trial)) == 2)


def a_late_cue_is_told_to_the_operator(ward):
    stage = bench.stage_of(os.getpid())
    stage.suspend()
    until = ward.steady.next_count + 1000
    wait_for(lambda: ward.steady.next_count > until)
    stage.resume()
    ward.operator.sees(lambda status: "came late" in " ".join(status.warnings))
    assert list(late_cue_notices(Session(ward.folder)))


def a_clinical_event_blanks_the_screen(ward):
    ward.operator.press("note", "nurse came in")
    ward.operator.press("clinical-event")
    ward.operator.sees(lambda status: status.waiting)
    wait_for(lambda: len(bench.logged(ward.folder, TrialEnded)) == len(bench.shown(ward.folder)))
    middle = ward.screen.pixels().copy()[100:-100, 100:-100]
    assert (middle == middle[0, 0]).all()
    notes = [(note.text, note.clinical) for note in bench.logged(ward.folder, Noted)]
    assert notes == [("nurse came in", False), ("", True)]
    ward.go_on()


def a_stream_stalls(ward):
    ward.flaky.paused, sent = True, ward.steady.next_count
    ward.operator.sees(lambda status: status.alarms)
    # The steady stream's samples are the clock here, and it runs no faster than real time.
    assert ward.steady.next_count - sent < 2000
    ward.holds_the_cues_for("flaky")
    ward.flaky.paused = False
    ward.go_on()


def a_stream_vanishes(ward):
    ward.flaky.close()
    ward.holds_the_cues_for("flaky")
    ward.flaky = CounterOutlet(ward.flaky.source_id, first=1_000_000)
    ward.go_on()


def the_box_is_unplugged(ward):
    ward.box.unplug()
    ward.holds_the_cues_for("trigger")
    codes = len(ward.box.codes)
    ward.box.plug_in()
    ward.go_on()
    assert len(ward.box.codes) > codes


def the_microphone_is_unplugged(ward):
    ward.room.unplug()
    ward.holds_the_cues_for("mic")
    ward.room.plug_in()
    ward.go_on()
    assert len(set(Session(ward.folder).stream("mic").blocks["connection"])) == 2


def the_stage_crashes(ward):
    bench.stage_of(os.getpid()).kill()
    ward.holds_the_cues_for("stage")
    ward.operator.press("resume")
    ward.operator.sees(lambda status: status.phase == "instructions")
    ward.go_on()


def the_operator_goes_on_without_a_stream(ward):
    ward.flaky.paused = True
    ward.operator.sees(lambda status: status.alarms)
    ward.operator.press("ignore-alarms")
    ward.go_on()
    assert "Alarm: flaky" in {check.name for check in bench.logged(ward.folder, Checked)}


def a_block_is_skipped(ward):
    ward.operator.press("skip-block")
    ward.operator.sees(lambda status: (status.block, status.phase) == (1, "instructions"))
    ward.go_on()
    assert (1, 0) in bench.shown(ward.folder)


def the_disk_is_full(ward):
    bench.recorder_of(os.getpid()).rlimit(psutil.RLIMIT_FSIZE, (1, 1))


STEPS = [
    a_second_run_is_refused,
    a_repeated_trial_comes_again,
    a_late_cue_is_told_to_the_operator,
    a_clinical_event_blanks_the_screen,
    a_stream_stalls,
    a_stream_vanishes,
    the_box_is_unplugged,
    the_microphone_is_unplugged,
    the_stage_crashes,
    the_operator_goes_on_without_a_stream,
    a_block_is_skipped,
    the_disk_is_full,
]

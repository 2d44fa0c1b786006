import multiprocessing
import threading
import time

import pytest

from runner.console import operator as operator_module
from runner.console.interim import InterimDecoding
from runner.console.job import Job, Progress, Request
from runner.console.mailbox import Mailbox
from runner.console.operator import ConsoleOperator
from runner.live.engine.controls import Command, Status
from sessions.trials import Block
from tests.held_files import held_briefly
from tests.lsl_outlet import wait_for


@pytest.fixture
def mailbox(tmp_path):
    return Mailbox(tmp_path / "mailbox")


def commands_up_to_stop(operator):
    taken = []
    wait_for(lambda: taken.append(operator.next_command()) or Command("stop") in taken, 60)
    return [command.action for command in taken if command]


def test_a_late_skip_does_not_hit_the_next_block_and_stop_is_not_cancel(mailbox, tmp_path):
    with ConsoleOperator(mailbox, tmp_path) as operator:
        operator.show(Status("cues", block=1))
        for action, block in (("skip-block", 0), ("pause", 1), ("skip-block", 1), ("stop", 1)):
            mailbox.send(Request(action=action, block=block))
        assert commands_up_to_stop(operator) == ["pause", "skip-block", "stop"]
        operator.end_recording()
        mailbox.send(Request(action="stop"))
        commands_up_to_stop(operator)
        operator.advance("The report is still made", 0.5)
    assert mailbox.get(Progress).fraction == 0.5


def test_a_preflight_that_nobody_looks_at_is_given_up(mailbox, tmp_path, monkeypatch):
    monkeypatch.setattr(operator_module, "ABANDONED_S", 0.0)
    with ConsoleOperator(mailbox, tmp_path) as operator:
        assert not operator.accepts([])
    assert "rig was freed" in mailbox.get(Progress).message


def test_a_pause_that_nobody_looks_at_goes_on_recording(mailbox, tmp_path, monkeypatch):
    monkeypatch.setattr(operator_module, "ABANDONED_S", 0.0)
    with ConsoleOperator(mailbox, tmp_path) as operator:
        operator.show(Status("paused", waiting=True, block=0))
        wait_for(lambda: (seen := mailbox.get(Progress)) and seen.step == "recording", 60)
        time.sleep(0.3)
        assert operator.next_command() is None


def test_check_again_does_not_start(mailbox, tmp_path):
    def answer():
        wait_for(lambda: operator.progress.step == "preflight", 60)
        mailbox.send(Request(action="check-again"))
        mailbox.send(Request(action="begin"))

    with ConsoleOperator(mailbox, tmp_path) as operator:
        threading.Thread(target=answer).start()
        assert not operator.accepts([])
        assert operator.answer == "check-again"


def test_a_job_that_was_killed_is_an_alarm(mailbox, tmp_path):
    mailbox.put(Job(id="1", kind="start", folder=tmp_path))
    mailbox.put(Progress(step="recording"))
    with mailbox.running_lock():
        assert mailbox.current()[1].step == "recording"
    _, progress = mailbox.current()
    assert (progress.step, progress.interrupted) == ("done", True)


def test_the_decoding_so_far_is_ended_before_the_cues(tmp_path):
    def is_decoding():
        return any(p.name == "speechrig-interim" for p in multiprocessing.active_children())

    blocks = [Block(paradigm="any", settings={}, trials=())] * 2
    interim = InterimDecoding(tmp_path)
    interim.follow(Status("instructions", waiting=True, block=0), blocks)
    assert not is_decoding()
    interim.follow(Status("instructions", waiting=True, block=1, trials_done=9), blocks)
    assert is_decoding()
    assert interim.follow(Status("cues", block=1, trials_done=9), blocks) == ()
    assert not is_decoding()


def test_a_job_ends_well_although_the_console_is_reading_its_progress(mailbox, tmp_path):
    mailbox.put(Job(id="1", kind="analyze", folder=tmp_path))
    mailbox.put(Progress())
    with held_briefly(mailbox.folder / "progress.json"), ConsoleOperator(mailbox, tmp_path):
        pass
    assert mailbox.current()[1] == Progress(step="done")

"""One session is killed in every way in turn, and resumed each time."""

import contextlib
import random
import signal
import subprocess
import time

import psutil
import pytest

from sessions.session import Session
from tests.command_line import COMMAND, events, report_text, speechrig, summary
from tests.lsl_outlet import CounterOutlet, unique_id, wait_for
from tests.runner.live.engine import bench

pytestmark = [pytest.mark.live, pytest.mark.timeout(900)]

RIG = """
name = "cart"
line_frequency = 50
[streams.ecog]
adapter = "lsl"
kind = "ecog"
match = {{ source_id = "{source_id}" }}
"""


def start(*arguments):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def kill_engine(engine):
    engine.kill()


def kill_recorder(engine):
    bench.recorder_of(engine.pid).kill()


def kill_stage(engine):
    bench.stage_of(engine.pid).kill()


def signal_all(processes, number):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):  # an earlier signal has ended it
            process.send_signal(number)


def kill_all(engine):
    signal_all([engine, *engine.children(recursive=True)], signal.SIGKILL)


def press_ctrl_c_twice(engine):
    group = [engine, bench.recorder_of(engine.pid), bench.stage_of(engine.pid)]
    signal_all(group * 2, signal.SIGINT)


# What is done, the exit status, and how the session then reads.
BLOWS = [
    (kill_engine, -signal.SIGKILL, "interrupted"),
    (kill_recorder, 1, "interrupted"),
    (kill_stage, 1, "interrupted"),
    (kill_all, -signal.SIGKILL, "interrupted"),
    (press_ctrl_c_twice, 0, "aborted"),
]


def test_no_blow_loses_more_than_a_second_and_resume_keeps_the_order(tmp_path):
    folder, rig, moments = tmp_path / "session", tmp_path / "rig.toml", random.Random(7)
    rig.write_text(RIG.format(source_id=(source_id := unique_id())))
    run = ["run", "isolated-phonemes", "--rig", rig, "--participant", "P01", "--headless", "--yes"]
    run += ["--set", "repeats=8", "--set", "cue_s=0.3", "--set", "gap_s=0.3"]
    arguments = [*run, "--out", folder]

    with CounterOutlet(source_id) as outlet:
        for blow, exit_status, status in BLOWS:
            with start(*arguments) as command:
                try:
                    bench.wait_for_trials(folder, 1)
                    engine = psutil.Process(command.pid)
                    family = engine.children(recursive=True)
                    time.sleep(moments.uniform(0, 0.6))
                    sent = outlet.next_count
                    blow(engine)
                    output = command.communicate(timeout=bench.PATIENCE_S)[0]
                finally:
                    command.kill()
            assert command.returncode == exit_status, output
            assert "Traceback" not in output, output
            wait_for(lambda family=family: bench.have_ended(family))
            # A stage that dies leaves the recording to go on for a while.
            spare = 1000 if blow is kill_stage else -1000
            assert bench.counts(folder, "ecog")[-1] >= sent + spare, blow.__name__
            if exit_status < 0:
                speechrig("analyze", folder)
            assert summary(folder)["status"] == status, blow.__name__
            assert len(events(folder)) == len(bench.shown(folder))
            arguments = ["resume", folder]

        before = bench.counts(folder, "ecog")
        speechrig("resume", folder)

    assert (bench.counts(folder, "ecog")[: len(before)] == before).all()
    assert bench.breaks(folder, "ecog") == len(BLOWS)
    stream = summary(folder)["streams"]["ecog"]
    assert stream["resumes"] and len(stream["resumes"] + stream["gaps"]) >= len(BLOWS)
    assert summary(folder)["status"] == "complete"
    assert f"{len(BLOWS)} breaks before a resume" in report_text(folder)
    planned = [trial.label for trial in Session(folder).manifest.blocks[0].trials]
    assert [row["trial_type"] for row in events(folder)] == planned
    assert "no trials left" in speechrig("resume", folder, status=2).stderr

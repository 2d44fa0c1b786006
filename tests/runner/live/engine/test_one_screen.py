"""A laptop, whose only screen is both the patient's and the operator's."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from devices.rig import parse_rig
from runner.live.engine.conduct import start_session
from runner.live.screen import virtual_screen
from tests.lsl_outlet import wait_for
from tests.runner.live.engine import bench
from tests.runner.live.engine.test_attended import BLOCK, ScriptedOperator

pytestmark = pytest.mark.live


def xdotool(*arguments):
    return subprocess.run(["xdotool", *arguments], capture_output=True, text=True).stdout.split()


def stage_is(visible):
    search = ["search", "--onlyvisible", "--name", "speechrig|PsychoPy"]
    return wait_for(lambda: bool(xdotool(*search)) == visible, bench.PATIENCE_S)


def test_the_stage_makes_way_whenever_the_operator_must_read(tmp_path, monkeypatch):
    folder, operator = tmp_path / "session", ScriptedOperator()

    def accepts_after_a_stray_escape(checks):
        stage_is(visible=False)
        (window, *_) = xdotool("search", "--name", "speechrig|PsychoPy")
        xdotool("key", "--window", window, "Escape", "sleep", "0.5")
        return True

    operator.accepts = accepts_after_a_stray_escape
    rig = parse_rig({"name": "laptop", "line_frequency": 50, "display": {"screen": 0}}, "rig.toml")
    with virtual_screen(), monkeypatch.context() as patch, ThreadPoolExecutor() as pool:
        patch.delenv("SPEECHRIG_VIRTUAL_DISPLAY")
        patch.setenv("WAKEPY_FAKE_SUCCESS", "1")
        ending = pool.submit(start_session, folder, rig, operator, "P01", [BLOCK], 0)
        try:
            operator.sees(lambda status: status.phase == "instructions" or ending.done())
            assert not ending.done(), ending.result()
            stage_is(visible=True)
            xdotool("key", "space")
            bench.wait_for_trials(folder, 1)
            xdotool("key", "space")
            stage_is(visible=False)
            operator.press("resume")
            stage_is(visible=True)
            bench.wait_for_trials(folder, 1)
            xdotool("key", "Escape")
            assert ending.result(bench.PATIENCE_S).status == "aborted"
        finally:
            operator.press("stop")

import numpy as np
import pytest

from runner.live.engine import preflight
from runner.live.engine.computer_checks import check_cues, check_screen
from sessions.events import Alarm, DisplayOpened
from sessions.session import Session
from sessions.trials import Block, Text, Trial
from tests.calibration.probes import add_stream, make_rig, new_probe, noise, stream_table


def judged(folder, trigger=None):
    findings = preflight.judge_probe(Session(folder), make_rig(trigger, amp=stream_table()), ())
    return {finding.name: finding for finding in findings}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate_hz", [50, 30_000])
@pytest.mark.parametrize("damage", [np.inf, np.nan, 3e38])
def test_odd_samples_are_judged(tmp_path, rate_hz, damage):
    line = noise(0, rate_hz)
    line[7] = damage
    kinds = ("ecog", "audio", "photodiode")
    add_stream(new_probe(tmp_path / "p"), "amp", {(kind, kind): line for kind in kinds}, rate_hz)
    found = judged(tmp_path / "p")
    assert {"Electrodes in amp", "Microphone in amp"} <= found.keys()
    assert "error" not in {finding.level for finding in found.values()}


def test_a_check_that_fails_is_a_warning_and_the_others_go_on(tmp_path, monkeypatch):
    monkeypatch.setattr(preflight, "check_arrival", lambda stream: 1 / 0)
    add_stream(new_probe(tmp_path / "p"), "amp", {("G1", "ecog"): noise()})
    levels = {name: finding.level for name, finding in judged(tmp_path / "p").items()}
    assert levels == {"Streams": "warning", "Electrodes in amp": "pass"}


def test_a_box_that_is_unplugged_meanwhile_is_an_error(tmp_path):
    folder = new_probe(tmp_path / "p", [Alarm(host_s=1, source="trigger", message="Unplugged.")])
    add_stream(folder, "amp", {("G1", "ecog"): noise()})
    found = judged(folder, make_rig().as_json()["trigger"])["Trigger box"]
    assert (found.level, found.message) == ("error", "Unplugged.")


@pytest.mark.parametrize(
    ("refresh_hz", "vsync", "level"),
    [(59.94, True, "pass"), (30, True, "warning"), (60, False, "warning")],
)
def test_the_refresh_rate(monkeypatch, refresh_hz, vsync, level):
    monkeypatch.delenv("DISPLAY", raising=False)
    display = DisplayOpened(host_s=0, refresh_hz=refresh_hz, vsync=vsync, size_px=(800, 600))
    assert check_screen(display).level == level


@pytest.mark.parametrize(("text", "level"), [("あ", "pass"), ("\U0010fffc", "error")])
def test_fonts(text, level):
    trial = Trial(label="a", cues=(Text(text=text, duration_s=1),))
    (found,) = check_cues([Block(paradigm="test", settings={}, trials=(trial,))])
    assert found.level == level

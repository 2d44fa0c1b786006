"""`devices`, `check` and `calibrate`, as their users run them."""

import dataclasses
import os
import re
from pathlib import Path

import numpy as np
import pytest
import tomlkit

from calibration.align import align
from calibration.checks.wiring import TEST_CODES
from calibration.latency.stored import Calibration
from devices.rig import load_rig
from devices.virtual.settings import BedsideSettings, Faults
from devices.virtual.truth import Truth
from devices.virtual.truth_log import Line
from runner.live.screen import virtual_screen
from runner.virtual.bedside import virtual_bedside
from sessions.events import Checked, Pulse
from sessions.raw.sealed_log import Log
from sessions.session import Session
from tests.calibration.probes import BOX, stream_table
from tests.command_line import speechrig
from tests.lsl_outlet import CounterOutlet, unique_id
from tests.runner.live.engine.bench import PluggableBox

CART = {"name": "cart", "line_frequency": 50}
# Delays so long that a busy computer's own are small beside them.
BEDSIDE = BedsideSettings(
    channels=8,
    drift_ppm=400,
    audio_drift_ppm=-300,
    transport_delay_s=0.15,
    audio_latency_s=0.2,
    display_lag_s=0.07,
)


def write_rig(path, table):
    path.write_text(tomlkit.dumps(table), encoding="utf-8")
    return path


def check(rig, status):
    """With no screen. Each check's level and message, by its name."""
    no_screen = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    printed = speechrig("check", "--rig", rig, status=status, env=no_screen).stdout
    lines = re.findall(r"^([A-Z]+) +(.+?): (.*)$", printed, re.MULTILINE)
    return {name: (level, message) for level, name, message in lines}


@pytest.mark.live
def test_devices_prints_a_rig_file(tmp_path):
    with CounterOutlet() as outlet, virtual_screen():
        printed = speechrig("devices").stdout
    assert outlet.source_id in printed
    assert "0: 800 x 600 pixels" in printed
    (tmp_path / "rig.toml").write_text(printed, encoding="utf-8")
    assert "ecog" in load_rig(tmp_path / "rig.toml").streams


@pytest.mark.parametrize("command", ["check", "calibrate"])
def test_a_bad_rig_file_is_wrong_input(tmp_path, command):
    rig = write_rig(tmp_path / "rig.toml", {"name": "cart", "line_frequncy": 50})
    assert "line_frequency" in speechrig(command, "--rig", rig, status=2).stderr


@pytest.mark.live
def test_check_finds_planted_faults_with_no_screen_and_a_stream_missing(tmp_path):
    settings = dataclasses.replace(BEDSIDE, faults=Faults(bits_stuck_low=32))
    with virtual_bedside(settings, unique_id(), None, tmp_path / "truth") as bedside:
        table = bedside.rig.as_json()
        table["streams"] = {"gone": stream_table(source_id=unique_id()), **table["streams"]}
        found = check(write_rig(tmp_path / "rig.toml", table), status=1)
    planted = Log(tmp_path / "truth", Line).records[0]
    assert {name for name, (level, _) in found.items() if level == "ERROR"} == {"Stream gone"}
    assert set(re.findall(r"G\d+", found["Electrodes in ecog"][1])) == set(planted.bad)
    assert "never changed: bit 5 (value 32)." in found["Pulses in ecog"][1]
    assert found["Screen"][0] == found["Photodiode in ecog"][0] == "WARNING"
    assert found["Pulses in mic"][0] == found["Microphone in mic"][0] == "PASS"


@pytest.mark.live
def test_a_missing_part_is_a_warning_and_a_port_that_does_not_open_an_error(tmp_path):
    found = check(write_rig(tmp_path / "rig.toml", CART), status=0)
    assert {found[name][0] for name in ("Neural stream", "Microphone", "Trigger box")} == {
        "WARNING"
    }
    table = CART | {"trigger": BOX | {"port": str(tmp_path / "none")}}
    found = check(write_rig(tmp_path / "rig.toml", table), status=1)
    assert (found["Trigger box"][0], found["Disk space"][0]) == ("ERROR", "PASS")


@pytest.mark.live
def test_yes_does_not_start_a_session_whose_pulses_never_come_back(tmp_path):
    box, scratch = PluggableBox(tmp_path / "port"), tmp_path / "scratch"
    scratch.mkdir()
    with CounterOutlet() as outlet:
        streams = {"ecog": outlet.table | {"trigger_channel": "ch3"}}
        table = CART | {"trigger": BOX | {"port": str(box.port)}, "streams": streams}
        done = speechrig(
            *("run", "isolated-phonemes", "--rig", write_rig(tmp_path / "rig.toml", table)),
            *("--participant", "P01", "--out", tmp_path / "session", "--headless", "--yes"),
            status=1,
            env=os.environ | {"TMPDIR": str(scratch)},
        )
    box.unplug()
    assert "pulses came back" in done.stderr
    assert set(TEST_CODES) <= set(box.codes)
    assert not (tmp_path / "session").exists()
    assert not list(scratch.rglob("*.bin"))


@pytest.mark.live
def test_a_calibration_recovers_the_planted_values_and_places_a_later_session(tmp_path, user_data):
    markers, truth_path, folder = unique_id(), tmp_path / "truth", tmp_path / "session"
    with virtual_bedside(BEDSIDE, markers, None, truth_path) as bedside:
        table = bedside.rig.as_json() | {"marker_source_id": markers}
        rig = write_rig(tmp_path / "rig.toml", table)
        printed = speechrig("calibrate", "--rig", rig, "--headless").stdout
        del table["streams"]["ecog"]["photodiode_channel"], table["streams"]["mic"]["sync_channel"]
        speechrig(
            *("run", "isolated-phonemes", "--rig", write_rig(rig, table), "--participant", "P01"),
            *("--set", "repeats=2", "--set", "cue_s=0.4", "--set", "gap_s=0.3"),
            *("--out", folder, "--headless", "--yes"),
        )

    stored, plot = map(Path, re.findall(r"^(?:Calibration|Plot): (.*)$", printed, re.MULTILINE))
    assert stored.is_relative_to(user_data)
    assert plot.read_bytes().startswith(b"\x89PNG")
    calibration = Calibration.model_validate_json(stored.read_bytes())
    assert {one.level for one in calibration.checks} == {"pass"}
    found = {one.name: one for one in calibration.measurements}
    assert found["Display lag"].value == pytest.approx(70, abs=1)
    assert found["Trigger delay in ecog"].value == pytest.approx(150.5, abs=5)
    assert found["Audio latency in mic"].value == pytest.approx(200.5, abs=5)
    for name, ppm in (("ecog", BEDSIDE.drift_ppm), ("mic", BEDSIDE.audio_drift_ppm)):
        drift = found[f"Clock drift of {name}"]
        assert abs(drift.value - ppm) < 3 * drift.uncertainty

    session, truth = Session(folder), Truth(truth_path, folder)
    assert session.manifest.latencies == calibration.latencies
    (check,) = (one for one in session.events(Checked) if one.name == "Calibration")
    assert "is used" in check.message
    assert "test" not in {pulse.role for pulse in session.events(Pulse)}
    aligned = align(session)
    assert aligned.streams["mic"].method == "host-clock"
    placed = [cue.sample for cue in aligned.cues if cue.event.flash]
    lights = [cue.light_sample for cue in truth.trials if cue.block >= 0]
    assert np.median(np.abs(np.subtract(placed, lights))) <= 1
    samples = np.arange(0, session.stream("mic").samples, 1000)
    errors_s = aligned.streams["mic"].time_map.seconds(samples) - truth.sample_times_s(
        "mic", samples
    )
    # The virtual box is a thread, and its jitter on a busy machine tilts the host's clock too.
    sent_s = np.array([cue.event.host_s for cue in aligned.cues if cue.event.flash])
    arrived_s = np.array([cue.trigger_s for cue in truth.trials if cue.block >= 0])
    delays_s = arrived_s / (1 + BEDSIDE.drift_ppm / 1e6) - sent_s
    true_jitter_s = np.median(delays_s) - delays_s.min()
    assert np.abs(errors_s).max() < 0.005 + 2 * true_jitter_s

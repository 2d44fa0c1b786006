from dataclasses import replace

import numpy as np
import pytest

from benchmarks import timing_sessions as planted
from benchmarks.timing_sessions import MICROPHONE, Device, Scene, record
from calibration.align import align
from calibration.latency.chirp import chirp
from calibration.latency.latencies import measure_latencies
from devices.virtual.settings import Faults, Gap
from sessions.events import SoundPlayed
from sessions.manifest import Latencies
from sessions.session import Session
from tests.calibration.probes import add_stream, new_probe, noise

AMPLIFIER = Device(photodiode=True)
SCENE = Scene(25.0, (AMPLIFIER, MICROPHONE), cue_times_s=tuple(np.arange(2, 23, 0.5)), chunk_s=0.02)
PLAYED_S = np.cumsum(np.resize([0.35, 0.45, 0.4, 0.6, 0.5], 20))


def measure(session):
    latencies, measurements = measure_latencies(session)
    return latencies, {one.name: one for one in measurements}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "trouble", [{}, {"late_pulses": 0.3}, {"faults": Faults(gaps=(Gap(6, 0.3),))}], ids=str
)
def test_planted_values_are_recovered(tmp_path, trouble, seed):
    latencies, found = measure(record(tmp_path / "s", replace(SCENE, **trouble), seed).session)
    box_s = planted.TRIGGER_DELAY_S
    assert latencies.trigger_delay_s is None
    assert latencies.display_lag_s == pytest.approx(planted.DISPLAY_LAG_S, abs=0.001)
    assert latencies.audio_latency_s == pytest.approx(MICROPHONE.delay_s + box_s, abs=0.001)
    delay_ms = 1e3 * (AMPLIFIER.delay_s + box_s)
    assert found["Trigger delay in ecog"].value == pytest.approx(delay_ms, abs=1)
    for device in SCENE.devices:
        drift = found[f"Clock drift of {device.name}"]
        assert abs(drift.value - device.drift_ppm) < 2 * drift.uncertainty < 80


def test_a_session_with_no_photodiode_or_sync_is_placed_by_it(tmp_path):
    latencies, _ = measure(record(tmp_path / "calibration", SCENE, 0).session)
    bare = (Device(), replace(MICROPHONE, pulses="none"))
    truth = record(tmp_path / "s", replace(SCENE, devices=bare, latencies=latencies), 1)
    aligned = align(truth.session)
    lights = truth.first_samples(truth.triggers_s + planted.DISPLAY_LAG_S)
    assert np.abs([cue.sample for cue in aligned.cues] - lights).max() <= 1
    samples = np.arange(0.0, truth.session.stream("mic").samples, 1000)
    true_s = truth.session_s(truth.true_s("mic", samples))
    assert np.abs(aligned.streams["mic"].time_map.seconds(samples) - true_s).max() < 0.001


def test_without_pulses_no_delay_is_taken_as_zero(tmp_path):
    unwired = tuple(replace(device, pulses="none") for device in SCENE.devices)
    latencies, found = measure(record(tmp_path / "s", replace(SCENE, devices=unwired), 0).session)
    assert latencies == Latencies()
    assert all(one.result == "not measured" for one in found.values() if one.unit == "ms")
    assert "cannot be told from" in found["Display lag"].remark
    assert found["Clock drift of mic"].value == pytest.approx(MICROPHONE.drift_ppm, abs=5)


def test_microphones_that_differ_share_no_latency(tmp_path):
    devices = (MICROPHONE, replace(MICROPHONE, name="second", delay_s=0.1))
    latencies, found = measure(record(tmp_path / "s", replace(SCENE, devices=devices), 0).session)
    assert latencies.audio_latency_s is None
    assert found["Audio latency in second"].value == pytest.approx(100.5, abs=1)


@pytest.mark.parametrize(
    ("loudness", "latency_s", "expected_s"),
    [(-0.05, 0.08, 0.08), (0.05, 0.42, 0.42), (0, 0.08, None), (0.05, -0.1, None)],
    ids=["heard", "slow", "unheard", "impossible"],
)
def test_audio_latency_by_a_chirp_with_a_louder_echo(tmp_path, loudness, latency_s, expected_s):
    rate_hz = 8000
    heard, sound = 0.003 * noise(0, rate_hz, seconds=11), loudness * chirp(rate_hz)
    for at in np.round(PLAYED_S * rate_hz).astype(int):
        heard[at : at + len(sound)] += sound
        heard[at + 80 : at + 80 + len(sound)] += 1.3 * sound
    events = [SoundPlayed(host_s=at_s, block=0, trial=0, cue=0) for at_s in PLAYED_S]
    folder = new_probe(tmp_path / "probe", events)
    lines = {("ch1", "audio"): heard}
    add_stream(folder, "mic", lines, rate_hz, lambda s: s + latency_s, kind="audio")
    assert measure(Session(folder))[0].audio_latency_s == pytest.approx(expected_s, abs=0.001)

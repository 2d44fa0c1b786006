import numpy as np
import pytest

from devices.rig import parse_rig
from devices.virtual.settings import BedsideSettings
from runner.live.stage.pulser import CUE_GUARD_S
from runner.virtual.simulation import simulate_session
from sessions.errors import InputError
from sessions.events import CueShown, Pulse, TrialEnded
from tests.devices.virtual.blocks import phoneme_block, rising, simulated


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("plain") / "s", drift_ppm=100, transport_delay_s=0.035)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_the_session_is_whole_and_marked_as_simulated(plain):
    session, _ = plain
    assert (session.status, session.stream_names) == ("complete", ["ecog", "mic"])
    assert session.manifest.simulated
    assert all(stream.info.simulated for stream in session.streams.values())
    assert parse_rig(session.manifest.rig, "rig").streams["mic"].sync_channel == 2
    assert len(session.events(TrialEnded)) == 5
    flips_s = [cue.host_s for cue in session.events(CueShown)]
    assert flips_s == pytest.approx(np.arange(2, 12), abs=1e-3)


def test_every_logged_pulse_is_in_both_streams_at_one_instant(plain):
    session, truth = plain
    pulses, ecog, mic = session.events(Pulse), session.stream("ecog"), session.stream("mic")
    edges = rising(ecog.data[:, -3], 0.5)
    assert ecog.data[edges, -3].tolist() == [pulse.code for pulse in pulses]
    assert np.diff([pulse.host_s for pulse in pulses]).min() >= CUE_GUARD_S
    heard = rising(mic.data[:, 1], 0.25)
    assert (edges, heard) == (truth.pulse_samples("ecog"), truth.pulse_samples("mic"))
    early_s = np.array(edges) / ecog.rate_hz - truth.sample_times_s("mic", heard)
    assert -1 / mic.rate_hz <= early_s.min() <= early_s.max() <= 1 / ecog.rate_hz


def test_the_light_follows_each_cue_by_the_planted_lag(plain):
    session, truth = plain
    assert rising(session.stream("ecog").data[:, -2], 0.6) == [c.light_sample for c in truth.trials]
    assert [c.light_s - c.trigger_s for c in truth.trials] == pytest.approx([0.018] * 5, abs=1e-4)


def test_the_voice_begins_when_the_truth_says(plain):
    session, truth = plain
    loud = np.flatnonzero(np.abs(session.stream("mic").data[:, 0]) > 0.008)
    loud_s = truth.sample_times_s("mic", loud)
    for trial in truth.trials:
        heard_s = loud_s[(loud_s > trial.light_s) & (loud_s < trial.light_s + 2)]
        if trial.label == "rest":
            assert (len(heard_s), trial.voice_onset_s) == (0, None)
        else:
            assert heard_s[0] == pytest.approx(trial.voice_onset_s, abs=0.008)
            assert heard_s[-1] < trial.phones[-1].end_s + 0.001


def test_stamps_hold_the_transport_delay_and_samples_the_drift(plain):
    session, truth = plain
    ecog = session.stream("ecog")
    stamps = ecog.stamps
    host_s = stamps["source_s"] + ecog.blocks["source_to_host_s"].mean()
    cues_s = [cue.host_s for cue in session.events(CueShown) if cue.flash]
    stamped_s = np.interp([c.trigger_sample for c in truth.trials], stamps["sample"], host_s)
    assert np.median(stamped_s - cues_s) == pytest.approx(0.036, abs=0.002)
    slope = np.polyfit(cues_s, [cue.trigger_s for cue in truth.trials], 1)[0]
    assert (slope - 1) * 1e6 == pytest.approx(100, abs=10)


def test_the_same_seed_gives_the_same_bytes(tmp_path):
    from devices.virtual.espeak import synthesise

    for name, seed in (("first", 3), ("other", 4), ("again", 3)):
        synthesise.cache_clear()
        simulated(tmp_path / name, ["a", "u"], seed=seed)
    assert contents(tmp_path / "first") == contents(tmp_path / "again")
    assert contents(tmp_path / "first") != contents(tmp_path / "other")


def test_parts_can_be_left_out(tmp_path):
    session, truth = simulated(tmp_path / "s", ["a"], trigger=False, microphone=False, channels=4)
    assert session.stream_names == ["ecog"]
    assert session.stream("ecog").channel_names == ["G1", "G2", "G3", "G4", "PD", "COUNTER"]
    assert (session.events(Pulse), "trigger" in session.manifest.rig) == ([], False)
    assert truth.trials[0].light_sample == rising(session.stream("ecog").data[:, 4], 0.6)[0]


def test_the_amplifier_can_record_the_voice_too(tmp_path):
    session, truth = simulated(tmp_path / "s", ["a"], amplifier_voice=True, channels=4)
    ecog = session.stream("ecog")
    (column,) = ecog.info.columns("audio")
    first_s = np.flatnonzero(np.abs(ecog.data[:, column]) > 0.008)[0] / ecog.rate_hz
    assert first_s == pytest.approx(truth.trials[0].voice_onset_s, abs=0.02)


def test_progress_rises_to_one_and_no_truth_is_written_unasked(tmp_path):
    seen = []
    blocks = [phoneme_block(["a"])] * 2
    simulate_session(tmp_path / "s", blocks, 0, BedsideSettings(), progress=seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == 1
    assert [path.name for path in tmp_path.iterdir()] == ["s"]


@pytest.mark.parametrize(("name", "message"), [("s/truth", "outside"), ("taken", "new file")])
def test_the_truth_needs_a_new_file_outside_the_session(tmp_path, name, message):
    (tmp_path / "taken").write_text("kept")
    with pytest.raises(InputError, match=message):
        simulate_session(tmp_path / "s", [], 0, BedsideSettings(), truth_path=tmp_path / name)
    assert not (tmp_path / "s").exists()
    assert (tmp_path / "taken").read_text() == "kept"

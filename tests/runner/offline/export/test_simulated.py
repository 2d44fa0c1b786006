"""A hybrid session with two paradigms, gaps, a clinical event and damage, read back."""

import json
import socket
from datetime import timedelta

import numpy as np
import pytest
import soundfile

from devices.virtual.settings import Faults, Gap
from runner.offline.decode.result_store import read_results
from runner.offline.export.export import export_session
from runner.offline.export.gathering import Choices
from sessions.edits import mark_channel
from sessions.events import Ended, Noted, Resumed
from sessions.events_table import PHONES, WORDS, SpokenRow, read_events, read_rows
from sessions.session import open_session
from sessions.timing_file import read_timing
from tests.runner.offline.export import readers
from tests.runner.simulated import cue_times_s, rewrite_log, simulate

PLAN = """
[[blocks]]
paradigm = "rhyme-test"
settings = { max_words = 4 }
[[blocks]]
paradigm = "vowel-cv"
settings = { vowels_only = true, practice_trials = 0, repeats = 3 }
"""
DAMAGED_SAMPLE = 700


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("exports")
    (scratch / "plan.toml").write_text(PLAN)
    faults = Faults(gaps=(Gap(0.9, 0.25), Gap(1.2, 0.1, "micro")))
    bedside = {"electrodes": "hybrid", "amplifier_voice": True, "faults": faults}
    folder = simulate(scratch / "session", scratch / "plan.toml", {}, **bedside)
    at_s = cue_times_s(folder)[0]
    note = Noted(host_s=at_s + 0.1, text="Mrs Quimby had an aura", clinical=True)
    rewrite_log(
        folder, lambda e: None if isinstance(e, Ended) else e, [note, Resumed(host_s=at_s + 0.2)]
    )
    made = open_session(folder)
    with (folder / "raw/ecog/samples.bin").open("r+b") as file:
        file.seek(DAMAGED_SAMPLE * made.stream("ecog").info.row_bytes)
        file.write(b"\x01\x02")
    mark_channel(made, "ecog", "E2", True)
    return made


@pytest.fixture(scope="module")
def bids(session):
    return export_session(
        session.path, "bids", session.path.parent / "bids", Choices(days_back=400)
    )[0]


@pytest.fixture(scope="module")
def nwb(session):
    choices = Choices(days_back=400, age_years=34, sex="female")
    return export_session(session.path, "nwb", session.path.parent / "one.nwb", choices)[0]


@pytest.mark.parametrize("name", ["ecog", "micro"])
def test_bids_holds_every_sample_and_no_voice(session, bids, name):
    stream, raw = session.stream(name), readers.read_raw(bids, name)
    assert raw.ch_names == [channel for channel in stream.channel_names if channel != "MIC"]
    columns = stream.info.columns("ecog", "micro")
    np.testing.assert_allclose(raw.get_data(columns).T * 1e6, readers.in_units(stream, columns))
    codes = stream.data[:, stream.info.columns("trigger")[0]]
    np.testing.assert_array_equal(raw.get_data("TRIG")[0], codes)


def test_bids_cues_are_on_their_samples_after_a_gap(session, bids):
    raw, trials = readers.read_raw(bids, "ecog"), read_events(session.derived)
    (gap,) = read_timing(session).streams["ecog"].gaps
    assert readers.marked_samples(raw, "cue") == [(row.sample, row.trial_type) for row in trials]
    assert trials[-1].onset * 2000 - trials[-1].sample == pytest.approx(500, abs=2)
    assert (gap.at_sample, "BAD_gap") in readers.marked_samples(raw, "gap")
    rows = readers.table(bids, "*ecog_events.tsv")
    assert {row["paradigm"] for row in rows} == {"rhyme-test", "vowel-cv", "n/a"}
    assert {int(r["missing_samples"]) for r in rows if r["event_type"] == "gap"} == {500}


def test_a_second_streams_cues_follow_its_own_pulses_by_the_displays_lag(bids):
    lags_s = []
    for name in ("ecog", "micro"):
        raw = readers.read_raw(bids, name)
        edges = 1 + np.flatnonzero(np.diff(raw.get_data("TRIG")[0]) > 0)
        cues = np.array([sample for sample, _ in readers.marked_samples(raw, "cue")])
        lags_s.append((cues - edges[np.searchsorted(edges, cues, "right") - 1]) / raw.info["sfreq"])
    np.testing.assert_allclose(*lags_s, atol=0.001)


def test_bids_has_the_speech_and_the_faults(session, bids):
    raw = readers.read_raw(bids, "ecog")
    for kind, file in (("word", WORDS), ("phone", PHONES)):
        spoken = read_rows(session.derived / file, SpokenRow)
        found = readers.marked_samples(raw, kind)
        assert spoken and [name for _, name in found] == [f"{kind}:{s.text}" for s in spoken]
        expected = [row.onset * 2000 - 500 for row in spoken]
        np.testing.assert_allclose([sample for sample, _ in found], expected, atol=0.51)
    assert len(readers.marked_samples(raw, "voice")) >= 15
    assert readers.marked_samples(raw, "clinical-event")
    (damaged,) = [
        r for r in readers.table(bids, "*ecog_events.tsv") if r["event_type"] == "damaged"
    ]
    assert 0 <= DAMAGED_SAMPLE - int(damaged["sample"]) < float(damaged["duration"]) * 2000
    assert raw.info["bads"] == ["E2"]
    assert readers.table(bids, "*ecog_channels.tsv")[1]["status_description"] == "marked bad"


def test_nwb_holds_every_sample_at_its_time(session, nwb):
    assert readers.critical_findings(nwb) == []
    trials = read_events(session.derived)
    with readers.open_nwb(nwb) as file:
        assert {"ecog_TRIG", "ecog_PD", "micro_TRIG"} < set(file.acquisition)
        assert not [name for name in file.acquisition if name == "ecog_MIC" or "mic_" in name]
        for name in ("ecog", "micro"):
            stream, series = session.stream(name), file.acquisition[name]
            expected = readers.in_units(stream, stream.info.columns("ecog", "micro"))
            np.testing.assert_allclose(series.get_data_in_units() * 1e6, expected, rtol=1e-6)
            assert np.diff(series.timestamps[:]).min() > 0
        times_s = file.acquisition["ecog"].timestamps[:]
        assert list(file.trials["sample"][:]) == [row.sample for row in trials]
        np.testing.assert_allclose(
            times_s[file.trials["sample"][:]], file.trials["start_time"][:], atol=5e-4
        )
        phones = read_rows(session.derived / PHONES, SpokenRow)
        assert list(file.intervals["phones"]["label"][:]) == [row.text for row in phones]
        assert len(file.intervals["words"]) == len(read_rows(session.derived / WORDS, SpokenRow))
        gaps = file.invalid_times.to_dataframe().query("reason == 'gap'")
        lengths_s = dict(zip(gaps.stream, gaps.stop_time - gaps.start_time, strict=True))
        assert lengths_s == pytest.approx({"ecog": 0.25, "micro": 0.1}, abs=0.002)


def test_nwb_units_say_when_they_were_observed(session, nwb):
    results = [r for outcome in read_results(session.derived).outcomes for r in outcome.results]
    units = [unit for result in results for unit in getattr(result, "units", ())]
    with readers.open_nwb(nwb) as file:
        assert len(file.units) == len(units) > 0
        for row, unit in enumerate(units):
            times_s, observed_s = file.units["spike_times"][row], file.units["obs_intervals"][row]
            np.testing.assert_array_equal(times_s, np.sort(unit.spike_times_s))
            assert (np.searchsorted(observed_s.ravel(), times_s) % 2 == 1).all()
            assert list(file.units["electrodes"][row].channel_name) == [unit.channel]


def test_nothing_tells_who_where_or_when(session, bids, nwb):
    created = session.manifest.created
    for content in (readers.all_bytes(bids.parents[1]), readers.all_bytes(nwb)):
        secrets = ["Quimby", session.path.parent.name, f"{created:%Y-%m-%d}", f"{created:%Y%m%d}"]
        secrets += [socket.gethostname()] * (len(socket.gethostname()) > 6)
        assert [secret for secret in secrets if secret.encode() in content] == []
        assert b"SIMULATED" in content
    shifted = created.replace(microsecond=0) - timedelta(days=400)
    assert readers.read_raw(bids, "ecog").info["meas_date"] == shifted
    with readers.open_nwb(nwb) as file:
        assert file.session_start_time == shifted
    assert not (bids.parents[1] / "sourcedata").exists()


def test_audio_comes_on_request(session, bids, tmp_path):
    microphone, choices = session.stream("mic"), Choices(audio=True)
    expected = readers.in_units(microphone, microphone.info.columns("audio"))[:, 0]
    made, warnings = export_session(session.path, "bids", tmp_path / "bids", choices)
    assert any("voice" in warning for warning in warnings)
    assert "MIC" in readers.read_raw(made, "ecog").ch_names
    (sound,) = (tmp_path / "bids/sourcedata").rglob("*.wav")
    np.testing.assert_allclose(soundfile.read(sound, always_2d=True)[0][:, 0], expected, atol=1e-9)
    assert json.loads(sound.with_suffix(".json").read_text(encoding="utf-8"))["SessionTimeMap"]
    assert readers.validator_errors(tmp_path / "bids") == []
    with readers.open_nwb(
        export_session(session.path, "nwb", tmp_path / "a.nwb", choices)[0]
    ) as file:
        series = file.acquisition[f"mic_{microphone.channel_names[0]}"]
        np.testing.assert_allclose(series.get_data_in_units(), expected, atol=1e-7)
        assert "ecog_MIC" in file.acquisition

"""Sorted units, from the lab's files to the report and the export."""

import numpy as np
import pytest
from scipy.io import loadmat

from calibration.align import align
from decoding import Score, decode_events
from runner import load_task
from runner.offline.export.export import export_session
from runner.offline.export.gathering import Choices
from runner.offline.importing.attaching import attach_recording, attach_units
from runner.offline.importing.importing import Import, import_session
from runner.offline.pipeline import analyze_session
from runner.offline.prepare.units import find_units
from sessions.errors import InputError
from sessions.session import open_session
from sessions.units.readers import read_units
from sessions.verify import verify_session
from tests import command_line
from tests.runner.offline.export import readers
from tests.runner.offline.export.test_stored_kinds import make_session
from tests.runner.offline.importing.test_attaching import Ward, bare_session, blackrock
from tests.sessions.recordings import writers
from tests.sessions.units import sorters

EVENTS_S = 2 + 1.5 * np.arange(40)
END_S = 64


def write_events(path, events_s, labels, duration_s=0.5):
    rows = [f"{at_s}\t{duration_s}\t{label}" for at_s, label in zip(events_s, labels, strict=True)]
    path.write_text("\n".join(["onset\tduration\ttrial_type", *rows]), encoding="utf-8")
    return path


def planted(folder, names):
    rng = np.random.default_rng(0)
    labels = [str(name) for _ in range(40 // len(names)) for name in rng.permutation(names)]
    events = write_events(folder / "events.tsv", EVENTS_S, labels)
    return events, sorters.tuned_trains(EVENTS_S, labels, END_S)


def imported(folder, events, spikes, neural=None, paradigm="general"):
    import_session(folder / "out", Import(paradigm, neural, events, spikes=spikes))
    return folder / "out"


def score_of(data, window_s):
    labels = [trial.trial.label for trial in data.trials]
    cues_s, runs = [trial.cue_s for trial in data.trials], np.zeros(len(labels))
    results = decode_events(
        (), cues_s, labels, window_s=window_s, runs=runs, seed=0, units=data.units
    )
    return next(result for result in results if isinstance(result, Score))


def test_real_neurons_end_in_a_report_and_an_export(real_data, tmp_path):
    source, out = real_data / "spikes/macaque_it/bp1018", tmp_path / "it"
    files = ["--spikes", source / "spikes.tsv", "--events", source / "events.tsv"]
    assert "report.html" in command_line.speechrig("import", "general", *files, "--out", out).stdout
    headline, summary = command_line.headline(out), command_line.summary(out)
    assert (headline["trials"], headline["verdict"]) == (420, "yes")
    assert summary["failures"] == [] and summary["units"]["count"] == 11
    assert command_line.warning_codes(out) == {"no-microphone"}
    first = command_line.events(out)[0]
    assert (float(first["onset"]), first["sample"], first["timed_by"]) == (0.5, "n/a", "given")
    text = command_line.report_text(out)
    assert "Spikes of each unit" in text and "Is the data whole? Yes" in text

    nwb, _ = export_session(out, "nwb", tmp_path / "it.nwb", Choices())
    for ours, theirs in zip(read_units(nwb).units, read_units(files[1]).units, strict=True):
        assert ours.name == theirs.name and np.array_equal(ours.times_s, theirs.times_s)
    with readers.open_nwb(nwb) as file:
        assert len(file.trials) == 420 and file.subject.species is None
    with pytest.raises(InputError, match="--format nwb"):
        export_session(out, "bids", tmp_path / "bids", Choices())


@pytest.mark.parametrize(
    ("name", "best"), [("bp1018", 0.495), ("bp1015", 0.414), ("bp1017", 0.424)]
)
def test_macaque_objects_decode_as_with_the_best_window_and_not_before(
    real_data, tmp_path, name, best
):
    source = real_data / "spikes/macaque_it" / name
    data = load_task(imported(tmp_path, source / "events.tsv", source / "spikes.tsv"))
    assert score_of(data, (0, 0.5)).score > best - 0.02
    assert score_of(data, (-0.5, 0)).p_value > 0.05


def test_one_human_neuron_tells_left_from_right(real_data, tmp_path):
    stored = loadmat(real_data / "spikes/human_stn/10_spikes-1.mat")
    events = write_events(tmp_path / "e.tsv", 2 * np.arange(50), stored["direction"].ravel(), 2)
    spikes = sorters.write_table(
        tmp_path / "s.tsv", {"stn": np.flatnonzero(stored["train"]) / 1000}
    )
    score = score_of(load_task(imported(tmp_path, events, spikes)), (0, 2))
    assert score.trials == 50 and score.score >= 0.94


def test_any_label_is_a_class_and_trials_with_no_recording_are_left_out(tmp_path):
    names = ["A", "a", "Stimulus/S  1", "fixation", "左"]
    events, trains = planted(tmp_path, names)
    cut = {unit: own[(own < 20) | (own > 35)] for unit, own in trains.items()}
    out = imported(tmp_path, events, sorters.write_phy(tmp_path / "phy", cut))
    findings = analyze_session(out)
    assert not findings.failures and "gap" in command_line.warning_codes(out)
    rows = command_line.events(out)
    assert {row["trial_type"] for row in rows} == set(names)
    lost_s = [float(row["onset"]) for row in rows if row["left_out"] == "gap"]
    assert lost_s == [at_s for at_s in EVENTS_S if 21 < at_s < 34]
    assert command_line.headline(out)["score"] > 0.8
    assert "With gaps" in command_line.report_text(out)


def test_units_alone_give_vowel_cv_its_headline_and_damage_is_found(tmp_path):
    events, trains = planted(tmp_path, list("aiueo"))
    out = imported(
        tmp_path, events, sorters.write_table(tmp_path / "s.tsv", trains), None, "vowel-cv"
    )
    (outcome,) = analyze_session(out).outcomes
    assert [score.analysis for score in outcome.scores] == ["all-modalities", "general"]
    assert all(score.p_value < 0.05 for score in outcome.scores)
    assert not verify_session(open_session(out))
    content = bytearray((out / "raw/units-1.npz").read_bytes())
    content[len(content) // 2] ^= 1
    (out / "raw/units-1.npz").write_bytes(content)
    assert [damage.file for damage in verify_session(open_session(out))] == ["raw/units-1.npz"]
    assert load_task(out).units == ()


def late_nev(folder, trains):
    rows = np.random.default_rng(0).integers(-200, 200, (END_S * 2000, 3))
    neural = writers.write_blackrock(folder / "a.ns3", [(30000 * 7, rows)], [])
    return neural, sorters.add_to_nev(folder / "a.nev", {u: t + 7 for u, t in trains.items()})


def late_nwb(folder, trains):
    rows = np.random.default_rng(0).normal(0, 20, (END_S * 1000, 3))
    late = {unit: own + 7 for unit, own in trains.items()}
    return (sorters.write_nwb(folder / "a.nwb", late, signal=rows, start_s=7.0),) * 2


def phy_across_a_gap(folder, trains):
    rows = np.random.default_rng(0).integers(-200, 200, ((END_S - 3) * 2000, 3))
    parts = [(0, rows[:2000]), (30000 * 4, rows[2000:])]
    stored = {unit: own[own > 4] - 3 for unit, own in trains.items()}
    neural = writers.write_blackrock(folder / "a.ns3", parts, [])
    return neural, sorters.write_phy(folder / "phy", stored, 2000)


@pytest.mark.parametrize("write", [late_nev, late_nwb, phy_across_a_gap])
def test_a_sorters_clock_is_put_on_that_of_the_events(tmp_path, write):
    events, trains = planted(tmp_path, ["x", "y"])
    neural, spikes = write(tmp_path, trains)
    data = load_task(imported(tmp_path, events, spikes, neural))
    assert data.signals
    for unit, planted_s in zip(data.units, trains.values(), strict=True):
        np.testing.assert_allclose(unit.times_s[-500:], planted_s[-500:], atol=3e-4)


@pytest.mark.parametrize(
    ("retime", "message"),
    [(lambda t: t * 1000.1, "not in milliseconds"), (lambda t: t + 5000, "runs from 4999")],
)
def test_spikes_on_another_clock_are_refused(tmp_path, retime, message):
    events, trains = planted(tmp_path, ["x", "y"])
    spikes = sorters.write_table(tmp_path / "s.tsv", {u: retime(t) for u, t in trains.items()})
    with pytest.raises(InputError, match=message):
        imported(tmp_path, events, spikes)
    with pytest.raises(InputError, match="--neural, --spikes or both"):
        imported(tmp_path, events, None)
    assert not (tmp_path / "out").exists()


def placed(folder):
    session = open_session(folder)
    alignment = align(session)
    return find_units(session, alignment).analysed, np.array([c.onset_s for c in alignment.cues])


@pytest.mark.parametrize("kind", ["table", "nev", "nev alone"])
def test_attached_spikes_keep_their_place_after_each_cue(tmp_path, kind):
    folder = bare_session(tmp_path / "session", 1)
    ward = Ward(folder, 2000)
    neural, trains = blackrock(ward, tmp_path), {1: np.r_[3.3, ward.cues / 2000 + 0.1]}
    spikes = sorters.add_to_nev(neural.with_suffix(".nev"), trains)
    if kind == "table":
        spikes = sorters.write_table(tmp_path / "s.tsv", trains)
    elif kind == "nev alone":
        neural.unlink()
        neural = spikes
    assert attach_recording(folder, neural, spikes=spikes).units == 1
    (unit,), cues_s = placed(folder)
    np.testing.assert_allclose(unit.times_s - cues_s, 0.1, atol=0.002)


def test_the_amplifiers_spikes_are_decoded_until_the_lab_has_sorted_its_own(tmp_path):
    folder = make_session(tmp_path / "session", ["single"])
    (unit,), _ = placed(folder)
    np.testing.assert_allclose(unit.times_s, [4.0, 5.0], atol=1e-3)
    # The stream has a gap, which the samples that a sorter counts know nothing of.
    stream = open_session(folder).stream("single")
    samples = np.array([100, stream.samples - 100])
    phy = sorters.write_phy(tmp_path / "phy", {7: samples / stream.rate_hz}, stream.rate_hz)
    assert attach_units(folder, phy)[0] == 1
    (unit,), _ = placed(folder)
    stamps_s = np.interp(samples, stream.stamps["sample"], stream.stamps["source_s"])
    assert unit.name == "7" and unit.times_s == pytest.approx(stamps_s, abs=1e-3)
    nwb, _ = export_session(folder, "nwb", tmp_path / "a.nwb", Choices())
    with readers.open_nwb(nwb) as file:
        assert [by.partition(",")[0] for by in file.units["sorted_by"]] == [
            "the lab",
            "the amplifier",
        ]
    with pytest.raises(InputError, match="cannot be tied"):
        attach_units(folder, sorters.write_nwb(tmp_path / "b.nwb", {7: np.array([0.5])}))

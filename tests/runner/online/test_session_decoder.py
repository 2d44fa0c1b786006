import shutil

import mne
import numpy as np
import pytest

from devices.virtual.settings import BedsideSettings, Faults, Gap, Restart
from paradigms.blocks import blocks_for
from runner.offline.decode.online import online_table
from runner.offline.importing.importing import Import, import_session
from runner.online.session_decoder import replay
from runner.virtual.simulation import simulate_session
from sessions.errors import InputError
from sessions.events import CueShown
from sessions.session import Session
from tests.runner.simulated import SHORT, cue_times_s, rewrite_log, simulate

QUIET = {"microphone": False}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("online") / "first", **QUIET)


def predictions(folder):
    return replay(Session(folder))[0]


def test_it_learns_as_it_goes(stored):
    made = predictions(stored)
    assert [own.why_not for own in made] == ["learning"] * 7 + [None] * 18
    assert made[-1].right >= 10
    assert made[-1].evidence > 20


def test_later_samples_change_no_earlier_prediction(stored, tmp_path):
    changed = shutil.copytree(stored, tmp_path / "changed")
    stream = Session(changed).stream("ecog")
    samples = np.array(stream.data)
    later = round(cue_times_s(stored)[15] * stream.rate_hz) - 150
    samples[later:] = np.random.default_rng(0).normal(0, 1e4, samples[later:].shape)
    samples[later:, 3] = np.nan
    del stream.data
    samples.tofile(stream.folder / "samples.bin")
    before, after = predictions(stored), predictions(changed)
    assert after[:15] == before[:15]
    assert after[15].why_not == "artefact"


def test_a_trial_that_is_shown_again_adds_no_evidence(stored, tmp_path):
    def repeat(event):
        is_moved = isinstance(event, CueShown) and event.trial == 16
        return event.model_copy(update={"trial": 15}) if is_moved else event

    changed = shutil.copytree(stored, tmp_path / "changed")
    rewrite_log(changed, repeat)
    made = predictions(changed)
    assert made[16].predicted
    assert made[16].evidence == made[15].evidence != made[14].evidence
    assert "b01-t016-2\t" in online_table(Session(changed), made)


def test_only_the_trials_with_a_gap_are_lost(stored, tmp_path):
    cues_s = cue_times_s(stored)
    faults = Faults(gaps=(Gap(cues_s[10] + 0.3, 0.4),), restarts=(Restart(cues_s[16] + 0.5, 0.1),))
    made = predictions(simulate(tmp_path / "gaps", faults=faults, **QUIET))
    assert [at for at, own in enumerate(made) if own.why_not == "gap"] == [10, 16]
    assert made[-1].scored == 16


def test_samples_that_come_in_bursts_are_no_gap(tmp_path):
    made = predictions(simulate(tmp_path / "bursts", faults=Faults(burst_s=0.25), **QUIET))
    assert not any(own.why_not == "gap" for own in made)


def test_an_import_is_predicted_causally_and_gets_no_evidence(tmp_path):
    rng = np.random.default_rng(0)
    labels = np.concatenate([rng.permutation(["p", "k", "rest"]) for _ in range(8)])
    volts = rng.normal(0, 1e-5, (4, 512 * 52))
    for number, label in enumerate(labels):
        volts[["p", "k", "rest"].index(label), (2 + 2 * number) * 512 + 200 :][:300] *= 3
    rows = [f"{2 + 2 * number}\t1\t{label}" for number, label in enumerate(labels)]
    (tmp_path / "events.tsv").write_text("\n".join(["onset\tduration\ttrial_type", *rows]))

    def imported(name):
        file = tmp_path / f"{name}_raw.fif"
        info = mne.create_info(["G1", "G2", "G3", "G4"], 512, "ecog")
        mne.io.RawArray(volts, info, verbose="error").save(file, verbose="error")
        import_session(tmp_path / name, Import("isolated-phonemes", file, tmp_path / "events.tsv"))
        return predictions(tmp_path / name)

    before = imported("before")
    volts[0, 34 * 512 :] = 0
    volts[1, 34 * 512 :] *= 100
    assert imported("after")[:16] == before[:16]
    assert before[-1].right >= before[-1].scored - 1 > 15
    assert {own.evidence for own in before} == {None}


def test_it_starts_from_an_earlier_session_of_the_same_participant(stored, tmp_path):
    earlier = shutil.copytree(stored, tmp_path / "earlier")
    blocks = blocks_for("isolated-phonemes", {**SHORT, "repeats": 2, "start_from": earlier}, 2)
    bedside = BedsideSettings(seed=1, channels=16, effect=3, **QUIET)
    with pytest.raises(InputError, match=r"start_from.*of SIM, and this one is of P02"):
        simulate_session(tmp_path / "second", blocks, 2, bedside, "P02")
    simulate_session(tmp_path / "second", blocks, 2, bedside)
    made = predictions(tmp_path / "second")
    assert made[-1].scored == 10
    assert made[-1].right >= 6

    shutil.rmtree(earlier)
    made, warnings = replay(Session(tmp_path / "second"))
    assert made[0].why_not == "learning"
    assert "started from nothing" in warnings[0]

import mne
import numpy as np
import pytest

from decoding.mapping.detection import decode_task_or_baseline
from decoding.mapping.levels import trial_levels
from decoding.mapping.roles import contact_responses
from decoding.results import Score, TooFewTrials
from tests.decoding.mapping.planted import SHAPES, planted_task
from tests.decoding.synthetic import as_signal


def mapped(signal, stimuli_s, voices_s, speaks=True):
    return contact_responses(trial_levels(signal, stimuli_s, voices_s), speaks)


def score_of(signal, stimuli_s, voices_s):
    results = decode_task_or_baseline([signal], stimuli_s, voices_s, seed=0)
    return next(result for result in results if isinstance(result, Score))


@pytest.mark.parametrize("rise_db", [3, 15])
def test_planted_contacts_get_their_role_size_and_latency(rise_db):
    # At 15 dB, a common average would make every quiet contact respond.
    roles = [*SHAPES, *SHAPES, "none", "none"]
    *task, starts_s = planted_task(10, roles, rise_db)
    found = mapped(*task)
    assert [contact.role for contact in found] == roles
    for contact, start_s in zip(found, starts_s, strict=True):
        if start_s is None:
            assert contact.latency_s is None and abs(contact.effect_db) < 1.3
        else:
            assert contact.latency_s == pytest.approx(start_s, abs=0.04)
            assert contact.effect_db == pytest.approx(0.9 * rise_db, rel=0.25)
    assert score_of(*task).p_value == 1 / 500


def test_what_cannot_be_told_is_not_guessed():
    roles = ["stimulus", "production", "feedback", "none", "none", "none"]
    signal, stimuli_s, voices_s, _ = planted_task(11, roles, 6, trials=30, spread=0.001)
    for heard in (voices_s, None):
        assert [c.role for c in mapped(signal, stimuli_s, heard)] == ["mixed"] * 3 + ["none"] * 3
    assert mapped(signal, stimuli_s, None, speaks=False)[0].role == "stimulus"


def test_a_fall_is_no_role():
    contact, *_ = mapped(*planted_task(12, ["stimulus", *["none"] * 5], -6, trials=30)[:3])
    assert (contact.role, contact.effect_db < -3) == ("mixed", True)


def test_drifting_noise_has_no_roles_and_is_not_told_from_its_baseline():
    tasks = [planted_task(seed, ["none"] * 6, trials=20)[:3] for seed in range(40)]
    found = [mapped(*task) for task in tasks]
    # At a true 5%, each bound is passed once in 70 times; at 25%, each holds once in 23.
    assert sum(any(contact.role != "none" for contact in own) for own in found) <= 5
    assert sum(score_of(*task).p_value < 0.05 for task in tasks) <= 5
    assert abs(np.mean([contact.effect_db for own in found for contact in own])) < 0.2


def test_a_rate_without_high_gamma_is_refused():
    with pytest.raises(TooFewTrials, match="sampled at 128 Hz"):
        trial_levels(as_signal(np.ones((5000, 2)), 128), [5, 10, 15], None)


def grip_effects_db(real_data):
    """Ours and a plain computation with MNE, for real ECoG in three grips."""
    path = next((real_data / "ieeg/gripforce_bids").rglob("*.vhdr"))
    raw = mne.io.read_raw_brainvision(path, preload=True, verbose="error")
    force = raw.get_data("MOV_RIGHT")[0]
    gripping = force > (np.median(force) + force.max()) / 2
    starts = np.flatnonzero(np.diff(gripping.astype(int)) == 1) - 300
    raw.pick([name for name in raw.ch_names if name.startswith("ECOG")])
    ours = mapped(as_signal(raw.get_data().T * 1e6, 1000, 60), starts / 1000, None)
    # MNE's own slopes would let in the mains at 60 Hz.
    raw.filter(70, 150, l_trans_bandwidth=5, h_trans_bandwidth=5, verbose="error")
    raw.apply_hilbert(envelope=True)
    events = np.column_stack([starts, [0] * 3, [1] * 3])
    epochs = mne.Epochs(raw, events, tmin=-0.8, tmax=1.0, baseline=None, verbose="error")
    power = (epochs.get_data(verbose="error") ** 2).mean(axis=0)
    ratio = power[:, epochs.times > 0].mean(axis=1) / power[:, epochs.times < -0.06].mean(axis=1)
    return np.array([contact.effect_db for contact in ours]), 10 * np.log10(ratio)


def test_effects_in_real_ecog_agree_with_mne(real_data):
    ours_db, plain_db = grip_effects_db(real_data)
    assert np.abs(ours_db - plain_db).max() < 0.5

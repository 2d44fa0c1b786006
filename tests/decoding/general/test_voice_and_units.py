from dataclasses import replace

import numpy as np
import pytest

from benchmarks.cortices import Speaker, speak
from benchmarks.general_decoder import SPEAKERS, compare, general
from decoding import Note, Score, SpikeTrain, decode_events
from decoding.results import Units
from tests.sessions.units.sorters import tuned_trains


def test_a_late_voice_is_followed():
    signal, cues_s, voices_s, labels = speak(Speaker(20, delay_s=(1.4, 1.9)), 0)
    assert general(signal, cues_s, voices_s, labels, 1).score > 0.9
    assert general(signal, cues_s, None, labels, 1).score < 0.45


def test_when_a_class_is_said_does_not_give_it_away():
    speaker = Speaker(0, later_by_class_s=0.1, untuned_uv=20)
    sessions = [speak(speaker, seed) for seed in range(3)]
    assert np.mean([general(*session, 1).score for session in sessions]) < 0.27
    # Cut at the voice and no more, the same sessions do decode.
    naive = [
        general(signal, voices_s - 0.5, None, y, 1).score for signal, _, voices_s, y in sessions
    ]
    assert np.mean(naive) > 0.33


def every_second_electrode(signal):
    return replace(
        signal, channels=signal.channels[::2], read=lambda a, b: signal.read(a, b)[:, ::2]
    )


def test_having_no_voice_does_not_give_rest_away():
    scores = []
    for seed in range(3):
        signal, cues_s, voices_s, labels = speak(Speaker(0, untuned_uv=30, repeats=12), seed)
        # Only the electrodes that respond to the cue, which rest shares with the others.
        seeing = every_second_electrode(signal)
        scores.append(general(seeing, cues_s, np.where(labels, voices_s, np.nan), labels, 1).score)
    assert np.mean(scores) < 0.27


def test_a_weak_effect_is_not_lost_to_plain_high_gamma():
    ours, *baselines = np.mean(
        [compare(SPEAKERS["slow patient"], seed) for seed in range(3)], axis=0
    )
    assert ours >= max(baselines) > 0.3


@pytest.fixture(scope="module")
def task():
    events_s = 1 + np.arange(60.0)
    labels = [str(label) for label in np.random.default_rng(0).permutation(np.arange(60) % 3)]
    trains = tuned_trains(events_s, labels, 62, window_s=(0.6, 0.7), extra=4)
    idle = {"idle": np.sort(np.random.default_rng(1).uniform(0, 62, 600))}
    units = [SpikeTrain(str(n), own, np.array([[0.0, 62]])) for n, own in (idle | trains).items()]
    return events_s, labels, units


def decode(events_s, labels, units):
    options = {"window_s": (0, 1), "runs": np.zeros(len(labels)), "seed": 0, "permutations": 19}
    results = list(decode_events((), events_s, labels, units=units, headline=True, **options))
    return {kind: [r for r in results if isinstance(r, kind)] for kind in (Score, Note, Units)}


def test_a_brief_response_of_units_is_found_and_drawn_first(task):
    results = decode(*task)
    assert results[Score][0].score > 0.9
    assert results[Units][0].units[-1].channel == "idle"


def test_a_unit_that_was_lost_costs_no_trial_and_a_gap_of_all_costs_its_own(task):
    events_s, labels, units = task
    gapped = [replace(unit, observed_s=np.array([[0, 10.5], [13.5, 62]])) for unit in units]
    gapped[0] = replace(gapped[0], observed_s=np.array([[0, 10.5]]))
    results = decode(events_s, labels, gapped)
    assert results[Score][0].trials == 56
    assert any("idle" in note.text for note in results[Note])


def test_a_few_strongly_tuned_units_need_only_a_few_trials():
    events_s, scores = 2 + 1.5 * np.arange(30), []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        labels = [str(label) for _ in range(6) for label in rng.permutation(5)]
        trains = tuned_trains(events_s, labels, 50, seed)
        units = [SpikeTrain(str(n), own, np.array([[0.0, 50]])) for n, own in trains.items()]
        scores.append(decode(events_s, labels, units)[Score][0].score)
    assert np.mean(scores) > 0.9

import numpy as np
import pytest

from decoding.online.classifier import Normaliser, OnlineClassifier
from decoding.online.evidence import THRESHOLD, Evidence, accuracy_interval


def test_a_bet_is_fair_under_the_design_whatever_the_scores():
    scores, design = {"a": 0.9, "b": 0.02, "c": 0.08}, {"a": 0.25, "b": 0.75}
    mean = 0.0
    for label, share in design.items():
        evidence = Evidence()
        evidence.bet(scores, design, label)
        mean += share * evidence.value
    assert mean == pytest.approx(1)


def test_knowing_the_order_earns_nothing_and_knowing_the_label_does():
    informed, knowing = Evidence(), Evidence()
    for _ in range(2000):
        informed.bet({"a": 0.99, "b": 0.01}, {"a": 1.0}, "a")
        knowing.bet({"a": 0.99, "b": 0.01}, {"a": 0.5, "b": 0.5}, "a")
    assert informed.value == pytest.approx(1)
    assert THRESHOLD < knowing.value < np.inf


def test_the_interval_holds_at_every_look_while_the_accuracy_rises():
    chances = np.linspace(0.2, 0.8, 60)
    trials = np.arange(1, 61)
    ends = np.array([[accuracy_interval(min(k, n), n) for k in range(61)] for n in trials[::3]])
    rights = np.cumsum(np.random.default_rng(0).random((500, 60)) < chances, axis=1)[:, ::3]
    low, high = np.moveaxis(ends[np.arange(20), rights], 2, 0)
    means = (np.cumsum(chances) / trials)[::3]
    assert np.mean(((means < low) | (means > high)).any(axis=1)) <= 0.05
    assert np.max(high[:, -1] - low[:, -1]) < 0.5


def test_a_word_that_never_came_is_told_from_its_sounds():
    rng = np.random.default_rng(0)
    words = {first + vowel: (first, vowel) for first in "ptk" for vowel in "aiu"}
    patterns = {sound: 2 * rng.normal(size=(8, 1)) for sound in "ptkaiu"}
    classifier = OnlineClassifier(words)

    def said(word):
        return patterns[word[0]] + patterns[word[1]] + rng.normal(size=(8, 4))

    assert classifier.predict(said("pa")) is None
    for word in list(words)[:-1] * 3:
        classifier.learn(said(word), word)
    scores = classifier.predict(said("ku"))
    assert max(scores, key=scores.get) == "ku"
    assert sum(scores.values()) == pytest.approx(1)


def test_an_artefact_is_known_by_earlier_trials_and_a_new_gain_is_soon_accepted():
    trials = np.random.default_rng(0).normal(0, 0.3, (45, 8, 10))
    trials[::2, :, 4] += 3  # a strong response, on every contact
    trials[15, :, 2] += 7
    trials[25:] += 7
    normaliser = Normaliser()
    refused = [at for at, trial in enumerate(trials) if normaliser.normalised(trial) is None]
    assert refused[:2] == [15, 25]
    assert refused[-1] < 32

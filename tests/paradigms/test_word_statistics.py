"""Areas, activation indices, map overlaps, transfer rates and phonology."""

import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score

from decoding.speech.phones import PHONES, VOWELS
from decoding.statistics.folds import stretch_folds
from decoding.statistics.scoring import auc, mean_over_folds
from paradigms.cvc_words.analysis_maps import accuracy_z_scores, map_overlap
from paradigms.phonology import (
    CONSONANTS_BY_PLACE,
    CONTRASTS,
    VOWELS_FRONT_TO_BACK,
    chart_neighbours,
)
from paradigms.rhyme_test.analysis_words import gross_rate, wolpaw_rate
from paradigms.scrolling_text.analysis_contrasts import activation_index, single_feature_aucs


def test_auc_agrees_with_scikit_learn_on_ties_and_skips_a_fold_of_one_class():
    rng = np.random.default_rng(0)
    scores, labels = rng.integers(5, size=(3, 40)) / 2, rng.integers(2, size=(3, 40))
    expected = list(map(roc_auc_score, labels, scores))
    np.testing.assert_allclose(auc(scores, labels), expected)
    one_class = auc(scores, np.ones_like(labels))
    np.testing.assert_allclose(mean_over_folds([auc(scores, labels), one_class]), expected)
    assert mean_over_folds([one_class]).tolist() == [0.5] * 3


def test_single_features_agree_with_a_discriminant_on_each():
    rng = np.random.default_rng(0)
    labels = rng.integers(2, size=90)
    values = rng.standard_normal((90, 3)) + np.outer(labels, [1, 0, -1])
    folds = stretch_folds(np.arange(90.0), np.arange(90), 3, 2)
    model = LinearDiscriminantAnalysis()
    expected = [
        cross_val_score(model, one[:, None], labels, cv=folds, scoring="roc_auc").mean()
        for one in values.T
    ]
    np.testing.assert_allclose(single_feature_aucs(values, labels, folds), expected)


def test_activation_index_is_minus_log_of_the_corrected_p():
    labels, aucs = (
        np.r_[np.ones(51, int), np.zeros(58, int)],
        np.array([0.893, 0.5, 0.7, 0.62, 0.2]),
    )
    q1, q2 = aucs / (2 - aucs), 2 * aucs**2 / (1 + aucs)
    errors = np.sqrt((aucs * (1 - aucs) + 50 * (q1 - aucs**2) + 57 * (q2 - aucs**2)) / (51 * 58))
    p = stats.false_discovery_control(stats.norm.sf((aucs - 0.5) / errors))
    expected = np.where(p < 0.01, -np.log(p), 0)
    np.testing.assert_allclose(activation_index(aucs, labels, 0.01), expected)
    assert np.count_nonzero(expected) == 2
    assert 100 < activation_index(np.ones(1), labels, 0.01)[0] < np.inf


def test_z_scores_follow_the_binomial():
    z = accuracy_z_scores(np.array([0.25, 0.4]), 72, 4, 10_000, np.random.default_rng(0))
    np.testing.assert_allclose(z, [0, 0.15 / np.sqrt(0.25 * 0.75 / 72)], atol=0.1)


def test_overlap_has_the_p_that_counting_gives():
    rng = np.random.default_rng(0)
    one, other = np.array([3, 3, 1.6, 0, -4, 0]), np.array([2, 2, 1.6, 0, -4, 0])
    overlap, p = map_overlap(one, other, 1.64, 30_000, rng)
    assert overlap == 12
    assert p == pytest.approx(1 / 15, abs=0.01)
    assert map_overlap(one, other[::-1], 1.64, 100, rng) == (0, 1)


def test_transfer_rates_of_the_papers_result():
    assert gross_rate(0.188, 320, 0.52) == pytest.approx(3.0, abs=0.01)
    assert wolpaw_rate(0.188, 320, 0.52) == pytest.approx(1.67, abs=0.01)
    assert (wolpaw_rate(0, 8, 1), wolpaw_rate(1, 8, 1)) == (0, 3)


def test_phonology_is_standard():
    assert (len(CONSONANTS_BY_PLACE), set(VOWELS_FRONT_TO_BACK)) == (24, VOWELS)
    assert {*CONSONANTS_BY_PLACE, *VOWELS} == PHONES

    def classes(phone):
        return {name for name, contrast in CONTRASTS.items() if phone in contrast.positive}

    assert classes("W") == {"labial", "dorsal", "sonorant", "voiced"}
    assert classes("Z") == {"coronal", "obstruent", "voiced"}
    assert classes("SH") == {"coronal", "obstruent"}
    assert not any(CONTRASTS[place].among & VOWELS for place in ("labial", "coronal", "dorsal"))
    near = np.array(chart_neighbours(["B", "P", "M", "K", "S", "W"]))
    assert near[0].tolist() == [False, True, True, False, False, False]
    assert np.array_equal(near, near.T)

"""Without an effect, p-values must be no smaller than uniform ones. Fisher's method judges that."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import combine_pvalues

from benchmarks.null_validity import CASES, score

SEEDS = dict.fromkeys(CASES, 14) | {"rhyme_test": 10, "vowel_cv": 10}  # these two are slow
ALPHA = 0.005


@cache
def p_values(case):
    scores = [score(case, seed) for seed in range(SEEDS[case])]
    assert all(len(one.null) >= 99 for one in scores)
    return [one.p_value for one in scores]


def too_small(values):
    return combine_pvalues(values, axis=-1).pvalue < ALPHA


@pytest.mark.parametrize("case", CASES)
def test_a_headline_is_not_significant_without_an_effect(case):
    assert not too_small(p_values(case)), p_values(case)


def test_nor_are_all_together_which_shows_a_smaller_fault_in_what_they_share():
    assert not too_small([p for case in CASES for p in p_values(case)])


@pytest.mark.parametrize(
    ("seeds", "false_positives"),
    [(min(SEEDS.values()), 0.6), (14, 0.5), (sum(SEEDS.values()), 0.25)],
)
def test_so_many_seeds_would_catch_a_flattering_null(seeds, false_positives):
    rng = np.random.default_rng(0)
    shape = (2000, seeds)
    significant = rng.random(shape) < false_positives
    hits = np.where(significant, rng.integers(1, 6, shape), rng.integers(6, 101, shape))
    assert too_small(hits / 100).mean() > 0.8
    assert too_small(rng.integers(1, 101, shape) / 100).mean() < 0.01

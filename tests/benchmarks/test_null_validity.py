import pytest

from benchmarks.null_validity import CASES, score


@pytest.mark.parametrize("case", CASES)
def test_a_headline_is_not_significant_without_an_effect(case):
    scores = [score(case, seed) for seed in range(3)]
    assert all(len(one.null) >= 99 for one in scores)
    # An honest p-value fails this for fewer than 1 in 100 sets of seeds.
    assert sum(one.p_value <= 0.05 for one in scores) <= 1

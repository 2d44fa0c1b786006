from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from paradigms.blocks import make_blocks
from paradigms.catalog import find_paradigm
from paradigms.order import balanced_order
from sessions.errors import InputError


@pytest.mark.parametrize("seed", range(20))
def test_an_order_is_balanced_wherever_it_stops(seed):
    order = balanced_order("abc", 12, np.random.default_rng(seed))
    assert all(first != second for first, second in pairwise(order))
    for stop in range(3, len(order) + 1):
        counts = Counter(order[:stop])
        assert len(counts) == 3
        assert max(counts.values()) - min(counts.values()) <= 1


def test_the_seed_decides_the_trials():
    found = find_paradigm("isolated-phonemes")
    assert make_blocks(found, {}, 1) == make_blocks(found, {}, 1) != make_blocks(found, {}, 2)


def test_slips_get_a_suggestion():
    with pytest.raises(InputError, match="Did you mean isolated-phonemes"):
        find_paradigm("isolated-phoneme")
    with pytest.raises(InputError, match="repeats"):
        make_blocks(find_paradigm("isolated-phonemes"), {"repeat": "3"}, 0)

import numpy as np
import pytest

from decoding.statistics.permutations import is_clumped, repeats_itself, shuffled_labels
from decoding.statistics.relabelling import swapped_groups


def changes(labellings):
    return np.count_nonzero(np.diff(labellings), axis=-1)


def test_classes_that_came_in_clumps_stay_in_clumps():
    labels, runs = np.tile(np.repeat([0, 1, 2], [9, 10, 11]), 2), np.repeat([0, 1], 30)
    null = shuffled_labels(labels, runs, 50, np.random.default_rng(0))
    assert changes(null).max() == changes(labels)
    assert (np.sort(null[:, :30]) == labels[:30]).all()
    assert len(np.unique(null, axis=0)) > 10


def test_words_sorted_by_class_stay_sorted():
    vowels, frames = np.repeat(range(4), 9), np.tile(range(9), 4).tolist()
    orders = swapped_groups(range(36), frames, 50, np.random.default_rng(0), keep_order=True)
    assert (changes(vowels[orders]) == 3).all()
    assert set(vowels[orders[:, 0]]) == {0, 1, 2, 3}


def blocks(run, fillers):
    return np.array([label for own in range(4) for _ in range(run) for label in (own, *fillers)])


@pytest.mark.parametrize("run", [5, 20])
@pytest.mark.parametrize("fillers", [[4], [4, 4], [4, 5]])
def test_rests_between_the_trials_do_not_hide_blocks_and_the_null_keeps_them(run, fillers):
    labels = blocks(run, fillers)
    assert is_clumped(labels)
    null = shuffled_labels(labels, np.zeros(len(labels)), 20, np.random.default_rng(0))
    step = 1 + len(fillers)
    assert (null != np.roll(null, step, axis=1)).sum(axis=1).tolist() == [4] * 20
    assert len(np.unique(null, axis=0)) > 10


def test_two_classes_that_share_each_half_are_clumped():
    assert is_clumped(np.array([0, 1] * 10 + [2, 3] * 10))


@pytest.mark.parametrize("counts", [[10] * 5, [25, 25], [80, 20, 20, 20, 20], [3] * 20, [90, 10]])
def test_random_orders_are_seldom_called_clumped_or_cyclic(counts):
    rng, labels = np.random.default_rng(0), np.repeat(range(len(counts)), counts)
    orders = [rng.permutation(labels) for _ in range(100)]
    assert sum(is_clumped(order) or repeats_itself(order) for order in orders) <= 2


def test_a_fixed_cycle_is_seen_though_a_trial_was_lost():
    labels = np.delete(np.tile(range(5), 10), 22)
    assert repeats_itself(labels) and not is_clumped(labels)

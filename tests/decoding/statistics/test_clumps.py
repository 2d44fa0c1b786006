import numpy as np

from decoding.statistics.permutations import shuffled_labels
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

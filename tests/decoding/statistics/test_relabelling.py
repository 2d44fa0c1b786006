import numpy as np

from decoding.statistics.folds import group_folds, stretch_folds
from decoding.statistics.relabelling import shifted_in_folds, swapped_groups


def test_a_group_is_tested_once_and_never_trained_on_then():
    groups = np.array(list("abcabcdefdeggh"))
    folds = group_folds(groups, 3, np.random.default_rng(0))
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(groups)))
    assert all(not set(groups[train]) & set(groups[test]) for train, test in folds)


def test_nothing_near_a_stretch_is_trained_on():
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.1, 0.6, 100))
    for train, test in stretch_folds(times_s, np.arange(len(times_s)), 5, 1.2):
        assert np.all(np.diff(test) == 1)
        assert np.abs(times_s[train, None] - times_s[test]).min() >= 1.2


def test_words_swap_whole_within_their_shape_and_repeats_move_together():
    words = ["bat", "stop", "pen", "bat", "flag", "mud"]
    letters = np.array(list("".join(words)))
    groups = [word for word in words for _ in word]
    slots = [slot for word in words for slot in range(len(word))]
    orders = swapped_groups(groups, list(map(len, groups)), 200, np.random.default_rng(0), slots)
    ends = np.cumsum([len(word) for word in words])[:-1]
    spelled = [tuple(map("".join, np.split(row, ends))) for row in letters[orders]]
    assert spelled[0] == tuple(words)
    assert len(set(spelled)) == 3 * 2 * 2
    for row in spelled:
        assert row[0] == row[3]
        assert {row[0], row[2], row[5]} == {"bat", "pen", "mud"}
        assert {row[1], row[4]} == {"stop", "flag"}


def test_shifts_keep_neighbours_and_do_not_realign_with_regular_sentences():
    labels = np.tile([1, 1, 1, 1, 1, 1, 0, 0], 20)
    folds = stretch_folds(np.arange(160.0), np.arange(160), 5, 1)
    orders = shifted_in_folds(folds, 199, np.random.default_rng(0))
    for _, test in folds:
        assert np.all(np.sort(orders[:, test]) == test)
        assert np.all(np.diff(orders[:, test]) % len(test) == 1)
    assert np.all(labels[orders] == labels, axis=1).tolist() == [True] + [False] * 199

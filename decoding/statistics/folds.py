"""Cross-validation folds that keep dependent samples together.

None of them looks at the labels. Folds balanced for the true labels would be unbalanced for the
shuffled ones, which would pull the null down and flatter the score.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Fold(NamedTuple):
    train: NDArray[np.intp]
    test: NDArray[np.intp]


def group_folds(groups: ArrayLike, folds: int, rng: np.random.Generator) -> list[Fold]:
    """Deals whole groups at random into `folds` folds, or one each if there are fewer groups."""
    names, group_of = np.unique(np.asarray(groups), return_inverse=True)
    fold_of = (rng.permutation(len(names)) % folds)[group_of]
    return [
        Fold(np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold))
        for fold in range(min(folds, len(names)))
    ]


def stretch_folds(
    events_s: NDArray[np.float64], groups: NDArray[np.intp], count: int, guard_s: float
) -> list[Fold]:
    """Whole groups in the order in which they begin, cut into up to `count` folds.

    No event within `guard_s` of a test event is trained on.
    """
    in_time = groups[np.argsort(events_s, kind="stable")]
    ordered = in_time[np.sort(np.unique(in_time, return_index=True)[1])]
    folds = []
    for chosen in np.array_split(ordered, min(count, len(ordered))):
        is_test = np.isin(groups, chosen)
        test_s = np.sort(events_s[is_test])
        is_near = np.searchsorted(test_s, events_s - guard_s, "right") < np.searchsorted(
            test_s, events_s + guard_s, "left"
        )
        folds.append(Fold(np.flatnonzero(~is_test & ~is_near), np.flatnonzero(is_test)))
    return folds


def thinned(fold: Fold, groups: NDArray[np.intp], share: float, rng: np.random.Generator) -> Fold:
    """The fold with a share of its training groups, which follow each other as in a shorter run."""
    train, test = fold
    available = np.unique(groups[train])
    chosen = np.roll(available, rng.integers(len(available)))[: round(share * len(available)) or 1]
    return Fold(train[np.isin(groups[train], chosen)], test)


def standardised(
    values: NDArray[np.floating], fold: Fold
) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
    """The training and test samples, as z-scores of the training samples."""
    train = values[fold.train]
    mean = train.mean(axis=0)
    train -= mean
    deviation = np.sqrt(np.mean(train**2, axis=0))
    deviation[deviation == 0] = 1
    return train / deviation, (values[fold.test] - mean) / deviation

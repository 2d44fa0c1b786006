"""Cross-validation folds that keep dependent samples together.

None of them looks at the labels. Folds balanced for the true labels would be unbalanced for the
shuffled ones, which would pull the null down and flatter the score.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoding.general_folds import stretch_folds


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


def guarded_folds(times_s: NDArray[np.float64], folds: int, apart_s: float) -> list[Fold]:
    """Cuts events into stretches of time. None within `apart_s` of one is trained on."""
    return [Fold(*two) for two in stretch_folds(times_s, np.arange(len(times_s)), folds, apart_s)]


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

"""Folds that are stretches of time. They never depend on the labels, so a null can share them."""

import numpy as np
from numpy.typing import NDArray

Fold = tuple[NDArray[np.intp], NDArray[np.intp]]
"""The training events and the test events."""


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
        folds.append((np.flatnonzero(~is_test & ~is_near), np.flatnonzero(is_test)))
    return folds


def thinned(fold: Fold, groups: NDArray[np.intp], share: float, rng: np.random.Generator) -> Fold:
    """The fold with a share of its training groups, which follow each other as in a shorter run."""
    train, test = fold
    available = np.unique(groups[train])
    chosen = np.roll(available, rng.integers(len(available)))[: round(share * len(available)) or 1]
    return train[np.isin(groups[train], chosen)], test

"""Which classes have enough trials to be decoded, and the folds that they are tested in."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoding.results import Note, TooFewTrials
from decoding.statistics.permutations import (
    CLUMPED_WARNING,
    Labels,
    design_strata,
    is_clumped,
    shuffled_labels,
)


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
    """Up to `count` folds that are stretches of time, as pairs of training and test indexes.

    Events with the same number in `groups` stay in one fold. No event within `guard_s` of a test
    event is trained on. scikit-learn takes the list as its `cv`.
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


class Design:
    """Which trials can be decoded, and how their labels may be shuffled for a null.

    `labels` and `runs` have one entry for each trial, in the order shown. Of the `expected`
    classes, which are otherwise all that occur, those with at least `fewest` trials are kept.
    Raises `TooFewTrials` unless two remain.
    """

    classes: tuple[str, ...]
    used: NDArray[np.bool_]
    """Which of the trials belong to one of `classes`."""
    labels: Labels
    """For each trial that is used, its index into `classes`."""
    strata: NDArray[np.intp]
    """For each trial that is used, the round or run within which the order was random."""
    notes: tuple[Note, ...]
    """Yield these. They say what was left out, and warn of an order that was not random."""

    def __init__(
        self,
        labels: Sequence[str],
        runs: ArrayLike,
        expected: Sequence[str] | None = None,
        fewest: int = 4,
    ) -> None:
        self.classes, notes = decodable_classes(labels, expected or sorted(set(labels)), fewest)
        self.used = np.isin(labels, self.classes)
        self.labels = np.array([self.classes.index(n) for n in labels if n in self.classes])
        self.strata = design_strata(self.labels, np.asarray(runs)[self.used])
        if is_clumped(self.labels):
            notes.append(Note(CLUMPED_WARNING))
        self.notes = tuple(notes)

    def labellings(self, shuffles: int, rng: np.random.Generator) -> Labels:
        """The true labels in the first row, and a shuffle within the strata in each other row."""
        return np.vstack([self.labels, shuffled_labels(self.labels, self.strata, shuffles, rng)])


def decodable_classes(
    labels: Iterable[str], expected: Sequence[str], fewest: int
) -> tuple[tuple[str, ...], list[Note]]:
    """The expected classes with at least `fewest` trials, and notes on the trials of all others.

    Raises `TooFewTrials` unless two classes remain.
    """
    counts = Counter(labels)

    def tally(names: Iterable[str]) -> str:
        return ", ".join(f"{name}: {counts[name]}" for name in names)

    classes = tuple(name for name in expected if counts[name] >= fewest)
    unknown = [name for name in counts if name not in expected]
    strays = (
        f"Trials whose label is none of {', '.join(expected)} were left out ({tally(unknown)})."
    )
    if len(classes) < 2:
        raise TooFewTrials(
            f"Too few trials to decode. It takes two classes with at least {fewest} usable trials "
            f"each, and the counts are {tally(expected) or 'all 0'}."
            + (f" {strays}" if unknown else "")
        )
    notes = [Note(strays)] if unknown else []
    if scarce := [name for name in expected if name not in classes]:
        notes.append(
            Note(
                f"Only {len(classes)} of the {len(expected)} classes were decoded "
                f"({', '.join(classes)}), so chance is higher. The others have "
                f"fewer than {fewest} usable trials ({tally(scarce)})."
            )
        )
    return classes, notes

"""Permutation nulls that shuffle the labels the way the experiment did.

Labels here are class numbers from 0, in the order in which the trials were given.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Labels = NDArray[np.intp]

CLUMPED_WARNING = (
    "The trials were not in random order: those of one class came together. A slow drift can then "
    "pass for decoding, so do not trust the score or its p-value."
)

# Rounds that lost a few trials are still this full. A free order of five classes gives 0.5.
_FULLNESS_OF_ROUNDS = 0.85


def permutation_null(
    score: Callable[[Labels], float],
    labels: Labels,
    strata: ArrayLike,
    permutations: int,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """The scores of labels shuffled within each stratum, such as a run.

    `score` must be the function that gave the real score, and must itself make every choice that
    looks at the labels. Its biases, such as leave-one-out's pull below chance, are then in the
    null too.
    """
    shuffles = shuffled_labels(labels, strata, permutations, rng)
    return np.array([score(shuffled) for shuffled in shuffles], dtype=np.float64)


def shuffled_labels(
    labels: Labels, strata: ArrayLike, count: int, rng: np.random.Generator
) -> Labels:
    """Shuffles by trials. A label never leaves its stratum.

    If the classes came in clumps, whole clumps move, so that a drift helps the null as it does the
    score.
    """
    stratum = np.unique(np.asarray(strata), return_inverse=True)[1]
    places = np.argsort(stratum, kind="stable")
    shuffles = np.empty((count, len(labels)), dtype=np.intp)
    unit = np.arange(len(labels))
    if is_clumped(labels):
        begins = np.r_[True, (np.diff(labels[places]) != 0) | (np.diff(stratum[places]) != 0)]
        unit[places] = np.cumsum(begins) - 1
    for shuffled in shuffles:
        shuffled[places] = labels[np.lexsort((rng.random(len(labels))[unit], stratum))]
    return shuffles


def shifted_labels(labels: Labels, count: int, rng: np.random.Generator) -> Labels:
    """Circular shifts by events, which keep whatever ties a label to its neighbours."""
    events = len(labels)
    # Where there are too few shifts they must repeat, and then so must the true order, or the
    # p-value could be smaller than so few events allow.
    shifts = 1 + rng.permutation(events - 1)[:count]
    if len(shifts) < count:
        shifts = rng.integers(events, size=count)
    return labels[(np.arange(events) - shifts[:, None]) % events]


def design_strata(labels: Labels, runs: ArrayLike) -> NDArray[np.intp]:
    """Numbers the groups of trials within which the order was random.

    These are the rounds, if each class came once in every round, and otherwise the runs. Rounds
    spread each class evenly over a slow drift. A free shuffle would not, and so would give the null
    of another experiment.
    """
    run_of = np.unique(np.asarray(runs), return_inverse=True)[1]
    rounds = np.empty(len(labels), dtype=np.intp)
    count = 0
    for run in np.unique(run_of):
        seen: set[int] = set()
        for trial in np.flatnonzero(run_of == run):
            if labels[trial] in seen:
                count, seen = count + 1, set()
            seen.add(labels[trial])
            rounds[trial] = count
        count += 1
    in_rounds = len(labels) >= _FULLNESS_OF_ROUNDS * count * len(np.unique(labels))
    return rounds if in_rounds else run_of


def is_clumped(labels: Labels) -> bool:
    """Whether trials follow their own class far more often than in a random order.

    No shuffle of single trials can then tell the classes from a slow drift.
    """
    counts = np.bincount(labels)
    expected = np.sum(counts * (counts - 1)) / len(labels)
    return bool(np.sum(labels[1:] == labels[:-1]) > expected + 3 * np.sqrt(expected))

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

# In standard errors, for neighbours and for the best of several wider neighbourhoods.
_CLUMPED_NEIGHBOURS, _CLUMPED_WIDELY = 3.0, 4.0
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

    If the classes came in clumps, the null keeps them, so that a drift helps it as it does the
    score. Unbroken clumps move whole. Where other trials break them up, the whole order is rotated.
    """
    stratum = np.unique(np.asarray(strata), return_inverse=True)[1]
    places = np.argsort(stratum, kind="stable")
    shuffles = np.empty((count, len(labels)), dtype=np.intp)
    unit = np.arange(len(labels))
    if _follow_their_class(labels):
        begins = np.r_[True, (np.diff(labels[places]) != 0) | (np.diff(stratum[places]) != 0)]
        unit[places] = np.cumsum(begins) - 1
    elif is_clumped(labels):
        for own in np.split(places, np.flatnonzero(np.diff(stratum[places])) + 1):
            turned = np.arange(len(own)) + rng.integers(len(own), size=(count, 1))
            shuffles[:, own] = np.take(labels[own], turned, mode="wrap")
        return shuffles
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
    """Whether the trials of a class lie together far more than in a random order.

    No shuffle of single trials can then tell the classes from a slow drift. Rests or other fillers
    between them do not hide it, so each class is also left out in turn if it is a frequent one.
    """
    counts = np.bincount(labels)
    fillers = np.flatnonzero(counts > 1.5 * len(labels) / np.count_nonzero(counts))
    orders = [labels, *(labels[labels != filler] for filler in fillers)]
    if len(fillers) > 1:
        orders.append(labels[~np.isin(labels, fillers)])
    return _follow_their_class(labels) or any(
        _closeness(order, reach) > _CLUMPED_WIDELY
        for order in orders
        for reach in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
        if 3 * reach <= len(order)
    )


def repeats_itself(labels: Labels) -> bool:
    """Whether the order runs through a fixed cycle, so that the trials before tell the next."""
    counts = np.bincount(labels)
    by_chance = np.sum((counts / len(labels)) ** 2)
    return any(
        np.mean(labels[period:] == labels[:-period]) > 1 - (1 - by_chance) / 3
        for period in range(2, len(labels) // 3 + 1)
    )


def _follow_their_class(labels: Labels) -> bool:
    counts = np.bincount(labels)
    expected = np.sum(counts * (counts - 1)) / len(labels)
    return bool(np.sum(labels[1:] == labels[:-1]) > expected + _CLUMPED_NEIGHBOURS * expected**0.5)


def _closeness(labels: Labels, reach: int) -> float:
    """The excess of pairs of one class within `reach` trials of each other, in standard errors."""
    trials = len(labels)
    shares = np.bincount(labels) / trials
    alike = float(np.sum(shares * (shares * trials - 1)) / (trials - 1))
    # Each trial's own chance of a match is taken out, or a frequent class would add variance.
    excess = sum(
        np.sum((labels[lag:] == labels[:-lag]) - shares[labels[lag:]] - shares[labels[:-lag]])
        for lag in range(1, reach + 1)
    )
    pairs = reach * trials - reach * (reach + 1) / 2
    squares = np.sum(shares**2)
    variance = pairs * (squares - 2 * np.sum(shares**3) + squares**2)
    # The 1 keeps a pair or two among many rare classes from counting as a clump.
    return float((excess - pairs * (alike - 2 * squares)) / (np.sqrt(max(variance, 0)) + 1))

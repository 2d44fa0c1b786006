"""Pei et al.'s (2011) discriminative maps, and how far two of them overlap."""

import numpy as np
from numpy.typing import NDArray

_SHUFFLES_AT_ONCE = 20_000


def accuracy_z_scores(
    accuracies: NDArray[np.float64],
    trials: int,
    classes: int,
    labellings: int,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """Against labels drawn at random and compared with the true ones, with no refitting."""
    chance = rng.binomial(trials, 1 / classes, labellings) / trials
    return np.asarray((accuracies - chance.mean()) / chance.std())


def map_overlap(
    one: NDArray[np.float64],
    other: NDArray[np.float64],
    least_z: float,
    shuffles: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """The dot product of the z-scores above `least_z`, and its p among shuffled electrodes.

    The paper's threshold is 1.64 for a participant, and 2 for the joined maps of a group.
    """
    one, other = (np.where(scores > least_z, scores, 0.0) for scores in (one, other))
    overlap = float(one @ other)
    if overlap == 0:
        return 0.0, 1.0
    hits = 0
    for done in range(0, shuffles, _SHUFFLES_AT_ONCE):
        copies = np.tile(other, (min(_SHUFFLES_AT_ONCE, shuffles - done), 1))
        hits += int(np.sum(rng.permuted(copies, axis=1, out=copies) @ one >= overlap - 1e-9))
    return overlap, (hits + 1) / (shuffles + 1)

"""Finds where the classes differ, and follows that difference through each trial.

These tests use all trials at once, and so see weaker effects than a classifier's accuracy does.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoding.controls.frames import Trials, Values
from decoding.statistics.permutations import Labels, design_strata, shuffled_labels

PERMUTATIONS = 199
_FOLDS = 10
_FEWEST_TRIALS = 3
# A feature counts by how far it lies above this many standard errors, so that a few tuned
# electrodes are not drowned by a hundred others.
_THRESHOLD_IN_ERRORS = 2.0
_BATCH_VALUES = 1 << 21


class Information(NamedTuple):
    p_value: float
    """Corrected for the number of windows."""
    best: Values
    """Trials by features, in the window where the classes differ most."""


def common_enough(names: NDArray[np.str_]) -> NDArray[np.bool_]:
    """Which trials belong to a class that can be tested. None do, unless two such classes exist."""
    _, classes, counts = np.unique(names, return_inverse=True, return_counts=True)
    enough = counts >= _FEWEST_TRIALS
    return np.asarray(enough[classes] & (enough.sum() >= 2))


def labellings_of(trials: Trials, rng: np.random.Generator) -> Labels:
    """The true classes, and then their shuffles."""
    classes = trials.classes
    strata = design_strata(classes, trials.runs)
    return np.vstack([classes, shuffled_labels(classes, strata, PERMUTATIONS, rng)])


def p_values(statistics: NDArray[np.floating]) -> NDArray[np.float64]:
    """For labellings by windows, each window's p against the null's maximum over all windows."""
    highest = statistics.max(axis=1, keepdims=True)
    return np.asarray(np.mean(highest >= statistics[0] - 1e-6, axis=0))


def information(windows: list[Values], labellings: Labels) -> Information:
    """Whether the classes differ in any of the windows, each of which is trials by features."""
    values = _standardised(np.stack(windows, axis=1))
    flat, classes = values.reshape(len(values), -1), labellings.max() + 1
    sizes = np.sqrt(np.bincount(labellings[0]), dtype=np.float32)[:, None]
    step = max(1, _BATCH_VALUES // (classes * flat.shape[1]))
    totals = []
    for first in range(0, len(labellings), step):
        member = (labellings[first : first + step, None] == np.arange(classes)[:, None]) / sizes
        sums = (member.reshape(-1, len(flat)) @ flat).reshape(len(member), classes, -1)
        excess = _excess(np.einsum("pkf,pkf->pf", sums, sums), classes - 1)
        totals.append(excess.reshape(len(member), len(windows), -1).sum(axis=2))
    statistics = np.concatenate(totals)
    return Information(float(p_values(statistics).min()), windows[statistics[0].argmax()])


def evidence(window: Values, classes: Labels, values: Values) -> Values:
    """Trials by frames: how much each frame shows the pattern of its trial's own class.

    The patterns are those of `window`, learnt from other trials, so with no effect the mean is 0.
    With a single class, the pattern is the response itself.
    """
    count = classes.max() + 1
    member = (classes == np.arange(count)[:, None]).astype(np.float32)
    fold_of = np.argsort(np.argsort(classes, kind="stable")) % _FOLDS
    shown = np.zeros(values.shape[:2], np.float32)
    for fold in np.unique(fold_of):
        train, test = fold_of != fold, fold_of == fold
        known = window[train] - (window[train].mean(axis=0) if count > 1 else 0)
        variance = np.maximum(np.mean(known**2, axis=0), 1e-12)
        sums, sizes = member[:, train] @ known, member[:, train].sum(axis=1, keepdims=True)
        between = np.sum(sums**2 / sizes, axis=0) / variance
        weights = _excess(between, max(count - 1, 1)) / np.maximum(between, 1e-12)
        patterns = sums / sizes * weights / np.sqrt(variance)
        shown[test] = np.einsum("ntf,nf->nt", values[test], patterns[classes[test]])
    return shown


def t_value(values: NDArray[np.floating]) -> float:
    """How many standard errors the mean of one value for each trial lies above 0."""
    error = float(np.std(values, ddof=1)) / np.sqrt(len(values))
    return float(np.mean(values) / error) if error > 0 else 0.0


def _standardised(values: Values) -> Values:
    deviation = values.std(axis=0)
    return np.asarray(
        (values - values.mean(axis=0)) / np.where(deviation > 1e-6, deviation, np.inf)
    )


def _excess(between: Values, freedom: int) -> Values:
    return np.maximum(
        between - np.float32(freedom + _THRESHOLD_IN_ERRORS * (2 * freedom) ** 0.5), 0
    )

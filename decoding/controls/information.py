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
_TINY = 1e-5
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


def information(
    windows: list[Values], labellings: Labels, beyond: NDArray[np.float64] | None = None
) -> Information:
    """Whether the classes differ in any of the windows, each of which is trials by features.

    `beyond` has a value for each trial, and only what that does not explain then counts.
    """
    known = np.ones((len(windows[0]), 1))
    if beyond is not None and np.ptp(beyond) > _TINY:
        known = np.column_stack([known, beyond])
    known = np.linalg.qr(known)[0].astype(np.float32)
    windows = [np.asarray(window - known @ (known.T @ window)) for window in windows]
    flat = np.hstack(windows)
    deviation = flat.std(axis=0)
    flat /= np.where(deviation > _TINY, deviation, np.inf)

    freedom = int(labellings.max())
    step = max(1, _BATCH_VALUES // (freedom * flat.shape[1]))
    totals = []
    for first in range(0, len(labellings), step):
        member = np.eye(freedom + 1, freedom, dtype=np.float32)[labellings[first : first + step]]
        axes = np.linalg.qr(member - known @ (known.T @ member))[0].transpose(0, 2, 1)
        sums = (axes.reshape(-1, len(flat)) @ flat).reshape(len(member), freedom, -1)
        excess = _excess(np.einsum("pkf,pkf->pf", sums, sums), freedom)
        totals.append(excess.reshape(len(member), len(windows), -1).sum(axis=2))
    statistics = np.concatenate(totals)
    highest = statistics.max(axis=1)
    p_value = float(np.mean(highest >= highest[0] * (1 - 1e-4)))
    return Information(p_value, windows[statistics[0].argmax()])


def shared_response(windows: list[Values]) -> float:
    """The p that the trials share a response in any of the windows, against flips of sign."""
    flat = np.hstack(windows)
    signs = np.random.default_rng(0).choice(
        np.array([-1, 1], np.float32), (1 + PERMUTATIONS, len(flat))
    )
    signs[0] = 1
    squares = (signs @ flat) ** 2 / np.maximum(np.sum(flat**2, axis=0), _TINY)
    highest = _excess(squares, 1).reshape(len(signs), len(windows), -1).sum(axis=2).max(axis=1)
    return float(np.mean(highest >= highest[0] * (1 - 1e-4)))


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


def _excess(between: Values, freedom: int) -> Values:
    threshold = np.float32(freedom + _THRESHOLD_IN_ERRORS * (2 * freedom) ** 0.5)
    return np.asarray(np.maximum(between - threshold, 0))

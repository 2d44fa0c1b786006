"""What is reported about a set of predictions."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import rankdata

from decoding.results import Score
from decoding.statistics.permutations import Labels

Metric = Literal["accuracy", "balanced accuracy", "auc"]

_Z_95 = 1.959964


def event_credits(
    labels: Labels, evidence: NDArray[np.float32], metric: Metric
) -> NDArray[np.float64]:
    """For events by classes, a value for each event. Their mean is the score."""
    counts = np.bincount(labels)
    weights = len(labels) / (np.count_nonzero(counts) * counts[labels])
    if metric != "auc":
        hits = (evidence.argmax(axis=1) == labels).astype(np.float64)
        return hits if metric == "accuracy" else np.asarray(hits * weights)
    if len(counts) != 2:
        raise ValueError("the area under the ROC curve needs two classes")
    # DeLong's placements: the share of the other class that each event is rightly ordered against.
    lean = evidence[:, 1] - evidence[:, 0]
    below = rankdata(lean)
    for label in (0, 1):
        below[labels == label] -= rankdata(lean[labels == label])
    placed = np.where(labels == 1, below / counts[0], 1 - below / counts[1])
    area = placed[labels == 1].mean()
    return np.asarray(area + 2 * weights * (placed - area))


def accuracy_interval(
    accuracy: float, trials: int, null: NDArray[np.float64]
) -> tuple[float, float]:
    """Wilson's 95% interval, widened for cross-validation.

    Folds share their training trials, so a score varies more than a count of independent hits. The
    null shows by how much, and the number of trials is cut by that factor.
    """
    chance, variance = float(np.mean(null)), float(np.var(null))
    effective = min(trials, chance * (1 - chance) / variance) if variance > 0 else trials
    pull = _Z_95**2 / effective
    centre = (accuracy + pull / 2) / (1 + pull)
    half = float(np.sqrt(pull * accuracy * (1 - accuracy) + pull**2 / 4)) / (1 + pull)
    return max(0.0, min(accuracy, centre - half)), min(1.0, max(accuracy, centre + half))


def make_score(
    analysis: str,
    title: str,
    scores: ArrayLike,
    trials: int,
    *,
    metric: str = "accuracy",
    published: float | None = None,
) -> Score:
    """A `Score` with its interval, from shares between 0 and 1.

    The first of `scores` comes from the true labels, and the others are its null.
    """
    values = np.asarray(scores, dtype=np.float64)
    value, null = float(values[0]), values[1:]
    interval = accuracy_interval(value, trials, null)
    return Score(analysis, title, metric, value, null, interval, trials, published=published)


def class_separation(traces: NDArray[np.float32], labels: Labels) -> NDArray[np.float64]:
    """For each electrode, the variance between classes over that within them, pooled over time.

    `traces` is trials by electrodes by times. This F ratio is near 1 with no effect. It uses all
    trials, so it may draw a map, and must never select electrodes for a classifier.
    """
    classes = np.unique(labels)
    mean = traces.mean(axis=0, dtype=np.float64)
    between, within = np.zeros((2, traces.shape[1]))
    for label in classes:
        own = traces[labels == label].astype(np.float64)
        between += len(own) * ((own.mean(axis=0) - mean) ** 2).sum(axis=1)
        within += len(own) * own.var(axis=0).sum(axis=1)
    ratio = np.divide(between, within, out=np.zeros_like(between), where=within > 0)
    return np.asarray(ratio * (len(labels) - len(classes)) / (len(classes) - 1))


def auc(scores: NDArray[np.floating[Any]], labels: Labels) -> NDArray[np.float64]:
    """Along the last axis, with class 1 positive. NaN where a class is missing."""
    positives = labels.sum(axis=-1)
    pairs = positives * (labels.shape[-1] - positives)
    wins = np.sum(rankdata(scores, axis=-1) * labels, axis=-1) - positives * (positives + 1) / 2
    return np.asarray(wins / np.where(pairs > 0, pairs, np.nan))


def mean_over_folds(
    aucs: Sequence[NDArray[np.floating[Any]]], weights: Sequence[int] | None = None
) -> NDArray[np.float64]:
    """The mean over the folds that tested both classes, and 0.5 if none did."""
    shares = np.ones(len(aucs)) if weights is None else np.asarray(weights)
    tested = np.tensordot(shares, np.isfinite(aucs), 1)
    total = np.tensordot(shares, np.nan_to_num(aucs), 1)
    return np.asarray(np.where(tested > 0, total / np.maximum(tested, 1), 0.5))

"""The area under the ROC curve, for many labellings at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from decoding.statistics.permutations import Labels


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

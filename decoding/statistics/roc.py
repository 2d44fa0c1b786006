"""The area under the ROC curve, and Lotte et al.'s (2015) activation index."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr
from scipy.stats import rankdata

from decoding.statistics.folds import Fold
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


def single_feature_aucs(
    values: NDArray[np.floating[Any]], labels: Labels, folds: Sequence[Fold]
) -> NDArray[np.float64]:
    """The cross-validated AUC of a discriminant on each feature alone, which learns only a sign."""
    aucs = []
    for train, test in folds:
        centred = labels[train] - labels[train].mean()
        signs = np.sign(np.tensordot(centred, values[train], axes=1))
        aucs.append(auc(np.moveaxis(values[test] * signs, 0, -1), labels[test]))
    return mean_over_folds(aucs)


def activation_index(
    aucs: NDArray[np.floating[Any]], labels: Labels, below_p: float
) -> NDArray[np.float64]:
    """-ln p where p is below `below_p`, and 0 elsewhere.

    p is one-sided, from Hanley and McNeil's (1982) standard error, and corrected for the false
    discovery rate over all of `aucs`. That error assumes independent epochs.
    """
    positives = int(labels.sum())
    negatives = len(labels) - positives
    half_pair = 0.5 / (positives * negatives)
    area = np.clip(aucs.ravel().astype(np.float64), half_pair, 1 - half_pair)
    variance = (
        area * (1 - area)
        + (positives - 1) * (area / (2 - area) - area**2)
        + (negatives - 1) * (2 * area**2 / (1 + area) - area**2)
    ) / (positives * negatives)
    log_p = log_ndtr((0.5 - area) / np.sqrt(variance))

    # Benjamini and Hochberg's correction, in logarithms, since p underflows with many epochs.
    falling = np.argsort(-log_p)
    raised = log_p[falling] + np.log(len(log_p) / np.arange(len(log_p), 0, -1))
    log_p[falling] = np.minimum.accumulate(raised)
    return np.where(log_p < np.log(below_p), -log_p, 0.0).reshape(aucs.shape)

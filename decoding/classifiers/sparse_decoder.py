"""Standardise, select by F, and classify by sparse logistic regression, leaving one trial out."""

import numpy as np
from numpy.typing import NDArray
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from decoding.classifiers.f_threshold import FThreshold, LeaveOneOutFThreshold
from decoding.classifiers.sparse_logistic import (
    ITERATIONS,
    Floats,
    SparseLogisticRegression,
    likeliest,
)
from decoding.classifiers.sparse_logistic_batch import fit_many
from decoding.statistics.permutations import Labels
from decoding.threads import in_threads

_VALUES_IN_A_BATCH = 1_000_000


def sparse_pipeline(least_f: float, most: int) -> Pipeline:
    """The decoder in its plain form."""
    return make_pipeline(StandardScaler(), FThreshold(least_f, most), SparseLogisticRegression())


class LeaveOneOutSparseDecoder:
    """Gives the predictions of `sparse_pipeline` in a leave-one-out loop, for many labellings.

    With `as_published`, features are standardised and selected once on all trials, the tested one
    included, as Ibayashi et al. (2018) did. That scores far above chance on pure noise.
    """

    def __init__(
        self, features: Floats, least_f: float, most: int, *, as_published: bool = False
    ) -> None:
        self._least_f, self._most, self._as_published = least_f, most, as_published
        self._by_feature = np.ascontiguousarray(features.T)
        self._selector = LeaveOneOutFThreshold(features, least_f, most)
        folds = np.arange(len(features))
        self._training = np.array([np.delete(folds, fold) for fold in folds])

    def predict(self, labellings: Labels) -> Labels:
        """Labellings by trials, in and out. Each class from 0 up needs two trials in each."""
        values = labellings.shape[1] ** 2 * (min(self._most, len(self._by_feature)) + 1)
        size = max(1, _VALUES_IN_A_BATCH // values)
        batches = [labellings[start : start + size] for start in range(0, len(labellings), size)]
        return np.concatenate(in_threads(self._predict, batches))

    def survivals(self, labels: Labels) -> Floats:
        """For each feature, the share of the folds in which some class's model kept it."""
        weights, _ = self._fit(labels[None])
        best, _ = self._choose(labels)
        survived = np.any(weights[:, :, 1:] != 0, axis=1)
        kept = best[:, : survived.shape[1]][survived]
        return np.bincount(kept, minlength=len(self._by_feature)) / len(labels)

    def _predict(self, labellings: Labels) -> Labels:
        weights, tested = self._fit(labellings)
        return likeliest(np.vecdot(weights, tested[:, None])).reshape(labellings.shape)

    def _fit(self, labellings: Labels) -> tuple[Floats, Floats]:
        """Each fold's weights, and its tested trial as its models see it. Intercepts come first."""
        choices = [self._choose(labels) for labels in labellings]
        best, passed = (np.concatenate(part) for part in zip(*choices, strict=True))
        width = int(passed.sum(axis=1).max())
        best, passed = best[:, :width], passed[:, :width]

        trials = labellings.shape[1]
        designs = np.ones((len(best), width + 1, trials - 1))
        tested = np.ones((len(best), width + 1))
        for fold, training in enumerate(self._training):
            chosen = self._by_feature[best[fold::trials]]
            seen = chosen if self._as_published else chosen[..., training]
            deviation = np.where(np.ptp(seen, axis=2) > 0, seen.std(axis=2), np.inf)
            chosen -= seen.mean(axis=2, keepdims=True)
            chosen *= (passed[fold::trials] / deviation)[..., None]
            designs[fold::trials, 1:] = chosen[..., training]
            tested[fold::trials, 1:] = chosen[..., fold]
        taught = labellings[:, self._training].reshape(len(best), 1, -1)
        targets = taught == np.arange(labellings.max() + 1)[:, None]
        return fit_many(designs, targets, ITERATIONS), tested

    def _choose(self, labels: Labels) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        if not self._as_published:
            return self._selector.choose(labels)
        selector = FThreshold(self._least_f, self._most).fit(self._by_feature.T, labels)
        best = np.argsort(~selector.support_, kind="stable")[: self._most]
        every_fold = np.tile(best, (len(labels), 1))
        return every_fold, selector.support_[every_fold]

"""Standardise, select by F, and classify by sparse logistic regression, in every fold."""

import numpy as np
from numpy.typing import NDArray

from decoding.classifiers.f_threshold import FThreshold, LeaveOneOutFThreshold
from decoding.classifiers.sparse_logistic import (
    ITERATIONS,
    Floats,
    likeliest,
)
from decoding.classifiers.sparse_logistic_batch import fit_many
from decoding.statistics.permutations import Labels
from decoding.threads import in_threads

# The cost of leave-one-out grows with the square of the trials, and with so many it gains little.
_MOST_LEFT_OUT_SINGLY, _FOLDS_OTHERWISE = 75, 10
_VALUES_IN_A_BATCH = 1_000_000


def fold_count(trials: int) -> int:
    return trials if trials <= _MOST_LEFT_OUT_SINGLY else _FOLDS_OTHERWISE


class SparseDecoder:
    """What `StandardScaler`, `FThreshold` and `SparseLogisticRegression` predict, in bulk.

    The folds are `fold_count` stretches of consecutive trials. With `as_published`, features are
    standardised and selected once on all trials, the tested ones included, as Ibayashi et al.
    (2018) did. That scores far above chance on pure noise.
    """

    def __init__(
        self, features: Floats, least_f: float, most: int, *, as_published: bool = False
    ) -> None:
        self._least_f, self._most, self._as_published = least_f, most, as_published
        self._features, self._by_feature = features, np.ascontiguousarray(features.T)
        trials, folds = len(features), fold_count(len(features))
        self._fold_of = np.arange(trials) * folds // trials
        self._training = self._fold_of != np.arange(folds)[:, None]
        self._singly = LeaveOneOutFThreshold(features, least_f, most) if folds == trials else None

    def predict(self, labellings: Labels) -> Labels:
        """Labellings by trials, in and out. Each class from 0 up needs two trials in each."""
        values = self._training.size * (min(self._most, len(self._by_feature)) + 1)
        size = max(1, _VALUES_IN_A_BATCH // values)
        batches = [labellings[start : start + size] for start in range(0, len(labellings), size)]
        return np.concatenate(in_threads(self._predict, batches))

    def survivals(self, labels: Labels) -> Floats:
        """For each feature, the share of the folds in which some class's model kept it."""
        weights = self._fit(labels[None])[0][0]
        best, _ = self._choose(labels)
        survived = np.any(weights[:, :, 1:] != 0, axis=1)
        kept = best[:, : survived.shape[1]][survived]
        return np.bincount(kept, minlength=len(self._by_feature)) / len(best)

    def _predict(self, labellings: Labels) -> Labels:
        weights, tested = self._fit(labellings)
        return likeliest(np.vecdot(weights[:, self._fold_of], tested[:, :, None]))

    def _fit(self, labellings: Labels) -> tuple[Floats, Floats]:
        """For each labelling: each fold's weights, and each trial as its fold's models see it."""
        best, passed = (np.array(p) for p in zip(*map(self._choose, labellings), strict=True))
        width = int(passed.sum(axis=2).max())
        folds, trials = self._training.shape
        seen = (self._training | self._as_published)[:, None]
        shares = seen / seen.sum(axis=2, keepdims=True)

        # Labellings by folds by features by trials. The intercept comes first.
        designs = np.ones((len(labellings), folds, width + 1, trials))
        chosen = self._by_feature[best[..., :width]]
        mean = np.vecdot(chosen, shares)
        chosen -= mean[..., None]
        deviation = np.sqrt(np.vecdot(chosen**2, shares))
        deviation[deviation <= 1e-12 * np.abs(mean)] = np.inf
        np.multiply(chosen, (passed[..., :width] / deviation)[..., None], out=designs[:, :, 1:])
        tested = designs[:, self._fold_of, :, np.arange(trials)].swapaxes(0, 1)
        # A trial that is all zeros, its intercept too, teaches a model nothing.
        designs *= self._training[:, None]
        targets = labellings[:, None] == np.arange(labellings.max() + 1)[:, None]
        weights = fit_many(np.concatenate(designs), targets.repeat(folds, axis=0), ITERATIONS)
        return weights.reshape(len(labellings), folds, -1, width + 1), tested

    def _choose(self, labels: Labels) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """Each fold's best features, and which of them are kept."""
        if self._as_published:
            kept = np.tile(self._support(self._features, labels), (len(self._training), 1))
        elif self._singly:
            return self._singly.choose(labels)
        else:
            kept = np.array([self._support(self._features[t], labels[t]) for t in self._training])
        best = np.argsort(~kept, kind="stable")[:, : self._most]
        return best, np.take_along_axis(kept, best, axis=1)

    def _support(self, features: Floats, labels: Labels) -> NDArray[np.bool_]:
        return FThreshold(self._least_f, self._most).fit(features, labels).support_

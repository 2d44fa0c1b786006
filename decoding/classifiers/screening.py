"""Keeps the electrodes whose mean level in any class differs from a baseline class.

The test is Student's, two-sided and uncorrected. When no electrode passes, or there is no baseline,
all are kept: every trial gets a prediction, with true labels and with shuffled ones alike.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from decoding.statistics.permutations import Labels


class ElectrodeScreen(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn selector: of trials by electrodes by times, it keeps those that respond.

    An electrode is kept if its mean level in some class differs from that in the class `baseline`,
    by a t-test at `p`. With `pooled`, all other classes are tested together. If none passes, all
    are kept (Ramsey et al. 2018).
    """

    def __init__(
        self, baseline: str | int | None = None, p: float = 0.05, pooled: bool = False
    ) -> None:
        self.baseline = baseline
        self.p = p
        self.pooled = pooled

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        levels, labels = np.asarray(X).mean(axis=2, dtype=np.float64), np.asarray(y)
        passed = np.zeros(levels.shape[1], dtype=bool)
        is_baseline = labels == self.baseline
        if is_baseline.any():
            for is_own in _contrasts(labels, is_baseline, self.pooled):
                test = stats.ttest_ind(levels[is_own], levels[is_baseline])
                passed |= test.pvalue < self.p
        self.support_ = passed | ~passed.any()
        return self

    def transform(self, X: ArrayLike) -> NDArray[Any]:
        check_is_fitted(self)
        return np.asarray(X)[:, self.support_]


class LeaveOneOutScreen:
    """What `ElectrodeScreen` keeps in every leave-one-out fold, from running sums."""

    def __init__(
        self, traces: NDArray[np.float32], baseline: int | None, p: float, pooled: bool = False
    ) -> None:
        self._pooled = pooled
        levels = traces.mean(axis=2, dtype=np.float64)
        self._levels = levels - levels.mean(axis=0)
        self._baseline = baseline
        self._critical_squared = stats.t.isf(p / 2, np.arange(1, len(levels) + 1)) ** 2

    def kept(self, labels: Labels) -> NDArray[np.bool_]:
        """Left-out trials by electrodes. Each class needs at least three trials."""
        passed = np.zeros(self._levels.shape, dtype=bool)
        if self._baseline is not None:
            is_baseline = labels == self._baseline
            baseline, baseline_folds = _moments(self._levels[is_baseline])
            for is_own in _contrasts(labels, is_baseline, self._pooled):
                own, own_folds = _moments(self._levels[is_own])
                passed[is_own] |= self._differ(own_folds, baseline)
                passed[is_baseline] |= self._differ(own, baseline_folds)
                passed[~(is_own | is_baseline)] |= self._differ(own, baseline)
        return np.asarray(passed | ~passed.any(axis=1, keepdims=True))

    def _differ(self, one: "_Moments", other: "_Moments") -> NDArray[np.bool_]:
        (count, mean, scatter), (other_count, other_mean, other_scatter) = one, other
        freedom = count + other_count - 2
        scale = self._critical_squared[freedom - 1] * (1 / count + 1 / other_count) / freedom
        return np.asarray((mean - other_mean) ** 2 > scale * (scatter + other_scatter))


def _contrasts(
    labels: NDArray[Any], is_baseline: NDArray[np.bool_], pooled: bool
) -> list[NDArray[np.bool_]]:
    return [~is_baseline] if pooled else [labels == c for c in np.unique(labels[~is_baseline])]


_Moments = tuple[int, NDArray[np.float64], NDArray[np.float64]]


def _moments(levels: NDArray[np.float64]) -> tuple[_Moments, _Moments]:
    """Count, mean and sum of squared deviations: of all the trials, and without each in turn."""
    count, mean = len(levels), levels.mean(axis=0)
    deviations = levels - mean
    squares = deviations**2
    scatter = squares.sum(axis=0)
    without = count - 1, mean - deviations / (count - 1), scatter - squares * count / (count - 1)
    return (count, mean, scatter), without

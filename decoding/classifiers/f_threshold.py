"""Keeps the features whose one-way ANOVA F passes a threshold, up to a number of them.

If none passes, the best is kept, so that every fold has a classifier. Spike counts often tie
exactly, and the earlier feature then wins.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from decoding.statistics.permutations import Labels

# Features are ranked by the share of their variance that lies between classes, which rises with F
# and is never infinite. Counting it in steps keeps the arithmetic from breaking true ties.
_STEPS = 1e9
_CONSTANT_BELOW = 1e-10


class FThreshold(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn selector: it keeps at most `most` features whose F ratio is above `least_f`.

    If none passes, it keeps the best one (Ibayashi et al. 2018).
    """

    def __init__(self, least_f: float = 2.5, most: int = 100) -> None:
        self.least_f = least_f
        self.most = most

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, names = validate_data(self, X, y, dtype=np.float64)
        classes, labels = np.unique(names, return_inverse=True)
        centred = features - features.mean(axis=0)
        sums, counts = _class_sums(centred, labels)
        total = np.sum(centred**2, axis=0)
        varies = np.ptp(features, axis=0) > 0
        share = (1 / counts) @ sums**2 / np.where(varies, total, np.inf)
        best, passed = _best(share[None], len(labels), len(classes), self.least_f, self.most)
        self.support_ = np.isin(np.arange(features.shape[1]), best[passed])
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_


class LeaveOneOutFThreshold:
    """What `FThreshold` keeps without each trial in turn, from sums that the folds share."""

    def __init__(self, features: NDArray[np.float64], least_f: float, most: int) -> None:
        self._least_f, self._most = least_f, most
        self._centred = features - features.mean(axis=0)
        squares = self._centred**2
        whole = squares.sum(axis=0)
        self._recentring = squares / (len(features) - 1)
        totals = whole - squares - self._recentring
        self._over_totals = 1 / np.where(totals > _CONSTANT_BELOW * whole, totals, np.inf)

    def choose(self, labels: Labels) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """Each fold's best features, and which of them are kept. Each class needs two trials."""
        sums, counts = _class_sums(self._centred, labels)
        parts = sums**2 / counts[:, None]
        share = (sums[labels] - self._centred) ** 2
        share /= counts[labels, None] - 1
        share += (parts.sum(axis=0) - parts)[labels]
        share -= self._recentring
        share *= self._over_totals
        return _best(share, len(labels) - 1, len(counts), self._least_f, self._most)


def _class_sums(
    centred: NDArray[np.float64], labels: Labels
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    members = np.eye(labels.max() + 1)[labels].T
    return members @ centred, members.sum(axis=1)


def _best(
    shares: NDArray[np.float64], trials: int, classes: int, least_f: float, most: int
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    count = shares.shape[1]
    ranks = np.arange(count) - np.rint(shares * _STEPS) * count
    ranks.partition(min(most, count) - 1, axis=1)
    negated_steps, best = np.divmod(np.sort(ranks[:, :most], axis=1).astype(np.int64), count)
    between = least_f * (classes - 1)
    passed = -negated_steps > np.rint(_STEPS * between / max(between + trials - classes, 1e-12))
    passed[:, 0] = True
    return best.astype(np.intp), passed

"""The spatiotemporal matched filter of Ramsey et al. (2018).

A class's template is the mean of its trials, with the electrodes' traces joined end to end. A trial
goes to the template with which it correlates best. A constant correlates with nothing, and ties go
to the first class.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from decoding.permutations import Labels


class MatchedFilter(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """The classifier, on trials by electrodes by times. Put an `ElectrodeScreen` before it."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        joined, labels = _joined(X), np.asarray(y)
        self.classes_ = np.unique(labels)
        self.templates_ = np.stack([joined[labels == name].mean(axis=0) for name in self.classes_])
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        check_is_fitted(self)
        trials, templates = (
            rows - rows.mean(axis=1, keepdims=True) for rows in (_joined(X), self.templates_)
        )
        best = _best_match(trials @ templates.T, (templates**2).sum(axis=1))
        return np.asarray(self.classes_[best])


class LeaveOneOutMatchedFilter:
    """What `MatchedFilter` predicts in every leave-one-out fold, with no refitting.

    A correlation is made of sums over electrodes, so each fold adds up those it kept. It ignores
    scale, so a class's sum serves for its mean, and leaving a trial out is a subtraction.
    """

    def __init__(self, traces: NDArray[np.float32]) -> None:
        # Differences between electrodes make all correlations near 1, too near for float32.
        self._traces = np.ascontiguousarray(traces.transpose(1, 0, 2), dtype=np.float64)
        self._sums = self._traces.sum(axis=2).T
        self._squares = np.einsum("ent,ent->ne", self._traces, self._traces)

    def predict(self, labels: Labels, kept: NDArray[np.bool_]) -> Labels:
        """`kept` is left-out trials by electrodes. Classes 0 to the last each need two trials."""
        member = np.eye(labels.max() + 1)[labels]
        weights = kept.astype(np.float64)
        templates = member.T @ self._traces
        by_electrode = self._traces @ templates.transpose(0, 2, 1)

        products = (weights[:, None, :] @ by_electrode.transpose(1, 0, 2))[:, 0]
        squares = weights @ np.einsum("ect,ect->ec", templates, templates)
        sums = weights @ (self._sums.T @ member)
        trial_sum = np.einsum("ne,ne->n", weights, self._sums)[:, None]
        trial_square = np.einsum("ne,ne->n", weights, self._squares)[:, None]

        squares += member * (trial_square - 2 * products)
        products -= member * trial_square
        sums -= member * trial_sum
        length = weights.sum(axis=1, keepdims=True) * self._traces.shape[2]
        scatter = squares - sums**2 / length
        # What rounding leaves of a constant template is no variance.
        scatter[scatter < 1e-12 * squares] = 0
        return _best_match(products - trial_sum * sums / length, scatter)


def _joined(traces: ArrayLike) -> NDArray[np.float64]:
    values = np.asarray(traces, dtype=np.float64)
    return values.reshape(len(values), -1)


def _best_match(covariance: NDArray[np.float64], template_scatter: NDArray[np.float64]) -> Labels:
    # The trial's own variance is the same for every class, so it cannot change the winner.
    match = covariance / np.sqrt(np.where(template_scatter > 0, template_scatter, np.inf))
    return np.asarray(match.argmax(axis=1))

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

from decoding.statistics.permutations import Labels

_Array = NDArray[np.float64]
_BATCH = 100


class MatchedFilter(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn classifier: the class whose mean trial correlates best (Ramsey et al. 2018).

    It takes trials by electrodes by times. The paper puts an `ElectrodeScreen` before it.
    """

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
        member, products, squares, sums = self._terms(labels)
        weights = kept.astype(np.float64)
        return self._winners(
            member,
            products=(weights[:, None, :] @ products.transpose(1, 0, 2))[:, 0],
            squares=weights @ squares,
            sums=weights @ sums,
            trial_sum=np.einsum("ne,ne->n", weights, self._sums)[:, None],
            trial_square=np.einsum("ne,ne->n", weights, self._squares)[:, None],
            electrodes=weights.sum(axis=1, keepdims=True),
        )

    def contributions(
        self, labels: Labels, subsets: int, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """For each electrode, the mean accuracy of the random subsets that hold it."""
        count = len(self._traces)
        sizes = rng.integers(1, count + 1, (subsets, 1))
        holds = rng.permuted(np.arange(count) < sizes, axis=1)
        return np.asarray(self.accuracies(labels, holds) @ holds / np.maximum(holds.sum(axis=0), 1))

    def accuracies(self, labels: Labels, subsets: NDArray[np.bool_]) -> NDArray[np.float64]:
        """The accuracy with each row's electrodes, and no screening."""
        member, products, squares, sums = self._terms(labels)
        scores = []
        for weights in np.array_split(subsets.astype(np.float64), 1 + len(subsets) // _BATCH):
            predicted = self._winners(
                member,
                products=np.tensordot(weights, products, 1),
                squares=(weights @ squares)[:, None],
                sums=(weights @ sums)[:, None],
                trial_sum=(weights @ self._sums.T)[..., None],
                trial_square=(weights @ self._squares.T)[..., None],
                electrodes=weights.sum(axis=1)[:, None, None],
            )
            scores.append(np.mean(predicted == labels, axis=1))
        return np.concatenate(scores)

    def _terms(self, labels: Labels) -> tuple[_Array, _Array, _Array, _Array]:
        """Who is in which class, and each electrode's sums for the templates of all trials."""
        member = np.eye(labels.max() + 1)[labels]
        templates = member.T @ self._traces
        products = self._traces @ templates.transpose(0, 2, 1)
        squares = np.einsum("ect,ect->ec", templates, templates)
        return member, products, squares, self._sums.T @ member

    def _winners(
        self,
        member: _Array,
        *,
        products: _Array,
        squares: _Array,
        sums: _Array,
        trial_sum: _Array,
        trial_square: _Array,
        electrodes: _Array,
    ) -> Labels:
        """Takes each trial out of its own class's template, and correlates."""
        squares = squares + member * (trial_square - 2 * products)
        products = products - member * trial_square
        sums = sums - member * trial_sum
        length = electrodes * self._traces.shape[2]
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
    # With two values, every correlation is ±1, and rounding must not choose among them.
    best = match.max(axis=-1, keepdims=True)
    return np.asarray((match >= best - 1e-9 * np.abs(best)).argmax(axis=-1))

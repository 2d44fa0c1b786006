"""Maximum relevance, minimum redundancy, in its form for continuous features.

Each step takes the feature with the highest F ratio over its summed absolute correlation with those
already taken. Mutual information, the other form, cannot be estimated from a few dozen trials.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin, f_classif
from sklearn.utils.validation import check_is_fitted, validate_data

from decoding.classifiers.anova import Floats

# Without these floors, a constant feature would be redundant with nothing and always be taken.
_LEAST_CORRELATION = 1e-3
_LEAST_RELEVANCE = 1e-12
# With more features, the table of all their correlations would pass 250 MB.
_MOST_FEATURES_IN_TABLE = 8000
_VALUES_IN_CACHE = 2**16


class MrmrSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn selector: `keep` features of maximum relevance and minimum redundancy.

    Relevance is the F ratio, among the classes `among` if they are given. Redundancy is the summed
    absolute correlation with the features already taken, which `order_` lists.
    """

    def __init__(self, keep: int = 10, among: Sequence[Any] | None = None) -> None:
        self.keep = keep
        self.among = among

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        values, labels = validate_data(self, X, y)
        judged = slice(None) if self.among is None else np.isin(labels, self.among)
        relevance = np.fmax(f_classif(values[judged], labels[judged])[0], _LEAST_RELEVANCE)
        centred = values - values.mean(axis=0)
        unit = centred / np.maximum(np.linalg.norm(centred, axis=0), np.finfo(np.float32).tiny)
        self.order_ = [int(relevance.argmax())]
        redundancy = np.zeros(len(relevance))
        while len(self.order_) < min(self.keep, len(relevance)):
            redundancy += np.maximum(np.abs(unit[:, self.order_[-1]] @ unit), _LEAST_CORRELATION)
            redundancy[self.order_[-1]] = np.inf
            self.order_.append(int(np.argmax(relevance / redundancy)))
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.order_)


def mrmr_orders(train: Floats, relevance: Floats, keep: int) -> NDArray[np.intp]:
    """What `MrmrSelector` takes from z-scored `train`, for each row of F ratios.

    Correlations do not depend on the labels, so all the rows share them.
    """
    features = train.shape[1]
    table = None
    if features <= _MOST_FEATURES_IN_TABLE:
        table = _redundancies(train, np.arange(features))
    orders = np.empty((len(relevance), min(keep, features)), dtype=np.intp)
    rows = len(relevance) if table is None else max(1, _VALUES_IN_CACHE // features)
    for first in range(0, len(relevance), rows):
        order = orders[first : first + rows]
        irrelevance = 1 / np.maximum(relevance[first : first + rows], _LEAST_RELEVANCE)
        redundancy, cost = np.zeros_like(irrelevance), np.empty_like(irrelevance)
        order[:, 0] = taken = irrelevance.argmin(axis=1)
        for step in range(1, order.shape[1]):
            if table is None:
                redundancy += _redundancies(train, taken)
            else:
                redundancy += table.take(taken, axis=0, out=cost, mode="clip")
            order[:, step] = taken = np.multiply(redundancy, irrelevance, out=cost).argmin(axis=1)
    return orders


def _redundancies(train: Floats, features: NDArray[np.intp]) -> Floats:
    """Of each of `features` with every feature. With itself it is infinite."""
    rows: Floats = (train[:, features].T / len(train)) @ train
    np.maximum(np.abs(rows, out=rows), _LEAST_CORRELATION, out=rows)
    rows[np.arange(len(features)), features] = np.inf
    return rows

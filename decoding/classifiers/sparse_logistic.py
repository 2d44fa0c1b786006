"""Sparse logistic regression with automatic relevance determination (Yamashita et al. 2008).

Each weight has a Gaussian prior with a precision of its own. Fitting alternates a Newton step on
the weights with MacKay's update of the precisions, from the Laplace approximation. The precision
of a weight that the data do not need grows without bound, and its feature is pruned.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, log_expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

Floats = NDArray[np.float64]

ITERATIONS = 20
# This prior holds a standardised feature's weight within about 0.1 of zero.
PRUNING_PRECISION = 100.0


class SparseLogisticRegression(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn classifier that prunes its own features (Yamashita et al. 2008).

    It fits one model for each class against the rest. Give it standardised features.
    """

    def __init__(self, iterations: int = ITERATIONS) -> None:
        self.iterations = iterations

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_ = np.unique(labels)
        design = np.column_stack([features, np.ones(len(features))])
        weights = np.array([self._fit_one(design, labels == name) for name in self.classes_])
        self.coef_, self.intercept_ = weights[:, :-1], weights[:, -1]
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.generic]:
        winners = likeliest(self._log_odds(X))
        return np.asarray(self.classes_[winners])

    def predict_proba(self, X: ArrayLike) -> Floats:
        return np.asarray(softmax(log_expit(self._log_odds(X)), axis=1))

    def _log_odds(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        features = validate_data(self, X, dtype=np.float64, reset=False)
        return np.asarray(features @ self.coef_.T + self.intercept_)

    def _fit_one(self, design: Floats, is_class: NDArray[np.bool_]) -> Floats:
        weights, precisions = np.zeros(design.shape[1]), np.ones(design.shape[1])
        for _ in range(self.iterations):
            alive = precisions < PRUNING_PRECISION
            weights[~alive] = 0
            columns, prior = design[:, alive], precisions[alive]
            probability = expit(columns @ weights[alive])
            curvature = (columns.T * (probability * (1 - probability))) @ columns
            covariance = np.linalg.inv(curvature + np.diag(prior))
            gradient = columns.T @ (is_class - probability) - prior * weights[alive]
            weights[alive] += covariance @ gradient
            precisions[alive] = updated_precisions(weights[alive], 1 - prior * np.diag(covariance))
        return weights


def updated_precisions(weights: Floats, determined: Floats) -> Floats:
    """MacKay's update. `determined` is the share of each weight that the data fix, from 0 to 1."""
    # The floors prune a feature that is all zeros, where the ratio would be 0 over 0.
    return np.asarray(np.maximum(determined, 1e-12) / np.maximum(weights**2, 1e-24))


def likeliest(log_odds: Floats) -> NDArray[np.intp]:
    """The winner along the last axis. Rounding keeps the arithmetic from breaking true ties."""
    return np.asarray(np.round(log_odds, 7).argmax(axis=-1))

"""The general decoder: a linear discriminant with whitened electrodes and shrunken class means.

It works on events by rows by time bins. Whitening takes out the noise that electrodes share. The
class means are then pulled towards the grand mean, wholly in rows that differ no more than chance
allows, so a few tuned electrodes are not drowned by a hundred others. Nothing is tuned on the data.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import convolve1d
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from decoding.statistics.permutations import Labels

# A row counts by how far its F ratio lies above 1 and this many standard errors.
_THRESHOLD_IN_ERRORS = 2.0
_TINY = 1e-12
_BATCH_VALUES = 1 << 21


class ElectrodeWhitener(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Standardises each row, and decorrelates those of each family. It does not use the labels.

    `family_sizes` splits the rows, which are otherwise one family. `shrinkage` is the identity's
    share in each family's correlation matrix.
    """

    def __init__(self, family_sizes: tuple[int, ...] = (), shrinkage: float = 0.25) -> None:
        self.family_sizes = family_sizes
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        values = np.asarray(X, dtype=np.float32)
        self.mean_ = values.mean(axis=0)
        self.matrices_ = []
        for family in self._families(values):
            covariance = (family @ family.T).astype(np.float64) / family.shape[1]
            scale = np.sqrt(np.maximum(covariance.diagonal(), _TINY))
            strengths, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
            strengths = (1 - self.shrinkage) * np.maximum(strengths, 0) + self.shrinkage
            self.matrices_.append(((axes / np.sqrt(strengths)) @ axes.T / scale).astype(np.float32))
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float32]:
        check_is_fitted(self)
        values = np.asarray(X, dtype=np.float32)
        pairs = zip(self.matrices_, self._families(values), strict=True)
        rows = np.concatenate([matrix @ family for matrix, family in pairs])
        return np.ascontiguousarray(rows.reshape(len(rows), len(values), -1).transpose(1, 0, 2))

    def _families(self, values: NDArray[np.float32]) -> list[NDArray[np.float32]]:
        rows = (values - self.mean_).transpose(1, 0, 2).reshape(values.shape[1], -1)
        return np.split(rows, np.cumsum(self.family_sizes, dtype=np.intp)[:-1])


class ShrunkenCentroids(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """The classifier. With `balanced`, rare classes are taken to be as likely as common ones."""

    def __init__(self, balanced: bool = False) -> None:
        self.balanced = balanced

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        values = np.asarray(X, dtype=np.float32)
        self.classes_, labels = np.unique(np.asarray(y), return_inverse=True)
        self.mean_ = values.mean(axis=0)
        centred = values - self.mean_
        sums = np.stack([centred[labels == c].sum(axis=0) for c in range(len(self.classes_))])
        self.rows_, self.coef_, self.intercept_ = _discriminant(
            sums, np.bincount(labels), (centred**2).sum(axis=0), self.balanced
        )
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        check_is_fitted(self)
        centred = (np.asarray(X, dtype=np.float32) - self.mean_)[:, self.rows_]
        evidence = centred.reshape(len(centred), -1) @ self.coef_.T + self.intercept_
        return np.asarray(self.classes_[evidence.argmax(axis=1)])


def evidence_for_labellings(
    train: NDArray[np.float32],
    labellings: Labels,
    test: NDArray[np.float32],
    classes: int,
    balanced: bool,
) -> NDArray[np.float32]:
    """What `ShrunkenCentroids` finds after each labelling: labellings by test events by classes.

    The values come from an `ElectrodeWhitener` fitted to `train`, so they are centred already.
    """
    flat, squares = train.reshape(len(train), -1), (train**2).sum(axis=0)
    evidence = np.empty((len(labellings), len(test), classes), dtype=np.float32)
    step = max(1, _BATCH_VALUES // (classes * flat.shape[1]))
    for first in range(0, len(labellings), step):
        member = labellings[first : first + step, None] == np.arange(classes)[:, None]
        sums = member.reshape(-1, len(train)).astype(np.float32) @ flat
        for offset, one in enumerate(sums.reshape(-1, classes, *squares.shape)):
            rows, coef, intercept = _discriminant(one, member[offset].sum(1), squares, balanced)
            evidence[first + offset] = test[:, rows].reshape(len(test), -1) @ coef.T + intercept
    return evidence


def _discriminant(
    sums: NDArray[np.float32],
    counts: NDArray[np.intp],
    squares: NDArray[np.float32],
    balanced: bool,
) -> tuple[NDArray[np.intp], NDArray[np.float32], NDArray[np.float32]]:
    """The rows in use, and each class's weights on them and its offset."""
    classes, events = int(np.count_nonzero(counts)), int(counts.sum())
    freedom = max(classes - 1, 1)
    sizes = np.maximum(counts, 1).astype(np.float32)
    between = np.tensordot(1 / sizes, sums**2, 1)
    within = np.maximum(squares - between, _TINY) / max(events - classes, 1)
    within = (within + within.mean(axis=1, keepdims=True)) / 2
    excess = between / freedom / within - 1
    strength = excess.mean(axis=1) - _THRESHOLD_IN_ERRORS * (2 / freedom / excess.shape[1]) ** 0.5
    rows = np.flatnonzero(strength > 0)

    # A row's strength is shared among its time bins by their smoothed F ratios.
    course = np.maximum(convolve1d(excess[rows], [0.25, 0.5, 0.25], axis=1), 0)
    course *= strength[rows, None] / (course.mean(axis=1, keepdims=True) + _TINY)
    signal_to_noise = np.outer(sizes * classes / events, course)
    means = sums[:, rows].reshape(len(sizes), -1) / sizes[:, None]
    means *= signal_to_noise / (1 + signal_to_noise)
    coef = means / within[rows].ravel()
    prior = np.where(counts > 0, 0 if balanced else np.log(sizes), -1e30)
    return rows, coef, (prior - 0.5 * (coef * means).sum(axis=1)).astype(np.float32)

"""One-way F ratios, for many labellings at once, and the selector that ranks by them."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.feature_selection import f_classif
from sklearn.utils.validation import check_is_fitted

from decoding.statistics.permutations import Labels

Floats = NDArray[np.floating]

# What float32 leaves of the scatter of a z-scored feature that has none.
_LEAST_SCATTER = 1e-6


def membership(labellings: Labels, classes: int, like: Floats) -> Floats:
    """Labellings by classes by samples: 1 where the sample has that class, in `like`'s type."""
    return np.asarray(labellings[:, None, :] == np.arange(classes)[:, None], dtype=like.dtype)


class ClassMoments:
    """Counts, sums and sums of squares of z-scored features: labellings by classes by features."""

    def __init__(self, values: Floats, member: Floats) -> None:
        rows, shape = member.reshape(-1, len(values)), (*member.shape[:2], values.shape[1])
        self.counts: Floats = member.sum(axis=2, keepdims=True)
        self.sums: Floats = (rows @ values).reshape(shape)
        self.squares: Floats = (rows @ values**2).reshape(shape)

    @property
    def means(self) -> Floats:
        return np.asarray(self.sums / np.maximum(self.counts, 1))

    @property
    def variances(self) -> Floats:
        spread = self.squares / np.maximum(self.counts, 1) - self.means**2
        return np.asarray(np.maximum(spread, _LEAST_SCATTER))

    def f_ratios(self, class_sets: NDArray[np.bool_] | None = None) -> Floats:
        """Labellings by sets by features. A set is a mask of classes; the default is all."""
        whole = np.ones((1, self.counts.shape[1]))
        sets = (whole if class_sets is None else class_sets).astype(self.sums.dtype)
        count, classes = sets @ self.counts, sets @ np.sign(self.counts)
        explained = self.sums * self.means
        within = np.maximum(sets @ (self.squares - explained), _LEAST_SCATTER)
        between = sets @ explained - (sets @ self.sums) ** 2 / np.maximum(count, 1)
        freedom = np.maximum(count - classes, 1) / np.maximum(classes - 1, 1)
        return np.asarray(np.maximum(between, 0) / within * freedom)


def mean_of_best(f_ratios: Floats, count: int) -> Floats:
    """The mean of the `count` highest values along the last axis."""
    return np.asarray(np.sort(f_ratios, axis=-1)[..., -count:].mean(axis=-1))


class BestElectrode(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn selector: of trials by electrodes by features, it keeps one electrode.

    That is the one whose best `features` F ratios have the highest mean (Pei et al. 2011).
    """

    def __init__(self, features: int = 10) -> None:
        self.features = features

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        values = np.asarray(X)
        f_ratios = np.nan_to_num(f_classif(values.reshape(len(values), -1), y)[0])
        merits = mean_of_best(f_ratios.reshape(values.shape[1:]), self.features)
        self.electrode_ = int(merits.argmax())
        return self

    def transform(self, X: ArrayLike) -> NDArray[Any]:
        check_is_fitted(self)
        return np.asarray(X)[:, self.electrode_]

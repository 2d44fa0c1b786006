"""mRMR and a two-class discriminant with Ledoit-Wolf shrinkage, after Lotte et al. (2015).

It decides what `MrmrSelector` and scikit-learn's `LinearDiscriminantAnalysis(solver="lsqr",
shrinkage="auto")` would, for many labellings at once.
"""

import numpy as np

from decoding.classifiers.anova import ClassMoments, Floats, membership
from decoding.classifiers.mrmr import mrmr_orders
from decoding.statistics.folds import Fold, standardised
from decoding.statistics.permutations import Labels

_VALUES_IN_CACHE = 2**18
# Ledoit and Wolf's estimate from two samples has no shrinkage, and so no inverse.
_RIDGE = 1e-6


def fold_decisions(values: Floats, labellings: Labels, fold: Fold, keep: int) -> Floats:
    """Labellings by test samples: the log odds of class 1. 0 where a class was not trained on."""
    train, test = standardised(values, fold)
    member = membership(labellings[:, fold.train], 2, train)
    moments = ClassMoments(train, member)
    chosen = mrmr_orders(train, moments.f_ratios()[:, 0], keep)
    means = np.take_along_axis(moments.means, chosen[:, None, :], axis=2)
    counts = np.maximum(moments.counts, 1)

    by_feature = np.ascontiguousarray(train.T)
    size = chosen.shape[1]
    covariance = np.tile(_RIDGE * np.eye(size), (len(chosen), 1, 1))
    at_once = max(1, _VALUES_IN_CACHE // (size * len(train)))
    for first in range(0, len(chosen), at_once):
        part = slice(first, first + at_once)
        residuals = by_feature[chosen[part]]
        residuals -= means[part].transpose(0, 2, 1) @ member[part]
        covariance[part] += _pooled_ledoit_wolf(residuals, member[part])

    weights = np.linalg.solve(covariance, (means[:, 1] - means[:, 0])[:, :, None])[:, :, 0]
    offsets = np.log(counts[:, 1, 0] / counts[:, 0, 0]) - np.sum(means.mean(axis=1) * weights, 1)
    spread = np.zeros((len(chosen), train.shape[1]))
    np.put_along_axis(spread, chosen, weights, axis=1)
    return np.asarray((spread @ test.T + offsets[:, None]) * np.all(moments.counts > 0, axis=1))


def _pooled_ledoit_wolf(residuals: Floats, member: Floats) -> Floats:
    """Each class's covariance is shrunk towards its own diagonal, and they are then pooled.

    `residuals` is labellings by features by samples, each from the mean of its class.
    """
    size, samples = residuals.shape[1:]
    counts = np.maximum(member.sum(axis=2), 1)
    scatter = (residuals[:, None] * member[:, :, None]) @ residuals[:, None].swapaxes(2, 3)
    covariance = scatter / counts[:, :, None, None]
    variances = np.maximum(np.diagonal(covariance, axis1=2, axis2=3), _RIDGE)

    squared_norms = (1 / variances) @ np.square(residuals, out=residuals)
    fourth_moment = np.vecdot(squared_norms * member, squared_norms) / counts
    correlation_squares = np.sum(
        covariance**2 / (variances[..., :, None] * variances[..., None, :]), axis=(2, 3)
    )
    error = (fourth_moment - correlation_squares) / counts
    distance = np.maximum(correlation_squares - size, _RIDGE)
    shrinkage = np.clip(error / distance, 0, 1)[:, :, None, None]
    kept = 1 - shrinkage * (1 - np.eye(size))
    return np.asarray(np.sum(scatter * kept, axis=1) / samples)

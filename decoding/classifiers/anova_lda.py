"""ANOVA selection and linear discriminant analysis, after Mugler et al. (2014).

It predicts what scikit-learn's ANOVA selection, `StandardScaler` and `LinearDiscriminantAnalysis`
with a fixed shrinkage would. A training fold's class sums are those of all samples less those of
its test samples, so no fit passes over the whole data.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.sparse import coo_array

from decoding.classifiers.anova import Floats
from decoding.statistics.folds import Fold
from decoding.statistics.permutations import Labels
from decoding.threads import in_threads


@dataclass(frozen=True)
class AnovaLda:
    keep: int
    electrode_p: float
    shrinkage: float

    def log_posteriors(
        self,
        values: Floats,
        labellings: Labels,
        folds: Sequence[Fold],
        offered: NDArray[np.bool_],
    ) -> Floats:
        """Labellings by repeats by samples by classes, each up to a constant of its sample.

        `values` is samples by electrodes by features. `offered` masks, for each fold, the
        electrodes by features that it may choose from. The folds test every sample equally often.
        """
        anywhere = np.asarray(offered.any(axis=0))
        rows, columns = np.ix_(anywhere.any(axis=1), anywhere.any(axis=0))
        values = np.ascontiguousarray(values[:, rows, columns]).reshape(len(values), -1)
        values -= values.mean(axis=0)
        by_feature = np.ascontiguousarray(values.T)
        squares = np.einsum("sf,sf->f", values, values, dtype=np.float64)
        totals = values.sum(axis=0, dtype=np.float64), squares
        prepared = [
            _Prepared.of(values, totals, fold, mask[rows, columns])
            for fold, mask in zip(folds, offered, strict=True)
        ]
        classes = int(labellings.max()) + 1
        repeats = sum(len(fold.test) for fold in folds) // len(values)

        posteriors = np.empty((len(labellings), repeats, len(values), classes), dtype=values.dtype)

        def class_sums(labels: Labels, rows: NDArray[np.intp]) -> Floats:
            entries = np.ones(len(rows), dtype=values.dtype), (labels[rows], rows)
            return np.asarray(coo_array(entries, shape=(classes, len(values))).tocsr() @ values)

        def cross_validate(index: int) -> None:
            labels = labellings[index]
            all_sums = class_sums(labels, np.arange(len(values)))
            visits = np.zeros(len(values), dtype=np.intp)
            for fold in prepared:
                sums = class_sums(labels, fold.test)
                np.subtract(all_sums, sums, out=sums)
                counts = np.bincount(labels[fold.train], minlength=classes).astype(values.dtype)
                chosen = self._choose(fold, sums, counts)
                posteriors[index, visits[fold.test], fold.test] = self._discriminate(
                    fold, chosen, by_feature[chosen], sums[:, chosen], counts
                )
                visits[fold.test] += 1

        in_threads(cross_validate, range(len(labellings)))
        return posteriors

    def _choose(self, fold: "_Prepared", sums: Floats, counts: Floats) -> NDArray[np.intp]:
        # The share of the variance that lies between the classes rises with F.
        weights = np.sign(counts) / np.maximum(counts, 1) / len(fold.train)
        share = (weights @ sums**2 - fold.mean**2) / fold.deviation**2
        share = np.where(fold.offered, share.reshape(fold.offered.shape), -1)
        least = _critical_share(self.electrode_p, np.count_nonzero(counts), len(fold.train))
        passed = share.max(axis=1) > least
        chosen = np.flatnonzero(fold.offered & (passed | ~passed.any())[:, None])
        if len(chosen) > self.keep:
            chosen = chosen[np.argpartition(share.ravel()[chosen], -self.keep)[-self.keep :]]
        return chosen

    def _discriminate(
        self,
        fold: "_Prepared",
        chosen: NDArray[np.intp],
        rows: Floats,
        sums: Floats,
        counts: Floats,
    ) -> Floats:
        mean, deviation = fold.mean[chosen], fold.deviation[chosen]
        rows -= mean[:, None]
        rows /= deviation[:, None]
        test = rows[:, fold.test]
        rows[:, fold.test] = 0
        centres = (sums / np.maximum(counts, 1)[:, None] - mean) / deviation
        within = (rows @ rows.T - (centres.T * counts) @ centres) / len(fold.train)
        level = max(float(within.trace()) / len(chosen), 1e-3)
        within *= 1 - self.shrinkage
        within.flat[:: len(chosen) + 1] += self.shrinkage * level
        weights = np.linalg.solve(within, centres.T)
        log_priors = np.log(counts, out=np.full_like(counts, -np.inf), where=counts > 0)
        return np.asarray(test.T @ weights - np.sum(centres.T * weights, axis=0) / 2 + log_priors)


@dataclass(frozen=True, eq=False)
class _Prepared:
    """What a fold needs that is the same for every labelling."""

    train: NDArray[np.intp]
    test: NDArray[np.intp]
    mean: Floats
    deviation: Floats
    offered: NDArray[np.bool_]

    @staticmethod
    def of(
        values: Floats, totals: tuple[Floats, Floats], fold: Fold, offered: NDArray[np.bool_]
    ) -> "_Prepared":
        if len(fold.train) + len(fold.test) != len(values):
            raise ValueError("each fold must train on all the samples that it does not test")
        test = values[fold.test]
        mean = (totals[0] - test.sum(axis=0)) / len(fold.train)
        variance = (totals[1] - np.sum(test**2, axis=0)) / len(fold.train) - mean**2
        deviation = np.sqrt(np.where(variance > 0, variance, 1))
        return _Prepared(*fold, mean.astype(values.dtype), deviation.astype(values.dtype), offered)


@cache
def _critical_share(p: float, classes: int, samples: int) -> float:
    return float(stats.beta.isf(p, (classes - 1) / 2, (samples - classes) / 2))

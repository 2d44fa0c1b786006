"""mRMR and Gaussian naive Bayes on one electrode, after Pei et al. (2011).

It predicts what `BestElectrode`, `MrmrSelector` and scikit-learn's `GaussianNB` would, for many
labellings and many sets of classes at once: all of them are sums of the same class moments.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from decoding.classifiers.anova import ClassMoments, Floats, mean_of_best, membership
from decoding.classifiers.mrmr import mrmr_orders
from decoding.statistics.folds import Fold, standardised
from decoding.statistics.permutations import Labels
from decoding.threads import in_threads

# Labellings times sets that are worked on together, so that they stay in the processor's cache.
_FITS_AT_ONCE = 1024


def electrode_merits(values: Floats, labellings: Labels, features: int) -> Floats:
    """Electrodes by labellings: the mean of the best F ratios of z-scored `values`."""
    member = membership(labellings, labellings.max() + 1, values)
    return np.array(
        [
            mean_of_best(ClassMoments(own, member).f_ratios()[:, 0], features)
            for own in values.transpose(1, 0, 2)
        ]
    )


@dataclass(frozen=True, eq=False)
class ElectrodeBayes:
    """One cross-validation. `values` is always trials by electrodes by features."""

    labellings: Labels
    class_sets: NDArray[np.bool_]
    """Sets by classes. Each set is a problem of its own, among those classes alone."""
    folds: Sequence[Fold]
    keep: int

    def predict_with_best(self, values: Floats, electrode_features: int) -> Labels:
        """Labellings by sets by trials, from the electrode that each training fold chooses."""
        predicted = self._blank()

        def fill(fold: Fold) -> None:
            train, test = standardised(values, fold)
            labellings = self.labellings[:, fold.train]
            best = electrode_merits(train, labellings, electrode_features).argmax(axis=0)
            decided = predicted[:, :, fold.test]
            for electrode in np.unique(best):
                rows = best == electrode
                decided[rows] = self._predict(
                    train[:, electrode], test[:, electrode], labellings[rows]
                )
            predicted[:, :, fold.test] = decided

        in_threads(fill, self.folds)
        return predicted

    def accuracy_of_each(self, values: Floats) -> NDArray[np.float64]:
        """Electrodes by labellings."""

        def accuracy(own: Floats) -> NDArray[np.float64]:
            predicted = self._blank()
            for fold in self.folds:
                labellings = self.labellings[:, fold.train]
                predicted[:, :, fold.test] = self._predict(*standardised(own, fold), labellings)
            return self.accuracy(predicted)

        return np.array(in_threads(accuracy, values.transpose(1, 0, 2)))

    def accuracy(self, predicted: Labels) -> NDArray[np.float64]:
        """For each labelling, the mean over the sets of the accuracy on that set's trials."""
        hits = np.sum(predicted == self.labellings[:, None, :], axis=2)
        trials = self.class_sets[:, self.labellings].sum(axis=2).T
        return np.asarray(np.mean(hits / np.maximum(trials, 1), axis=1))

    def _blank(self) -> Labels:
        count, trials = self.labellings.shape
        smallest = np.min_scalar_type(self.class_sets.shape[1])
        return np.zeros((count, len(self.class_sets), trials), dtype=smallest)

    def _predict(self, train: Floats, test: Floats, labellings: Labels) -> Labels:
        at_once = max(1, _FITS_AT_ONCE // len(self.class_sets))
        parts = np.split(labellings, range(at_once, len(labellings), at_once))
        return np.concatenate([self._predict_part(train, test, part) for part in parts])

    def _predict_part(self, train: Floats, test: Floats, labellings: Labels) -> Labels:
        (sets, classes), features = self.class_sets.shape, train.shape[1]
        moments = ClassMoments(train, membership(labellings, classes, train))
        relevance = moments.f_ratios(self.class_sets).reshape(-1, features)
        kept = np.zeros_like(relevance)
        np.put_along_axis(kept, mrmr_orders(train, relevance, self.keep), 1, axis=1)

        # Twice the negative log likelihood: labellings by trials by classes by features.
        variances = moments.variances[:, None]
        terms = (test[:, None] - moments.means[:, None]) ** 2 / variances + np.log(variances)
        terms = terms.reshape(len(labellings), -1, features).transpose(0, 2, 1)
        costs = (kept.reshape(-1, sets, features) @ terms).reshape(-1, sets, len(test), classes)
        # A class that was never trained on costs more than any other, and one outside the set
        # more still.
        counts = moments.counts[:, None, None, :, 0]
        costs += np.where(counts > 0, -2 * np.log(np.maximum(counts, 1)), 1e30)
        costs += np.where(self.class_sets, 0, np.inf).astype(costs.dtype)[:, None]
        return np.asarray(costs.argmin(axis=3))

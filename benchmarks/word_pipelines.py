"""The word analyses' classifiers as plain scikit-learn pipelines, refitted in every fold."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import f_classif
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from decoding.classifiers.anova import BestElectrode, Floats
from decoding.classifiers.anova_lda import AnovaLda
from decoding.classifiers.mrmr import MrmrSelector
from decoding.statistics.folds import Fold
from decoding.statistics.permutations import Labels


class AnovaSelector(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Of trials by electrodes by features, keeps the `keep` features with the lowest ANOVA p.

    They come only from electrodes with some feature below `electrode_p`, unless there is none.
    """

    def __init__(self, keep: int = 140, electrode_p: float = 1.0) -> None:
        self.keep = keep
        self.electrode_p = electrode_p

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        values = np.asarray(X)
        tests = f_classif(values.reshape(len(values), -1), y)
        f_ratios, p_values = np.reshape(tests, (2, *values.shape[1:]))
        passed = (p_values < self.electrode_p).any(axis=1)
        offered = np.flatnonzero(np.repeat(passed | ~passed.any(), f_ratios.shape[1]))
        self.columns_ = offered[np.argsort(-f_ratios.ravel()[offered])[: self.keep]]
        return self

    def transform(self, X: ArrayLike) -> NDArray[Any]:
        values = np.asarray(X)
        return np.asarray(values.reshape(len(values), -1)[:, self.columns_])


def bayes_predictions(
    values: Floats, labels: Labels, folds: Sequence[Fold], keep: int, among: list[int]
) -> Labels:
    """The electrode, the scale and the redundancy come from all training trials."""
    predicted = np.empty_like(labels)
    for train, test in folds:
        features = make_pipeline(BestElectrode(), StandardScaler(), MrmrSelector(keep, among))
        features.fit(values[train], labels[train])
        own = train[np.isin(labels[train], among)]
        bayes = GaussianNB().fit(features.transform(values[own]), labels[own])
        predicted[test] = bayes.predict(features.transform(values[test]))
    return predicted


def discriminant_predictions(
    values: Floats,
    labels: Labels,
    folds: Sequence[Fold],
    electrodes: NDArray[np.bool_],
    like: AnovaLda,
) -> Labels:
    """`electrodes` masks those that each fold may use."""
    predicted = np.empty_like(labels)
    for (train, test), offered in zip(folds, electrodes, strict=True):
        pipeline = make_pipeline(
            AnovaSelector(like.keep, like.electrode_p),
            StandardScaler(),
            LinearDiscriminantAnalysis(solver="lsqr", shrinkage=like.shrinkage),
        )
        pipeline.fit(values[np.ix_(train, offered)], labels[train])
        predicted[test] = pipeline.predict(values[np.ix_(test, offered)])
    return predicted


def shrunken_decisions(values: Floats, labels: Labels, fold: Fold, keep: int) -> Floats:
    discriminant = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    pipeline = make_pipeline(MrmrSelector(keep), discriminant)
    pipeline.fit(values[fold.train], labels[fold.train])
    return np.asarray(pipeline.decision_function(values[fold.test]))

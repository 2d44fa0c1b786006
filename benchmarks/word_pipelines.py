"""The word analyses' classifiers as plain scikit-learn pipelines, refitted in every fold."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from decoding.classifiers.anova import AnovaSelector, BestElectrode, Floats
from decoding.classifiers.anova_lda import AnovaLda
from decoding.classifiers.mrmr import MrmrSelector
from decoding.statistics.folds import Fold
from decoding.statistics.permutations import Labels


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

"""Candidates for the general decoder, on the same features and folds of simulated cortices."""

import numpy as np
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression, RidgeClassifierCV
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import NearestCentroid
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from benchmarks.cortices import CORTICES, WINDOW_S, record
from decoding.classifiers.shrunken_centroids import ElectrodeWhitener, ShrunkenCentroids
from decoding.general.features import general_features

_SEEDS = 4


def candidates(family_sizes: tuple[int, ...]) -> dict[str, Pipeline]:
    join = FunctionTransformer(lambda X: X.reshape(len(X), -1))
    scale, white = StandardScaler(), ElectrodeWhitener(family_sizes)
    ridge = RidgeClassifierCV(np.logspace(1, 5, 5))
    lda = LinearDiscriminantAnalysis("lsqr", "auto")
    return {
        "Whitened, shrunken centroids (chosen)": make_pipeline(white, ShrunkenCentroids(True)),
        "Shrunken centroids, not whitened": make_pipeline(ShrunkenCentroids(True)),
        "Nearest shrunken centroid": make_pipeline(
            join, scale, NearestCentroid(shrink_threshold=1)
        ),
        "Ridge": make_pipeline(join, scale, ridge),
        "Whitened ridge": make_pipeline(white, join, ridge),
        "Logistic regression": make_pipeline(join, scale, LogisticRegression(C=0.1)),
        "Best 100 by ANOVA, shrinkage LDA": make_pipeline(join, scale, SelectKBest(k=100), lda),
        "20 components, shrinkage LDA": make_pipeline(join, scale, PCA(20, random_state=0), lda),
    }


def main() -> None:
    scores: dict[str, list[float]] = {}
    for cortex in CORTICES.values():
        for seed in range(_SEEDS):
            signal, events_s, labels = record(cortex, seed)
            features = general_features([signal], events_s, WINDOW_S, "trials")
            for name, pipeline in candidates(features.family_sizes).items():
                folds = cross_val_score(
                    pipeline, features.values, labels[features.kept], cv=KFold(5)
                )
                scores.setdefault(name, []).append(folds.mean())
    print(f"| Simulated accuracy, % | {' | '.join(CORTICES)} | mean |")
    print("|---" * (len(CORTICES) + 2) + "|")
    for name, values in scores.items():
        means = 100 * np.reshape(values, (-1, _SEEDS)).mean(axis=1)
        print(f"| {name} | {' | '.join(f'{m:.0f}' for m in means)} | {means.mean():.0f} |")


if __name__ == "__main__":
    main()

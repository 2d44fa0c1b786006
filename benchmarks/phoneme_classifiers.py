"""The classifiers of isolated-phonemes, against scikit-learn loops."""

import time
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from decoding.classifiers.matched_filter import MatchedFilter
from decoding.classifiers.screening import ElectrodeScreen
from decoding.statistics.permutations import Labels
from paradigms.isolated_phonemes.analysis import CLASSES
from paradigms.isolated_phonemes.analysis_schemes import HEADLINE, OTHERS, Trials, evaluate
from paradigms.isolated_phonemes.analysis_settings import AnalysisSettings

_REFERENCE_FOLDS = 30


def made_up_trials(seed: int, repeats: int, electrodes: int, effect: float) -> Trials:
    """Smooth traces, in which each phoneme raises a third of the electrodes in its own way."""
    rng = np.random.default_rng(seed)
    labels = np.concatenate([rng.permutation(len(CLASSES)) for _ in range(repeats)])
    traces = uniform_filter1d(rng.standard_normal((len(labels), electrodes, 41)), 4, axis=2)
    patterns = rng.random((len(CLASSES), electrodes // 3, 1)) * np.hanning(41)
    patterns[-1] = 0
    traces[:, : electrodes // 3] += effect * patterns[labels]
    traces += rng.normal(0, 0.5, (electrodes, 1))
    times_s = np.linspace(-0.5, 0.5, 41, dtype=np.float64)
    return Trials(traces.astype(np.float32), times_s, labels, CLASSES, np.zeros_like(labels))


def plain_pipeline(classifier: str, rest: int | None) -> Pipeline:
    screen = ElectrodeScreen(rest, pooled=classifier != "stmf")
    if classifier == "svm":
        join = FunctionTransformer(lambda X: X.reshape(len(X), -1))
        return make_pipeline(screen, join, OneVsRestClassifier(SVC(kernel="linear")))
    average = FunctionTransformer((lambda X: X.mean(axis=2)) if classifier == "smf" else None)
    return make_pipeline(screen, average, MatchedFilter())


def plain_predictions(
    pipeline: Pipeline, traces: NDArray[np.float32], labels: Labels, left_out: Iterable[int]
) -> list[int]:
    return [
        pipeline.fit(np.delete(traces, i, 0), np.delete(labels, i)).predict(traces[[i]])[0]
        for i in left_out
    ]


def main() -> None:
    trials, rng = made_up_trials(0, 30, 128, 0.3), np.random.default_rng(0)
    print("| Classifier | Shuffles | Ours (CPU s) | Loop (CPU s, scaled) | Ratio |")
    print("|---|---|---|---|---|")

    def row(name: str, shuffles: int, ours_s: float, loop_s: float) -> None:
        print(f"| {name} | {shuffles} | {ours_s:.2f} | {loop_s:.0f} | {loop_s / ours_s:.0f} |")

    for scheme in (HEADLINE, *OTHERS[:2]):
        start_s = time.process_time()
        score, _ = evaluate(scheme, trials, AnalysisSettings(), rng)
        middle_s = time.process_time()
        # Nearly all of the work is on shuffled labels, which keep fewer electrodes.
        pipeline = plain_pipeline(scheme.classifier, trials.rest)
        for trial in range(_REFERENCE_FOLDS):
            plain_predictions(pipeline, trials.traces, rng.permutation(trials.labels), [trial])
        folds = len(trials.labels) * (len(score.null) + 1)
        loop_s = (time.process_time() - middle_s) * folds / _REFERENCE_FOLDS
        row(scheme.classifier.upper(), len(score.null), middle_s - start_s, loop_s)


if __name__ == "__main__":
    main()

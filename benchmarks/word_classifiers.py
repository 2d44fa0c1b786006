"""The word analyses' classifiers with their nulls, against scikit-learn pipelines in a loop.

The sizes are those of full sessions at 128 electrodes. The loop runs one labelling, and is scaled.
"""

from collections.abc import Callable, Iterator
from itertools import combinations
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from benchmarks.word_pipelines import (
    bayes_predictions,
    discriminant_predictions,
    shrunken_decisions,
)
from decoding.classifiers.anova_lda import AnovaLda
from decoding.classifiers.mrmr_lda import fold_decisions
from decoding.classifiers.naive_bayes import ElectrodeBayes
from decoding.statistics.folds import group_folds, stretch_folds
from decoding.statistics.permutations import Labels

LABELLINGS = 100


class Case(NamedTuple):
    name: str
    fast: Callable[[], NDArray[Any]]
    """Runs every labelling, and gives the predictions that `plain` gives."""
    plain: Callable[[], NDArray[Any]]
    scale: int = LABELLINGS


def _problem(samples: int, classes: int, *shape: int) -> tuple[NDArray[np.float32], Labels]:
    rng = np.random.default_rng(0)
    labellings = np.array([rng.permutation(samples) % classes for _ in range(LABELLINGS)])
    values = rng.standard_normal((samples, *shape), dtype=np.float32)
    flat = values.reshape(samples, -1)
    flat[:, :20] += 0.3 * rng.standard_normal((classes, 20))[labellings[0]]
    return values, labellings


def _bayes(name: str, classes: int, electrodes: int, keep: int) -> Case:
    values, labellings = _problem(144, classes, electrodes, 136)
    sets = np.array([np.isin(range(classes), four) for four in combinations(range(classes), 4)])
    folds = group_folds(range(144), 10, np.random.default_rng(0))
    decoder = ElectrodeBayes(labellings, sets, folds, keep)
    return Case(
        name,
        lambda: decoder.predict_with_best(values, 10)[0, 0],
        lambda: bayes_predictions(values, labellings[0], folds, keep, [0, 1, 2, 3]),
        LABELLINGS * len(sets),
    )


def _discriminant() -> Case:
    values, labellings = _problem(660, 24, 128, 72)
    folds = group_folds(range(660), 10, np.random.default_rng(0))
    offered, decoder = np.ones((10, 128, 72), dtype=bool), AnovaLda(140, 0.1, 0.1)
    return Case(
        "rhyme-test: ANOVA and LDA",
        lambda: decoder.log_posteriors(values, labellings, folds, offered)[0, 0].argmax(axis=1),
        lambda: discriminant_predictions(values, labellings[0], folds, offered[..., 0], decoder),
    )


def _shrunken(name: str, epochs: int, features: int, keep: int) -> Case:
    values, labellings = _problem(epochs, 2, features)
    folds = stretch_folds(np.arange(epochs) / 2, np.arange(epochs), 5, 1.2)
    return Case(
        name,
        lambda: np.hstack([fold_decisions(values, labellings, f, keep)[0] > 0 for f in folds]),
        lambda: np.hstack([shrunken_decisions(values, labellings[0], f, keep) > 0 for f in folds]),
    )


def _cases() -> Iterator[Case]:
    yield _bayes("cvc-words: vowels, electrode chosen in the fold", 4, 128, 40)
    yield _bayes("cvc-words: 126 consonant sets, one electrode", 9, 1, 35)
    yield _discriminant()
    yield _shrunken("scrolling-text: screening", 1000, 128 * 27, 50)
    yield _shrunken("scrolling-text: one contrast, one electrode", 2400, 27, 10)


def _timed(work: Callable[[], NDArray[Any]]) -> tuple[NDArray[Any], float]:
    start_s = process_time()
    with threadpool_limits(1):
        return work(), process_time() - start_s


def main() -> None:
    print("| Classifier | Loop, scaled (CPU-s) | Ours (CPU-s) | Ratio | Same predictions |")
    print("|---|---|---|---|---|")
    for case in _cases():
        (plain, plain_s), (fast, fast_s) = _timed(case.plain), _timed(case.fast)
        loop_s = plain_s * case.scale
        print(
            f"| {case.name} | {loop_s:.1f} | {fast_s:.2f} | {loop_s / fast_s:.0f} "
            f"| {np.sum(plain == fast)} of {plain.size} |"
        )


if __name__ == "__main__":
    main()

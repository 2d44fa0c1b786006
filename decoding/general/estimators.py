"""Lets any scikit-learn classifier stand in for the general decoder's own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone

from decoding.features.epochs import cut_epochs
from decoding.general.features import Features
from decoding.signals import Signal
from decoding.statistics.permutations import Labels

Values = NDArray[np.float32]


def estimator_name(estimator: Any) -> str:
    """A pipeline is named after its steps."""
    steps = [step for _, step in getattr(estimator, "steps", [(None, estimator)])]
    return " + ".join(type(step).__name__ for step in steps if hasattr(step, "fit"))


def sample_features(
    signals: Sequence[Signal],
    events_s: NDArray[np.float64],
    window_s: tuple[float, float],
    noun: str,
) -> Features:
    """Events by channels by samples, for a pipeline that makes its own features."""
    if len(signals) != 1:
        raise ValueError('features="samples" takes exactly one signal, such as data.signals[:1]')
    epochs = cut_epochs(signals[0], events_s, window_s, noun=noun)
    values = np.empty((len(epochs), len(epochs.channels), len(epochs.times_s)), dtype=np.float32)
    epochs.fill(values, lambda piece: piece)
    used = {signals[0].name: (epochs.channels, ())}
    return Features(values, (len(epochs.channels),), dict(used), epochs.kept, epochs.notes)


def estimator_evidence(
    train: Values, labellings: Labels, test: Values, *, classes: int, estimator: Any, graded: bool
) -> Values:
    """Labellings by test events by classes. Unless `graded`, the predicted class has 1.

    The estimator gets copies in double precision, which MNE's need, and may overwrite them.
    """
    evidence = np.zeros((len(labellings), len(test), classes), dtype=np.float32)
    for labels, own in zip(labellings, evidence, strict=True):
        if not np.ptp(labels):  # most classifiers refuse a single class
            own[:, labels[0]] = 1
            continue
        fitted = clone(estimator).fit(train.astype(np.float64), labels)
        tested = test.astype(np.float64)
        if graded and hasattr(fitted, "decision_function"):
            own[:, 1] = fitted.decision_function(tested)
        elif graded and hasattr(fitted, "predict_proba"):
            own[:] = fitted.predict_proba(tested)
        else:
            predicted = np.ravel(fitted.predict(tested))
            if not np.isin(predicted, labels).all():
                raise ValueError("the estimator must be a classifier: it predicted no known class")
            own[np.arange(len(test)), predicted.astype(np.intp)] = 1
    return evidence

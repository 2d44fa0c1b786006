"""Predicts a trial from the trials before it, and then learns from it."""

import statistics
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

Values = NDArray[np.float64]

_MOST_SDS = 4.0
# The features are far from independent, so their summed log likelihood is too sure of itself.
_SHARPNESSES = 2.0 ** np.arange(-5, 1.0)
_MEMORY = 0.9
_LEAST_PROBABILITY = 1e-4
_RECENT_TRIALS = 20
_FEWEST_TO_JUDGE = 5
_ARTEFACT = np.log(10.0)
_FEWEST_DEGREES = 2
_MOST_CLASSES = 60
"""A longer list is told apart by its sounds alone, as its words hardly recur."""


class Normaliser:
    """Takes each row's recent level off its log power, and knows an artefact by earlier trials."""

    def __init__(self) -> None:
        self._levels: deque[Values] = deque(maxlen=_RECENT_TRIALS)
        self._peaks: deque[float] = deque(maxlen=_RECENT_TRIALS)
        self._level: Values | None = None

    def normalised(self, log_power: Values) -> Values | None:
        """Of rows by time bins, with NaN in a lost row. None is for an artefact."""
        own = log_power.mean(axis=1)
        level = own if self._level is None else np.where(np.isnan(self._level), own, self._level)
        values = log_power - level[:, None]
        peak = statistics.median(values.max(axis=1)[~np.isnan(own)].tolist())
        usual = sorted(self._peaks)
        is_artefact = (
            len(usual) >= _FEWEST_TO_JUDGE and peak > usual[len(usual) * 4 // 5] + _ARTEFACT
        )
        self._peaks.append(peak)
        self._levels.append(np.where(np.isnan(own), level, own))
        # A median would jump between the levels of two classes, and a mean follow an artefact.
        recent = np.array(self._levels)
        recent = np.sort(np.where(np.isnan(recent), recent[-1], recent), axis=0)
        trimmed = len(recent) // 5
        self._level = recent[trimmed : len(recent) - trimmed].mean(axis=0)
        return None if is_artefact else values


class _ClassMeans:
    """Naive Bayes. A feature's class means count as far as they differ by more than noise."""

    def __init__(self, classes: int, shape: tuple[int, ...]) -> None:
        self._counts = np.zeros((classes, shape[0], 1))
        self._means = np.zeros((classes, *shape))
        self._scatter = np.zeros(shape)
        self._model: tuple[Values, Values, Values] | None = None

    def log_likelihoods(self, values: Values) -> Values | None:
        if self._model is None:
            return None
        centre, scale, shifts = self._model
        scores = (values - centre) * scale
        # One wild channel must not outvote all the others.
        scores = scores.clip(shifts.min(axis=0) - _MOST_SDS, shifts.max(axis=0) + _MOST_SDS)
        logs = np.nansum(shifts * (scores - shifts / 2), axis=(1, 2))
        # A class that has not come yet might be like any that has.
        is_seen = self._counts.any(axis=(1, 2))
        return np.asarray(np.where(is_seen, logs, logs[is_seen].max() - np.log(len(logs))))

    def learn(self, values: Values, number: int) -> None:
        is_there = np.isfinite(values[:, :1])
        change = np.where(is_there, values - self._means[number], 0.0)
        before = self._counts[number].copy()
        degrees = np.maximum(self._counts - 1, 0).sum(axis=0)
        limit = _MOST_SDS * np.sqrt(self._variance(degrees))
        is_judged = (before > 0) & (degrees >= _FEWEST_TO_JUDGE)
        change = np.where(is_judged, change.clip(-limit, limit), change)
        self._counts[number] += is_there
        self._means[number] += change / (before + 1)
        self._scatter += change**2 * before / (before + 1)
        self._fit()

    def _variance(self, degrees: Values) -> Values:
        """Drawn toward its row's, and at first toward that of all rows."""
        overall = self._scatter.mean(axis=1).sum() / max(degrees.sum(), 1)
        of_row = (self._scatter.mean(axis=1, keepdims=True) + overall) / (degrees + 1)
        return np.asarray((self._scatter + 4 * of_row) / (degrees + 4) + 1e-12)

    def _fit(self) -> None:
        counts = self._counts
        degrees, seen = np.maximum(counts - 1, 0).sum(axis=0), (counts > 0).sum(axis=0)
        if degrees.max() < _FEWEST_DEGREES or seen.max() < 2:
            return
        trials = np.maximum(counts.sum(axis=0), 1)
        centre = (counts * self._means).sum(axis=0) / trials
        scale = 1 / np.sqrt(self._variance(degrees))
        shifts = (self._means - centre) * scale
        ratio = (counts * shifts**2).sum(axis=0) / np.maximum(seen - 1, 1)
        # A response lasts longer than a bin, so its neighbours say whether it is real.
        excess = uniform_filter1d(ratio, 3, axis=1, mode="nearest") - 1
        spread = np.maximum(excess, 0.02) ** 2 / (np.maximum(excess, 0) + 2) * seen / trials
        self._model = centre, scale, shifts * counts * spread / (counts * spread + 1)


class OnlineClassifier:
    """`parts` gives each label's sounds by place, so that words teach it about similar words."""

    def __init__(self, parts: Mapping[str, Sequence[str]]) -> None:
        self.labels = sorted(parts)
        columns = zip(*((label, *parts[label]) for label in self.labels), strict=True)
        # Numbered in order of appearance, so that two ways of grouping the labels alike are one.
        groupings = dict.fromkeys(_numbered(column) for column in columns)
        self._groupings = [np.array(numbers) for numbers in groupings if max(numbers)]
        if len(self.labels) > _MOST_CLASSES and len(self._groupings) > 1:
            del self._groupings[0]
        self._models: list[_ClassMeans] = []
        self._log_weights = np.zeros(len(_SHARPNESSES))

    def predict(self, values: Values) -> dict[str, float] | None:
        """Each label's probability from the signal alone. None until some labels have recurred."""
        logs = self._log_probabilities(values)
        if logs is None:
            return None
        mixed = np.exp(_log_shares(self._log_weights)) @ np.exp(logs)
        mixed = (1 - _LEAST_PROBABILITY) * mixed + _LEAST_PROBABILITY / len(mixed)
        return dict(zip(self.labels, mixed.tolist(), strict=True))

    def learn(self, values: Values, label: str) -> None:
        index = self.labels.index(label)
        if (logs := self._log_probabilities(values)) is not None:
            self._log_weights *= _MEMORY  # the best sharpness changes as it learns
            self._log_weights += np.logaddexp(logs[:, index], np.log(0.02 / len(self.labels)))
        if not self._models:
            self._models = [_ClassMeans(own.max() + 1, values.shape) for own in self._groupings]
        for model, numbers in zip(self._models, self._groupings, strict=True):
            model.learn(values, numbers[index])

    def _log_probabilities(self, values: Values) -> Values | None:
        """Sharpnesses by labels."""
        found = [
            own[numbers]
            for model, numbers in zip(self._models, self._groupings, strict=False)
            if (own := model.log_likelihoods(values)) is not None
        ]
        if not found:
            return None
        return _log_shares(_SHARPNESSES[:, None] * sum(found))


def _log_shares(logs: Values) -> Values:
    return np.asarray(logs - np.logaddexp.reduce(logs, axis=-1, keepdims=True))


def _numbered(names: Sequence[str]) -> tuple[int, ...]:
    numbers: dict[str, int] = {}
    return tuple(numbers.setdefault(name, len(numbers)) for name in names)

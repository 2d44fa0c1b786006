"""How the consonants' accuracy depends on the band, the time, the data and the onsets."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from decoding import Bars, Curves, Method, Result, Signal, class_separation
from paradigms.rhyme_test.analysis_phones import (
    FEWEST_UNITS,
    PhoneSet,
    Reading,
    bin_times_s,
    feature_bands,
    word_power,
)

# These only draw a line at chance. No p-value comes from them.
_PERMUTATIONS_FOR_CHANCE = 10
_SHARES_OF_WORDS = (0.2, 0.4, 0.6, 0.8)
_FEATURES_THAT_RANK_A_BIN = 10


def curves(
    phones: PhoneSet, accuracies: NDArray[np.float64], signal: Signal, rng: np.random.Generator
) -> Iterator[Result]:
    """`accuracies` holds the headline's score and then its null."""
    settings = phones.settings
    levels = {"chance with all features": float(accuracies[1:].mean())}
    bands, bins = phones.bands_and_bins

    def accuracy(features: NDArray[np.bool_]) -> float:
        return float(phones.accuracies(phones.log_posteriors(features, with_null=False))[0])

    names = (*feature_bands(signal, settings).names, "Motor potential")
    by_band = {n: accuracy((np.arange(bands) == b)[:, None]) for b, n in enumerate(names)}
    yield Bars("Consonants from each band alone", by_band, "Accuracy", levels=levels)

    def curve(title: str, x: NDArray[np.float64], x_label: str, y: list[float]) -> Curves:
        return Curves(title, x, x_label, {"Consonants": np.array(y)}, "Accuracy", levels)

    yield curve(
        "Consonants from each time bin alone",
        bin_times_s(settings),
        "Time from phone onset (s)",
        [accuracy(np.arange(bins) == one) for one in range(bins)],
    )
    ranks = _bin_ranks(phones)
    yield curve(
        "Consonants as time bins are added, best first",
        np.arange(1.0, bins + 1),
        "Time bins",
        [accuracy((ranks <= last)[:, None, :]) for last in range(bins)],
    )
    yield curve(
        "Consonants against the error of their onsets",
        np.array([0, *settings.onset_jitters_s]),
        "Standard deviation of the added error (s)",
        [
            float(accuracies[0]),
            *(_jittered(phones, signal, s, rng) for s in settings.onset_jitters_s),
        ],
    )
    yield _against_phonemes(phones, accuracies, rng)
    yield _against_samples(phones, accuracies, rng)
    yield Method(
        "Vowels were decoded apart in the same way. Accuracy was also found for each band, each "
        "time bin, bins added in the order of their training F ratios, the commonest consonants, "
        "shares of the words, and onsets with Gaussian errors. A word's consonants were identified "
        "from their posteriors, freely and among the words that were read."
    )


def _bin_ranks(phones: PhoneSet) -> NDArray[np.intp]:
    """Folds by bins: 0 for the bin that separates the fold's training phones best."""
    ranks, values = [], phones.values()
    for fold, electrodes in zip(phones.folds, phones.electrodes, strict=True):
        labels = phones.labels[fold.train]
        ratios = [
            class_separation(values[fold.train, electrode].reshape(len(labels), -1, 1), labels)
            for electrode in np.flatnonzero(electrodes)
        ]
        best = np.sort(np.reshape(ratios, (-1, values.shape[3])), 0)[-_FEATURES_THAT_RANK_A_BIN:]
        ranks.append(np.argsort(np.argsort(-best.mean(axis=0))))
    return np.array(ranks)


def _jittered(phones: PhoneSet, signal: Signal, jitter_s: float, rng: np.random.Generator) -> float:
    words = [reading.word for reading in phones.readings]
    errors_s = [rng.normal(0, jitter_s, len(word.phones)) for word in words]
    power = word_power(signal, words, phones.settings, errors_s)
    readings = [
        replace(phones.readings[index], values=values)
        for index, values in zip(power.kept, power.values, strict=True)
    ]
    return _with_chance(phones, readings, phones.classes, 0, rng)[0]


def _against_phonemes(
    phones: PhoneSet, accuracies: NDArray[np.float64], rng: np.random.Generator
) -> Curves:
    commonest = [phones.classes[n] for n in np.argsort(-np.bincount(phones.labels), kind="stable")]
    points = {
        count: _with_chance(
            phones, phones.readings, tuple(commonest[:count]), _PERMUTATIONS_FOR_CHANCE, rng
        )
        for count in range(2, len(commonest), 2)
    }
    points[len(commonest)] = float(accuracies[0]), float(accuracies[1:].mean())
    return _beside_chance("Consonants against the number of phonemes", "Commonest phonemes", points)


def _against_samples(
    phones: PhoneSet, accuracies: NDArray[np.float64], rng: np.random.Generator
) -> Curves:
    order = rng.permutation(len(phones.readings))
    points = {}
    for share in _SHARES_OF_WORDS:
        rows = set(order[: round(share * len(order))].tolist())
        readings = [phones.readings[row] for row in sorted(rows)]
        count = sum(row in rows for row, _ in phones.places)
        points[count] = _with_chance(
            phones, readings, phones.classes, _PERMUTATIONS_FOR_CHANCE, rng
        )
    points[len(phones.labels)] = float(accuracies[0]), float(accuracies[1:].mean())
    return _beside_chance("Consonants against the number of samples", "Phones", points)


def _with_chance(
    like: PhoneSet,
    readings: list[Reading],
    classes: tuple[str, ...],
    permutations: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """The accuracy and its chance level, or NaN where there are too few words for either."""
    units = {r.unit for r in readings if any(phone.name in classes for phone in r.word.phones)}
    if len(units) < FEWEST_UNITS:
        return np.nan, np.nan
    phones = PhoneSet(readings, classes, like.settings, permutations, rng)
    accuracies = phones.accuracies(phones.log_posteriors())
    return float(accuracies[0]), float(accuracies[1:].mean()) if permutations else np.nan


def _beside_chance(title: str, x_label: str, points: dict[int, tuple[float, float]]) -> Curves:
    known = {count: point for count, point in points.items() if np.isfinite(point[0])}
    accuracy, chance = np.array(list(known.values())).T
    lines = {"Consonants": accuracy, "Chance": chance}
    return Curves(title, np.array(list(known), dtype=np.float64), x_label, lines, "Accuracy")

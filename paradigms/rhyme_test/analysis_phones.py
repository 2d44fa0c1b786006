"""The phones to be decoded: their features, their classes, their folds and their null."""

from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from decoding import Note, Signal, TooFewTrials, swapped_groups
from decoding.classifiers.anova_lda import AnovaLda
from decoding.features.bands import BandBins, band_bins
from decoding.features.phone_power import PhonePower, phone_power
from decoding.statistics.folds import group_folds
from decoding.statistics.permutations import is_clumped
from paradigms.phonology import is_vowel
from paradigms.rhyme_test.analysis_settings import AnalysisSettings
from paradigms.task_data import SpokenWord

FEWEST_UNITS = 10
# A list shorter than this, said again and again, has too few words to hold some out.
_FEWEST_DIFFERENT_WORDS = 20


def feature_bands(signal: Signal, settings: AnalysisSettings) -> BandBins:
    """The paper's bands, with high gamma split where this rig's mains have their harmonics."""
    (low_hz, high_hz), hole_hz = settings.gamma_band_hz, settings.line_hole_hz
    splits_hz = [hz for hz in (2 * signal.line_hz, 3 * signal.line_hz) if low_hz < hz < high_hz]
    lows_hz = [low_hz, *(hz + hole_hz for hz in splits_hz)]
    highs_hz = [*(hz - hole_hz for hz in splits_hz), high_hz]
    gamma = [(low, high) for low, high in zip(lows_hz, highs_hz, strict=True) if low < high]
    return band_bins([*settings.low_bands_hz, *gamma], signal, hole_hz)


def bin_times_s(settings: AnalysisSettings) -> NDArray[np.float64]:
    """The middle of each time bin, from the phone's onset."""
    step_s = settings.spectrum_step_s
    return np.arange(settings.window_start_s + step_s / 2, settings.window_end_s, step_s)


@dataclass(frozen=True, eq=False)
class Reading:
    """One word as it was said."""

    word: SpokenWord
    unit: str
    """Readings of one unit stay in one fold, and move together in the null."""
    values: NDArray[np.float32]
    """Phones by electrodes by bands by bins."""


def word_power(
    signal: Signal,
    words: Sequence[SpokenWord],
    settings: AnalysisSettings,
    errors_s: Sequence[NDArray[np.float64]] | None = None,
) -> PhonePower:
    """The features of each word's phones. `errors_s` is added to their onsets."""
    onsets_s = [np.array([phone.start_s - word.start_s for phone in word.phones]) for word in words]
    if errors_s is not None:
        onsets_s = [own + error for own, error in zip(onsets_s, errors_s, strict=True)]
    half_s = settings.spectrum_s / 2
    return phone_power(
        signal,
        np.array([word.start_s for word in words]),
        onsets_s,
        feature_bands(signal, settings),
        times_s=bin_times_s(settings),
        baseline_times_s=np.arange(
            settings.baseline_start_s + half_s,
            settings.baseline_end_s - half_s + 1e-9,
            settings.spectrum_step_s,
        ),
        spectrum_s=settings.spectrum_s,
    )


def read_words(
    signal: Signal, words: Sequence[SpokenWord], settings: AnalysisSettings
) -> Generator[Note, None, tuple[list[Reading], tuple[str, ...]]]:
    """The words that could be cut, and the electrodes."""
    power = word_power(signal, words, settings)
    yield from (*feature_bands(signal, settings).notes, *power.notes)
    different = len({word.text for word in words})
    singly = different < _FEWEST_DIFFERENT_WORDS and len(words) >= 2 * different
    if singly:
        yield Note(
            f"With only {different} different words, other readings of a test word were trained "
            "on. The score may come from knowing whole words again, and not their phonemes."
        )
    readings = [
        Reading(words[index], str(index) if singly else words[index].text, values)
        for index, values in zip(power.kept, power.values, strict=True)
    ]
    return readings, power.channels


def common_phonemes(
    readings: Sequence[Reading], expected: Sequence[str], what: str, fewest: int
) -> Generator[Note, None, tuple[str, ...]]:
    """Those in enough different words. Raises `TooFewTrials` unless two remain."""
    found = {(reading.unit, phone.name) for reading in readings for phone in reading.word.phones}
    counts = Counter(name for _, name in found)
    classes = tuple(name for name in expected if counts[name] >= fewest)
    units = len({unit for unit, name in found if name in classes})
    if len(classes) < 2 or units < FEWEST_UNITS:
        raise TooFewTrials(
            f"Too few words to decode {what}. It takes two {what} that are each in {fewest} "
            f"different usable words, and {FEWEST_UNITS} such words in all. There are "
            f"{len(classes)} such {what}, in {units} words."
        )
    if scarce := [f"{name}: {counts[name]}" for name in expected if name not in classes]:
        yield Note(
            f"{len(classes)} of the {len(expected)} {what} were decoded. The others are in fewer "
            f"than {fewest} different usable words ({', '.join(scarce)})."
        )
    return classes


class PhoneSet:
    """The phones of some classes, ready for cross-validation."""

    def __init__(
        self,
        readings: Sequence[Reading],
        classes: Sequence[str],
        settings: AnalysisSettings,
        permutations: int,
        rng: np.random.Generator,
    ) -> None:
        self.readings = [r for r in readings if any(p.name in classes for p in r.word.phones)]
        self.classes, self.settings = tuple(classes), settings
        names = [tuple(phone.name for phone in r.word.phones) for r in self.readings]
        slots = [tuple(n for n, name in enumerate(own) if name in classes) for own in names]
        self.places = [(row, slot) for row, own in enumerate(slots) for slot in own]
        """Each phone's reading, and its place in that word."""
        self.labels: NDArray[np.intp] = np.array(
            [classes.index(names[r][s]) for r, s in self.places]
        )
        self.units = [self.readings[row].unit for row, _ in self.places]
        self.folds = [
            fold
            for _ in range(settings.fold_repeats)
            for fold in group_folds(self.units, settings.folds, rng)
        ]
        at = np.array([slot for _, slot in self.places])
        self.clumped = any(
            is_clumped(self.labels[at == slot]) for slot in {0, 2} & set(at.tolist())
        )
        # Any speech-related signal tells a word's first phone from its last, and some phonemes
        # keep to one place. Only words of one shape swap, so chance includes what place gives.
        self.orders = swapped_groups(
            [(self.readings[row].unit, names[row]) for row, _ in self.places],
            [(tuple(map(is_vowel, names[row])), slots[row]) for row, _ in self.places],
            permutations,
            rng,
            at.tolist(),
            keep_order=self.clumped,
        )
        self.decoder = AnovaLda(settings.features, settings.electrode_p, settings.shrinkage)

    @property
    def bands_and_bins(self) -> tuple[int, ...]:
        return self.readings[0].values.shape[2:]

    def values(self, electrodes: NDArray[np.bool_] | slice = slice(None)) -> NDArray[np.float32]:
        """Phones by electrodes by bands by bins. It is a copy, and large in a long session."""
        return np.array([self.readings[row].values[slot, electrodes] for row, slot in self.places])

    @cached_property
    def early_electrodes(self) -> NDArray[np.bool_]:
        """Folds by electrodes: those that change by the onset of the fold's training words."""
        firsts = np.array([reading.values[0] for reading in self.readings])
        changes = onset_changes(firsts, bin_times_s(self.settings))
        rows = np.array([row for row, _ in self.places])
        p = self.settings.onset_change_p
        return np.array(
            [changing_electrodes(changes[np.unique(rows[train])], p) for train, _ in self.folds]
        )

    @property
    def electrodes(self) -> NDArray[np.bool_]:
        """The same, except that a fold in which none does keeps them all."""
        early = self.early_electrodes
        return np.asarray(early | ~early.any(axis=1, keepdims=True))

    def log_posteriors(
        self, features: NDArray[np.bool_] | None = None, *, with_null: bool = True
    ) -> NDArray[np.floating]:
        """Labellings by repeats by phones by classes. `features` masks (folds by) bands by bins."""
        shape = len(self.folds), *self.bands_and_bins
        masks = np.broadcast_to(True if features is None else features, shape)
        used = np.asarray(self.electrodes.any(axis=0))
        offered = self.electrodes[:, used, None] & masks.reshape(len(self.folds), 1, -1)
        values = self.values(used).reshape(len(self.labels), used.sum(), -1)
        labellings = self.labels[self.orders if with_null else self.orders[:1]]
        return self.decoder.log_posteriors(values, labellings, self.folds, offered)

    def accuracies(self, log_posteriors: NDArray[np.floating]) -> NDArray[np.float64]:
        """Of the true labelling, and then of each in the null."""
        labellings = self.labels[self.orders[: len(log_posteriors)]]
        return np.asarray(np.mean(log_posteriors.argmax(axis=3) == labellings[:, None], (1, 2)))


def onset_changes(values: NDArray[np.float32], times_s: NDArray[np.float64]) -> NDArray[np.float32]:
    """Of words by channels by bands by bins: each band's mean before onset, and its level at it."""
    at = min(int(np.searchsorted(times_s, 0)), len(times_s) - 1)
    return np.concatenate([values[..., : max(at, 1)].mean(axis=3), values[..., at]], axis=2)


def changing_electrodes(changes: NDArray[np.float32], p: float) -> NDArray[np.bool_]:
    """Which electrodes leave their baseline by word onset.

    One that only hears the voice changes later. `p` holds for an electrode's tests together.
    """
    words, _, tests = changes.shape
    critical = stats.t.isf((1 - (1 - p) ** (1 / tests)) / 2, words - 1)
    error = changes.std(axis=0) / np.sqrt(max(words - 1, 1))
    return np.asarray(np.any(np.abs(changes.mean(axis=0)) > critical * error, axis=1))

"""Decodes the phonemes within words, after Mugler et al. (2014)."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.stats import binom

from decoding import (
    Confusion,
    ElectrodeMap,
    Examples,
    Method,
    Note,
    Result,
    Score,
    Signal,
    TooFewTrials,
    class_separation,
    decode_events,
    make_score,
)
from decoding.speech.lexicon import Lexicon
from decoding.speech.phones import PHONES
from paradigms.phonology import consonants_by_place, vowels_front_to_back
from paradigms.rhyme_test.analysis_curves import curves
from paradigms.rhyme_test.analysis_phones import (
    PhoneSet,
    Reading,
    common_phonemes,
    feature_bands,
    read_words,
)
from paradigms.rhyme_test.analysis_settings import AnalysisSettings
from paradigms.rhyme_test.analysis_words import neighbour_errors, word_identification
from paradigms.task_data import SpokenWord, TaskData, decoded_signal, is_clear
from sessions.trials import Trial

PUBLISHED_ACCURACY_AND_CLASSES = {"consonants": (0.361, 24), "vowels": (0.239, 15)}
# Fewer classes are an easier problem, which the paper's figure beside it would flatter.
_COMPARABLE_SHARE = 0.75
# Every epoch is as long as the longest word's, so one that was aligned wildly must not set it.
_LONGEST_WORD_S = 2.0
_AFTER_THE_CUE_S = (0.2, 1.4)


def analyze(data: TaskData, settings: AnalysisSettings) -> Iterator[Result]:
    """Yields the notes, the headline and its figures. Raises `TooFewTrials` in their place."""
    signal = yield from decoded_signal(data)
    if signal is None:
        yield from _locked_to_the_cue(data) if data.units else ()
        return
    if data.trials and not any(word.phones for trial in data.trials for word in trial.words):
        cause = "no word could be aligned" if data.has_audio else "there is no microphone"
        yield Note(
            f"The paper's analysis was not done, because {cause}. It needs the onset of each "
            "phone. In its place, the general decoder looks for each word's first consonant after "
            "the cue."
        )
        yield from _locked_to_the_cue(data)
        return
    words = yield from _usable_words(data, settings)
    readings, channels = yield from read_words(signal, words, settings)

    rng = np.random.default_rng(data.seed)
    fewest = settings.fewest_words
    expected = consonants_by_place(_names(readings))
    classes = yield from common_phonemes(readings, expected, "consonants", fewest)
    consonants = PhoneSet(readings, classes, settings, settings.permutations, rng)
    yield from _onset_screen(consonants)
    spoken = [consonants.readings[row].word.phones[slot] for row, slot in consonants.places]
    examples = Examples(np.array([p.start_s for p in spoken]), tuple(p.name for p in spoken))
    posteriors = consonants.log_posteriors()
    score = _score("consonants", consonants, posteriors)
    confusion = _confusion("Spoken and decoded consonants, by place", consonants, posteriors)
    accuracies = consonants.accuracies(posteriors)
    # It runs only when it is read, after the headline.
    of_words = word_identification(consonants, posteriors, readings) if data.full else ()
    del posteriors  # Those of the whole null are large, and the controls need the room.
    yield replace(score, headline=True, examples=examples)
    yield confusion
    yield _map("consonants", consonants, signal, channels)
    yield _timing_alone(consonants)
    yield _method(consonants, signal, len(channels))
    if data.full:
        yield from _vowels(readings, signal, channels, settings, rng)
        yield from neighbour_errors(confusion)
        yield from of_words
        yield from curves(consonants, accuracies, signal, rng)
    yield from decode_events(
        data.signals,
        examples.times_s,
        examples.labels,
        window_s=(settings.window_start_s, settings.window_end_s),
        runs=np.zeros(len(spoken)),
        seed=data.seed,
        groups=consonants.units,
        null_labels=consonants.orders[1:],
        what="consonants",
        noun="phones",
        full=data.full,
        units=data.units,
    )


def _onset_screen(phones: PhoneSet) -> Iterator[Note]:
    folds, electrodes = phones.early_electrodes.shape
    if empty := int(np.sum(~phones.early_electrodes.any(axis=1))):
        yield Note(
            f"In {empty} of {folds} folds no electrode changed by the word's onset, so all were "
            "kept there. The paper would drop them, as they may only hear the voice."
        )
    elif (p := phones.settings.onset_change_p) < 1:
        passed = round(phones.early_electrodes.sum(axis=1).mean())
        if binom.sf(passed - 1, electrodes, p) > 0.05:
            yield Note(
                f"Only about {passed} of {electrodes} electrodes changed by the word's onset, "
                "which chance alone could give. Those that were kept may only hear the voice."
            )


def _locked_to_the_cue(data: TaskData) -> Iterator[Result]:
    """The general decoder stands in for the headline, as is fixed before any label is seen."""
    firsts = [(trial, _first_phone(trial.trial)) for trial in data.trials]
    consonants = consonants_by_place(phone for _, phone in firsts if phone)
    firsts = [(trial, phone) for trial, phone in firsts if phone in consonants]
    results = decode_events(
        data.signals,
        [trial.cue_s for trial, _ in firsts],
        [phone for _, phone in firsts],
        window_s=_AFTER_THE_CUE_S,
        runs=[trial.block for trial, _ in firsts],
        seed=data.seed,
        groups=[trial.trial.label for trial, _ in firsts],
        what="first consonants, locked to the cue",
        noun="words",
        full=data.full,
        units=data.units,
        voices_s=[trial.voice_onset_s for trial, _ in firsts],
    )
    for result in results:
        if isinstance(result, Score):
            cues_s, phones = zip(*((trial.cue_s, phone) for trial, phone in firsts), strict=True)
            examples = Examples(np.array(cues_s), phones, _AFTER_THE_CUE_S)
            yield replace(result, analysis="consonants", headline=True, examples=examples)
        yield result


def _names(readings: list[Reading]) -> set[str]:
    return {phone.name for reading in readings for phone in reading.word.phones}


def _first_phone(trial: Trial) -> str:
    given = trial.phones[0].split() if trial.phones else ()
    phones = given or next(iter(Lexicon(trial.language).look_up([trial.label])[0].variants), ())
    return phones[0] if phones else ""


def _vowels(
    readings: list[Reading],
    signal: Signal,
    channels: tuple[str, ...],
    settings: AnalysisSettings,
    rng: np.random.Generator,
) -> Iterator[Result]:
    fewest = settings.fewest_words
    expected = vowels_front_to_back(_names(readings))
    try:
        classes = yield from common_phonemes(readings, expected, "vowels", fewest)
    except TooFewTrials as error:
        yield Note(str(error))
        return
    vowels = PhoneSet(readings, classes, settings, settings.permutations, rng)
    posteriors = vowels.log_posteriors()
    yield _score("vowels", vowels, posteriors)
    yield _confusion("Spoken and decoded vowels", vowels, posteriors)
    yield _map("vowels", vowels, signal, channels)


def _usable_words(
    data: TaskData, settings: AnalysisSettings
) -> Generator[Note, None, list[SpokenWord]]:
    if unaligned := sum(not any(word.phones for word in trial.words) for trial in data.trials):
        yield Note(f"Left out {unaligned} of {len(data.trials)} trials: no phones were aligned.")
    words = [word for trial in data.trials for word in trial.words if word.phones]
    starts_s, ends_s = np.reshape([(word.start_s, word.end_s) for word in words], (-1, 2)).T
    baselines_s = starts_s + settings.baseline_start_s, starts_s + settings.baseline_end_s
    epochs_s = starts_s + settings.window_start_s, ends_s + settings.window_end_s
    clear = is_clear(data, *baselines_s) & is_clear(data, *epochs_s)
    faults = {
        "the word or its baseline touches a pause, an artefact or a trial left out": ~clear,
        f"longer than {_LONGEST_WORD_S:g} s": clear & (ends_s - starts_s > _LONGEST_WORD_S),
    }
    for reason, faulty in faults.items():
        if faulty.any():
            yield Note(f"Left out {faulty.sum()} of {len(words)} words: {reason}.")
    if (crowded := np.sum(ends_s[:-1] > baselines_s[0][1:])) > len(words) / 2:
        yield Note(
            f"The baselines of {crowded} of {len(words)} words hold the word before, which adds "
            "noise. Leave more time between words, or move baseline_start_s and baseline_end_s."
        )
    return [words[index] for index in np.flatnonzero(~np.any([*faults.values()], axis=0))]


def _score(what: str, phones: PhoneSet, posteriors: NDArray[np.floating]) -> Score:
    published, published_classes = PUBLISHED_ACCURACY_AND_CLASSES[what]
    english = PHONES.issuperset(phones.classes)
    comparable = english and len(phones.classes) >= _COMPARABLE_SHARE * published_classes
    title = f"Linear discriminant, {len(phones.classes)} {what}"
    score = make_score(what, title, phones.accuracies(posteriors), len(phones.labels))
    return replace(score, published=published if comparable else None)


def _confusion(title: str, phones: PhoneSet, posteriors: NDArray[np.floating]) -> Confusion:
    repeats = posteriors[0].argmax(axis=2)
    summed = Confusion.of(title, phones.classes, phones.labels[None], repeats)
    return replace(summed, counts=summed.counts / len(repeats))


def _map(what: str, phones: PhoneSet, signal: Signal, channels: tuple[str, ...]) -> ElectrodeMap:
    bands = [class_separation(band, phones.labels) for band in np.moveaxis(phones.values(), 2, 0)]
    return ElectrodeMap(
        title=f"How well each electrode separates the {what}",
        signal=signal.name,
        channels=channels,
        values=np.max(bands, axis=0),
        value_label="F ratio of its best band (a little over 1 with no effect)",
    )


def _timing_alone(phones: PhoneSet) -> Note:
    """The null keeps each phone's place, but a phoneme's typical length is lost with its label."""
    spoken = [(phones.readings[row].word, slot) for row, slot in phones.places]
    edges_s = np.array(
        [(w.start_s, w.phones[slot].start_s, w.phones[slot].end_s, w.end_s) for w, slot in spoken]
    )
    lengths_s = np.diff(edges_s)[:, None, :]
    offered = np.ones((len(phones.folds), *lengths_s.shape[1:]), dtype=bool)
    decided = phones.decoder.log_posteriors(lengths_s, phones.labels[None], phones.folds, offered)
    return Note(
        "Chance here includes what a phone's place in its word gives away. It does not include "
        "timing: the lengths of a consonant and of the word before and after it, with no brain "
        f"signal, give {phones.accuracies(decided)[0]:.0%}. A score below that may come from a "
        "signal that only follows the voice."
    )


def _method(phones: PhoneSet, signal: Signal, channels: int) -> Method:
    settings = phones.settings
    return Method(
        f"After Mugler et al. (2014), common-average signals gave log power at "
        f"{', '.join(feature_bands(signal, settings).names)} and the local motor potential, in "
        f"{settings.spectrum_s * 1000:g} ms windows every {settings.spectrum_step_s * 1000:g} ms "
        f"from {settings.window_start_s:g} to {settings.window_end_s:g} s around each phone's "
        f"onset, less a baseline from {settings.baseline_start_s:g} to "
        f"{settings.baseline_end_s:g} s around the word's. In each of "
        f"{len(phones.folds) // settings.fold_repeats} folds of whole words, drawn "
        f"{settings.fold_repeats} times, the training words chose the electrodes that changed by "
        f"word onset ({phones.electrodes.sum(axis=1).mean():.0f} of {channels} on average) and "
        f"their {settings.features} best features by ANOVA, for a linear discriminant with "
        f"shrinkage {settings.shrinkage:g}. The null repeated all of this for "
        f"{settings.permutations} swaps of phonemes between whole words of the same shape."
    )

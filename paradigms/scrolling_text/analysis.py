"""Tells speech from silence, and classes of phones apart, after Lotte et al. (2015)."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from decoding import (
    Confusion,
    ElectrodeMap,
    Method,
    Note,
    Result,
    class_separation,
    decode_events,
    fit_band,
    high_gamma,
)
from decoding.features.high_gamma import HighGamma
from decoding.results import Outlook
from decoding.threads import in_threads
from paradigms.scrolling_text.analysis_contrasts import contrasts
from paradigms.scrolling_text.analysis_epochs import (
    heard_voice,
    run_spans_s,
    silence_middles_s,
    two_classes,
    word_middles_s,
)
from paradigms.scrolling_text.analysis_settings import AnalysisSettings
from paradigms.task_data import TaskData, decoded_signal, is_clear

CLASSES = ("silence", "speech")
# The paper's seven subjects scored from 0.51 to 0.91. This is their median.
PUBLISHED_AUC = 0.81


def analyze(data: TaskData, settings: AnalysisSettings) -> Iterator[Result]:
    """Yields the notes, the headline and its figures. Raises `TooFewTrials` in their place."""
    signal = yield from decoded_signal(data)
    if signal is None:
        return
    band_hz, notes = fit_band((settings.band_low_hz, settings.band_high_hz), signal)
    yield from notes
    if band_hz is None:
        return
    half_s = settings.epoch_s / 2
    gamma = high_gamma(
        signal,
        [(start_s - half_s, stop_s + half_s) for start_s, stop_s in run_spans_s(data)],
        band_hz=band_hz,
        order=settings.filter_order,
        notch_q=settings.notch_q,
    )
    yield from gamma.notes

    rng = np.random.default_rng(data.seed)
    times_s, labels = yield from _screening_epochs(data, gamma, settings)
    epochs = two_classes(times_s, labels, CLASSES, settings, settings.permutations, rng)
    values, _ = gamma.log_power(times_s, settings.epoch_s, settings.bin_s, settings.bin_step_s)
    decide = partial(epochs.decisions, values.reshape(len(values), -1), settings.screening_features)
    decisions = in_threads(decide, epochs.folds)
    score = epochs.score("screening", "Speech against silence", epochs.aucs(decisions))
    yield replace(score, headline=True, published=PUBLISHED_AUC)
    predicted = (np.concatenate([own[0] for own in decisions]) > 0).astype(np.intp)
    yield Confusion.of("True and decoded speech", CLASSES, labels, predicted)
    yield ElectrodeMap(
        title="How well each electrode separates speech from silence",
        signal=signal.name,
        channels=gamma.channels,
        values=class_separation(values, labels),
        value_label="F ratio (about 1 with no effect)",
    )
    passes = score.score > settings.screening_auc
    if passes and any(trial.words for trial in data.trials):
        yield _outlook(len(run_spans_s(data)))
    verdict = "passes" if passes else "does not pass"
    yield Note(
        f"The recording {verdict} the paper's screening, which asks for an area above "
        f"{settings.screening_auc:g}. While words are said, text also moves and the voice is "
        "heard. No null can tell these from speaking; the electrodes' places can."
    )
    yield _method(band_hz, labels, settings)

    if data.full:
        yield from contrasts(data, gamma, signal.name, settings, rng)
    yield from decode_events(
        data.signals,
        times_s,
        [CLASSES[label] for label in labels],
        window_s=(-half_s, half_s),
        runs=np.zeros(len(labels)),
        seed=data.seed,
        groups=np.repeat(range(len(epochs.folds)), [len(fold.test) for fold in epochs.folds]),
        null_labels=epochs.orders[1:],
        metric="auc",
        what="classes (speech and silence)",
        noun="epochs",
        full=data.full,
        units=data.units,
    )


def _screening_epochs(
    data: TaskData, gamma: HighGamma, settings: AnalysisSettings
) -> Generator[Note, None, tuple[NDArray[np.float64], NDArray[np.intp]]]:
    """The middles of the words and of at most as many silences, in time order."""
    if data.trials and not heard_voice(data):
        cause = "No voice was found" if data.has_audio else "There is no microphone"
        yield Note(f"{cause}, so each word was taken to be said as it crossed the screen's middle.")
    elif unaligned := sum(not t.words and t.trial.response != "rest" for t in data.trials):
        yield Note(
            f"The words of {unaligned} of {len(data.trials)} trials could not be aligned. They "
            "were placed by their cues and the voice, and left out where there was no voice."
        )
    half_s = settings.epoch_s / 2
    every_s = word_middles_s(data)
    usable = gamma.covers(every_s, settings.epoch_s)
    words_s = every_s[usable & is_clear(data, every_s - half_s, every_s + half_s)]
    if lost := len(every_s) - len(words_s):
        yield Note(f"Left out {lost} of {len(every_s)} words: too near a time that was left out.")
    silences_s = silence_middles_s(data, settings.epoch_s, settings.silence_margin_s)
    closer_s = silence_middles_s(data, settings.epoch_s, 0.0)
    if len(silences_s) < settings.fewest_epochs <= len(closer_s):
        silences_s = closer_s
        yield Note("The pauses are short, so silences were cut with no margin from the speech.")
    silences_s = silences_s[gamma.covers(silences_s, settings.epoch_s)]
    if len(silences_s) > len(words_s) > 0:
        silences_s = silences_s[np.linspace(0, len(silences_s) - 1, len(words_s)).astype(np.intp)]
    times_s = np.concatenate([silences_s, words_s])
    order = np.argsort(times_s)
    return times_s[order], (order >= len(silences_s)).astype(np.intp)


def _outlook(runs: int) -> Outlook:
    """The general decoder's learning curve is of the screening, which soon reaches its ceiling."""
    return Outlook(
        another_run_helps=True if runs < 2 else None,
        text="The screening passes, but the contrasts between phones need far more speech than it "
        f"does. The paper used 2 to 4 runs, and this session has {runs}.",
    )


def _method(
    band_hz: tuple[float, float], labels: NDArray[np.intp], settings: AnalysisSettings
) -> Method:
    return Method(
        f"After Lotte et al. (2015), common-average signals were notched (Q {settings.notch_q:g}) "
        f"and band-passed from {band_hz[0]:.0f} to {band_hz[1]:.0f} Hz (Butterworth, order "
        f"{settings.filter_order}, zero phase). Log power was taken in {settings.bin_s * 1000:g} "
        f"ms bins every {settings.bin_step_s * 1000:g} ms, in {settings.epoch_s * 1000:g} ms "
        f"epochs on {labels.sum()} words and {len(labels) - labels.sum()} silences. In each of "
        f"{settings.folds} folds that were stretches of time, with guards of {settings.guard_s:g} "
        f"s, mRMR chose {settings.screening_features} features for a linear discriminant with "
        "Ledoit-Wolf shrinkage. The score is the folds' mean area under the ROC curve. The null "
        f"repeated all of this for {settings.permutations} circular shifts of the labels within "
        "each stretch."
    )

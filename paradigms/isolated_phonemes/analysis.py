"""Decodes four phonemes and rest from high-frequency power, after Ramsey et al. (2018)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from decoding.band_power import Traces, gabor_traces
from decoding.bands import fit_band
from decoding.classes import decodable_classes
from decoding.matched_filter import LeaveOneOutMatchedFilter
from decoding.permutations import Labels, design_strata, is_clumped, permutation_null
from decoding.results import Confusion, ElectrodeMap, Note, Result, Score, Templates
from decoding.scoring import accuracy_interval, class_separation, confusion_counts
from decoding.screening import LeaveOneOutScreen
from paradigms.isolated_phonemes.analysis_settings import AnalysisSettings
from paradigms.task_data import TaskData

REST = "rest"
CLASSES = ("p", "k", "u", "a", REST)
PUBLISHED_ACCURACY = 0.755


def analyze(data: TaskData, settings: AnalysisSettings) -> Iterator[Result]:
    """Yields the notes, the headline and its figures. Raises `TooFewTrials` in their place."""
    signals = sorted((s for s in data.signals if s.channels), key=lambda s: s.kind == "micro")
    if not signals:
        yield Note("Nothing was decoded, because there is no usable electrode.")
        return
    signal = signals[0]
    if len(signals) > 1:
        yield Note(f"Of the {len(signals)} neural streams, only {signal.name} was decoded.")
    band_hz, notes = fit_band((settings.band_low_hz, settings.band_high_hz), signal)
    yield from notes
    if band_hz is None:
        return

    rng = np.random.default_rng(data.seed)
    delays_s, notes = _lock_delays_s(data, settings, rng)
    yield from notes
    runs = np.array([trial.block for trial in data.trials])
    traces = gabor_traces(
        signal,
        np.array([trial.cue_s for trial in data.trials]) + delays_s,
        runs,
        band_hz=band_hz,
        window_s=(settings.window_start_s, settings.window_end_s),
        width_cycles=settings.wavelet_cycles,
        smoothing_s=settings.smoothing_s,
    )
    yield from traces.notes

    names = [data.trials[index].trial.label for index in traces.kept]
    classes, notes = decodable_classes(names, CLASSES, settings.fewest_trials)
    yield from notes
    used = np.isin(names, classes)
    values = traces.values[used]
    labels = np.array([classes.index(name) for name in names if name in classes], dtype=np.intp)

    yield from _headline(values, labels, runs[traces.kept][used], classes, settings, rng)
    yield ElectrodeMap(
        title="How well each electrode separates the classes",
        signal=signal.name,
        channels=traces.channels,
        values=class_separation(values, labels),
        value_label="F ratio (about 1 with no effect)",
    )
    yield _templates(traces, values, labels, classes, _has_voice(data))


def _has_voice(data: TaskData) -> bool:
    return any(t.voice_onset_s is not None and t.trial.label != REST for t in data.trials)


def _lock_delays_s(
    data: TaskData, settings: AnalysisSettings, rng: np.random.Generator
) -> tuple[NDArray[np.float64], list[Note]]:
    """How long after its cue each trial's epoch is centred.

    A trial with no voice borrows the delay of a spoken trial of its run. Were rest cut at a fixed
    delay, the response to the cue would lie elsewhere in its window, and that alone would decode.
    """
    if not _has_voice(data):
        cause = "No voice was found" if data.has_audio else "There is no microphone"
        text = (
            f"{cause}, so every trial was cut around {settings.typical_delay_s:g} s after its cue."
        )
        return np.full(len(data.trials), settings.typical_delay_s), [Note(text)]

    is_rest = np.array([t.trial.label == REST for t in data.trials])
    runs = np.array([t.block for t in data.trials])
    delays_s = np.array(
        [np.nan if t.voice_onset_s is None else t.voice_onset_s - t.cue_s for t in data.trials]
    )
    voiced = ~is_rest & np.isfinite(delays_s)
    for run in np.unique(runs):
        in_run = runs == run
        lenders = voiced & in_run if np.any(voiced & in_run) else voiced
        borrowers = in_run & ~voiced
        delays_s[borrowers] = np.resize(rng.permutation(delays_s[lenders]), borrowers.sum())

    notes = []
    if settings.rest_lock == "middle":
        delays_s[is_rest] = np.array([t.cue_duration_s / 2 for t in data.trials])[is_rest]
        notes.append(
            "Rest trials were cut around the middle of the cue. A response to the cue alone can "
            "then tell them from speech, and raise the score."
        )
    if silent := int(np.sum(~is_rest & ~voiced)):
        notes.append(
            f"No voice was found in {silent} of the {np.sum(~is_rest)} trials that asked for one. "
            "They stay in, cut at the delays of other trials."
        )
    return delays_s, [Note(text) for text in notes]


def _headline(
    values: NDArray[np.float32],
    labels: Labels,
    runs: NDArray[np.intp],
    classes: tuple[str, ...],
    settings: AnalysisSettings,
    rng: np.random.Generator,
) -> Iterator[Result]:
    baseline = classes.index(REST) if REST in classes else None
    if baseline is None:
        yield Note("Without rest trials to screen against, every electrode was used.")
    if is_clumped(labels):
        yield Note(
            "The trials were not in random order: those of one class came together. A slow drift "
            "can then pass for decoding, so do not trust the score or its p-value."
        )
    screen = LeaveOneOutScreen(values, baseline, settings.screening_p)
    matched_filter = LeaveOneOutMatchedFilter(values)

    def predict(labels: Labels) -> Labels:
        return matched_filter.predict(labels, screen.kept(labels))

    def accuracy(labels: Labels) -> float:
        return float(np.mean(predict(labels) == labels))

    score = accuracy(labels)
    strata = design_strata(labels, runs)
    null = permutation_null(accuracy, labels, strata, settings.permutations, rng)
    yield Score(
        analysis="stmf-5class",
        title=f"Spatiotemporal matched filter, {len(classes)} classes",
        metric="accuracy",
        score=score,
        null=null,
        interval=accuracy_interval(score, len(labels), null),
        trials=len(labels),
        headline=True,
        published=PUBLISHED_ACCURACY,
    )
    counts = confusion_counts(labels, predict(labels), len(classes))
    yield Confusion("Cued and decoded classes", classes, counts)


def _templates(
    traces: Traces,
    values: NDArray[np.float32],
    labels: Labels,
    classes: tuple[str, ...],
    has_voice: bool,
) -> Templates:
    # Electrodes differ more in their steady level than in their response, which it would hide.
    reference = values[labels == classes.index(REST)] if REST in classes else values
    level = reference.mean(axis=(0, 2), dtype=np.float64)[:, None]
    return Templates(
        title="Mean high-frequency power of each class",
        channels=traces.channels,
        times_s=traces.times_s,
        time_label=f"Time from {'voice onset' if has_voice else 'expected speech'} (s)",
        classes={name: values[labels == i].mean(axis=0) - level for i, name in enumerate(classes)},
        value_label=f"Log power above {'rest' if REST in classes else 'the mean'} (z)",
    )

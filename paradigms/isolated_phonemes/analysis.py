"""Decodes four phonemes and rest from high-frequency power, after Ramsey et al. (2018)."""

from collections.abc import Generator, Iterator

import numpy as np
from numpy.typing import NDArray

from decoding import (
    Confusion,
    Design,
    ElectrodeMap,
    EventFeatures,
    Method,
    Note,
    Result,
    Signal,
    Templates,
    decode_events,
    fit_band,
    gabor_traces,
)
from decoding.classifiers.leave_one_out_svm import MOST_TRIALS
from decoding.classifiers.matched_filter import LeaveOneOutMatchedFilter
from paradigms.general_analysis import decode_labels
from paradigms.isolated_phonemes.analysis_schemes import (
    HEADLINE,
    OTHERS,
    REST,
    Trials,
    evaluate,
    has_voice,
    lock_delays_s,
)
from paradigms.isolated_phonemes.analysis_settings import AnalysisSettings
from paradigms.task_data import TaskData, decoded_signal

CLASSES = ("p", "k", "u", "a", REST)
_AFTER_THE_CUE_S = (0.0, 0.6)


def analyze(data: TaskData, settings: AnalysisSettings) -> Iterator[Result]:
    """Yields the paper's results, then the general decoder's. May raise `TooFewTrials`."""
    signal = yield from decoded_signal(data)
    if signal is None:
        yield from decode_labels(data) if data.units else ()
        return
    rng = np.random.default_rng(data.seed)
    delays_s, notes = lock_delays_s(data, settings, rng)
    yield from notes
    events_s = np.array([trial.cue_s for trial in data.trials]) + delays_s

    band_hz, notes = fit_band((settings.band_low_hz, settings.band_high_hz), signal)
    yield from notes
    if band_hz:
        traces, trials = yield from _trials(data, signal, events_s, band_hz, settings)
        yield from _bedside_results(data, trials, signal.name, traces.channels, settings, rng)
        yield _method(data, traces, settings)
        for scheme in OTHERS if data.full else ():
            if scheme.applies_to(trials):
                yield evaluate(scheme, trials, settings, rng)[0]

    known = [trial for trial in data.trials if trial.trial.label in CLASSES]
    # With no voice to look around, the window lies where the voice would typically have been.
    lead_s = 0.0 if has_voice(data) else settings.typical_delay_s
    around_s = (settings.window_start_s, settings.window_end_s)
    yield from decode_events(
        data.signals,
        [trial.cue_s + lead_s for trial in known],
        [trial.trial.label for trial in known],
        window_s=_AFTER_THE_CUE_S if has_voice(data) else around_s,
        runs=[trial.block for trial in known],
        seed=data.seed,
        full=data.full,
        units=data.units,
        voices_s=[trial.voice_onset_s for trial in known],
    )


def _trials(
    data: TaskData,
    signal: Signal,
    events_s: NDArray[np.float64],
    band_hz: tuple[float, float],
    settings: AnalysisSettings,
) -> Generator[Note, None, tuple[EventFeatures, Trials]]:
    runs = np.array([trial.block for trial in data.trials])
    traces = gabor_traces(
        signal,
        events_s,
        runs,
        band_hz=band_hz,
        window_s=(settings.window_start_s, settings.window_end_s),
        width_cycles=settings.wavelet_cycles,
        smoothing_s=settings.smoothing_s,
    )
    yield from traces.notes
    names = [data.trials[index].trial.label for index in traces.kept]
    design = Design(names, runs[traces.kept], CLASSES, settings.fewest_trials)
    yield from design.notes
    if REST not in design.classes:
        yield Note("Without rest trials to screen against, every electrode was used.")
    values = traces.values[design.used]
    return traces, Trials(values, traces.times_s, design.labels, design.classes, design.strata)


def _bedside_results(
    data: TaskData,
    trials: Trials,
    signal: str,
    channels: tuple[str, ...],
    settings: AnalysisSettings,
    rng: np.random.Generator,
) -> Iterator[Result]:
    traces, labels, classes = trials.traces, trials.labels, trials.classes
    score, predicted = evaluate(HEADLINE, trials, settings, rng)
    yield score
    yield Confusion.of("Cued and decoded classes", classes, labels, predicted)
    subsets = settings.contribution_subsets
    yield ElectrodeMap(
        title="Each electrode's contribution",
        signal=signal,
        channels=channels,
        values=100 * LeaveOneOutMatchedFilter(traces).contributions(labels, subsets, rng),
        value_label="Mean accuracy of the subsets that hold it (%)",
    )
    # Electrodes differ more in their steady level than in their response, which it would hide.
    reference = traces[labels == trials.rest] if REST in classes else traces
    level = reference.mean(axis=(0, 2), dtype=np.float64)[:, None]
    yield Templates(
        title="Mean high-frequency power of each class",
        channels=channels,
        times_s=trials.times_s,
        time_label=f"Time from {'voice onset' if has_voice(data) else 'expected speech'} (s)",
        classes={name: traces[labels == i].mean(axis=0) - level for i, name in enumerate(classes)},
        value_label=f"Log power above {'rest' if REST in classes else 'the mean'} (z)",
    )


def _method(data: TaskData, traces: EventFeatures, settings: AnalysisSettings) -> Method:
    lock = "voice onset" if has_voice(data) else f"{settings.typical_delay_s:g} s after the cue"
    text = (
        f"The analysis follows Ramsey et al. (2018), with times counted from {lock}. "
        f"{traces.method} A "
        "spatiotemporal matched filter was tested by leave-one-out, with electrodes screened "
        f"against any rest trials in each fold (p < {settings.screening_p:g}), and again for each "
        f"of {settings.permutations} shuffles of the labels. An electrode's contribution is the "
        f"mean accuracy of those among {settings.contribution_subsets} random subsets that hold it."
    )
    if data.full:
        text += (
            " A spatial matched filter and a linear one-against-all support vector machine "
            f"(C = {settings.svm_cost:g}, {settings.svm_permutations} shuffles) were tested in the "
            "same way, with the phonemes pooled for the screening. Above "
            f"{MOST_TRIALS} trials, the machine was trained within parts of at most that many."
        )
    return Method(text)

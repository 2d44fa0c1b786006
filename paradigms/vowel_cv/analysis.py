"""Decodes five vowels from units, LFP and ECoG together, after Ibayashi et al. (2018)."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, compress

import numpy as np
from numpy.typing import NDArray

from decoding import (
    Bars,
    Confusion,
    Design,
    Examples,
    Method,
    Note,
    Result,
    Score,
    decode_events,
    make_score,
)
from decoding.classifiers.sparse_decoder import SparseDecoder, fold_count
from paradigms.task_data import RecordedTrial, TaskData, is_clear
from paradigms.vowel_cv.analysis_features import (
    MODALITY_NAMES,
    Features,
    given_counts,
    given_units,
    joined,
    power_features,
    unit_features,
)
from paradigms.vowel_cv.analysis_figures import separation_map, survivor_figures
from paradigms.vowel_cv.analysis_settings import AnalysisSettings

VOWELS = ("a", "i", "u", "e", "o")
PUBLISHED_ACCURACY = {"units": 0.377, "lfp": 0.407, "ecog": 0.410, "units+lfp+ecog": 0.541}


def analyze(data: TaskData, settings: AnalysisSettings) -> Iterator[Result]:
    """Yields the notes, the headline and its figures. Raises `TooFewTrials` in their place."""
    signals = [signal for signal in data.signals if signal.channels]
    if not signals and not data.units:
        yield Note("Nothing was decoded, because there is no usable electrode.")
        return
    trials = yield from _vowel_trials(data, settings)
    given, trials = yield from given_units(data, trials, settings)
    cues_s = np.array([trial.cue_s for trial in trials])
    power, kept = yield from power_features(signals, cues_s, settings)
    if given and not power:
        kept = np.arange(len(trials))
    names = [trials[index].trial.label for index in kept]
    runs = np.array([trials[index].block for index in kept])
    design = Design(names, runs, VOWELS, settings.fewest_trials)
    yield from design.notes
    trials, labels = [trials[index] for index in kept[design.used]], design.labels
    power = [replace(features, values=features.values[design.used]) for features in power]
    # Units that came with the session are not sorted again, or each would count twice.
    taken = {unit.stream for unit in given}
    needles = [f for f in power if f.modality == "lfp" and not taken & {None, f.stream}]
    counts, unit_figures = yield from unit_features(needles, data, trials, settings)
    features = [*given_counts(given, trials, settings), *counts, *power]

    labellings = design.labellings(settings.permutations, np.random.default_rng(data.seed))
    decoder = _decoder(features, settings)
    predicted = decoder.predict(labellings)
    everything = _score(features, labellings, predicted)
    examples = Examples(
        np.array([trial.cue_s for trial in trials]),
        tuple(trial.trial.label for trial in trials),
        (0.0, settings.window_end_s),
    )
    yield replace(everything, analysis="all-modalities", headline=True, examples=examples)
    yield _method(features, settings)
    yield Confusion.of("Cued and decoded vowels", design.classes, labels, predicted[0])
    yield from (separation_map(block, labels) for block in features if block.stream)
    yield from unit_figures

    if data.full:
        yield from _combinations(features, labellings, everything, settings)
        yield from survivor_figures(features, decoder.survivals(labels), settings.window_end_s)
        yield from _as_published(features, labellings, settings)
    yield from decode_events(
        [signal for signal in signals if any(block.stream == signal.name for block in power)],
        np.array([trial.cue_s for trial in trials]),
        [trial.trial.label for trial in trials],
        window_s=(0.0, settings.window_end_s),
        runs=runs[design.used],
        seed=data.seed,
        what="vowels",
        full=data.full,
        units=given,
        voices_s=[trial.voice_onset_s for trial in trials],
    )


def _vowel_trials(
    data: TaskData, settings: AnalysisSettings
) -> Generator[Note, None, list[RecordedTrial]]:
    """The baseline lies before the trial itself, so it can touch what the trial does not."""
    vowels = [trial for trial in data.trials if trial.trial.label in VOWELS]
    cues_s = np.array([trial.cue_s for trial in vowels])
    reach_s = settings.window_end_s + settings.spectrum_window_s / 2
    clear = list(compress(vowels, is_clear(data, cues_s - settings.baseline_s, cues_s + reach_s)))
    if lost := len(vowels) - len(clear):
        yield Note(
            f"Left out {lost} of {len(vowels)} vowel trials: their baseline or window touches a "
            "pause, an artefact or a trial that was left out."
        )
    return clear


def _decoder(
    features: Sequence[Features], settings: AnalysisSettings, *, as_published: bool = False
) -> SparseDecoder:
    return SparseDecoder(
        joined(features), settings.least_f, settings.most_features, as_published=as_published
    )


def _modalities(features: Sequence[Features]) -> list[str]:
    return [name for name in MODALITY_NAMES if any(block.modality == name for block in features)]


def _in_words(modalities: Sequence[str]) -> str:
    return " + ".join(MODALITY_NAMES[name] for name in modalities)


def _score(
    features: Sequence[Features], labellings: NDArray[np.intp], predicted: NDArray[np.intp]
) -> Score:
    """The first labelling is the true one, and the others are its null."""
    modalities = _modalities(features)
    vowels = labellings.max() + 1
    return make_score(
        "+".join(modalities),
        f"Sparse logistic regression, {vowels} vowels, {_in_words(modalities)}",
        np.mean(predicted == labellings, axis=1),
        labellings.shape[1],
        published=PUBLISHED_ACCURACY.get("+".join(modalities)) if vowels == len(VOWELS) else None,
    )


def _combinations(
    features: Sequence[Features],
    labellings: NDArray[np.intp],
    everything: Score,
    settings: AnalysisSettings,
) -> Iterator[Result]:
    present = _modalities(features)
    scores = {}
    for size in range(1, len(present)):
        for chosen in combinations(present, size):
            own = [block for block in features if block.modality in chosen]
            predicted = _decoder(own, settings).predict(labellings)
            scores[_in_words(chosen)] = _score(own, labellings, predicted)
    scores[_in_words(present)] = everything
    yield from scores.values()
    yield Bars(
        title="Accuracy of each combination of signals",
        values={name: score.score for name, score in scores.items()},
        y_label="Accuracy",
        intervals={name: score.interval for name, score in scores.items()},
        levels={"Chance": float(np.mean([score.chance for score in scores.values()]))},
    )


def _as_published(
    features: Sequence[Features], labellings: NDArray[np.intp], settings: AnalysisSettings
) -> Iterator[Result]:
    predicted = _decoder(features, settings, as_published=True).predict(labellings)
    score = _score(features, labellings, predicted)
    yield replace(
        score,
        analysis="all-modalities-as-published",
        title=f"{score.title}, features chosen on all trials",
        as_published=True,
    )
    yield Method(
        "The score marked as published selected its features on all trials, the tested one "
        f"included, as did its null, in which shuffled labels scored {score.chance:.0%}."
    )


def _method(features: Sequence[Features], settings: AnalysisSettings) -> Method:
    def in_ms(widths_s: Sequence[float]) -> str:
        return ", ".join(f"{1000 * width_s:g}" for width_s in widths_s) + " ms"

    sentences = [
        "Vowels were decoded after Ibayashi et al. (2018), from the first "
        f"{in_ms([settings.window_end_s])} after the cue."
    ]
    if given := sum(len(block.sources) for block in features if not block.stream):
        sentences.append(
            f"The spikes of {given} units that came sorted were counted in bins of "
            f"{in_ms(settings.spike_bins_s)}."
        )
    if units := sum(len(f.sources) for f in features if f.stream and f.modality == "units"):
        sentences.append(
            f"Spikes were troughs below {settings.spike_threshold:g} robust deviations, after a "
            f"high-pass at {settings.spike_highpass_hz:g} Hz. Gaussian mixtures on two principal "
            f"components, fitted outside the decoded windows, gave {units} units, whose spikes "
            f"were counted in bins of {in_ms(settings.spike_bins_s)}."
        )
    trials = len(features[0].values)
    count = fold_count(trials)
    folds = "each leave-one-out fold" if count == trials else f"each of {count} consecutive folds"
    power = [block for block in features if block.modality != "units"]
    bands = ", ".join(dict.fromkeys(source for block in power for source in block.sources))
    if power:
        sentences.append(
            f"Log power ({_in_words(_modalities(power))}) of {in_ms([settings.spectrum_window_s])} "
            f"Hamming windows was z-scored against the {in_ms([settings.baseline_s])} before each "
            f"cue, and averaged over {bands} in bins of {in_ms(settings.power_bins_s)}."
        )
    sentences.append(
        f"In {folds}, the {sum(block.values[0].size for block in features)} "
        f"features were standardised, at most {settings.most_features} with F above "
        f"{settings.least_f:g} were kept, and sparse logistic regression with automatic relevance "
        "determination (Yamashita et al. 2008) was fitted for each vowel against the rest. The "
        f"null repeated all of that for {settings.permutations} shuffles of the labels."
    )
    return Method(" ".join(sentences))

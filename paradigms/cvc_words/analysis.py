"""Decodes the vowels and consonants of spoken and imagined words, after Pei et al. (2011)."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.stats import zscore

from decoding import (
    Confusion,
    ElectrodeMap,
    EventFeatures,
    Examples,
    Method,
    Note,
    Result,
    Score,
    TooFewTrials,
    burg_features,
    decode_events,
    make_score,
)
from decoding.classifiers.naive_bayes import ElectrodeBayes, electrode_merits
from paradigms.cvc_words.analysis_design import Problem, Target, mode_of, pose
from paradigms.cvc_words.analysis_maps import accuracy_z_scores, overlap_table
from paradigms.cvc_words.analysis_settings import AnalysisSettings
from paradigms.general_analysis import decode_labels
from paradigms.task_data import RecordedTrial, TaskData, decoded_signal

PUBLISHED_ACCURACY = {
    ("vowels", "overt"): 0.407,
    ("vowels", "covert"): 0.375,
    ("consonants", "overt"): 0.406,
    ("consonants", "covert"): 0.363,
}
_PUBLISHED_CLASSES = 4
# The paper's chance is 25%. A scheme that falls far below it is not on the paper's scale.
_LEAST_COMPARABLE_CHANCE = 0.2
_TARGETS: tuple[Target, ...] = ("vowels", "consonants")


def analyze(data: TaskData, settings: AnalysisSettings) -> Iterator[Result]:
    """Yields the notes, the headline and its figures. Raises `TooFewTrials` in their place."""
    signal = yield from decoded_signal(data)
    if signal is None:
        yield from decode_labels(data) if data.units else ()
        return
    trials = [t for t in data.trials if {"vowel", "frame"} <= t.trial.tags.keys()]
    if strays := len(data.trials) - len(trials):
        yield Note(f"Left out {strays} trials whose word has no known vowel and consonant frame.")
    modes = sorted({mode_of(trial) for trial in trials} or {"overt"}, reverse=True)
    window_s = settings.window_start_s, settings.window_end_s
    features = burg_features(
        signal,
        [trial.cue_s for trial in trials],
        bands_hz=settings.bands_hz,
        window_s=window_s,
        spectrum_s=settings.spectrum_s,
        step_s=settings.spectrum_step_s,
        order=settings.burg_order,
        line_hole_hz=settings.line_hole_hz,
        highest_rate_hz=settings.burg_rate_hz,
    )
    yield from features.notes
    trials = [trials[index] for index in features.kept]

    rng = np.random.default_rng(data.seed)
    vowels = yield from pose("vowels", modes[0], trials, features.values, settings, rng)
    decoder, orders = vowels.held_out_words(settings.folds, settings.permutations, rng)
    predicted = decoder.predict_with_best(vowels.values, settings.electrode_features)
    score = _score(vowels, decoder.accuracy(predicted))
    examples = Examples(
        np.array([trial.cue_s for trial in vowels.trials]),
        tuple(vowels.classes[label] for label in vowels.labels),
        window_s,
    )
    yield replace(score, analysis="vowels", headline=True, examples=examples)
    yield _confusion(vowels, predicted[0])
    z_scores = np.nan_to_num(zscore(vowels.values))
    merits = electrode_merits(z_scores, vowels.labels[None], settings.electrode_features)
    yield ElectrodeMap(
        title="How well each electrode separates the vowels",
        signal=signal.name,
        channels=features.channels,
        values=merits[:, 0].astype(np.float64),
        value_label="Mean of its best F ratios (about 3 with no effect)",
    )
    yield _method(vowels, decoder, features, settings)

    if data.full:
        yield from _everything(vowels, modes, trials, features, signal.name, settings, rng)
    yield from decode_events(
        data.signals,
        examples.times_s,
        examples.labels,
        window_s=window_s,
        runs=[trial.block for trial in vowels.trials],
        seed=data.seed,
        groups=vowels.contexts,
        null_labels=orders[1:],
        what="vowels",
        full=data.full,
        units=data.units,
        voices_s=[trial.voice_onset_s for trial in vowels.trials],
    )


def _everything(
    headline: Problem,
    modes: list[str],
    trials: list[RecordedTrial],
    features: EventFeatures,
    signal: str,
    settings: AnalysisSettings,
    rng: np.random.Generator,
) -> Iterator[Result]:
    problems = [headline]
    for mode, target in [(mode, target) for mode in modes for target in _TARGETS][1:]:
        try:
            problem = yield from pose(target, mode, trials, features.values, settings, rng)
        except TooFewTrials as error:
            yield Note(f"{mode.capitalize()} {target}: {error}")
            continue
        problems.append(problem)
        decoder, _ = problem.held_out_words(settings.folds, settings.permutations, rng)
        predicted = decoder.predict_with_best(problem.values, settings.electrode_features)
        yield _score(problem, decoder.accuracy(predicted))
        yield _confusion(problem, predicted[0])

    maps, label = {}, "Accuracy (z), as published"
    drawn = []
    for problem in problems:
        z_scores = yield from _as_published(problem, settings, rng)
        title = f"Discriminative map of {problem.mode} {problem.target}"
        drawn.append(
            ElectrodeMap(title, signal, features.channels, z_scores, label, name=problem.name)
        )
        maps[problem.name] = dict(enumerate(z_scores))
    yield from drawn
    title = "Overlap of the discriminative maps"
    yield from overlap_table(title, maps, settings.overlap_z, settings.overlap_shuffles, rng)
    yield Note(
        "The maps' z-scores come from random labels with no refitting, and the overlap's p from "
        "shuffled electrodes, as in the paper. Neither is a test to rely on: a cross-validation "
        "varies more than random labels and falls below them when trials are few, and neighbouring "
        "electrodes are alike."
    )
    yield Method(
        f"Consonant frames were decoded in sets of four, with {settings.consonant_features} "
        f"features. As published, every electrode was also tested in {settings.folds} folds of "
        f"single trials, and the best was set against the best of each of "
        f"{settings.published_permutations} shuffles. Accuracies became z-scores against "
        f"{settings.map_labellings:,} random labellings, and overlaps above z = "
        f"{settings.overlap_z:g} were tested by {settings.overlap_shuffles:,} shuffles."
    )


def _as_published(
    problem: Problem, settings: AnalysisSettings, rng: np.random.Generator
) -> Generator[Result, None, NDArray[np.float64]]:
    """Yields the score of the electrode that tested best, and returns every electrode's z-score."""
    decoder, _ = problem.held_out_trials(settings.folds, settings.published_permutations, rng)
    accuracies = decoder.accuracy_of_each(problem.values)
    score = _score(problem, accuracies.max(axis=0))
    yield replace(
        score,
        analysis=f"{score.analysis}-as-published",
        title=f"{score.title}, the best after testing",
        as_published=True,
    )
    size = int(problem.class_sets[0].sum())
    if score.chance < 1 / size:
        yield Note(
            f"As published, chance for the {problem.mode} {problem.target} is below 1 in {size}. "
            "With so few trials, a fold of single trials leaves the tested class short of examples."
        )
    in_a_set = round(len(problem.labels) * size / len(problem.classes))
    return accuracy_z_scores(accuracies[:, 0], in_a_set, size, settings.map_labellings, rng)


def _score(problem: Problem, accuracies: NDArray[np.float64]) -> Score:
    size, classes = int(problem.class_sets[0].sum()), len(problem.classes)
    choice = f"{classes} classes" if size == classes else f"sets of {size} from {classes}"
    comparable = size == _PUBLISHED_CLASSES and accuracies[1:].mean() > _LEAST_COMPARABLE_CHANCE
    return make_score(
        problem.name,
        f"{problem.mode.capitalize()} {problem.target} from one electrode, {choice}",
        accuracies,
        len(problem.labels),
        published=PUBLISHED_ACCURACY[problem.target, problem.mode] if comparable else None,
    )


def _confusion(problem: Problem, predicted: NDArray[np.intp]) -> Confusion:
    """Each trial counts once, shared between the sets that hold its class."""
    inside = problem.class_sets[:, problem.labels]
    truth = np.broadcast_to(problem.labels, predicted.shape)
    title = f"Cued and decoded {problem.target}, {problem.mode}"
    summed = Confusion.of(title, problem.classes, truth[inside], predicted[inside])
    sets = np.maximum(problem.class_sets.sum(axis=0), 1)[:, None]
    return replace(summed, counts=summed.counts / sets, name=problem.name)


def _method(
    vowels: Problem, decoder: ElectrodeBayes, features: EventFeatures, settings: AnalysisSettings
) -> Method:
    folds, null = (
        ("single trials", "shuffles of the labels")
        if vowels.contexts is None
        else ("whole consonant frames", "shuffles of the vowels among the words of each frame")
    )
    return Method(
        f"The analysis follows Pei et al. (2011), with times from the cue. {features.method} "
        f"In each of {len(decoder.folds)} folds of {folds}, the training trials chose one "
        f"electrode by its {settings.electrode_features} best F ratios, and {vowels.keep} of its "
        f"features by mRMR, for Gaussian naive Bayes on the {vowels.mode} vowels. The null "
        f"repeated all of this for {settings.permutations} {null}."
    )

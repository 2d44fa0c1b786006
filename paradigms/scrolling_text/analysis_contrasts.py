"""Where and when high gamma tells the classes of phones apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from decoding import (
    Curves,
    ElectrodeMap,
    Method,
    Note,
    Result,
    Score,
    Table,
    TooFewTrials,
)
from decoding.features.high_gamma import HighGamma
from decoding.statistics.folds import Fold
from decoding.statistics.scoring import auc, mean_over_folds
from decoding.threads import in_threads
from paradigms.phonology import contrasts_among
from paradigms.scrolling_text.analysis_epochs import TwoClasses, two_classes
from paradigms.scrolling_text.analysis_settings import AnalysisSettings
from paradigms.task_data import TaskData, is_clear


@dataclass(frozen=True, eq=False)
class _Topography:
    name: str
    phones: NDArray[np.bool_]
    """Which of all the phones the contrast is among."""
    epochs: TwoClasses
    aucs: NDArray[np.float64]
    """Labellings by electrodes."""

    def significant(self, p: float) -> NDArray[np.bool_]:
        """Against each shift's best electrode, so that `p` holds for all electrodes together."""
        hits = np.sum(self.aucs[1:].max(axis=1)[:, None] >= self.aucs[0] - 1e-9, axis=0)
        return np.asarray((hits + 1) / len(self.aucs) <= p)

    def activation(self, p: float) -> NDArray[np.float64]:
        """Labellings by electrodes."""
        return np.array([activation_index(row, self.epochs.labels, p) for row in self.aucs])


def contrasts(
    data: TaskData,
    gamma: HighGamma,
    signal: str,
    settings: AnalysisSettings,
    rng: np.random.Generator,
) -> Iterator[Result]:
    spoken = sorted((p.start_s, p.name) for t in data.trials for w in t.words for p in w.phones)
    if not spoken:
        yield Note("The contrasts need the onset of each phone, and no word was aligned to audio.")
        return
    onsets_s, names = (np.array(column) for column in zip(*spoken, strict=True))
    half_s = settings.epoch_s / 2
    usable = is_clear(data, onsets_s - half_s, onsets_s + half_s)
    usable &= gamma.covers(onsets_s, settings.epoch_s)
    onsets_s, names = onsets_s[usable], names[usable]
    values, _ = gamma.log_power(onsets_s, settings.epoch_s, settings.bin_s, settings.bin_step_s)

    found = []
    for name, contrast in contrasts_among(names.tolist()).items():
        among = np.isin(names, sorted(contrast.among))
        labels = np.isin(names[among], sorted(contrast.positive)).astype(np.intp)
        sides, shifts = ("the others", f"{name} phones"), settings.contrast_permutations
        try:
            epochs = two_classes(onsets_s[among], labels, sides, settings, shifts, rng)
        except TooFewTrials as error:
            yield Note(str(error))
            continue
        aucs = _of_each_electrode(values[among], epochs, settings.contrast_features)
        found.append(_Topography(name, among, epochs, aucs))
        title = f"{name.capitalize()} phones, best electrode after testing"
        yield replace(epochs.score(f"contrast-{name}", title, aucs.max(axis=1)), as_published=True)
    if not found:
        return

    for one in found:
        shown = np.where(one.significant(settings.significance_p), one.aucs[0] - 0.5, 0)
        title = f"Significant electrodes: {one.name}"
        yield ElectrodeMap(title, signal, gamma.channels, shown, "Area under the curve, less 0.5")
    for one in found:
        index = one.activation(settings.activation_p)[0]
        title = f"Activation index: {one.name}"
        yield ElectrodeMap(title, signal, gamma.channels, index, "Activation index, as published")
    yield from _time_courses(found, gamma, onsets_s, settings)
    yield Note(
        "The activation index takes overlapping epochs to be independent, so it marks too many "
        "electrodes; the shifted labels decide which are significant. A class of phones also "
        "differs in its length, its loudness and its neighbours, which no shift removes."
    )
    yield Method(
        f"For each contrast and electrode, mRMR chose {settings.contrast_features} bins around "
        "each phone's onset, for the same discriminant and kind of folds. An electrode was "
        f"significant at p ≤ {settings.significance_p:g} against the best electrode of each of "
        f"{settings.contrast_permutations} shifts. The activation index is −ln p where p < "
        f"{settings.activation_p:g}, by Hanley and McNeil's standard error and the false discovery "
        "rate. Its time course is the mean over the significant electrodes, one bin at a time, in "
        f"{settings.course_step_s * 1000:g} ms steps."
    )


def _of_each_electrode(
    values: NDArray[np.floating], epochs: TwoClasses, keep: int
) -> NDArray[np.float64]:
    def aucs(own: NDArray[np.floating]) -> NDArray[np.float64]:
        return epochs.aucs([epochs.decisions(own, keep, fold) for fold in epochs.folds])

    return np.column_stack(in_threads(aucs, values.transpose(1, 0, 2)))


def _time_courses(
    found: list[_Topography],
    gamma: HighGamma,
    onsets_s: NDArray[np.float64],
    settings: AnalysisSettings,
) -> Iterator[Result]:
    bins = settings.epoch_s, settings.bin_s, settings.course_step_s
    _, times_s = gamma.log_power(onsets_s[:0], *bins)
    courses, rows = {}, []
    for one in found:
        significant = one.significant(settings.significance_p)
        peak: str | float = "none"
        if significant.any():
            labels = one.epochs.labels
            each = (
                gamma.of_channels(rows).log_power(onsets_s[one.phones], *bins)[0]
                for rows in np.array_split(np.flatnonzero(significant), 1 + significant.sum() // 16)
            )
            aucs = np.vstack([single_feature_aucs(own, labels, one.epochs.folds) for own in each])
            courses[one.name] = activation_index(aucs, labels, settings.activation_p).mean(axis=0)
            if courses[one.name].any():
                peak = round(1000 * times_s[courses[one.name].argmax()])
        active = np.count_nonzero(one.activation(settings.activation_p), axis=1)
        counts = int(significant.sum()), int(active[0]), float(active[1:].mean())
        rows.append((one.name, *counts, peak))
    if courses:
        x_label, y_label = "Time from phone onset (s)", "Mean activation index, as published"
        yield Curves("Time courses of the contrasts", times_s, x_label, courses, y_label)
    yield Table(
        "Contrasts between classes of phones",
        (
            "Contrast",
            "Significant electrodes",
            "Active, as published",
            "Active with shifted labels",
            "Peak (ms from onset)",
        ),
        tuple(rows),
    )


def single_feature_aucs(
    values: NDArray[np.floating[Any]], labels: NDArray[np.intp], folds: Sequence[Fold]
) -> NDArray[np.float64]:
    """The cross-validated AUC of a discriminant on each feature alone, which learns only a sign."""
    aucs = []
    for train, test in folds:
        centred = labels[train] - labels[train].mean()
        signs = np.sign(np.tensordot(centred, values[train], axes=1))
        aucs.append(auc(np.moveaxis(values[test] * signs, 0, -1), labels[test]))
    return mean_over_folds(aucs)


def activation_index(
    aucs: NDArray[np.floating[Any]], labels: NDArray[np.intp], below_p: float
) -> NDArray[np.float64]:
    """-ln p where p is below `below_p`, and 0 elsewhere.

    p is one-sided, from Hanley and McNeil's (1982) standard error, and corrected for the false
    discovery rate over all of `aucs`. That error assumes independent epochs.
    """
    positives = int(labels.sum())
    negatives = len(labels) - positives
    half_pair = 0.5 / (positives * negatives)
    area = np.clip(aucs.ravel().astype(np.float64), half_pair, 1 - half_pair)
    variance = (
        area * (1 - area)
        + (positives - 1) * (area / (2 - area) - area**2)
        + (negatives - 1) * (2 * area**2 / (1 + area) - area**2)
    ) / (positives * negatives)
    log_p = log_ndtr((0.5 - area) / np.sqrt(variance))

    # Benjamini and Hochberg's correction, in logarithms, since p underflows with many epochs.
    falling = np.argsort(-log_p)
    raised = log_p[falling] + np.log(len(log_p) / np.arange(len(log_p), 0, -1))
    log_p[falling] = np.minimum.accumulate(raised)
    return np.where(log_p < np.log(below_p), -log_p, 0.0).reshape(aucs.shape)


def screened(results: Sequence[Result], settings: AnalysisSettings) -> list[Result]:
    """For a cohort: a session that fails the screening gives only its scores."""
    scores = [result for result in results if isinstance(result, Score)]
    passes = any(score.headline and score.score > settings.screening_auc for score in scores)
    return list(results if passes else scores)


def screening_note(participants: object, settings: object) -> Iterator[Note]:
    yield Note(
        "As in the paper, a session must pass the screening to enter the mean figures and the "
        "maps. If none does, there are none."
    )

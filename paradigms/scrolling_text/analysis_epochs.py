"""When words were said and when nothing was, and how such epochs are cross-validated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from decoding import Score, TooFewTrials, make_score, stretch_folds
from decoding.classifiers.mrmr_lda import fold_decisions
from decoding.statistics.folds import Fold
from decoding.statistics.relabelling import shifted_in_folds
from decoding.statistics.scoring import auc, mean_over_folds
from paradigms.scrolling_text.analysis_settings import AnalysisSettings
from paradigms.task_data import RecordedTrial, TaskData

Span = tuple[float, float]

# Where no voice was recorded, a reader is taken to stay this close to the middle of the screen.
_READING_SLACK_S = 1.0


def run_spans_s(data: TaskData) -> list[Span]:
    """From each run's first cue to the end of its last trial."""
    runs: dict[int, list[RecordedTrial]] = {}
    for trial in data.trials:
        runs.setdefault(trial.block, []).append(trial)
    return [(min(t.cue_s for t in run), max(t.end_s for t in run)) for run in runs.values()]


def heard_voice(data: TaskData) -> bool:
    return any(trial.voice_onset_s is not None or trial.words for trial in data.trials)


def word_middles_s(data: TaskData) -> NDArray[np.float64]:
    """From the aligned words, or else the voice, or else the cues."""
    heard = heard_voice(data)
    middles_s: list[float] = []
    for trial in _read_trials(data):
        voice_s = _voice_s(trial)
        cues_s = trial.word_cues_s or (trial.cue_s + trial.cue_duration_s / 2,)
        if trial.words:
            middles_s += [(word.start_s + word.end_s) / 2 for word in trial.words]
        elif voice_s and len(cues_s) == 1:
            middles_s.append(sum(voice_s) / 2)
        elif voice_s:
            middles_s += [cue_s for cue_s in cues_s if voice_s[0] <= cue_s <= voice_s[1]]
        elif not heard:
            middles_s += cues_s
    return np.array(middles_s, dtype=np.float64)


def silence_middles_s(data: TaskData, epoch_s: float, margin_s: float) -> NDArray[np.float64]:
    """As many epochs as fit, without overlapping, where nothing was said or left out."""
    busy_s = [span_s for trial in _read_trials(data) for span_s in _reading_s(trial)]
    busy_s = sorted(
        (start - margin_s, stop + margin_s) for start, stop in (*busy_s, *data.left_out_s)
    )
    middles_s: list[float] = []
    for free_s, end_s in run_spans_s(data):
        for start_s, stop_s in (*busy_s, (end_s, end_s)):
            room_s = min(start_s, end_s) - free_s
            count = int(room_s / epoch_s)
            middles_s += [
                free_s + room_s / 2 + (index - (count - 1) / 2) * epoch_s for index in range(count)
            ]
            free_s = max(free_s, stop_s)
    return np.array(middles_s, dtype=np.float64)


def _read_trials(data: TaskData) -> list[RecordedTrial]:
    return [trial for trial in data.trials if trial.trial.response != "rest"]


def _voice_s(trial: RecordedTrial) -> Span | None:
    if trial.voice_onset_s is None:
        return None
    return trial.voice_onset_s, trial.voice_offset_s or trial.end_s


def _reading_s(trial: RecordedTrial) -> list[Span]:
    """Every span of a trial in which there may be speech."""
    spans_s = [(word.start_s, word.end_s) for word in trial.words]
    shown_s = trial.cue_s, trial.cue_s + trial.cue_duration_s
    if voice_s := _voice_s(trial):
        spans_s.append(voice_s)
    if not trial.word_cues_s:
        spans_s.append(shown_s)
    elif not voice_s:
        first_s = max(trial.word_cues_s[0] - _READING_SLACK_S, shown_s[0])
        spans_s.append((first_s, min(trial.word_cues_s[-1] + _READING_SLACK_S, shown_s[1])))
    return spans_s


@dataclass(frozen=True, eq=False)
class TwoClasses:
    """Epochs in time order, in folds that are stretches, with their null."""

    labels: NDArray[np.intp]
    folds: list[Fold]
    orders: NDArray[np.intp]

    def decisions(
        self, values: NDArray[np.floating], keep: int, fold: Fold
    ) -> NDArray[np.floating]:
        """Labellings by the fold's test epochs."""
        return fold_decisions(values, self.labels[self.orders], fold, keep)

    def aucs(self, decisions: Sequence[NDArray[np.floating]]) -> NDArray[np.float64]:
        """Of the true labelling and then of each in the null, from each fold's decisions."""
        return mean_over_folds(
            [
                auc(own, self.labels[self.orders[:, fold.test]])
                for own, fold in zip(decisions, self.folds, strict=True)
            ]
        )

    def score(self, analysis: str, title: str, aucs: NDArray[np.float64]) -> Score:
        # An AUC varies no more than would a share of as many as the smaller class has.
        score = make_score(analysis, title, aucs, int(np.bincount(self.labels).min()), metric="auc")
        return replace(score, trials=len(self.labels))


def two_classes(
    times_s: NDArray[np.float64],
    labels: NDArray[np.intp],
    names: tuple[str, str],
    settings: AnalysisSettings,
    permutations: int,
    rng: np.random.Generator,
) -> TwoClasses:
    """Raises `TooFewTrials` unless both classes are frequent, and spread through the runs."""
    counts = np.bincount(labels, minlength=2)
    if counts.min() < settings.fewest_epochs:
        raise TooFewTrials(
            f"Too few epochs to tell {names[1]} from {names[0]}. It takes "
            f"{settings.fewest_epochs} usable ones of each, and there are {counts[1]} and "
            f"{counts[0]}."
        )
    each = np.arange(len(times_s))
    folds = stretch_folds(times_s, each, settings.folds, settings.epoch_s + settings.guard_s)
    usable = sum(all(len(set(labels[part])) == 2 for part in fold) for fold in folds)
    if usable <= len(folds) / 2 or not all(len(fold.train) for fold in folds):
        raise TooFewTrials(
            f"Only {usable} of the {len(folds)} stretches of the reading can be tested for "
            f"{names[1]} against {names[0]}. Both must occur throughout, or a slow drift would "
            "pass for the difference."
        )
    return TwoClasses(labels, folds, shifted_in_folds(folds, permutations, rng))

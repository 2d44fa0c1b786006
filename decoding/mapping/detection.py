"""Tells a task from its baseline, for tasks whose items may each come only once."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import uniform_filter1d

from decoding.mapping.levels import BASELINE_S, Levels, Voices, trial_levels
from decoding.results import Method, Note, Result, TooFewTrials
from decoding.signals import Signal
from decoding.statistics.scoring import make_score

_FEWEST_TRIALS = 10
_FOLDS = 5
_PERMUTATIONS = 499
_DRIFT_TRIALS = 9


def decode_task_or_baseline(
    signals: Sequence[Signal], stimuli_s: ArrayLike, voices_s: Voices | None = None, *, seed: int
) -> Iterator[Result]:
    """Whether a window of high gamma from a new trial can be told as task or as baseline.

    The score is called `task-or-baseline`, and chance is a half. No label is used, so each item
    may come only once. `voices_s` has each trial's voice onset and offset, with None for a silent
    one. It keeps an earlier voice out of the baseline, and lets the task's windows reach the voice.
    """
    streams, problems = [], []
    for signal in signals:
        try:
            streams.append(trial_levels(signal, stimuli_s, voices_s))
        except TooFewTrials as error:
            problems.append(str(error))
    if not streams:
        raise TooFewTrials(" ".join(problems) or "There is no continuous neural signal.")
    yield from map(Note, problems)
    yield from dict.fromkeys(note for levels in streams for note in levels.notes)
    shared_s = reduce(np.intersect1d, (levels.stimuli_s for levels in streams))
    if len(shared_s) < _FEWEST_TRIALS:
        raise TooFewTrials(f"Too few trials: {len(shared_s)}, and {_FEWEST_TRIALS} are needed.")
    own = [_window_powers(levels)[np.isin(levels.stimuli_s, shared_s)] for levels in streams]
    windows = np.concatenate(own, axis=2)
    # The drift is taken from each trial's windows alike, so it tells none of them apart.
    windows -= uniform_filter1d(windows.mean(axis=1, keepdims=True), _DRIFT_TRIALS, axis=0)

    signs = np.random.default_rng(seed).choice([-1, 1], (_PERMUTATIONS + 1, len(shared_s)))
    signs[0] = 1
    title = "Task or baseline, from high gamma"
    yield make_score("task-or-baseline", title, _accuracies(windows, signs), 2 * len(shared_s))
    yield Method(
        f"Each of {len(shared_s)} trials gave one window of high-gamma power before its stimulus "
        "and one, as long, after it. A linear classifier, whose electrodes were weighted by their "
        f"paired t value, told the two apart in {_FOLDS} folds of consecutive trials. The task's "
        "window was chosen within the training trials. The null repeated all of that "
        f"{_PERMUTATIONS} times, with each trial's baseline and task swapped at random."
    )


def _window_powers(levels: Levels) -> NDArray[np.float64]:
    """Trials by windows by channels. The first window is the baseline, and all are as long."""
    steps = np.median(levels.in_baseline.sum(axis=1)).astype(int)
    last = np.searchsorted(levels.times_s, BASELINE_S[1], "right")
    first = np.searchsorted(levels.times_s, 0.0)
    latest = max(first, len(levels.times_s) - steps)
    starts = [last - steps, *np.linspace(first, latest, 6).astype(int)]
    power = levels.values * levels.scales[:, :, None]
    means = [power[:, :, at : at + steps].mean(axis=2) for at in starts]
    return np.asarray(np.log(np.stack(means, axis=1)))


def _accuracies(windows: NDArray[np.float64], signs: NDArray[np.int_]) -> NDArray[np.float64]:
    """For each row of `signs`, where -1 swaps a trial's two windows."""
    hits, best = np.zeros(len(signs)), np.empty(len(signs))
    for test in np.array_split(np.arange(len(windows)), _FOLDS):
        train = np.setdiff1d(np.arange(len(windows)), test)
        fold_hits, best[:] = np.zeros(len(signs)), -1
        for window in range(1, windows.shape[1]):
            pairs = windows[:, [0, window]]
            differences = pairs[train, 1] - pairs[train, 0]
            mean = signs[:, train] @ differences / len(train)
            spread = np.sqrt(np.maximum((differences**2).mean(axis=0) - mean**2, 1e-12))
            t = mean / spread * np.sqrt(len(train))
            shrunk = np.sign(t) * np.maximum(np.abs(t) - 0.5 * np.abs(t).max(1, keepdims=True), 0)
            leans = (pairs[test] - pairs[train].mean(axis=(0, 1))) @ (shrunk / spread).T
            right = (leans * [[-1], [1]] * signs[:, test].T[:, None] > 0).sum(axis=(0, 1))
            merit = (t**2).sum(axis=1)
            fold_hits, best = np.where(merit > best, right, fold_hits), np.maximum(merit, best)
        hits += fold_hits
    return hits / (2 * len(windows))

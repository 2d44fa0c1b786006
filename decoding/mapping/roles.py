"""Each contact's response to a task, and the role that its timing suggests."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import label, uniform_filter1d

from decoding.mapping.levels import STEP_S, Levels, Lock
from decoding.mapping.significance import ALPHA, q_values, rise_p_values

Role = Literal["stimulus", "production", "feedback", "mixed", "none"]

FEWEST_VOICES = 10

_WIDTHS = (5, 10, 20, 40)
"""Of the windows that are tested, in steps."""
_KNOT_S = 0.08
_FOLDS = 5
_CLEAR_T = 2.0
_MINOR_SHARE = 0.08
"""A lock that explains less than this, beside the other, is the model's own roughness."""
_BEFORE_VOICE_S, _AFTER_VOICE_S = -0.05, 0.0
"""An onset between the two may be the voice's own, moved earlier by the smoothing."""


@dataclass(frozen=True)
class ContactResponse:
    channel: str
    role: Role
    effect_db: float
    """Power against the baseline, in the window of its response or else in the first second."""
    latency_s: float | None
    """When the response starts, from `lock`. None if there is none."""
    lock: Lock | None
    p_value: float
    q_value: float
    remark: str = ""
    """Why the role is `mixed`."""


def contact_responses(levels: Levels, speaks: bool) -> list[ContactResponse]:
    """Unless the task asks for speech, aloud or imagined, a response is one to the stimulus."""
    voiced = np.isfinite(levels.delays_s).sum() >= FEWEST_VOICES
    locks: tuple[Lock, ...] = ("stimulus", "voice") if voiced else ("stimulus",)
    locked = {lock: levels.locked(levels.changes, lock) for lock in locks}
    powers = {lock: levels.locked(levels.powers, lock)[0] for lock in locks}
    spans = [(lock, span) for lock in locks for span in _windows(locked[lock][0])]
    windows = np.stack([locked[lock][0][:, :, span].mean(axis=2) for lock, span in spans], axis=2)
    rises, falls = (
        np.concatenate([rise_p_values(sign * own[:, None]) for own in windows.swapaxes(0, 1)])
        for sign in (1, -1)
    )
    p = np.minimum(rises, falls)
    q = q_values(p)
    responds = q <= ALPHA
    # A rise counts if it would pass by itself, even beside a larger fall.
    rising = rises <= p[responds].max(initial=-1)
    signs = np.where(responds & ~rising, -1, 1)
    widths = np.array([span.stop - span.start for _, span in spans])
    best = (signs[:, None] * np.nanmean(windows, axis=0) * np.cbrt(widths)).argmax(axis=1)
    needs = _needed_locks(levels, np.flatnonzero(rising)) if voiced else {}

    def onset_s(row: int, lock: Lock) -> float:
        changes, times_s = locked[lock]
        return _onset_s(signs[row] * changes[:, row], times_s)

    def judge(row: int) -> tuple[Role, Lock | None, str]:
        if not responds[row]:
            return "none", None, ""
        if not rising[row]:
            return "mixed", "stimulus", "its high gamma only falls"
        if needs.get(row) == {"stimulus"} or not speaks:
            return "stimulus", "stimulus", ""
        if row not in needs:
            return "mixed", "stimulus", "too few voices were heard to tell what it follows"
        if not needs[row]:
            return (
                "mixed",
                "stimulus",
                "its trials are too few or too alike to tell more",
            )
        if "stimulus" in needs[row]:
            return "mixed", "stimulus", "it follows both the stimulus and the voice"
        if (start_s := onset_s(row, "voice")) < _BEFORE_VOICE_S:
            return "production", "voice", ""
        if start_s > _AFTER_VOICE_S:
            return "feedback", "voice", ""
        return "mixed", "voice", "it starts too close to the voice to tell which comes first"

    found = []
    for row, channel in enumerate(levels.channels):
        role, lock, remark = judge(row)
        latency_s = onset_s(row, lock) if lock else None
        measured, span = spans[best[row]] if lock else (locks[0], slice(round(1 / STEP_S)))
        effect_db = float(10 * np.log10(np.nanmean(powers[measured][:, row, span])))
        own = float(p[row]), float(q[row])
        found.append(ContactResponse(channel, role, effect_db, latency_s, lock, *own, remark))
    return found


def _windows(changes: NDArray[np.float32]) -> list[slice]:
    """Half-overlapping windows of each width, but for those that many trials lack."""
    present = np.isfinite(changes[:, 0]).sum(axis=0)
    return [
        slice(start, start + width)
        for width in _WIDTHS
        for start in range(0, len(present) - width + 1, (width + 1) // 2)
        if present[start : start + width].min() >= 0.8 * present.max()
    ]


def _needed_locks(levels: Levels, rows: NDArray[np.intp]) -> dict[int, set[Lock]]:
    """Which of the two events a contact's single trials cannot be predicted without.

    A trial is modelled as one response from its stimulus plus one around its voice. Each is dropped
    in turn, and the loss is measured on trials that the model has not seen.
    """
    voiced, times_s = np.flatnonzero(np.isfinite(levels.delays_s)), levels.times_s
    stimulus = _tents(times_s, 0.0, times_s[-1])
    voice_end_s = times_s[-1] - np.median(levels.delays_s[voiced])

    def fold(number: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Its trials' design and values. All folds at once would take much memory."""
        trials = voiced[number::_FOLDS]
        voice = _tents(times_s - levels.delays_s[trials, None], -1.5, voice_end_s)
        design = np.concatenate([np.tile(stimulus, (len(trials), 1, 1)), voice], axis=2)
        design -= design.mean(axis=1, keepdims=True)
        return design, levels.values[np.ix_(trials, rows)].swapaxes(1, 2).astype(np.float64) - 1

    grams, products = [], []
    for design, values in map(fold, range(_FOLDS)):
        grams.append(np.tensordot(design, design, ([0, 1], [0, 1])))
        products.append(np.tensordot(design, values, ([0, 1], [0, 1])))
    is_voice = np.arange(len(grams[0])) >= stimulus.shape[1]
    errors = np.empty((3, len(voiced), len(rows)))
    for number, (design, values) in enumerate(map(fold, range(_FOLDS))):
        gram, product = sum(grams) - grams[number], sum(products) - products[number]
        for found, used in zip(errors, (np.ones_like(is_voice), is_voice, ~is_voice), strict=True):
            ridged = gram[np.ix_(used, used)] + 2 * np.eye(used.sum())
            fitted = design[:, :, used] @ np.linalg.solve(ridged, product[used])
            found[number::_FOLDS] = ((values - fitted) ** 2).sum(axis=1)
    losses = errors[1:] - errors[0]
    mean = losses.mean(axis=1)
    clear = mean > _CLEAR_T * losses.std(axis=1, ddof=1) / np.sqrt(len(voiced))
    needed = clear & (mean > _MINOR_SHARE * mean.max(axis=0))
    locks: tuple[Lock, Lock] = ("stimulus", "voice")
    return {
        row: {lock for lock, is_needed in zip(locks, own, strict=True) if is_needed}
        for row, own in zip(rows.tolist(), needed.T, strict=True)
    }


def _tents(times_s: NDArray[np.float64], first_s: float, last_s: float) -> NDArray[np.float64]:
    """A basis for curves that are straight between knots."""
    knots_s = np.arange(first_s, last_s + _KNOT_S, _KNOT_S)
    return np.asarray(np.maximum(1 - np.abs(times_s[..., None] - knots_s) / _KNOT_S, 0))


def _onset_s(changes: NDArray[np.float32], times_s: NDArray[np.float64]) -> float:
    """When the mean of trials by times first stays above a third of its peak, and above noise."""
    counts = np.isfinite(changes).sum(axis=0)
    common = counts >= 0.8 * counts.max()
    trials = uniform_filter1d(changes[:, common][np.isfinite(changes[:, common]).all(axis=1)], 3)
    mean, times_s = trials.mean(axis=0), times_s[common]
    error = np.median(trials.std(axis=0)) / np.sqrt(len(trials))
    level = min(max(mean.max() / 3, 2.5 * error), mean.max())
    runs = label(mean >= level)[0]
    lasting = np.bincount(runs)[runs] * STEP_S >= 0.12
    start = int(np.argmax((runs > 0) & (lasting | (runs == runs[mean.argmax()]))))
    before = max(start - 1, 0)
    return float(np.interp(level, mean[[before, start]], times_s[[before, start]]))

"""Finds where a stream's timing breaks, and whether samples were lost there.

Timestamps, arrival times and pulses are each a witness. A reading can be late but never early, so
only a lasting step in the promptest ones counts. Stamps say best where something happened.
Arrivals, and above all the pulses, say whether time really passed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

from calibration.clocks.clock_fit import Readings

WANDER = 2e-4
"""How far a clock's drift may stray from its usual value."""

_MOST_DRIFT = 0.01
_LEAST_READINGS = 3
_NEIGHBOURS = 8
_EXACT_S = 2e-5
_STEADY_S = 0.5
_BUSY_PULSES = 24
_BUSY_LATENESS_S = 0.015


@dataclass(frozen=True)
class Step:
    before: int
    """The last sample that is surely before it."""
    after: int
    """The first sample that is surely after it."""
    likely: int
    size_s: float
    """Positive if more time passed than the samples account for."""


@dataclass(frozen=True)
class Witness:
    """What one series of readings shows."""

    prompt: Readings
    """Those that were not late."""
    steps: tuple[Step, ...]
    resolution_s: float
    """Smaller steps go unseen."""


@dataclass(frozen=True)
class Break:
    kind: Literal["gap", "restart", "jump"]
    """A `jump` is the stamps' alone: the samples run on through it."""
    step: Step
    stamped: bool = False
    """Whether the stamps show it."""
    unsure: tuple[int, int] | None = None
    """The samples between which nothing is to be trusted."""

    @property
    def at(self) -> int:
        return self.step.likely

    @property
    def is_in_the_stamps(self) -> bool:
        """Whether the stamps show this loss as it was."""
        return self.kind == "restart" or (self.kind == "gap" and self.stamped)


def stamp_steps(stamps: Readings, rate_hz: float, block_s: float) -> Witness:
    """Stamps may step either way. A rise that is over within ten seconds was a delay."""
    offsets_s = _offsets_s(stamps, rate_hz)
    duration_s = max(np.ptp(stamps.positions) / rate_hz, 1.0)
    floor_s = _opened(offsets_s, max(2, round(10 * len(stamps) / duration_s)))
    # A block that is stamped as it arrives shares one delay, however many stamps it has.
    exact = np.quantile(offsets_s - floor_s, 0.8) < _EXACT_S
    least_span_s = 0.1 if exact else max(_STEADY_S, 3 * block_s)
    return _witness(stamps, rate_hz, offsets_s, floor_s, max(0.6 / rate_hz, 2e-4), least_span_s)


def arrival_steps(arrivals: Readings, rate_hz: float) -> Witness:
    """Late samples catch up, however long it takes, and lost ones never do."""
    offsets_s = _offsets_s(arrivals, rate_hz)
    allowance_s = 5 * WANDER * arrivals.positions / rate_hz
    floor_s = np.minimum.accumulate((offsets_s + allowance_s)[::-1])[::-1] - allowance_s
    seen = _witness(arrivals, rate_hz, offsets_s, floor_s, max(0.008, 2 / rate_hz), _STEADY_S)
    return replace(seen, steps=tuple(step for step in seen.steps if step.size_s > 0))


def pulse_steps(pulses: Readings, rate_hz: float) -> Witness:
    """Here it is the position that can be late: a pulse may leave after it was logged."""
    least_s, lateness_s = max(5e-4, 1.2 / rate_hz), -_offsets_s(pulses, rate_hz)
    genuine = ~_early_alone(lateness_s, least_s)
    pulses, lateness_s = pulses[genuine], lateness_s[genuine]
    floor_s = _opened(lateness_s, _BUSY_PULSES)
    seen = _witness(pulses, rate_hz, lateness_s, floor_s, least_s, 0, -1)
    steps = (replace(step, likely=(step.before + step.after + 1) // 2) for step in seen.steps)
    return replace(seen, steps=tuple(steps))


def without_busy_ends(seen: Witness) -> Witness:
    """Late pulses at either end look like a step, since nothing beyond shows the delay passing."""
    prompt, steps = seen.prompt, seen.steps
    if steps and 0 < steps[0].size_s < _BUSY_LATENESS_S:
        later = prompt.positions > steps[0].before
        if np.sum(~later) < _BUSY_PULSES / 4:
            prompt, steps = prompt[later], steps[1:]
    if steps and -_BUSY_LATENESS_S < steps[-1].size_s < 0:
        earlier = prompt.positions <= steps[-1].before
        if np.sum(~earlier) < _BUSY_PULSES:
            prompt, steps = prompt[earlier], steps[:-1]
    return Witness(prompt, steps, seen.resolution_s)


def _offsets_s(readings: Readings, rate_hz: float) -> NDArray[np.float64]:
    """How far the readings are ahead of the count of samples, less the usual drift."""
    counted_s = readings.positions / rate_hz
    offsets_s = readings.times_s - counted_s
    later = np.searchsorted(counted_s, counted_s + 3)
    first = np.flatnonzero(later < len(later))
    slopes = (offsets_s[later[first]] - offsets_s[first]) / (
        counted_s[later[first]] - counted_s[first]
    )
    if len(slopes) < 10:
        return offsets_s
    low, drift, high = np.quantile(slopes, [0.25, 0.5, 0.75])
    if abs(drift) > _MOST_DRIFT or high - low > max(2e-3, abs(drift)):
        return offsets_s
    return np.asarray(offsets_s - drift * counted_s)


def _early_alone(lateness_s: NDArray[np.float64], by_s: float) -> NDArray[np.bool_]:
    """Strays taken for lost pulses: they are ahead of nearly all neighbours on both sides."""
    padded = np.pad(lateness_s, _NEIGHBOURS, constant_values=-np.inf)
    second_s = np.sort(sliding_window_view(padded, _NEIGHBOURS), axis=1)[:, 1]
    return lateness_s + by_s < np.minimum(second_s[: len(lateness_s)], second_s[_NEIGHBOURS + 1 :])


def _opened(values: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """Without the rises that last for less than `width` values. Steps and slopes stay."""
    padded = np.pad(values, width, constant_values=values.max())
    return np.asarray(ndimage.grey_opening(padded, size=width | 1)[width:-width])


def _witness(
    readings: Readings,
    rate_hz: float,
    lateness_s: NDArray[np.float64],
    floor_s: NDArray[np.float64],
    least_s: float,
    least_span_s: float,
    sign: int = 1,
) -> Witness:
    counted_s = readings.positions / rate_hz
    resolution_s = max(least_s, 2 * float(np.quantile(lateness_s - floor_s, 0.8)))
    prompt = np.flatnonzero(lateness_s - floor_s <= resolution_s)
    allowed_s = resolution_s + WANDER * np.diff(counted_s[prompt])
    runs = np.split(prompt, np.flatnonzero(np.abs(np.diff(floor_s[prompt])) > allowed_s) + 1)
    # A level that few readings share may be only their lateness, beside a step or at an end.
    levels = [
        run
        for run in runs
        if len(run) >= _LEAST_READINGS and counted_s[run[-1]] - counted_s[run[0]] >= least_span_s
    ] or [max(runs, key=len)]
    # But no lateness explains an end that is well ahead of its neighbour, or very far behind.
    for end, beside in ((0, levels[0][:5]), (-1, levels[-1][-5:])):
        behind_s = _level_s(lateness_s, runs[end]) - _level_s(lateness_s, beside)
        lost_s = behind_s * sign * (1 if end else -1)
        if lost_s > resolution_s + (_STEADY_S if behind_s > 0 else _BUSY_LATENESS_S):
            levels = levels if runs[end] is levels[end] else [*levels, runs[end]]
            levels.sort(key=lambda run: run[0])
    steps = []
    for earlier, later in pairwise(levels):
        last, first = earlier[-1], later[0]
        size_s = sign * (_level_s(lateness_s, later[:5]) - _level_s(lateness_s, earlier[-5:]))
        if abs(size_s) > resolution_s + WANDER * (counted_s[first] - counted_s[last]):
            leap = last + np.argmax(np.diff(lateness_s[last : first + 1]) * sign * size_s)
            before, after, leaps_at = np.ceil(readings.positions[[last, first, leap]]).astype(int)
            steps.append(Step(int(before), int(after), int(leaps_at) + 1, size_s))
    return Witness(readings[np.concatenate(levels)], tuple(steps), resolution_s)


def _level_s(lateness_s: NDArray[np.float64], which: NDArray[np.int64]) -> float:
    return float(lateness_s[which].min())


def first_breaks(restarts: Sequence[int], stamps: Witness | None) -> list[Break]:
    """What the stream says of itself, before anything has been checked."""
    breaks = [Break("restart", Step(at - 1, at, at, 0.0)) for at in restarts]
    for step in stamps.steps if stamps else ():
        if not any(step.before < at <= step.after for at in restarts):
            kind: Literal["gap", "jump"] = "gap" if step.size_s > 0 else "jump"
            unsure = (step.before, step.after) if step.after - step.before > 1 else None
            breaks.append(Break(kind, step, stamped=True, unsure=unsure))
    return sorted(breaks, key=lambda one: one.at)


def cross_examine(
    breaks: Sequence[Break], witness: Witness, rate_hz: float, slack_s: float
) -> list[Break]:
    """The breaks after hearing a better witness. Their sizes may be off by `slack_s`."""
    heard: list[Break] = []
    left = list(breaks)
    for step in witness.steps:
        inside = [b for b in left if b.step.before < step.after and step.before < b.step.after]
        left = [one for one in left if one not in inside]
        tolerance_s = slack_s + witness.resolution_s
        tolerance_s += WANDER * ((step.after - step.before) / rate_hz + abs(step.size_s))
        heard += _explain(step, inside, tolerance_s)
    for one in left:
        if not _denies(witness, one):
            heard.append(one)
        elif one.stamped:
            heard.append(replace(one, kind="jump"))
    return sorted(heard, key=lambda one: one.at)


def _denies(witness: Witness, one: Break) -> bool:
    first, last = witness.prompt.positions[[0, -1]]
    watched = first <= one.step.before and one.step.after <= last
    return one.kind == "gap" and watched and one.step.size_s > 2 * witness.resolution_s


def _explain(step: Step, inside: list[Break], tolerance_s: float) -> list[Break]:
    if any(one.kind == "restart" for one in inside):
        return inside
    gaps = [one for one in inside if one.kind == "gap"]
    rises = [one for one in inside if one.step.size_s > 0]
    for chosen in (gaps, rises, *([one] for one in rises)):
        if chosen and abs(sum(one.step.size_s for one in chosen) - step.size_s) <= tolerance_s:
            others = [replace(one, kind="jump") for one in inside if one not in chosen]
            return [one for one in others if one.stamped] + [_confirmed(b, step) for b in chosen]
    hint = max(inside, key=lambda one: (one.kind == "gap", one.step.size_s), default=None)
    likely = hint.at if hint else step.likely
    likely = min(max(likely, step.before + 1), step.after)
    jumps = [one for one in inside if one.kind == "jump"]
    return [*jumps, Break("gap", replace(step, likely=likely), unsure=(step.before, step.after))]


def _confirmed(one: Break, step: Step) -> Break:
    """It lies where both accounts put it. Only a stamp is believed to the sample."""
    before, after = max(one.step.before, step.before), min(one.step.after, step.after)
    narrowed = Step(before, after, min(max(one.at, before + 1), after), one.step.size_s)
    unsure = (before, after) if one.stamped else (step.before, step.after)
    return Break("gap", narrowed, one.stamped, unsure if unsure[1] - unsure[0] > 1 else None)


def cuts_of(breaks: list[Break]) -> list[int]:
    """The samples at which a new stretch begins."""
    return sorted({one.at for one in breaks if one.kind != "jump"})


def outside_unsure(positions: NDArray[np.float64], breaks: list[Break]) -> NDArray[np.bool_]:
    """Which positions lie on a known side of every break."""
    outside = np.ones(len(positions), np.bool_)
    for one in breaks:
        if one.kind != "jump":
            outside &= (positions <= one.step.before) | (positions > one.step.after - 1)
    return outside

"""Decides what each step in a stream's timing was: lost samples, a restart or a clock's jump.

Stamps say best where something happened, but not what. Arrivals, and above all the pulses, say
whether time really passed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from calibration.clocks.steps import WANDER, Step, Witness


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


def stamps_tell_all(breaks: list[Break]) -> bool:
    """Whether the stamps show each loss, and nothing else."""
    return all(one.kind == "restart" or (one.kind == "gap" and one.stamped) for one in breaks)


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

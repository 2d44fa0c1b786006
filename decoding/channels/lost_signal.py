"""Finds signal that a system lost and wrote over: with zeros, a held value, the rail or NaN.

A live channel also repeats a value now and then, the more often the coarser its steps are. So a
run counts only if it is far longer than that channel's own habit explains.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from decoding.channels.runs import joined, runs_of, slots_of, without
from decoding.threads import in_threads

Filling = Literal["zeros", "a constant", "NaN"]
Read = Callable[[int, int], NDArray[Any]]

_PROBES, _PROBE_S = 40, 0.5
_PIECE_VALUES = 1 << 21
_CHANCE = 1e-8
_FEWEST_REPEATS, _SHORTEST_S = 3, 0.003
# A channel by itself needs this many times the length, and this long.
_ALONE_FACTOR, _SHORTEST_ALONE_S = 4, 0.1
_FEWEST_IN_COMPANY = 4
# A pulse or a wave that clips comes back to the rail again and again. That is an artefact.
_LONGEST_CLIP_S, _CLIPS_WITHIN_S, _RAIL_DEVIATIONS = 0.25, 1.1, 3.0
# Channels are given up, in place of the time, when their own losses touch this share of the slots.
_MOST_SLOTS_ALONE, _MOST_SLOTS_IN_COMPANY = 0.1, 0.5


@dataclass(frozen=True, eq=False)
class Run:
    """One channel's samples from `start` to `stop` are all `value`."""

    row: int
    start: int
    stop: int
    value: float
    is_proof: bool
    """Whether it shows a loss even if no other channel has one."""


@dataclass(frozen=True)
class Loss:
    start: int
    stop: int
    rows: tuple[int, ...]
    filling: Filling


@dataclass(frozen=True, eq=False)
class Held:
    runs: tuple[Run, ...]
    live: NDArray[np.bool_]
    """Which channels have any signal. The others have no runs."""


def find_held(read: Read, samples: int, rate_hz: float, zeros: NDArray[np.float64]) -> Held:
    """`read` gives samples by channels as they are stored, and `zeros` what stands for 0 µV."""
    repeating, middle, spread = _habits(read, samples, rate_hz)
    live = repeating < 1
    by_chance = np.log(_CHANCE) / np.log(np.clip(repeating, 1e-3, 1 - 1e-9))
    fewest = np.ceil(np.maximum(by_chance, max(_FEWEST_REPEATS, _SHORTEST_S * rate_hz)))
    if not live.any():
        return Held((), live)
    # Pieces overlap by the shortest run, so that each run is long enough in one of them.
    overlap = int(min(fewest[live].max(), rate_hz)) + 1
    step = max(_PIECE_VALUES // len(live), overlap)

    def search(start: int) -> dict[int, NDArray[np.intp]]:
        values = read(start, min(start + step + overlap, samples))
        return {row: spans + start for row, spans in _spans(values, fewest, live).items()}

    pieces = in_threads(search, range(0, samples, step))
    value_at: dict[int, NDArray[Any]] = {}
    runs = []
    for row in np.flatnonzero(live).tolist():
        spans = [piece[row] for piece in pieces if row in piece]
        own = []
        for start, stop in joined(np.concatenate(spans), -1).tolist() if spans else ():
            if stop not in value_at:
                value_at[stop] = read(stop - 1, stop)[0]
            value = float(value_at[stop][row])
            is_long = stop - start > max(_ALONE_FACTOR * fewest[row], _SHORTEST_ALONE_S * rate_hz)
            # An integer's zero is rounded.
            is_zero = abs(value - zeros[row]) <= (value_at[stop].dtype.kind != "f") or value == 0
            own.append(Run(row, start, stop, 0 if is_zero else value, is_long or _is_nan(value)))
        runs += _without_clipping(own, middle[row], spread[row], rate_hz)
    return Held(tuple(runs), live)


def _is_nan(value: float) -> bool:
    return not np.isfinite(value)


def _habits(read: Read, samples: int, rate_hz: float) -> NDArray[np.float64]:
    """For each channel: the share of samples that repeat the last, its middle and its spread."""
    length = min(max(round(_PROBE_S * rate_hz), 2), samples)
    probes = []
    for start in np.unique(np.linspace(0, samples - length, _PROBES).astype(int)).tolist():
        values = read(start, start + length).astype(np.float64)
        values[~np.isfinite(values)] = 0
        repeats = np.count_nonzero(values[1:] == values[:-1], axis=0)
        probes.append([(repeats + 1) / length, values.mean(axis=0), values.std(axis=0)])
    table = np.array(probes)
    typical = np.ones(table.shape[1:])
    for row in np.flatnonzero((table[:, 0] < 1).any(axis=0)):
        typical[:, row] = np.median(table[table[:, 0, row] < 1, :, row], axis=0)
    return typical


def _spans(
    values: NDArray[Any], fewest: NDArray[np.float64], live: NDArray[np.bool_]
) -> dict[int, NDArray[np.intp]]:
    """By channel, the runs of NaN, and those of one value with at least `fewest` repeats."""
    same = values[1:] == values[:-1]
    # Any such run fills one of these blocks, so most channels need no closer look.
    size = int(fewest[live].min() + 1) // 2
    blocks = same[: len(same) // size * size].reshape(-1, size, values.shape[1])
    suspect = blocks.all(axis=1).any(axis=0)
    has_nan = np.zeros_like(live)
    if values.dtype.kind == "f":
        has_nan = ~np.isfinite(values).all(axis=0)
    found = {}
    for row in np.flatnonzero(live & (suspect | has_nan)).tolist():
        spans = runs_of(same[:, row])
        spans = spans[np.diff(spans)[:, 0] >= fewest[row]] + [0, 1]
        if has_nan[row]:
            spans = np.concatenate([spans, runs_of(~np.isfinite(values[:, row]))])
        if len(spans):
            found[row] = spans
    return found


def _without_clipping(runs: list[Run], middle: float, spread: float, rate_hz: float) -> list[Run]:
    brief = [
        run
        for run in runs
        if run.stop - run.start < _LONGEST_CLIP_S * rate_hz
        and run.value
        and _RAIL_DEVIATIONS * spread < abs(run.value - middle) < np.inf
    ]
    clips = set()
    for before, after in pairwise(brief):
        if after.start - before.stop < _CLIPS_WITHIN_S * rate_hz:
            clips |= {before, after}
    return [run for run in runs if run not in clips]


def find_losses(
    held: Held,
    watched: NDArray[np.bool_],
    dispensable: NDArray[np.bool_],
    samples: int,
    rate_hz: float,
) -> tuple[list[Loss], dict[int, list[Loss]]]:
    """The times to leave out, and the channels that are better left out, with their own losses."""
    watched = watched & held.live
    runs = [run for run in held.runs if watched[run.row]]
    company = _shared(runs, min(_FEWEST_IN_COMPANY, max(2, int(watched.sum()))))
    everywhere = _shared(runs, int(watched.sum()))
    by_row: dict[int, list[Run]] = {}
    for run in runs:
        if run.is_proof or _overlaps(company, run):
            by_row.setdefault(run.row, []).append(run)

    anyway = slots_of(everywhere, rate_hz)
    left = slots_of([0, samples], rate_hz) - anyway
    given_up = {}
    for row, own in by_row.items():
        spans = [(run.start, run.stop) for run in own]
        touched = slots_of(spans, rate_hz) & left
        alone = slots_of(without(spans, company), rate_hz) - slots_of(company, rate_hz)
        if dispensable[row] and (
            len(touched) > _MOST_SLOTS_IN_COMPANY * len(left)
            or len(alone) > _MOST_SLOTS_ALONE * len(left)
        ):
            given_up[row] = _as_losses(own)
    if len(given_up) == watched.sum():
        given_up = {}
    kept = [run for row, own in by_row.items() if row not in given_up for run in own]
    return _as_losses(kept), given_up


def _shared(runs: Sequence[Run], channels: int) -> NDArray[np.intp]:
    """The spans in which at least this many channels are held at once."""
    ends = np.array([(run.start, run.stop) for run in runs], np.intp).reshape(-1, 2)
    places, where = np.unique(ends.ravel(), return_inverse=True)
    changes = np.bincount(where, np.tile([1, -1], len(ends)), len(places))
    return places[runs_of(np.cumsum(changes) >= max(channels, 1))]


def _overlaps(spans: NDArray[np.intp], run: Run) -> bool:
    following = np.searchsorted(spans[:, 1], run.start, "right")
    return bool(following < len(spans) and spans[following, 0] < run.stop)


def _as_losses(runs: Sequence[Run]) -> list[Loss]:
    return merged_losses([Loss(r.start, r.stop, (r.row,), _filling(r.value)) for r in runs])


def _filling(value: float) -> Filling:
    return "NaN" if _is_nan(value) else "a constant" if value else "zeros"


def merged_losses(losses: Sequence[Loss]) -> list[Loss]:
    """Those that touch one another become one, with the filling of the longest."""
    spans = joined([(loss.start, loss.stop) for loss in losses])
    members: list[list[Loss]] = [[] for _ in spans]
    for loss in losses:
        members[np.searchsorted(spans[:, 1], loss.start, "right")].append(loss)
    return [
        Loss(
            start,
            stop,
            tuple(sorted({row for loss in own for row in loss.rows})),
            max(own, key=lambda loss: loss.stop - loss.start).filling,
        )
        for (start, stop), own in zip(spans.tolist(), members, strict=True)
    ]

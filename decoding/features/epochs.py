"""Cuts a signal around events, one referenced piece at a time, and counts what it leaves out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import compress
from math import ceil, floor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decoding.results import Note
from decoding.signals import BIPOLAR, LARGEST_UV, Signal, by_channel
from decoding.threads import in_threads

# One electrode less its own average is zero, and two become mirror images of each other.
_FEWEST_FOR_AVERAGE = 3

R = TypeVar("R")

# An electrode that fails in more epochs than this is left out. Otherwise those epochs are.
_TOLERATED_SHARE_OF_FAULTS = 0.1


class CommonAverage:
    """Subtracts from each electrode the mean of its group. Give it only usable electrodes."""

    def __init__(self, groups: Sequence[str]) -> None:
        names = np.asarray(groups)
        members = [np.flatnonzero(names == g) for g in dict.fromkeys(groups) if g != BIPOLAR]
        self._averaged = [_as_slice(rows) for rows in members if len(rows) >= _FEWEST_FOR_AVERAGE]
        self.unreferenced = sorted(
            int(row) for rows in members if len(rows) < _FEWEST_FOR_AVERAGE for row in rows
        )
        """The electrodes whose group is too small for an average. They stay as recorded."""

    def apply(self, piece: NDArray[np.float32]) -> None:
        """Reference channels by samples, in place."""
        for rows in self._averaged:
            piece[rows] -= piece[rows].mean(axis=0)


def _as_slice(rows: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """A slice needs no copy."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows


@dataclass(frozen=True, eq=False)
class Epochs:
    """The epochs that can be used. Indexing reads one as float32 channels by samples, in µV.

    None is kept in memory. Each is finite, centred on zero, referenced to the common average
    of each grid, and the caller's to overwrite.
    """

    signal: Signal
    kept: NDArray[np.intp]
    """Which of the events have an epoch, in order."""
    channels: tuple[str, ...]
    times_s: NDArray[np.float64]
    """The time of each sample, from the event."""
    left_out: dict[str, int]
    """How many events have no epoch, by reason."""
    notes: tuple[Note, ...]
    """Statements of all that was left out, for the report."""
    _starts: NDArray[np.intp]
    _columns: NDArray[np.intp]
    _reference: CommonAverage

    def __len__(self) -> int:
        return len(self.kept)

    def map(self, function: Callable[[NDArray[np.float32]], R]) -> list[R]:
        """The function's result for each epoch, in order. It is called from several threads."""
        return in_threads(lambda row: function(self[row]), range(len(self)))

    def fill(
        self,
        values: NDArray[Any],
        function: Callable[[NDArray[np.float32]], NDArray[Any]],
    ) -> None:
        """Like `map`, but each result goes straight into its row, so that none is held twice."""

        def one(row: int) -> None:
            values[row] = function(self[row])

        in_threads(one, range(len(self)))

    def __getitem__(self, row: int) -> NDArray[np.float32]:
        start = int(self._starts[row])
        samples = self.signal.read(start, start + len(self.times_s))
        piece = by_channel(samples)
        if len(self._columns) < len(piece):
            piece = piece[self._columns]
        # A DC-coupled amplifier's offsets would use up the precision of float32.
        piece -= piece.mean(axis=1, keepdims=True)
        self._reference.apply(piece)
        return piece


@dataclass(frozen=True, eq=False)
class EventFeatures:
    """What a feature function gives. No label was looked at, so nothing can leak between folds."""

    values: NDArray[np.float32]
    """Events by channels by features. The features run through `times_s` for each band in turn."""
    kept: NDArray[np.intp]
    """Which of the events these are. One that touches a gap or a flat stretch is left out."""
    channels: tuple[str, ...]
    times_s: NDArray[np.float64]
    """The middle of each window, from the event."""
    method: str
    """How the features were made, for a `Method`."""
    notes: tuple[Note, ...]
    """Yield these. They say what was left out."""


def cut_epochs(
    signal: Signal, events_s: ArrayLike, window_s: tuple[float, float], *, noun: str = "trials"
) -> Epochs:
    """Find the epochs around events, which are session times. `noun` names them in the notes.

    The window must include whatever margin the caller's filters need: an epoch is kept only if all
    of it lies in one stretch without a gap. No label is looked at, so this cannot leak.
    """
    first, last = floor(window_s[0] * signal.rate_hz), ceil(window_s[1] * signal.rate_hz)
    length = last - first + 1
    starts = np.round(signal.sample_at(np.asarray(events_s, dtype=np.float64))) + first
    fits = np.zeros(len(starts), dtype=bool)
    for begin, end in signal.stretches:
        fits |= (starts >= begin) & (starts + length <= end)
    fitting = np.flatnonzero(fits)

    faults = np.array(
        in_threads(
            lambda start: _flat_or_missing(signal.read(start, start + length)),
            starts[fitting].astype(np.intp).tolist(),
        ),
        dtype=bool,
    ).reshape(len(fitting), len(signal.channels))
    usable = _usable_channels(faults)
    whole = ~faults[:, usable].any(axis=1) & usable.any()

    columns = np.flatnonzero(usable)
    channels = tuple(signal.channels[column] for column in columns)
    reference = CommonAverage([signal.groups[c] if signal.groups else "" for c in columns])
    reasons = {
        "too near a gap or an end of the recording": int(np.sum(~fits)),
        "flat or missing samples": int(np.sum(~whole)),
    }
    left_out = {reason: count for reason, count in reasons.items() if count}
    notes = [f"Left out {n} of {len(starts)} {noun}: {why}." for why, n in left_out.items()]
    if not usable.all():
        names = ", ".join(signal.channels[column] for column in np.flatnonzero(~usable))
        notes.append(f"Electrodes left out for flat or missing samples: {names}.")
    if reference.unreferenced:
        names = ", ".join(channels[row] for row in reference.unreferenced)
        notes.append(f"Too few electrodes for a common average, so used as recorded: {names}.")
    return Epochs(
        signal=signal,
        kept=fitting[whole],
        channels=channels,
        times_s=np.arange(first, last + 1) / signal.rate_hz,
        left_out=left_out,
        notes=tuple(Note(text) for text in notes),
        _starts=starts[fitting[whole]].astype(np.intp),
        _columns=columns,
        _reference=reference,
    )


def shared_events(kept: Sequence[NDArray[np.intp]]) -> tuple[list[bool], NDArray[np.intp]]:
    """From the events that each stream kept: which streams to use, and the events they all hold.

    A stream with under half of the best one's is dropped, or it would take the others' with it.
    """
    most = max(map(len, kept), default=0)
    used = [2 * len(own) >= most for own in kept]
    if not kept:
        return used, np.empty(0, dtype=np.intp)
    return used, reduce(np.intersect1d, compress(kept, used))


def _flat_or_missing(samples: NDArray[np.float32]) -> NDArray[np.bool_]:
    low, high = samples.min(axis=0), samples.max(axis=0)
    return np.asarray(~((low > -LARGEST_UV) & (low < high) & (high < LARGEST_UV)))


def _usable_channels(faults: NDArray[np.bool_]) -> NDArray[np.bool_]:
    # When every electrode fails at once, the fault is the amplifier's and none is to blame.
    telling = faults[~faults.all(axis=1)]
    return np.asarray(telling.sum(axis=0) <= _TOLERATED_SHARE_OF_FAULTS * len(telling))

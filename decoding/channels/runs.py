"""Runs of true values, and spans as rows of a start and a stop."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

SLOT_S = 3.0
"""About the length of a trial. The share of such slots that a fault touches is what it costs."""


def runs_of(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Rows of the first index of each run, and one past its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def joined(spans: ArrayLike, within: float = 0) -> NDArray[Any]:
    """In order. Spans that overlap, or lie no further apart than `within`, become one."""
    rows = np.reshape(spans, (-1, 2))
    if not len(rows):
        return rows
    rows = rows[np.argsort(rows[:, 0])]
    reached = np.maximum.accumulate(rows[:, 1])
    apart = rows[1:, 0] > reached[:-1] + within
    return np.column_stack([rows[np.r_[True, apart], 0], reached[np.r_[apart, True]]])


def without(stretches: ArrayLike, spans: ArrayLike) -> tuple[tuple[int, int], ...]:
    """What is left of stretches of samples when the spans are cut out."""
    holes = joined(spans).astype(np.intp)
    left = []
    for start, stop in np.reshape(stretches, (-1, 2)).tolist():
        inside = holes[(holes[:, 1] >= start) & (holes[:, 0] <= stop)].ravel().tolist()
        ends = [start, *inside, stop]
        left += [(a, b) for a, b in zip(ends[::2], ends[1::2], strict=True) if a < b]
    return tuple(left)


def slots_of(spans: ArrayLike, rate_hz: float) -> set[int]:
    """The slots that these spans of samples touch."""
    ends = (np.reshape(spans, (-1, 2)) - [0, 1]) // (SLOT_S * rate_hz)
    return {slot for first, last in ends.astype(int).tolist() for slot in range(first, last + 1)}

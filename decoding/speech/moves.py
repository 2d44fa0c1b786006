"""One step of the Viterbi search, over all states at once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


class Moves:
    """A state may stay, or pass to the next of its unit, at no cost. `edges` join the units.

    Each edge is a target, a source and a cost.
    """

    def __init__(self, edges: Sequence[tuple[int, int, float]], unit_of: Sequence[int]) -> None:
        table = np.array(edges)
        table = table[table[:, 0].argsort(kind="stable")]
        targets, self._sources = table[:, 0].astype(np.intp), table[:, 1].astype(np.intp)
        self._costs = table[:, 2].astype(np.float32)
        self._entered, self._firsts = np.unique(targets, return_index=True)
        self._bounds = np.searchsorted(targets, np.arange(len(unit_of) + 1))
        self._barred = np.where(np.diff(unit_of), -np.inf, 0).astype(np.float32)

    def best_totals(self, before: NDArray[np.float32]) -> NDArray[np.float32]:
        """For each state, the best total with which it can be reached from the frame before."""
        moved = np.full_like(before, -np.inf)
        np.add(before[:-1], self._barred, out=moved[1:])
        arriving = before.take(self._sources) - self._costs
        moved[self._entered] = np.maximum.reduceat(arriving, self._firsts)
        return np.maximum(before, moved, out=moved)

    def best_source(self, before: NDArray[np.float32], state: int) -> int:
        ways = slice(self._bounds[state], self._bounds[state + 1])
        if ways.start < ways.stop:
            totals = before[self._sources[ways]] - self._costs[ways]
            best = totals.argmax()
            return int(self._sources[ways][best]) if totals[best] > before[state] else state
        follows = state and before[state - 1] + self._barred[state - 1] > before[state]
        return state - 1 if follows else state

"""Once the clock is fitted, gives each pulse its own edge: on time, late, or none."""

import numpy as np
from numpy.typing import NDArray

from calibration.edges import Edges
from calibration.matching import SentPulses, live_bits

_LATEST_BY_CODE_S = 0.25
_LATEST_BY_TIME_S = 0.025
_BITS_TO_TRUST = 6
_BEYOND_CHANCE = 10


def own_edges(
    sent: SentPulses, edges: Edges, expected: NDArray[np.float64], rate_hz: float, reach_s: float
) -> NDArray[np.int64]:
    """The index of each pulse's edge, or -1. `expected` is in samples, and NaN where unknown."""
    reach = reach_s * rate_hz
    own = _first_between(edges.positions, expected - reach, expected + reach)
    bits = live_bits(edges)
    if edges.codes is not None and bits.bit_count() >= _BITS_TO_TRUST:
        latest = expected + _LATEST_BY_CODE_S * rate_hz
        spans = np.searchsorted(edges.positions, [expected - reach, latest])
        taken = set(own.tolist())
        for pulse in np.flatnonzero(own < 0):
            for edge in range(*spans[:, pulse]):
                if edges.codes[edge] == sent.codes[pulse] & bits and edge not in taken:
                    own[pulse] = edge
                    break
        return own
    # With no code, a late pulse cannot be told from a stray, unless strays are too rare to matter.
    free = np.setdiff1d(np.arange(len(edges)), own)
    waiting = np.flatnonzero((own < 0) & np.isfinite(expected))
    window = _LATEST_BY_TIME_S * rate_hz
    late = _first_between(edges.positions[free], expected[waiting], expected[waiting] + window)
    by_chance = len(waiting) * len(free) * window / max(np.ptp(edges.positions), window)
    if np.sum(late >= 0) > _BEYOND_CHANCE * max(by_chance, len(free) / 20):
        own[waiting[late >= 0]] = free[late[late >= 0]]
    return own


def _first_between(
    positions: NDArray[np.float64], low: NDArray[np.float64], high: NDArray[np.float64]
) -> NDArray[np.int64]:
    first = np.searchsorted(positions, low)
    return np.where(np.append(positions, np.nan)[first] <= high, first, -1)

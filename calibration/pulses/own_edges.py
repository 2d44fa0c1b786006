"""Once the clock is fitted, gives each pulse its own edge: on time, late, or none."""

import numpy as np
from numpy.typing import NDArray

from calibration.pulses.edges import Edges
from calibration.pulses.matching import SentPulses, live_bits

LATEST_PULSE_S = 0.25

_LATEST_BY_TIME_S = 0.05
_BEYOND_CHANCE = 1000


def own_edges(
    sent: SentPulses, edges: Edges, expected: NDArray[np.float64], rate_hz: float, reach_s: float
) -> NDArray[np.int64]:
    """The index of each pulse's edge, or -1. `expected` is in samples, and NaN where unknown."""
    positions = edges.positions
    nearest = np.searchsorted((positions[:-1] + positions[1:]) / 2, expected)
    own = np.where(np.abs(positions[nearest] - expected) <= reach_s * rate_hz, nearest, -1)
    waiting = np.flatnonzero((own < 0) & np.isfinite(expected))
    free = np.setdiff1d(np.arange(len(edges)), own)
    bits = live_bits(edges)
    latest = LATEST_PULSE_S * rate_hz
    spans = np.searchsorted(positions[free], expected[waiting, None] + [0, latest])
    claims: dict[int, int] = {}
    for pulse, (low, high) in zip(waiting, spans, strict=True):
        for edge in free[low:high]:
            if edges.codes is None or not (edges.codes[edge] ^ sent.codes[pulse]) & bits:
                claims[int(edge)] = int(pulse)
                break
    claimed, claimants = np.array(list(claims.items()), np.int64).reshape(-1, 2).T
    # A stray that follows a lost pulse looks the same, so it must be far the less likely.
    late = positions[claimed] - expected[claimants]
    as_late = len(late) - np.searchsorted(np.sort(late), late / 2)
    lost, strays = len(waiting) - len(late), len(free) - len(late)
    by_chance = lost * strays * late / max(np.ptp(positions), latest) / 2 ** bits.bit_count()
    believed = as_late > _BEYOND_CHANCE * by_chance
    # With no code to vouch for it, a very late edge explains a stray but times nothing.
    believed &= bool(bits) | (late <= _LATEST_BY_TIME_S * rate_hz)
    own[claimants[believed]] = claimed[believed]
    return own

"""Finds the photodiode's edge for each cue that lit the patch."""

import numpy as np
from numpy.typing import NDArray

from calibration.pulses.edges import analog_edges, line_reader
from sessions.raw.stream import Stream

_RISE_S = 0.01
_FLICKER_S = 0.03
_LAG_RANGE_S = (-0.03, 0.25)
_SAME_LAG_S = 0.02
_EARLIEST_S = 0.04
_LATEST_S = 0.25
_LEAST_SHARE = 0.25


def flash_positions(stream: Stream, column: int) -> NDArray[np.float64]:
    """Where each flash begins, in samples. A backlight's flicker within one is not counted."""
    read, rate_hz = line_reader(stream.read_stored, stream.info, column), stream.rate_hz
    positions = analog_edges(read, stream.samples, rate_hz, _RISE_S).positions
    return positions[np.diff(positions, prepend=-np.inf) > _FLICKER_S * rate_hz]


def own_flashes(
    flips_s: NDArray[np.float64], flashes_s: NDArray[np.float64], doubt_s: float
) -> NDArray[np.int64]:
    """The index of each flip's flash, or -1. Both ascend; the flips may be off by `doubt_s`."""
    lag_s = _common_lag_s(flips_s, flashes_s, doubt_s)
    if lag_s is None:
        return np.full(len(flips_s), -1)
    from_s = flips_s + lag_s - _EARLIEST_S
    until_s = np.minimum(flips_s + lag_s + _LATEST_S, np.append(from_s[1:], np.inf))
    first = np.searchsorted(flashes_s, from_s)
    own = np.where(np.append(flashes_s, np.inf)[first] < until_s, first, -1)
    # A busy computer may log a flip well after its light. If the flips on both sides have their
    # flashes, the only one between those is its own.
    for flip in 1 + np.flatnonzero((own[1:-1] < 0) & (own[:-2] >= 0) & (own[2:] == own[:-2] + 2)):
        if abs(flashes_s[own[flip - 1] + 1] - flips_s[flip] - lag_s) < _LATEST_S:
            own[flip] = own[flip - 1] + 1
    return own


def _common_lag_s(
    flips_s: NDArray[np.float64], flashes_s: NDArray[np.float64], doubt_s: float
) -> float | None:
    lows = np.searchsorted(flashes_s, flips_s + _LAG_RANGE_S[0] - doubt_s)
    highs = np.searchsorted(flashes_s, flips_s + _LAG_RANGE_S[1] + doubt_s)
    near = [
        flashes_s[low:high] - at_s for at_s, low, high in zip(flips_s, lows, highs, strict=True)
    ]
    lags_s = np.sort(np.concatenate([np.empty(0), *near]))
    if not len(lags_s):
        return None
    starts, stops = np.searchsorted(lags_s, [lags_s - _SAME_LAG_S, lags_s + _SAME_LAG_S])
    support = stops - starts
    # Evenly spaced words fit the next word's flash almost as well as their own.
    contenders = np.flatnonzero(support >= 0.9 * support.max())
    rivals = np.ptp(lags_s[contenders]) > 4 * _SAME_LAG_S
    if support.max() < _LEAST_SHARE * len(flips_s) or (rivals and doubt_s > _SAME_LAG_S):
        return None
    return float(np.median(lags_s[starts[contenders[0]] : stops[contenders[0]]]))

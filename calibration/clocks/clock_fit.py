"""Fits a stream's clock: a drift that may wander smoothly, and a free step at each break."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve

from sessions.time_map import Stretch, TimeMap

_KNOT_S = 4.0
_SMOOTHING_S = (256.0, 64.0, 32.0, 16.0, 8.0, 4.0)
_LONGEST_BRIDGE_S = 60.0
_LEAST_TO_CHOOSE = 40
_CHANCE_GAIN = 5
"""How many readings' worth of error a looser curve can shed by luck."""
_DRIFT_SPREAD = 3e-4
_LEAST_NOISE_S = 2e-5


@dataclass(frozen=True)
class Readings:
    """The times that some other clock gave to positions in a stream, which ascend."""

    positions: NDArray[np.float64]
    times_s: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, which: NDArray[np.bool_] | NDArray[np.int64]) -> "Readings":
        return Readings(self.positions[which], self.times_s[which])


NO_READINGS = Readings(np.empty(0), np.empty(0))


def fit_clock(
    readings: Readings, samples: int, rate_hz: float, cuts: Sequence[int] = ()
) -> TimeMap:
    """A map from samples to the readings' clock, with a stretch between each two `cuts`.

    There must be a reading. A stretch that has none gets NaN for its times.
    """
    bounds = np.array([0, *cuts, samples])
    piece = np.searchsorted(bounds[1:-1], readings.positions, "right")
    offsets_s = readings.times_s - readings.positions / rate_hz
    levels_s = np.full(len(bounds) - 1, np.nan)
    present, firsts = np.unique(piece, return_index=True)
    levels_s[present] = offsets_s[firsts]
    # The drift goes on wandering while samples are lost, so the curve runs through the gaps.
    lost_s = np.diff(np.interp(np.arange(len(levels_s)), present, levels_s[present]))
    shifts_s = np.append(0, np.cumsum(lost_s.clip(0, _LONGEST_BRIDGE_S)))
    grid_s = np.arange(0, samples / rate_hz + shifts_s[-1] + 2 * _KNOT_S, _KNOT_S)
    along_s = readings.positions / rate_hz + shifts_s[piece]
    curve_s, steps_s = _Smoother(along_s, piece, len(grid_s), len(levels_s)).fit(
        offsets_s - levels_s[piece]
    )
    stretches = []
    for index, (start, stop) in enumerate(pairwise(bounds)):
        inner = (grid_s - shifts_s[index]) * rate_hz
        knots = np.concatenate([[start], inner[(inner > start + 1) & (inner < stop - 1)], [stop]])
        wander_s = np.interp(knots / rate_hz + shifts_s[index], grid_s, curve_s)
        level_s = levels_s[index] + steps_s[index]
        stretches.append(Stretch(knots, knots / rate_hz + level_s + wander_s))
    return TimeMap(tuple(stretches))


def promptest_each_second(readings: Readings, rate_hz: float, cuts: Sequence[int] = ()) -> Readings:
    counted_s = readings.positions / rate_hz
    bins = np.floor(counted_s) + np.searchsorted(cuts, readings.positions, "right")
    order = np.lexsort((readings.times_s - counted_s, bins))
    return readings[order[np.flatnonzero(np.diff(bins[order], prepend=-1))]]


def _bounded_pulls(misfits_s: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """A step towards the least sixth powers, or None if least squares suit the errors better.

    Rounding to a sample gives errors with hard limits, and those near the limits say the most.
    """
    limit_s = 1.2 * np.quantile(np.abs(misfits_s), 0.95) + _LEAST_NOISE_S
    shares = (misfits_s / limit_s).clip(-1, 1)
    pulls = shares**5 / (5 * np.mean(shares**4) + 1e-12)
    return limit_s * pulls if np.mean(pulls**2) < 0.7 * np.mean(shares**2) else None


class _Smoother:
    """A linear spline with a penalty on its bends, as stiff as held-out readings allow."""

    def __init__(
        self, along_s: NDArray[np.float64], piece: NDArray[np.int64], knots: int, pieces: int
    ) -> None:
        position = (along_s / _KNOT_S).clip(0, knots - 1.001)
        knot, rows = position.astype(int), np.arange(len(position))
        weights = np.concatenate([1 + knot - position, position - knot, np.ones(len(rows))])
        columns = np.concatenate([knot, knot + 1, knots + piece])
        shape = (len(rows), knots + pieces)
        self._design = sparse.csr_array((weights, (np.tile(rows, 3), columns)), shape)
        curve = sparse.eye_array(knots, knots + pieces, format="csr")
        slopes = curve[1:] - curve[:-1]
        bends = slopes[1:] - slopes[:-1]
        self._bends = bends.T @ bends
        self._slopes = slopes.T @ slopes / (knots - 1)
        # The curve starts at zero, and a stretch with no reading keeps a step of zero.
        pinned = np.concatenate([[1], np.zeros(knots - 1), ~np.isin(np.arange(pieces), piece)])
        self._pins = sparse.diags_array(pinned)
        self._knots = knots
        self._per_knot = len(rows) / len(np.unique(knot))

    def fit(self, values_s: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        changes_s = np.abs(np.diff(values_s))
        noise_s = max(_LEAST_NOISE_S, float(np.median(changes_s)) if len(changes_s) else 0.0)
        kept = np.ones(len(values_s))
        smoothing_s = _SMOOTHING_S[1]
        if len(values_s) >= _LEAST_TO_CHOOSE:
            errors = [self._held_out_error(values_s, width, noise_s) for width in _SMOOTHING_S]
            as_good = np.array(errors) <= min(errors) * (1 + _CHANCE_GAIN / len(values_s))
            smoothing_s = _SMOOTHING_S[int(np.argmax(as_good))]
        for _ in range(3):
            solution = self._solve(values_s, kept, smoothing_s, noise_s)
            misfit_s = np.abs(values_s - self._design @ solution)
            limit_s = max(_LEAST_NOISE_S, 3 * float(np.median(misfit_s)))
            kept = (limit_s / np.maximum(misfit_s, limit_s)) ** 2
        for _ in range(4 if len(values_s) >= _LEAST_TO_CHOOSE else 0):
            fitted_s = self._design @ solution
            if (pulls_s := _bounded_pulls(values_s - fitted_s)) is not None:
                solution = self._solve(fitted_s + pulls_s, kept, smoothing_s, noise_s)
        return solution[: self._knots], solution[self._knots :]

    def _held_out_error(
        self, values_s: NDArray[np.float64], smoothing_s: float, noise_s: float
    ) -> float:
        # In pairs, since cues and sync pulses tend to alternate.
        half = np.arange(len(values_s)) // 2 % 2 == 0
        error = 0.0
        for used in (half, ~half):
            solution = self._solve(values_s, np.where(used, 2, 1e-6), smoothing_s, noise_s)
            error += float(np.sum((values_s - self._design @ solution)[~used] ** 2))
        return error

    def _solve(
        self,
        values_s: NDArray[np.float64],
        weights: NDArray[np.float64],
        smoothing_s: float,
        noise_s: float,
    ) -> NDArray[np.float64]:
        weighted = self._design.T @ sparse.diags_array(weights)
        stiffness = self._per_knot * (smoothing_s / _KNOT_S) ** 4
        # With a few readings only, the stated rate is a better guess than the slope they give.
        doubt = (noise_s / (_DRIFT_SPREAD * _KNOT_S)) ** 2 / len(values_s)
        system = weighted @ self._design + stiffness * self._bends + doubt * self._slopes
        return np.asarray(spsolve(sparse.csc_array(system + self._pins), weighted @ values_s))

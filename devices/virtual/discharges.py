"""Interictal spikes: a sharp wave and a slow one, at random times."""

import numpy as np
from numpy.typing import NDArray

_PEAK_UV = 700.0
_REACH_S = 0.6


class Discharges:
    def __init__(self, per_min: float, start_s: float, rng: np.random.Generator) -> None:
        self._rng, self._interval_s = rng, 60 / per_min
        self._peaks_s = [start_s + rng.exponential(self._interval_s)]
        self._passed_s: list[float] = []

    def potential_uv(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The next samples at the focus."""
        while self._peaks_s[-1] < times_s[-1] + _REACH_S:
            self._passed_s.append(self._peaks_s[-1])
            self._peaks_s.append(self._peaks_s[-1] + self._rng.exponential(self._interval_s))
        self._peaks_s = [peak_s for peak_s in self._peaks_s if peak_s > times_s[0] - _REACH_S]
        since_s = times_s[:, None] - self._peaks_s
        sharp = np.exp(-((since_s / 0.012) ** 2))
        slow = np.exp(-(((since_s - 0.18) / 0.09) ** 2))
        return np.asarray(-_PEAK_UV * (sharp + 0.4 * slow).sum(axis=1))

    def take_peaks_s(self) -> list[float]:
        """Those that have begun since the last call."""
        peaks_s, self._passed_s = self._passed_s, []
        return peaks_s

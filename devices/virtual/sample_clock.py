"""When a device truly takes each sample. True time is the host's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

_RESTART_SLIP_SAMPLES = 0.37


@dataclass(frozen=True)
class SampleClock:
    """Samples are numbered as taken, so lost ones count too."""

    start_s: float
    rate_hz: float
    drift_ppm: float
    wander_ppm: float = 0.0
    wander_period_s: float = 600.0
    restart_samples: tuple[int, ...] = ()

    def time_s(self, sample: ArrayLike) -> NDArray[np.float64]:
        position = np.asarray(sample, np.float64)
        slips = sum(position >= restart for restart in self.restart_samples)
        stated_s = (position + slips * _RESTART_SLIP_SAMPLES) / self.rate_hz
        true_s = self.start_s + stated_s / (1 + self.drift_ppm * 1e-6)
        if self.wander_ppm:
            per_s = 2 * np.pi / self.wander_period_s
            true_s -= self.wander_ppm * 1e-6 / per_s * (1 - np.cos(per_s * stated_s))
        return np.asarray(true_s)

    def position(self, time_s: ArrayLike) -> NDArray[np.float64]:
        """The inverse of `time_s`, in samples and fractions of one."""
        wanted_s = np.asarray(time_s, np.float64)
        position = np.zeros_like(wanted_s)
        # Each round shrinks the error by the drift, which is a hundredth at most.
        for _ in range(8):
            position += (wanted_s - self.time_s(position)) * self.rate_hz
        return position

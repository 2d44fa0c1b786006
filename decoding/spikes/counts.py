"""Counts of a spike train."""

import numpy as np
from numpy.typing import NDArray


def count_spikes(
    times_s: NDArray[np.float64], events_s: NDArray[np.float64], bins_s: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Events by bins, for sorted spike times. Each bin is a start and a stop, from the event."""
    before = np.searchsorted(times_s, events_s[:, None, None] + bins_s)
    return np.asarray(before[..., 1] - before[..., 0], dtype=np.float64)


def refractory_violations(times_s: NDArray[np.float64], refractory_s: float) -> float:
    """The fraction of a sorted train's intervals that are too short for one neuron."""
    return float(np.mean(np.diff(times_s) < refractory_s)) if len(times_s) > 1 else 0.0

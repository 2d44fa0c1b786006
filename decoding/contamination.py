"""The test of Roussel et al. (2020) for sound that leaks into the electrodes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Contamination:
    frequencies_hz: NDArray[np.float64]
    matrix: NDArray[np.float64]
    """Audio bins by neural bins: the highest correlation in any channel."""
    statistic: float
    """The mean of the diagonal."""
    p_value: float
    found: bool
    channels: tuple[str, ...]
    """Those that sound leaks into. Empty unless `found`."""

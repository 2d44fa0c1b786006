"""Bins of several widths that each tile the same window."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def tiled_bins(end_s: float, widths_s: Sequence[float]) -> NDArray[np.float64]:
    """The start and stop of each whole bin from 0 to `end_s`, one width after another."""
    return np.array(
        [
            (index * width_s, (index + 1) * width_s)
            for width_s in widths_s
            for index in range(int(end_s / width_s + 1e-9))
        ]
    )

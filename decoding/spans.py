"""Which spans of time touch others."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def touches(
    starts_s: NDArray[np.float64], stops_s: NDArray[np.float64], others_s: ArrayLike
) -> NDArray[np.bool_]:
    """Which spans overlap any of the others, which are rows of start and stop in any order."""
    others = np.reshape(others_s, (-1, 2))
    begins_s, ends_s = others[np.argsort(others[:, 0])].T
    reached_s = np.fmax.accumulate(np.r_[-np.inf, ends_s])
    return np.asarray(reached_s[np.searchsorted(begins_s, stops_s)] > starts_s)

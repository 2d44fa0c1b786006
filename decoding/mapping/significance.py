"""Whether a contact's high gamma changes, in the report's map and in the console's."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr
from scipy.stats import false_discovery_control

ALPHA = 0.05


def rise_p_values(changes: NDArray[np.floating]) -> NDArray[np.float64]:
    """For trials by channels by windows, each channel's p of a rise in any window.

    Trials are the independent units. Bonferroni's factor covers the windows, and the same test for
    a fall. NaN is a window that a trial lacks.
    """
    counts = np.isfinite(changes).sum(axis=0)
    known = np.nan_to_num(changes)
    mean = known.sum(axis=0) / np.maximum(counts, 1)
    squares = np.where(np.isfinite(changes), (known - mean) ** 2, 0).sum(axis=0)
    error = np.sqrt(squares / np.maximum(counts * (counts - 1), 1))
    t = mean / np.maximum(error, 1e-9)
    p = np.where(counts > 2, stdtr(np.maximum(counts - 1, 1), -t.astype(np.float64)), 1.0)
    return np.asarray(np.minimum(2 * changes.shape[2] * p.min(axis=1), 1.0))


def q_values(p_values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Benjamini and Yekutieli's, which hold although contacts share a reference and noise."""
    return np.asarray(false_discovery_control(p_values, method="by"))

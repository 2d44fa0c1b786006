"""The common average reference, taken for each grid."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from decoding.signals import BIPOLAR

# One electrode less its own average is zero, and two become mirror images of each other.
_FEWEST_FOR_AVERAGE = 3


class CommonAverage:
    """Subtracts from each electrode the mean of its group. Give it only usable electrodes."""

    def __init__(self, groups: Sequence[str]) -> None:
        names = np.asarray(groups)
        members = [np.flatnonzero(names == g) for g in dict.fromkeys(groups) if g != BIPOLAR]
        self._averaged = [_as_slice(rows) for rows in members if len(rows) >= _FEWEST_FOR_AVERAGE]
        self.unreferenced = sorted(
            int(row) for rows in members if len(rows) < _FEWEST_FOR_AVERAGE for row in rows
        )
        """The electrodes whose group is too small for an average. They stay as recorded."""

    def apply(self, piece: NDArray[np.float32]) -> None:
        """Reference channels by samples, in place."""
        for rows in self._averaged:
            piece[rows] -= piece[rows].mean(axis=0)


def _as_slice(rows: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """A slice needs no copy."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows

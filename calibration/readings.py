"""Pairs of a place in a stream and a time, which are the evidence for every fit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sessions.raw.stream import Stream


@dataclass(frozen=True)
class Readings:
    """The times that some other clock gave to positions in a stream, which ascend."""

    positions: NDArray[np.float64]
    times_s: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, which: NDArray[np.bool_] | NDArray[np.int64]) -> "Readings":
        return Readings(self.positions[which], self.times_s[which])


def stored_stamps(stream: Stream) -> Readings:
    stamps = Readings(stream.stamps["sample"].astype(np.float64), stream.stamps["source_s"])
    return stamps[np.isfinite(stamps.times_s)]

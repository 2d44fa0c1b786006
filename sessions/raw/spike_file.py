"""`raw/<stream>/spikes.bin`: the spikes that the device itself detected, if it sent any."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sessions.raw.sealed_records import AppendFile, count_records, read_sealed, resize, sealed
from sessions.raw.stream_format import SPIKE, SPIKES


class SpikeWriter:
    def __init__(self, stream_folder: Path) -> None:
        path = stream_folder / SPIKES
        # New records must start on a boundary, so a torn last one goes.
        resize(path, count_records(path, SPIKE.itemsize), SPIKE.itemsize)
        self.file = AppendFile(path)

    def append(self, spikes: NDArray[np.void]) -> None:
        self.file.write(sealed(spikes.astype(SPIKE)))


def read_spikes(stream_folder: Path) -> tuple[NDArray[np.void], NDArray[np.bool_]]:
    """Every record, and whether its checksum holds."""
    return read_sealed(stream_folder / SPIKES, SPIKE)

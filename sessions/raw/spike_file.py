"""`raw/<stream>/spikes.bin`: the spikes that the device itself detected, if it sent any."""

import os
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sessions.raw.append_file import AppendFile
from sessions.raw.stream_format import SPIKE, SPIKES


class SpikeWriter:
    def __init__(self, stream_folder: Path) -> None:
        path = stream_folder / SPIKES
        if path.exists():  # new records must start on a boundary, so a torn last one goes
            os.truncate(path, path.stat().st_size // SPIKE.itemsize * SPIKE.itemsize)
        self.file = AppendFile(path)

    def append(self, spikes: NDArray[np.void]) -> None:
        sealed = spikes.astype(SPIKE)
        sealed["crc"] = _checksums(sealed)
        self.file.write(sealed.tobytes())


def read_spikes(stream_folder: Path) -> tuple[NDArray[np.void], NDArray[np.bool_]]:
    """Every record, and whether its checksum holds."""
    path = stream_folder / SPIKES
    count = path.stat().st_size // SPIKE.itemsize if path.exists() else 0
    spikes = np.memmap(path, SPIKE, "r", shape=count) if count else np.empty(0, SPIKE)
    return spikes, spikes["crc"] == _checksums(spikes)


def _checksums(spikes: NDArray[np.void]) -> NDArray[np.uint32]:
    content = memoryview(np.asarray(spikes).view(np.uint8).data)
    starts = range(0, spikes.nbytes, SPIKE.itemsize)
    crcs = (zlib.crc32(content[at : at + SPIKE.itemsize - 4]) for at in starts)
    return np.fromiter(crcs, np.uint32, len(spikes))

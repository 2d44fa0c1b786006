"""Files that only grow, and records that each end with a checksum, so that damage shows."""

import os
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_CRC_BYTES = 4


class AppendFile:
    """Unbuffered, so that whatever was written survives the death of the process."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("ab", buffering=0)

    def write(self, content: bytes | memoryview) -> None:
        rest = memoryview(content)
        while rest:
            rest = rest[self._file.write(rest) :]

    def sync(self) -> None:
        """Make what was written survive a power cut too."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        try:
            self.sync()
        finally:
            self._file.close()


def sealed(records: NDArray[np.void]) -> bytes:
    """As they are stored. Their field `crc` is filled in."""
    records["crc"] = _checksums(records)
    return records.tobytes()


def read_sealed(path: Path, dtype: np.dtype[np.void]) -> tuple[NDArray[np.void], NDArray[np.bool_]]:
    """Every record, memory-mapped, and whether its checksum holds."""
    count = count_records(path, dtype.itemsize)
    records = np.asarray(np.memmap(path, dtype, "r", shape=count)) if count else np.empty(0, dtype)
    return records, records["crc"] == _checksums(records)


def count_records(path: Path, record_bytes: int) -> int:
    """Without a last one that is torn."""
    return path.stat().st_size // record_bytes if path.is_file() else 0


def resize(path: Path, records: int, record_bytes: int) -> None:
    """Cut the file to that many records, or fill it with zeros, which checksums show as damage."""
    path.touch()
    if path.stat().st_size != records * record_bytes:
        os.truncate(path, records * record_bytes)


def _checksums(records: NDArray[np.void]) -> NDArray[np.uint32]:
    content, size = records.view(np.uint8).data, records.itemsize
    starts = range(0, records.nbytes, size)
    crcs = (zlib.crc32(content[at : at + size - _CRC_BYTES]) for at in starts)
    return np.fromiter(crcs, np.uint32, len(records))

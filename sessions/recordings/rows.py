"""What several formats share: finding a recording's files, and reading their rows."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sessions.recordings.recording import ReadRows

_SAMPLE_TYPES = {"short": "int16", "int": "int32", "double": "float64"}


def companion(path: Path, ending: str) -> Path:
    """The file beside `path` with that ending, in whichever case it is written."""
    wanted = path.with_suffix(ending)
    if wanted.is_file():
        return wanted
    return next((f for f in path.parent.iterdir() if f.name.lower() == wanted.name.lower()), wanted)


def read_records(path: Path, offset: int, size: int, start: int, stop: int) -> NDArray[np.uint8]:
    """Records by bytes. Unlike a memory map, it leaves nothing in this process's memory."""
    content = np.fromfile(path, np.uint8, (stop - start) * size, offset=offset + start * size)
    return content.reshape(stop - start, size)


def interleaved(path: Path, offset: int, dtype: np.dtype[Any], channels: int) -> ReadRows:
    def read(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        rows = read_records(path, offset, channels * dtype.itemsize, start, stop).view(dtype)
        return rows.take(columns, axis=1)

    return read


def joined(parts: Sequence[tuple[int, ReadRows]]) -> ReadRows:
    """One after another. Each part is its length, and a reader that counts from its own start."""
    firsts = np.cumsum([0, *(samples for samples, _ in parts)])

    def read(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        pieces = []
        while start < stop:
            part = int(np.searchsorted(firsts, start, "right")) - 1
            first, end = int(firsts[part]), min(stop, int(firsts[part + 1]))
            pieces.append(parts[part][1](start - first, end - first, columns))
            start = end
        return np.concatenate(pieces)

    return read


def sample_type(raw: Any) -> str:
    return _SAMPLE_TYPES.get(raw.orig_format, "float32")


def gains(raw: Any) -> NDArray[np.float64]:
    """What MNE multiplies each channel's stored values by."""
    return np.array([channel["cal"] * channel["range"] or 1 for channel in raw.info["chs"]], float)


def stored_rows(raw: Any, first: int = 0) -> ReadRows:
    factors, is_whole = gains(raw), sample_type(raw).startswith("int")

    def read(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        picks = list(columns)
        values = raw.get_data(picks, first + start, first + stop, verbose="error")
        values /= factors[picks, None]
        return np.asarray(np.rint(values) if is_whole else values).T

    return read


def annotations(raw: Any) -> list[tuple[float, float, str]]:
    """Each one's onset from the first sample, its duration and its text."""
    found = raw.annotations
    onsets_s = (found.onset - raw.first_time).tolist()
    return list(zip(onsets_s, found.duration.tolist(), map(str, found.description), strict=True))

"""Reads an MNE `Raw` in pieces, undoing its calibration to get the values that the file holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sessions.recordings.recording import ReadRows

_SAMPLE_TYPES = {"short": "int16", "int": "int32", "double": "float64"}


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

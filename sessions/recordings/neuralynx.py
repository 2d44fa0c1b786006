"""Neuralynx's folder of one file for each channel, through neo.

neo gets one file at a time, as it refuses a folder whose files do not all have the same gaps.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
from neo.rawio.neuralynxrawio.neuralynxrawio import NeuralynxRawIO, nev_dtype

from sessions.recordings.parts import Part, streams_from
from sessions.recordings.recording import CUT_SHORT, Mark, Recording
from sessions.recordings.through_neo import parts_of

_HEADER_BYTES = 16_384
_RECORD = np.dtype(NeuralynxRawIO._ncs_dtype)
_LEAST_GAP_MS = 0.01
_TTL = re.compile(rb"TTL Input.*port \d+")


class _Reader(NeuralynxRawIO):  # type: ignore[misc]
    @staticmethod
    def _get_file_map(filename: str) -> Any:
        """Without a last record that was cut."""
        count = _records(Path(filename), _RECORD)
        return np.memmap(filename, _RECORD, "r", _HEADER_BYTES, count)


def read(path: Path) -> Recording:
    """`path` is any file of the folder."""
    files = sorted(path.parent.iterdir(), key=_in_counting_order)
    channels = [file for file in files if file.suffix.lower() == ".ncs" and _records(file, _RECORD)]
    if not channels:
        raise ValueError("no .ncs file beside it holds samples")
    streams = streams_from((part for file in channels for part in _parts(file)), "Neuralynx")
    marks = [mark for file in files if file.suffix.lower() == ".nev" for mark in _marks(file)]
    is_cut = any((file.stat().st_size - _HEADER_BYTES) % _RECORD.itemsize for file in channels)
    return Recording(streams, tuple(marks), warnings=(CUT_SHORT,) * is_cut)


def _in_counting_order(file: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(9), file.name)


def _records(file: Path, record: np.dtype[Any]) -> int:
    return max(0, file.stat().st_size - _HEADER_BYTES) // record.itemsize


def _parts(file: Path) -> list[Part]:
    reader = _Reader(
        str(file.parent), [file.name], keep_original_times=True, gap_tolerance_ms=_LEAST_GAP_MS
    )
    try:
        reader.parse_header()
    except Exception as error:  # neo raises every kind of error
        raise ValueError(f"{file.name} is damaged") from error
    return list(parts_of(reader))


def _marks(file: Path) -> list[Mark]:
    """Each port is a source of its own. neo would split them by code, and drop those in a gap."""
    record = np.dtype(nev_dtype)
    if not (count := _records(file, record)):
        return []
    events = np.fromfile(file, record, count, offset=_HEADER_BYTES)
    marks = []
    for microseconds, code, text in events[["timestamp", "ttl_input", "event_string"]].tolist():
        if port := _TTL.match(text):
            marks.append(Mark(microseconds / 1e6, port[0].decode("latin-1"), code & 0xFFFF))
        else:
            marks.append(Mark.from_text(microseconds / 1e6, text.decode("latin-1")))
    return marks

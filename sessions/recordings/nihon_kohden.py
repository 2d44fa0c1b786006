"""Nihon Kohden's .EEG, with its .21E (labels) and .LOG (events).

MNE parses them. The samples are read here, as MNE misreads a span over two data blocks, joins the
blocks across pauses, and drops the last column, which holds the mark inputs.
"""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from mne.io.nihon import nihon
from numpy.typing import NDArray

from sessions.recordings.channel_types import StatedChannel, describe
from sessions.recordings.recording import CUT_SHORT, Mark, RecordedStream, Recording, segments_from
from sessions.recordings.rows import companion, interleaved, joined

_START_TIME_AT = 0x14
_CHANNELS_AT = 0x27
_CHANNEL_BYTES = 10
_ZERO = 0x8000
_MOST_UNREAD_BYTES = 1 << 20
_COMPANIONS = {
    ".21E": "the channels have default names, which may be wrong",
    ".LOG": "no event was read",
}


class _AnyCase(type(Path())):  # type: ignore[misc]
    """MNE looks for the companions in upper case only."""

    def with_suffix(self, suffix: str) -> Path:
        return companion(Path(self), suffix)


def read(path: Path) -> Recording:
    header, labels = nihon._read_nihon_header(_AnyCase(path))
    rate_hz, size = float(header["sfreq"]), path.stat().st_size
    known = [label.upper() for label in labels]
    ranges = {name: nihon._map_ch_to_specs(name, known) for name in header["ch_names"]}
    stated = [
        StatedChannel(name, "V", ranges[name]["cal"] * ranges[name]["unit"])
        for name in header["ch_names"]
    ]
    stated.append(StatedChannel("Events", type="trigger"))
    info = describe(stated, rate_hz, "int16", "Nihon Kohden")
    warnings = [
        f"The Nihon Kohden {ending} file is missing, so {effect}."
        for ending, effect in _COMPANIONS.items()
        if not companion(path, ending).is_file()
    ]
    parts, starts = [], []
    samples, start_s, end = 0, 0.0, 0
    blocks = header["controlblocks"][0]["datablocks"]
    began = [_start_time(path, int(block["address"])) for block in blocks] if blocks[1:] else []
    for number, block in enumerate(blocks):
        offset = int(block["address"]) + _CHANNELS_AT + _CHANNEL_BYTES * (len(stated) - 1)
        count = max(0, min(int(block["n_samples"]), (size - offset) // info.row_bytes))
        if count < block["n_samples"] and CUT_SHORT not in warnings:
            warnings.append(CUT_SHORT)
        # Start times are in whole seconds, so a shorter pause cannot be told from none.
        if number and (stated_s := (began[number] - began[0]).total_seconds()) >= start_s + 1:
            start_s = stated_s
        starts += [(samples, start_s)] * bool(count)
        parts.append((count, interleaved(path, offset, np.dtype("<u2"), len(stated))))
        samples, start_s = samples + count, start_s + count / rate_hz
        end = max(end, offset + count * info.row_bytes)
    if size - end > max(_MOST_UNREAD_BYTES, end // 10):
        raise ValueError("most of it is in an extended layout, which needs an export as EDF+")
    unsigned = joined(parts)

    def read_rows(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        zeros = np.where(np.array(columns) == len(stated) - 1, 0, _ZERO).astype(np.uint16)
        return (unsigned(start, stop, columns) - zeros).view(np.int16)

    stream = RecordedStream(info, samples, read_rows, segments_from(starts, rate_hz))
    log = nihon._read_nihon_annotations(_AnyCase(path), "latin-1")
    # The log counts time in stored samples, so the pauses are put back in.
    times_s = stream.times_s(np.round(np.multiply(log["onset"], rate_hz), 2)).tolist()
    marks = tuple(map(Mark.from_text, times_s, log["description"]))
    return Recording((stream,), marks, warnings=tuple(warnings))


def _start_time(path: Path, block_at: int) -> datetime:
    digits = np.fromfile(path, np.uint8, 6, offset=block_at + _START_TIME_AT).tobytes().hex()
    return datetime.strptime(digits, "%y%m%d%H%M%S")

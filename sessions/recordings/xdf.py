"""XDF, as LabRecorder writes it. Every stream is put on the time that the main one counts."""

import io
import logging
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf
from numpy.typing import NDArray

from sessions.raw.stream_format import NEURAL
from sessions.recordings.channel_types import describe, lsl_channels
from sessions.recordings.recording import CUT_SHORT, Mark, RecordedStream, Recording
from sessions.recordings.xdf_chunks import MAGIC, StreamChunks, XdfIndex
from sessions.recordings.xdf_clock import StampedClock

_BARE_HEADER = (
    b"<info><name>stamps</name><channel_count>1</channel_count><nominal_srate>0</nominal_srate>"
    b"<channel_format>string</channel_format></info>"
)


def read(path: Path) -> Recording:
    size = path.stat().st_size
    with path.open("rb") as file:
        index = XdfIndex(file, size)
    found = [chunks for chunks in index.streams.values() if chunks.spans]
    signals = [(_signal(path, chunks), chunks) for chunks in found if chunks.is_signal]
    if not signals:
        raise ValueError("it has no stream of numbers at a regular rate")
    signals.sort(key=lambda s: (-len(s[0].info.columns(*NEURAL)), -s[0].info.rate_hz))
    (stream, first), *others = signals
    main = StampedClock(stream, np.concatenate(first.stamped), _synchronised_s(first))
    clocks = [
        StampedClock(stream, np.concatenate(chunks.stamped), _synchronised_s(chunks), main)
        for stream, chunks in others
    ]
    marks = []
    for chunks in (chunks for chunks in found if not chunks.is_signal):
        stamps_s = _synchronised_s(chunks)
        if chunks.header.findtext("hostname") == first.header.findtext("hostname"):
            stamps_s = main.without_jumps(stamps_s)
        source = chunks.header.findtext("name", "").strip()
        for time_s, text in zip(main.counted_s(stamps_s).tolist(), chunks.texts, strict=True):
            marks.append(Mark(time_s, source, Mark.from_text(time_s, text).code))
    warnings = [warning for clock in (main, *clocks) for warning in clock.warnings]
    warnings += [CUT_SHORT] * any(end == size for _, end in index.damage)
    if inside := [(start, end) for start, end in index.damage if end < size]:
        warnings.append(
            f"The XDF file is damaged in {len(inside)} place{'s' * (len(inside) > 1)}, "
            f"{sum(end - start for start, end in inside):,} bytes in all. The samples and markers "
            "there are lost, and the rest was read."
        )
    if lost_s := _lost_at_start_s(first, inside, size, main.stream.info.rate_hz):
        warnings.append(
            f"The damage took the first {lost_s:.3f} s of the recording. Times still count from "
            "its true start"
            + ("." if first.stated_start_s else ", which was estimated from the damage's size.")
        )
    streams = (main.stream, *(clock.placed(main) for clock in clocks))
    return Recording(streams, tuple(marks), warnings=tuple(warnings), lost_at_start_s=lost_s)


def _signal(path: Path, chunks: StreamChunks) -> RecordedStream:
    assert chunks.dtype is not None
    stated = lsl_channels(
        chunks.header, chunks.channels, chunks.header.findtext("type", "").strip()
    )
    firsts = np.array(chunks.firsts)

    def read_rows(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        first, end = np.searchsorted(firsts, [start + 1, stop]) - [1, 0]
        parts = []
        with path.open("rb") as file:
            for begin, finish in chunks.spans[first:end]:
                file.seek(begin)
                parts.append(chunks.values(file.read(finish - begin)).take(columns, axis=1))
        return np.concatenate(parts)[start - firsts[first] : stop - firsts[first]]

    info = describe(stated, chunks.rate_hz, chunks.dtype.name, "XDF")
    return RecordedStream(info, chunks.firsts[-1], read_rows)


def _synchronised_s(chunks: StreamChunks) -> NDArray[np.float64]:
    """The stamps on the recorder's clock. pyxdf fits the offsets, from a file of nothing else."""
    stamps_s = np.concatenate(chunks.stamps_s)
    parts = [
        (2, _BARE_HEADER),
        (3, b"\1\0"),
        *((4, struct.pack("<2d", *o)) for o in chunks.offsets),
    ]
    content = b"".join(struct.pack("<BIHI", 4, len(body) + 6, tag, 1) + body for tag, body in parts)
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    (stream,), _ = pyxdf.load_xdf(
        io.BytesIO(MAGIC + content),
        on_chunk=lambda values, _, header, __: (values, stamps_s, header),
        dejitter_timestamps=False,  # it would smear each gap over the samples around it
    )
    return np.asarray(stream["time_stamps"])


def _lost_at_start_s(
    chunks: StreamChunks, damage: Sequence[tuple[int, int]], size: int, rate_hz: float
) -> float:
    """By the stream's footer, or else by how many samples a byte holds in the rest of the file."""
    lost_bytes = sum(end - start for start, end in damage if end <= chunks.spans[0][0])
    if lost_bytes and chunks.stated_start_s:
        return max(0.0, float(chunks.stamps_s[0][0]) - chunks.stated_start_s)
    whole_bytes = size - chunks.spans[0][0] - sum(end - start for start, end in damage) + lost_bytes
    return round(lost_bytes * chunks.firsts[-1] / whole_bytes) / rate_hz

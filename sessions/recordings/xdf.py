"""XDF, through pyxdf, which is handed a few chunks at a time so that it never holds a stream."""

import io
import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyxdf
from numpy.typing import NDArray

from sessions.raw.stream_format import NEURAL
from sessions.recordings.channel_types import StatedChannel, describe
from sessions.recordings.recording import CUT_SHORT, MOST_CHANNELS, Mark, RecordedStream, Recording
from sessions.recordings.xdf_clock import StampedClock, telling_stamps

_MAGIC = b"XDF:"
_HEADER, _SAMPLES = 2, 3
_MOST_CHUNK_BYTES = 1 << 28
_MOST_RATE_ERROR = 0.01


@dataclass
class _Chunks:
    """Where one stream lies in the file."""

    header: bytes = b""
    channels: int = 0
    spans: list[tuple[int, int]] = field(default_factory=list)
    firsts: list[int] = field(default_factory=lambda: [0])
    stamped: list[NDArray[np.intp]] = field(default_factory=list)
    """For each chunk read so far, the samples whose stamps were kept."""


def read(path: Path) -> Recording:
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    with path.open("rb") as file:
        index, whole = _index(file, path.stat().st_size)

    def thin(values: Any, stamps: Any, header: Any, stream_id: int) -> tuple[Any, Any, Any]:
        chunks, info = index[stream_id], header["info"]
        if not _is_signal(info):
            return values, stamps, header
        if len(chunks.stamped) == len(chunks.spans):  # the chunk that was cut
            return values[:0].copy(), stamps[:0], header
        kept = telling_stamps(stamps, float(info["nominal_srate"][0]))
        chunks.stamped.append(chunks.firsts[len(chunks.stamped)] + kept)
        return values[:0].copy(), stamps[kept], header

    # Its dejittering would smear each gap over the samples around it.
    loaded, _ = pyxdf.load_xdf(path, on_chunk=thin, dejitter_timestamps=False)
    signals = [
        _signal(path, stream, index[stream["info"]["stream_id"]])
        for stream in loaded
        if _is_signal(stream["info"]) and len(stream["time_stamps"])
    ]
    if not signals:
        raise ValueError("it has no stream of numbers at a regular rate")
    signals.sort(key=lambda s: (-len(s[0].info.columns(*NEURAL)), -s[0].info.rate_hz))
    main, clock = signals[0]
    main = replace(main, segments=clock.segments())
    others = [own.placed(stream, main, clock) for stream, own in signals[1:]]
    marks = []
    for stream in loaded:
        if not _is_signal(stream["info"]):
            times_s = clock.counted_s(stream["time_stamps"], main).tolist()
            for time_s, values in zip(times_s, stream["time_series"], strict=False):
                code = Mark.from_text(time_s, str(values[-1])).code
                marks.append(Mark(time_s, _text(stream["info"], "name"), code))
    warnings = [] if whole else [CUT_SHORT]
    if abs(clock.speed - 1) > _MOST_RATE_ERROR:
        warnings.append(
            f"The XDF stream states {main.info.rate_hz:g} Hz, but its timestamps show "
            f"{main.info.rate_hz * clock.speed:.5g} Hz. Times are counted at the stated rate."
        )
    return Recording((main, *others), tuple(marks), warnings=tuple(warnings))


def _index(file: BinaryIO, size: int) -> tuple[dict[int, _Chunks], bool]:
    """Also whether the file is whole. It checks the sizes, which pyxdf takes on trust."""
    if file.read(4) != _MAGIC:
        raise ValueError("it does not begin with the format's header")
    index: dict[int, _Chunks] = defaultdict(_Chunks)
    while (start := file.tell()) < size:
        length = _number(file)
        end = file.tell() + length
        if file.tell() >= size:
            return index, False
        if not 2 <= length <= _MOST_CHUNK_BYTES:
            raise ValueError(f"the chunk at byte {start} is damaged")
        tag, stream_id = (int.from_bytes(file.read(count), "little") for count in (2, 4))
        count = _number(file) if tag == _SAMPLES else 0
        if count and not 0 < count * index[stream_id].channels <= min(length, 8 * size):
            raise ValueError(f"the chunk at byte {start} is damaged")
        if end > size:
            return index, False
        if tag == _SAMPLES:
            index[stream_id].spans.append((start, end))
            index[stream_id].firsts.append(index[stream_id].firsts[-1] + count)
        elif tag == _HEADER:
            file.seek(start)
            header = file.read(end - start)
            stated = re.search(rb"<channel_count>\s*(\d{1,9})\s*<", header)
            if not stated or int(stated[1]) > MOST_CHANNELS:
                raise ValueError("a stream has no believable channel_count")
            index[stream_id] = _Chunks(header, int(stated[1]))
        file.seek(end)
    return index, True


def _number(file: BinaryIO) -> int:
    width = int.from_bytes(file.read(1), "little")
    if width not in (0, 1, 4, 8):
        raise ValueError(f"the chunk at byte {file.tell()} is damaged")
    return int.from_bytes(file.read(width), "little")


def _is_signal(info: Any) -> bool:
    return _text(info, "channel_format") != "string" and float(info["nominal_srate"][0]) > 0


def _child(node: Any, tag: str) -> Any:
    return (node.get(tag) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, tag: str) -> str:
    return text.strip() if isinstance(text := _child(node, tag), str) else ""


def _signal(path: Path, stream: Any, chunks: _Chunks) -> tuple[RecordedStream, StampedClock]:
    header = stream["info"]
    if len(chunks.stamped) < len(chunks.spans):
        raise ValueError("some of its samples are damaged")
    listed = _child(_child(header, "desc"), "channels")
    entries = listed.get("channel", []) if isinstance(listed, dict) else []
    stated = []
    for entry in (entries + [None] * chunks.channels)[: chunks.channels]:
        unit, scale = _text(entry, "unit"), 1.0
        if re.fullmatch(r"-?\d", unit):  # mne-lsl states the power of ten of volts
            unit, scale = "V", 10.0 ** int(unit)
        kind = _text(entry, "type") or _text(header, "type")
        stated.append(StatedChannel(_text(entry, "label"), unit, scale, type=kind))
    rate_hz = float(header["nominal_srate"][0])
    info = describe(stated, rate_hz, stream["time_series"].dtype.name, "XDF")
    firsts = np.array(chunks.firsts)

    def read_rows(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        first, end = np.searchsorted(firsts, [start + 1, stop]) - [1, 0]
        content = [_MAGIC, chunks.header]
        with path.open("rb") as file:
            for begin, finish in chunks.spans[first:end]:
                file.seek(begin)
                content.append(file.read(finish - begin))
        (part,), _ = pyxdf.load_xdf(
            io.BytesIO(b"".join(content)), synchronize_clocks=False, dejitter_timestamps=False
        )
        rows = part["time_series"][start - firsts[first] : stop - firsts[first]]
        return np.take(rows, columns, axis=1)

    samples = np.concatenate(chunks.stamped)[: len(stream["time_stamps"])]
    clock = StampedClock(samples, stream["time_stamps"], rate_hz)
    return RecordedStream(info, chunks.firsts[-1], read_rows), clock

"""Micromed's TRC, version 4. The header's name and birth date are never read into anything.

neo copies the name, drops events at sample 0 and gives no unit for volts.
"""

import struct
from pathlib import Path

import numpy as np

from sessions.raw.stream_format import StreamInfo
from sessions.recordings.channel_types import StatedChannel, describe
from sessions.recordings.recording import CUT_SHORT, Mark, RecordedStream, Recording, segments_from
from sessions.recordings.rows import interleaved

MOST_HEADER_BYTES = 16 << 20

_LAYOUT_AT = 138
_LAYOUT = struct.Struct("<IHHHHH")
_VERSION_AT = 175
_ZONES_AT = 176
_ZONE = struct.Struct("<8sII")
_ZONES = 15
_FIXED_BYTES = _ZONES_AT + _ZONES * _ZONE.size
_ELECTRODE = struct.Struct("<2x6s6x5ih8xH82x")
_UNITS = {-1: "nV", 0: "uV", 1: "mV", 2: "V", 100: "%", 101: "bpm"}


def parse_header(header: bytes) -> StreamInfo:
    """From a file's bytes up to its samples. Raises ValueError if they are damaged."""
    if len(header) < _FIXED_BYTES:
        raise ValueError("its header is incomplete")
    if header[_VERSION_AT] != 4:
        raise ValueError(f"its header is of version {header[_VERSION_AT]}, and only 4 is read")
    _, count, _, base_hz, value_bytes, compressed = _LAYOUT.unpack_from(header, _LAYOUT_AT)
    if compressed or value_bytes not in (1, 2, 4):
        raise ValueError("its samples are compressed, or are not of 1, 2 or 4 bytes")
    order, electrodes = _zone(header, "ORDER"), _zone(header, "LABCOD")
    if not 0 < count <= len(order) // 2:
        raise ValueError(f"it claims {count} channels, and lists {len(order) // 2}")
    stated, rates_hz, signed = [], set(), False
    for index in struct.unpack_from(f"<{count}H", order):
        if (index + 1) * _ELECTRODE.size > len(electrodes):
            raise ValueError("a channel is not in its table of electrodes")
        label, lowest, highest, ground, low, high, unit, multiple = _ELECTRODE.unpack_from(
            electrodes, index * _ELECTRODE.size
        )
        if highest <= lowest:
            raise ValueError("a channel has no range of values")
        scale = (high - low) / (highest - lowest + 1)
        name = label.partition(b"\0")[0].decode("latin-1")
        stated.append(StatedChannel(name, _UNITS.get(unit, "other"), scale, -ground * scale))
        rates_hz.add(base_hz * multiple)
        signed |= lowest < 0
    if len(rates_hz) > 1:
        raise ValueError("its channels have different rates, which needs an export as EDF+")
    sample_type = f"{'int' if signed else 'uint'}{8 * value_bytes}"
    return describe(stated, rates_hz.pop(), sample_type, "Micromed TRC")


def read(path: Path) -> Recording:
    size = path.stat().st_size
    with path.open("rb") as file:
        offset = int.from_bytes(file.read(_FIXED_BYTES)[_LAYOUT_AT : _LAYOUT_AT + 4], "little")
        if not _FIXED_BYTES <= offset <= min(size, MOST_HEADER_BYTES):
            raise ValueError("its header is incomplete, or does not say where the samples begin")
        file.seek(0)
        header = file.read(offset)
    info = parse_header(header)
    samples, rest = divmod(size - offset, info.row_bytes)
    # A file that was cut from a longer one lists where each part was, and where it is now.
    cuts = _entries(header, "TRONCA", "<u4")
    cuts = cuts[: cuts.index((0, 0), 1)] if (0, 0) in cuts[1:] else cuts
    parts = [(first, original / info.rate_hz) for original, first in cuts if first < samples]
    stream = RecordedStream(
        info,
        samples,
        interleaved(path, offset, info.dtype, len(info.channels)),
        segments_from([(0, 0.0), *parts], info.rate_hz),
    )
    # Unused entries are all ones, or all zeros.
    triggers = [(at, code) for at, code in _entries(header, "TRIGGER", "<u2") if at or code]
    notes = [(at, None) for at, text in _entries(header, "NOTE", "S40") if text]
    marks = []
    for source, events in (("trigger", triggers), ("note", notes)):
        inside = [(at, code) for at, code in events if at < samples]
        times_s = stream.times_s([at for at, _ in inside]).tolist()
        marks += [Mark(t, source, code) for t, (_, code) in zip(times_s, inside, strict=True)]
    return Recording((stream,), tuple(marks), warnings=(CUT_SHORT,) * bool(rest))


def _zone(header: bytes, name: str) -> bytes:
    for label, start, length in _ZONE.iter_unpack(header[_ZONES_AT:_FIXED_BYTES]):
        if label.rstrip(b" \0") == name.encode():
            if length and not _FIXED_BYTES <= start <= len(header) - length:
                raise ValueError(f"its {name} zone lies outside the header")
            return header[start : start + length]
    raise ValueError(f"its header has no {name} zone")


def _entries(header: bytes, zone: str, value_type: str) -> list[tuple[int, int]]:
    """Each is a sample and a value."""
    content, entry = _zone(header, zone), np.dtype([("sample", "<u4"), ("value", value_type)])
    entries = np.frombuffer(content, entry, min(len(content) // entry.itemsize, 1 << 17))
    return list(entries.tolist())

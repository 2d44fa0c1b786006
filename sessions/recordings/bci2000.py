"""BCI2000's .dat. MNE applies no gains and drops most states; neo reads a gain of 0.1 as 0."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from sessions.recordings.channel_types import StatedChannel, describe
from sessions.recordings.recording import CUT_SHORT, MOST_CHANNELS, RecordedStream, Recording
from sessions.recordings.rows import read_records

_MOST_HEADER_BYTES = 20_000_000
_MOST_STATE_BYTES = 4096
_STATE = re.compile(r"^(\S{1,80}) +(\d{1,3}) +\S{1,20} +(\d{1,6}) +(\d)\s*?$", re.MULTILINE)
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(\D*)", re.IGNORECASE)
_INPUT_BIT = re.compile(r"DigitalInput(\d+)")
# Clocks and padding are no signals, and keystrokes can spell a name.
_UNWANTED_STATE = re.compile(r"SourceTime|StimulusTime|__pad\d*|Key(Down|Up)")
_HERTZ_IN = {"": 1.0, "hz": 1.0, "khz": 1e3}

_Bits = tuple[int, ...]
"""Places in the state vector, the least significant first."""


@dataclass(frozen=True)
class _Layout:
    header_bytes: int
    channels: int
    state_bytes: int
    dtype: np.dtype[Any]

    @property
    def signal_bytes(self) -> int:
        return self.channels * self.dtype.itemsize

    @property
    def row_bytes(self) -> int:
        return self.signal_bytes + self.state_bytes


def read(path: Path) -> Recording:
    with path.open("rb") as file:
        layout = _layout(file.readline(400).decode("latin-1"), path.stat().st_size)
        file.seek(0)
        header = file.read(layout.header_bytes).decode("latin-1")
    definitions, _, parameters = header.partition("Parameter Definition")
    states = _states(definitions, layout.state_bytes)
    stated = _signal_channels(parameters, layout.channels) + [
        StatedChannel(name, type="trigger" if name in ("DigitalInput", "StimulusCode") else "misc")
        for name in states
    ]
    rate, unit = _quantity(_values(parameters, "SamplingRate")[:1], "SamplingRate")
    if unit.lower() not in _HERTZ_IN:
        raise ValueError("its SamplingRate is not in Hz")
    info = describe(stated, rate * _HERTZ_IN[unit.lower()], layout.dtype.name, "BCI2000")
    state_bits = list(states.values())

    def read_rows(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        records = read_records(path, layout.header_bytes, layout.row_bytes, start, stop)
        signals = records[:, : layout.signal_bytes].view(layout.dtype)
        rows = signals.take(columns, axis=1, mode="clip")
        for place, column in enumerate(columns):
            if column >= layout.channels:
                bits = state_bits[column - layout.channels]
                rows[:, place] = _state_values(records[:, layout.signal_bytes :], bits)
        return rows

    samples, rest = divmod(path.stat().st_size - layout.header_bytes, layout.row_bytes)
    stream = RecordedStream(info, samples, read_rows)
    return Recording((stream,), warnings=(CUT_SHORT,) * bool(rest))


def _layout(first_line: str, file_bytes: int) -> _Layout:
    fields = {key.lower(): value for key, value in re.findall(r"(\w+)= *(\S+)", first_line)}

    def number(name: str, least: int, most: int) -> int:
        value = fields.get(name.lower(), "")
        if not (value.isdecimal() and least <= int(value) <= most):
            raise ValueError(f"its first line gives no {name} from {least} to {most}")
        return int(value)

    header_bytes = number("HeaderLen", 1, min(file_bytes, _MOST_HEADER_BYTES))
    sample_type = fields.get("dataformat", "int16")
    if sample_type not in ("int16", "int32", "float32"):
        raise ValueError("its DataFormat is none of int16, int32 and float32")
    return _Layout(
        header_bytes,
        number("SourceCh", 1, MOST_CHANNELS),
        number("StatevectorLen", 0, _MOST_STATE_BYTES),
        np.dtype(sample_type).newbyteorder("<"),
    )


def _states(definitions: str, state_bytes: int) -> dict[str, _Bits]:
    """The one-bit inputs also make one code, DigitalInput."""
    states = {}
    for name, length, byte, bit in _STATE.findall(definitions)[:MOST_CHANNELS]:
        first = 8 * int(byte) + int(bit)
        if first + int(length) > 8 * state_bytes:
            raise ValueError("a state lies outside the state vector")
        if 0 < int(length) <= 32 and not _UNWANTED_STATE.fullmatch(name):
            states[name] = tuple(range(first, first + int(length)))
    inputs = sorted(
        (int(found[1]), bits[0])
        for name, bits in states.items()
        if len(bits) == 1 and (found := _INPUT_BIT.fullmatch(name))
    )
    return ({"DigitalInput": tuple(bit for _, bit in inputs[:16])} if inputs else {}) | states


def _state_values(vectors: NDArray[np.uint8], bits: _Bits) -> NDArray[np.int64]:
    values = np.zeros(len(vectors), np.int64)
    for weight, bit in enumerate(bits):
        values |= ((vectors[:, bit // 8] >> bit % 8) & 1).astype(np.int64) << weight
    return values


def _signal_channels(parameters: str, count: int) -> list[StatedChannel]:
    names, gains, offsets = (
        _list(parameters, name) for name in ("ChannelNames", "SourceChGain", "SourceChOffset")
    )
    channels = []
    for index in range(count):
        gain, unit = _quantity(gains[index : index + 1], "SourceChGain")
        offset, _ = _quantity(offsets[index : index + 1], "SourceChOffset")
        name = unquote(names[index], "latin-1") if index < len(names) else ""
        channels.append(StatedChannel(name.strip("%"), unit or "uV", gain, -offset * gain))
    return channels


def _values(parameters: str, name: str) -> list[str]:
    found = re.search(rf"[ \t]{name}= ([^\r\n]*)", parameters)
    return found[1].partition("//")[0].split() if found else []


def _list(parameters: str, name: str) -> list[str]:
    """A list begins with its length, or with a label for each entry, in brackets."""
    values = _values(parameters, name)
    closing = {"{": "}", "[": "]"}.get(values[0]) if values else None
    if closing and closing in values:
        end = values.index(closing)
        return values[end + 1 : 2 * end]
    return values[1 : 1 + int(values[0][:9])] if values and values[0].isdecimal() else []


def _quantity(values: list[str], name: str) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(values[0][:60]) if values else None
    if not found:
        raise ValueError(f"its parameter {name} lacks a number")
    return float(found[1]), found[2]

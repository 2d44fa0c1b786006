"""The reading half of the FieldTrip buffer's protocol, version 1.

A reply that cannot be right is a ValueError, raised before any memory is set aside for it.
"""

import socket
import struct
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from sessions.raw.stream_format import SampleType

MOST_REPLY_BYTES = 16 << 20

_GET_HEADER, _GET_DATA, _GET_EVENTS, _GOT, _NOT_GOT = range(0x201, 0x206)
_MESSAGE = struct.Struct("<HHI")
_HEADER = struct.Struct("<IIIfII")
_DATA = struct.Struct("<IIII")
_EVENT = struct.Struct("<IIIIiiiI")
_PAIR = struct.Struct("<II")
_NAMES, _RESOLUTIONS = 1, 3
_TEXT = 0
_TYPES: dict[int, SampleType] = {
    1: "uint8",
    2: "uint16",
    3: "uint32",
    5: "int8",
    6: "int16",
    7: "int32",
    8: "int64",
    9: "float32",
    10: "float64",
}
_MOST_CHANNELS = 8192


@dataclass(frozen=True)
class Header:
    """Two are equal if they describe the same layout, whatever their counts."""

    channels: int
    rate_hz: float
    sample_type: SampleType
    names: tuple[str, ...]
    resolutions_uv: tuple[float, ...]
    samples: int = field(compare=False)
    events: int = field(compare=False)

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return np.dtype(self.sample_type).newbyteorder("<")


@dataclass(frozen=True)
class Event:
    sample: int
    type: str
    value: int


class BufferClient:
    """It only ever gets. Each answer is None if the buffer does not hold what was asked for."""

    def __init__(self, connection: socket.socket, patience_s: float) -> None:
        self._connection, self._patience_s = connection, patience_s

    def header(self) -> Header | None:
        body = self._ask(_GET_HEADER, b"")
        return None if body is None else parse_header(body)

    def samples(self, header: Header, start: int, stop: int) -> NDArray[np.generic] | None:
        body = self._ask(_GET_DATA, _PAIR.pack(start, stop - 1))
        return None if body is None else parse_samples(body, header, stop - start)

    def events(self, start: int, stop: int) -> list[Event] | None:
        body = self._ask(_GET_EVENTS, _PAIR.pack(start, stop - 1))
        return None if body is None else list(parse_events(body))

    def close(self) -> None:
        self._connection.close()

    def _ask(self, command: int, request: bytes) -> bytes | None:
        deadline_s = time.monotonic() + self._patience_s
        self._connection.settimeout(self._patience_s)
        self._connection.sendall(_MESSAGE.pack(1, command, len(request)) + request)
        version, answer, size = _MESSAGE.unpack(self._receive(_MESSAGE.size, deadline_s))
        if version != 1 or answer not in (_GOT, _NOT_GOT):
            raise ValueError("it does not speak the buffer's protocol")
        if size > MOST_REPLY_BYTES:
            raise ValueError(f"it announced a reply of {size:,} bytes")
        body = self._receive(size, deadline_s)
        return body if answer == _GOT else None

    def _receive(self, size: int, deadline_s: float) -> bytes:
        received = bytearray()
        while len(received) < size:
            if (left_s := deadline_s - time.monotonic()) <= 0:
                raise TimeoutError("timed out")
            self._connection.settimeout(left_s)
            if not (part := self._connection.recv(min(size - len(received), 1 << 20))):
                raise ConnectionError("it closed the connection")
            received += part
        return bytes(received)


def parse_header(body: bytes) -> Header:
    if len(body) < _HEADER.size:
        raise ValueError("its header is cut short")
    channels, samples, events, rate_hz, data_type, size = _HEADER.unpack_from(body)
    if not (0 < channels <= _MOST_CHANNELS and 1 <= rate_hz <= 1e6 and data_type in _TYPES):
        raise ValueError(
            f"its header gives {channels} channels of type {data_type} at {rate_hz:g} Hz"
        )
    if size != len(body) - _HEADER.size:
        raise ValueError("its header's length is wrong")
    # Other chunks can hold a vendor's file header, with the patient's name, and are passed over.
    chunks = {kind: part for kind, part in _chunks(body) if kind in (_NAMES, _RESOLUTIONS)}
    names = chunks.get(_NAMES, b"").decode("latin-1").split("\0", channels)[:-1]
    resolutions: list[float] = []
    if len(stated := chunks.get(_RESOLUTIONS, b"")) == 8 * channels:
        resolutions = np.frombuffer(stated, "<f8").tolist()
    if not all(1e-12 < abs(resolution) < 1e12 for resolution in resolutions):
        raise ValueError("its header gives a channel an impossible resolution")
    return Header(
        channels, rate_hz, _TYPES[data_type], tuple(names), tuple(resolutions), samples, events
    )


def parse_samples(body: bytes, header: Header, count: int) -> NDArray[np.generic]:
    size = count * header.channels * header.dtype.itemsize
    if len(body) == _DATA.size + size:
        channels, samples, data_type, stated_size = _DATA.unpack_from(body)
        stated = channels, samples, _TYPES.get(data_type), stated_size
        if stated == (header.channels, count, header.sample_type, size):
            return np.frombuffer(body, header.dtype, offset=_DATA.size).reshape(count, channels)
    raise ValueError("it sent other samples than were asked for")


def parse_events(body: bytes) -> Iterator[Event]:
    """Those that have a name and one whole number. Free text is never kept."""
    at = 0
    while at < len(body):
        if at + _EVENT.size > len(body):
            raise ValueError("an event is cut short")
        name_type, letters, value_type, values, sample, _, _, size = _EVENT.unpack_from(body, at)
        start, at = at + _EVENT.size, at + _EVENT.size + size
        if at > len(body):
            raise ValueError("an event is cut short")
        if name_type != _TEXT or value_type not in _TYPES or values != 1:
            continue
        dtype = np.dtype(_TYPES[value_type]).newbyteorder("<")
        if letters + dtype.itemsize > size:
            raise ValueError("an event's length is wrong")
        value = np.frombuffer(body, dtype, 1, start + letters).item()
        if abs(value) < 1 << 32 and value == int(value):
            yield Event(sample, body[start : start + letters].decode("latin-1"), int(value))


def _chunks(body: bytes) -> Iterator[tuple[int, bytes]]:
    at = _HEADER.size
    for _ in range(1000):
        if at + _PAIR.size > len(body):
            break
        kind, size = _PAIR.unpack_from(body, at)
        at += _PAIR.size + size
        yield kind, body[at - size : at]
    if at != len(body):
        raise ValueError("its header's chunks do not add up")

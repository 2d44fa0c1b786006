"""The packets that Micromed's SystemPlus sends over TCP.

The header and the notes can name the patient. Nothing of them leaves this module but the layout of
the channels, and no error quotes what was received.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sessions.raw.stream_format import StreamInfo
from sessions.recordings.micromed import MOST_HEADER_BYTES, parse_header

_PREFIX = struct.Struct("<4sHI")
_TRIGGER = struct.Struct("<IH")
_HEADER, _DATA, _MARKER = 0, 1, 3
_PATIENT = slice(64, 128)


@dataclass(frozen=True)
class Samples:
    first: int
    """Counted from the header."""
    values: NDArray[np.generic]


@dataclass(frozen=True)
class Trigger:
    sample: int
    code: int


Packet = StreamInfo | Samples | Trigger


class PacketParser:
    """For one connection, however TCP cuts it up. What cannot be right is a ValueError."""

    def __init__(self) -> None:
        self._pending = bytearray()
        self._info: StreamInfo | None = None
        self._samples = 0

    def feed(self, received: bytes) -> Iterator[Packet]:
        self._pending += received
        while len(self._pending) >= _PREFIX.size:
            magic, kind, size = _PREFIX.unpack_from(self._pending)
            if magic != b"MICM":
                raise ValueError("a packet does not begin as Micromed's do")
            if size > MOST_HEADER_BYTES:
                raise ValueError("a packet is longer than any can be")
            if kind != _HEADER and self._info is None:
                raise ValueError("it did not begin with a header")
            end = _PREFIX.size + size
            if len(self._pending) < end:
                return
            payload = self._pending[_PREFIX.size : end]
            del self._pending[:end]
            yield from self._packets(kind, payload)

    def finish(self) -> Iterator[Packet]:
        """The whole samples of a packet that the end of the connection cut short."""
        pending, self._pending = self._pending, bytearray()
        if self._info and len(pending) > _PREFIX.size and _PREFIX.unpack_from(pending)[1] == _DATA:
            payload = pending[_PREFIX.size :]
            whole = len(payload) - len(payload) % self._info.row_bytes
            yield from self._packets(_DATA, payload[:whole])

    def _packets(self, kind: int, payload: bytearray) -> Iterator[Packet]:
        if kind == _HEADER:
            payload[_PATIENT] = bytes(len(payload[_PATIENT]))
            self._info, self._samples = parse_header(bytes(payload)), 0
            yield self._info
        elif kind == _DATA and self._info and payload:
            if len(payload) % self._info.row_bytes:
                raise ValueError("a packet does not hold whole samples")
            values = np.frombuffer(payload, self._info.dtype).reshape(-1, len(self._info.channels))
            first, self._samples = self._samples, self._samples + len(values)
            yield Samples(first, values)
        elif kind == _MARKER:
            if len(payload) % _TRIGGER.size:
                raise ValueError("a packet does not hold whole markers")
            for sample, code in _TRIGGER.iter_unpack(payload):
                yield Trigger(sample, code)

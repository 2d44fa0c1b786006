"""Finds the whole chunks of an XDF file, and passes over those that are damaged.

pyxdf would hold the whole file in memory, and after any damage it drops up to ten seconds.
"""

import re
import struct
from dataclasses import dataclass, field
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sessions.recordings.recording import MOST_CHANNELS
from sessions.recordings.xdf_clock import telling_stamps

MAGIC = b"XDF:"

_FILE_HEADER, _HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_MOST_CHUNK_BYTES = 1 << 28
_SEARCH_BYTES = 1 << 20
_LATEST_S = 1e12
_TYPES = {"double64": "float64"} | {t: t for t in ("int8", "int16", "int32", "int64", "float32")}


@dataclass
class StreamChunks:
    """One stream: what it says of itself, where its samples lie, and their timestamps."""

    header: ElementTree.Element
    channels: int
    rate_hz: float
    dtype: np.dtype[Any] | None
    """None for text."""
    spans: list[tuple[int, int]] = field(default_factory=list)
    firsts: list[int] = field(default_factory=lambda: [0])
    stamped: list[NDArray[np.intp]] = field(default_factory=list)
    """The samples whose stamps were kept: all of a marker stream's, and a few of a signal's."""
    stamps_s: list[NDArray[np.float64]] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)
    """The last value of each marker."""
    offsets: list[tuple[float, float]] = field(default_factory=list)
    last_s: float = 0.0
    """What a sample with no stamp of its own follows. After damage, that is not known."""
    stated_start_s: float | None = None

    @property
    def is_signal(self) -> bool:
        return self.dtype is not None and self.rate_hz > 0

    def values(self, content: bytes) -> NDArray[Any]:
        """The samples of one of its spans, by channels."""
        assert self.dtype is not None
        rows = _taken(content, self._layout(content)[1], self.channels * self.dtype.itemsize)
        return rows.view(self.dtype)

    def add(self, content: bytes, at: int) -> bool:
        """False if nothing says when these samples were taken."""
        flags, values, texts = self._layout(content)
        has_stamp = values - flags > 1
        own_s = _taken(content, flags[has_stamp] + 1, 8).view("<f8")[:, 0]
        if not np.all(np.abs(own_s) < _LATEST_S):
            raise ValueError
        if not len(flags) or (np.isnan(self.last_s) and not len(own_s)):
            return not len(flags)
        period_s = 1 / self.rate_hz if self.rate_hz else 0.0
        if np.isnan(self.last_s):
            self.last_s = own_s[0] - (has_stamp.argmax() + 1) * period_s
        anchor = np.cumsum(has_stamp)
        since = np.arange(len(flags)) - np.append(-1, np.flatnonzero(has_stamp))[anchor]
        stamps_s = np.append(self.last_s, own_s)[anchor] + since * period_s
        kept = np.arange(len(flags))
        if self.is_signal:
            kept = telling_stamps(stamps_s, self.rate_hz)
        else:
            self.texts += texts if self.dtype is None else map(str, self.values(content)[:, -1])
        self.stamped.append(self.firsts[-1] + kept)
        self.stamps_s.append(stamps_s[kept])
        self.spans.append((at, at + len(content)))
        self.firsts.append(self.firsts[-1] + len(flags))
        self.last_s = float(stamps_s[-1])
        return True

    def _layout(self, content: bytes) -> tuple[NDArray[np.intp], NDArray[np.intp], list[str]]:
        """Where each sample and its values begin. Damage shows as sizes that do not add up."""
        count, at = _number(content, 0)
        width = self.channels * self.dtype.itemsize if self.dtype is not None else 0
        if width and len(content) - at == count * (9 + width):
            if content[at :: 9 + width] != b"\x08" * count:
                raise ValueError
            every = np.arange(at, len(content), 9 + width)
            return every, every + 9, []
        flags, values, texts = [], [], []
        for _ in range(count):
            if content[at] not in (0, 8):
                raise ValueError
            flags.append(at)
            values.append(at := at + 1 + content[at])
            at += width
            if not width:
                for _ in range(self.channels):
                    length, start = _number(content, at)
                    at = start + length
                texts.append(content[start:at].decode(errors="replace"))
        if at != len(content):
            raise ValueError
        return np.array(flags, np.intp), np.array(values, np.intp), texts


class XdfIndex:
    def __init__(self, file: BinaryIO, size: int) -> None:
        if file.read(len(MAGIC)) != MAGIC:
            raise ValueError("it does not begin with the format's header")
        self._file, self._size = file, size
        self.streams: dict[bytes, StreamChunks] = {}
        self.damage: list[tuple[int, int]] = []
        """The starts and ends of what could not be read, in bytes."""
        at = len(MAGIC)
        while at < size:
            at = self._take(at) or self._pass_damage(at)

    def _take(self, start: int) -> int | None:
        """Where the chunk that begins here ends, or None if no whole one does."""
        try:
            self._file.seek(start)
            length, skipped = _number(self._file.read(9), 0)
            if not 2 <= length <= min(_MOST_CHUNK_BYTES, self._size - start - skipped):
                return None
            self._file.seek(start + skipped)
            tag, end = int.from_bytes(self._file.read(2), "little"), start + skipped + length
            if not _FILE_HEADER <= tag <= _FOOTER:
                return None
            if not self._note(tag, self._file.read(length - 2), end):
                self._add_damage(start, end)
        except (ValueError, LookupError, struct.error, ElementTree.ParseError):
            return None
        return end

    def _note(self, tag: int, body: bytes, end: int) -> bool:
        key, content = body[:4], body[4:]
        if tag == _SAMPLES:
            return self.streams[key].add(content, end - len(content))
        if tag == _HEADER:
            self.streams.setdefault(key, _stream(content))
        elif tag == _CLOCK_OFFSET:
            time_s, offset_s = struct.unpack("<2d", content)
            if not (abs(time_s) < _LATEST_S and abs(offset_s) < _LATEST_S):
                raise ValueError
            self.streams[key].offsets.append((time_s, offset_s))
        elif tag == _FOOTER:
            first = re.search(rb"<first_timestamp>([-+.\de]+)<", content)
            self.streams[key].stated_start_s = float(first[1]) if first else None
        elif (tag == _BOUNDARY and body != _BOUNDARY_MARK) or (
            tag == _FILE_HEADER and self.streams
        ):
            raise ValueError
        return True

    def _pass_damage(self, start: int) -> int:
        """Takes the next whole chunk, and gives its end."""
        for stream in self.streams.values():
            stream.last_s = np.nan
        ids = b"|".join(map(re.escape, self.streams)) or b"(?!)"
        opening = re.compile(
            rb"(?s)(?=(?:\x01.|\x04.{4}|\x08.{8})(?:[\x03\x04]\0(?:%s)|\x02\0.{4}<))" % ids
        )
        for block in range(start + 1, self._size, _SEARCH_BYTES):
            self._file.seek(block)
            for found in opening.finditer(self._file.read(_SEARCH_BYTES + 16)):
                if end := self._take(block + found.start()):
                    self._add_damage(start, block + found.start())
                    return end
        self._add_damage(start, self._size)
        return self._size

    def _add_damage(self, start: int, end: int) -> None:
        touching = [span for span in self.damage[-2:] if span[0] <= end and start <= span[1]]
        del self.damage[len(self.damage) - len(touching) :]
        edges = [start, end, *(edge for span in touching for edge in span)]
        self.damage.append((min(edges), max(edges)))


def _stream(xml: bytes) -> StreamChunks:
    header = ElementTree.fromstring(xml.decode(errors="replace"))
    channels = int(header.findtext("channel_count", ""))
    rate_hz = float(header.findtext("nominal_srate", ""))
    if not (0 < channels <= MOST_CHANNELS and (rate_hz == 0 or 1e-3 <= rate_hz <= 1e6)):
        raise ValueError
    form = header.findtext("channel_format", "").strip()
    dtype = None if form == "string" else np.dtype(_TYPES[form]).newbyteorder("<")
    return StreamChunks(header, channels, rate_hz, dtype)


def _number(content: bytes, at: int) -> tuple[int, int]:
    """A number that begins with its own width, and where it ends."""
    if content[at] not in (1, 4, 8):
        raise ValueError
    end = at + 1 + content[at]
    return int.from_bytes(content[at + 1 : end], "little"), end


def _taken(content: bytes, starts: NDArray[np.intp], width: int) -> NDArray[np.uint8]:
    if not len(starts):
        return np.empty((0, width), np.uint8)
    return sliding_window_view(np.frombuffer(content, np.uint8), width)[starts]

"""What every reader gives. A reader raises ValueError, with the cause, for a file it refuses."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sessions.contact import Contact
from sessions.raw.stream_format import Channel, StreamInfo

ReadRows = Callable[[int, int, Sequence[int]], NDArray[Any]]
"""Samples by channels, from a start to a stop, of the given columns."""

MOST_CHANNELS = 20_000
CUT_SHORT = "The recording's file ends sooner than it should. It was read as far as it is whole."

_PIECE_VALUES = 1 << 21
_ENOUGH_LEVELS = 8
_ROUNDING_SAMPLES = 0.25
_NUMBERED = re.compile(r"(.*?)[\s_:=#/-]*(?<![\d.])(\d{1,9})(?:\.0+)?")


@dataclass(frozen=True)
class Segment:
    """Samples with no gap among them, up to the next segment's first."""

    first_sample: int
    start_s: float
    """On the recording's clock, which is 0 at the first sample of its first stream."""


@dataclass(frozen=True)
class Mark:
    """An event that the file keeps beside its samples."""

    time_s: float
    source: str
    """Its input, or its text less the code. People type names there, so it is never stored."""
    code: int | None = None

    @classmethod
    def from_text(cls, time_s: float, text: str) -> "Mark":
        """A number at the end of the text is its code, as in "Stimulus/S 17"."""
        text = text.strip()[:100]
        numbered = _NUMBERED.fullmatch(text)
        return cls(time_s, numbered[1], int(numbered[2])) if numbered else cls(time_s, text)


@dataclass(frozen=True)
class RecordedStream:
    """Channels of one rate. Samples are counted as stored, with nothing in place of a gap."""

    info: StreamInfo
    samples: int
    read_rows: ReadRows
    segments: tuple[Segment, ...] = (Segment(0, 0.0),)
    speed: float = 1.0
    """How much faster than stated it samples, if its clock is not the recording's."""

    def read(self, start: int, stop: int, columns: Sequence[int] | None = None) -> NDArray[Any]:
        """Samples by channels, in the stored type. No more of the file is held in memory."""
        if not 0 <= start <= stop <= self.samples:
            raise IndexError(f"samples {start} to {stop} are outside 0 to {self.samples}")
        columns = range(len(self.info.channels)) if columns is None else columns
        rows = np.empty((stop - start, len(columns)), self.info.dtype)
        for first, last in self.pieces(start, stop):
            rows[first - start : last - start] = self.read_rows(first, last, columns)
        return rows

    def with_info(self, **changes: object) -> "RecordedStream":
        return replace(self, info=self.info.model_copy(update=changes))

    def with_true_codes(self) -> "RecordedStream":
        """A trigger channel keeps its gain only if that gives whole codes.

        Some files stretch the codes over their range of integers. Others store the codes
        themselves, and give the channel the same gain as the electrodes.
        """
        channels = list(self.info.channels)
        for column in self.info.columns("trigger"):
            line = channels[column]
            if (line.scale, line.offset) != (1, 0) and not _gives_codes(line, self._levels(column)):
                channels[column] = Channel(name=line.name, type="trigger", unit="code")
        return self.with_info(channels=tuple(channels))

    def _levels(self, column: int) -> NDArray[np.float64]:
        """The first few distinct values of a channel."""
        levels = np.empty(0)
        for start, stop in self.pieces(0, self.samples):
            levels = np.union1d(levels, self.read(start, stop, [column]))
            if len(levels) > _ENOUGH_LEVELS:
                break
        return levels[np.isfinite(levels)]

    def pieces(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Starts and stops of parts that are small enough to read at once, and span no gap."""
        step = _PIECE_VALUES // len(self.info.channels)
        firsts = [segment.first_sample for segment in self.segments]
        for first, end in zip(firsts, [*firsts[1:], self.samples], strict=True):
            for at in range(max(first, start), min(end, stop), step):
                yield at, min(at + step, end, stop)

    def times_s(self, samples: ArrayLike) -> NDArray[np.float64]:
        """When stored samples were taken, on the recording's clock."""
        firsts, starts_s = self._starts()
        given = np.asarray(samples, np.float64)
        part = (np.searchsorted(firsts, given, "right") - 1).clip(0)
        return np.asarray(starts_s[part] + (given - firsts[part]) / self._true_rate_hz)

    def samples_at(self, times_s: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The first stored sample at or after each time, and whether that time was recorded."""
        firsts, starts_s = self._starts()
        given = np.asarray(times_s, np.float64)
        part = (np.searchsorted(starts_s, given + 0.5 / self._true_rate_hz) - 1).clip(0)
        counted = np.ceil((given - starts_s[part]) * self._true_rate_hz - _ROUNDING_SAMPLES)
        samples, ends = firsts[part] + counted, np.append(firsts[1:], self.samples)[part]
        return samples.clip(0, ends).astype(np.int64), (samples >= 0) & (samples < ends)

    @property
    def _true_rate_hz(self) -> float:
        return self.info.rate_hz * self.speed

    def _starts(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        firsts = np.array([segment.first_sample for segment in self.segments])
        return firsts, np.array([segment.start_s for segment in self.segments])


@dataclass(frozen=True)
class Recording:
    streams: tuple[RecordedStream, ...]
    """The one with the most electrodes comes first."""
    marks: tuple[Mark, ...] = ()
    montage: tuple[Contact, ...] = ()
    line_hz: float | None = None
    warnings: tuple[str, ...] = ()
    """They go into the session, so they name no file."""
    lost_at_start_s: float = 0.0
    """How long the recording had run before the first sample that can still be read."""
    origin_s: float = 0.0
    """When the first sample was taken, by the file's own clock since that last restarted."""


def _gives_codes(line: Channel, levels: NDArray[np.float64]) -> bool:
    step, codes = abs(line.scale), line.codes(levels)
    if step > 1.01 and np.array_equal(levels, np.rint(levels)):
        return False  # most codes could not be stored at all
    rounding = max(0.51 * step, min(1.01 * step, 0.1), 1e-3)
    errors = np.abs(levels * line.scale + line.offset - codes)
    return bool(np.all(errors <= rounding)) and len(np.unique(codes)) == len(levels)


def segments_from(parts: Iterable[tuple[int, float]], rate_hz: float) -> tuple[Segment, ...]:
    """From each part's first sample and start. Parts that follow on without a gap are joined."""
    segments: list[Segment] = []
    for first, start_s in parts:
        if segments and first < segments[-1].first_sample:
            raise ValueError("its parts are out of order")
        if segments and first == segments[-1].first_sample:
            segments.pop()
        if segments:
            last = segments[-1]
            missing = (start_s - last.start_s) * rate_hz - (first - last.first_sample)
            if missing < -1.5:
                raise ValueError(f"its clock runs backwards at sample {first}")
            # Stated times are rounded, which is no gap.
            if missing < 0.9:
                continue
        segments.append(Segment(first, start_s))
    return tuple(segments) or (Segment(0, 0.0),)

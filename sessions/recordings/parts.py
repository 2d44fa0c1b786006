"""Puts streams together for the formats that keep each channel, input or hour apart."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sessions.recordings.channel_types import StatedChannel, describe
from sessions.recordings.recording import ReadRows, RecordedStream, Segment, segments_from
from sessions.recordings.rows import joined

WIDE_BAND_HZ = 20_000
"""Electrodes that are sampled this fast are taken for micro-electrodes."""

_MOST_TRIMMED_S = 5.0
_MOST_OVERLAP_S = 0.25


@dataclass(frozen=True)
class Part:
    """Channels that a file keeps together."""

    channels: tuple[StatedChannel, ...]
    rate_hz: float
    sample_type: str
    samples: int
    read_rows: ReadRows
    starts: Sequence[tuple[int, float]]
    """The first sample of each unbroken run, and its time on a clock that all parts share."""

    @property
    def end_s(self) -> float:
        return self.starts[-1][1] + (self.samples - self.starts[-1][0]) / self.rate_hz

    def segments(self) -> tuple[Segment, ...]:
        # A clock that runs a little slow makes a run seem to begin before the last has ended.
        starts = list(self.starts[:1])
        for first, start_s in self.starts[1:]:
            due_s = starts[-1][1] + (first - starts[-1][0]) / self.rate_hz
            starts.append((first, due_s if 0 < due_s - start_s < _MOST_OVERLAP_S else start_s))
        return segments_from(starts, self.rate_hz)


def streams_from(parts: Iterable[Part], file_format: str) -> tuple[RecordedStream, ...]:
    """Parts that were sampled together become one stream."""
    groups: list[tuple[tuple[Segment, ...], list[Part]]] = []
    for part in _continued(part for part in parts if part.samples):
        segments = part.segments()
        for theirs, group in groups:
            if _are_simultaneous(part, segments, group[0], theirs):
                group.append(part)
                break
        else:
            groups.append((segments, [part]))
    return tuple(_side_by_side(group, segments, file_format) for segments, group in groups)


def _continued(parts: Iterable[Part]) -> list[Part]:
    """A part that goes on with the channels of an earlier one is joined to it."""
    whole: list[Part] = []
    for part in sorted(parts, key=lambda part: part.starts[0][1]):
        for at, earlier in enumerate(whole):
            alike = (earlier.channels, earlier.rate_hz) == (part.channels, part.rate_hz)
            if alike and earlier.end_s < part.starts[0][1] + _MOST_OVERLAP_S:
                later = [(earlier.samples + first, start_s) for first, start_s in part.starts]
                whole[at] = replace(
                    earlier,
                    samples=earlier.samples + part.samples,
                    read_rows=joined([(one.samples, one.read_rows) for one in (earlier, part)]),
                    starts=[*earlier.starts, *later],
                )
                break
        else:
            whole.append(part)
    return whole


def _are_simultaneous(
    part: Part, ours: Sequence[Segment], other: Part, theirs: Sequence[Segment]
) -> bool:
    """Their ends may differ a little, as a recorder that crashes closes no two files alike."""
    return (
        (part.rate_hz, len(ours)) == (other.rate_hz, len(theirs))
        and abs(part.samples - other.samples) <= _MOST_TRIMMED_S * part.rate_hz
        and all(
            one.first_sample == two.first_sample
            and abs(one.start_s - two.start_s) * part.rate_hz < 0.5
            for one, two in zip(ours, theirs, strict=True)
        )
    )


def _side_by_side(
    parts: Sequence[Part], segments: tuple[Segment, ...], file_format: str
) -> RecordedStream:
    channels = [channel for part in parts for channel in part.channels]
    dtype = np.result_type(*(part.sample_type for part in parts))
    owners = np.repeat(np.arange(len(parts)), [len(part.channels) for part in parts])
    places = np.concatenate([np.arange(len(part.channels)) for part in parts])

    def read_rows(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        wanted = np.array(columns, np.intp)
        rows = np.empty((stop - start, len(wanted)), dtype)
        for owner in np.unique(owners[wanted]):
            own = owners[wanted] == owner
            rows[:, own] = parts[owner].read_rows(start, stop, places[wanted[own]].tolist())
        return rows

    info = describe(channels, parts[0].rate_hz, dtype.name, file_format)
    return RecordedStream(info, min(part.samples for part in parts), read_rows, segments)

"""Reads a session back and names whatever is not as it was written."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from zlib_ng import zlib_ng as zlib

from sessions.folder import EVENT_LOG, RAW
from sessions.raw import stream_format as files
from sessions.raw.sealed_log import Log
from sessions.raw.spike_file import read_spikes
from sessions.raw.stream import Stream
from sessions.raw.unit_file import read_unit_file
from sessions.session import Session

_MOST_NAMED_ENTRIES = 10


@dataclass(frozen=True)
class Damage:
    file: str
    """From the session folder."""
    message: str
    stream: str | None = None
    samples: tuple[int, int] | None = None
    """The stored samples that cannot be trusted."""


def verify_session(session: Session) -> list[Damage]:
    found = list(_damaged_lines(EVENT_LOG.as_posix(), session.event_log))
    if not session.event_log.records and (session.unit_files or session.reference):
        found.append(Damage(EVENT_LOG.as_posix(), "is missing or holds no event"))
    for name in session.unreadable_streams:
        found.append(Damage(f"{RAW}/{name}", "has no readable description", name))
    planned = session.manifest.rig.get("streams")
    if isinstance(planned, dict) and session.status == "complete":
        for name in planned.keys() - session.streams.keys() - session.unreadable_streams.keys():
            found.append(Damage(f"{RAW}/{name}", "is missing", name))
    for stream in session.streams.values():
        found += _verify_stream(stream)
    for path in session.unit_files:
        if read_unit_file(path) is None:
            found.append(Damage(f"{RAW}/{path.name}", "is damaged, so its units cannot be used"))
    if session.manifest.imported and not (session.streams or session.unit_files or found):
        found.append(Damage(RAW, "holds neither a stream nor sorted units"))
    return found


def _verify_stream(stream: Stream) -> Iterator[Damage]:
    def damage(file: str, message: str, samples: tuple[int, int] | None = None) -> Damage:
        return Damage(f"{RAW}/{stream.name}/{file}", message, stream.name, samples)

    for file, log in stream.description_logs().items():
        if not log.records:
            yield damage(file, "is missing or damaged; the other copy was used")
    yield from _damaged_lines(f"{RAW}/{stream.name}/{files.MARKERS}", stream.marker_log)
    checked = {files.INDEX: stream.entry_is_sound, files.SPIKES: read_spikes(stream.folder)[1]}
    for file, sound in checked.items():
        if not sound.all():
            yield damage(file, f"has damaged entries: {_damaged_entries(sound)}")
    sizes = {
        files.INDEX: files.BLOCK.itemsize,
        files.SAMPLES: stream.info.row_bytes,
        files.SPIKES: files.SPIKE.itemsize,
    }
    for file, record_bytes in sizes.items():
        path = stream.folder / file
        if path.is_file() and path.stat().st_size % record_bytes:
            yield damage(file, "is cut off in the middle of a record")
    if stream.samples < stream.indexed_samples:
        yield damage(
            files.SAMPLES,
            f"is cut short: it holds {stream.samples} of {stream.indexed_samples} samples",
        )
    unindexed = stream.samples - stream.indexed_samples
    if stream.entry_is_sound[-1:].all() and unindexed > 0:
        yield damage(files.INDEX, f"ends early: the last {unindexed} samples cannot be checked")
    if stream.entry_is_sound.all() and (skipped := _skipped_by_index(stream)):
        yield damage(files.INDEX, f"lacks entries: {skipped} samples cannot be checked")
    if (lost := int(stream.blocks["stamps"].sum()) - len(stream.stamps)) > 0:
        yield damage(files.STAMPS, f"is cut or damaged: {lost} timestamps are lost")
    for start, stop in _changed_samples(stream):
        yield damage(
            files.SAMPLES, f"fails its checksum in samples {start} to {stop}", (start, stop)
        )


def _skipped_by_index(stream: Stream) -> int:
    """Only a crash, and so a new connection, can rightly leave samples between two entries."""
    blocks = stream.blocks
    between = blocks["first_sample"] - np.append(0, blocks["first_sample"] + blocks["samples"])[:-1]
    return int(between[np.diff(blocks["connection"], prepend=0) == 0].sum())


def _changed_samples(stream: Stream) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    if not stream.samples:
        return spans
    row_bytes = stream.info.row_bytes
    with (stream.folder / files.SAMPLES).open("rb") as file:
        for start, count, crc in stream.blocks[["first_sample", "samples", "samples_crc"]].tolist():
            if start + count > stream.samples:
                break
            file.seek(start * row_bytes)
            if zlib.crc32(file.read(count * row_bytes)) != crc:
                joined = spans.pop()[0] if spans and spans[-1][1] == start else start
                spans.append((joined, start + count))
    return spans


def _damaged_lines(file: str, log: Log[Any]) -> Iterator[Damage]:
    if log.damaged_count:
        lines = _listed(log.damaged_lines, log.damaged_count)
        yield Damage(file, f"has cut or damaged lines: {lines}")


def _damaged_entries(sound: NDArray[np.bool_]) -> str:
    places = np.flatnonzero(~sound)
    return _listed((places[:_MOST_NAMED_ENTRIES] + 1).tolist(), len(places))


def _listed(first: list[int], count: int) -> str:
    more = f" and {count - len(first)} more" if count > len(first) else ""
    return ", ".join(map(str, first)) + more

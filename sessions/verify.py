"""Reads a session back and names whatever is not as it was written."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from zlib_ng import zlib_ng as zlib

from sessions.folder import EVENT_LOG, RAW
from sessions.raw import stream_format as files
from sessions.raw.spike_file import read_spikes
from sessions.session import Session
from sessions.stream import Stream


@dataclass(frozen=True)
class Damage:
    file: str
    """From the session folder."""
    message: str
    stream: str | None = None
    samples: tuple[int, int] | None = None
    """The stored samples that cannot be trusted."""


def verify_session(session: Session) -> list[Damage]:
    found = list(_damaged_lines(EVENT_LOG.as_posix(), session.event_log.damaged_lines))
    if not session.event_log.records and any(s.samples for s in session.streams.values()):
        found.append(Damage(EVENT_LOG.as_posix(), "is missing or holds no event"))
    for name in session.unreadable_streams:
        found.append(Damage(f"{RAW}/{name}", "has no readable description", name))
    planned = session.manifest.rig.get("streams")
    if isinstance(planned, dict) and session.status == "complete":
        for name in planned.keys() - session.streams.keys() - session.unreadable_streams.keys():
            found.append(Damage(f"{RAW}/{name}", "is missing", name))
    for stream in session.streams.values():
        found += _verify_stream(stream)
    return found


def _verify_stream(stream: Stream) -> Iterator[Damage]:
    def damage(file: str, message: str, samples: tuple[int, int] | None = None) -> Damage:
        return Damage(f"{RAW}/{stream.name}/{file}", message, stream.name, samples)

    for file, log in stream.description_logs().items():
        if not log.records:
            yield damage(file, "is missing or damaged; the other copy was used")
    yield from _damaged_lines(
        f"{RAW}/{stream.name}/{files.MARKERS}", stream.marker_log.damaged_lines
    )

    _, whole = stream.index
    if not whole.all():
        yield damage(files.INDEX, f"has damaged entries: {_listed(np.flatnonzero(~whole) + 1)}")
    if len(damaged := np.flatnonzero(~read_spikes(stream.folder)[1])):
        yield damage(files.SPIKES, f"has damaged entries: {_listed(damaged + 1)}")
    sizes = {
        files.INDEX: files.BLOCK.itemsize,
        files.SAMPLES: stream.info.row_bytes,
        files.SPIKES: files.SPIKE.itemsize,
    }
    for file, record_bytes in sizes.items():
        path = stream.folder / file
        if path.exists() and path.stat().st_size % record_bytes:
            yield damage(file, "is cut off in the middle of a record")
    if stream.samples < stream.indexed_samples:
        yield damage(
            files.SAMPLES,
            f"is cut short: it holds {stream.samples} of {stream.indexed_samples} samples",
        )
    if whole[-1:].all() and (unindexed := stream.samples - stream.indexed_samples) > 0:
        yield damage(files.INDEX, f"ends early: the last {unindexed} samples cannot be checked")
    if (lost := int(stream.blocks["stamps"].sum()) - len(stream.stamps)) > 0:
        yield damage(files.STAMPS, f"is cut or damaged: {lost} timestamps are lost")
    for start, stop in _changed_samples(stream):
        yield damage(
            files.SAMPLES, f"fails its checksum in samples {start} to {stop}", (start, stop)
        )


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


def _damaged_lines(file: str, lines: list[int]) -> Iterator[Damage]:
    if lines:
        yield Damage(file, f"has cut or damaged lines: {_listed(np.array(lines))}")


def _listed(numbers: np.typing.NDArray[np.integer], most: int = 10) -> str:
    more = f" and {len(numbers) - most} more" if len(numbers) > most else ""
    return ", ".join(map(str, numbers[:most])) + more

"""Appends one stream to a session. The files are valid at every moment, with no closing step."""

import math
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray
from zlib_ng import zlib_ng as zlib  # the same checksums as zlib's, many times faster

from sessions.errors import RigError
from sessions.folder import RAW, check_name
from sessions.raw import stream_format as files
from sessions.raw.sealed_log import LogWriter, write_log
from sessions.raw.sealed_records import AppendFile, count_records, resize
from sessions.raw.spike_file import SpikeWriter
from sessions.raw.stream import Stream
from sessions.raw.stream_format import BLOCK, STAMP, Chunk, Description, StreamInfo

_STRAIGHT_S = 1e-6


class StreamWriter:
    """Starts the stream, or goes on with it if the session already has it."""

    def __init__(self, session: Path, name: str, info: StreamInfo, order: int) -> None:
        folder = session / RAW / check_name(name, "stream name")
        self.info = info
        self.samples_written = self._stamps_written = self._connection = 0
        if any((folder / file).exists() for file in (*files.DESCRIPTIONS, files.SAMPLES)):
            self._go_on_with(Stream(folder))
        else:
            folder.mkdir(exist_ok=True)
            for file in files.DESCRIPTIONS:
                write_log(folder / file, [Description(order=order, info=info)])
        self._samples = AppendFile(folder / files.SAMPLES)
        self._stamps = AppendFile(folder / files.STAMPS)
        self._index = AppendFile(folder / files.INDEX)
        self._markers = LogWriter(folder / files.MARKERS)
        self._folder = folder
        self._spikes: SpikeWriter | None = None

    def append(self, chunk: Chunk) -> None:
        first_sample = self.samples_written
        if len(chunk.samples):
            self._append_block(chunk)
        if chunk.spikes is not None:
            self._spikes = self._spikes or SpikeWriter(self._folder)
            self._spikes.append(chunk.spikes)
        if chunk.markers:
            self._markers.append(
                *(
                    marker
                    if marker.sample is None
                    else marker.model_copy(update={"sample": first_sample + marker.sample})
                    for marker in chunk.markers
                )
            )

    def reconnected(self, info: StreamInfo) -> None:
        """The device was opened again, so samples may be missing before the next block."""
        _check_same_layout(self.info, info)
        self._connection += 1

    def sync(self) -> None:
        for file in self._files():
            file.sync()

    def close(self) -> None:
        for file in self._files():
            file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _files(self) -> list[AppendFile | LogWriter]:
        spikes = [self._spikes.file] if self._spikes else []
        return [self._samples, self._stamps, self._index, self._markers, *spikes]

    def _append_block(self, chunk: Chunk) -> None:
        rows = chunk.samples
        if rows.shape[1:] != (len(self.info.channels),) or rows.dtype != self.info.dtype:
            raise ValueError(
                f"expected {len(self.info.channels)} channels of {self.info.sample_type}, "
                f"and got {rows.dtype} in the shape {rows.shape}"
            )
        samples = np.ascontiguousarray(rows).data.cast("B")
        stamps = b"" if chunk.source_s is None else _corners(chunk.source_s, self.samples_written)
        stamp_count = len(stamps) // STAMP.itemsize
        fields = (
            self.samples_written,
            self._stamps_written,
            math.nan if chunk.arrival_s is None else chunk.arrival_s,
            math.nan if chunk.source_to_host_s is None else chunk.source_to_host_s,
            len(rows),
            stamp_count,
            self._connection,
            chunk.overflow,
            zlib.crc32(samples),
            zlib.crc32(stamps),
            0,
        )
        entry = np.array(fields, BLOCK).tobytes()[:-4]
        # The index goes last, so that it never points at what is not there.
        self._samples.write(samples)
        self._stamps.write(stamps)
        self._index.write(entry + zlib.crc32(entry).to_bytes(4, "little"))
        self.samples_written += len(rows)
        self._stamps_written += stamp_count

    def _go_on_with(self, stored: Stream) -> None:
        _check_same_layout(stored.info, self.info)
        blocks = stored.blocks
        stamps = count_records(stored.folder / files.STAMPS, STAMP.itemsize)
        self.samples_written = max(stored.samples, stored.indexed_samples)
        self._stamps_written = int((blocks["first_stamp"] + blocks["stamps"]).max(initial=stamps))
        self._connection = int(blocks["connection"].max(initial=0)) + 1
        # New records must start on a boundary, so a torn last one goes. A file that was cut short
        # of its index is filled with zeros, which the checksums go on showing as damage.
        index = stored.folder / files.INDEX
        resize(index, count_records(index, BLOCK.itemsize), BLOCK.itemsize)
        resize(stored.folder / files.SAMPLES, self.samples_written, self.info.row_bytes)
        resize(stored.folder / files.STAMPS, self._stamps_written, STAMP.itemsize)


def _corners(source_s: NDArray[np.float64], first_sample: int) -> bytes:
    """The stamps that do not lie on a line between their neighbours; the rest follow from them."""
    keep = np.ones(len(source_s), bool)
    keep[1:-1] = np.abs(source_s[2:] - 2 * source_s[1:-1] + source_s[:-2]) > _STRAIGHT_S
    kept = np.flatnonzero(keep)
    stamps = np.empty(len(kept), STAMP)
    stamps["sample"] = first_sample + kept
    stamps["source_s"] = source_s[kept]
    return stamps.tobytes()


def _check_same_layout(stored: StreamInfo, new: StreamInfo) -> None:
    for field in ("rate_hz", "sample_type", "channels"):
        if getattr(stored, field) != getattr(new, field):
            raise RigError(
                f"The device came back with other {field.removesuffix('_hz').replace('_', ' ')} "
                "settings than this session began with. Set it as it was, or start a new session."
            )

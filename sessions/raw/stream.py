"""Reads one stored stream, however it was cut off."""

import zlib
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sessions.errors import InputError
from sessions.raw import stream_format as files
from sessions.raw.sealed_log import Log
from sessions.raw.sealed_records import count_records, read_sealed
from sessions.raw.stream_format import BLOCK, STAMP, Description, Marker
from sessions.raw.true_rate import true_rate_hz

_PIECE_BYTES = 32 << 20
_LEAST_RUN = 8


def pick_columns(rows: NDArray[Any], columns: Sequence[int]) -> NDArray[Any]:
    """A copy of `rows[:, columns]`. It is much faster where the columns come in long runs."""
    wanted = np.arange(rows.shape[1])[list(columns)]
    starts = np.flatnonzero(np.diff(wanted) != 1) + 1
    if len(wanted) < _LEAST_RUN * (len(starts) + 1):
        return rows.take(wanted, axis=1)
    return np.hstack([rows[:, run[0] : run[-1] + 1] for run in np.split(wanted, starts)])


class Stream:
    """The samples of one device. Other programs get `sessions.public.Stream`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.name = folder.name
        copies = [copy for log in self.description_logs().values() for copy in log.records]
        if not copies:
            raise InputError(
                f"{folder / files.DESCRIPTIONS[0]} and its copy are missing or damaged, so the "
                "stream cannot be read. Restore them from a copy of the session."
            )
        self.order, self.info = copies[0].order, copies[0].info
        self.samples = count_records(folder / files.SAMPLES, self.info.row_bytes)

    @cached_property
    def rate_hz(self) -> float:
        """The rate that the device states, or the measured one if that statement is wrong."""
        ends = self.blocks["first_sample"] + self.blocks["samples"]
        return true_rate_hz(ends, self.blocks["arrival_s"], self.info.rate_hz)

    @property
    def channel_names(self) -> list[str]:
        return [channel.name for channel in self.info.channels]

    @cached_property
    def data(self) -> NDArray[Any]:
        """Samples by channels, read-only, in the device's own type. Nothing is loaded yet."""
        shape = (self.samples, len(self.info.channels))
        if self.samples:
            return np.memmap(self.folder / files.SAMPLES, self.info.dtype, "r", shape=shape)
        return np.frombuffer(b"", self.info.dtype).reshape(shape)

    def read_stored(
        self, start: int, stop: int, columns: Sequence[int] | None = None
    ) -> NDArray[Any]:
        """Like slicing `data`, but pages that were read do not stay in this process's memory."""
        if not 0 <= start <= stop <= self.samples:
            raise IndexError(f"samples {start} to {stop} are outside 0 to {self.samples}")
        if columns is None:
            return self._rows(start, stop)
        step = max(1, _PIECE_BYTES // self.info.row_bytes)
        if stop - start <= step:
            return pick_columns(self._rows(start, stop), columns)
        picked = np.empty((stop - start, len(columns)), self.info.dtype)
        for at in range(start, stop, step):
            rows = self._rows(at, min(at + step, stop))
            picked[at - start : at - start + len(rows)] = pick_columns(rows, columns)
        return picked

    def read(self, start: int, stop: int, columns: Sequence[int]) -> NDArray[np.float32]:
        """Samples by the given columns, each in its channel's unit."""
        values = self.read_stored(start, stop, columns).astype(np.float32, copy=False)
        channels = [self.info.channels[column] for column in columns]
        if any(channel.scale != 1 for channel in channels):
            values *= np.array([channel.scale for channel in channels], np.float32)
        if any(channel.offset for channel in channels):
            values += np.array([channel.offset for channel in channels], np.float32)
        return values

    @property
    def blocks(self) -> NDArray[np.void]:
        """The sound entries of the block index. After a cut, they can reach past `samples`."""
        return self._index[0]

    @property
    def entry_is_sound(self) -> NDArray[np.bool_]:
        """For each entry of the index, whether its checksum holds and it follows those before."""
        return self._index[1]

    @property
    def indexed_samples(self) -> int:
        return int((self.blocks["first_sample"] + self.blocks["samples"]).max(initial=0))

    @cached_property
    def stamps(self) -> NDArray[np.void]:
        """Source times by sample. Those between two entries of a block lie on a straight line."""
        path, whole = self.folder / files.STAMPS, []
        stored = count_records(path, STAMP.itemsize)
        blocks = self.blocks[self.blocks["first_stamp"] + self.blocks["stamps"] <= stored]
        if stored:
            with path.open("rb") as file:
                for first, count, crc in blocks[["first_stamp", "stamps", "stamps_crc"]].tolist():
                    file.seek(first * STAMP.itemsize)
                    if zlib.crc32(stamps := file.read(count * STAMP.itemsize)) == crc:
                        whole.append(stamps)
        return np.frombuffer(b"".join(whole), STAMP)

    @cached_property
    def marker_log(self) -> Log[Marker]:
        return Log(self.folder / files.MARKERS, Marker)

    def description_logs(self) -> dict[str, Log[Description]]:
        return {name: Log(self.folder / name, Description) for name in files.DESCRIPTIONS}

    @cached_property
    def _index(self) -> tuple[NDArray[np.void], NDArray[np.bool_]]:
        entries, sound = read_sealed(self.folder / files.INDEX, BLOCK)
        blocks = entries[sound]
        # A copy that was resumed at the wrong place repeats entries, checksums and all.
        ends = np.append(0, blocks["first_sample"] + blocks["samples"])
        follows = blocks["first_sample"] >= np.maximum.accumulate(ends)[:-1]
        sound[np.flatnonzero(sound)] = follows
        return blocks[follows], sound

    def _rows(self, start: int, stop: int) -> NDArray[Any]:
        width = len(self.info.channels)
        if start == stop:
            return np.empty((0, width), self.info.dtype)
        count, offset = (stop - start) * width, start * self.info.row_bytes
        values = np.fromfile(self.folder / files.SAMPLES, self.info.dtype, count, offset=offset)
        return values.reshape(-1, width)

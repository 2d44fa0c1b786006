"""Reads the end of a session's files while they grow, without reading the rest again."""

import bisect
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sessions.events import Event
from sessions.raw.sealed_log import unsealed
from sessions.raw.sealed_records import count_records
from sessions.raw.stream import Stream
from sessions.raw.stream_format import BLOCK, INDEX, SAMPLES

_LOOK_BACK_S = 1.0
# One block may be held up for longer than several in a row, which means that samples were lost.
_LATEST_BLOCK_S = 0.3
_LATEST_RUN_S = 0.1


class GrowingLog:
    def __init__(self, path: Path) -> None:
        self._path, self._offset = path, 0

    def new_events(self) -> list[Event]:
        events: list[Event] = []
        with self._path.open("rb") as file:
            file.seek(self._offset)
            for line in file:
                if not line.endswith(b"\n"):
                    break
                self._offset += len(line)
                if event := unsealed(line, Event):
                    events.append(event)
        return events


class GrowingStream(Stream):
    def refresh(self) -> None:
        self.samples = count_records(self.folder / SAMPLES, self.info.row_bytes)

    @property
    def latest_arrival_s(self) -> float:
        index = self._mapped_index()
        return float(index[-1]["arrival_s"]) if len(index) else -np.inf

    def span(self, start_s: float, stop_s: float) -> tuple[int, int] | None:
        """The samples between two host times, to within their transport. None if some are lost."""
        if (start := self.sample_at(start_s)) is None:
            return None
        stop = start + round((stop_s - start_s) * self.rate_hz)
        is_there = stop <= self.samples and self.is_whole(start, stop, stop_s)
        return (start, stop) if is_there else None

    def sample_at(self, host_s: float) -> int | None:
        """By the blocks up to the first that came after that time; None until one has."""
        index = self._mapped_index()
        first, last = (
            bisect.bisect(range(len(index)), at_s, key=lambda row: index[row]["arrival_s"])
            for at_s in (host_s - _LOOK_BACK_S, host_s)
        )
        if last == len(index):
            return None
        blocks = index[max(0, min(first, last - 1)) : last + 1]
        # The block that was least delayed tells the time best.
        sample = np.max(_ends(blocks) - (blocks["arrival_s"] - host_s) * self.rate_hz)
        return round(sample) if np.isfinite(sample) else None

    def is_whole(self, start: int, stop: int, stop_s: float) -> bool | None:
        """Whether these samples came unbroken and by their time. None until they all have come."""
        index = self._mapped_index()
        first, last = (
            bisect.bisect(range(len(index)), sample, key=lambda row: int(_ends(index[row])))
            for sample in (start, stop - 1)
        )
        if last == len(index):
            return None
        blocks = index[first : last + 1]
        if start < 0 or np.ptp(blocks["connection"]) or blocks["overflow"][1:].any():
            return False
        left_s = (stop - _ends(blocks)) / self.rate_hz
        late_s = (blocks["arrival_s"] + left_s - stop_s)[left_s < _LATEST_BLOCK_S]
        return bool(late_s[-1] < _LATEST_BLOCK_S and late_s.min() < _LATEST_RUN_S)

    def _mapped_index(self) -> NDArray[np.void]:
        path = self.folder / INDEX
        count = count_records(path, BLOCK.itemsize)
        return np.asarray(np.memmap(path, BLOCK, "r", shape=count)) if count else np.empty(0, BLOCK)


def _ends(blocks: NDArray[np.void]) -> NDArray[np.int64]:
    ends: NDArray[np.int64] = blocks["first_sample"] + blocks["samples"]
    return ends

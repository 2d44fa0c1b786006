"""Reads the end of a session's files while they grow, without reading the rest again."""

import bisect
from pathlib import Path

import numpy as np

from sessions.events import Event
from sessions.raw.sealed_log import unsealed
from sessions.raw.stream import Stream
from sessions.raw.stream_format import BLOCK, INDEX, SAMPLES

_LONGEST_SILENCE_S = 1.0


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
        self.samples = (self.folder / SAMPLES).stat().st_size // self.info.row_bytes

    @property
    def latest_arrival_s(self) -> float:
        index = self._mapped_index()
        return float(index[-1]["arrival_s"]) if len(index) else -np.inf

    def span(self, start_s: float, stop_s: float) -> tuple[int, int] | None:
        """The samples between two host times, to within their transport. None if some are lost."""
        index = self._mapped_index()
        first, last = (
            bisect.bisect(range(len(index)), at_s, key=lambda row: index[row]["arrival_s"])
            for at_s in (start_s, stop_s)
        )
        if first == 0 or last == len(index):
            return None
        blocks = index[first - 1 : last + 1]
        is_broken = np.ptp(blocks["connection"]) or blocks["overflow"][1:].any()
        if is_broken or np.diff(blocks["arrival_s"]).max() > _LONGEST_SILENCE_S:
            return None
        ends = blocks["first_sample"] + blocks["samples"]
        # The block that was least delayed tells the time best.
        start = round(np.max(ends - (blocks["arrival_s"] - start_s) * self.rate_hz))
        stop = start + round((stop_s - start_s) * self.rate_hz)
        return (start, stop) if start >= 0 and stop <= self.samples else None

    def _mapped_index(self) -> np.typing.NDArray[np.void]:
        path = self.folder / INDEX
        count = path.stat().st_size // BLOCK.itemsize
        return np.asarray(np.memmap(path, BLOCK, "r", shape=count)) if count else np.empty(0, BLOCK)

"""The last seconds of a stream, as the lowest and highest value in each short bin."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from runner.live.recorder.messages import STALL_S
from sessions.raw.growing_files import GrowingStream

BINS = 250
_BIN_S = 0.02
_MOST_A_BIN = 40
_LEVEL_BINS = 15
_FLOOR_DB = -90.0


class Traces:
    """Each sample is read once, however many pages look."""

    def __init__(self, stream: GrowingStream) -> None:
        self.stream = stream
        channels = stream.info.channels
        self._scale = np.array([channel.scale for channel in channels], np.float32)
        self._bin = max(1, round(stream.rate_hz * _BIN_S))
        self._envelope = np.empty((0, 2, len(channels)), np.float32)
        self._swings = np.zeros(len(channels))
        self._read_to = 0
        self._samples, self._grew_s = stream.samples, -np.inf

    @property
    def is_live(self) -> bool:
        """Old samples must not pass for new ones."""
        return len(self._envelope) > 0 and time.monotonic() < self._grew_s + STALL_S

    def refresh(self) -> None:
        stream = self.stream
        stream.refresh()
        if stream.samples > self._samples:
            self._samples, self._grew_s = stream.samples, time.monotonic()
        start = max(self._read_to, stream.samples - BINS * self._bin)
        bins = (stream.samples - start) // self._bin
        if bins <= 0:
            return
        self._read_to = start + bins * self._bin
        rows = stream.read_stored(start, self._read_to).reshape(bins, self._bin, -1)
        if stream.info.kind != "audio":  # one clipped sample of the voice counts
            rows = rows[:, :: max(1, self._bin // _MOST_A_BIN)]
        ends = np.stack([rows.min(axis=1), rows.max(axis=1)], axis=1) * self._scale
        ends = np.nan_to_num(ends.clip(-1e9, 1e9)).astype(np.float32)
        self._envelope = np.concatenate([self._envelope, ends])[-BINS:]
        self._swings = np.maximum(self._swings, np.ptp(self._envelope, axis=(0, 1)))

    def rows(self, columns: Sequence[int]) -> list[dict[str, Any]]:
        """Each from -100 to 100. Electrodes share a scale, so that a flat or noisy one shows."""
        if not self.is_live or not columns:
            return []
        channels = [self.stream.info.channels[column] for column in columns]
        picked = self._envelope[:, :, columns]
        shown = picked - np.median(picked, axis=(0, 1))
        peaks = np.abs(shown).max(axis=(0, 1))
        rows = []
        for index, channel in enumerate(channels):
            if channel.type in ("trigger", "photodiode", "sync"):
                full, scale = self._swings[columns[index]], ""
            elif channel.type == "audio":
                full, scale = 0.5, ""
            else:
                full = float(f"{1.5 * np.median(peaks):.1g}")
                scale = f"±{full:g} {channel.unit.replace('uV', 'µV')}"
            values = (100 * shown[:, :, index] / max(full, 1e-9)).clip(-100, 100).astype(int)
            rows.append(
                {
                    "name": channel.name,
                    "type": channel.type,
                    "scale": scale,
                    "bins": values.tolist(),
                }
            )
        return rows

    def level_db(self, column: int) -> float:
        """The recent peak, relative to full scale."""
        peak = np.abs(self._envelope[-_LEVEL_BINS:, :, column]).max()
        return round(float(20 * np.log10(max(peak, 10 ** (_FLOOR_DB / 20)))), 1)

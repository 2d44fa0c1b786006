"""Blackrock's NeuroPort and Cerebus, through pycbsdk. It reads, and sets nothing."""

import contextlib
import sys
import time
from collections.abc import Callable
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from devices.adapter import AmplifierSettings, Source
from devices.backlog import Backlog
from devices.blackrock_link import Batch, Link, Listener, PortChange, Spike
from devices.channels import described
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.raw.stream_format import SPIKE, Chunk, Marker, StreamInfo
from sessions.recordings.channel_types import StatedChannel

T = TypeVar("T")
Device = Literal["legacy-nsp", "nsp", "hub1", "hub2", "hub3", "nplay"]

# Each sample group's number and rate.
_GROUPS = {
    "500Hz": (1, 500),
    "1kHz": (2, 1000),
    "2kHz": (3, 2000),
    "10kHz": (4, 10_000),
    "30kHz": (5, 30_000),
    "raw": (6, 30_000),
}
_FRONT_END = 0
_BLOCK_S = 0.02
_LONGEST_BLOCK_S = 0.25
# On Windows `time.monotonic` steps by 15.6 ms, and the library's own clock is `time.perf_counter`.
# Elsewhere those two are one clock, to which the library converts.
_MONOTONIC_IS_COARSE = sys.platform == "win32"


class BlackrockSettings(AmplifierSettings):
    device: Device = Field(examples=['"legacy-nsp"'])
    group: Literal["500Hz", "1kHz", "2kHz", "10kHz", "30kHz", "raw"] = Field(examples=['"30kHz"'])
    digital_input: Device | Literal["none"] | None = None
    """The device whose digital port has the triggers, if not this one. A hub has none."""
    standalone: bool = Field(default=False, strict=True)
    """Connect without Central, which resets a device that is not already running."""

    @property
    def carries_pulses(self) -> bool:
        return super().carries_pulses or self.digital_input != "none"


class BlackrockSource(Source[BlackrockSettings]):
    """One sample group. A `micro` stream also keeps the device's spike events of its channels."""

    settings_type = BlackrockSettings

    def __init__(self, settings: BlackrockSettings, clock: HostClock) -> None:
        super().__init__(settings, clock)
        self._group, self._rate_hz = _GROUPS[settings.group]
        self._links: list[tuple[Link, Listener]] = []
        self._waiting: Backlog[tuple[Batch | Spike | PortChange, float]] = Backlog()
        self._columns: dict[int, int] = {}
        self._losses = self._dropped = 0
        self._next_read_s = 0.0
        self._refusal: InputError | None = None

    @property
    def backlog_s(self) -> float:
        return self._waiting.samples / self._rate_hz

    def open(self, timeout_s: float) -> StreamInfo:
        self.close()
        if self._refusal:  # trying again and again would take the device again and again
            raise self._refusal
        self._waiting, self._dropped = Backlog(), 0
        try:
            self._join(self.settings.device, self._group, self._on_data)
            if (port := self.settings.digital_input or self.settings.device) != "none":
                self._join(port, None, self._on_port_change)
            self._losses = self._ask(_losses)
            return self._ask(self._stream_info)
        except RuntimeError as error:
            raise RigError(
                f"The Blackrock {self.settings.device} does not answer ({error}). Check Central, "
                "the device and its network cable."
            ) from None

    def read(self, timeout_s: float) -> Chunk | None:
        if not self._links:
            raise RigError(f"The Blackrock {self.settings.device} is not open.")
        # Batches come a thousand times a second, and are stored as fewer, longer blocks.
        time.sleep(min(max(self._next_read_s - time.perf_counter(), 0), timeout_s))
        batches, events, arrival_s = self._take(timeout_s)
        is_behind = self.backlog_s > _BLOCK_S
        self._next_read_s = 0.0 if is_behind else time.perf_counter() + _BLOCK_S
        if not batches and not events:
            self._ask(_losses)
            return None
        samples = [batch.samples for batch in batches]
        if any(rows.shape[1] != len(self._columns) for rows in samples):
            raise RigError("The Blackrock's channels were changed in Central. Set them back.")
        times_ns = np.concatenate([np.empty(0, np.uint64), *(batch.times_ns for batch in batches)])
        losses, to_host_s = self._losses, None
        # What has arrived is kept even if the session has ended, or has no clock yet.
        with contextlib.suppress(RigError, RuntimeError):
            if batches:
                self._losses = self._ask(_losses) + self._dropped
                to_host_s = self._source_to_host_s(int(times_ns[-1]))
        changes = (event for event in events if isinstance(event, PortChange))
        return Chunk(
            np.concatenate([np.empty((0, len(self._columns)), np.int16), *samples]),
            arrival_s,
            times_ns / 1e9,
            to_host_s,
            overflow=self._losses > losses,
            markers=tuple(Marker(code=one.value, source_s=one.time_ns / 1e9) for one in changes),
            spikes=self._spikes([event for event in events if isinstance(event, Spike)]),
        )

    def close(self) -> None:
        links, self._links = self._links, []
        for link, listener in links:
            link.leave(listener)

    def _join(self, device: str, group: int | None, listener: Listener) -> None:
        try:
            self._links.append(
                (Link.join(device, self.settings.standalone, group, listener), listener)
            )
        except InputError as error:
            self._refusal = error
            raise

    def _ask(self, question: Callable[[Any], T]) -> T:
        return self._links[0][0].ask(question)

    def _on_data(self, item: Batch | Spike | PortChange) -> None:
        if isinstance(item, Batch) and item.group == self._group:
            size = item.samples.nbytes, len(item.samples)
            self._dropped += not self._waiting.put((item, self.clock.now()), *size)
        elif isinstance(item, Spike) and self.settings.kind == "micro":
            self._waiting.put((item, 0.0), len(item.waveform))

    def _on_port_change(self, item: Batch | Spike | PortChange) -> None:
        if isinstance(item, PortChange):
            self._waiting.put((item, 0.0))

    def _take(self, timeout_s: float) -> tuple[list[Batch], list[Spike | PortChange], float | None]:
        batches: list[Batch] = []
        events: list[Spike | PortChange] = []
        arrival_s, room = None, _LONGEST_BLOCK_S * self._rate_hz
        while room > 0 and (waiting := self._waiting.get(0 if batches or events else timeout_s)):
            if isinstance(item := waiting[0], Batch):
                batches.append(item)
                arrival_s, room = waiting[1], room - len(item.samples)
            else:
                events.append(item)
        return batches, events, arrival_s

    def _spikes(self, detected: list[Spike]) -> NDArray[np.void] | None:
        ours = [spike for spike in detected if spike.channel_id in self._columns]
        if not ours:
            return None
        spikes = np.zeros(len(ours), SPIKE)
        spikes["source_s"] = [spike.time_ns / 1e9 for spike in ours]
        spikes["column"] = [self._columns[spike.channel_id] for spike in ours]
        spikes["unit"] = [spike.unit for spike in ours]
        size = SPIKE["waveform"].itemsize
        waveforms = b"".join(spike.waveform[:size].ljust(size, b"\0") for spike in ours)
        spikes["waveform"] = np.frombuffer(waveforms, "<i2").reshape(len(ours), -1)
        return spikes

    def _source_to_host_s(self, time_ns: int) -> float | None:
        if _MONOTONIC_IS_COARSE:
            ahead_ns: int | None = self._ask(lambda session: session.clock_offset_ns)
            return None if ahead_ns is None else self.clock.offset_s - ahead_ns / 1e9
        counter_s: float = self._ask(lambda session: session.device_to_monotonic(time_ns))
        return counter_s + self.clock.offset_s - time_ns / 1e9

    def _stream_info(self, session: Any) -> StreamInfo:
        ids = session.get_group_channels(self._group)
        if not ids:
            raise RigError(
                f"The Blackrock has no channel in its {self.settings.group} group. Enable the "
                "channels in Central, or change group in the rig file."
            )
        self._columns = {channel_id: column for column, channel_id in enumerate(ids)}
        electrodes = [one for one in ids if session.get_channel_type(one) == _FRONT_END]
        stated = []
        for one in ids:
            label, scaling = session.get_channel_label(one), session.get_channel_conversion(one)
            if one in electrodes and not scaling and not self.settings.unit:
                raise InputError(
                    f'unit: the Blackrock gives no scale for {label}. Add one, as in "0.25 uV".'
                )
            kind = "neural" if one in electrodes else "analog"
            stated.append(StatedChannel(label or "", **(scaling or {}), type=kind))
        info = described(stated, self._rate_hz, "int16", self.settings)
        filtered = [] if self.settings.group == "raw" else electrodes
        lowpass_hz = info.lowpass_hz or _lowpass_hz(session, filtered)
        return info.model_copy(update={"lowpass_hz": lowpass_hz})


def _losses(session: Any) -> int:
    stats = session.stats
    return int(stats.packets_dropped + stats.shmem_overruns)


def _lowpass_hz(session: Any, electrodes: list[int]) -> float | None:
    used = {session.get_channel_smpfilter(one) for one in electrodes} - {0}
    corners_mhz = [(session.get_filter_info(one) or {}).get("lpfreq") for one in used]
    return min((corner / 1000 for corner in corners_mhz if corner), default=None)

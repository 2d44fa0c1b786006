"""Amplifiers and microphones that publish on the Lab Streaming Layer.

pylsl is imported only on opening, so that reading a rig file does not load liblsl.
"""

import contextlib
import math
import time
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from devices.adapter import AmplifierSettings, Source
from devices.channels import described
from devices.lsl_discovery import CONNECT_S, Match, describe, find_stream, identity
from devices.lsl_triggers import TriggerInlet
from sessions.clock import HostClock
from sessions.errors import InputError, RigError
from sessions.raw.stream_format import Chunk, SampleType, StreamInfo
from sessions.recordings.channel_types import lsl_channels

_SAMPLE_TYPES: dict[int, SampleType] = {
    1: "float32",
    2: "float64",
    4: "int32",
    5: "int16",
    6: "int8",
    7: "int64",
}
_BLOCK_S = 0.02
_LONGEST_BLOCK_S = 0.25
_BACKLOG_BYTES = 1 << 30
_LONGEST_BACKLOG_S = 60


class LslSettings(AmplifierSettings):
    match: Match = Field(examples=['{ source_id = "amp-1" }'])
    markers: Match | None = None
    """A second stream, in which the amplifier's program announces the trigger codes."""

    @property
    def carries_pulses(self) -> bool:
        return super().carries_pulses or self.markers is not None


class LslSource(Source[LslSettings]):
    settings_type = LslSettings

    def __init__(self, settings: LslSettings, clock: HostClock) -> None:
        super().__init__(settings, clock)
        self._inlet: Any = None
        self._buffer: NDArray[np.generic] = np.empty((0, 0))
        self._next_pull_s = 0.0
        self._correction_s = 0.0
        self._rate_hz = 1.0
        self._capacity_s = 1
        self._triggers = TriggerInlet(settings.markers) if settings.markers else None

    @property
    def backlog_s(self) -> float:
        inlet = self._inlet
        return 0.0 if inlet is None else int(inlet.samples_available()) / self._rate_hz

    def open(self, timeout_s: float) -> StreamInfo:
        import pylsl

        self.close()
        found = find_stream(self.settings.match, timeout_s)
        rate_hz, sample_type = found.nominal_srate(), _SAMPLE_TYPES.get(found.channel_format())
        if sample_type is None or rate_hz <= 0:
            raise InputError(
                f"match: {describe(found)} carries markers, not samples at a steady rate. "
                "Match the device's data stream."
            )
        if self._triggers:
            self._triggers.open(found.hostname(), timeout_s)
        shape = (math.ceil(rate_hz * _LONGEST_BLOCK_S), found.channel_count())
        self._buffer = np.empty(shape, sample_type)
        backlog_s = _BACKLOG_BYTES * _LONGEST_BLOCK_S / self._buffer.nbytes
        self._rate_hz, self._capacity_s = rate_hz, math.ceil(min(backlog_s, _LONGEST_BACKLOG_S))
        # Without `recover`, the samples still queued when an outlet closes cannot be read.
        inlet = pylsl.StreamInlet(found, max_buflen=self._capacity_s, recover=True)
        try:
            info = self._stream_info(inlet.info(CONNECT_S), sample_type)
            self._correction_s = inlet.time_correction(CONNECT_S)
            inlet.open_stream(CONNECT_S)
        except RuntimeError:
            raise RigError(
                f"The LSL stream {describe(found)} was found but does not answer. Check that "
                "its program still runs, and that no firewall blocks it."
            ) from None
        self._inlet = inlet
        return info

    def read(self, timeout_s: float) -> Chunk | None:
        if self._inlet is None:
            raise RigError("The LSL stream is not open.")
        # Waiting inside liblsl would wake this thread for every few samples.
        time.sleep(min(max(self._next_pull_s - time.perf_counter(), 0), timeout_s))
        started_s = time.perf_counter()
        # A full queue drops its oldest samples, and liblsl does not say so.
        overflow = self.backlog_s >= 0.99 * self._capacity_s
        try:
            samples, source_s = self._inlet.pull_chunk(
                timeout_s, len(self._buffer), self._buffer, min_samples=1, as_numpy=True
            )
        except RuntimeError:
            raise RigError(
                "The LSL stream was lost. Check the device, its program and the network cable."
            ) from None
        arrival_s = self.clock.now()
        if self._inlet.was_clock_reset():
            # liblsl's own recovery hides the gap, and does not compare the rate or the labels.
            raise RigError("The LSL stream was restarted.")
        if not len(source_s):
            return None
        is_behind = len(source_s) == len(self._buffer)
        self._next_pull_s = 0.0 if is_behind else started_s + _BLOCK_S
        to_host_s = self._source_to_host_s()
        markers = self._triggers.read(self._correction_s) if self._triggers else ()
        return Chunk(samples, arrival_s, source_s, to_host_s, overflow, markers)

    def close(self) -> None:
        self._inlet = None  # pylsl disconnects an inlet when its last reference goes
        if self._triggers:
            self._triggers.close()

    def _source_to_host_s(self) -> float:
        import pylsl

        with contextlib.suppress(RuntimeError):  # the last estimate stands until there is a new one
            self._correction_s = self._inlet.time_correction(0.0)
        # LSL's clock is not Python's. Of three readings, the quickest was not interrupted.
        readings = [(self.clock.now(), pylsl.local_clock(), self.clock.now()) for _ in range(3)]
        before, lsl_now, after = min(readings, key=lambda reading: reading[2] - reading[0])
        return self._correction_s + (before + after) / 2 - float(lsl_now)

    def _stream_info(self, full: Any, sample_type: SampleType) -> StreamInfo:
        try:
            stream = ElementTree.fromstring(full.as_xml())
        except (ElementTree.ParseError, UnicodeDecodeError) as error:
            raise RigError(
                f"The description of the LSL stream {describe(full)} is unreadable ({error}). "
                "Remove special characters from its channel names."
            ) from None
        stated = lsl_channels(stream, full.channel_count())
        return described(stated, full.nominal_srate(), sample_type, self.settings).model_copy(
            update={
                "simulated": stream.findtext("desc/simulated", "").strip().lower() == "true",
                "device": {"adapter": "lsl", **identity(full)},
            }
        )

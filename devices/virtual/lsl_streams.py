"""The bedside's side of LSL: its devices' outlets, and the inlet for the stage's cues."""

import json
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.lsl_confinement import confine_lsl
from devices.virtual.transport import Packet
from sessions.raw.stream_format import StreamInfo

_LSL_TYPES = {
    "ecog": "ECoG",
    "micro": "Raw",
    "audio": "Audio",
    "sync": "Audio",
    "photodiode": "Aux",
}
_BACKLOG_S = 60


def _confined_pylsl() -> Any:
    confine_lsl()
    import pylsl

    return pylsl


def lsl_ahead_s() -> float:
    """LSL's clock minus true time, which is `time.perf_counter`."""
    lsl_now = _confined_pylsl().local_clock
    readings = [(time.perf_counter(), lsl_now(), time.perf_counter()) for _ in range(20)]
    before_s, lsl_s, after_s = min(readings, key=lambda reading: reading[2] - reading[0])
    return float(lsl_s) - (before_s + after_s) / 2


class DeviceOutlet:
    def __init__(self, source_id: str, info: StreamInfo) -> None:
        self._source_id, self._info = source_id, info
        self._ahead_s = lsl_ahead_s()
        self._connection = 0
        self._outlet = self._open()

    def push(self, packet: Packet, samples: NDArray[np.float32]) -> None:
        self.expect(packet.connection)
        if self._outlet is None:
            self._outlet = self._open()
        self._outlet.push_chunk(samples, packet.last_stamp_s + self._ahead_s)

    def expect(self, connection: int) -> None:
        """If the next packet comes after a restart, vanish until then."""
        if connection != self._connection:
            self._connection, self._outlet = connection, None

    def _open(self) -> Any:
        pylsl, info = _confined_pylsl(), self._info
        described = pylsl.StreamInfo(
            f"speechrig-virtual-{info.kind}",
            _LSL_TYPES[info.kind],
            len(info.channels),
            info.rate_hz,
            info.sample_type,
            self._source_id,
        )
        described.desc().append_child_value("simulated", "true")
        channels = described.desc().append_child("channels")
        for channel in info.channels:
            entry = channels.append_child("channel")
            entry.append_child_value("label", channel.name)
            entry.append_child_value("type", _LSL_TYPES.get(channel.type, "Digital"))
            entry.append_child_value("unit", channel.unit)
        return pylsl.StreamOutlet(described, max_buffered=_BACKLOG_S)


class CueInlet:
    """Finds the stage's marker stream whenever there is one."""

    def __init__(self, source_id: str) -> None:
        self._pylsl, self._source_id = _confined_pylsl(), source_id
        self._ahead_s = lsl_ahead_s()
        self._inlet: Any = None

    @property
    def connected(self) -> bool:
        return self._inlet is not None

    def read(self, timeout_s: float) -> tuple[float, dict[str, Any]] | None:
        """The true time of the next cue, and its marker."""
        try:
            if self._inlet is None:
                self._connect(timeout_s)
                return None
            sample, stamp_s = self._inlet.pull_sample(timeout_s)
        except RuntimeError:  # the stage has gone, or did not answer in time
            self._inlet = None
            return None
        return (stamp_s - self._ahead_s, json.loads(sample[0])) if sample else None

    def _connect(self, timeout_s: float) -> None:
        if found := self._pylsl.resolve_byprop("source_id", self._source_id, 1, timeout_s):
            inlet = self._pylsl.StreamInlet(found[0], recover=False)
            inlet.open_stream(3.0)
            self._inlet = inlet

"""The amplifier and the microphone: what their channels hold."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from devices.virtual.cortex import Cortex
from devices.virtual.noise import Discharges, ShapedNoise
from devices.virtual.room import Room, levels_at
from devices.virtual.settings import BedsideSettings
from devices.virtual.units import Units
from sessions.raw.stream_format import Channel, StreamInfo, StreamKind

TRIGGER = Channel(name="TRIG", type="trigger", unit="code")
PHOTODIODE = Channel(name="PD", type="photodiode", unit="V")
VOICE = Channel(name="VOICE", type="audio", unit="full-scale")
AMPLIFIED_VOICE = Channel(name="MIC", type="audio", unit="full-scale")
EMG = Channel(name="EMG", type="misc")
SYNC = Channel(name="SYNC", type="sync", unit="full-scale")
COUNTER = Channel(name="COUNTER", type="misc", unit="count")
COUNTER_WRAP = 1 << 24
"""Beyond this, a float32 no longer holds every whole number."""

_SYNC_LEVEL = 0.5
_COUPLING_S = 0.03


class Instrument(Protocol):
    info: StreamInfo

    def sample(self, times_s: NDArray[np.float64], room: Room) -> list[NDArray[np.generic]]:
        """The next samples of every channel but the last, which is the counter."""


def _info(kind: StreamKind, rate_hz: float, channels: list[Channel]) -> StreamInfo:
    return StreamInfo(
        kind=kind,
        rate_hz=rate_hz,
        sample_type="float32",
        channels=(*channels, COUNTER),
        simulated=True,
    )


def _trigger_codes(
    times_s: NDArray[np.float64], room: Room, settings: BedsideSettings
) -> list[NDArray[np.generic]]:
    if not settings.trigger:
        return []
    codes = levels_at(room.pulses, times_s) & (255 - settings.faults.bits_stuck_low)
    return [codes | settings.faults.bits_stuck_high]


class Amplifier:
    def __init__(
        self,
        settings: BedsideSettings,
        cortex: Cortex,
        discharges: Discharges | None,
        rng: np.random.Generator,
    ) -> None:
        self._settings, self._cortex, self._rng = settings, cortex, rng
        self._discharges = discharges
        channels = [Channel(name=name, type="ecog") for name in cortex.layout.names]
        channels += [AMPLIFIED_VOICE] * settings.amplifier_voice + [EMG] * settings.emg
        channels += [TRIGGER] * settings.trigger + [PHOTODIODE] * settings.photodiode
        self.info = _info("ecog", cortex.rate_hz, channels)

    def sample(self, times_s: NDArray[np.float64], room: Room) -> list[NDArray[np.generic]]:
        potentials = self._cortex.potentials_uv(times_s, room)
        if self._discharges:
            focus = self._cortex.layout.epileptic
            falling = np.linspace(1, 0.4, len(focus))
            potentials[:, focus] += np.outer(self._discharges.potential_uv(times_s), falling)
        columns: list[NDArray[np.generic]] = [potentials]
        if self._settings.amplifier_voice:
            noise = self._rng.normal(0, self._settings.room_noise, len(times_s))
            columns.append(noise + room.voice_at(times_s, self.info.rate_hz))
        if self._settings.emg:
            columns.append(self._cortex.confounds.emg_uv + self._rng.normal(0, 5, len(times_s)))
        columns += _trigger_codes(times_s, room, self._settings)
        if self._settings.photodiode:
            dark_v = self._rng.normal(0.1, 0.005, len(times_s))
            columns.append(dark_v + levels_at(room.flashes, times_s))
        return columns


class NeedleAmplifier:
    """Wide band: the field potential and the units in the same channels."""

    def __init__(self, settings: BedsideSettings, cortex: Cortex, units: Units) -> None:
        self._settings, self._cortex, self._units = settings, cortex, units
        channels = [Channel(name=name, type="micro") for name in cortex.layout.names]
        self.info = _info("micro", cortex.rate_hz, channels + [TRIGGER] * settings.trigger)

    def sample(self, times_s: NDArray[np.float64], room: Room) -> list[NDArray[np.generic]]:
        potentials = self._cortex.potentials_uv(times_s, room)
        potentials += self._units.potentials_uv(times_s, room, self._cortex.layout.lead_s)
        return [potentials, *_trigger_codes(times_s, room, self._settings)]


class Microphone:
    def __init__(self, settings: BedsideSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        room, self._rng = rng.spawn(2)
        self._noise = ShapedNoise(room, settings.audio_rate_hz, 1, lambda hz: (200 + hz) ** -0.5)
        self.info = _info("audio", settings.audio_rate_hz, [VOICE] + [SYNC] * settings.sync)
        self._charge = 0.0

    def sample(self, times_s: NDArray[np.float64], room: Room) -> list[NDArray[np.generic]]:
        voice = room.voice_at(times_s, self.info.rate_hz)
        voice += self._settings.room_noise * self._noise.take(len(times_s))[:, 0]
        columns: list[NDArray[np.generic]] = [voice.clip(-1, 1)]
        if self._settings.sync:
            line = np.where(levels_at(room.pulses, times_s), _SYNC_LEVEL, 0.0)
            columns.append(self._coupled(line) + self._rng.normal(0, 3e-4, len(times_s)))
        return columns

    def _coupled(self, line: NDArray[np.float64]) -> NDArray[np.float64]:
        """A sound card's input passes no steady level, so pulses droop and then undershoot."""
        kept = np.exp(-np.arange(len(line) + 1) / (_COUPLING_S * self.info.rate_hz))
        charge = kept * (self._charge + np.append(0, np.cumsum(line * (1 - kept[1]) / kept[1:])))
        self._charge = float(charge[-1])
        return np.asarray(line - charge[:-1])

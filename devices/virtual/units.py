"""Neurons at the tips of the needles, each tuned to the mouth's shape."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.virtual.articulation import DRIVES, SPEAKING, VOWEL_GESTURES
from devices.virtual.room import Room

REFRACTORY_S = 0.003
_WAVEFORM_S = 0.002
_TROUGH_S = 0.0005
_TROUGH_RANGES_UV = ((90.0, 110.0), (170.0, 210.0))
"""For a needle's first and second unit: far enough apart to be sorted."""
_RESTING_RANGE_HZ = (4.0, 10.0)
_TUNED_HZ = 45.0
_SPEAKING_HZ = 4.0


@dataclass(frozen=True)
class Unit:
    channel: str
    trough_uv: float
    resting_hz: float


class Units:
    """Every second needle hears two."""

    def __init__(
        self, channels: list[str], rate_hz: float, effect: float, rng: np.random.Generator
    ) -> None:
        self._rate_hz, self._rng = rate_hz, rng
        places = [(at, rank) for at in range(len(channels)) for rank in range(1 + at % 2)]
        self._columns = [at for at, _ in places]
        self.planted = [
            Unit(
                channels[at], rng.uniform(*_TROUGH_RANGES_UV[rank]), rng.uniform(*_RESTING_RANGE_HZ)
            )
            for at, rank in places
        ]
        self._resting_hz = np.array([unit.resting_hz for unit in self.planted])
        self._tuning_hz = np.zeros((DRIVES, len(places)))
        self._tuning_hz[np.resize(VOWEL_GESTURES, len(places)), range(len(places))] = _TUNED_HZ
        self._tuning_hz[SPEAKING] = _SPEAKING_HZ
        self._tuning_hz *= effect
        self._waveforms = [self._waveform(unit.trough_uv) for unit in self.planted]
        self._trough_s = round(_TROUGH_S * rate_hz) / rate_hz
        self._tail = np.zeros((len(self._waveforms[0]), len(channels)), np.float32)
        self._last_s = np.full(len(places), -np.inf)
        self._fired: list[tuple[int, float]] = []

    def potentials_uv(
        self, times_s: NDArray[np.float64], room: Room, lead_s: float
    ) -> NDArray[np.float32]:
        """The next samples by needles. The units run `lead_s` ahead of the mouth."""
        samples, step = len(times_s), round(self._rate_hz / 1000)
        rates_hz = self._resting_hz + room.drives_at(times_s[::step] + lead_s) @ self._tuning_hz
        fires = self._rng.random(rates_hz.shape) < rates_hz * step / self._rate_hz
        potentials = np.zeros((samples + len(self._tail), self._tail.shape[1]), np.float32)
        potentials[: len(self._tail)] = self._tail
        for tick, unit in np.argwhere(fires).tolist():
            at = min(tick * step + int(self._rng.integers(step)), samples - 1)
            if times_s[at] - self._last_s[unit] >= REFRACTORY_S:
                self._last_s[unit] = times_s[at]
                waveform = self._waveforms[unit] * self._rng.normal(1, 0.04)
                potentials[at : at + len(waveform), self._columns[unit]] += waveform
                self._fired.append((unit, float(times_s[at]) + self._trough_s))
        self._tail = potentials[samples:]
        return potentials[:samples]

    def take_fired(self) -> list[tuple[int, float]]:
        """The unit and the time of the trough, for each spike since the last call."""
        fired, self._fired = self._fired, []
        return fired

    def _waveform(self, trough_uv: float) -> NDArray[np.float64]:
        since_s = np.arange(round(_WAVEFORM_S * self._rate_hz)) / self._rate_hz - _TROUGH_S
        width_s = self._rng.uniform(1.4e-4, 2e-4)
        trough = np.exp(-((since_s / width_s) ** 2))
        rebound = np.exp(-(((since_s - 3.5 * width_s) / (2 * width_s)) ** 2))
        return np.asarray(trough_uv * (self._rng.uniform(0.25, 0.4) * rebound - trough))

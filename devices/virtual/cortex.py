"""The potentials under a grid of electrodes, in microvolts."""

import math

import numpy as np
from numpy.typing import NDArray

from devices.virtual.articulation import DRIVES, GESTURES, HEARING, SPEAKING
from devices.virtual.noise import ShapedNoise
from devices.virtual.patient import VOICE_PEAK
from devices.virtual.room import Room
from devices.virtual.settings import BedsideSettings

_BACKGROUND_UV = 50.0
_RHYTHM_UV = 18.0
_GAMMA_UV = 5.0
"""What a gesture at full strength adds at its own electrode, when the effect is 1."""
_RHYTHM_FALL = 0.5
_LINE_UV = 8.0
_SLOW_UV = 30.0
_SLOW_GAIN = 0.04


def _background(hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """Power falls as 1/f, and faster above a knee, down to the amplifier's own noise."""
    return np.sqrt(1 / (1 + hz) / (1 + (hz / 30) ** 2) + 1e-5)


def _mu_and_beta(hz: NDArray[np.float64]) -> NDArray[np.float64]:
    peaks = np.exp(-(((hz - 10) / 2) ** 2)) + 0.5 * np.exp(-(((hz - 21) / 5) ** 2))
    return np.where(hz < 40, peaks, 0.0)


def _high_gamma(hz: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(hz < 250, np.clip((hz - 50) / 20, 0, 1) / hz, 0.0)


class Layout:
    """Which electrode does what. Electrodes are counted from 0, along the grid's rows."""

    def __init__(self, settings: BedsideSettings, rng: np.random.Generator) -> None:
        count = settings.channels
        self.names = [f"G{number}" for number in range(1, count + 1)]
        columns = 8 if count <= 64 else 16
        self.places = np.column_stack(np.divmod(np.arange(count), columns))
        shuffled = rng.permutation(count)
        self.bad: list[int] = shuffled[: settings.bad_channels].tolist()
        good = shuffled[settings.bad_channels :]
        self.leaking: list[int] = good[: math.ceil(count / 8)].tolist()

        centre = self.places.max(axis=0) * rng.uniform(0.25, 0.75, 2)
        nearest = good[np.argsort(np.linalg.norm(self.places[good] - centre, axis=1))]
        motor_count = min(math.ceil(count * 0.35), 2 * len(GESTURES))
        self.motor: list[int] = rng.permutation(nearest[:motor_count]).tolist()
        self.auditory: list[int] = nearest[motor_count:][: min(count // 16, 6)].tolist()

        self.tuning = np.zeros((DRIVES, len(self.responsive)), np.float32)
        """Drives by responsive electrodes."""
        for column in range(len(self.motor)):
            self.tuning[:SPEAKING, column] = rng.uniform(0, 0.15, SPEAKING)
            self.tuning[column % SPEAKING, column] = rng.uniform(0.9, 1.1)
            self.tuning[SPEAKING, column] = 0.5
        self.tuning[HEARING, len(self.motor) :] = 1.0

    @property
    def responsive(self) -> list[int]:
        return self.motor + self.auditory

    def mixing(self) -> NDArray[np.float32]:
        """Neighbours share noise, and all share that of the reference."""
        distances = np.linalg.norm(self.places[:, None] - self.places, axis=2)
        weights = np.exp(-distances / 0.5) + 0.4 / np.sqrt(len(distances))
        return np.asarray(weights / np.linalg.norm(weights, axis=0), np.float32)


class Cortex:
    def __init__(self, settings: BedsideSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        self.layout = layout = Layout(settings, rng)
        count, rate_hz = settings.channels, settings.rate_hz
        # Each noise has its own generator, so that none depends on what the others were asked.
        background, rhythm, gamma, self._bad_rng = rng.spawn(4)
        self._background = ShapedNoise(background, rate_hz, count, _background, layout.mixing())
        self._rhythm = ShapedNoise(rhythm, rate_hz, len(layout.motor), _mu_and_beta)
        self._gamma = ShapedNoise(gamma, rate_hz, len(layout.responsive), _high_gamma)
        self._gain = rng.lognormal(0, 0.1, count)
        self._slow_hz = 1 / rng.uniform(15, 300, (2, 3, count))
        self._slow_phase = rng.uniform(0, 2 * np.pi, (2, 3, count))
        harmonics = np.array([1, 2, 3])
        harmonics = harmonics[harmonics * settings.line_frequency < rate_hz / 2]
        self._line_hz = harmonics * (settings.line_frequency + rng.uniform(-0.02, 0.02))
        self._line_uv = _LINE_UV * np.outer(1.0 / harmonics**2, rng.lognormal(0, 0.3, count))
        self._line_uv[:, layout.bad[::2]] *= 40
        self._leak = rng.uniform(0.5, 1, len(layout.leaking)) / VOICE_PEAK

    def potentials_uv(self, times_s: NDArray[np.float64], room: Room) -> NDArray[np.float32]:
        """The next samples by electrodes."""
        layout, samples = self.layout, len(times_s)
        # Slow changes are as good as straight within one piece.
        along = np.linspace(0, 1, samples, dtype=np.float32)
        ends = np.column_stack([1 - along, along])
        phases = 2 * np.pi * self._slow_hz * times_s[[0, -1], None, None, None] + self._slow_phase
        slow = np.sin(phases).sum(axis=2)
        gains = _BACKGROUND_UV * self._gain * (1 + _SLOW_GAIN * slow[:, 0])
        line = np.sin(2 * np.pi * np.outer(times_s, self._line_hz))
        added_uv = np.vstack([_SLOW_UV * slow[:, 1], self._line_uv], dtype=np.float32)

        potentials = self._background.take(samples)
        potentials *= ends @ gains.astype(np.float32)
        potentials += np.hstack([ends, line], dtype=np.float32) @ added_uv
        potentials[:, layout.responsive] += self._task_uv(times_s, room)
        if leak_uv := self._settings.faults.sound_leak_uv:
            voice = room.voice_at(times_s, self._settings.rate_hz)
            potentials[:, layout.leaking] += np.outer(voice, leak_uv * self._leak)
        # Bad contacts are in turn loose, with much noise and hum, and dead.
        loose, dead = layout.bad[::2], layout.bad[1::2]
        potentials[:, loose] += self._bad_rng.normal(0, 300, (samples, len(loose)))
        potentials[:, dead] = 0
        return potentials

    def _task_uv(self, times_s: NDArray[np.float64], room: Room) -> NDArray[np.float32]:
        drives = np.zeros((len(times_s), DRIVES), np.float32)
        for utterance in room.utterances_during(times_s):
            drives += utterance.activity_at(times_s)
        drives *= self._settings.effect
        task_uv = self._gamma.take(len(times_s))
        task_uv *= _GAMMA_UV * drives @ self.layout.tuning
        rhythm_uv = _RHYTHM_UV * np.exp(-_RHYTHM_FALL * drives[:, [SPEAKING]])
        task_uv[:, : len(self.layout.motor)] += rhythm_uv * self._rhythm.take(len(times_s))
        return task_uv

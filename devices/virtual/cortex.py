"""The field potentials under a set of electrodes, in microvolts."""

import numpy as np
from numpy.typing import NDArray

from devices.virtual.articulation import SPEAKING
from devices.virtual.confounds import Confounds
from devices.virtual.layout import Layout
from devices.virtual.noise import ShapedNoise, high_gamma
from devices.virtual.room import Room
from devices.virtual.settings import BedsideSettings
from devices.virtual.utterance import VOICE_PEAK

_BACKGROUND_UV = 50.0
_RHYTHM_UV = 18.0
_GAMMA_UV = 11.0
"""What a gesture at full strength adds at its own electrode, when the effect is 1."""
_SEEING_PEAK_S, _SEEING_WIDTH_S = 0.22, 0.08
_RHYTHM_FALL = 0.5
_LINE_UV = 8.0
_SLOW_UV = 30.0
_SLOW_GAIN = 0.04
_ENVELOPE_RATE_HZ = 500.0


def _background(hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """Power falls as 1/f, and faster above a knee, down to the amplifier's own noise."""
    return np.sqrt(1 / (1 + hz) / (1 + (hz / 30) ** 2) + 1e-5)


def _mu_and_beta(hz: NDArray[np.float64]) -> NDArray[np.float64]:
    peaks = np.exp(-(((hz - 10) / 2) ** 2)) + 0.5 * np.exp(-(((hz - 21) / 5) ** 2))
    return np.where(hz < 40, peaks, 0.0)


class Cortex:
    def __init__(
        self, settings: BedsideSettings, layout: Layout, rate_hz: float, rng: np.random.Generator
    ) -> None:
        self._settings, self.layout, self.rate_hz = settings, layout, rate_hz
        count = len(layout.names)
        # Each noise has its own generator, so that none depends on what the others were asked.
        background, rhythm, gamma, self._bad_rng = rng.spawn(4)
        self._background = ShapedNoise(background, rate_hz, count, _background, layout.mixing())
        self._rhythm = ShapedNoise(rhythm, rate_hz, len(layout.motor), _mu_and_beta)
        self._gamma = ShapedNoise(gamma, rate_hz, len(layout.responsive), high_gamma)
        self._gain = rng.lognormal(0, 0.1, count)
        self._slow_hz = 1 / rng.uniform(15, 300, (2, 3, count))
        self._slow_phase = rng.uniform(0, 2 * np.pi, (2, 3, count))
        harmonics = np.array([1, 2, 3])
        harmonics = harmonics[harmonics * settings.line_frequency < rate_hz / 2]
        self._line_hz = harmonics * (settings.line_frequency + rng.uniform(-0.02, 0.02))
        self._line_uv = _LINE_UV * np.outer(1.0 / harmonics**2, rng.lognormal(0, 0.3, count))
        self._line_uv[:, layout.bad[::2]] *= 40
        self._leak = rng.uniform(0.5, 1, len(layout.leaking)) / VOICE_PEAK
        self.confounds = Confounds(settings.faults, layout, rate_hz, settings.emg, rng.spawn(1)[0])
        self._visual = ShapedNoise(rng.spawn(1)[0], rate_hz, max(len(layout.visual), 1), high_gamma)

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
        if room.pictures_s and layout.visual:
            since_s = (times_s[:, None] - room.pictures_s - _SEEING_PEAK_S) / _SEEING_WIDTH_S
            seeing_uv = _GAMMA_UV * self._settings.effect * np.exp(-0.5 * since_s**2).sum(axis=1)
            potentials[:, layout.visual] += seeing_uv[:, None] * self._visual.take(samples)
        if leak_uv := self._settings.faults.sound_leak_uv:
            voice = room.voice_at(times_s, self.rate_hz)
            if above_hz := self._settings.faults.sound_leak_above_hz:
                # What a device of twice that rate would hear is the part below it.
                voice -= room.voice_at(times_s, min(2 * above_hz, self.rate_hz))
            potentials[:, layout.leaking] += np.outer(voice, leak_uv * self._leak)
        self.confounds.add_to(potentials, times_s, room)
        # Bad contacts are in turn loose, with much noise and hum, and dead.
        loose, dead = layout.bad[::2], layout.bad[1::2]
        potentials[:, loose] += self._bad_rng.normal(0, 300, (samples, len(loose)))
        potentials[:, dead] = 0
        return potentials

    def _task_uv(self, times_s: NDArray[np.float64], room: Room) -> NDArray[np.float32]:
        layout, samples = self.layout, len(times_s)
        step = max(1, int(self.rate_hz / _ENVELOPE_RATE_HZ))
        drives = self._settings.effect * room.drives_at(times_s[::step] + layout.lead_s)
        gamma_uv = _GAMMA_UV * drives @ layout.tuning
        rhythm_uv = _RHYTHM_UV * np.exp(-_RHYTHM_FALL * drives[:, [SPEAKING]])
        task_uv = self._gamma.take(samples)
        task_uv *= gamma_uv.repeat(step, axis=0)[:samples]
        rhythm = self._rhythm.take(samples)
        task_uv[:, : len(layout.motor)] += rhythm * rhythm_uv.repeat(step, axis=0)[:samples]
        return task_uv

"""What can pass for speech production in an electrode, and is not. All of it is off by default."""

import zlib

import numpy as np
from numpy.typing import NDArray

from devices.virtual.articulation import GESTURES, HEARING, SPEAKING
from devices.virtual.layout import Layout
from devices.virtual.noise import ShapedNoise, high_gamma
from devices.virtual.room import Room
from devices.virtual.settings import Faults
from devices.virtual.utterance import VOICE_PEAK

_SEEING_PEAK_S, _SEEING_WIDTH_S = 0.17, 0.05
_HEARING_LAG_S, _LOUDNESS_LAG_S, _MUSCLE_LEAD_S = 0.16, 0.12, 0.1
_LOUDNESS_WINDOW_S = np.linspace(-0.01, 0.01, 16)
_MUSCLE_REACH = 2.5
"""In contacts: a muscle's share falls by e over this distance."""
_MUSCLE_GESTURES = (("jaw", "tongue-back", "tongue-high"), ("lips", "rounding", "jaw"))
_EMG_UV = 200.0
_ENVELOPE_RATE_HZ = 200.0


def _muscle(hz: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(hz < 500, np.clip((hz - 20) / 20, 0, 1) / np.hypot(1, hz / 300), 0.0)


class Confounds:
    def __init__(
        self, faults: Faults, layout: Layout, rate_hz: float, emg: bool, rng: np.random.Generator
    ) -> None:
        self._faults, self._rate_hz, self._rng = faults, rate_hz, rng
        self._count = count = len(layout.names)
        gamma, muscle = rng.spawn(2)
        # Half of the electrodes respond, whichever of the responses is asked for.
        self._responsive = rng.permutation(count)[: -(-count // 2)]
        responds = any((faults.seeing_uv, faults.hearing_uv, faults.loudness_uv, faults.alike_uv))
        size = len(self._responsive)
        self._gamma = ShapedNoise(gamma, rate_hz, size, high_gamma) if responds else None
        self._muscle = ShapedNoise(muscle, rate_hz, 2, _muscle) if faults.muscle_uv or emg else None
        self._heard_tuning = rng.random((SPEAKING, size)) ** 3
        self._look_seed = int(rng.integers(1 << 30))
        self._pulls = np.array([[name in own for own in _MUSCLE_GESTURES] for name in GESTURES])
        corners = layout.places[[0, -1]]
        distances = np.linalg.norm(corners[:, None] - layout.places, axis=2)
        self._muscle_spread = np.exp(-distances / _MUSCLE_REACH)
        self._log_gain = np.zeros(count)
        self.emg_uv = np.zeros(0)
        """What an electrode on the jaw recorded during the last samples."""

    def add_to(
        self, potentials: NDArray[np.float32], times_s: NDArray[np.float64], room: Room
    ) -> None:
        """Changes the next samples by electrodes, in place."""
        faults, samples = self._faults, len(times_s)
        step = max(1, int(self._rate_hz / _ENVELOPE_RATE_HZ))
        coarse_s = times_s[::step]
        if self._gamma:
            envelope = self._responses_uv(coarse_s, room).repeat(step, axis=0)[:samples]
            potentials[:, self._responsive] += envelope * self._gamma.take(samples)
        if self._muscle:
            pull = room.drives_at(coarse_s + _MUSCLE_LEAD_S)[:, :SPEAKING] @ self._pulls
            sources = (0.05 + pull).repeat(step, axis=0)[:samples] * self._muscle.take(samples)
            potentials += faults.muscle_uv * sources @ self._muscle_spread
            self.emg_uv = _EMG_UV * sources[:, 0]
        if faults.gain_drift:
            spread = faults.gain_drift * np.sqrt(step / self._rate_hz / 60)
            walk = np.cumsum(self._rng.normal(0, spread, (len(coarse_s), self._count)), axis=0)
            potentials *= np.exp(self._log_gain + walk).repeat(step, axis=0)[:samples]
            self._log_gain += walk[-1]

    def _responses_uv(self, times_s: NDArray[np.float64], room: Room) -> NDArray[np.float64]:
        """Time by responsive electrodes: the RMS of their high gamma."""
        faults, drives = self._faults, room.drives_at(times_s)
        total = np.zeros((len(times_s), len(self._responsive)))
        total += faults.alike_uv * drives[:, [SPEAKING]]
        if faults.hearing_uv:
            said = room.drives_at(times_s - _HEARING_LAG_S)[:, :SPEAKING]
            total += faults.hearing_uv * drives[:, [HEARING]] * (said @ self._heard_tuning)
        if faults.loudness_uv:
            heard_s = times_s - _LOUDNESS_LAG_S
            voice = [room.voice_at(heard_s + by_s, 8000.0) for by_s in _LOUDNESS_WINDOW_S]
            total += faults.loudness_uv * 3 / VOICE_PEAK * np.std(voice, axis=0)[:, None]
        for seen_s, label in room.sights if faults.seeing_uv else ():
            near = slice(*np.searchsorted(times_s, [seen_s, seen_s + 2 * _SEEING_PEAK_S]))
            bump = np.exp(-0.5 * ((times_s[near] - seen_s - _SEEING_PEAK_S) / _SEEING_WIDTH_S) ** 2)
            look = np.random.default_rng([self._look_seed, zlib.crc32(label.encode())])
            total[near] += faults.seeing_uv * np.outer(bump, look.random(total.shape[1]) ** 2)
        return total

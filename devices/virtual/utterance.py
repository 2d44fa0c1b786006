"""One thing that the patient says or imagines."""

from dataclasses import dataclass, field

import numpy as np
import soxr
from numpy.typing import NDArray

from devices.virtual.articulation import Activity
from devices.virtual.espeak import Speech

VOICE_PEAK = 0.3
_OVERSAMPLING = 4


@dataclass
class Utterance:
    """Its times are true times."""

    onset_s: float
    words: tuple[str, ...]
    aloud: bool
    speech: Speech
    loudness: float
    activity: Activity
    _sounds: dict[float, NDArray[np.float32]] = field(default_factory=dict)

    @property
    def start_s(self) -> float:
        """A recording can begin well before its voice."""
        return self.onset_s - self.speech.onset_s

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.speech.sound) / self.speech.rate_hz

    def sound_at(self, times_s: NDArray[np.float64], rate_hz: float) -> NDArray[np.float32]:
        """The voice as a device with this rate, and a filter against aliasing, records it."""
        if rate_hz not in self._sounds:
            filtered = soxr.resample(self.speech.sound, self.speech.rate_hz, rate_hz)
            self._sounds[rate_hz] = soxr.resample(filtered, 1, _OVERSAMPLING)[:, None]
        positions = (times_s - self.start_s) * rate_hz * _OVERSAMPLING
        return rows_at(self._sounds[rate_hz], positions)[:, 0] * np.float32(self.loudness)


def rows_at(rows: NDArray[np.float32], positions: NDArray[np.float64]) -> NDArray[np.float32]:
    """Interpolated at rising positions, with zeros beyond the ends."""
    values = np.zeros((len(positions), rows.shape[1]), np.float32)
    inside = slice(*np.searchsorted(positions, [0, len(rows) - 1]))
    before = positions[inside].astype(np.intp)
    fraction = (positions[inside] - before).astype(np.float32)[:, None]
    values[inside] = rows[before] * (1 - fraction) + rows[before + 1] * fraction
    return values

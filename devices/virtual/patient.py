"""A patient who answers the cues, most of the time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import soxr
from numpy.typing import NDArray

from devices.virtual import articulation
from devices.virtual.articulation import Phone
from devices.virtual.espeak import Speech, synthesise
from devices.virtual.recordings import Recordings
from devices.virtual.settings import BedsideSettings

Behaviour = Literal["correct", "silent", "wrong"]

VOICE_PEAK = 0.3
_USUAL_DELAY_S = 0.8
_DELAY_SHARE_OF_TRIAL = 0.27
_OVERSAMPLING = 4


class _Answer(NamedTuple):
    words: tuple[str, ...]
    phones: tuple[str, ...]
    language: str | None


@dataclass
class Utterance:
    """One answer, spoken or imagined. Its times are true times."""

    onset_s: float
    words: tuple[str, ...]
    aloud: bool
    speech: Speech
    loudness: float
    activity: NDArray[np.float32]
    _sounds: dict[float, NDArray[np.float32]] = field(default_factory=dict)

    @property
    def start_s(self) -> float:
        return self.onset_s - max(articulation.MARGIN_S, self.speech.onset_s)

    @property
    def end_s(self) -> float:
        sound_s = len(self.speech.sound) / self.speech.rate_hz - self.speech.onset_s
        return self.onset_s + sound_s + articulation.MARGIN_S

    def sound_at(self, times_s: NDArray[np.float64], rate_hz: float) -> NDArray[np.float32]:
        """The voice as a device with this rate, and a filter against aliasing, records it."""
        if rate_hz not in self._sounds:
            filtered = soxr.resample(self.speech.sound, self.speech.rate_hz, rate_hz)
            self._sounds[rate_hz] = soxr.resample(filtered, 1, _OVERSAMPLING)[:, None]
        since_s = times_s - self.onset_s + self.speech.onset_s
        sound = _rows_at(self._sounds[rate_hz], since_s * rate_hz * _OVERSAMPLING)[:, 0]
        return sound * np.float32(self.loudness)

    def activity_at(self, times_s: NDArray[np.float64]) -> NDArray[np.float32]:
        since_s = times_s - self.onset_s + articulation.MARGIN_S
        return _rows_at(self.activity, since_s * articulation.RATE_HZ)


def _rows_at(rows: NDArray[np.float32], positions: NDArray[np.float64]) -> NDArray[np.float32]:
    values = np.zeros((len(positions), rows.shape[1]), np.float32)
    inside = slice(*np.searchsorted(positions, [0, len(rows) - 1]))
    before = positions[inside].astype(np.intp)
    fraction = (positions[inside] - before).astype(np.float32)[:, None]
    values[inside] = rows[before] * (1 - fraction) + rows[before + 1] * fraction
    return values


class Patient:
    def __init__(self, settings: BedsideSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        self._recordings = Recordings(settings.recordings) if settings.recordings else None
        self._known: dict[_Answer, None] = {}

    def answer(
        self, marker: Mapping[str, Any], seen_s: float, earliest_s: float
    ) -> tuple[Behaviour, Utterance | None]:
        """Respond to a trial's main cue. Nothing of the response comes before `earliest_s`."""
        asked = None
        if marker["response"] != "rest":
            words = tuple(marker["words"]) or (marker["label"],)
            asked = _Answer(words, tuple(marker["phones"]), marker["language"])
            self._known[asked] = None
        behaviour, given = self._choose(asked)
        speech = synthesise(*given) if given else None
        if given is None or speech is None:
            return ("silent" if asked else "correct"), None
        if self._recordings:
            speech = self._recordings.in_place_of(speech, " ".join(given.words), self._rng)
        speech = _at_speed(speech, self._rng.lognormal(0, 0.05))
        usual_s = min(_USUAL_DELAY_S, _DELAY_SHARE_OF_TRIAL * marker["trial_left_s"])
        onset_s = max(
            seen_s + usual_s * self._rng.lognormal(0, 0.15),
            earliest_s + max(articulation.SPEAKING_LEAD_S + 0.1, speech.onset_s),
        )
        aloud = marker["response"] != "covert"
        loudness = VOICE_PEAK * self._rng.lognormal(0, 0.15)
        if not any(p.name in articulation.GESTURES["larynx"].phones.split() for p in speech.phones):
            loudness /= 2
        activity = articulation.activity(speech.phones, aloud, self._rng)
        return behaviour, Utterance(onset_s, given.words, aloud, speech, loudness, activity)

    def _choose(self, asked: _Answer | None) -> tuple[Behaviour, _Answer | None]:
        draw = self._rng.random()
        if draw < self._settings.silent_fraction:
            return "silent", None
        if draw < self._settings.silent_fraction + self._settings.wrong_fraction and (
            others := [answer for answer in self._known if answer != asked]
        ):
            return "wrong", others[self._rng.integers(len(others))]
        return "correct", asked


def _at_speed(speech: Speech, speed: float) -> Speech:
    phones = tuple(Phone(p.name, p.start_s / speed, p.end_s / speed) for p in speech.phones)
    return Speech(speech.sound, speech.rate_hz * speed, phones, speech.onset_s / speed)

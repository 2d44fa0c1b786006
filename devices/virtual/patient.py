"""A patient who answers the cues, most of the time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from devices.virtual import articulation
from devices.virtual.articulation import Phone
from devices.virtual.espeak import Speech, synthesise
from devices.virtual.recordings import Recordings
from devices.virtual.settings import BedsideSettings
from devices.virtual.utterance import VOICE_PEAK, Utterance

Behaviour = Literal["correct", "silent", "wrong"]
Marker = Mapping[str, Any]

_USUAL_DELAY_S = 0.8
_DELAY_SHARE_OF_TRIAL = 0.27
_TIME_TO_ANSWER_S = 1.5
_PREPARATION_S = articulation.SPEAKING_LEAD_S + 0.1
_READING_LEAD_S = 0.1
_READING_JITTER_S = 0.03
_READING_AHEAD_S = 0.7
_BETWEEN_WORDS_S = 0.02
_READING_WORDS_PER_MINUTE = (150, 190, 240, 300, 400)


class _Asked(NamedTuple):
    words: tuple[str, ...]
    phones: tuple[str, ...]
    language: str | None


class Answer(NamedTuple):
    behaviour: Behaviour
    utterance: Utterance | None


@dataclass
class _Line:
    """The scrolling text that is being read."""

    marker: Marker
    answers: list[Answer] = field(default_factory=list)


class Patient:
    """`seen_s` is when a cue appeared. No part of a response comes before `earliest_s`."""

    def __init__(self, settings: BedsideSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        self._recordings = Recordings(settings.recordings) if settings.recordings else None
        self._known: dict[_Asked, None] = {}
        self._line: _Line | None = None
        self._free_at_s = -np.inf

    def answer(self, marker: Marker, seen_s: float, earliest_s: float) -> Answer:
        """Respond to a trial's main cue."""
        words = tuple(marker["words"]) or (marker["label"],)
        behaviour, given = self._choose(marker, words, tuple(marker["phones"]))
        speech = synthesise(*given) if given else None
        # A sound is heard out, and so is the rest of its cue if the trial leaves time after that.
        wait_s = marker.get("sound_s", 0.0)
        if wait_s and marker["trial_left_s"] - marker["duration_s"] > _TIME_TO_ANSWER_S:
            wait_s = marker["duration_s"]
        usual_s = min(_USUAL_DELAY_S, _DELAY_SHARE_OF_TRIAL * (marker["trial_left_s"] - wait_s))
        wanted_s = seen_s + wait_s + usual_s * self._rng.lognormal(0, 0.15)
        return self._say(marker, behaviour, given, speech, wanted_s, earliest_s)

    def read_on(self, marker: Marker, seen_s: float, earliest_s: float) -> list[Utterance]:
        """Follow scrolling text, from its start or from a word at the centre.

        A reader sees words coming, so these are the ones due before the next marker is well past.
        """
        word = marker.get("word")
        if word is None:
            self._line = _Line(marker)
        line = self._line_of(marker)
        if line is None:
            return []
        centres_s = np.array(line.marker["word_centres_s"])
        now_s, following = (0.0, 0) if word is None else (centres_s[word], word + 1)
        due_s = seen_s + (centres_s - now_s) / marker["speed"]
        horizon_s = due_s[min(following, len(due_s) - 1)] + _READING_AHEAD_S
        room_s = np.append(np.diff(due_s), np.inf)
        first = len(line.answers)
        for index in range(first, int(np.searchsorted(due_s, horizon_s))):
            wanted_s = due_s[index] - _READING_LEAD_S + self._rng.normal(0, _READING_JITTER_S)
            next_s = wanted_s + room_s[index]
            line.answers.append(self._read(line.marker, index, wanted_s, next_s, earliest_s))
        return [utterance for _, utterance in line.answers[first:] if utterance]

    def reading_of(self, marker: Marker) -> Answer:
        """What `read_on` made of the word that has now reached the centre."""
        line = self._line_of(marker)
        return line.answers[marker["word"]] if line else Answer("silent", None)

    def _line_of(self, marker: Marker) -> _Line | None:
        """None if the patient began to watch after the line's start."""
        line = self._line
        same = line and all(line.marker[key] == marker[key] for key in ("block", "trial", "cue"))
        return line if same else None

    def _read(
        self, line: Marker, index: int, wanted_s: float, next_s: float, earliest_s: float
    ) -> Answer:
        words, phones = (tuple(line[key][index : index + 1]) for key in ("words", "phones"))
        behaviour, given = self._choose(line, words, phones)
        wanted_s = max(wanted_s, self._free_at_s)
        speech = None
        for words_per_minute in _READING_WORDS_PER_MINUTE:
            speech = synthesise(*given, words_per_minute) if given else None
            if speech is None or wanted_s + speech.phones[-1].end_s < next_s + _READING_LEAD_S:
                break
        answer = self._say(line, behaviour, given, speech, wanted_s, earliest_s)
        if said := answer.utterance:
            self._free_at_s = said.onset_s + said.speech.phones[-1].end_s + _BETWEEN_WORDS_S
        return answer

    def _say(
        self,
        marker: Marker,
        behaviour: Behaviour,
        given: _Asked | None,
        speech: Speech | None,
        wanted_s: float,
        earliest_s: float,
    ) -> Answer:
        if given is None or speech is None:
            return Answer("correct" if marker["response"] == "rest" else "silent", None)
        if self._recordings:
            speech = self._recordings.in_place_of(speech, " ".join(given.words), self._rng)
        speech = _at_speed(speech, self._rng.lognormal(0, 0.05))
        onset_s = float(max(wanted_s, earliest_s + max(_PREPARATION_S, speech.onset_s)))
        aloud = marker["response"] != "covert"
        loudness = VOICE_PEAK * self._rng.lognormal(0, 0.15)
        if not any(p.name in articulation.GESTURES["larynx"].strengths for p in speech.phones):
            loudness /= 2
        fluent = marker["kind"] == "scrolling-text"
        activity = articulation.speaking(onset_s, speech.phones, aloud, fluent, self._rng)
        return Answer(behaviour, Utterance(onset_s, given.words, aloud, speech, loudness, activity))

    def _choose(
        self, marker: Marker, words: tuple[str, ...], phones: tuple[str, ...]
    ) -> tuple[Behaviour, _Asked | None]:
        asked = None
        if marker["response"] != "rest":
            asked = _Asked(words, phones, marker["language"])
            self._known[asked] = None
        draw = self._rng.random()
        if draw < self._settings.silent_fraction:
            return "silent", None
        if draw < self._settings.silent_fraction + self._settings.wrong_fraction and (
            others := [known for known in self._known if known != asked]
        ):
            return "wrong", others[self._rng.integers(len(others))]
        return "correct", asked


def _at_speed(speech: Speech, speed: float) -> Speech:
    phones = tuple(Phone(p.name, p.start_s / speed, p.end_s / speed) for p in speech.phones)
    return Speech(speech.sound, speech.rate_hz * speed, phones, speech.onset_s / speed)

"""What there is to record, in true time. Every device samples this one account of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from devices.virtual.articulation import DRIVES, RATE_HZ, Activity, hearing
from devices.virtual.espeak import Speech
from devices.virtual.utterance import VOICE_PEAK, Utterance, rows_at

_BUZZ_HZ, _BUZZ_RATE_HZ = 190.0, 8000.0
_ECHO_S = 0.5
"""How long the cortex may go on responding to what it saw or heard."""


@dataclass
class Span:
    """A line is at `level` from `start_s` until just before `end_s`."""

    start_s: float
    end_s: float
    level: int = 1


def levels_at(spans: Iterable[Span], times_s: NDArray[np.float64]) -> NDArray[np.uint8]:
    levels = np.zeros(len(times_s), np.uint8)
    for span in spans:
        if span.start_s <= times_s[-1] and span.end_s > times_s[0]:
            levels[slice(*np.searchsorted(times_s, [span.start_s, span.end_s]))] |= span.level
    return levels


def played(onset_s: float, duration_s: float) -> Utterance:
    """Stands in for a sound from the loudspeaker: a buzz as long, which is heard like a voice."""
    times_s = np.arange(0, duration_s, 1 / _BUZZ_RATE_HZ)
    buzz = sum(np.sin(2 * np.pi * _BUZZ_HZ * n * times_s) / (2 * n) for n in range(1, 16))
    speech = Speech(np.asarray(buzz, np.float32), _BUZZ_RATE_HZ, ())
    return Utterance(onset_s, (), True, speech, VOICE_PEAK / 3, hearing(onset_s, duration_s))


@dataclass
class Room:
    pulses: list[Span] = field(default_factory=list)
    flashes: list[Span] = field(default_factory=list)
    utterances: list[Utterance] = field(default_factory=list)
    activities: list[Activity] = field(default_factory=list)
    pictures_s: list[float] = field(default_factory=list)
    sights: list[tuple[float, str]] = field(default_factory=list)
    """When each trial's main cue appeared, and its label."""

    def add(self, utterance: Utterance) -> None:
        self.activities.append(utterance.activity)
        if utterance.aloud:
            self.utterances.append(utterance)

    def drives_at(self, times_s: NDArray[np.float64]) -> NDArray[np.float32]:
        """Time by drives. Where words run together, the stronger holds."""
        drives = np.zeros((len(times_s), DRIVES), np.float32)
        for activity in self.activities:
            if activity.start_s <= times_s[-1] and activity.end_s > times_s[0]:
                positions = (times_s - activity.start_s) * RATE_HZ
                np.maximum(drives, rows_at(activity.drives, positions), out=drives)
        return drives

    def voice_at(self, times_s: NDArray[np.float64], rate_hz: float) -> NDArray[np.float32]:
        voice = np.zeros(len(times_s), np.float32)
        for utterance in self.utterances:
            if utterance.start_s <= times_s[-1] and utterance.end_s > times_s[0]:
                voice += utterance.sound_at(times_s, rate_hz)
        return voice

    def forget_before(self, time_s: float) -> None:
        self.pulses = [span for span in self.pulses if span.end_s > time_s]
        self.flashes = [span for span in self.flashes if span.end_s > time_s]
        time_s -= _ECHO_S
        self.pictures_s = [at_s for at_s in self.pictures_s if at_s > time_s]
        self.sights = [sight for sight in self.sights if sight[0] > time_s]
        self.utterances = [u for u in self.utterances if u.end_s > time_s]
        self.activities = [a for a in self.activities if a.end_s > time_s]

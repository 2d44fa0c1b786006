"""What there is to record, in true time. Every device samples this one account of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from devices.virtual.patient import Utterance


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


@dataclass
class Room:
    pulses: list[Span] = field(default_factory=list)
    flashes: list[Span] = field(default_factory=list)
    utterances: list[Utterance] = field(default_factory=list)

    def utterances_during(self, times_s: NDArray[np.float64]) -> list[Utterance]:
        return [u for u in self.utterances if u.start_s <= times_s[-1] and u.end_s > times_s[0]]

    def voice_at(self, times_s: NDArray[np.float64], rate_hz: float) -> NDArray[np.float32]:
        voice = np.zeros(len(times_s), np.float32)
        for utterance in self.utterances_during(times_s):
            if utterance.aloud:
                voice += utterance.sound_at(times_s, rate_hz)
        return voice

    def forget_before(self, time_s: float) -> None:
        self.pulses = [span for span in self.pulses if span.end_s > time_s]
        self.flashes = [span for span in self.flashes if span.end_s > time_s]
        self.utterances = [u for u in self.utterances if u.end_s > time_s]

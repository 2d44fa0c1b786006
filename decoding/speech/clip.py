"""The part of a recording that is aligned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import soxr
from numpy.typing import NDArray

from decoding.speech.bands import RATE_HZ
from decoding.speech.cepstra import STEP, STEP_S
from decoding.speech.phones import arpabet_of
from decoding.speech.voice import VoiceSpan
from decoding.speech.word_graph import Variants

MARGIN_S = 0.25
"""How much of the silence around a voice is listened to."""
LOWEST_RATE_HZ = 7000
"""Below telephone quality, phones cannot be told apart."""


@dataclass(frozen=True, eq=False)
class Clip:
    """The parts of a recording that hold a voice, and what should be said in them."""

    samples: NDArray[np.float32]
    frame_starts_s: NDArray[np.float64]
    voice: Sequence[VoiceSpan]
    words: Sequence[Variants]
    rivals: Mapping[str, Variants] = field(default_factory=dict)
    """What might be said in place of the last word."""

    @property
    def foreign(self) -> bool:
        """Whether any of its phones is not ARPAbet."""
        phones = {phone for variants in self.words for phones in variants for phone in phones}
        return not all(map(arpabet_of, phones))

    def power(self, start_s: float, stop_s: float) -> NDArray[np.float32]:
        """Of each frame that starts in this time."""
        first, stop = np.searchsorted(self.frame_starts_s, [start_s, stop_s])
        return np.asarray(self.samples[first * STEP : stop * STEP].reshape(-1, STEP).var(axis=1))

    @property
    def quiet(self) -> NDArray[np.bool_]:
        """The frames that are known to hold no voice."""
        return ~_within(self.frame_starts_s + STEP_S / 2, self.voice, 0.02, 0.05)


def cut_clip(
    audio: NDArray[np.float32],
    rate_hz: float,
    voice: Sequence[VoiceSpan],
    words: Sequence[Variants],
    start_s: float = 0.0,
) -> Clip:
    """`start_s` is the time of the first sample, on the clock of `voice` and of the result."""
    samples = soxr.resample(np.nan_to_num(audio, posinf=0, neginf=0), rate_hz, RATE_HZ)
    frames = samples[: len(samples) // STEP * STEP].reshape(-1, STEP)
    starts_s = start_s + np.arange(len(frames)) * STEP_S
    kept = _within(starts_s, voice, MARGIN_S, MARGIN_S)
    return Clip(frames[kept].ravel(), starts_s[kept], voice, words)


def _within(
    times_s: NDArray[np.float64], voice: Sequence[VoiceSpan], before_s: float, after_s: float
) -> NDArray[np.bool_]:
    inside = np.zeros(len(times_s), bool)
    for span in voice:
        edges = np.searchsorted(times_s, [span.onset_s - before_s, span.offset_s + after_s])
        inside[slice(*edges)] = True
    return inside

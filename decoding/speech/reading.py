"""What forced alignment finds."""

from dataclasses import dataclass

from decoding.speech.voice import VoiceSpan


@dataclass(frozen=True)
class AlignedPhone:
    name: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class AlignedWord:
    index: int
    """Its place among the words that were to be said."""
    phones: tuple[AlignedPhone, ...]

    @property
    def start_s(self) -> float:
        return self.phones[0].start_s

    @property
    def end_s(self) -> float:
        return self.phones[-1].end_s


@dataclass(frozen=True)
class Reading:
    words: tuple[AlignedWord, ...] = ()
    """As they were said: a skipped word is absent, and a repeated one is there twice."""
    voice: tuple[VoiceSpan, ...] = ()
    """The utterances, with their onsets checked against the words."""
    other_s: float = 0.0
    """How long something else was said."""
    misfit: float = 0.0
    """For a frame of the words, how much worse than usual for this voice it fits, in nats."""
    rival: str | None = None
    """The rival that fits clearly better than the last word."""

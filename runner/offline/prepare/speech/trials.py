"""What the speech step is given, and what it finds. Every time is on the session's clock."""

from dataclasses import dataclass
from typing import Literal

from paradigms.task_data import SpokenWord
from sessions.errors import Notice
from sessions.trials import Trial

Verdict = Literal["fine", "doubtful", "no-response", "unexpected-voice", "no-audio", "unchecked"]


@dataclass(frozen=True)
class ShownTrial:
    """One showing of a trial."""

    trial: Trial
    block: int
    index: int
    """Its place in its block."""
    cue_s: float
    """When its main cue appeared."""
    end_s: float
    word_cues_s: tuple[float, ...] = ()
    """For scrolling text, when each word crossed the centre."""
    sounds_s: tuple[tuple[float, float], ...] = ()
    """The start and end of each of its Sound cues."""

    @property
    def name(self) -> str:
        return f"block {self.block + 1} trial {self.index + 1}"


@dataclass(frozen=True)
class TrialSpeech:
    verdict: Verdict
    """`no-audio` is a response lost in a gap. `unchecked` is a trial that needs no audio, or
    any trial of a session that has none."""
    reason: str = ""
    voice_onset_s: float | None = None
    voice_offset_s: float | None = None
    words: tuple[SpokenWord, ...] = ()
    word_onsets_s: tuple[float | None, ...] = ()
    """One for each of the trial's words, None for one that was not found. Empty if unaligned."""
    source: Literal["automatic", "corrected"] = "automatic"

    @property
    def usable(self) -> bool:
        """A doubt never leaves a trial out, since a recogniser is often wrong."""
        return self.verdict in ("fine", "doubtful", "unchecked")


@dataclass(frozen=True)
class SessionSpeech:
    has_audio: bool
    """False without a working microphone, so that analyses lock to the cue."""
    trials: tuple[TrialSpeech, ...]
    notices: tuple[Notice, ...] = ()
    method: str = ""
    """Sentences for the report's methods paragraph."""
    microphone: tuple[str, int] | None = None
    """The stream and the column that were listened to."""

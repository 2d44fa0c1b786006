"""The lines of `raw/events.jsonl`. Every `host_s` is on the session's host clock."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from sessions.record import Record

SessionStatus = Literal["complete", "aborted", "interrupted"]


class _Event(Record):
    host_s: float


class Started(_Event):
    """Recording began, or began again after `resume`."""

    kind: Literal["started"] = "started"
    headless: bool = False
    """The cues went to a virtual screen."""


class Ended(_Event):
    """Recording stopped in good order. A session that lacks this at its end was interrupted."""

    kind: Literal["ended"] = "ended"
    status: SessionStatus
    reason: str = ""


class DisplayOpened(_Event):
    kind: Literal["display"] = "display"
    refresh_hz: float
    vsync: bool
    """False where the screen has no vertical sync, so that frames were paced by the clock."""
    size_px: tuple[int, int]


class Pulse(_Event):
    """A code went to the trigger box. Codes tell pulses apart and carry no other meaning."""

    kind: Literal["pulse"] = "pulse"
    code: int
    role: Literal["cue", "sync", "test"]


class CueShown(_Event):
    """One cue of a trial appeared; `host_s` is its flip. A repeated trial appears again."""

    kind: Literal["cue"] = "cue"
    block: int
    trial: int
    cue: int
    word: int | None = None
    """Set when this is not the cue's start, but that word of a scrolling text at the centre."""
    code: int | None = None
    """The code of the pulse fired on this flip, if there was one."""
    flash: bool = False
    """Whether the photodiode patch lit up on this flip."""


class WordEntered(_Event):
    """A word of a scrolling text came into view."""

    kind: Literal["word-entered"] = "word-entered"
    block: int
    trial: int
    cue: int
    word: int


class SoundPlayed(_Event):
    """`host_s` is when a sound's first sample left the sound card, by the driver's account."""

    kind: Literal["sound"] = "sound"
    block: int
    trial: int
    cue: int


class SpeedChanged(_Event):
    """From now on, text scrolls this many times faster than planned."""

    kind: Literal["speed"] = "speed"
    factor: float


class TrialEnded(_Event):
    kind: Literal["trial-end"] = "trial-end"
    block: int
    trial: int
    completed: bool = True
    dropped_frames: int = 0


class Paused(_Event):
    kind: Literal["pause"] = "pause"
    reason: str = ""


class Resumed(_Event):
    kind: Literal["resume"] = "resume"


class Alarm(_Event):
    """A device or process failed, or (with `cleared`) came back."""

    kind: Literal["alarm"] = "alarm"
    source: str
    message: str
    cleared: bool = False


class Noted(_Event):
    """The operator's words. A clinical event also blanks the screen and pauses."""

    kind: Literal["note"] = "note"
    text: str
    clinical: bool = False


class MarkedBad(_Event):
    """The operator marked the latest showing of a trial as bad."""

    kind: Literal["marked-bad"] = "marked-bad"
    block: int
    trial: int
    repeat: bool = False
    """The operator also asked for the trial to be shown again."""


class BlockSkipped(_Event):
    kind: Literal["skip"] = "skip"
    block: int
    sure: bool = False
    """Skipped because the live decoder's evidence was in, and not by the operator."""


NoPrediction = Literal["learning", "gap", "artefact", "no-signal", "scrolling"]


class Predicted(_Event):
    """The live decoder has finished with one showing of a trial."""

    kind: Literal["prediction"] = "prediction"
    block: int
    trial: int
    cue_host_s: float
    """The `host_s` of its main cue."""
    predicted: str | None = None
    probability: float | None = None
    why_not: NoPrediction | None = None
    evidence: float | None = None
    """Of its task so far. None where the probabilities of the trials' order are not known."""
    right: int = 0
    scored: int = 0
    """How many of its task's trials have had a prediction so far."""


class FeedbackShown(_Event):
    """What a feedback cue showed: a label, or None if no prediction had come in time."""

    kind: Literal["feedback"] = "feedback"
    block: int
    trial: int
    label: str | None


class Checked(_Event):
    """A check, before or during the session. The operator accepted any that did not pass."""

    ALARM: ClassVar[str] = "Alarm: "
    """This and an alarm's source name the check by which the operator went on despite it."""

    kind: Literal["check"] = "check"
    name: str
    level: Literal["pass", "warning", "error"]
    message: str

    def overrides(self, alarm: Alarm) -> bool:
        return self.name == self.ALARM + alarm.source


Event = Annotated[
    Started
    | Ended
    | DisplayOpened
    | Pulse
    | CueShown
    | WordEntered
    | SoundPlayed
    | SpeedChanged
    | TrialEnded
    | Paused
    | Resumed
    | Alarm
    | Noted
    | MarkedBad
    | BlockSkipped
    | Predicted
    | FeedbackShown
    | Checked,
    Field(discriminator="kind"),
]

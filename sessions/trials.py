"""Trials as plain data, so that they can be checked, stored and resumed without a screen."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, JsonValue, model_validator

from sessions.record import Record


class _Cue(Record):
    model_config = ConfigDict(extra="forbid")

    duration_s: float = Field(gt=0)


class Text(_Cue):
    """Text in the middle of the screen. `height_deg` is the letter height, in visual angle."""

    kind: Literal["text"] = "text"
    text: str = Field(min_length=1)
    height_deg: float = Field(default=3.0, gt=0)


class Fixation(_Cue):
    """A cross in the middle of the screen."""

    kind: Literal["fixation"] = "fixation"


class Blank(_Cue):
    """An empty screen."""

    kind: Literal["blank"] = "blank"


class Image(_Cue):
    """A picture in the middle of the screen."""

    kind: Literal["image"] = "image"
    file: Path
    height_deg: float = Field(default=10.0, gt=0)


class Sound(_Cue):
    """A sound, over a fixation cross. It starts with the cue, and must not outlast it."""

    kind: Literal["sound"] = "sound"
    file: Path


class Feedback(_Cue):
    """What the live decoder made of this trial, in brackets. It comes after the response."""

    kind: Literal["feedback"] = "feedback"
    height_deg: float = Field(default=2.0, gt=0)


def feedback_text(cue: Feedback, decoded: str | None) -> Text:
    return Text(text=f"[ {decoded or ' '} ]", duration_s=cue.duration_s, height_deg=cue.height_deg)


class ScrollingText(_Cue):
    """One line that enters on the right and leaves on the left, at a constant rate."""

    kind: Literal["scrolling-text"] = "scrolling-text"
    text: str = Field(pattern=r"\S")
    height_deg: float = Field(default=1.5, gt=0)
    visible_characters: int = Field(default=30, ge=5, le=200)

    @property
    def words(self) -> list[str]:
        return self.text.split()

    @property
    def characters_per_s(self) -> float:
        return (len(self.text) + self.visible_characters) / self.duration_s

    @property
    def word_spans(self) -> list[tuple[int, int]]:
        """Each word's first character, and the one after its last."""
        return [word.span() for word in re.finditer(r"\S+", self.text)]

    @property
    def word_entries_s(self) -> list[float]:
        """When each word begins to enter on the right, from the cue's start."""
        return [first / self.characters_per_s for first, _ in self.word_spans]

    @property
    def word_centres_s(self) -> list[float]:
        """When the middle of each word crosses the middle of the screen, from the cue's start."""
        lead = self.visible_characters / 2
        return [(lead + sum(span) / 2) / self.characters_per_s for span in self.word_spans]


Cue = Annotated[
    Text | Fixation | Blank | Image | Sound | Feedback | ScrollingText, Field(discriminator="kind")
]

Response = Literal["aloud", "covert", "rest"]


class Draw(Record):
    """How a trial's label was chosen. The live decoder's evidence rests on this."""

    probabilities: dict[str, float]
    """Of each label that the trial could have had, given the trials before it."""
    ends_round: bool = False
    """With this trial, every stimulus has been shown equally often."""


class Trial(Record):
    """Cues shown one after another, and what the patient should do at the main one."""

    model_config = ConfigDict(extra="forbid")

    label: str = Field(min_length=1)
    """The class to decode."""
    cues: tuple[Cue, ...] = Field(min_length=1)
    main: int = 0
    """Which cue the patient responds to, counted from 0."""
    response: Response = "aloud"
    words: tuple[str, ...] = ()
    """The words to be said. For scrolling text, one for each word shown, without punctuation."""
    phones: tuple[str, ...] = ()
    """For each word, its ARPAbet or IPA with spaces between. If empty, it is looked up."""
    language: str | None = "en"
    """A code such as "nl". None is for sounds that are no word, which are not aligned."""
    tags: dict[str, str] = Field(default_factory=dict)
    """Further labels for the analysis, such as a word's vowel."""
    draw: Draw | None = None
    """Filled in when the session is planned, if the order came from `balanced_order`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not 0 <= self.main < len(self.cues):
            raise ValueError(f"main is {self.main}, but the cues are 0 to {len(self.cues) - 1}")
        if self.phones and len(self.phones) != len(self.words):
            raise ValueError("phones needs one entry for each word")
        if any(isinstance(cue, Feedback) for cue in self.cues[: self.main + 1]):
            raise ValueError("Feedback must come after the main cue and the time to respond")
        main = self.cues[self.main]
        if isinstance(main, ScrollingText) and len(self.words) not in (0, len(main.words)):
            raise ValueError(f"words needs one entry for each of the {len(main.words)} words shown")
        return self

    @property
    def duration_s(self) -> float:
        return sum(cue.duration_s for cue in self.cues)


def feedback_cue(trial: Trial) -> int | None:
    """The index of the cue that ends the time to respond, if the trial gives feedback."""
    return next((at for at, cue in enumerate(trial.cues) if isinstance(cue, Feedback)), None)


def time_to_respond_s(trial: Trial) -> float:
    """From the main cue to the feedback, or else to the trial's end."""
    return sum(cue.duration_s for cue in trial.cues[trial.main : feedback_cue(trial)])


class Block(Record):
    """One run of one paradigm, with its trials written out."""

    paradigm: str
    source: str | None = None
    """The paradigm's file, if it was given by path."""
    source_sha256: str | None = None
    settings: dict[str, JsonValue]
    run: int = 1
    practice: bool = False
    instructions: str = ""
    trials: tuple[Trial, ...]

    @property
    def duration_s(self) -> float:
        return sum(trial.duration_s for trial in self.trials)

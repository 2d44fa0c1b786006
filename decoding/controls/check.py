"""The controls, and what one of them found."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Name = Literal["order", "spoken-classes", "timing", "cue", "voice", "muscle", "leak"]
Status = Literal["passed", "failed", "cannot-tell", "not-run"]

Claim = Literal["production", "speaking", "labels"]
"""What a headline is meant to show: which sound is being made, that the patient speaks at all, or
only that the labels can be told apart."""


class Control(NamedTuple):
    question: str
    code: str
    """The warning that its failure brings."""
    cause: str
    """Completes "It decodes, but ... may explain it"."""
    action: str
    remedy: str


CONTROLS: dict[Name, Control] = {
    "leak": Control(
        "Are the electrodes free of the voice's sound?",
        "acoustic-contamination",
        "sound that leaks into the electrodes",
        "Stop the sound leak",
        "Before another run, move the microphone's cable away from the electrode cables, and "
        "secure those and their connectors so that the voice cannot shake them.",
    ),
    "order": Control(
        "Does it beat what the order of the trials predicts?",
        "not-in-random-order",
        "the order of the trials",
        "Run again in random order",
        "Run the task again with the classes mixed in random order.",
    ),
    "muscle": Control(
        "Is the signal unlike muscle?",
        "muscle",
        "muscle activity",
        "Look for muscle",
        "Ask the patient to speak softly with a relaxed jaw, and record another run. Mark the "
        "contacts nearest the temple as bad and analyse again, to see whether the score holds.",
    ),
    "spoken-classes": Control(
        "Can the spoken classes be told apart without rest?",
        "only-speech-detected",
        "the difference between speaking and resting",
        "Record more trials",
        "Report this as the detection of speech. Another run may show a difference between the "
        "sounds, if the electrodes cover the cortex for the lips and tongue.",
    ),
    "timing": Control(
        "Does it beat what the timing of the responses predicts?",
        "only-speech-detected",
        "the timing of the responses",
        "Even out the timing",
        "Report this as the detection of speech. In another run, ask for every response at the "
        "same pace and of the same length.",
    ),
    "cue": Control(
        "Is it tied to the voice, and not only to the cue?",
        "follows-the-cue",
        "a response to the cue",
        "Check the coverage",
        "Check whether the informative electrodes lie over cortex that sees or hears the cue. "
        "Mark those as bad and analyse again, to see whether the score holds.",
    ),
    "voice": Control(
        "Does it decode before any sound is made?",
        "follows-the-voice",
        "the hearing of the patient's own voice",
        "Check the coverage",
        "Check whether the informative electrodes lie over auditory cortex. A run in which the "
        "patient mouths or imagines the sounds would tell hearing from speaking.",
    ),
}


@dataclass(frozen=True)
class Check:
    """A control fails only on evidence. Where it lacks the power, it cannot tell."""

    name: Name
    status: Status
    finding: str

    @property
    def control(self) -> Control:
        return CONTROLS[self.name]

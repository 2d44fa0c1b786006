"""Read a word aloud. Change anything here; docs/writing-a-paradigm.md explains the parts."""

from numpy.random import Generator
from pydantic import Field

from paradigms import Blank, Paradigm, Settings, Text, Trial, Word, WordList, balanced_order


class TaskSettings(Settings):
    repeats: int = 10
    instructions: str = "Read each word aloud as soon as you see it."
    words: WordList = Field(
        default=(Word(text="moon"), Word(text="key"), Word(text="bat"), Word(text="shore")),
        description="A file with one word on each line, to use in place of these.",
    )
    cue_s: float = Field(default=1.5, gt=0, description="How long a word is shown.")
    gap_s: float = Field(default=1.0, gt=0, description="The mean blank after a word.")


def trials(settings: TaskSettings, rng: Generator) -> list[Trial]:
    """One run. Take all chance from `rng`, so that a seed always gives the same trials."""
    return [
        Trial(
            label=word.label,
            words=tuple(word.label.split()),
            cues=(
                Text(text=word.text, duration_s=settings.cue_s),
                Blank(duration_s=settings.gap_s * rng.uniform(0.8, 1.2)),
            ),
        )
        for word in balanced_order(settings.words, settings.repeats, rng)
    ]


# With no `analyze`, the labels are decoded by the general analysis.
paradigm = Paradigm(name="template", title="Reading words", settings=TaskSettings, trials=trials)

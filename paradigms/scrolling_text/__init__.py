"""Read aloud a passage that scrolls from right to left at a constant rate (Lotte et al. 2015).

The rate is set for each patient, who reads the passage in 2 to 4 runs. The passages are ours, and
so is the silence after each sentence: it gives every part of a run some rest to compare speech
with, so that silence is not confounded with drift.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from pydantic import Field

from paradigms.language import LanguageSettings, built_in_screens
from paradigms.paradigm import GroupAnalysis, Paradigm, analysis_in
from paradigms.scrolling_text.analysis_settings import AnalysisSettings
from paradigms.scrolling_text.passage import BUILT_IN, Passage, PassageSetting
from paradigms.words import Word, plain_word
from sessions.trials import Blank, ScrollingText, Text, Trial

if TYPE_CHECKING:
    from numpy.random import Generator

_GAP_JITTER = 0.2


class ScrollingSettings(LanguageSettings, AnalysisSettings):
    screens = built_in_screens("scrolling-text")

    repeats: int = Field(default=3, ge=1, le=100, description="Runs, each of the whole passage.")
    passage: PassageSetting = Field(
        default=cast(Passage, BUILT_IN[0]),
        description=f"A text file, or one of: {', '.join(BUILT_IN)}.",
    )
    max_sentences: int = Field(
        default=0, ge=0, description="Use only the passage's first sentences; 0 is all."
    )
    characters_per_s: float = Field(
        default=10.0, ge=1, le=60, description="The rate; 10 is about 115 words a minute."
    )
    gap_s: float = Field(
        default=2.0, ge=0.05, le=60, description="The mean blank after a sentence has left."
    )
    visible_characters: int = Field(
        default=30, ge=5, le=200, description="How much of the line is in view."
    )
    height_deg: float = Field(
        default=1.5, gt=0, le=60, description="The letters' height, in degrees of visual angle."
    )
    instructions: str = "Read the moving text aloud.\nSay each word as it passes the two marks."


def runs(settings: ScrollingSettings) -> list[ScrollingSettings]:
    return [settings] * settings.repeats


def trials(settings: ScrollingSettings, rng: Generator) -> list[Trial]:
    sentences = settings.passage.sentences[: settings.max_sentences or None]
    own = not settings.passage.is_built_in
    said = [tuple(plain_word(shown) or shown for shown in text.split()) for text in sentences]
    return [
        Trial(
            label=f"sentence-{number}",
            cues=(
                ScrollingText(
                    text=sentence,
                    duration_s=(len(sentence) + settings.visible_characters)
                    / settings.characters_per_s,
                    height_deg=settings.height_deg,
                    visible_characters=settings.visible_characters,
                ),
                Blank(duration_s=settings.gap_s * (1 + _GAP_JITTER * rng.uniform(-1, 1))),
            ),
            words=words,
            phones=settings.listed_phones(words),
            language=settings.language if own else "en",
        )
        for number, (sentence, words) in enumerate(zip(sentences, said, strict=True), 1)
    ]


def trial_for(label: str, settings: ScrollingSettings, rng: Generator) -> Trial:
    """An imported table has a row for each word."""
    word = Word(text=plain_word(label) or label)
    cue = Text(text=label, duration_s=(len(label) + 1) / settings.characters_per_s)
    return settings.trial_of(word, [cue])


paradigm = Paradigm(
    name="scrolling-text",
    title="Continuous speech from scrolling text (Lotte et al. 2015)",
    settings=ScrollingSettings,
    runs=runs,
    trials=trials,
    trial_for=trial_for,
    analyze=analysis_in("paradigms.scrolling_text.analysis"),
    headline="screening",
    claims="speaking",
    group=GroupAnalysis(
        restate=analysis_in("paradigms.scrolling_text.analysis_contrasts", "screened"),
        summarize=analysis_in("paradigms.scrolling_text.analysis_contrasts", "screening_note"),
    ),
    demo={"repeats": 1, "max_sentences": 9},
)

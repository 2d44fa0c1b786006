"""Say Japanese vowels and consonant-vowel syllables (Ibayashi et al. 2018).

The five vowels and ten syllables come ten times each, in pseudo-random order, after a practice.
A cue is 9° high and shows for 300 ms; the gap is 1,500 ± 300 ms. The paper does not list its
syllables, so ka to ko and ma to mo are ours. Only the vowel trials are decoded.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from pydantic import Field, field_validator

from decoding.speech.espeak_ipa import from_romaji
from paradigms.language import ScreenSettings, built_in_screens
from paradigms.order import balanced_order
from paradigms.paradigm import GroupAnalysis, Paradigm, analysis_in
from paradigms.settings import CuedSettings
from paradigms.vowel_cv.analysis_settings import AnalysisSettings
from paradigms.vowel_cv.kana import VOWELS, romaji_of, written
from paradigms.words import Word, WordList
from sessions.trials import Trial

if TYPE_CHECKING:
    from numpy.random import Generator

    from decoding import Result

SYLLABLES = ("ka", "ki", "ku", "ke", "ko", "ma", "mi", "mu", "me", "mo")
_PUBLISHED_BEST_COMBINATION = 0.586
SINGLES = ("units", "lfp", "ecog")
COMBINATIONS = ("units+lfp", "units+ecog", "lfp+ecog", "units+lfp+ecog")


class VowelSettings(ScreenSettings, CuedSettings, AnalysisSettings):
    screens = built_in_screens("vowel-cv")

    language: str = "ja"
    repeats: int = 10
    cue_s: float = 0.3
    gap_s: float = 1.5
    gap_jitter: float = 0.2
    height_deg: float = 9.0
    practice_trials: int = 5
    script: Literal["hiragana", "katakana", "romaji"] = Field(
        default="hiragana", description="How the cues are written."
    )
    syllables: WordList = Field(
        default=tuple(Word(text=syllable) for syllable in SYLLABLES),
        description="A list of the syllables shown among the vowels, in kana or romaji.",
    )
    vowels_only: bool = Field(default=False, description="Leave out the syllables.")
    instructions: str = (
        "文字が出たら、すぐに一度だけ声に出して読んでください。\n"
        "Say each sound aloud once, as soon as you see it."
    )
    practice_text: str = "まず、少し練習します。\nFirst, a short practice."
    break_text: str = "少し休憩しましょう。\nTake a rest."

    @field_validator("syllables")
    @classmethod
    def _in_romaji(cls, syllables: tuple[Word, ...]) -> tuple[Word, ...]:
        if unknown := [word.text for word in syllables if not romaji_of(word.label)]:
            raise ValueError(
                f"{unknown[0]!r} is not a Japanese syllable. Write one on each line, as か or ka"
            )
        return tuple(Word(text=romaji_of(word.label)) for word in syllables)


def trials(settings: VowelSettings, rng: Generator) -> list[Trial]:
    syllables = [] if settings.vowels_only else [word.text for word in settings.syllables]
    labels = list(dict.fromkeys([*VOWELS, *syllables]))
    return [_trial(label, settings, rng) for label in balanced_order(labels, settings.repeats, rng)]


def trial_for(label: str, settings: VowelSettings, rng: Generator) -> Trial | None:
    romaji = romaji_of(label.strip("/"))
    return _trial(romaji, settings, rng) if romaji else None


def _trial(romaji: str, settings: VowelSettings, rng: Generator) -> Trial:
    return Trial(
        label=romaji,
        cues=settings.cue_and_gap(written(romaji, settings.script), rng),
        words=(romaji,),
        phones=(" ".join(from_romaji(romaji)),),
        language="ja",
        tags={"vowel": romaji[-1]},
    )


def with_best_combination(results: Sequence[Result], settings: object) -> Iterator[Result]:
    """For a cohort. The combinations share shuffles, so each shuffle's best is this one's null."""
    import numpy as np

    from decoding import Score

    yield from results
    scores = [r for r in results if isinstance(r, Score) and r.analysis in SINGLES + COMBINATIONS]
    if len(scores) > 1:
        yield replace(
            max(scores, key=lambda score: score.score),
            analysis="best-combination-as-published",
            title="Each participant's best combination, chosen after testing",
            null=np.max([score.null for score in scores], axis=0),
            published=_PUBLISHED_BEST_COMBINATION,
            as_published=True,
        )


paradigm = Paradigm(
    name="vowel-cv",
    title="Japanese vowels from units, LFP and ECoG (Ibayashi et al. 2018)",
    settings=VowelSettings,
    trials=trials,
    trial_for=trial_for,
    analyze=analysis_in("paradigms.vowel_cv.analysis"),
    headline="all-modalities",
    group=GroupAnalysis(
        pairs=[(several, one) for several in reversed(COMBINATIONS) for one in SINGLES],
        anova=SINGLES + COMBINATIONS,
        against_units="units",
        restate=with_best_combination,
    ),
    electrodes="hybrid",
    demo={"vowels_only": True, "practice_trials": 0},
)

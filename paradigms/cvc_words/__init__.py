"""Read consonant-vowel-consonant words aloud, or imagine saying them (Pei et al. 2011).

There are 36 words: 4 vowels in 9 consonant frames, each once in a run. A word shows for 4 s, then
the screen is blank for 0.5 s. Overt and covert runs are separate.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field, ValidationInfo, field_validator

from decoding.speech.lexicon import is_english
from paradigms.cvc_words.analysis_settings import AnalysisSettings
from paradigms.cvc_words.stimuli import RESPELLED, WORDS, has_design, with_design
from paradigms.dictionary import lexicon_of
from paradigms.language import LanguageSettings, built_in_screens
from paradigms.order import balanced_order
from paradigms.paradigm import GroupAnalysis, Paradigm, analysis_in
from paradigms.settings import CuedSettings
from paradigms.words import Word, WordList, language_of
from sessions.trials import Trial

if TYPE_CHECKING:
    from numpy.random import Generator

_HINT = '"lead" and "read" rhyme with "seed".'
# As in the paper, two problems are compared if they differ in the mode or the target alone.
COMPARED = (
    ("vowels-overt", "consonants-overt"),
    ("vowels-covert", "consonants-covert"),
    ("vowels-overt", "vowels-covert"),
    ("consonants-overt", "consonants-covert"),
)


class CvcSettings(LanguageSettings, CuedSettings, AnalysisSettings):
    screens = built_in_screens("cvc-words")

    repeats: int = Field(
        default=4, ge=1, le=100, description="Runs in each mode. A run shows every word once."
    )
    mode: Literal["overt", "covert", "both"] = Field(
        default="overt", description="Spoken runs, imagined runs, or the two in turn."
    )
    cue_s: float = 4.0
    gap_s: float = 0.5
    fewest_rounds: int = 2
    words: WordList = Field(
        default=(),
        description="A word list to use in place of the paper's. Its vowel and frame columns "
        "give the classes; without them, these come from the phones.",
    )
    instructions: str = f"Say each word aloud, once, as it appears.\n{_HINT}"
    covert_instructions: str = Field(
        default="Imagine saying each word as it appears.\n"
        f"Make no sound, and keep your lips and tongue still.\n{_HINT}",
        description="What the patient reads before a covert run.",
    )

    @field_validator("words")
    @classmethod
    def _have_classes(cls, words: tuple[Word, ...], info: ValidationInfo) -> tuple[Word, ...]:
        if all(map(has_design, words)):  # As in a stored session, whose dictionary may be gone.
            return words
        lexicon = lexicon_of(language_of(info), info.data.get("dictionary"))
        lexicon.look_up([word.label for word in words if not word.phones])  # all in one go
        return tuple(with_design(word, lexicon) for word in words)


def runs(settings: CvcSettings) -> list[CvcSettings]:
    overt = settings.model_copy(update={"mode": "overt"})
    covert = settings.model_copy(
        update={"mode": "covert", "instructions": settings.covert_instructions}
    )
    in_turn = {"overt": [overt], "covert": [covert], "both": [overt, covert]}
    return in_turn[settings.mode] * settings.repeats


def trials(settings: CvcSettings, rng: Generator) -> list[Trial]:
    order = balanced_order(settings.words or WORDS, 1, rng, group=lambda word: word.tags["vowel"])
    return [_trial(word, settings, rng) for word in order]


def trial_for(label: str, settings: CvcSettings, rng: Generator) -> Trial | None:
    english = is_english(settings.language)
    known = {word.label: word for word in (*(WORDS if english else ()), *settings.words)}
    try:
        word = known.get(RESPELLED.get(label, label) if english else label)
        word = word or with_design(Word(text=label), settings.lexicon)
    except ValueError:
        return None
    return _trial(word, settings, rng)


def _trial(word: Word, settings: CvcSettings, rng: Generator) -> Trial:
    make = Word.trial if word in WORDS else settings.trial_of
    cues = settings.cue_and_gap(word.text, rng)
    return make(word, cues, "covert" if settings.mode == "covert" else "aloud")


paradigm = Paradigm(
    name="cvc-words",
    title="Overt and covert CVC words (Pei et al. 2011)",
    settings=CvcSettings,
    runs=runs,
    trials=trials,
    trial_for=trial_for,
    analyze=analysis_in("paradigms.cvc_words.analysis"),
    headline="vowels",
    group=GroupAnalysis(
        pairs=COMPARED,
        paired_test="wilcoxon",
        restate=analysis_in("paradigms.cvc_words.analysis_maps", "headline_by_mode"),
        headlines=("vowels-overt", "vowels-covert"),
        summarize=analysis_in("paradigms.cvc_words.analysis_maps", "group_overlaps"),
    ),
    # One electrode needs two runs to beat chance. So they are brisk, with a window to match, and
    # with as few features as so few trials can fit.
    demo={
        "repeats": 2,
        "cue_s": 1.1,
        "gap_s": 0.25,
        "window_start_s": 0.3,
        "window_end_s": 1.1,
        "electrode_features": 5,
        "vowel_features": 8,
    },
)

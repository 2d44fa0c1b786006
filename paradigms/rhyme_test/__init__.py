"""Read aloud the words of the Modified Rhyme Test (Mugler et al. 2014).

Its 50 sets of 6 words lack six phonemes of General American, so the paper adds 20 words. It does
not list them, and those in `words.tsv` are ours. A word shows for 3 s, then the screen is blank for
1 s. A session is 320 words, or 480 with the first 160 again.
"""

from __future__ import annotations

import functools
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

from decoding.speech.espeak_ipa import has_kanji
from decoding.speech.lexicon import is_english
from decoding.speech.phones import arpabet_of
from paradigms.language import LanguageSettings, built_in_screens, why_unpronounced
from paradigms.order import balanced_order, draw_order
from paradigms.paradigm import Paradigm, analysis_in
from paradigms.rhyme_test.analysis_settings import AnalysisSettings
from paradigms.settings import CuedSettings
from paradigms.words import Word, WordList, read_word_list
from sessions.errors import InputError
from sessions.trials import Trial

if TYPE_CHECKING:
    from numpy.random import Generator


class RhymeSettings(LanguageSettings, CuedSettings, AnalysisSettings):
    screens = built_in_screens("rhyme-test")

    repeats: int = 1
    cue_s: float = 3.0
    gap_s: float = 1.0
    break_every: int = 80
    words: WordList = Field(default=(), description="A word list to use in place of the paper's.")
    max_words: int = Field(
        default=0, ge=0, description="Use only this many words, drawn by the seed; 0 is all."
    )
    words_again: int = Field(
        default=0, ge=0, description="End with this many of the first words again (paper: 0, 160)."
    )
    instructions: str = (
        "Read each word aloud once, as soon as you see it.\n"
        '"tear" rhymes with "hear", and "bass" with "pass".'
    )


def trials(settings: RhymeSettings, rng: Generator) -> list[Trial]:
    _check_pronounced(settings)
    words = settings.words or _built_in_words()
    if settings.max_words:
        words = tuple(draw_order(words, 1, rng, _is_added).listed()[: settings.max_words])
    order = balanced_order(words, settings.repeats, rng, _is_added)
    again = order[: settings.words_again]
    if again and again[0].label == order[-1].label:
        again = again[1:] + again[:1]
    make = settings.trial_of if settings.words else Word.trial
    return [make(word, settings.cue_and_gap(word.text, rng)) for word in order + again]


def trial_for(label: str, settings: RhymeSettings, rng: Generator) -> Trial:
    built_in = (
        _built_in_words() if is_english(settings.language) and not settings.dictionary else ()
    )
    known = {word.label: word for word in (*built_in, *settings.words)}
    word = known.get(label) or Word(text=label)
    return settings.trial_of(word, settings.cue_and_gap(word.text, rng))


def _check_pronounced(settings: RhymeSettings) -> None:
    """The whole analysis rests on phones, so a lack of them must show before the session."""
    english = is_english(settings.language)
    bare = [word.label for word in settings.words if not word.phones]
    found = zip(bare, settings.lexicon.look_up(bare), strict=True)
    if lacking := [w for w, entry in found if not entry.variants and (has_kanji(w) or not english)]:
        raise InputError(f"rhyme-test, words: {why_unpronounced(lacking, settings.language)}.")
    for word in () if english else settings.words:
        if word.phones and arpabet_of(word.phones.split()[0]):
            raise InputError(
                f"rhyme-test, words: the phones of {word.text!r} are ARPAbet, which is for English "
                "alone. Write them in IPA, or leave them out."
            )


def _is_added(word: Word) -> bool:
    """The added words carry the rare phonemes, so they are spread evenly through a run."""
    return word.tags.get("list") == "added"


@functools.cache
def _built_in_words() -> tuple[Word, ...]:
    return read_word_list(Path(__file__).with_name("words.tsv"))


paradigm = Paradigm(
    name="rhyme-test",
    title="Phonemes in Modified Rhyme Test words (Mugler et al. 2014)",
    settings=RhymeSettings,
    trials=trials,
    trial_for=trial_for,
    analyze=analysis_in("paradigms.rhyme_test.analysis"),
    headline="consonants",
    demo={"max_words": 35, "cue_s": 1.7, "gap_s": 1.0},
)

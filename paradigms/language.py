"""The settings of a task that can be given in the patient's own language."""

import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import ClassVar

from pydantic import Field, model_validator

from decoding.speech.espeak_ipa import has_kanji, has_rules
from decoding.speech.lexicon import Lexicon, is_english
from decoding.speech.phones import arpabet_of
from paradigms.dictionary import lexicon_of
from paradigms.settings import Settings
from paradigms.words import Word
from sessions.trials import Cue, Response, Trial


class ScreenSettings(Settings):
    """The built-in screens follow `language`. A text that the lab has set is left as it is."""

    screens: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    """By setting and language, as in `{"instructions": {"nl": "Noem het plaatje."}}`."""

    language: str = Field(
        default="en", description="Of the patient's screens: en, nl, de, fr, es or ja."
    )

    @model_validator(mode="before")
    @classmethod
    def _translate_screens(cls, given: object) -> object:
        if not isinstance(given, dict) or not isinstance(language := given.get("language"), str):
            return given
        if language == cls.model_fields["language"].default:
            return given
        code = language.strip().lower().replace("_", "-").split("-")[0]
        texts = {
            name: by_language[code]
            for name, by_language in ({**built_in_screens("all"), **cls.screens}).items()
            if code in by_language
            and given.get(name, default := cls.model_fields[name].default) == default
        }
        return given | texts


class LanguageSettings(ScreenSettings):
    """Settings with `language` and `dictionary`, for a task that takes a lab's own words.

    The texts of the practice and the breaks follow the language, and so do those in `screens`.
    """

    language: str = Field(
        default="en",
        description="Of your own words, as a code such as nl or es. The built-in screens come in "
        "en, nl, de, fr, es and ja.",
    )
    dictionary: Path | None = Field(
        default=None,
        description="Your pronunciations: on each line a word, a tab, and its phones.",
    )

    @property
    def lexicon(self) -> Lexicon:
        """Looks words up in the dictionary and the language."""
        return lexicon_of(self.language, self.dictionary)

    def trial_of(self, word: Word, cues: Sequence[Cue], response: Response = "aloud") -> Trial:
        """Of one of the lab's own words."""
        trial = word.trial(cues, response, self.language)
        return trial.model_copy(update={"phones": trial.phones or self.listed_phones(trial.words)})

    def listed_phones(self, words: Sequence[str]) -> tuple[str, ...]:
        """For `Trial.phones`. The session stores them, so the dictionary may go."""
        if self.dictionary is None:
            return ()
        found = self.lexicon.look_up(words)
        return tuple(stored_phones(entry.variants[0]) if entry.variants else "" for entry in found)


def stored_phones(phones: Sequence[str]) -> str:
    return " ".join(arpabet_of(phone) or phone for phone in phones)


def why_unpronounced(words: Sequence[str], language: str | None) -> str:
    """A message about words for which no phones were found, with the remedy."""
    kanji = [word for word in words if has_kanji(word)]
    shown = list(dict.fromkeys(kanji or words))
    named = ", ".join(map(repr, shown[:5])) + (" and others" if len(shown) > 5 else "")
    if kanji:
        return (
            f"Kanji need a reading, and there is none for {named}. Set the language to ja, and "
            "give each reading in kana: in a word list's column `reading`, or in a dictionary, "
            "with the word, a tab and the kana on each line"
        )
    if language is None:
        return f"The dictionary lacks {named}. Add them, or give the language"
    remedy = "give the phones in a word list's column `phones`, or in a dictionary"
    if is_english(language) or has_rules(language):
        return f"{named} cannot be read in the language {language!r}. Correct that, or {remedy}"
    return (
        f"There are no spelling rules for the language {language!r}, so {named} cannot be "
        f"pronounced. Use a code such as nl or es, or {remedy}"
    )


@cache
def built_in_screens(paradigm: str) -> dict[str, dict[str, str]]:
    text = Path(__file__).with_name("screens.toml").read_text(encoding="utf-8")
    return dict(tomllib.loads(text)[paradigm])

"""The words of a task, and a lab's own list of them as a setting."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from decoding.speech.espeak_ipa import has_kanji, transcribe
from decoding.speech.lexicon import is_english, read_phones
from decoding.speech.phones import arpabet_of
from paradigms.settings import locate
from sessions.errors import InputError
from sessions.record import Record
from sessions.trials import Cue, Response, Trial
from sessions.user_files.table import Row, read_table

_KANA = re.compile("[ぁ-ヿ]")
MAX_WORDS = 5000
MAX_WORD_LENGTH = 60
_HEADINGS = {
    "word": ("words", "stimulus", "stimuli", "syllable", "syllables", "単語", "音節"),
    "phones": ("phonemes", "pronunciation", "arpabet", "ipa"),
    "reading": ("kana", "furigana", "yomi", "読み", "よみ", "ふりがな"),
}


class Word(Record):
    """One entry of a lab's word list."""

    text: str = Field(min_length=1)
    phones: str = ""
    """ARPAbet or IPA with spaces between, or empty to have them looked up."""
    tags: dict[str, str] = Field(default_factory=dict)
    """The list's other columns."""

    @field_validator("phones")
    @classmethod
    def _are_phones(cls, phones: str) -> str:
        return checked_phones(phones, english=False)

    @property
    def label(self) -> str:
        return self.text.replace("İ", "i").lower()

    def trial(
        self, cues: Sequence[Cue], response: Response = "aloud", language: str = "en"
    ) -> Trial:
        said = tuple(plain_word(part) or part for part in self.label.split())
        return Trial(
            label=self.label,
            cues=tuple(cues),
            response=response,
            # Phones that were given for a phrase cannot be shared out among its words.
            words=(self.label,) if self.phones else said,
            phones=(self.phones,) if self.phones else (),
            language=language,
            tags=self.tags,
        )


def checked_phones(phones: str, english: bool) -> str:
    """With spaces between, and without stress marks. Raises ValueError for what is no phone."""
    names = phones.split()
    unknown = [name for name in map(str.upper, names) if not arpabet_of(name)]
    if english and unknown and phones.isascii():
        raise ValueError(
            f"{unknown[0]!r} is not an ARPAbet phone. Put spaces between phones, as in K AE T. "
            "If this is IPA, set the language"
        )
    if english and not unknown:
        return " ".join(read_phones(phones.upper()))
    try:
        return " ".join(read_phones(phones))
    except ValueError as error:
        raise ValueError(f"{error}. Write IPA as in k ɑ t, or ARPAbet as in K AE T") from None


def plain_word(shown: str) -> str:
    """What is said for a piece of a text: in lower case, and without the punctuation around it."""
    marks = "".join(mark for mark in shown if unicodedata.category(mark).startswith("P"))
    return shown.strip(marks).replace("İ", "i").lower()


def read_word_list(path: Path, language: str = "en") -> tuple[Word, ...]:
    """A table with a `word` column, or just one word on each line."""
    table = read_table(
        path, ("word",), _HEADINGS, headerless=True, max_rows=MAX_WORDS, language=language
    )
    if not table.rows:
        raise InputError(f"{path} has no words. Put one on each line.")
    # A list with a letter such as ɑ among its phones is in IPA, whatever its language.
    english = is_english(language) and all(r.cells.get("phones", "").isascii() for r in table.rows)
    readings = [row.text("reading") or "" for row in table.rows]
    said = transcribe(readings, "ja") if any(map(_KANA.search, readings)) else [()] * len(readings)
    return tuple(_word(row, english, own) for row, own in zip(table.rows, said, strict=True))


def _word(row: Row, english: bool, reading: tuple[str, ...]) -> Word:
    tags = {column: cell for column in row.cells if (cell := row.text(column))}
    text = row.name("word") or row.cells["word"]
    if not any(map(str.isalnum, text)):
        raise row.error("word", f"{text!r} is no word. Give the word, or delete the row.")
    if len(text) > MAX_WORD_LENGTH:
        raise row.error(
            "word", f"it is longer than {MAX_WORD_LENGTH} characters. Put one word on each line."
        )
    if re.search(r"\?[^\W\d]", text):
        raise row.error(
            "word",
            f"{text!r} has lost a letter, as happens when Excel saves in an old encoding. Type it "
            "again, and save the list as 'CSV UTF-8' or xlsx.",
        )
    if has_kanji(tags.get("reading", "")):
        raise row.error("reading", "it holds kanji. Write the reading in kana alone.")
    try:
        phones = checked_phones(tags.pop("phones", ""), english) or " ".join(reading)
    except ValueError as error:
        raise row.error("phones", f"{error}.") from None
    tags.pop("word", None)
    return Word(text=text, phones=phones, tags=tags)


def language_of(info: ValidationInfo) -> str:
    """The setting `language`, if the paradigm declares one before the setting being read."""
    return str((info.data or {}).get("language") or "en")


def _load(given: object, info: ValidationInfo) -> object:
    if isinstance(given, str | Path):
        return read_word_list(locate(given, info), language_of(info))
    if isinstance(given, list | tuple):
        return [{"text": entry} if isinstance(entry, str) else entry for entry in given]
    return given


WordList = Annotated[tuple[Word, ...], BeforeValidator(_load), Field(validate_default=True)]
"""A file's path, or the words themselves. A session stores the words, so the file may go."""

"""The words of a task, and a lab's own list of them as a setting."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from decoding.speech.phones import PHONES, plain_phone
from paradigms.settings import locate
from sessions.errors import InputError
from sessions.record import Record
from sessions.trials import Cue, Response, Trial
from sessions.user_files.table import Row, read_table

MAX_WORDS = 5000
MAX_WORD_LENGTH = 60
_HEADINGS = {
    "word": ("words", "stimulus", "stimuli", "syllable", "syllables", "単語", "音節"),
    "phones": ("phonemes", "pronunciation", "arpabet"),
}


class Word(Record):
    text: str = Field(min_length=1)
    phones: str = ""
    """ARPAbet with spaces between, or empty to have them looked up."""
    tags: dict[str, str] = Field(default_factory=dict)
    """The list's other columns."""

    @field_validator("phones")
    @classmethod
    def _is_arpabet(cls, phones: str) -> str:
        return arpabet(phones)

    @property
    def label(self) -> str:
        return self.text.lower()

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


def arpabet(phones: str) -> str:
    """In capitals and without stress marks. Raises ValueError for anything that is no phone."""
    names = [plain_phone(name) for name in phones.split()]
    if unknown := [name for name in names if name not in PHONES]:
        raise ValueError(
            f"{unknown[0]!r} is not an ARPAbet phone. Put spaces between phones, as in K AE T"
        )
    return " ".join(names)


def plain_word(shown: str) -> str:
    """What is said for a piece of a text: in lower case, and without the punctuation around it."""
    marks = "".join(mark for mark in shown if unicodedata.category(mark).startswith("P"))
    return shown.strip(marks).lower()


def read_word_list(path: Path) -> tuple[Word, ...]:
    """A table with a `word` column, or just one word on each line."""
    table = read_table(path, ("word",), _HEADINGS, headerless=True, max_rows=MAX_WORDS)
    if not table.rows:
        raise InputError(f"{path} has no words. Put one on each line.")
    return tuple(_word(row) for row in table.rows)


def _word(row: Row) -> Word:
    tags = {column: cell for column in row.cells if (cell := row.text(column))}
    text = row.name("word") or row.cells["word"]
    if not any(map(str.isalnum, text)):
        raise row.error("word", f"{text!r} is no word. Give the word, or delete the row.")
    if len(text) > MAX_WORD_LENGTH:
        raise row.error(
            "word", f"it is longer than {MAX_WORD_LENGTH} characters. Put one word on each line."
        )
    try:
        phones = arpabet(tags.pop("phones", ""))
    except ValueError as error:
        raise row.error("phones", f"{error}.") from None
    tags.pop("word", None)
    return Word(text=text, phones=phones, tags=tags)


def _load(given: object, info: ValidationInfo) -> object:
    if isinstance(given, str | Path):
        return read_word_list(locate(given, info))
    if isinstance(given, list | tuple):
        return [{"text": entry} if isinstance(entry, str) else entry for entry in given]
    return given


WordList = Annotated[tuple[Word, ...], BeforeValidator(_load), Field(validate_default=True)]
"""A file's path, or the words themselves. A session stores the words, so the file may go."""

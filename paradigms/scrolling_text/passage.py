"""A passage as a setting: a built-in one, or any text file, cut into sentences."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, ValidationInfo

from paradigms.settings import locate
from paradigms.words import language_of, plain_word
from sessions.errors import InputError
from sessions.record import Record
from sessions.user_files.text import read_text, tidy

BUILT_IN = ("harbor", "garden")
MAX_BYTES = 200_000
MAX_WORDS = 5000
_LONGEST_SENTENCE_WORDS = 30
_LONGEST_WORD = 40
_ABBREVIATION = re.compile(r"\W*(Mr|Mrs|Ms|Dr|Prof|St|Mt|Jr|Sr|vs|[A-HJ-Z]|(\w\.)+\w)\.")
_SENTENCE_END = re.compile(r"[.!?。！？][\"')\]»«」]*$")


class Passage(Record):
    """A session stores the sentences, so the file may go."""

    name: str
    sentences: tuple[str, ...] = Field(min_length=1)

    @property
    def is_built_in(self) -> bool:
        return self.name in BUILT_IN and self.sentences == read_sentences(_built_in(self.name))

    def __str__(self) -> str:
        return self.name


def _built_in(name: str) -> Path:
    return Path(__file__).with_name("passages") / f"{name}.txt"


def _load(given: object, info: ValidationInfo) -> object:
    if not isinstance(given, str | Path):
        return given
    if given in BUILT_IN:
        path = _built_in(str(given))
    else:
        path = locate(given, info)
        if not (path.suffix or path.exists()):
            raise ValueError(f"{given!r} is not a file. Give one, or {' or '.join(BUILT_IN)}")
    return Passage(name=path.stem, sentences=read_sentences(path, language_of(info)))


PassageSetting = Annotated[Passage, BeforeValidator(_load), Field(validate_default=True)]


def read_sentences(path: Path, language: str = "en") -> tuple[str, ...]:
    words = _words(tidy(read_text(path, MAX_BYTES, language)))
    if not words:
        raise InputError(f"{path} has no words. Check that it is the right file.")
    if words[0].startswith(("{\\rtf", "%PDF", "<!DOCTYPE", "<html")):
        raise InputError(f"{path} is not plain text. Save it as text, in the encoding UTF-8.")
    if len(words) > MAX_WORDS:
        raise InputError(f"{path} has more than {MAX_WORDS:,} words. Shorten it.")
    if len(longest := max(words, key=len)) > _LONGEST_WORD:
        raise InputError(
            f"{path} has a word of more than {_LONGEST_WORD} characters ({longest[:20]}...). "
            "Put spaces between the words."
        )
    return tuple(" ".join(part) for sentence in _sentences(words) for part in _parts(sentence))


def _words(text: str) -> list[str]:
    """Every piece between spaces is timed as a word, so none may be only a mark, or two words."""
    words: list[str] = []
    text = re.sub(r"--+|(?<=\s)[-–](?=\s)", "—", text.replace("…", "..."))
    for piece in re.sub(r"(—|\.\.\.|[。、！？])(?=\w)", r"\1 ", text).split():
        if plain_word(piece) or piece == "&":
            words.append(piece)
        elif words:
            words[-1] += piece
    return words


def _sentences(words: list[str]) -> Iterator[list[str]]:
    start = 0
    for end, word in enumerate(words, 1):
        goes_on = _ABBREVIATION.fullmatch(word) or (
            not word.endswith(".") and words[end : end + 1] and words[end][0].islower()
        )
        if end == len(words) or (_SENTENCE_END.search(word) and not goes_on):
            yield words[start:end]
            start = end


def _parts(sentence: list[str]) -> Iterator[list[str]]:
    """A sentence too long for one breath is cut near its middle, at a comma if there is one."""
    if len(sentence) <= _LONGEST_SENTENCE_WORDS:
        yield sentence
        return
    cuts = range(len(sentence) // 4, len(sentence) * 3 // 4)
    cut = min(cuts, key=lambda n: (sentence[n - 1][-1].isalnum(), abs(n - len(sentence) / 2)))
    yield from _parts(sentence[:cut])
    yield from _parts(sentence[cut:])

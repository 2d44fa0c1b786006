"""The phones of an English word: from the dictionary, or else by rule."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from pocketsphinx import get_model_path

from decoding.speech.spelling import sound_out, spell_digits

_SIBILANTS = ("S", "Z", "SH", "ZH", "CH", "JH")
_VOICELESS = ("P", "T", "K", "F", "TH", "S", "SH", "CH")
_SUFFIXES = {"ing": "IH NG", "er": "ER", "ly": "L IY", "ness": "N AH S", "less": "L AH S"}


@dataclass(frozen=True)
class Pronunciation:
    variants: tuple[tuple[str, ...], ...]
    """The usual one first. Empty for what cannot be said, such as a dash."""
    by_rule: bool = False


@lru_cache(maxsize=4096)
def pronounce(word: str) -> Pronunciation:
    """Case, accents and the punctuation around the word do not matter."""
    plain = unicodedata.normalize("NFKD", re.sub("[’‘ʼ]", "'", word).casefold())
    plain = plain.encode("ascii", "ignore").decode().replace("&", " and ")
    plain = re.sub(r"^[\W_]+|[\W_]+$|(?<=\d),(?=\d{3})", "", plain)
    if variants := _look_up(plain):
        return Pronunciation(variants)
    parts: list[str] = []
    for part in re.findall(r"[a-z][a-z']*|\d+", re.sub(r"(?<=\d)\.(?=\d)", " point ", plain)):
        parts += spell_digits(part) if part.isdigit() else [part]
    phones = tuple(phone for part in parts for phone in _guess(part))
    by_rule = any(map(str.isdigit, plain)) or not all(map(_look_up, parts))
    return Pronunciation((phones,) if phones else (), by_rule)


@cache
def _dictionary() -> bytes:
    return b"\n" + Path(get_model_path("en-us/cmudict-en-us.dict")).read_bytes()


def _look_up(word: str) -> tuple[tuple[str, ...], ...]:
    """Searching the file for a few hundred words is quicker than parsing its 130,000."""
    variants: list[tuple[str, ...]] = []
    entry, place = word, 0
    while word and " " not in word:
        # A word's other pronunciations follow within a few lines.
        stop = place + 1000 if variants else None
        place = _dictionary().find(f"\n{entry} ".encode(), place, stop) + 1
        if not place:
            break
        line = _dictionary()[place : _dictionary().find(b"\n", place)]
        variants.append(tuple(line.decode().split()[1:]))
        entry = f"{word}({len(variants) + 1})"
    return tuple(variants)


def _guess(word: str) -> tuple[str, ...]:
    if known := _look_up(word):
        return known[0]
    for suffix in ("'s", "s", "es", "ed", *_SUFFIXES):
        stem = word.removesuffix(suffix)
        if stem != word and len(stem) > 2 and (known := _look_up(stem) or _look_up(stem + "e")):
            return (*known[0], *_ending(suffix, known[0][-1]).split())
    for cut in range(4, min(len(word) - 3, 16)):
        if (head := _look_up(word[:cut])) and (tail := _look_up(word[cut:])):
            return head[0] + tail[0]
    return sound_out(word.replace("'", ""))


def _ending(suffix: str, last_phone: str) -> str:
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if suffix == "ed":
        return "IH D" if last_phone in ("T", "D") else "T" if last_phone in _VOICELESS else "D"
    return "IH Z" if last_phone in _SIBILANTS else "S" if last_phone in _VOICELESS else "Z"

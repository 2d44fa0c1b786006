"""A lab's pronunciation dictionary, in the Montreal Forced Aligner's format."""

import re
import unicodedata
from functools import lru_cache
from pathlib import Path

from decoding.speech.espeak_ipa import transcribe
from decoding.speech.lexicon import Lexicon, dictionary_key
from sessions.errors import InputError
from sessions.user_files.text import read_text

_MAX_BYTES = 200 << 20
_NUMBER = re.compile(r"\d+([.,]\d+)?(e-?\d+)?")
_KANA = re.compile("[ぁ-ヿ ]+")
_NOT_WORDS = (["sil"], ["sp"], ["spn"])
_REMEDY = "Write on each line a word, a tab, and its phones with spaces between."


def lexicon_of(language: str | None, dictionary: Path | None) -> Lexicon:
    if dictionary is None:
        return Lexicon(language)
    return _read(language, dictionary, dictionary.stat().st_mtime_ns if dictionary.exists() else 0)


@lru_cache(maxsize=2)
def _read(language: str | None, path: Path, _changed_ns: int) -> Lexicon:
    text = unicodedata.normalize("NFC", read_text(path, _MAX_BYTES, language or "en"))
    listed: dict[str, list[tuple[float, str]]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.startswith(";;;"):
            word, likelihood, phones = _entry(line.strip(), f"{path}, line {number}")
            if phones not in _NOT_WORDS:
                listed.setdefault(word, []).append((likelihood, " ".join(phones)))
    if not listed:
        raise InputError(f"{path} has no words. {_REMEDY}")
    kana = [said for found in listed.values() for _, said in found if _KANA.fullmatch(said)]
    readings = dict(zip(kana, transcribe(kana, "ja"), strict=True))
    entries = {}
    for word, found in listed.items():
        ranked = (said for _, said in sorted(found, key=lambda entry: -entry[0]))
        entries[word] = tuple(dict.fromkeys(readings.get(s) or tuple(s.split()) for s in ranked))
    return Lexicon(language, entries)


def _entry(line: str, place: str) -> tuple[str, float, list[str]]:
    """Up to four numbers may stand before the phones. The first is the variant's probability."""
    word, *rest = line.split("\t") if "\t" in line else line.split()
    phones = [phone for cell in rest for phone in cell.strip().strip('"').split()]
    numbers: list[float] = []
    while len(phones) > 1 and len(numbers) < 4 and _NUMBER.fullmatch(phones[0]):
        numbers.append(float(phones.pop(0).replace(",", ".")))
    if not phones or re.fullmatch(r"\d+\.\d+", phones[0]):
        raise InputError(f"{place}: {word[:40]!r} has no phones. {_REMEDY}")
    if "\t" not in line and re.search(r"\w[,;]", word):
        raise InputError(f"{place}: {line[:40]!r} has no tab after its word. {_REMEDY}")
    if re.search(r"(^| )\?+( |$)|\?ː|ː\?", " ".join(phones)) and line.isascii():
        raise InputError(
            f"{place}: the phones of {word!r} hold a '?', as when IPA is saved in an old encoding. "
            "Write them in IPA, and save the file in the encoding UTF-8."
        )
    # The CMU dictionary numbers a word's further pronunciations.
    word = re.sub(r"(?<=.)\(\d+\)$", "", word.strip().strip('"'))
    return dictionary_key(word), numbers[0] if numbers else 1.0, phones

"""The phones of words in any of eSpeak NG's languages, by its spelling rules."""

import re
import subprocess
import sys
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

from decoding.speech import espeak_process
from decoding.speech.ipa import split_ipa

_KANJI = re.compile("[\u3400-\u9fff\uf900-\ufaff々]")
_OTHER_LANGUAGE = re.compile(r"\([a-z-]+\)")
_ROMAJI = {
    "shi": "ɕ i", "chi": "tɕ i", "tsu": "ts ɯ", "fu": "ɸ ɯ", "hi": "ç i", "sh": "ɕ", "ch": "tɕ",
    "j": "dʑ", "y": "j", "r": "ɾ", "g": "ɡ", "u": "ɯ", "ā": "aː", "ī": "iː", "ū": "ɯː", "ē": "eː",
    "ō": "oː",
}  # fmt: skip
_known: dict[tuple[str, str], tuple[str, ...]] = {}


def transcribe(words: Sequence[str], language: str) -> list[tuple[str, ...]]:
    """Empty for a word that cannot be read, and for all in a language that eSpeak lacks."""
    voice = language.strip().lower().replace("_", "-")
    if new := [word for word in dict.fromkeys(words) if (voice, word) not in _known]:
        lines = _ask(new, voice) or [""] * len(new)
        for word, line in zip(new, lines, strict=True):
            japanese = voice.split("-")[0] == "ja"
            _known[voice, word] = _japanese(word, line) if japanese else _phones(word, line)
    return [_known[voice, word] for word in words]


def has_rules(language: str) -> bool:
    return _ask(["a"], language.strip().lower().replace("_", "-")) is not None


def has_kanji(word: str) -> bool:
    return bool(_KANJI.search(word))


def from_romaji(word: str) -> tuple[str, ...]:
    """Of Japanese in Hepburn's spelling."""
    pieces = re.findall("|".join(_ROMAJI) + "|[a-z]", word.lower())
    return tuple(" ".join(_ROMAJI.get(piece, piece) for piece in pieces).split())


def _ask(words: Sequence[str], voice: str) -> list[str] | None:
    """The library keeps global state and ends its process on some faults, so it gets its own."""
    import espeakng_loader

    if not re.fullmatch(r"[a-z]+(-[a-z0-9]+)*", voice):
        return None
    paths = espeakng_loader.get_library_path(), espeakng_loader.get_data_path()
    text = "".join(" ".join(re.sub(r"[\x00\[\]]", " ", word).split()) + "\n" for word in words)
    done = subprocess.run(
        [sys.executable, "-I", "-S", espeak_process.__file__, *paths, voice],
        input=text.encode(),
        capture_output=True,
        check=False,
    )
    if done.returncode == espeak_process.NO_SUCH_VOICE:
        return _ask(words, voice.rpartition("-")[0]) if "-" in voice else None
    if done.returncode:
        problem = done.stderr.decode(errors="replace").strip()[-200:]
        raise OSError(f"eSpeak NG failed ({problem}). Install espeakng-loader again.")
    lines = done.stdout.decode(errors="replace").split("\n")
    return [line[1:] for line in lines if line.startswith("=")]


def _phones(word: str, line: str) -> tuple[str, ...]:
    latin = all("LATIN" in unicodedata.name(sign, "") for sign in word if sign.isalpha())
    if _OTHER_LANGUAGE.search(line) and not latin:  # It names the letters that it cannot read.
        return ()
    phones = []
    for phone in _OTHER_LANGUAGE.sub(" ", line).split():
        with suppress(ValueError):  # Some of its marks are no sound.
            phones.append("".join(split_ipa(phone)))
    return tuple(phones)


def _japanese(word: str, line: str) -> tuple[str, ...]:
    """In the broad transcription that romaji gets, with long sounds as one phone."""
    if has_kanji(word):
        return ()
    if re.fullmatch("[a-zāīūēō'-]+", word.lower()):
        broad = " ".join(from_romaji(word))
    else:
        broad = re.sub("[\u031eᵝ]", "", " ".join(_phones(word, line))).replace("ä", "a")
        broad = broad.replace("ɽ", "ɾ")
    broad = re.sub(r"(?<!\S)([^\sː]+) ?\1(?!\S)", r"\1ː", broad.replace("o ɯ", "o o"))
    return tuple(broad.split())

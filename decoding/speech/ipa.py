"""What the symbols of the International Phonetic Alphabet say about a sound."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache

PLACES = (
    *("bilabial", "labiodental", "dental", "alveolar", "postalveolar", "retroflex"),
    *("palatal", "velar", "uvular", "pharyngeal", "glottal"),
)
# The chart's rows, with a cell for each place. A slash parts the voiceless from the voiced.
_CONSONANTS = {
    "stop": "pʘ/bɓ - ǀ/ tǁ/dɗ ǃ/ ʈ/ɖᶑ cǂ/ɟʄȡ k/ɡgɠ q/ɢʛ ʡ/ ʔ/",
    "nasal": "/m /ɱ - /n - /ɳ /ɲȵ /ŋ /ɴ - -",
    "trill": "/ʙ /ⱱ - /rɾɺ - /ɽ - - /ʀ - -",
    "fricative": "ɸʍ/β f/v θ/ð sɬ/zɮ ʃɕɧ/ʒʑ ʂ/ʐ ç/ʝ x/ɣ χ/ʁ ħʜ/ʕʢ h/ɦ",
    "approximant": "/w /ʋ - /ɹ - /ɻ /jɥ /ɰ - - -",
    "lateral": "- - - /lɫ - /ɭ /ʎ /ʟ - - -",
}
# From close to open, each front, central and back. A slash parts the unrounded from the rounded.
_VOWELS = (
    "i/y ɨɿʅ/ʉ ɯ/u",
    "ɪɩ/ʏ ᵻ/ᵿ /ʊɷ",
    "e/ø ɘ/ɵ ɤ/o",
    "- əɚ/ -",
    "ɛε/œ ɜɝ/ɞ ʌ/ɔ",
    "æ/ ɐ/ -",
    "/ɶ a/ ɑ/ɒ",
)
_LIGATURES = str.maketrans({"ʦ": "t͡s", "ʣ": "d͡z", "ʧ": "t͡ʃ", "ʤ": "d͡ʒ", "ʨ": "t͡ɕ", "ʥ": "d͡ʑ"})
_TIES = "\u0361\u035c"
_VOICELESS, _VOICED, _DENTAL, _NASALISED = "\u0325\u030a", "\u032c", "\u032a", "\u0303"
_NOT_SOUNDS = re.compile(r"[ˈˌ'./\[\]|‖‿-]")


@dataclass(frozen=True)
class Segment:
    """One letter with its diacritics."""

    manner: str
    """A row of the consonant chart, or "vowel"."""
    place: int
    """An index into PLACES. For a vowel, 0 is front, 1 central and 2 back."""
    voiced: bool
    openness: int = 0
    """Of a vowel, from 0 for [i] to 6 for [a]."""
    rounded: bool = False
    aspirated: bool = False
    nasalised: bool = False
    long: bool = False

    @property
    def is_vowel(self) -> bool:
        return self.manner == "vowel"


@cache
def _letters() -> dict[str, Segment]:
    def cells(row: str) -> list[tuple[int, bool, str]]:
        return [
            (place, bool(side), letter)
            for place, cell in enumerate(row.split())
            for side, letters in enumerate(cell.strip("-").split("/"))
            for letter in letters
        ]

    return {
        letter: Segment(manner, place, voiced)
        for manner, row in _CONSONANTS.items()
        for place, voiced, letter in cells(row)
    } | {
        letter: Segment("vowel", place, True, openness, rounded)
        for openness, row in enumerate(_VOWELS)
        for place, rounded, letter in cells(row)
    }


def _decomposed(text: str) -> str:
    return unicodedata.normalize("NFD", text.translate(_LIGATURES)).replace("c\u0327", "ç")


def _is_diacritic(sign: str) -> bool:
    """Tones count, also as digits."""
    return unicodedata.category(sign) in ("Mn", "Lm", "Sk", "Nd", "No") or sign in ":'’"


@cache
def segments(phone: str) -> tuple[Segment, ...]:
    """Two for an affricate or a diphthong. Empty for what is not IPA."""
    found: list[Segment] = []
    for sign in _decomposed(phone):
        if sign in _letters():
            found.append(_letters()[sign])
        elif not _is_diacritic(sign):
            return ()
        elif found:
            found[-1] = _modified(found[-1], sign)
    return tuple(found)


def _modified(segment: Segment, sign: str) -> Segment:
    if sign in _VOICELESS + _VOICED:
        return replace(segment, voiced=sign == _VOICED)
    if sign == _DENTAL and segment.manner != "vowel" and PLACES[segment.place] == "alveolar":
        # A dental [s] hisses as any other, unlike [θ].
        return segment if segment.manner == "fricative" else replace(segment, place=2)
    return replace(
        segment,
        aspirated=segment.aspirated or sign in "ʰʱʼ",
        nasalised=segment.nasalised or sign == _NASALISED,
        long=segment.long or sign in "ː:",
    )


def split_ipa(text: str) -> tuple[str, ...]:
    """The phones of a transcription, without stress marks. Raises ValueError if it is not IPA.

    Spaces part the phones. In a longer run, each letter is a phone unless a tie bar joins it to
    the next, or it is a vowel marked as non-syllabic.
    """
    pieces = _NOT_SOUNDS.sub("", text).split()
    if unknown := [piece for piece in pieces or [text] if not segments(piece)]:
        raise ValueError(f"{unknown[0]!r} is not an IPA phone")
    phones = (phone for piece in pieces for phone in _phones_of(piece))
    return tuple(unicodedata.normalize("NFC", phone) for phone in phones)


def _phones_of(piece: str) -> list[str]:
    first, *rest = segments(piece)
    diphthong = first.is_vowel and all(part.manner in ("vowel", "approximant") for part in rest)
    if diphthong or (len(rest) < 2 and not any(part.is_vowel for part in (first, *rest))):
        return [piece]
    signs, phones = _decomposed(piece), [""]
    for place, sign in enumerate(signs):
        glide = signs[place + 1 : place + 2] == "\u032f" and is_vowel(phones[-1])
        # A phone may also begin with a diacritic, as [ⁿd] does.
        if glide or _is_diacritic(sign) or not segments(phones[-1]) or phones[-1][-1] in _TIES:
            phones[-1] += sign
        else:
            phones.append(sign)
    return phones


def is_vowel(phone: str) -> bool:
    """Diphthongs count, also when they are written with a glide, as [aj]."""
    return any(segment.is_vowel for segment in segments(phone))


def begins_in_silence(phone: str) -> bool:
    """As a voiceless stop or affricate does, with its closure."""
    return any(part.manner == "stop" and not part.voiced for part in segments(phone)[:1])

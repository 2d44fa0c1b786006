"""The consonants on the IPA chart, and the contrasts between classes of phones."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from decoding.speech import ipa
from decoding.speech.phones import APPROXIMANTS, FRICATIVES, NASALS, PHONES, STOPS, VOWELS

# The columns of the English chart, from the lips to the glottis. /w/ stands in two.
_PLACES = {
    "bilabial": ("P", "B", "M", "W"),
    "labiodental": ("F", "V"),
    "dental": ("TH", "DH"),
    "alveolar": ("T", "D", "N", "S", "Z", "R", "L"),
    "postalveolar": ("CH", "JH", "SH", "ZH"),
    "palatal": ("Y",),
    "velar": ("K", "G", "NG", "W"),
    "glottal": ("HH",),
}
# Its rows that English uses. An affricate stands with both the stops and the fricatives.
_MANNERS = (STOPS, NASALS, FRICATIVES | {"CH", "JH"}, APPROXIMANTS)
_VOICELESS = frozenset({"P", "T", "K", "CH", "F", "TH", "S", "SH", "HH"})

CONSONANTS_BY_PLACE = tuple(dict.fromkeys(name for names in _PLACES.values() for name in names))
VOWELS_FRONT_TO_BACK = (
    *("IY", "IH", "EY", "EH", "AE", "AY", "AW", "ER"),
    *("AH", "AA", "AO", "OY", "OW", "UH", "UW"),
)


class Contrast(NamedTuple):
    positive: frozenset[str]
    among: frozenset[str]


class _Consonant(NamedTuple):
    places: frozenset[str]
    rows: frozenset[int]
    """Indices into _MANNERS."""
    voiced: bool


_ROWS = {"stop": 0, "nasal": 1, "fricative": 2, "trill": 3, "approximant": 3, "lateral": 3}
# The columns that English lacks count with their nearest.
_COLUMNS = {"retroflex": "postalveolar", "uvular": "velar", "pharyngeal": "glottal"}


def is_vowel(phone: str) -> bool:
    """In ARPAbet or IPA."""
    return phone in VOWELS or ipa.is_vowel(phone)


def _consonant(phone: str) -> _Consonant | None:
    if is_vowel(phone):
        return None
    if phone in PHONES:
        return _Consonant(
            frozenset(place for place, names in _PLACES.items() if phone in names),
            frozenset(row for row, names in enumerate(_MANNERS) if phone in names),
            phone not in _VOICELESS,
        )
    if not (parts := ipa.segments(phone)):
        return None
    rows = frozenset(_ROWS[part.manner] for part in parts)
    # An affricate is made where its fricative is.
    places = {ipa.PLACES[part.place] for part in (parts[-1:] if rows == {0, 2} else parts)}
    places |= {"w": {"velar"}, "ʍ": {"velar"}, "ɥ": {"bilabial"}}.get(phone[0], set())
    return _Consonant(frozenset(_COLUMNS.get(p, p) for p in places), rows, parts[-1].voiced)


def consonants_by_place(spoken: Iterable[str]) -> tuple[str, ...]:
    """From the lips back: all the English ones if the phones are ARPAbet, or else those spoken."""
    if PHONES.issuperset(phones := set(spoken)):
        return CONSONANTS_BY_PLACE
    found = {phone: own for phone in phones if (own := _consonant(phone))}
    column = list(_PLACES).index
    return tuple(
        sorted(found, key=lambda p: (min(map(column, found[p].places)), min(found[p].rows), p))
    )


def vowels_front_to_back(spoken: Iterable[str]) -> tuple[str, ...]:
    """Down the front of the chart and up its back. Which ones is as for `consonants_by_place`."""
    if PHONES.issuperset(phones := set(spoken)):
        return VOWELS_FRONT_TO_BACK

    def position(phone: str) -> tuple[int, int, str]:
        first = next(part for part in ipa.segments(phone) if part.is_vowel)
        return first.place, first.openness * (1 - first.place), phone

    return tuple(sorted(filter(ipa.is_vowel, phones), key=position))


def contrasts_among(phones: Iterable[str]) -> dict[str, Contrast]:
    """For ARPAbet or IPA. A symbol that is neither belongs to no class."""
    names = frozenset(phones)
    found = {name: own for name in names if (own := _consonant(name))}
    consonants, vowels = frozenset(found), frozenset(filter(is_vowel, names))
    every = consonants | vowels

    def at(*places: str) -> Contrast:
        return Contrast(frozenset(n for n in found if found[n].places & set(places)), consonants)

    obstruents = frozenset(name for name in found if found[name].rows & {0, 2})
    voiceless = {name for name in found if not found[name].voiced}
    voiceless |= {name for name in vowels if any(not s.voiced for s in ipa.segments(name)[:1])}
    return {
        "labial": at("bilabial", "labiodental"),
        "coronal": at("dental", "alveolar", "postalveolar"),
        "dorsal": at("palatal", "velar"),
        "obstruent": Contrast(obstruents, every),
        # Among all phones, this would only be the one above with its classes swapped.
        "sonorant": Contrast(consonants - obstruents, consonants),
        "voiced": Contrast(every - voiceless, every),
        "vowel": Contrast(vowels, every),
    }


CONTRASTS = contrasts_among(PHONES)


def chart_neighbours(consonants: Sequence[str]) -> list[list[bool]]:
    """For each pair of different consonants: whether they share a cell, or their cells a side."""
    cells = [
        [(list(_PLACES).index(place), row) for place in own.places for row in own.rows]
        for own in filter(None, map(_consonant, consonants))
    ]
    steps = [
        [min(abs(a - c) + abs(b - d) for a, b in one for c, d in other) for other in cells]
        for one in cells
    ]
    return [[n <= 1 and a != b for b, n in enumerate(row)] for a, row in enumerate(steps)]

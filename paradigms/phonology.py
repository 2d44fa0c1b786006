"""The consonants on the IPA chart, and the contrasts between classes of phones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decoding.speech.phones import APPROXIMANTS, FRICATIVES, NASALS, PHONES, STOPS, VOWELS

# The chart's columns, from the lips to the glottis. /w/ stands in two.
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


def _at(*places: str) -> frozenset[str]:
    return frozenset(name for place in places for name in _PLACES[place])


_CONSONANTS = PHONES - VOWELS
CONTRASTS = {
    "labial": Contrast(_at("bilabial", "labiodental"), _CONSONANTS),
    "coronal": Contrast(_at("dental", "alveolar", "postalveolar"), _CONSONANTS),
    "dorsal": Contrast(_at("palatal", "velar"), _CONSONANTS),
    "obstruent": Contrast(STOPS | FRICATIVES, PHONES),
    # Among all phones, this would only be the one above with its classes swapped.
    "sonorant": Contrast(NASALS | APPROXIMANTS, _CONSONANTS),
    "voiced": Contrast(PHONES - _VOICELESS, PHONES),
    "vowel": Contrast(VOWELS, PHONES),
}


def chart_neighbours(consonants: Sequence[str]) -> NDArray[np.bool_]:
    """For each pair of different consonants: whether they share a cell, or their cells a side."""
    cells = [
        [
            (column, row)
            for column, place in enumerate(_PLACES.values())
            for row, manner in enumerate(_MANNERS)
            if name in place and name in manner
        ]
        for name in consonants
    ]
    steps = [
        [min(abs(a - c) + abs(b - d) for a, b in one for c, d in other) for other in cells]
        for one in cells
    ]
    return (np.array(steps) <= 1) & ~np.eye(len(consonants), dtype=bool)

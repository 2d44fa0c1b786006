"""What the mouth does for each phone, and when the cortex drives it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

RATE_HZ = 200.0
MARGIN_S = 0.4
"""Activity starts this long before the voice, and ends this long after it."""


class Phone(NamedTuple):
    name: str
    start_s: float
    end_s: float


class Gesture(NamedTuple):
    lead_s: float
    phones: str


_VOWELS = "AA AE AH AO AW AY EH ER EY IH IY OW OY UH UW"

# Place leads manner, and manner leads voicing, as Lotte et al. (2015) found.
GESTURES = {
    "lips": Gesture(0.12, "P B M F V W"),
    "tongue-back": Gesture(0.12, "K G NG W"),
    "jaw": Gesture(0.10, "AA AE AH AO AW AY EH"),
    "rounding": Gesture(0.10, "UW UH OW OY AO AW W R ER SH ZH CH JH"),
    "tongue-tip": Gesture(0.12, "T D N S Z L R ER TH DH SH ZH CH JH"),
    "tongue-front": Gesture(0.10, "IY IH EY EH AE AY OY Y"),
    "closure": Gesture(0.06, "P B T D K G CH JH"),
    "larynx": Gesture(0.04, f"{_VOWELS} B D G JH V DH Z ZH M N NG L R W Y"),
    "tongue-high": Gesture(0.10, "IY UW EY UH Y"),
    "frication": Gesture(0.06, "F V TH DH S Z SH ZH CH JH HH"),
    "velum": Gesture(0.06, "M N NG"),
}
SPEAKING = len(GESTURES)
HEARING = SPEAKING + 1
DRIVES = HEARING + 1
"""Activity has a column for each gesture, one for speaking at all, and one for hearing it."""

SPEAKING_LEAD_S = 0.2
HEARING_LAG_S = 0.1
_EDGE_S = 0.04
_COVERT_STRENGTH = 0.6
_STRENGTH_SPREAD = 0.3


def activity(phones: Sequence[Phone], aloud: bool, rng: np.random.Generator) -> NDArray[np.float32]:
    """Time by drives, near 1 at full strength, from `MARGIN_S` before time 0 of the phones."""
    end_s = phones[-1].end_s
    times_s = np.arange(-MARGIN_S, end_s + MARGIN_S, 1 / RATE_HZ)
    drives = np.zeros((len(times_s), DRIVES))

    def add(column: int, start_s: float, stop_s: float) -> None:
        near = slice(*np.searchsorted(times_s, [start_s - 5 * _EDGE_S, stop_s + 5 * _EDGE_S]))
        bump = ndtr((times_s[near] - start_s) / _EDGE_S) - ndtr((times_s[near] - stop_s) / _EDGE_S)
        drives[near, column] += bump * rng.lognormal(0, _STRENGTH_SPREAD)

    for phone in phones:
        for column, gesture in enumerate(GESTURES.values()):
            if phone.name in gesture.phones.split():
                # A gesture takes its time, however brief the sound that it makes.
                length_s = np.clip(phone.end_s - phone.start_s, 0.2, 0.3)
                add(
                    column,
                    phone.start_s - gesture.lead_s,
                    phone.start_s - gesture.lead_s + length_s,
                )
    add(SPEAKING, -SPEAKING_LEAD_S, end_s)
    if aloud:
        add(HEARING, HEARING_LAG_S, end_s + HEARING_LAG_S)
    return (drives * (1.0 if aloud else _COVERT_STRENGTH)).astype(np.float32)

"""What the mouth does for each phone, and when the cortex drives it."""

from collections.abc import Sequence
from dataclasses import dataclass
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
    peak_s: float
    """When its activity peaks, from the start of a brief phone."""
    strengths: dict[str, float]


def _gesture(peak_s: float, fully: str, partly: str = "") -> Gesture:
    return Gesture(peak_s, dict.fromkeys(fully.split(), 1.0) | dict.fromkeys(partly.split(), 0.5))


_VOWELS = "AA AE AH AO AW AY EH ER EY IH IY OW OY UH UW"

# Place leads manner, and manner leads voicing, as Lotte et al. (2015) found.
_PLACE_S, _MANNER_S, _VOICING_S = 0.02, 0.08, 0.1
GESTURES = {
    "lips": _gesture(_PLACE_S, "P B M W", "F V"),
    "tongue-back": _gesture(_PLACE_S, "K G NG", "W Y"),
    "jaw": _gesture(_PLACE_S, "AA AE AO AW AY", "AH EH OW"),
    "rounding": _gesture(_PLACE_S, "UW OW OY W", "UH AO AW R ER SH ZH CH JH"),
    "tongue-tip": _gesture(_PLACE_S, "T D N S Z L", "R ER TH DH SH ZH CH JH"),
    "tongue-front": _gesture(_PLACE_S, "IY EY EH Y", "IH AE AY OY"),
    "closure": _gesture(_MANNER_S, "P B T D K G CH JH"),
    "larynx": _gesture(_VOICING_S, f"{_VOWELS} B D G JH V DH Z ZH M N NG L R W Y"),
    "tongue-high": _gesture(_PLACE_S, "IY UW", "IH EY UH Y"),
    "frication": _gesture(_MANNER_S, "F V TH DH S Z SH ZH CH JH", "HH"),
    "velum": _gesture(_MANNER_S, "M N NG"),
    "glide": _gesture(_MANNER_S, "L R W Y", "ER"),
}
VOWEL_GESTURES = [
    list(GESTURES).index(name) for name in ("jaw", "rounding", "tongue-front", "tongue-high")
]
SPEAKING = len(GESTURES)
HEARING = SPEAKING + 1
DRIVES = HEARING + 1
"""Activity has a column for each gesture, one for speaking at all, and one for hearing."""

SPEAKING_LEAD_S = 0.2
HEARING_LAG_S = 0.1
_EDGE_S = 0.03
_GESTURE_RANGE_S = (0.12, 0.35)
"""A gesture takes its time, however brief the sound that it makes."""
_COVERT_STRENGTH = 0.6
_FAINT_SHARE, _FAINT_STRENGTH = 0.2, 0.2
"""Some single words hardly show in the cortex, which limits a score at any number of trials."""
_FLUENT_STRENGTHS = (0.07, 0.3)
"""In running speech, for speaking at all and for the gestures: no word is started from rest."""
_STRENGTH_SPREAD = 0.3


@dataclass(frozen=True)
class Activity:
    """Time by drives, near 1 at full strength, at `RATE_HZ` from the true time `start_s`."""

    start_s: float
    drives: NDArray[np.float32]

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.drives) / RATE_HZ


def speaking(
    onset_s: float, phones: Sequence[Phone], aloud: bool, fluent: bool, rng: np.random.Generator
) -> Activity:
    """The phones' times count from `onset_s`."""
    end_s = phones[-1].end_s
    bumps = [(SPEAKING, -SPEAKING_LEAD_S, end_s)]
    effort, reach = _FLUENT_STRENGTHS if fluent else (1.0, 1.0)
    strengths = [effort]
    for phone in phones:
        length_s = float(np.clip(phone.end_s - phone.start_s, *_GESTURE_RANGE_S))
        for column, gesture in enumerate(GESTURES.values()):
            if phone.name in gesture.strengths:
                start_s = phone.start_s + gesture.peak_s - _GESTURE_RANGE_S[0] / 2
                bumps.append((column, start_s, start_s + length_s))
                strengths.append(reach * gesture.strengths[phone.name])
    if aloud:
        bumps.append((HEARING, HEARING_LAG_S, end_s + HEARING_LAG_S))
        strengths.append(reach)
    varied = np.multiply(strengths, rng.lognormal(0, _STRENGTH_SPREAD, len(strengths)))
    if not fluent and rng.random() < _FAINT_SHARE:
        varied *= _FAINT_STRENGTH
    return _activity(onset_s, end_s, bumps, varied * (1.0 if aloud else _COVERT_STRENGTH))


def hearing(onset_s: float, duration_s: float) -> Activity:
    bump = (HEARING, HEARING_LAG_S, duration_s + HEARING_LAG_S)
    return _activity(onset_s, duration_s, [bump], np.ones(1))


def _activity(
    onset_s: float,
    duration_s: float,
    bumps: list[tuple[int, float, float]],
    strengths: NDArray[np.float64],
) -> Activity:
    times_s = np.arange(-MARGIN_S, duration_s + MARGIN_S, 1 / RATE_HZ)
    drives = np.zeros((len(times_s), DRIVES), np.float32)
    for (column, start_s, stop_s), strength in zip(bumps, strengths, strict=True):
        near = slice(*np.searchsorted(times_s, [start_s - 5 * _EDGE_S, stop_s + 5 * _EDGE_S]))
        bump = ndtr((times_s[near] - start_s) / _EDGE_S) - ndtr((times_s[near] - stop_s) / _EDGE_S)
        drives[near, column] = np.maximum(drives[near, column], bump * strength)
    return Activity(onset_s - MARGIN_S, drives)

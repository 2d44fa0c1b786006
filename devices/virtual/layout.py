"""Which electrode lies where, and what it responds to. Electrodes are counted from 0."""

import math
from dataclasses import dataclass, field
from string import ascii_uppercase

import numpy as np
from numpy.typing import NDArray

from devices.virtual.articulation import DRIVES, GESTURES, HEARING, SPEAKING, VOWEL_GESTURES

_GRID_COLUMNS = 8
_GRID_SIZE = 64
_HYBRID_LEAD_S = 0.2
_HYBRID_STRENGTH = 0.5
_FRONT_VOWELS = list(GESTURES).index("tongue-front")
_FRONT_VOWEL_STRENGTH = 2.0
"""On a grid, so that a single electrode tells vowels apart, as Pei et al. (2011) found."""


@dataclass(frozen=True)
class Layout:
    names: list[str]
    places: NDArray[np.intp]
    """Rows and columns."""
    motor: list[int]
    tuning: NDArray[np.float32]
    """Drives by responsive electrodes."""
    leaking: list[int]
    epileptic: list[int]
    """From the focus outwards."""
    auditory: list[int] = field(default_factory=list)
    visual: list[int] = field(default_factory=list)
    bad: list[int] = field(default_factory=list)
    lead_s: float = 0.0
    """How far this patch of cortex runs ahead of the mouth."""

    @property
    def responsive(self) -> list[int]:
        return self.motor + self.auditory

    def mixing(self) -> NDArray[np.float32]:
        """Neighbours share noise, and all share that of the reference."""
        distances = np.linalg.norm(self.places[:, None] - self.places, axis=2)
        weights = np.exp(-distances / 0.5) + 0.4 / np.sqrt(len(distances))
        return np.asarray(weights / np.linalg.norm(weights, axis=0), np.float32)


def grids(count: int, bad_count: int, rng: np.random.Generator) -> Layout:
    """Grids of up to 8 by 8, side by side: G1 to G64, or else GA1 to GA64, GB1 and so on."""
    letters = ascii_uppercase if count > _GRID_SIZE else [""]
    names = [f"G{letters[at // _GRID_SIZE]}{at % _GRID_SIZE + 1}" for at in range(count)]
    places = np.column_stack(np.divmod(np.arange(count), _GRID_COLUMNS))
    shuffled = rng.permutation(count)
    good = shuffled[bad_count:]

    def nearest_to(place: NDArray[np.float64]) -> list[int]:
        return list(map(int, good[np.argsort(np.linalg.norm(places[good] - place, axis=1))]))

    nearest = nearest_to(places.max(axis=0) * rng.uniform(0.25, 0.75, 2))
    motor_count = min(math.ceil(count * 0.35), 2 * len(GESTURES))
    motor = rng.permutation(nearest[:motor_count]).tolist()
    auditory = nearest[motor_count:][: min(count // 16, 6)]
    preferred = [at % SPEAKING for at in range(len(motor))]
    tuning = _tuning(preferred, len(auditory), rng)
    tuning[_FRONT_VOWELS] *= _FRONT_VOWEL_STRENGTH
    return Layout(
        names,
        places,
        motor,
        tuning,
        leaking=good[: math.ceil(count / 8)].tolist(),
        epileptic=nearest_to(places[nearest[-1]])[: math.ceil(count / 8)],
        auditory=auditory,
        visual=nearest[motor_count + len(auditory) :][::-1][: len(auditory)],
        bad=shuffled[:bad_count].tolist(),
    )


def hybrid_part(prefix: str, count: int, rng: np.random.Generator) -> Layout:
    """The contacts or the needles of a hybrid electrode, all on cortex that prepares vowels."""
    preferred = np.resize(rng.permutation(VOWEL_GESTURES), count).tolist()
    return Layout(
        [f"{prefix}{number}" for number in range(1, count + 1)],
        np.column_stack(np.divmod(np.arange(count), 3)),
        list(range(count)),
        _tuning(preferred, 0, rng) * np.float32(_HYBRID_STRENGTH),
        leaking=[0],
        epileptic=list(range(count)),
        lead_s=_HYBRID_LEAD_S,
    )


def _tuning(preferred: list[int], auditory: int, rng: np.random.Generator) -> NDArray[np.float32]:
    tuning = np.zeros((DRIVES, len(preferred) + auditory), np.float32)
    for column, gesture in enumerate(preferred):
        tuning[:SPEAKING, column] = rng.uniform(0, 0.15, SPEAKING)
        tuning[gesture, column] = rng.uniform(0.9, 1.1)
        tuning[SPEAKING, column] = 0.5
    tuning[HEARING, len(preferred) :] = 1.0
    return tuning

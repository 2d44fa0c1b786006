"""Pei et al.'s (2011) discriminative maps, and their overlap in a session and in a group."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from decoding import Confusion, ElectrodeMap, Result, Score, Table
from paradigms.cvc_words import COMPARED

_SHUFFLES_AT_ONCE = 20_000
_GROUP_Z, _GROUP_SHUFFLES = 2.0, 100_000


def accuracy_z_scores(
    accuracies: NDArray[np.float64],
    trials: int,
    classes: int,
    labellings: int,
    rng: np.random.Generator,
) -> NDArray[np.float64]:
    """Against labels drawn at random and compared with the true ones, with no refitting."""
    chance = rng.binomial(trials, 1 / classes, labellings) / trials
    return np.asarray((accuracies - chance.mean()) / chance.std())


def map_overlap(
    one: NDArray[np.float64],
    other: NDArray[np.float64],
    least_z: float,
    shuffles: int,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """The dot product of the z-scores above `least_z`, and its p among shuffled electrodes.

    The paper's threshold is 1.64 for a participant, and 2 for the joined maps of a group.
    """
    one, other = (np.where(scores > least_z, scores, 0.0) for scores in (one, other))
    overlap = float(one @ other)
    if overlap == 0:
        return 0.0, 1.0
    hits = 0
    for done in range(0, shuffles, _SHUFFLES_AT_ONCE):
        copies = np.tile(other, (min(_SHUFFLES_AT_ONCE, shuffles - done), 1))
        hits += int(np.sum(rng.permuted(copies, axis=1, out=copies) @ one >= overlap - 1e-9))
    return overlap, (hits + 1) / (shuffles + 1)


def overlap_table(
    title: str,
    maps: Mapping[str, Mapping[Any, float]],
    least_z: float,
    shuffles: int,
    rng: np.random.Generator,
) -> Iterator[Table]:
    """`maps` holds each problem's z-scores by electrode."""
    rows: list[tuple[str | float, ...]] = []
    for pair in COMPARED:
        one, other = (maps.get(name, {}) for name in pair)
        if both := [(z, other[electrode]) for electrode, z in one.items() if electrode in other]:
            first, second = np.array(both).T
            names = (" ".join(reversed(name.split("-"))) for name in pair)
            rows.append((*names, *map_overlap(first, second, least_z, shuffles, rng)))
    if rows:
        yield Table(title, ("One map", "The other", "Overlap", "p, as published"), tuple(rows))


def headline_by_mode(results: Sequence[Result], settings: object) -> list[Result]:
    """A session's headline is of its overt vowels, or of its covert ones if it has no others."""
    overt = any(isinstance(r, Confusion) and r.name == "vowels-overt" for r in results)
    name = "vowels-overt" if overt else "vowels-covert"
    return [
        replace(r, analysis=name) if isinstance(r, Score) and r.headline else r for r in results
    ]


def group_overlaps(
    participants: Mapping[str, Sequence[Result]], settings: object
) -> Iterator[Table]:
    maps: dict[str, dict[tuple[str, str], float]] = defaultdict(dict)
    for participant, results in participants.items():
        for own in (result for result in results if isinstance(result, ElectrodeMap)):
            electrodes = [(participant, channel) for channel in own.channels]
            maps[own.name].update(zip(electrodes, own.values, strict=True))
    title = (
        f"Overlap of everyone's maps together above z = {_GROUP_Z:g}, against "
        f"{_GROUP_SHUFFLES:,} shuffles that take neighbouring electrodes to be independent"
    )
    return overlap_table(title, maps, _GROUP_Z, _GROUP_SHUFFLES, np.random.default_rng(0))

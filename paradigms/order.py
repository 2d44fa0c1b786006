"""Orders of trials."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from numpy.random import Generator

T = TypeVar("T")


def balanced_order(items: Sequence[T], repeats: int, rng: Generator) -> list[T]:
    """Every item once in each shuffled round, and none twice in a row.

    A block that stops early has then shown all the items equally often, to within one.
    """
    order: list[int] = []
    for _ in range(repeats):
        shuffled = rng.permutation(len(items)).tolist()
        while len(items) > 1 and order[-1:] == shuffled[:1]:
            shuffled = rng.permutation(len(items)).tolist()
        order += shuffled
    return [items[index] for index in order]

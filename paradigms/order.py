"""Orders of trials."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from numpy.random import Generator

T = TypeVar("T")


def balanced_order(
    items: Sequence[T],
    repeats: int,
    rng: Generator,
    group: Callable[[T], Hashable] | None = None,
) -> list[T]:
    """Every item once in each shuffled round, and none twice in a row.

    A block that stops early has then shown all the items equally often, to within one. With
    `group`, such as a word's vowel, the groups are spread evenly within each round too.
    """
    order: list[T] = []
    for _ in range(repeats):
        shuffled = [items[index] for index in rng.permutation(len(items))]
        if group:
            shuffled = _spread(shuffled, group, rng)
        order += _without_repeats(shuffled, order[-1:])
    return order


def _spread(items: list[T], group: Callable[[T], Hashable], rng: Generator) -> list[T]:
    members: dict[Hashable, list[T]] = {}
    for item in items:
        members.setdefault(group(item), []).append(item)
    places = [
        ((rank + rng.random()) / len(same), item)
        for same in members.values()
        for rank, item in enumerate(same)
    ]
    return [item for _, item in sorted(places, key=lambda place: place[0])]


def _without_repeats(items: list[T], before: list[T]) -> list[T]:
    """An item that would follow its like waits its turn; a list may hold a word twice."""
    order = list(before)
    waiting: list[T] = []
    for item in items:
        waiting.append(item)
        while fitting := [n for n, held in enumerate(waiting) if [held] != order[-1:]]:
            order.append(waiting.pop(fitting[0]))
    for held in waiting:
        gaps = (n for n in range(len(order) - 1, len(before) - 1, -1) if _fits(held, order, n))
        order.insert(next(gaps, len(order)), held)
    return order[len(before) :]


def _fits(item: T, order: list[T], place: int) -> bool:
    return item not in order[max(0, place - 1) : place + 1]

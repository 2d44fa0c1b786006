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
        if not _fits(item, order, len(order)):
            waiting.append(item)
            continue
        order.append(item)
        if waiting:
            order.append(waiting.pop())
    # Those still waiting at the end go into the last gaps that will take them.
    for place in range(len(order) - 1, len(before) - 1, -1):
        if waiting and _fits(waiting[-1], order, place):
            order.insert(place, waiting.pop())
    return order[len(before) :] + waiting


def _fits(item: T, order: list[T], place: int) -> bool:
    return all(_label(item) != _label(other) for other in order[max(0, place - 1) : place + 1])


def _label(item: object) -> object:
    """Words or trials that share a label are the same to a patient, whatever else differs."""
    return getattr(item, "label", item)

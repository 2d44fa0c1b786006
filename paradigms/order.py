"""Orders of trials, and the probabilities with which each trial's label was drawn."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from sessions.trials import Draw, Trial

if TYPE_CHECKING:
    from numpy.random import Generator

T = TypeVar("T")

# Every trial stores its candidates. Those of a long list are the top of a shuffled deck, which
# leaves the order just as random and keeps the session's file small.
_MOST_CANDIDATES = 40
_FEW_ITEMS = 4


@dataclass(frozen=True)
class _Pick:
    """Indices into the items. All the candidates were equally likely."""

    chosen: int
    candidates: list[int]
    ends_round: bool


@dataclass(frozen=True)
class Order(Generic[T]):
    items: Sequence[T]
    picks: list[_Pick]

    def listed(self) -> list[T]:
        return [self.items[pick.chosen] for pick in self.picks]


_orders_made: ContextVar[list[Order[Any]]] = ContextVar("orders_made")


def balanced_order(
    items: Sequence[T],
    repeats: int,
    rng: Generator,
    group: Callable[[T], Hashable] | None = None,
) -> list[T]:
    """Every item `repeats` times, in random order, once in each shuffled round.

    A block that stops early has then shown all the items equally often, to within one. Rounds of
    two labels would give every second trial away, so there one item may get two ahead. With
    `group`, such as a word's vowel, the groups are spread evenly within each round too.
    """
    order = draw_order(items, repeats, rng, group)
    _orders_made.get([]).append(order)
    return order.listed()


def draw_order(
    items: Sequence[T],
    repeats: int,
    rng: Generator,
    group: Callable[[T], Hashable] | None = None,
) -> Order[T]:
    """Each item is drawn evenly from those that would not get too far ahead of the others."""
    import numpy as np

    numbers: dict[Hashable, int] = {}
    group_of = np.array(
        [numbers.setdefault(group(item) if group else 0, len(numbers)) for item in items], int
    )
    sizes = np.bincount(group_of)
    lead = 2 if _are_two_labels(items) else 1
    shown, groups_shown = np.zeros(len(items), int), np.zeros(len(sizes), int)
    picks = []
    for step in range(len(items) * repeats):
        if step % len(items) == 0:
            deck = rng.permutation(len(items))
        group_is_due = groups_shown / sizes < np.min((groups_shown + lead) / sizes)
        is_due = (shown < min(repeats, shown.min() + lead)) & group_is_due[group_of]
        candidates = sorted(deck[is_due[deck]][:_MOST_CANDIDATES].tolist())
        chosen = candidates[rng.integers(len(candidates))]
        shown[chosen] += 1
        groups_shown[group_of[chosen]] += 1
        picks.append(_Pick(chosen, candidates, ends_round=bool(shown.min() == shown.max())))
    return Order(tuple(items), picks)


@contextlib.contextmanager
def noting_orders() -> Iterator[list[Order[Any]]]:
    """Collects what `balanced_order` makes meanwhile, so that a plugin need hand nothing on."""
    orders: list[Order[Any]] = []
    token = _orders_made.set(orders)
    try:
        yield orders
    finally:
        _orders_made.reset(token)


def with_draws(trials: Sequence[Trial], orders: Sequence[Order[Any]]) -> tuple[Trial, ...]:
    """Gives each trial its draw, as far as the trials follow the orders one for one.

    A paradigm may sort, thin out or draw again what it was given. The probabilities would then be
    wrong, and so its trials get none.
    """
    draws: list[Draw | None] = []
    for order in orders:
        labels = [trial.label for trial in trials[len(draws) : len(draws) + len(order.picks)]]
        label_of = _labels_of_items(order, labels)
        if label_of is None:
            break
        for pick in order.picks[: len(labels)]:
            counts = Counter(label_of[index] for index in pick.candidates)
            shares = {label: count / len(pick.candidates) for label, count in counts.items()}
            draws.append(Draw(probabilities=shares, ends_round=pick.ends_round))
    draws += [None] * (len(trials) - len(draws))
    return tuple(
        trial.model_copy(update={"draw": draw}) for trial, draw in zip(trials, draws, strict=True)
    )


def _labels_of_items(order: Order[Any], labels: Sequence[str]) -> list[str] | None:
    """An item's own name, or else the one label that every trial made from it has."""
    chosen = [pick.chosen for pick in order.picks[: len(labels)]]
    names = [str(_label(item)) for item in order.items]
    if [names[index] for index in chosen] == labels:
        return names
    found = dict(zip(chosen, labels, strict=True))
    counts = Counter(chosen)
    # Items that came only once would fit any order of the trials.
    if any(counts[index] < 2 for index in range(len(names))):
        return None
    if [found[index] for index in chosen] != labels:
        return None
    return [found[index] for index in range(len(names))]


def _are_two_labels(items: Sequence[object]) -> bool:
    if len(items) > _FEW_ITEMS:
        return False
    labels = [_label(item) for item in items]
    return len({labels.index(label) for label in labels}) == 2


def _label(item: object) -> object:
    """Words or trials that share a label are the same to a patient, whatever else differs."""
    return getattr(item, "label", item)

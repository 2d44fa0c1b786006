"""Nulls that keep the dependence between samples.

Each function gives orders: rows of indexes, so that `labels[orders]` holds one labelling in each
row. The first row is the true one, and the rest are the null.
"""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from decoding.statistics.folds import Fold

Orders = NDArray[np.intp]


def swapped_groups(
    groups: Sequence[Hashable],
    strata: Sequence[Hashable],
    permutations: int,
    rng: np.random.Generator,
    slots: Sequence[int] | None = None,
    *,
    keep_order: bool = False,
) -> Orders:
    """Whole groups, such as words, swap their labels with other groups of their stratum.

    `labels[orders]` holds the true labelling in its first row, and the null in the others. A
    sample takes the label that the other group has in the same slot, such as its place in the
    word. So the groups of a stratum must have the same slots. Every repeat moves with its group.
    `keep_order` is for classes that came in clumps: all strata then rotate by the same share.
    """
    number = {group: index for index, group in enumerate(dict.fromkeys(groups))}
    group_of = np.array([number[group] for group in groups])
    slot_of = np.zeros(len(groups), dtype=np.intp) if slots is None else np.asarray(slots)
    example = np.zeros((len(number), slot_of.max() + 1), dtype=np.intp)
    example[group_of, slot_of] = np.arange(len(groups))

    members: dict[Hashable, list[int]] = {}
    for group, stratum in dict(zip(group_of.tolist(), strata, strict=True)).items():
        members.setdefault(stratum, []).append(group)
    lenders = np.empty((permutations, len(number)), dtype=np.intp)
    turns = rng.random((permutations, 1)) if keep_order else None
    for alike in members.values():
        if turns is None:
            lenders[:, alike] = rng.permuted(np.tile(alike, (permutations, 1)), axis=1)
        else:
            places = np.arange(len(alike)) + (turns * len(alike)).astype(np.intp)
            lenders[:, alike] = np.take(alike, places, mode="wrap")
    return np.vstack([np.arange(len(groups)), example[lenders[:, group_of], slot_of]])


def shifted_in_folds(folds: Sequence[Fold], permutations: int, rng: np.random.Generator) -> Orders:
    """Labels are shifted circularly within each fold's test stretch, each by its own amount.

    Neighbours stay neighbours, and each stretch keeps its share of each class. One shift of the
    whole would fall back into step with sentences of a regular length.
    """
    orders = np.tile(np.arange(sum(len(fold.test) for fold in folds)), (1 + permutations, 1))
    for _, test in folds:
        shifts = rng.integers(len(test), size=(permutations, 1))
        orders[1:, test] = test[(np.arange(len(test)) + shifts) % len(test)]
    return orders

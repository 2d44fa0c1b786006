"""The general decoder's classifier: a linear discriminant that finds each row's time window.

It works on events by rows by time bins. Each row either carries nothing, or tells the classes
apart in one of a fixed set of smooth windows. The training events give each of these hypotheses a
probability, and the class means are the average under them. Rows of one family share what they
show about which windows are likely. So a weak effect is pooled over just the time that it lasts,
and a few tuned electrodes are not drowned by a hundred others. A row that is clearly tuned may
take further windows, as in the sum of single effects of Wang, Sarkar, Carbonetto and Stephens.
"""

from functools import lru_cache
from math import ceil
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import block_diag
from scipy.ndimage import convolve1d
from scipy.special import logsumexp, softmax
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from decoding.statistics.permutations import Labels

Values = NDArray[np.float32]

_WIDTHS_IN_BINS = (2, 3, 4, 6, 8, 11, 16)
_WIDTHS_OF_SLOPES = (3, 6)
# The variance of a class's true mean, in units of the variance of its estimate.
_EFFECT_SIZES = 2.0 ** np.arange(10)
_TABLE_STEPS = 4096
# Before the data, each family is taken to hold this many idle rows and this many tuned ones.
_IDLE_ROWS, _TUNED_ROWS = 2.0, 2.0
_POOLING_STEPS = 4
_MOST_WINDOWS = 3
_CLEARLY_TUNED = 0.9
_TINY = 1e-12
_BATCH_VALUES = 1 << 18


class ElectrodeWhitener(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Standardises each row, and decorrelates those of each family. It does not use the labels.

    `family_sizes` splits the rows, which are otherwise one family. `shrinkage` is the identity's
    share in each family's correlation matrix.
    """

    def __init__(self, family_sizes: tuple[int, ...] = (), shrinkage: float = 0.25) -> None:
        self.family_sizes = family_sizes
        self.shrinkage = shrinkage

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        values = np.asarray(X, dtype=np.float32)
        self.mean_ = values.mean(axis=0)
        self.matrices_ = []
        for family in self._families(values):
            covariance = (family @ family.T).astype(np.float64) / family.shape[1]
            scale = np.sqrt(np.maximum(covariance.diagonal(), _TINY))
            strengths, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
            strengths = (1 - self.shrinkage) * np.maximum(strengths, 0) + self.shrinkage
            self.matrices_.append(((axes / np.sqrt(strengths)) @ axes.T / scale).astype(np.float32))
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float32]:
        check_is_fitted(self)
        values = np.asarray(X, dtype=np.float32)
        pairs = zip(self.matrices_, self._families(values), strict=True)
        rows = np.concatenate([matrix @ family for matrix, family in pairs])
        return np.ascontiguousarray(rows.reshape(len(rows), len(values), -1).transpose(1, 0, 2))

    def _families(self, values: NDArray[np.float32]) -> list[NDArray[np.float32]]:
        rows = (values - self.mean_).transpose(1, 0, 2).reshape(values.shape[1], -1)
        return np.split(rows, np.cumsum(self.family_sizes, dtype=np.intp)[:-1])


def window_evidence(
    train: Values,
    labellings: Labels,
    test: Values,
    *,
    classes: int,
    family_sizes: tuple[int, ...],
    bins: tuple[int, ...],
    balanced: bool,
) -> Values:
    """After training on each labelling: labellings by test events by classes, as log odds.

    `bins` splits the time bins into stretches, and no window spans two. With `balanced`, rare
    classes are taken to be as likely as common ones.
    """
    white = ElectrodeWhitener(family_sizes).fit(train)
    ends = np.cumsum(family_sizes)[:-1]
    trains, tests = (np.split(white.transform(part), ends, axis=1) for part in (train, test))
    shapes = block_diag(*map(_windows, bins))
    member = (labellings[:, None] == np.arange(classes)[:, None]).astype(np.float32)
    counts = member.sum(axis=2)
    prior = np.where(counts > 0, 0 if balanced else np.log(np.maximum(counts, 1)), -1e30)
    evidence = np.repeat(prior[:, None].astype(np.float32), len(test), axis=1)
    for own_train, own_test in zip(trains, tests, strict=True):
        if own_train.size:
            family = _Family(own_train, shapes)
            tested = own_test.reshape(len(test), -1)
            step = max(1, _BATCH_VALUES // (classes * family.squares.size))
            for at in range(0, len(labellings), step):
                weights, offsets = family.discriminant(member[at : at + step])
                evidence[at : at + step] += (weights @ tested.T + offsets).swapaxes(1, 2)
    return evidence


class _Family:
    """The centred training rows of one family."""

    def __init__(self, values: Values, shapes: NDArray[np.float64]) -> None:
        self.values = np.ascontiguousarray(values)
        self.windows = (shapes / np.linalg.norm(shapes, axis=0)).astype(np.float32)
        widths = np.abs(self.windows).sum(axis=0) ** 2
        self.prior = _TUNED_ROWS * widths / widths.sum()
        """How many rows are expected to be tuned in each window. Wide ones are likelier."""
        by_row = self.values.transpose(1, 2, 0)
        scatter = by_row @ by_row.swapaxes(1, 2)
        self.squares = np.maximum(((scatter @ self.windows) * self.windows).sum(axis=1), 1e-6)
        """Rows by windows: the sum of squares of the events."""

    def discriminant(self, member: Values) -> tuple[Values, Values]:
        """From labellings by classes by events: each class's weights on the rows, and offset."""
        events, rows, bins = self.values.shape
        labellings, classes, _ = member.shape
        roots = np.sqrt(np.maximum(member.sum(axis=2, keepdims=True), 1))
        # Scaled like this, each class's mean has the variance of one event.
        left = (member / roots).reshape(-1, events) @ self.values.reshape(events, -1)
        left = np.ascontiguousarray(left.reshape(labellings, classes, rows, bins).swapaxes(1, 2))
        left = left.reshape(-1, classes, bins)
        means, active = np.zeros_like(left), np.arange(len(left))
        log_odds, shrinkage = _odds_tables(events, classes)
        squares = np.tile(self.squares, (labellings, 1))
        for turn in range(_MOST_WINDOWS):
            seen = (left.reshape(-1, bins) @ self.windows).reshape(len(left), classes, -1)
            between = np.einsum("rcw,rcw->rw", seen, seen)
            share = np.minimum(between / (squares + between if turn else squares), 1)
            step = (share * _TABLE_STEPS).astype(np.intp)
            chances = _chances(log_odds.take(step), self.prior, 1 if turn else rows)
            real, tuned = shrinkage.take(step), chances.sum(axis=1)
            if not turn:
                squares *= 1 - share * real  # from here on, those within the classes
                precision = max(events - 1, 1) * tuned / np.einsum("rw,rw->r", chances, squares)
            seen *= (chances * real)[:, None]
            found = (seen.reshape(-1, seen.shape[2]) @ self.windows.T).reshape(left.shape)
            means[active] += found
            again = tuned > _CLEARLY_TUNED
            active, left, squares = active[again], left[again] - found[again], squares[again]
            if not len(active):
                break
        weights = means * precision[:, None, None]
        offsets = np.einsum("rcb,rcb->rc", weights, means).reshape(labellings, rows, -1).sum(axis=1)
        weights = weights.reshape(labellings, rows, classes, bins).swapaxes(1, 2)
        return weights.reshape(labellings, classes, -1) / roots, -offsets[..., None] / roots**2 / 2


def _chances(log_odds: Values, tuned: Values, rows: int) -> Values:
    """Rows by windows: the probability of each. Every `rows` rows learn one prior together."""
    windows = log_odds.shape[1]
    log_odds = np.concatenate([log_odds, np.zeros_like(log_odds[:, :1])], axis=1)
    odds = np.exp(np.maximum(log_odds - log_odds.max(axis=1, keepdims=True), -30))
    odds = odds.reshape(-1, rows, windows + 1)
    before = np.append(tuned, _IDLE_ROWS if rows > 1 else _TUNED_ROWS).astype(np.float32)
    prior = np.tile(before, (len(odds), 1, 1))
    for _ in range(_POOLING_STEPS if rows > 1 else 0):
        prior = before + prior * ((1 / (odds @ prior.swapaxes(1, 2))).swapaxes(1, 2) @ odds)
    odds *= prior
    odds /= odds.sum(axis=2, keepdims=True)
    return np.asarray(odds.reshape(-1, windows + 1)[:, :-1])


@lru_cache(maxsize=32)
def _odds_tables(events: int, classes: int) -> tuple[Values, Values]:
    """By the share of variance between classes: the log odds of an effect, and how much is real.

    These are the Bayes factor and the shrinkage of Zellner's prior, averaged over effect sizes.
    """
    share = (np.arange(_TABLE_STEPS + 1)[:, None] + 0.5) / (_TABLE_STEPS + 1)
    real = _EFFECT_SIZES / (1 + _EFFECT_SIZES)
    each = (classes - 1) / 2 * np.log(1 - real) - (events - 1) / 2 * np.log1p(-share * real)
    log_odds = logsumexp(each, axis=1) - np.log(len(real))
    return log_odds.astype(np.float32), (softmax(each, axis=1) @ real).astype(np.float32)


def _windows(bins: int) -> NDArray[np.float64]:
    """Bins by windows: plateaus with soft edges, and slopes for responses that differ in delay."""
    times, shapes = np.arange(bins), []
    for width in sorted({min(width, bins) for width in (*_WIDTHS_IN_BINS, bins)}):
        places = 1 + ceil((bins - width) / max(1, width / 4))
        for first in np.linspace(0, bins - width, places).round():
            inside = ((times >= first) & (times < first + width)).astype(np.float64)
            shapes.append(convolve1d(inside, [0.15, 0.7, 0.15], mode="constant"))
            if width in _WIDTHS_OF_SLOPES and first % (width // 3) == 0:
                shapes.append(inside * (times - first - (width - 1) / 2))
    return np.column_stack([*shapes, *np.eye(bins)[:, :: max(bins - 1, 1)].T])

"""Means of scores and figures, over one participant's sessions or over the participants."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from decoding.results import Bars, Confusion, Curves, ElectrodeMap, Result, Score
from decoding.statistics.scoring import accuracy_interval
from runner.offline.decode.online import joint_sequential_p

Averaged = Score | Confusion | Bars | Curves | ElectrodeMap

FEWEST_SUBJECTS = 3
_ROUNDING = 1e-9


def identity(result: Averaged) -> tuple[type, str]:
    """What the results that may be averaged have in common."""
    return type(result), result.analysis if isinstance(
        result, Score
    ) else result.name or result.title


def mean_results(results: Iterable[Result]) -> list[tuple[Averaged, int]]:
    """The mean of each set of like results, and how many there are of them."""
    alike: dict[tuple[type, str], list[Any]] = {}
    for result in results:
        if isinstance(result, Averaged):
            alike.setdefault(identity(result), []).append(result)
    means: dict[type, Callable[[Any], Averaged]] = {
        Score: _mean_score,
        Confusion: mean_confusion,
        Bars: _mean_bars,
        Curves: _mean_curves,
        ElectrodeMap: _mean_map,
    }
    return [(means[kind](own), len(own)) for (kind, _), own in alike.items()]


def mean_interval(values: NDArray[np.float64]) -> tuple[float, float] | None:
    """Student's 95% interval, kept to the range of counts or of shares if the values fit it."""
    if len(values) < FEWEST_SUBJECTS or not varies(values):
        return None
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    lowest = 0 if values.min() >= 0 else -np.inf
    highest = 1 if values.min() >= 0 and values.max() <= 1 else np.inf
    return float(max(values.mean() - half, lowest)), float(min(values.mean() + half, highest))


def varies(values: NDArray[np.float64]) -> bool:
    return bool(np.ptp(values) > _ROUNDING)


def _mean_score(scores: Sequence[Score]) -> Score:
    """Weighted by trials. The null is the same mean of one shuffle from each session."""
    if len(scores) == 1:
        return scores[0]
    # Sessions with one seed have the same shuffles, which must not be paired.
    rng, shuffles = np.random.default_rng(0), min(len(score.null) for score in scores)
    weights = [max(score.trials, 1) for score in scores]
    null = np.average([rng.permutation(s.null)[:shuffles] for s in scores], 0, weights)
    mean = float(np.average([score.score for score in scores], weights=weights))
    trials = sum(score.trials for score in scores)
    is_share = 0 <= mean <= 1 and 0 < null.mean() < 1
    interval = accuracy_interval(mean, sum(weights), null) if is_share else (np.nan, np.nan)
    joint_p = joint_sequential_p(scores)
    return replace(
        scores[0], score=mean, null=null, interval=interval, trials=trials, sequential_p=joint_p
    )


def _mean_map(maps: Sequence[ElectrodeMap]) -> ElectrodeMap:
    """Only for one participant's maps, in which a name means one electrode."""
    found = (zip(own.channels, map(float, own.values), strict=True) for own in maps)
    means = _mean_values([{name: v for name, v in own if np.isfinite(v)} for own in found])
    return replace(maps[0], channels=tuple(means), values=np.array(list(means.values())))


def mean_confusion(confusions: Sequence[Confusion]) -> Confusion:
    """Each row is the mean of the shares of those who have that class."""
    widest_first = sorted(confusions, key=lambda confusion: -len(confusion.labels))
    labels = tuple(dict.fromkeys(label for own in widest_first for label in own.labels))
    shares = np.zeros((len(labels), len(labels)))
    for own in confusions:
        places = [labels.index(label) for label in own.labels]
        shares[np.ix_(places, places)] += _row_shares(own)
    summed = replace(confusions[0], labels=labels, counts=shares)
    return replace(summed, counts=_row_shares(summed))


def _row_shares(confusion: Confusion) -> NDArray[np.float64]:
    counts = np.asarray(confusion.counts, np.float64)
    totals = counts.sum(axis=1, keepdims=True)
    return np.asarray(counts / np.where(totals > 0, totals, 1))


def _by_name(tables: Sequence[dict[str, float]]) -> dict[str, NDArray[np.float64]]:
    names = dict.fromkeys(name for table in tables for name in table)
    return {name: np.array([own[name] for own in tables if name in own]) for name in names}


def _mean_values(tables: Sequence[dict[str, float]]) -> dict[str, float]:
    return {name: float(values.mean()) for name, values in _by_name(tables).items()}


def _mean_bars(bars: Sequence[Bars]) -> Bars:
    values = [own.values for own in bars]
    intervals = {name: mean_interval(own) for name, own in _by_name(values).items()}
    return replace(
        bars[0],
        values=_mean_values(values),
        intervals={name: interval for name, interval in intervals.items() if interval},
        levels=_mean_values([own.levels for own in bars]),
    )


def _mean_curves(curves: Sequence[Curves]) -> Curves:
    """At the points that all of them have."""
    rounded = [np.round(own.x, 6) for own in curves]
    x = reduce(np.intersect1d, rounded, np.unique(rounded[0]))
    lines: dict[str, list[NDArray[np.float64]]] = {}
    for own, own_x in zip(curves, rounded, strict=True):
        places = np.intersect1d(x, own_x, return_indices=True)[2]
        for name, values in own.lines.items():
            lines.setdefault(name, []).append(np.asarray(values)[places])
    return replace(
        curves[0],
        x=x,
        lines={name: np.mean(own, axis=0) for name, own in lines.items()},
        levels=_mean_values([own.levels for own in curves]),
    )

"""The subjects' figures of one title, made into one: means, and maps of all their electrodes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from decoding.results import Bars, Confusion, Curves, ElectrodeMap, Figure, Table
from paradigms.cvc_words.analysis_maps import map_overlap
from runner.offline.cohort.group_statistics import mean_interval
from runner.offline.cohort.subjects import Group
from runner.offline.report.wording import p_value
from runner.offline.wording import counted
from sessions.contact import Contact

F = TypeVar("F", Confusion, Curves, Bars)

_GROUP_Z = 2.0
_OVERLAP_SHUFFLES = 100_000


def mean_figures(group: Group) -> Iterator[Figure]:
    """A participant's sessions are averaged first, so that everyone weighs the same."""
    yield from _means(group, Confusion, mean_confusion)
    yield from _means(group, Bars, _mean_bars)
    yield from (curves for curves in _means(group, Curves, _mean_curves) if len(curves.x) > 1)


def _means(group: Group, kind: type[F], mean: Callable[[Sequence[F]], F]) -> Iterator[F]:
    by_title: dict[str, dict[str, list[F]]] = {}
    for subject in group.subjects:
        for result in (r for sitting in subject.sittings for r in sitting.outcome.results):
            if isinstance(result, kind):
                own = by_title.setdefault(result.title, {}).setdefault(subject.participant, [])
                own.append(result)
    for title, by_subject in by_title.items():
        figure = mean([mean(own) for own in by_subject.values()])
        yield replace(figure, title=f"{title} (mean of {counted(len(by_subject), 'participant')})")


def mean_confusion(confusions: Sequence[Confusion]) -> Confusion:
    """Each row is the mean of the shares of those who have that class."""
    widest_first = sorted(confusions, key=lambda confusion: -len(confusion.labels))
    labels = tuple(dict.fromkeys(label for own in widest_first for label in own.labels))
    shares = np.zeros((len(labels), len(labels)))
    for own in confusions:
        places = [labels.index(label) for label in own.labels]
        shares[np.ix_(places, places)] += _row_shares(own)
    summed = Confusion(confusions[0].title, labels, shares)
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


def accumulated_maps(group: Group) -> tuple[list[ElectrodeMap], list[Contact]]:
    """Every participant's electrodes in one map of each title, and where to draw them."""
    values: dict[tuple[str, str], list[dict[str, float]]] = {}
    contacts: dict[str, Contact] = {}
    streams: dict[str, str] = {}
    for subject in group.subjects:
        for sitting in subject.sittings:
            for own in (r for r in sitting.outcome.results if isinstance(r, ElectrodeMap)):
                names = [f"{subject.participant} {name}" for name in own.channels]
                found = zip(names, map(float, own.values), strict=True)
                values.setdefault((own.title, own.value_label), []).append(
                    {name: value for name, value in found if np.isfinite(value)}
                )
                streams.setdefault(own.title, own.signal)
                known = {c.name: c for c in sitting.contacts.get(own.signal, ())}
                for name, channel in zip(names, own.channels, strict=True):
                    contact = known.get(channel) or Contact(name=channel)
                    contacts.setdefault(name, _in_common(contact, name, subject.participant))
    maps = []
    for (title, label), tables in values.items():
        if means := _mean_values(tables):
            numbers = np.array(list(means.values()))
            maps.append(ElectrodeMap(title, streams[title], tuple(means), numbers, label))
    return maps, list(contacts.values())


def _in_common(contact: Contact, name: str, participant: str) -> Contact:
    """Only a template's coordinates mean the same place in two heads."""
    shared = "MNI" in (contact.space or "").upper()
    changes = {
        "name": name,
        "group": f"{participant} {contact.group or ''}".strip(),
        "position_mm": contact.position_mm if shared else None,
    }
    return contact.model_copy(update=changes)


def map_overlaps(group: Group, maps: Sequence[ElectrodeMap]) -> Iterator[Table]:
    """Pei et al.'s test, on the z-scores of all subjects joined."""
    z_scores = {own.title: dict(zip(own.channels, own.values, strict=True)) for own in maps}
    rng = np.random.default_rng(0)
    rows: list[tuple[str | float, ...]] = []
    for titles in group.paper.overlaps:
        one, other = (z_scores.get(title, {}) for title in titles)
        if both := [(value, other[name]) for name, value in one.items() if name in other]:
            first, second = np.array(both).T
            overlap, p = map_overlap(first, second, _GROUP_Z, _OVERLAP_SHUFFLES, rng)
            rows.append((*titles, overlap, "< 0.0001" if p < 1e-4 else p_value(p)))
    if rows:
        yield Table(
            f"Overlap of the accumulated maps above z = {_GROUP_Z:g}, against "
            f"{_OVERLAP_SHUFFLES:,} shuffles that take neighbouring electrodes to be independent",
            ("One map", "The other", "Overlap", "p, as published"),
            tuple(rows),
        )

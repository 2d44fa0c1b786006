"""Sorted spike trains around events: which were recorded there, and their rasters."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from decoding.results import Note, Unit, Units
from decoding.signals import SpikeTrain, touches
from decoding.spikes.units import SortingSettings, refractory_violations

Windows = Sequence[tuple[NDArray[np.float64], tuple[float, float]]]
"""Each is a time for every event, and a window around it."""

# A unit that misses more events than this is left out. Otherwise those events are.
_TOLERATED_SHARE_MISSED = 0.1
_LONGEST_LEAD_S = 0.3


def recorded_units(
    units: Sequence[SpikeTrain], windows: Windows, noun: str
) -> tuple[tuple[SpikeTrain, ...], NDArray[np.intp], list[Note]]:
    """The units to use, the events in which all of them were recorded, and notes on the others."""
    covered = np.array([np.all([u.covers(*w) for w in windows], axis=0) for u in units])
    telling = covered[:, covered.any(axis=0)]
    usable = np.sum(~telling, axis=1) <= _TOLERATED_SHARE_MISSED * telling.shape[1]
    kept = np.flatnonzero(covered[usable].all(axis=0) & usable.any())
    notes = []
    if lost := covered.shape[1] - len(kept):
        notes.append(f"Left out {lost} of {covered.shape[1]} {noun}: no spikes were recorded then.")
    if not usable.all():
        names = ", ".join(unit.name for unit in compress(units, ~usable))
        notes.append(f"Units left out, as they were recorded in only some of the {noun}: {names}.")
    return tuple(compress(units, usable)), kept, [Note(text) for text in notes]


def rasters(
    units: Sequence[SpikeTrain],
    events_s: NDArray[np.float64],
    labels: Sequence[str],
    window_s: tuple[float, float],
) -> Units:
    """The figure of units that came with no waveform. Each has its name in place of a channel."""
    lead_s = min(_LONGEST_LEAD_S, (window_s[1] - window_s[0]) / 2)
    shown_s = (window_s[0] - lead_s, window_s[1])
    drawn = []
    for unit in units:
        near = touches(unit.times_s, unit.times_s, events_s[:, None] + shown_s)
        violations = refractory_violations(unit.times_s, SortingSettings.refractory_s)
        drawn.append(Unit(unit.name, unit.times_s[near], np.empty(0), np.empty(0), violations))
    return Units("Spikes of each unit", "", 0.0, tuple(drawn), events_s, tuple(labels), shown_s)

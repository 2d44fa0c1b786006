"""What a stream's stamps and arrival times say about its clock, with no help from pulses."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from calibration.clocks.breaks import (
    Break,
    cross_examine,
    cuts_of,
    first_breaks,
    outside_unsure,
    stamps_tell_all,
)
from calibration.clocks.clock_fit import fit_clock
from calibration.clocks.steps import arrival_steps, stamp_steps
from calibration.readings import Readings, stored_stamps
from sessions.raw.biosemi_pauses import find_pauses
from sessions.raw.stream import Stream
from sessions.time_map import TimeMap

_SPACING_S = 0.05
_BELIEVABLE_AGE_S = (-0.02, 1.0)
_MOST_RATE_ERROR = 0.05


def promptest_each_second(readings: Readings, rate_hz: float, cuts: Sequence[int] = ()) -> Readings:
    counted_s = readings.positions / rate_hz
    bins = np.floor(counted_s) + np.searchsorted(cuts, readings.positions, "right")
    order = np.lexsort((readings.times_s - counted_s, bins))
    return readings[order[np.flatnonzero(np.diff(bins[order], prepend=-1))]]


class Delivery:
    def __init__(self, stream: Stream) -> None:
        self._stream, self._rate_hz = stream, stream.rate_hz
        self._blocks = stream.blocks[stream.blocks["first_sample"] < stream.samples]
        self._last = (self._blocks["first_sample"] + self._blocks["samples"] - 1).astype(np.float64)
        self.stamps = self._stamps()
        self.arrivals = arrivals = self._by_block("arrival_s")
        self._stamped = None
        if self.stamps:
            block_s = float(np.median(stream.blocks["samples"])) / self._rate_hz
            self._stamped = stamp_steps(self.stamps, self._rate_hz, block_s)
        self._arrived = arrival_steps(arrivals, self._rate_hz) if arrivals else None
        reopened = np.flatnonzero(np.diff(self._blocks["connection"])) + 1
        self.pauses = find_pauses(stream)
        self.restarts = sorted({*self._blocks["first_sample"][reopened].tolist(), *self.pauses})
        self.overflows: list[int] = self._blocks["first_sample"][
            self._blocks["overflow"] > 0
        ].tolist()

    @property
    def has_host_time(self) -> bool:
        return bool(self._arrived or self._host_stamps)

    @property
    def stamp_noise_s(self) -> float:
        return self._stamped.resolution_s if self._stamped else 0.0

    @property
    def noise_s(self) -> float:
        """A loss shorter than this could pass for jitter."""
        return max(self.stamp_noise_s, self._arrived.resolution_s if self._arrived else 0.0)

    @cached_property
    def breaks(self) -> list[Break]:
        breaks = first_breaks(self.restarts, self._stamped)
        if self._arrived:
            breaks = cross_examine(breaks, self._arrived, self._rate_hz, self.stamp_noise_s)
        return breaks

    @cached_property
    def stamp_age_s(self) -> float | None:
        """How long after its stamp the promptest sample arrives, where that is furthest from 0."""
        stamps, arrived = self._host_stamps, self._arrived
        if not stamps or not arrived:
            return None
        prompt = arrived.prompt
        ages_s = prompt.times_s - np.interp(prompt.positions, stamps.positions, stamps.times_s)
        parts = np.split(ages_s, np.searchsorted(prompt.positions, [b.at for b in self.breaks]))
        return max((float(np.quantile(part, 0.2)) for part in parts if len(part)), key=abs)

    @property
    def stamps_are_off(self) -> bool:
        low, high = _BELIEVABLE_AGE_S
        return self.stamp_age_s is not None and not low <= self.stamp_age_s <= high

    def host_clock(self, breaks: list[Break]) -> TimeMap | None:
        """Host time for each sample, late by the device's unknown delay. None if there is none."""
        stamps = self._host_stamps
        stamps_hold = stamps_tell_all(breaks) and not self.stamps_are_off
        if stamps and (stamps_hold or not self._arrived):
            return self._fit(stamps, breaks)
        return self._fit(self.arrivals, breaks) if self._arrived else None

    def own_clock(self, breaks: list[Break]) -> TimeMap:
        """Time by the stamps, or by counting where there are none, from whatever origin."""
        counted = Readings(np.zeros(1), np.zeros(1))
        return self._fit(self.stamps or counted, breaks)

    def _fit(self, readings: Readings, breaks: list[Break]) -> TimeMap:
        """Through the promptest reading of each second."""
        cuts = cuts_of(breaks)
        trusted = outside_unsure(readings.positions, breaks)
        readings = readings[trusted] if trusted.any() else readings
        promptest = promptest_each_second(readings, self._rate_hz, cuts)
        clock = fit_clock(promptest, self._stream.samples, self._rate_hz, cuts)
        return clock.filled(self._rate_hz)

    def _by_block(self, field: str) -> Readings:
        readings = Readings(self._last, self._blocks[field])
        return readings[np.isfinite(readings.times_s) & (not self._stream.info.attached)]

    @cached_property
    def _host_stamps(self) -> Readings | None:
        offsets = self._by_block("source_to_host_s")
        if not offsets or not self.stamps:
            return None
        block = np.searchsorted(offsets.positions, self.stamps.positions).clip(0, len(offsets) - 1)
        return Readings(self.stamps.positions, self.stamps.times_s + offsets.times_s[block])

    def _stamps(self) -> Readings:
        """Filled in where they are sparse, and none at all if they do not keep time."""
        stamps = stored_stamps(self._stream)
        if len(stamps) < 2:
            return stamps
        end = min(stamps.positions[-1], self._stream.samples)
        grid = np.arange(0, end, max(1, round(_SPACING_S * self._rate_hz)))
        positions = np.union1d(stamps.positions, grid[grid > stamps.positions[0]])
        stamps = Readings(positions, np.interp(positions, stamps.positions, stamps.times_s))
        stamps = stamps[positions < self._stream.samples]
        if len(stamps) < 2:
            return stamps
        paces = [self._pace(stamps, span) for span in (max(1, len(stamps) // 10), 1)]
        misstated = self._rate_hz / self._stream.info.rate_hz
        if abs(paces[0] - misstated) < abs(paces[0] - 1):
            # They only count the samples, at the wrong rate that the device states.
            first_s = stamps.times_s[0]
            stamps = Readings(stamps.positions, first_s + (stamps.times_s - first_s) / misstated)
            paces = [pace / misstated for pace in paces]
        keep_time = any(abs(pace - 1) < _MOST_RATE_ERROR for pace in paces)
        return stamps if keep_time else stamps[np.zeros(len(stamps), np.bool_)]

    def _pace(self, stamps: Readings, span: int) -> float:
        """Seconds by the stamps for each second's worth of samples."""
        passed_s = stamps.times_s[span:] - stamps.times_s[:-span]
        counted = stamps.positions[span:] - stamps.positions[:-span]
        return float(np.median(passed_s / counted)) * self._rate_hz

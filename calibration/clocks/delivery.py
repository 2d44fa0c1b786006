"""What a stream's stamps and arrival times say about its clock, with no help from pulses."""

from dataclasses import dataclass

import numpy as np

from calibration.clocks.breaks import Break, arrival_steps, cross_examine, first_breaks, stamp_steps
from calibration.clocks.clock_fit import NO_READINGS, Readings
from sessions.raw.biosemi_pauses import find_pauses
from sessions.raw.stream import Stream

_SPACING_S = 0.05
_BELIEVABLE_AGE_S = (-0.02, 1.0)
_MOST_RATE_ERROR = 0.05


@dataclass(frozen=True)
class Delivery:
    stamps: Readings
    """On the device's own clock. There are none if they do not keep time."""
    host_stamps: Readings
    arrivals: Readings
    breaks: list[Break]
    pauses: list[int]
    overflows: list[int]
    """The samples before which the device said that it lost some."""
    stamp_noise_s: float
    noise_s: float
    """A loss shorter than this could pass for jitter."""
    stamps_off_s: float
    """How far the stamps are from the arrivals, if that is too far to believe them. Else 0."""

    @property
    def has_host_time(self) -> bool:
        return bool(self.arrivals or self.host_stamps)


def read_delivery(stream: Stream) -> Delivery:
    rate_hz, blocks = stream.rate_hz, stream.blocks[stream.blocks["first_sample"] < stream.samples]
    firsts = blocks["first_sample"]

    def by_block(field: str) -> Readings:
        readings = Readings(firsts + blocks["samples"] - 1.0, blocks[field])
        return readings[np.isfinite(readings.times_s) & (not stream.info.attached)]

    stamps, host_stamps, arrivals = _stamps(stream), NO_READINGS, by_block("arrival_s")
    if stamps and (offsets := by_block("source_to_host_s")):
        block = np.searchsorted(offsets.positions, stamps.positions).clip(0, len(offsets) - 1)
        host_stamps = Readings(stamps.positions, stamps.times_s + offsets.times_s[block])
    pauses = find_pauses(stream)
    restarts = sorted({*firsts[1:][np.diff(blocks["connection"]) != 0].tolist(), *pauses})
    stamped = None
    if stamps:
        stamped = stamp_steps(stamps, rate_hz, float(np.median(stream.blocks["samples"])) / rate_hz)
    breaks, off_s = first_breaks(restarts, stamped), 0.0
    noise_s = stamp_noise_s = stamped.resolution_s if stamped else 0.0
    if arrivals:
        arrived = arrival_steps(arrivals, rate_hz)
        breaks = cross_examine(breaks, arrived, rate_hz, stamp_noise_s)
        noise_s = max(noise_s, arrived.resolution_s)
        off_s = _stamps_off_s(host_stamps, arrived.prompt, breaks) if host_stamps else 0.0
    overflows = firsts[blocks["overflow"] > 0].tolist()
    return Delivery(
        stamps, host_stamps, arrivals, breaks, pauses, overflows, stamp_noise_s, noise_s, off_s
    )


def _stamps(stream: Stream) -> Readings:
    """Filled in where they are sparse."""
    stored = stream.stamps[np.isfinite(stream.stamps["source_s"])]
    positions, times_s = stored["sample"].astype(np.float64), stored["source_s"]
    if len(stored) < 2:
        return Readings(positions, times_s)
    grid = np.arange(0, positions[-1], max(1, round(_SPACING_S * stream.rate_hz)))
    positions = np.union1d(positions, grid[grid > positions[0]])
    positions = positions[positions < stream.samples]
    times_s = np.interp(positions, stored["sample"], times_s)
    if len(positions) < 2:
        return Readings(positions, times_s)
    periods_s = (
        np.median((times_s[span:] - times_s[:-span]) / (positions[span:] - positions[:-span]))
        for span in (max(1, len(positions) // 10), 1)
    )
    paces = np.array(list(periods_s)) * stream.rate_hz
    misstated = stream.rate_hz / stream.info.rate_hz
    if abs(paces[0] - misstated) < abs(paces[0] - 1):
        # They only count the samples, at the wrong rate that the device states.
        times_s, paces = times_s[0] + (times_s - times_s[0]) / misstated, paces / misstated
    keep_time = np.any(np.abs(paces - 1) < _MOST_RATE_ERROR)
    return Readings(positions, times_s) if keep_time else NO_READINGS


def _stamps_off_s(stamps: Readings, prompt: Readings, breaks: list[Break]) -> float:
    ages_s = prompt.times_s - np.interp(prompt.positions, stamps.positions, stamps.times_s)
    parts = np.split(ages_s, np.searchsorted(prompt.positions, [one.at for one in breaks]))
    age_s = max((float(np.quantile(part, 0.2)) for part in parts if len(part)), key=abs)
    return 0.0 if _BELIEVABLE_AGE_S[0] <= age_s <= _BELIEVABLE_AGE_S[1] else abs(age_s)

"""Turns the codes that a device reports beside its samples into pulses."""

import numpy as np
from numpy.typing import NDArray

from calibration.pulses.edges import Edges
from calibration.readings import Readings, stored_stamps
from sessions.raw.stream import Stream
from sessions.raw.stream_format import masked

_STAMP_ROUNDING_SAMPLES = 0.01
_SETTLING_S = 0.001
_REPEATED_WITHIN_S = 0.05


def marker_edges(stream: Stream) -> Edges:
    """The codes that came beside the samples, as if they had been on a line."""
    markers = stream.marker_log.records
    samples = np.array([marker.sample for marker in markers], np.float64)
    source_s = np.array([marker.source_s for marker in markers], np.float64)
    by_time = np.isnan(samples) & np.isfinite(source_s)
    if by_time.any() and (stamps := stored_stamps(stream)):
        positions = _positions(source_s[by_time], stamps)
        samples[by_time] = np.ceil(positions - _STAMP_ROUNDING_SAMPLES)
    codes = np.array([marker.code % (1 << 32) for marker in markers], np.int64)
    samples[samples >= stream.samples] = np.nan
    return coded_edges(samples, masked(codes, stream.info.trigger_mask), stream.rate_hz)


def coded_edges(samples: NDArray[np.float64], codes: NDArray[np.int64], rate_hz: float) -> Edges:
    """The pulses among a port's reports. A sample is NaN where it is not known."""
    distinct, counts = np.unique(codes, return_counts=True)
    # A port that reports every change reports its return to rest after each pulse.
    if len(distinct) > 2 and 0.4 < counts.max() / len(codes) < 0.6:
        codes = codes ^ distinct[counts.argmax()]
    kept = np.flatnonzero(samples >= 0)
    kept = kept[np.argsort(samples[kept], kind="stable")]
    return _one_per_pulse(samples[kept], codes[kept], rate_hz)


def _one_per_pulse(samples: NDArray[np.float64], codes: NDArray[np.int64], rate_hz: float) -> Edges:
    """Bits neither rise nor fall together, and a g.HIamp reports a pulse again in each block."""
    if not codes.any():
        return Edges(np.empty(0), np.empty(0, np.int64))
    previous, waited = np.append(0, codes[:-1]), np.diff(samples, prepend=-np.inf)
    brief = waited <= max(1, _SETTLING_S * rate_hz)
    repeated = (codes == previous) & (waited <= _REPEATED_WITHIN_S * rate_hz)
    falling = (codes & ~previous == 0) & np.append(brief[1:] & (codes[1:] == 0), False)
    begins = np.flatnonzero((codes != 0) & ~((previous != 0) & (brief | repeated | falling)))
    return Edges(samples[begins] - 0.5, np.bitwise_or.reduceat(codes, begins))


def _positions(source_s: NDArray[np.float64], stamps: Readings) -> NDArray[np.float64]:
    """Stamps that jump back give a time twice, and the markers' order says which is meant."""
    falls = np.flatnonzero(np.diff(stamps.times_s) < -0.1) + 1
    laps = [
        Readings(stamps.positions[lap], np.maximum.accumulate(stamps.times_s[lap]))
        for lap in np.split(np.arange(len(stamps)), falls)
    ]
    positions = np.full(len(source_s), np.nan)
    current, previous_s = 0, -np.inf
    for index, time_s in enumerate(source_s.tolist()):
        first = current + (time_s < previous_s and current + 1 < len(laps))
        for number in range(first, len(laps)):
            lap = laps[number]
            if lap.times_s[0] <= time_s <= lap.times_s[-1]:
                positions[index] = np.interp(time_s, lap.times_s, lap.positions)
                current, previous_s = number, time_s
                break
    return positions

"""Reads the pulses, and their codes, from a trigger line or from markers beside the samples."""

import numpy as np
from numpy.typing import NDArray

from calibration.pulses.edges import PIECE_SAMPLES, Edges, Read, analog_edges
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NO_CHANGE, masked

_LONGEST_PULSE_S = 0.12
_SETTLING_S = 0.001
_OPENING_S = 10.0
_RESTING_SHARE = 0.05
_MOST_CHANGES_HZ = 60
_STAMP_ROUNDING_SAMPLES = 0.01
_REPEATED_WITHIN_S = 0.05


def find_edges(read: Read, samples: int, rate_hz: float, mask: int | None = None) -> Edges:
    """The pulses in a line of any kind: with codes if it is digital, and without if analog.

    `mask` has the bits that the box drives.
    """
    if (reported := _reported_changes(read, samples, rate_hz, mask)) is not None:
        return reported
    levels = _levels(read, samples, rate_hz, mask)
    if levels is None or _flickers(levels[1]):
        return analog_edges(read, samples, rate_hz)
    starts, values = levels
    if len(starts) < 2:
        return Edges(np.empty(0))
    lengths = np.diff(starts, append=samples)
    held = lengths > _LONGEST_PULSE_S * rate_hz
    codes = _whole(values)
    # Some inputs keep a code until the next one. Elsewhere only a rising bit begins a pulse.
    latched = np.mean(held) > 0.8
    if not latched:
        codes = _without_idle(codes, np.where(held, lengths, 0))
    previous = np.append(codes[0], codes[:-1])
    begins = (codes != 0) if latched else (codes & ~previous) != 0
    begins[0] = False
    # Bits do not rise together: the time is the first change's, and the code is the plateau's.
    brief = (lengths <= max(1, _SETTLING_S * rate_hz)) & (codes != 0)
    unsettled = brief & np.append(codes[1:] != 0, False) & (previous == 0)
    for _ in range(3):
        unsettled[1:-1] |= unsettled[:-2] & brief[1:-1] & (codes[2:] != 0)
    unsettled &= np.append(lengths[1:] >= lengths[:-1], False) | np.roll(unsettled, -1)
    begins[1:] &= ~unsettled[:-1]
    settled = np.flatnonzero(~unsettled)
    plateaus = settled[np.searchsorted(settled, np.flatnonzero(begins))]
    return Edges(starts[begins] - 0.5, codes[plateaus])


def _reported_changes(read: Read, samples: int, rate_hz: float, mask: int | None) -> Edges | None:
    """The pulses of a line that reports each new code once, and says -1 otherwise. Else None."""
    opening = read(0, min(samples, round(_OPENING_S * rate_hz)))
    if np.count_nonzero(opening == NO_CHANGE) <= len(opening) / 2:
        return None
    starts, values = _levels(read, samples, rate_hz, None) or (np.empty(0), np.empty(0))
    starts, codes = starts[values != NO_CHANGE], values[values != NO_CHANGE].astype(np.int64)
    # An inverted line rests at -1 too, but falls. A quiet analog one flickers to the same value.
    if len(codes) < 2 or np.median(codes) < 0 or np.mean(np.diff(codes) == 0) > 0.5:
        return None
    return coded_edges(starts.astype(np.float64), masked(codes, mask), rate_hz)


def _levels(
    read: Read, samples: int, rate_hz: float, mask: int | None
) -> tuple[NDArray[np.int64], NDArray[np.float64]] | None:
    """Where the line takes each new value, and the value. None if it is never still."""
    starts, values = [np.empty(0, np.int64)], [np.empty(0)]
    last = np.nan
    for start in range(0, samples, PIECE_SAMPLES):
        piece = np.asarray(read(start, min(samples, start + PIECE_SAMPLES)), np.float64)
        piece = np.where(np.abs(piece) < 2.0**53, piece, 0)
        if mask and np.array_equal(piece, np.rint(piece)):
            piece = masked(piece.astype(np.int64), mask).astype(np.float64)
        changes = np.flatnonzero(np.diff(piece, prepend=last))
        if len(changes) > _MOST_CHANGES_HZ * (1 + len(piece) / rate_hz):
            return None
        starts.append(start + changes)
        values.append(piece[changes])
        last = piece[-1]
    return np.concatenate(starts), np.concatenate(values)


def _flickers(values: NDArray[np.float64]) -> bool:
    """Whether this is a quiet analog line, most of whose changes are its last bit's."""
    changes = np.abs(np.diff(values))
    return len(changes) > 20 and bool(np.quantile(changes, 0.4) < changes.max() / 300 < 1 << 8)


def _whole(values: NDArray[np.float64]) -> NDArray[np.int64]:
    """Undoes a gain that was applied to the codes as if they were voltages."""
    step = np.diff(np.unique(values)).min()
    if step < 0.5 or np.abs(values - np.rint(values)).max() > 0.01:
        values = values / max(step, np.abs(values).max() * 2.0**-40)
    return np.rint(values).astype(np.int64)


def _without_idle(values: NDArray[np.int64], held_samples: NDArray[np.int64]) -> NDArray[np.int64]:
    """The bits that differ from the level at which the line last rested."""
    distinct, which = np.unique(values, return_inverse=True)
    time_held = np.bincount(which, held_samples)
    resting = (time_held > _RESTING_SHARE * time_held.sum())[which]
    if np.mean(resting) < 0.25:
        commonest = np.bincount(which)
        idle = distinct[commonest.argmax()] if commonest.max() > 0.25 * len(values) else 0
        return values ^ idle
    last_rest = np.maximum.accumulate(np.where(resting, np.arange(len(values)), resting.argmax()))
    return np.asarray(values ^ values[last_rest])


def marker_edges(stream: Stream) -> Edges:
    """The codes that came beside the samples, as if they had been on a line."""
    markers = stream.marker_log.records
    samples = np.array([marker.sample for marker in markers], np.float64)
    source_s = np.array([marker.source_s for marker in markers], np.float64)
    by_time = np.isnan(samples) & np.isfinite(source_s)
    if by_time.any() and len(stamps := stream.stamps[np.isfinite(stream.stamps["source_s"])]):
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
    samples, codes = samples[kept], codes[kept]
    if not codes.any():
        return Edges(np.empty(0), np.empty(0, np.int64))
    # Bits neither rise nor fall together, and a g.HIamp reports a pulse again in each block.
    previous, waited = np.append(0, codes[:-1]), np.diff(samples, prepend=-np.inf)
    brief = waited <= max(1, _SETTLING_S * rate_hz)
    repeated = (codes == previous) & (waited <= _REPEATED_WITHIN_S * rate_hz)
    falling = (codes & ~previous == 0) & np.append(brief[1:] & (codes[1:] == 0), False)
    begins = np.flatnonzero((codes != 0) & ~((previous != 0) & (brief | repeated | falling)))
    return Edges(samples[begins] - 0.5, np.bitwise_or.reduceat(codes, begins))


def _positions(source_s: NDArray[np.float64], stamps: NDArray[np.void]) -> NDArray[np.float64]:
    """Stamps that jump back give a time twice, and the markers' order says which is meant."""
    falls = np.flatnonzero(np.diff(stamps["source_s"]) < -0.1) + 1
    laps = [(np.maximum.accumulate(p["source_s"]), p["sample"]) for p in np.split(stamps, falls)]
    positions = np.full(len(source_s), np.nan)
    current, previous_s = 0, -np.inf
    for index, time_s in enumerate(source_s.tolist()):
        first = current + (time_s < previous_s and current + 1 < len(laps))
        for number in range(first, len(laps)):
            lap_s, samples = laps[number]
            if lap_s[0] <= time_s <= lap_s[-1]:
                positions[index] = np.interp(time_s, lap_s, samples)
                current, previous_s = number, time_s
                break
    return positions

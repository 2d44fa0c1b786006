"""Puts a sorter's times on a clock that the session knows, and stores its units."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sessions.errors import InputError
from sessions.folder import RAW, replace_file
from sessions.raw.unit_file import SortedUnit, UnitOrigin, UnitSet, next_unit_file, packed
from sessions.recordings.recording import RecordedStream, Recording
from sessions.units.readers import NEV, NWB, SorterOutput

Times = NDArray[np.float64]

# A sorter is often told the calibrated rate, and the file states the nominal one.
_SAME_RATE = 1e-3
_MOST_SHARE_OUTSIDE = 0.5
_SAME_CLOCK = {NEV: (".nev", *(f".ns{number}" for number in range(1, 7))), NWB: (".nwb",)}


def retimed(
    found: SorterOutput,
    spike_at: Callable[[Times], Times],
    edge_at: Callable[[Times], Times] | None = None,
) -> SorterOutput:
    """A spike that gets NaN is dropped. `edge_at` moves the spans, and must give no NaN."""
    units = []
    for unit in found.units:
        times_s, spans_s = spike_at(unit.times_s), (edge_at or spike_at)(unit.observed_s)
        if len(times_s := times_s[np.isfinite(times_s)]):
            units.append(SortedUnit(unit.name, times_s, spans_s[spans_s[:, 0] < spans_s[:, 1]]))
    return replace(found, units=tuple(units), counted_hz=None)


def sorted_at(found: SorterOutput, rate_hz: float) -> bool:
    """Whether the times are counts of the samples of a stream with this rate."""
    return found.counted_hz is not None and abs(found.counted_hz / rate_hz - 1) < _SAME_RATE


def on_recordings_clock(found: SorterOutput, recording: Recording, path: Path) -> SorterOutput:
    """Seconds from the first sample of the recording at `path`, running on through its gaps."""
    if path.suffix.lower() in _SAME_CLOCK.get(found.format, ()):
        return retimed(found, lambda times_s: times_s - recording.origin_s)
    counted_hz = found.counted_hz or 0.0
    for stream in recording.streams:
        if sorted_at(found, stream.info.rate_hz):
            return retimed(found, lambda times_s: stream.times_s(times_s * counted_hz))  # noqa: B023
    return found


def check_within(found: SorterOutput, end_s: float, spikes: Path, recording: str) -> None:
    """Refuses spikes that mostly lie outside the recording that they are said to come from."""
    times_s = np.concatenate([unit.times_s for unit in found.units])
    if np.mean((times_s < 0) | (times_s > end_s)) > _MOST_SHARE_OUTSIDE:
        raise InputError(
            f"{spikes} has spikes from {found.span_s[0]:.6g} to {found.span_s[1]:.6g} s, but "
            f"{recording} lasts {end_s:.6g} s. Give their times in seconds from its first sample, "
            "not in samples or milliseconds."
        )


def among_samples(
    found: SorterOutput, stream: RecordedStream, span: tuple[int, int]
) -> SorterOutput:
    """From the recording's clock to the samples kept of one stream, over its rate."""
    start, stop = span

    def spike_at(times_s: Times) -> Times:
        nearest, recorded = stream.samples_at(times_s)
        samples = nearest + (times_s - stream.times_s(nearest)) * stream.info.rate_hz
        inside = recorded & (samples >= start) & (samples < stop)
        return np.where(inside, (samples - start) / stream.info.rate_hz, np.nan)

    def edge_at(times_s: Times) -> Times:
        return np.asarray(
            (stream.samples_at(times_s)[0].clip(start, stop) - start) / stream.info.rate_hz
        )

    return retimed(found, spike_at, edge_at)


def store_units(folder: Path, found: SorterOutput, stream: str | None) -> None:
    origin = UnitOrigin(format=found.format, stream=stream, warnings=found.warnings)
    replace_file(next_unit_file(folder / RAW), packed(UnitSet(origin, found.units)))

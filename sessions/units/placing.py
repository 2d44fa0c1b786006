"""Puts stored units, and the spikes that an amplifier detected itself, on the session's clock."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sessions.raw.spike_file import read_spikes
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL
from sessions.raw.unit_file import UnitSet
from sessions.time_map import TimeMap

_UNSORTED, _NOISE = 0, 255
# Spikes of different channels come slightly out of order, but only a reset goes back this far.
_RESET_S = 1.0
_WAVEFORMS_AVERAGED = 1000


@dataclass(frozen=True, eq=False)
class PlacedUnit:
    name: str
    stream: str | None
    channel: str | None
    sorted_by: str
    times_s: NDArray[np.float64]
    observed_s: NDArray[np.float64]
    """The start and stop of each interval in which spikes were looked for."""
    waveform_uv: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))


def stored_units(
    found: UnitSet,
    streams: Mapping[str, tuple[float, TimeMap]],
    from_host: Callable[[ArrayLike], NDArray[np.float64]],
) -> list[PlacedUnit]:
    """`streams` has the rate and the time map of each stream that could be aligned."""
    name, by = found.origin.stream, f"the lab, read from {found.origin.format}"
    if name is None:
        return [
            PlacedUnit(
                unit.name, None, None, by, from_host(unit.times_s), from_host(unit.observed_s)
            )
            for unit in found.units
        ]
    if name not in streams:
        return []
    rate_hz, time_map = streams[name]
    placed = []
    for unit in found.units:
        times_s = time_map.seconds(unit.times_s * rate_hz)
        spans_s = np.vstack(
            [
                np.interp(unit.observed_s * rate_hz, p.knot_samples, p.knot_s)
                for p in time_map.stretches
            ]
        )
        recorded_s = spans_s[spans_s[:, 0] < spans_s[:, 1]]
        ordered_s = np.sort(times_s[np.isfinite(times_s)])
        placed.append(PlacedUnit(unit.name, name, None, by, ordered_s, recorded_s))
    return placed


def device_units(stream: Stream, time_map: TimeMap | None) -> tuple[list[PlacedUnit], int]:
    """The units, and how many spikes were damaged or could not be placed."""
    spikes, whole = read_spikes(stream.folder)
    if time_map is None or not whole.any():
        return [], len(spikes)
    times_s = np.full(len(spikes), np.nan)
    times_s[whole] = time_map.seconds(_samples(stream, spikes["source_s"][whole]))
    placed = np.flatnonzero(np.isfinite(times_s))
    placed = placed[np.argsort(times_s[placed], kind="stable")]
    keys = spikes["column"][placed].astype(np.int64) << 16 | spikes["unit"][placed]
    observed_s = np.array([part.knot_s[[0, -1]] for part in time_map.stretches])
    channels = {column: stream.info.channels[column] for column in stream.info.columns(*NEURAL)}
    trains = []
    for key in np.unique(keys).tolist():
        column, unit = divmod(key, 1 << 16)
        if unit != _NOISE and (channel := channels.get(column)):
            own = placed[keys == key]
            shapes = spikes["waveform"][own[:: 1 + len(own) // _WAVEFORMS_AVERAGED]]
            by = "the amplifier, " + ("unsorted" if unit == _UNSORTED else f"unit {unit}")
            mean_uv = shapes.mean(axis=0) * channel.scale
            name = f"{channel.name}#{unit}"
            trains.append(
                PlacedUnit(name, stream.name, channel.name, by, times_s[own], observed_s, mean_uv)
            )
    return trains, len(spikes) - len(placed)


def _samples(stream: Stream, source_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """NaN in a gap. After a reset the clock repeats itself, so the runs are paired in order."""
    resets = 1 + np.flatnonzero(np.diff(stream.stamps["source_s"]) < 0)
    runs = np.split(stream.stamps, resets)
    parts = np.split(source_s, 1 + np.flatnonzero(np.diff(source_s) < -_RESET_S))
    if len(runs) == 1:
        parts = [source_s]
    if not len(stream.stamps) or len(runs) != len(parts):
        return np.full(len(source_s), np.nan)
    placed = []
    for stamps, times_s in zip(runs, parts, strict=True):
        samples = np.interp(times_s, stamps["source_s"], stamps["sample"], np.nan, np.nan)
        its_sample_s = np.interp(samples.round(), stamps["sample"], stamps["source_s"])
        placed.append(np.where(abs(its_sample_s - times_s) * stream.rate_hz < 1, samples, np.nan))
    return np.concatenate(placed)

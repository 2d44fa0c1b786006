"""The spikes that an amplifier detected itself, as trains on the session's clock."""

import numpy as np
from numpy.typing import NDArray

from sessions.exports.contents import SpikeTrain, Track
from sessions.raw.spike_file import read_spikes
from sessions.raw.stream import Stream

_UNSORTED, _NOISE = 0, 255
# Spikes of different channels come slightly out of order, but only a reset goes back this far.
_RESET_S = 1.0
_WAVEFORMS_AVERAGED = 1000


def device_units(track: Track) -> tuple[list[SpikeTrain], int]:
    """The trains, and how many spikes were damaged or could not be placed."""
    stream = track.stream
    spikes, whole = read_spikes(stream.folder)
    if track.timing is None or not whole.any():
        return [], len(spikes)
    times_s = np.full(len(spikes), np.nan)
    times_s[whole] = track.timing.time_map.seconds(_samples(stream, spikes["source_s"][whole]))
    placed = np.flatnonzero(np.isfinite(times_s))
    placed = placed[np.argsort(times_s[placed], kind="stable")]
    keys = spikes["column"][placed].astype(np.int64) << 16 | spikes["unit"][placed]
    observed_s = np.array([(part.seconds[0], part.seconds[-1]) for part in track.timing.stretches])
    channels = {line.column: line.channel for line, _ in track.electrodes}
    trains = []
    for key in np.unique(keys).tolist():
        column, unit = divmod(key, 1 << 16)
        if unit != _NOISE and (channel := channels.get(column)):
            own = placed[keys == key]
            shapes = spikes["waveform"][own[:: 1 + len(own) // _WAVEFORMS_AVERAGED]]
            by = "the amplifier, " + ("unsorted" if unit == _UNSORTED else f"unit {unit}")
            mean_uv = shapes.mean(axis=0) * channel.scale
            trains.append(
                SpikeTrain(stream.name, channel.name, by, times_s[own], observed_s, mean_uv)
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

"""A track as NWB series. They are written empty, and then filled in one pass over the samples."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pynwb import H5DataIO, TimeSeries
from pynwb.ecephys import ElectricalSeries

from sessions.exports.bids_text import plain
from sessions.exports.contents import Line, Track
from sessions.exports.encoding import Advance, pieces, without_offsets
from sessions.raw.stream import pick_columns

_VOLTS = {"uV": 1e-6, "mV": 1e-3, "V": 1.0}
_REGULAR_WITHIN_SAMPLES = 0.05


def free_name(name: str, taken: Any) -> str:
    """One that HDF5 and NWB allow, and that is not in `taken`."""
    name = re.sub(r"[/\\:]", "_", plain(name)).lstrip(".") or "_"
    while name in taken:
        name += "_"
    return name


class TrackSeries:
    """The electrodes go in one series. Any other channel has its own unit, and so its own."""

    def __init__(self, file: Any, track: Track, electrode_rows: list[int]) -> None:
        self._file, self._track = file, track
        self._fillers: list[tuple[Any, Callable[[NDArray[Any]], NDArray[Any]]]] = []
        self._clock: dict[str, Any] | None = _regular_clock(track)
        self._timestamps = None
        if electrode_rows:
            self._add_electrodes(electrode_rows)
        for line in track.lines:
            if not line.contact:
                self._add_line(line)

    def fill(self, advance: Advance) -> None:
        timing = self._track.timing
        for start, rows in pieces(self._track.stream, advance):
            stop = start + len(rows)
            for data, convert in self._fillers:
                data.dataset[start:stop] = convert(rows)
            if self._timestamps is not None and timing:
                times_s = timing.time_map.seconds(np.arange(start, stop))
                self._timestamps.dataset[start:stop] = times_s

    def _add_electrodes(self, electrode_rows: list[int]) -> None:
        stream = self._track.stream
        lines = [line for line, _ in self._track.electrodes]
        columns = [line.column for line in lines]
        volts = np.array([_VOLTS.get(line.channel.unit, 1e-6) for line in lines])
        scales, offsets = np.array([(line.channel.scale, line.channel.offset) for line in lines]).T
        offsets_v = offsets * volts
        if np.ptp(offsets_v) == 0:
            data = self._data(stream.info.dtype, lambda r: pick_columns(r, columns), len(lines))
        else:  # NWB has one offset for a whole series
            inexact = "<f8" if stream.info.dtype.itemsize > 2 else "<f4"
            coded = without_offsets(stream, lines, inexact)
            scales, offsets_v = coded.resolutions, np.zeros(1)
            data = self._data(
                coded.dtype, lambda r: coded.encode(pick_columns(r, columns)), len(lines)
            )
        steps_v = scales * volts
        is_shared = np.ptp(steps_v) == 0
        self._add(
            ElectricalSeries,
            stream.name,
            "The electrodes as recorded: not filtered, re-referenced or resampled.",
            data=data,
            electrodes=self._file.create_electrode_table_region(electrode_rows, stream.name),
            conversion=float(steps_v[0]) if is_shared else 1e-6,
            channel_conversion=None if is_shared else steps_v / 1e-6,
            offset=float(offsets_v[0]),
        )

    def _add_line(self, line: Line) -> None:
        channel, stream = line.channel, self._track.stream
        volts = None if channel.type == "trigger" else _VOLTS.get(channel.unit)
        self._add(
            TimeSeries,
            f"{stream.name}_{channel.name}",
            f"An input of {stream.name}, of the type '{channel.type}'.",
            data=self._data(stream.info.dtype, lambda rows: rows[:, line.column]),
            unit="volts" if volts else plain(channel.unit),
            conversion=channel.scale * (volts or 1.0),
            offset=channel.offset * (volts or 1.0),
        )

    def _data(
        self, dtype: np.dtype[Any], convert: Callable[[NDArray[Any]], NDArray[Any]], *width: int
    ) -> Any:
        data = H5DataIO(shape=(self._track.stream.samples, *width), dtype=dtype)
        self._fillers.append((data, convert))
        return data

    def _add(self, kind: Any, name: str, description: str, **fields: Any) -> None:
        stream = self._track.stream
        if self._clock is None:
            self._timestamps = H5DataIO(shape=(stream.samples,), dtype=np.dtype("<f8"))
        series = kind(
            name=free_name(name, self._file.acquisition),
            description=description,
            comments=f"The device states {stream.rate_hz!r} Hz. {self._track.alignment}",
            **(self._clock or {"timestamps": self._timestamps}),
            **fields,
        )
        self._file.add_acquisition(series)
        self._clock = self._clock or {"timestamps": series}


def _regular_clock(track: Track) -> dict[str, float] | None:
    """None if gaps, or a drift that wanders, call for a timestamp on every sample."""
    stated_hz = float(track.stream.rate_hz)
    if track.timing is None:
        return {"starting_time": 0.0, "rate": stated_hz}
    if track.timing.gaps:
        return None
    samples = np.concatenate([part.samples for part in track.timing.stretches])
    times_s = np.concatenate([part.seconds for part in track.timing.stretches])
    for rate_hz in (stated_hz, samples[-1] / (times_s[-1] - times_s[0])):
        if np.abs((times_s - times_s[0]) * rate_hz - samples).max() < _REGULAR_WITHIN_SAMPLES:
            return {"starting_time": float(times_s[0]), "rate": float(rate_hz)}
    return None

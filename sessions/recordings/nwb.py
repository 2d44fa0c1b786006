"""NWB's electrical series, and the other signals acquired beside them, through pynwb."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pynwb import NWBHDF5IO, TimeSeries
from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

from sessions.contact import Contact
from sessions.recordings.channel_types import StatedChannel
from sessions.recordings.parts import WIDE_BAND_HZ, Part, streams_from
from sessions.recordings.recording import Recording

_NAME_COLUMNS = ("channel_name", "label", "name", "electrode_name")
_VOICE = re.compile(r"(?<![a-z])mic(rophone)?(?![a-z])|audio", re.IGNORECASE)
_PLAYED = re.compile("speaker|stim", re.IGNORECASE)
_SLOWEST_INPUT_HZ = 100


def read(path: Path) -> Recording:
    try:
        opened = NWBHDF5IO(path, "r")
    except OSError:
        raise ValueError("it is cut short, or is no NWB file") from None
    file = opened.read()
    found = [one for one in file.objects.values() if _is_signal(one)]
    acquired = [one for one in found if _is_within(one, list(file.acquisition.values()))]
    # A lab may have kept only the LFP, which NWB counts as processed.
    electrical = [one for one in acquired if isinstance(one, ElectricalSeries)] or [
        one for one in found if isinstance(one, ElectricalSeries)
    ]
    if not electrical:
        raise ValueError("it has no electrical series (for sorted units, use --spikes)")
    parts = [_part(one, opened) for one in electrical]
    bad = [
        Contact(name=channel.name, status="bad")
        for series, part in zip(electrical, parts, strict=True)
        for channel, is_bad in zip(part.channels, _are_bad(series), strict=True)
        if is_bad
    ]
    start_s = max(parts, key=lambda part: (len(part.channels), part.rate_hz)).starts[0][1]
    late = (
        f"The NWB file's signal starts at {start_s:.6g} s of its session. Onsets were counted from "
        "the signal's first sample, so subtract that from times that came from the file's tables."
    )
    inputs = [_part(one, opened) for one in acquired if not isinstance(one, ElectricalSeries)]
    parts += [part for part in inputs if part.rate_hz >= _SLOWEST_INPUT_HZ]
    warnings = (late,) * (abs(start_s) > 0.001)
    return Recording(streams_from(parts, "NWB"), montage=tuple(bad), warnings=warnings)


def _is_signal(series: Any) -> bool:
    if not isinstance(series, TimeSeries) or isinstance(series, SpikeEventSeries):
        return False
    data = series.data
    return bool(data.ndim in (1, 2) and data.dtype.kind in "iuf" and len(data) > 1)


def _is_within(node: Any, containers: Sequence[Any]) -> bool:
    return node is not None and (node in containers or _is_within(node.parent, containers))


def _part(series: Any, opened: Any) -> Part:
    def read_rows(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        assert opened  # the file closes when nothing refers to it
        return np.take(series.data[start:stop].reshape(stop - start, -1), columns, axis=1)

    if series.rate:
        rate_hz, starts = float(series.rate), [(0, float(series.starting_time or 0))]
    else:
        rate_hz, starts = _from_timestamps(series.timestamps[:])
    channels = _channels(series, rate_hz)
    return Part(channels, rate_hz, series.data.dtype.name, len(series.data), read_rows, starts)


def _from_timestamps(stamps_s: NDArray[np.float64]) -> tuple[float, list[tuple[int, float]]]:
    steps_s = np.diff(stamps_s)
    usual_s = np.median(steps_s)
    is_gap = steps_s > 1.5 * usual_s + 4 * np.quantile(np.abs(steps_s - usual_s), 0.75)
    firsts = np.append(0, np.flatnonzero(is_gap) + 1)
    rate_hz = float(f"{1 / steps_s[~is_gap].mean():.9g}") if usual_s > 0 else 0.0
    return rate_hz, list(zip(firsts.tolist(), stamps_s[firsts].tolist(), strict=True))


def _channels(series: Any, rate_hz: float) -> tuple[StatedChannel, ...]:
    count = series.data.shape[1] if series.data.ndim > 1 else 1
    scales = np.full(count, float(series.conversion))
    if isinstance(series, ElectricalSeries):
        if len(series.electrodes) != count:
            raise ValueError(f"{series.name} is not stored as samples by its electrodes")
        if series.channel_conversion is not None:
            scales *= series.channel_conversion[:]
        names = next(filter(None, (_column(series, name) for name in _NAME_COLUMNS)), None)
        names = names or _numbered(_column(series, "group_name") or ["ch"] * count)
        kinds = _column(series, "kind") or ["micro" * (rate_hz >= WIDE_BAND_HZ)] * count
    else:
        names = _numbered([series.name] * count) if count > 1 else [series.name]
        is_voice = _VOICE.search(series.name) and not _PLAYED.search(series.name)
        kinds = ["trigger" if series.unit == "code" else "audio" if is_voice else "misc"] * count
    return tuple(
        StatedChannel(str(name), series.unit, scale, float(series.offset), str(kind))
        for name, scale, kind in zip(names, scales.tolist(), kinds, strict=True)
    )


def _column(series: Any, name: str) -> list[Any]:
    """The values of the series' own electrodes, or none if the table lacks that column."""
    table = series.electrodes.table
    return np.take(table[name][:], series.electrodes.data[:]).tolist() if name in table else []


def _numbered(groups: Sequence[str]) -> list[str]:
    return [
        f"{group}{'_' * group[-1:].isdigit()}{groups[: at + 1].count(group)}"
        for at, group in enumerate(groups)
    ]


def _are_bad(series: Any) -> list[bool]:
    """NWB has no column for it, and these are the ones that labs add."""
    bad = np.zeros(len(series.electrodes), np.bool_)
    for name, value in (("status", "bad"), ("bad", True), ("good", False)):
        if column := _column(series, name):
            bad |= [cell == value for cell in column]
    return list(bad.tolist())

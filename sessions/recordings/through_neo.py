"""One reader for every format that neo offers. Intan's and TDT's each need a small correction."""

import contextlib
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import neo.rawio
import numpy as np
from numpy.typing import NDArray

from sessions.recordings.channel_types import StatedChannel
from sessions.recordings.parts import WIDE_BAND_HZ, Part, streams_from
from sessions.recordings.recording import Mark, ReadRows, Recording
from sessions.recordings.rows import joined

_OPTIONS = {"Intan": {"ignore_integrity_checks": True}, "Plexon": {"progress_bar": False}}
_DIGITAL_INPUT = re.compile(r"digital.?in", re.IGNORECASE)
_OTHER_INPUT = re.compile(r"aux|adc|analog|digital|supply|stim|sync|nidq|dc amp", re.IGNORECASE)
_LARGEST_IN_VOLTS = 0.05
_TDT_VOLTS = "TDT states no unit. Its values are so small that they were taken as volts."


def read(path: Path, name: str, kind: str) -> Recording:
    """`kind` begins the name of neo's class."""
    opener = getattr(neo.rawio, f"{kind}RawIO")
    # Given a folder, neo would read every block of a TDT tank.
    source = path.parent if opener.rawmode == "one-dir" and kind != "Tdt" else path
    reader = opener(str(source), **_OPTIONS.get(kind, {}))
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            reader.parse_header()
    except (ValueError, IndexError) as error:
        raise ValueError("it is damaged or cut short, or a file of it is missing") from error
    if reader.block_count() > 1:
        raise ValueError(f"it holds {reader.block_count()} recordings, so name one of them")
    stated = parts = list(parts_of(reader))
    if kind == "Intan":
        parts = _with_intans_gaps(parts, reader.get_intan_timestamps())
    if kind == "Tdt":
        parts = [_in_tdts_unit(part) for part in parts]
    warnings = (_TDT_VOLTS,) * (kind == "Tdt" and parts != stated)
    return Recording(streams_from(parts, name), tuple(_marks(reader, kind)), warnings=warnings)


def parts_of(reader: Any) -> Iterator[Part]:
    """Each of neo's streams, with its segments one after another."""
    listed = reader.header["signal_channels"]
    for index, stream in enumerate(reader.header["signal_streams"]):
        own = listed[listed["stream_id"] == stream["id"]]
        rate_hz = float(reader.get_signal_sampling_rate(index))
        kind = "micro" if rate_hz >= WIDE_BAND_HZ else ""
        if _OTHER_INPUT.search(stream["name"]):
            kind = "trigger" if _DIGITAL_INPUT.search(stream["name"]) else "misc"
        channels = []
        for channel in own:
            name, unit = (str(channel[key]).partition("\0")[0] for key in ("name", "units"))
            gain, offset = float(channel["gain"]), float(channel["offset"])
            channels.append(StatedChannel(name, unit, gain, offset, kind))
        runs, starts, samples = [], [], 0
        for segment in range(reader.segment_count(0)):
            if count := int(reader.get_signal_size(0, segment, index)):
                starts.append((samples, float(reader.get_signal_t_start(0, segment, index))))
                runs.append((count, _rows(reader, segment, index)))
                samples += count
        if samples:
            sample_type = np.dtype(own["dtype"][0]).name
            yield Part(tuple(channels), rate_hz, sample_type, samples, joined(runs), starts)


def _rows(reader: Any, segment: int, stream: int) -> ReadRows:
    def read_rows(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        return np.take(reader.get_analogsignal_chunk(0, segment, start, stop, stream), columns, 1)

    return read_rows


def _marks(reader: Any, kind: str) -> Iterator[Mark]:
    for index, source in enumerate(map(str, reader.header["event_channels"]["name"])):
        for segment in range(reader.segment_count(0)):
            ticks, _, labels = reader.get_event_timestamps(0, segment, index)
            times_s = reader.rescale_event_timestamp(ticks, "float64", index).tolist()
            if kind == "Tdt":  # neo prints the bytes of each value as if they were an integer's
                labels = labels.astype(np.int64).view(np.float64)
            for time_s, label in zip(times_s, labels, strict=True):
                yield Mark(time_s, source, Mark.from_text(time_s, str(label)).code)


def _with_intans_gaps(parts: Sequence[Part], numbers: NDArray[np.int32]) -> list[Part]:
    """Intan numbers its samples, and neo joins them across a skip."""
    firsts = np.append(0, np.flatnonzero(np.diff(numbers) != 1) + 1)
    fastest_hz = max(part.rate_hz for part in parts)
    starts_s = (numbers[firsts] / fastest_hz).tolist()
    placed = []
    for part in parts:
        own = np.rint(firsts * part.rate_hz / fastest_hz).astype(int).tolist()
        placed.append(replace(part, starts=list(zip(own, starts_s, strict=True))))
    return placed


def _in_tdts_unit(part: Part) -> Part:
    """neo calls every store microvolts, but those of floats are usually in volts."""
    middle, columns = part.samples // 2, range(len(part.channels))
    rows = part.read_rows(middle, min(part.samples, middle + 4096), columns)
    if rows.dtype.kind != "f" or np.median(np.abs(rows)) > _LARGEST_IN_VOLTS:
        return part
    return replace(part, channels=tuple(replace(one, unit="V") for one in part.channels))

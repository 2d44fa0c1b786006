"""Blackrock's and Ripple's NSx and NEV, through neo. A NEV opens every NSx beside it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from neo.rawio import BlackrockRawIO
from neo.rawio.blackrockrawio import NSX_DATA_HEADER_TYPES

from sessions.recordings.parts import streams_from
from sessions.recordings.recording import (
    CUT_SHORT,
    Mark,
    RecordedStream,
    Recording,
)
from sessions.recordings.through_neo import parts_of

_PORTS = {"digital_input_port": "digital", "serial_input_port": "serial"}
_OLDEST_SPECIFICATION = b"NEURALSG"
_RESTARTED = "The Blackrock clock restarted, so the length of a pause is unknown, and taken as 1 s."
_UNSCALED = "This NSx file needs its NEV file for the gains, so its values are not in microvolts."
_NO_EVENTS = "The NEV file beside the recording could not be read, so its events are missing."
_UNKNOWN_PAUSE_S = 1.0


class _Reader(BlackrockRawIO):  # type: ignore[misc]
    """neo believes each packet's count of samples, which a cut or a crash makes wrong."""

    is_cut_short = False

    def _read_nsx_dataheader(self, spec: str, nsx_nb: int, offset: int) -> Any:
        file = Path(f"{self._filenames['nsx']}.ns{nsx_nb}")
        header = np.zeros(1, NSX_DATA_HEADER_TYPES[spec])[0]
        row_bytes = 2 * int(self._nsx_basic_header[nsx_nb]["channel_count"])
        present = (file.stat().st_size - offset - header.nbytes) // row_bytes
        if present < 0 or (self.is_cut_short and not present):
            self.is_cut_short, header["header_flag"] = True, 1
            return header
        header = np.fromfile(file, header.dtype, 1, offset=offset)[0]
        stated = int(header["nb_data_points"])
        # A recorder that was not stopped leaves a count of 0, with samples after it.
        next_byte = np.fromfile(file, np.uint8, 1, offset=offset + header.nbytes)
        if stated > present or (not stated and present and next_byte[0] != 1):
            self.is_cut_short, header["nb_data_points"] = True, present
        return header

    def _parse_nsx_data(self, spec: str, nsx_nb: int) -> list[Any]:
        packets = super()._parse_nsx_data(spec, nsx_nb)
        last = packets[-1]["memmap_kwargs"]
        row_bytes = 2 * int(self._nsx_basic_header[nsx_nb]["channel_count"])
        left = Path(last["filename"]).stat().st_size - last["offset"]
        self.is_cut_short |= bool(left % last.get("packet_size", row_bytes))
        return [packet for packet in packets if packet["memmap_kwargs"]["num_samples"]]


def read(path: Path) -> Recording:
    if path.suffix != path.suffix.lower():
        raise ValueError("the ending of its name must be in lower case")
    events = path.with_suffix(".nev")
    files = [path.with_suffix(f".ns{n}") for n in range(1, 7)] if path == events else [path]
    streams, warnings, shifts_s = [], [], [0.0]
    for file in filter(Path.is_file, files):
        with file.open("rb") as opened:
            lacks_gains = opened.read(8) == _OLDEST_SPECIFICATION
        # Where it need not, neo does not get both files: it refuses pauses that it cannot pair.
        reader = _parsed(file, [int(file.suffix[-1])], load_nev=lacks_gains)
        stream, shifts_s = _stream(reader)
        streams.append(stream)
        warnings += [_UNSCALED] * (lacks_gains and not events.is_file())
        warnings += [CUT_SHORT] * reader.is_cut_short
    warnings += [_RESTARTED] * (len(shifts_s) > 1)
    marks = []
    try:
        marks = _marks(_parsed(events, [], load_nev=True), shifts_s) if events.is_file() else []
    except Exception:  # neo raises every kind of error, and the samples are worth having
        if not streams:
            raise
        warnings.append(_NO_EVENTS)
    told = tuple(dict.fromkeys(warnings))
    return Recording(tuple(streams), tuple(marks), warnings=told, origin_s=-shifts_s[-1])


def _parsed(path: Path, numbers: list[int], load_nev: bool) -> Any:
    # Without a tolerance neo refuses any gap. It never takes under two samples for one.
    reader = _Reader(
        str(path.with_suffix("")), nsx_to_load=numbers, load_nev=load_nev, gap_tolerance_ms=0.0
    )
    reader.parse_header()
    return reader


def _stream(reader: Any) -> tuple[RecordedStream, list[float]]:
    """Also what to add to the file's times, after each start of its clock."""
    if not (part := next(parts_of(reader), None)):
        raise ValueError("it holds no samples")
    # Electrodes are in µV, and the analog inputs, whatever their labels, in mV.
    has_electrodes = any(channel.unit == "uV" for channel in part.channels)
    channels = tuple(
        replace(one, type="misc")
        if (one.unit == "mV" and has_electrodes) or one.name.startswith("ainp")
        else one
        for one in part.channels
    )
    starts, shifts_s = list(part.starts[:1]), [0.0]
    for first, start_s in part.starts[1:]:
        end_s = starts[-1][1] + (first - starts[-1][0]) / part.rate_hz
        if start_s + shifts_s[-1] < end_s - 1.5 / part.rate_hz:
            shifts_s.append(end_s + _UNKNOWN_PAUSE_S - start_s)
        starts.append((first, start_s + shifts_s[-1]))
    (stream,) = streams_from([replace(part, channels=channels, starts=starts)], "Blackrock NSx")
    return stream, shifts_s


def _marks(reader: Any, shifts_s: list[float]) -> list[Mark]:
    marks, segments = [], reader.segment_count(0)
    for index, name in enumerate(reader.header["event_channels"]["name"]):
        for segment in range(segments if name in _PORTS else 0):
            ticks, _, codes = reader.get_event_timestamps(0, segment, index)
            times_s = reader.rescale_event_timestamp(ticks, "float64", index)
            # A restart before any event leaves no trace here, so the last ones are paired.
            times_s += shifts_s[max(0, len(shifts_s) - segments + segment)]
            pairs = zip(times_s.tolist(), codes, strict=True)
            marks += [Mark(time_s, _PORTS[name], int(code)) for time_s, code in pairs]
    return marks

"""Writes a track as BrainVision Core Data Format 1.0. pybv would need it all in memory."""

import math
from collections.abc import Sequence
from pathlib import Path

from sessions.exports.contents import Line, Track
from sessions.exports.encoding import Advance, pieces, without_offsets
from sessions.raw.stream import pick_columns

_FORMATS = {"int16": "INT_16", "int32": "INT_32", "float32": "IEEE_FLOAT_32"}
_UNITS = {"uV": "µV", "mV": "mV", "V": "V"}


def unit_of(line: Line) -> str:
    """Codes, sound and units that no standard knows have none."""
    if line.channel.type == "trigger":
        return "n/a"
    return _UNITS.get(line.channel.unit, "µV" if line.contact else "n/a")


def write_brainvision(
    header: Path, track: Track, names: Sequence[str], comment: str, advance: Advance
) -> None:
    data, markers = header.with_suffix(".eeg"), header.with_suffix(".vmrk")
    encoding = without_offsets(track.stream, track.lines, "<f4")
    columns = [line.column for line in track.lines]
    with data.open("xb") as file:
        for _, rows in pieces(track.stream, advance):
            file.write(encoding.encode(pick_columns(rows, columns)).data)

    common = ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={data.name}"]
    escaped = [name.replace(",", r"\1") for name in names]
    channels = zip(escaped, encoding.resolutions.tolist(), map(unit_of, track.lines), strict=True)
    _write_lines(
        header,
        "Brain Vision Data Exchange Header File Version 1.0",
        f"; {comment}",
        *common,
        f"MarkerFile={markers.name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(names)}",
        f"SamplingInterval={_interval_us(track.stream.rate_hz)!r}",
        "",
        "[Binary Infos]",
        f"BinaryFormat={_FORMATS[encoding.dtype.name]}",
        "",
        "[Channel Infos]",
        *(f"Ch{n}={name},,{step!r},{unit}" for n, (name, step, unit) in enumerate(channels, 1)),
        "",
        "[Comment]",
    )
    starts = [0, *(gap.at_sample for gap in (track.timing.gaps if track.timing else ()))]
    _write_lines(
        markers,
        "Brain Vision Data Exchange Marker File, Version 1.0",
        *common,
        "",
        "[Marker Infos]",
        *(f"Mk{n}=New Segment,,{start + 1},1,0" for n, start in enumerate(starts, 1)),
    )


def _interval_us(rate_hz: float) -> float:
    """Where there is one, the number from which a reader's division gives this very rate."""
    interval = 1e6 / rate_hz
    near = (interval, math.nextafter(interval, 0), math.nextafter(interval, math.inf))
    return next((value for value in near if 1e6 / value == rate_hz), interval)


def _write_lines(path: Path, *lines: str) -> None:
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="")

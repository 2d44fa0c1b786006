"""BrainVision, through MNE, which joins the segments of a recording that was paused."""

import re
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import mne

from sessions.recordings import rows as mne_rows
from sessions.recordings.channel_types import StatedChannel, describe, microvolts_in
from sessions.recordings.recording import (
    CUT_SHORT,
    MOST_CHANNELS,
    Mark,
    RecordedStream,
    Recording,
    segments_from,
)
from sessions.user_files.text import read_bytes

_MOST_TEXT_BYTES = 50_000_000
_NEW_SEGMENT = re.compile(rb"^Mk\d+=New Segment,[^,]*,(\d+),[^,]*,[^,]*,([12]\d{19})", re.MULTILINE)
_POSITION = re.compile(rb"^Mk\d+=[^,]*,[^,]*,(\d{1,15})", re.MULTILINE)
_CHANNEL_UNIT = re.compile(r"^Ch(\d{1,6}) *=(?:[^,\n]*,){3}([^,\n]*)", re.MULTILINE | re.IGNORECASE)
_NO_MARKERS = "The BrainVision marker file (.vmrk) is missing, so no marker or pause was read."


def read(path: Path) -> Recording:
    header = read_bytes(path, _MOST_TEXT_BYTES)
    count = _field(header, "NumberOfChannels")
    if not count.isdigit() or int(count) > MOST_CHANNELS:
        raise ValueError("its header has no believable NumberOfChannels")
    raw = mne.io.read_raw_brainvision(path, eog=(), verbose="error")
    rate_hz = round(float(raw.info["sfreq"]), 9)
    units = _units(header)
    stated = []
    for number, channel in enumerate(raw.info["chs"], start=1):
        unit = units.get(number) or "uV"
        kind = "" if microvolts_in(unit) else "misc"
        stated.append(StatedChannel(channel["ch_name"], unit, float(channel["cal"]), type=kind))
    named = path.parent / _field(header, "MarkerFile")
    markers = next((f for f in (named, path.with_suffix(".vmrk")) if f.is_file()), None)
    samples, listed = int(raw.n_times), read_bytes(markers, _MOST_TEXT_BYTES) if markers else b""
    starts = [start for start in _segment_starts(listed, rate_hz) if start[0] < samples]
    stream = RecordedStream(
        describe(stated, rate_hz, mne_rows.sample_type(raw), "BrainVision"),
        samples,
        mne_rows.stored_rows(raw),
        segments_from([(0, 0.0), *starts], rate_hz),
    )
    # MNE counts time in stored samples, so the pauses are put back in.
    marks = tuple(
        Mark.from_text(float(stream.times_s(round(onset_s * rate_hz, 2))), text)
        for onset_s, _, text in mne_rows.annotations(raw)
    )
    is_cut = _is_cut_short(header, listed, stream, Path(raw.filenames[0]))
    if is_cut and _field(header, "DataOrientation").upper() == "VECTORIZED":
        raise ValueError("it is cut short, and as it stores channel after channel, none is certain")
    warnings = (CUT_SHORT,) * is_cut + (_NO_MARKERS,) * (not markers)
    return Recording((stream,), marks, warnings=warnings)


def _is_cut_short(header: bytes, markers: bytes, stream: RecordedStream, data: Path) -> bool:
    """It ends within a sample, or before the count in its header, or before a marker."""
    if _field(header, "DataFormat").upper() == "BINARY":
        present, rest = divmod(data.stat().st_size, stream.info.row_bytes)
        stated = _field(header, "DataPoints")
        if rest or (stated.isdigit() and int(stated) > present):
            return True
    # Recorders put a closing marker just after the last sample.
    return any(int(position) > stream.samples + 1 for position in _POSITION.findall(markers))


def _field(header: bytes, name: str) -> str:
    found = re.search(rb"^%s *=(.*)" % name.encode(), header, re.MULTILINE | re.IGNORECASE)
    return found[1].decode(errors="replace").strip() if found else ""


def _units(header: bytes) -> dict[int, str]:
    """By channel number. MNE has no public account of them."""
    encoding = "cp1252" if _field(header, "Codepage").upper() == "ANSI" else "utf-8"
    try:
        text = header.decode(encoding)
    except UnicodeDecodeError:
        text = header.decode("latin-1")
    section = re.split(r"(?m)^\[", text.partition("[Channel Infos]")[2])[0]
    return {int(number): unit.strip() for number, unit in _CHANNEL_UNIT.findall(section)}


def _segment_starts(markers: bytes, rate_hz: float) -> list[tuple[int, float]]:
    """Each segment after the first, by the wall clock, though never before the last one's end."""
    dated = [
        (max(0, int(position) - 1), datetime.strptime(date.decode(), "%Y%m%d%H%M%S%f"))
        for position, date in _NEW_SEGMENT.findall(markers)
    ]
    starts = [(dated[0][0], dated[0][0] / rate_hz)] if dated else []
    for (before, began), (first, date) in pairwise(dated):
        passed_s = max((date - began).total_seconds(), (first - before) / rate_hz)
        starts.append((first, starts[-1][1] + passed_s))
    return starts[1:]

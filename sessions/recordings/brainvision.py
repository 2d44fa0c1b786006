"""BrainVision, through MNE, which joins the segments of a recording that was paused."""

import re
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import mne

from sessions.recordings import mne_rows
from sessions.recordings.channel_types import StatedChannel, describe, microvolts_in
from sessions.recordings.recording import MOST_CHANNELS, RecordedStream, Recording, segments_from
from sessions.user_files.text import read_bytes

_MOST_TEXT_BYTES = 50_000_000
_NEW_SEGMENT = re.compile(rb"^Mk\d+=New Segment,[^,]*,(\d+),[^,]*,[^,]*,([12]\d{19})", re.MULTILINE)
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
    samples = int(raw.n_times)
    starts = _segment_starts(read_bytes(markers, _MOST_TEXT_BYTES), rate_hz) if markers else []
    stream = RecordedStream(
        describe(stated, rate_hz, mne_rows.sample_type(raw), "BrainVision"),
        samples,
        mne_rows.stored_rows(raw),
        segments_from([(0, 0.0), *(start for start in starts if start[0] < samples)], rate_hz),
    )
    marks = mne_rows.marks_on(stream, raw)
    return Recording((stream,), marks, warnings=() if markers else (_NO_MARKERS,))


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

"""Finds a session in another system's recording, and the input that had the trigger box."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calibration.pulses.codes import coded_edges, find_edges
from calibration.pulses.edges import PULSE_RISE_S, Edges, line_reader
from calibration.pulses.matching import SentPulses, match_pulses
from sessions.channel_names import plain_name
from sessions.contact import name_key
from sessions.errors import InputError
from sessions.events import Pulse
from sessions.raw.stream_format import NEURAL
from sessions.recordings.recording import Mark, RecordedStream, Recording
from sessions.user_files.validation import suggest

MARKERS = "markers"
"""What the user calls the events that a file keeps beside its samples."""

# A photodiode shows the cues too, but late, so only a line with nearly every pulse ends the search.
_CONVINCING_SHARE = 0.9
_FEWEST_PULSES = 4
_MOST_ELECTRODES_TRIED = 4
_MOST_MARK_SOURCES = 8
_STEP_IN_MEDIANS = 12
_EVENTS_ALONE_HZ = 30_000.0


@dataclass(frozen=True)
class FoundSession:
    first_sample: int
    last_sample: int
    """Those of the first and the last pulse found."""
    first_host_s: float
    last_host_s: float
    """When those two were sent. The session reaches beyond them."""
    pulses_matched: int


@dataclass(frozen=True)
class Line:
    name: str
    edges: Edges
    """In samples of the recording's clock, which runs on through its gaps."""
    rate_hz: float
    place: tuple[int, int] | None = None
    """Its stream and column, or None for markers."""


def find_line(
    recording: Recording, pulses: Sequence[Pulse], where: str, named: str | None = None
) -> tuple[Line, FoundSession]:
    """The line that shows most of the session's pulses. Raises InputError if none shows them."""
    if not pulses:
        raise InputError(
            f"{where} cannot be aligned, since the session sent no trigger pulses. "
            "Use `speechrig import` with a table of events instead."
        )
    sent, tried = SentPulses.logged(pulses), []
    for line in _named_lines(recording, named, where) if named else _likely_lines(recording):
        match = match_pulses(sent, line.edges, line.rate_hz)
        matched = 0 if match.ambiguous else len(match)
        tried.append(((matched, match.ambiguous, len(line.edges) > 0), line, match))
        if matched >= _CONVINCING_SHARE * len(sent):
            break
    if not any(line.edges for _, line, _ in tried):
        raise InputError(
            f"{where} shows no trigger pulses on {named or 'any line'}. Check that it is this "
            "session's recording, and name the channel that had the trigger box with --trigger."
        )
    _, line, match = max(tried, key=lambda one: one[0])
    if match.ambiguous:
        raise InputError(
            f"{where} ({line.name}) fits the session's pulses in more than one place. "
            "Export only the part that holds this session."
        )
    if not match:
        raise InputError(
            f"{where} ({line.name}) has {len(line.edges)} pulses, but not this session's: it seems "
            "to be from another session. Check the file, and which line had the trigger box."
        )
    first, last = line.edges.samples[match.edges[[0, -1]]].tolist()
    first_s, last_s = sent.times_s[match.pulses[[0, -1]]].tolist()
    return line, FoundSession(first, last, first_s, last_s, len(match))


def _named_lines(recording: Recording, name: str, where: str) -> Iterator[Line]:
    places = {
        (index, column): channel.name
        for index, stream in enumerate(recording.streams)
        for column, channel in enumerate(stream.info.channels)
    }
    key = name_key(plain_name(name))
    exact = [place for place, own in places.items() if own == name]
    alike = [place for place, own in places.items() if name_key(plain_name(own)) == key]
    marks = [m for m in recording.marks if key in (MARKERS, name_key(m.source.partition("/")[0]))]
    if not alike and not marks:
        choices = [*places.values(), *[MARKERS] * bool(recording.marks)]
        raise InputError(f"--trigger: {where} has no channel {name!r}. {suggest(name, choices)}")
    for index, column in exact or alike:
        yield _channel_line(recording, index, column)
    yield from _mark_lines(marks, recording)


def _likely_lines(recording: Recording) -> Iterator[Line]:
    """Wires before markers, which may have been stamped by software; electrodes come last."""
    streams = list(enumerate(recording.streams))
    for index, stream in streams:
        for column in stream.info.columns("trigger"):
            yield _channel_line(recording, index, column)
    for index, stream in streams:
        for column in _with_steps(stream, stream.info.columns("misc", "audio")):
            yield _channel_line(recording, index, column)
    yield from _mark_lines(recording.marks, recording)
    for index, stream in streams:
        for column in _with_steps(stream, stream.info.columns(*NEURAL))[:_MOST_ELECTRODES_TRIED]:
            yield _channel_line(recording, index, column)


def _channel_line(recording: Recording, index: int, column: int) -> Line:
    stream = recording.streams[index]
    info = stream.info
    channel = info.channels[column]
    mask = info.trigger_mask if channel.type == "trigger" else None
    edges = find_edges(line_reader(stream.read, info, column), stream.samples, info.rate_hz, mask)
    counted = stream.times_s(edges.samples) * info.rate_hz + edges.positions - edges.samples
    return Line(channel.name, Edges(counted, edges.codes), info.rate_hz, (index, column))


def _mark_lines(marks: Sequence[Mark], recording: Recording) -> Iterator[Line]:
    """Each source alone, and then all together, as their texts may differ from pulse to pulse."""
    rate_hz = recording.streams[0].info.rate_hz if recording.streams else _EVENTS_ALONE_HZ
    sources = defaultdict(list)
    for mark in marks:
        sources[mark.source].append(mark)
    groups = sorted(sources.values(), key=len, reverse=True)[:_MOST_MARK_SOURCES]
    for group in [*groups, *[marks] * (len(groups) > 1)]:
        if len(group) >= _FEWEST_PULSES:
            codes = np.array([1 if mark.code is None else mark.code for mark in group], np.int64)
            samples = np.array([mark.time_s for mark in group]) * rate_hz
            yield Line(MARKERS, coded_edges(samples, codes, rate_hz), rate_hz)


def _with_steps(stream: RecordedStream, columns: list[int]) -> list[int]:
    """Those with sudden steps, the most first. One pass spares reading each line for its edges."""
    second, seconds = max(1, round(stream.info.rate_hz)), np.zeros(len(columns), np.int64)
    lag = max(2, round(PULSE_RISE_S * stream.info.rate_hz))
    for start, stop in stream.pieces(0, stream.samples) if columns else ():
        if stop - start > lag:
            seconds += _seconds_with_steps(stream.read(start, stop, columns), lag, second)
    return [columns[at] for at in np.argsort(-seconds) if seconds[at] >= _FEWEST_PULSES]


def _seconds_with_steps(rows: NDArray[np.generic], lag: int, second: int) -> NDArray[np.int64]:
    with np.errstate(invalid="ignore", over="ignore"):
        values = rows.astype(np.float32)
        steps = np.abs(values[lag:] - values[:-lag])
        noise = np.median(steps[:: 1 + len(steps) // 251], axis=0)
        tallest = np.maximum.reduceat(steps, np.arange(0, len(steps), second))
        return np.asarray(np.sum(tallest > _STEP_IN_MEDIANS * noise, axis=0))

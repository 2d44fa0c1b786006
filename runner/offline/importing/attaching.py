"""Adds to a session the part of another system's recording that was made during it."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from calibration.pulses.line_search import FoundSession, Line, find_line
from runner.offline.importing.spikes import (
    Times,
    among_samples,
    check_within,
    on_recordings_clock,
    retimed,
    sorted_at,
    store_units,
)
from runner.processes.locks import recording_lock, session_lock
from sessions.careful import discard, move
from sessions.contact import Contact
from sessions.edits import mark_bad_channels
from sessions.errors import InputError
from sessions.events import Pulse
from sessions.folder import RAW
from sessions.montage_layout import lay_out
from sessions.raw.stream_format import NEURAL, Channel, Marker
from sessions.recordings import RecordedStream, open_recording
from sessions.recordings.copying import copy_stream, free_name, streams_to_keep
from sessions.recordings.recording import Recording
from sessions.session import Session, open_session
from sessions.units.readers import NEV, NWB, SorterOutput, read_units

MARGIN_S = 10.0

_STAGING = ".attaching"
_FINGERPRINT = "fingerprint"
_FINGERPRINT_SAMPLES = 256
_MOST_DRIFT = 5e-4
_PULSE_JITTER_S = 0.005


@dataclass(frozen=True)
class Attached:
    names: tuple[str, ...]
    line: str
    pulses_matched: int
    pulses_sent: int
    span_s: tuple[float, float]
    """The part that was kept, from the recording's start."""
    units: int = 0


def attach_recording(
    folder: Path,
    path: Path,
    trigger: str | None = None,
    progress: Callable[[str, float], None] = lambda *_: None,
    spikes: Path | None = None,
) -> Attached:
    """A stream appears whole or not at all, and what the session had is never changed.

    Its montage was written once, so the channels that the recording calls bad go into `edits/`.
    """
    with session_lock(folder), recording_lock(folder):
        session, recording = open_session(folder), open_recording(path)
        units = on_recordings_clock(read_units(spikes), recording, path) if spikes else None
        if units and not recording.streams:
            return _attach_events(session, recording, path, trigger, units)
        streams = streams_to_keep(recording, path, session.manifest.montage)
        fingerprint = _fingerprint(streams[0])
        for name, stored in session.streams.items():
            if stored.info.device.get(_FINGERPRINT) == fingerprint:
                raise InputError(
                    f"{path} is already attached to {folder}, as the stream {name}. "
                    "Use `speechrig analyze` to make the report again. To add its sorted units, "
                    "give --spikes and no recording."
                )
        progress("Looking for the session's pulses", 0.0)
        pulses = session.events(Pulse)
        line, found = find_line(recording, pulses, str(path), trigger)
        span_s = _span_s(session, line, found)
        if units and spikes:
            check_within(units, float(streams[0].times_s(streams[0].samples)), spikes, path.name)
            main_span = tuple(streams[0].samples_at(span_s)[0].tolist())
            units = _during_session(among_samples(units, streams[0], main_span), spikes)
        marked = []
        for stream in streams:
            device = {**stream.info.device, _FINGERPRINT: fingerprint, "pulses": line.name}
            # A stream is known by its reader, as its description has been changed.
            carrier = line.place and recording.streams[line.place[0]].read_rows is stream.read_rows
            column = line.place[1] if line.place and carrier else None
            marked.append((_wired(stream, column).with_info(attached=True, device=device), column))
        names = _store(session, marked, recording.montage, line, span_s, progress)
        if units:
            store_units(folder, units, names[0])
    kept_s = np.clip(span_s, 0, streams[0].times_s(streams[0].samples)).tolist()
    count = len(units.units) if units else 0
    return Attached(names, line.name, found.pulses_matched, len(pulses), tuple(kept_s), count)


def _attach_events(
    session: Session, recording: Recording, path: Path, trigger: str | None, units: SorterOutput
) -> Attached:
    """With no samples to keep, the spikes go onto the host's clock by the first and last pulse."""
    pulses = session.events(Pulse)
    line, found = find_line(recording, pulses, str(path), trigger)
    first_s, last_s = found.first_sample / line.rate_hz, found.last_sample / line.rate_hz
    pace = (found.last_host_s - found.first_host_s) / (last_s - first_s)
    if abs(pace - 1) > _MOST_DRIFT + _PULSE_JITTER_S / (last_s - first_s):
        raise InputError(
            f"The clock of {path} jumps during the session, so its spikes cannot be placed. Put "
            "its NSx file beside it, under the same name."
        )
    low_s, high_s = _span_s(session, line, found)

    def on_host(times_s: Times) -> Times:
        return np.asarray(found.first_host_s + (times_s.clip(low_s, high_s) - first_s) * pace)

    units = retimed(
        units, lambda t: np.where((t < low_s) | (t > high_s), np.nan, on_host(t)), on_host
    )
    store_units(session.path, _during_session(units, path), None)
    kept_s = max(low_s, 0.0), high_s
    return Attached((), line.name, found.pulses_matched, len(pulses), kept_s, len(units.units))


def _during_session(units: SorterOutput, path: Path) -> SorterOutput:
    if not units.units:
        raise InputError(
            f"{path} has no spike during the session. Give their times in seconds from the "
            "recording's first sample."
        )
    return units


def attach_units(folder: Path, spikes: Path) -> tuple[int, str]:
    """Adds units sorted from what the session already holds. Returns how many, and their clock."""
    with session_lock(folder), recording_lock(folder):
        session, units = open_session(folder), read_units(spikes)
        neural = [s for s in session.streams.values() if s.samples and s.info.kind in NEURAL]
        fitting = [s for s in neural if sorted_at(units, s.rate_hz)]
        # These count from a start of their own, which the session did not keep.
        on_other_clock = units.format in (NEV, NWB) and bool(neural)
        if session.manifest.imported and not fitting and not on_other_clock:
            store_units(folder, units, None)
            return len(units.units), "the clock of the events"
        if not units.counted_hz:
            fitting = [s for s in neural if s.info.kind == "micro"] or neural
        if len(fitting) != 1 or on_other_clock:
            raise InputError(
                f"{spikes} cannot be tied to one stream of {folder}. Without a recording, give a "
                "table or a Phy folder that was sorted from the session's only wide-band stream. "
                "Otherwise also name the recording that the spikes came from."
            )
        (stream,) = fitting
        scale = (units.counted_hz or stream.rate_hz) / stream.rate_hz
        units = retimed(units, lambda times_s: times_s * scale)
        check_within(units, stream.samples / stream.rate_hz, spikes, f"the stream {stream.name}")
        store_units(folder, units, stream.name)
    return len(units.units), f"the stored samples of {stream.name}"


def _fingerprint(stream: RecordedStream) -> str:
    """Of the samples alone, so that a renamed copy is known too."""
    digest = hashlib.sha256(str(stream.samples).encode())
    for start in (0, stream.samples // 3, stream.samples * 2 // 3):
        digest.update(stream.read(start, min(start + _FINGERPRINT_SAMPLES, stream.samples)).data)
    return digest.hexdigest()[:32]


def _span_s(session: Session, line: Line, found: FoundSession) -> tuple[float, float]:
    """From the session's first event to its last, with margins, on the recording's clock."""
    logged_s = [event.host_s for event in session.event_log.records]
    before_s, after_s = found.first_host_s - min(logged_s), max(logged_s) - found.last_host_s
    return (
        found.first_sample / line.rate_hz - before_s * (1 + _MOST_DRIFT) - MARGIN_S,
        found.last_sample / line.rate_hz + after_s * (1 + _MOST_DRIFT) + MARGIN_S,
    )


def _wired(stream: RecordedStream, trigger_column: int | None) -> RecordedStream:
    """Only the line that was found is the trigger, whatever the others are called."""
    channels = [
        channel.model_copy(update={"type": "misc"}) if channel.type == "trigger" else channel
        for channel in stream.info.channels
    ]
    mask = None
    if trigger_column is not None:
        line = stream.info.channels[trigger_column]
        if line.type == "trigger":
            channels[trigger_column], mask = line, stream.info.trigger_mask
        else:
            channels[trigger_column] = Channel(name=line.name, type="trigger", unit="code")
    return stream.with_info(channels=tuple(channels), trigger_mask=mask)


def _markers(stream: RecordedStream, line: Line, start: int, stop: int) -> list[Marker]:
    """The pulses of an input that is not one of this stream's channels."""
    edges = line.edges
    samples, recorded = stream.samples_at((edges.positions + 0.5) / line.rate_hz)
    codes = np.ones(len(edges), np.int64) if edges.codes is None else edges.codes
    inside = recorded & (samples >= start) & (samples < stop)
    pairs = zip(samples[inside].tolist(), codes[inside].tolist(), strict=True)
    return [Marker(code=code, sample=sample - start) for sample, code in pairs]


def _store(
    session: Session,
    streams: list[tuple[RecordedStream, int | None]],
    montage: Sequence[Contact],
    line: Line,
    span_s: tuple[float, float],
    progress: Callable[[str, float], None],
) -> tuple[str, ...]:
    staging, raw = session.path / _STAGING, session.path / RAW
    discard(staging)  # what an attach that was killed left
    (staging / RAW).mkdir(parents=True)
    taken = [entry.name for entry in raw.iterdir()]
    order = max((stream.order for stream in session.streams.values()), default=-1)
    names: list[str] = []
    bad: list[tuple[str, str]] = []
    try:
        for stream, trigger_column in streams:
            start, stop = stream.samples_at(span_s)[0].tolist()
            if start < stop:
                names.append(free_name(stream, taken + names))
                contacts = lay_out(stream.info.channels, montage).values()
                bad += [(names[-1], c.name) for c in contacts if c.status != "good"]
                markers = _markers(stream, line, start, stop) if trigger_column is None else []
                told = partial(progress, f"Copying {names[-1]}")
                copy_stream(
                    stream, staging, names[-1], order + len(names), (start, stop), markers, told
                )
        mark_bad_channels(session, bad)
        for name in names:
            move(staging / RAW / name, raw / name)
    finally:
        discard(staging)
    return tuple(names)

"""Picks from a session and its analysis what goes into an export, and what to warn of."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, timedelta

import numpy as np
from numpy.typing import NDArray

from decoding.results import Units
from runner.offline.pipeline import Findings
from runner.offline.prepare.preparation import Prepared
from runner.offline.prepare.tables import event_rows, spoilt_spans, spoken_rows, timing_of
from sessions.exports.contents import Contents, Sex, Span, Track, choose_lines
from sessions.manifest import FILE_NAME as MANIFEST
from sessions.manifest import NO_PARTICIPANT
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL
from sessions.session import Session
from sessions.units.placing import PlacedUnit

_LOWEST_RATE_OF_A_VOICE_HZ = 2000


@dataclass(frozen=True)
class Choices:
    audio: bool = False
    days_back: int = 0
    age_years: int | None = None
    sex: Sex | None = None


def neural_streams(session: Session) -> list[Stream]:
    return [
        stream
        for stream in session.streams.values()
        if stream.samples
        and any(
            line.contact for line in choose_lines(stream, session.manifest.montage, None, False)
        )
    ]


def gather(
    prepared: Prepared, findings: Findings, choices: Choices, with_units: bool
) -> tuple[Contents, list[str]]:
    session, manifest = prepared.session, prepared.session.manifest
    words, phones = spoken_rows(prepared)
    neural = tuple(_track(prepared, stream, choices) for stream in neural_streams(session))
    microphones = tuple(
        _track(prepared, stream, choices)
        for stream in session.streams.values()
        if choices.audio and stream.samples and stream.info.kind not in NEURAL
    )
    warnings = [f"{found.file} {found.message}." for found in prepared.damage or ()]
    units = [
        *_sorted_units(prepared, findings),
        *prepared.units.analysed,
        *prepared.units.superseded,
    ]
    if with_units:
        warnings += [notice.message for notice in prepared.units.notices]
    elif session.unit_files:
        warnings.append("BIDS has no place for sorted units. To export them, use --format nwb.")
    contents = Contents(
        participant=session.participant,
        age_years=choices.age_years,
        sex=choices.sex,
        session_id=hashlib.sha256((session.path / MANIFEST).read_bytes()).hexdigest()[:16],
        # In UTC, since a zone tells the place and the season.
        started=manifest.created.astimezone(UTC).replace(microsecond=0)
        - timedelta(days=choices.days_back),
        date_shifted=choices.days_back != 0,
        imported=manifest.imported,
        simulated=session.simulated,
        status=session.status,
        paradigms=tuple(dict.fromkeys(block.paradigm for block in manifest.blocks)),
        reference_contacts=tuple(c.name for c in manifest.montage if c.status == "reference"),
        neural=neural,
        microphones=microphones,
        trials=tuple(event_rows(prepared)),
        words=tuple(words),
        phones=tuple(phones),
        spans=tuple(_spans(prepared)),
        units=tuple(units) if with_units else (),
        warning_codes=tuple(dict.fromkeys(notice.code for notice in findings.notices)),
    )
    return contents, [*warnings, *_cautions(session, contents, findings, choices)]


def _track(prepared: Prepared, stream: Stream, choices: Choices) -> Track:
    session = prepared.session
    check = next((own for own in prepared.stream_checks if own.name == stream.name), None)
    left_out = {c.name: c.left_out for c in check.channels if c.left_out} if check else None
    return Track(
        stream=stream,
        lines=choose_lines(stream, session.manifest.montage, left_out, choices.audio),
        timing=timing_of(prepared).streams.get(stream.name),
        is_reference=stream is session.reference,
        line_hz=check.line_hz if check else session.manifest.line_frequency,
    )


def _spans(prepared: Prepared) -> Iterator[Span]:
    """Only the reason and the times: what the operator wrote of them can name the patient."""
    placed = prepared.alignment.streams if prepared.alignment else {}
    for found in prepared.interruptions if prepared.alignment else ():
        if found.reason not in ("gap", "artefact") and found.start_s < found.stop_s < math.inf:
            yield Span(found.reason, found.start_s, found.stop_s, found.stream)
    for name, stream in placed.items():
        yield from (Span("unsure-timing", float(a), float(b), name) for a, b in stream.unsure_s)
        yield from (Span(s.reason, s.start_s, s.stop_s, name) for s in spoilt_spans(prepared, name))


def _sorted_units(prepared: Prepared, findings: Findings) -> Iterator[PlacedUnit]:
    for outcome in findings.outcomes:
        shown_s = [trial.cue_s for trial in prepared.trials if trial.paradigm == outcome.paradigm]
        for found in outcome.results:
            # A figure with no stream shows units that came sorted, which are exported whole.
            if isinstance(found, Units) and found.units and found.signal:
                observed_s = _observed_s(found, np.array(shown_s, np.float64))
                for number, unit in enumerate(found.units, start=1):
                    yield PlacedUnit(
                        f"{outcome.paradigm} {found.signal} {number}",
                        found.signal,
                        unit.channel,
                        f"speechrig, for {outcome.paradigm}",
                        np.sort(unit.spike_times_s),
                        observed_s,
                        unit.waveform_uv,
                    )


def _observed_s(found: Units, shown_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """The windows of the decoded trials, and of any other in which the sorter found a spike."""
    window_s = np.array(found.window_s) + np.array([-1, 1]) / found.rate_hz
    spikes_s = np.sort(np.concatenate([unit.spike_times_s for unit in found.units]))
    before, until = np.searchsorted(spikes_s, window_s[:, None] + shown_s)
    merged: list[list[float]] = []
    for cue_s in np.sort(np.append(found.cues_s, shown_s[until > before])):
        start_s, stop_s = cue_s + window_s
        if merged and start_s <= merged[-1][1]:
            merged[-1][1] = stop_s
        else:
            merged.append([start_s, stop_s])
    return np.reshape(merged, (-1, 2))


def _cautions(
    session: Session, contents: Contents, findings: Findings, choices: Choices
) -> Iterator[str]:
    for failure in findings.failures:
        yield f"{failure.sentence} The export lacks whatever that step would have found."
    if contents.participant == NO_PARTICIPANT:
        yield (
            "The session was imported without --participant. In a dataset, all such sessions "
            "would pass for one person's."
        )
    tracks = (*contents.neural, *contents.microphones)
    for track in tracks:
        if track.timing is None:
            yield f"{track.stream.name} could not be aligned, so no event or gap is placed in it."
    for stream in session.streams.values():
        if stream.info.kind in NEURAL and all(track.stream is not stream for track in tracks):
            yield f"{stream.name} has no samples of any electrode, and was left out."
    if choices.audio:
        heard = any(line.channel.type == "audio" for track in tracks for line in track.lines)
        yield "The export holds the voice, which identifies." if heard else "There is no audio."
        return
    if "acoustic-contamination" in contents.warning_codes:
        yield "Sound leaks into some electrodes, so the voice may be audible in the export."
    for track in () if contents.simulated else contents.neural:
        unknown = [
            n.channel.name for n in track.lines if n.channel.type == "misc" and not n.contact
        ]
        if unknown and track.stream.rate_hz >= _LOWEST_RATE_OF_A_VOICE_HZ:
            yield (
                f"{len(unknown)} inputs of {track.stream.name} are of no known type, such as "
                f"{', '.join(unknown[:5])}. If a microphone was on one, the export holds the voice."
            )

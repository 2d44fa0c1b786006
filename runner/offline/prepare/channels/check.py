"""Decides which electrodes and which moments can be analysed, without looking at any label."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calibration.checks.electrodes import mains_hz
from calibration.results import Alignment
from decoding.channels.artefacts import ArtefactDetector, artefact_spans
from decoding.channels.survey import Survey, bad_channels, survey_channels
from decoding.signals import Signal
from runner.offline.prepare.channels.result import ChannelCheck, ChannelQuality, StreamCheck
from runner.offline.prepare.channels.signals import (
    bipolar_pairs,
    on_shafts,
    pair_contact,
    recorded_signal,
    usable_signal,
)
from runner.offline.prepare.channels.sweep import Voice, sweep
from runner.offline.prepare.channels.wording import method, montage_notices, stream_notices
from sessions.contact import Contact
from sessions.montage_layout import lay_out, peer_groups
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL
from sessions.session import Session
from sessions.time_map import TimeMap

_BY_STATUS = {
    "bad": "bad in the montage",
    "reference": "reference",
    "ground": "ground",
    "excluded": "excluded by the clinician",
}
_JOINED_S = 0.05


@dataclass(frozen=True)
class _Outcome:
    check: StreamCheck
    signal: Signal
    uncontaminated: Signal
    artefacts_s: list[tuple[float, float]]


def check_channels(
    session: Session,
    alignment: Alignment,
    bad_by_person: Mapping[str, Mapping[str, bool]],
    microphone: tuple[str, int] | None,
    progress: Callable[[float], None],
) -> ChannelCheck:
    """`bad_by_person` is by stream and channel: True leaves it out, and False keeps it.

    `microphone` is the stream and the column of the voice.
    """
    maps = {name: aligned.time_map for name, aligned in alignment.streams.items()}
    voice = None
    if microphone and microphone[0] in maps:
        voice = Voice(session.stream(microphone[0]), microphone[1], maps[microphone[0]])
    streams = [s for s in map(session.stream, maps) if s.info.kind in NEURAL]
    outcomes: list[_Outcome] = []

    def report(share: float) -> None:
        progress((len(outcomes) + share) / len(streams))

    for stream in streams:
        if contacts := lay_out(stream.info.channels, session.manifest.montage):
            edits = bad_by_person.get(stream.name, {})
            outcomes.append(
                _check(session, stream, contacts, maps[stream.name], edits, voice, report)
            )
    checks = tuple(outcome.check for outcome in outcomes)
    leaks = any(check.contamination and check.contamination.found for check in checks)
    clean = tuple(o.uncontaminated for o in outcomes if o.uncontaminated.channels)
    return ChannelCheck(
        signals=tuple(o.signal for o in outcomes if o.signal.channels),
        uncontaminated=clean if leaks else None,
        artefacts_s=_merged([span for outcome in outcomes for span in outcome.artefacts_s]),
        streams=checks,
        notices=(
            *montage_notices(session, checks),
            *(
                n
                for check in checks
                for n in stream_notices(check, session.manifest, voice is not None)
            ),
        ),
        methods=tuple(method(outcome.check, outcome.signal) for outcome in outcomes),
    )


def _check(
    session: Session,
    stream: Stream,
    contacts: dict[int, Contact],
    time_map: TimeMap,
    edits: Mapping[str, bool],
    voice: Voice | None,
    progress: Callable[[float], None],
) -> _Outcome:
    signal = recorded_signal(stream, contacts, time_map)
    survey = survey_channels(signal)
    line_hz = mains_hz(survey, session.manifest.line_frequency)
    signal = replace(signal, line_hz=line_hz)
    members = list(contacts.values())
    reasons = _reasons(members, survey, line_hz, edits)

    detector = ArtefactDetector(survey, np.array([reason is None for reason in reasons]))
    marks, contamination = sweep(signal, time_map, detector, voice, session.manifest.seed, progress)
    dispensable = np.array([contact.name not in edits for contact in members])
    spans, spiking = artefact_spans(marks, signal.rate_hz, dispensable)
    for row in spiking:
        reasons[row] = "frequent spikes or artefacts"

    left_out = {column: why for column, why in zip(contacts, reasons, strict=True) if why}
    pairs = bipolar_pairs(contacts)
    paired = {column for pair in pairs if not left_out.keys() & pair for column in pair}
    for column in on_shafts(contacts).keys() - paired:
        left_out.setdefault(column, "no usable neighbour on its shaft")
    named = contamination.channels if contamination else ()
    leaking = {column for column, contact in contacts.items() if contact.name in named}

    levels = zip(survey.rms_uv(survey.frequencies_hz > 0), survey.hum_uv(line_hz), strict=True)
    check = StreamCheck(
        name=stream.name,
        line_hz=line_hz,
        line_detected=line_hz != session.manifest.line_frequency,
        channels=tuple(
            ChannelQuality(c.name, c.group or "", float(rms), float(hum), left_out.get(column))
            for (column, c), (rms, hum) in zip(contacts.items(), levels, strict=True)
        ),
        frequencies_hz=survey.frequencies_hz,
        spectra=survey.spectra,
        contacts=(*members, *(pair_contact(contacts[a], contacts[b]) for a, b in pairs)),
        contamination=contamination,
    )
    return _Outcome(
        check,
        usable_signal(stream, signal, contacts, left_out),
        usable_signal(stream, signal, contacts, left_out.keys() | leaking),
        [(start_s, end_s) for start_s, end_s in time_map.seconds(spans).tolist()],
    )


def _reasons(
    contacts: list[Contact], survey: Survey, line_hz: float, edits: Mapping[str, bool]
) -> list[str | None]:
    """A person's word outranks the detector's, and "keep" also outranks a montage's "bad"."""
    stated: list[str | None] = [None] * len(contacts)
    for row, contact in enumerate(contacts):
        if contact.type == "misc":
            stated[row] = "not a brain electrode"
        elif edits.get(contact.name):
            stated[row] = "marked bad"
        elif contact.status != "bad" or contact.name not in edits:
            stated[row] = _BY_STATUS.get(contact.status)
    peers = [
        None if why else group for why, group in zip(stated, peer_groups(contacts), strict=True)
    ]
    found = bad_channels(survey, line_hz, peers)
    return [
        stated[row] or (None if c.name in edits else found[row]) for row, c in enumerate(contacts)
    ]


def _merged(spans_s: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    merged: list[tuple[float, float]] = []
    for start_s, end_s in sorted(span for span in spans_s if np.isfinite(span).all()):
        if merged and start_s <= merged[-1][1] + _JOINED_S:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end_s))
        else:
            merged.append((start_s, end_s))
    return tuple(merged)

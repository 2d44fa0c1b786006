"""Decides which electrodes and which moments can be analysed, without looking at any label."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.results import Alignment
from decoding.channels.lost_signal import Loss, merged_losses
from decoding.channels.runs import joined
from decoding.signals import Signal
from runner.offline.prepare.channels.choice import Electrodes, choose_electrodes
from runner.offline.prepare.channels.examination import Examination, examine
from runner.offline.prepare.channels.result import (
    ChannelCheck,
    ChannelQuality,
    LostSignal,
    StreamCheck,
    TimedEpisode,
)
from runner.offline.prepare.channels.signals import (
    bipolar_pairs,
    on_shafts,
    pair_contact,
    usable_signal,
)
from runner.offline.prepare.channels.sweep import Voice
from runner.offline.prepare.channels.wording import (
    choice_notices,
    method,
    montage_notices,
    stream_notices,
)
from sessions.raw.stream_format import NEURAL
from sessions.session import Session
from sessions.time_map import TimeMap

_JOINED_S = 0.05
_FEWEST_IN_HEADBOX = 4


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
    manifest = session.manifest
    maps = {name: aligned.time_map for name, aligned in alignment.streams.items()}
    voice = None
    if microphone and microphone[0] in maps:
        voice = Voice(session.stream(microphone[0]), microphone[1], maps[microphone[0]])
    streams = [s for s in map(session.stream, maps) if s.info.kind in NEURAL]
    chosen = choose_electrodes(streams, maps, manifest.montage, bad_by_person)
    wanted = [own for own in chosen if own.contacts]
    outcomes: list[_Outcome] = []

    def report(share: float) -> None:
        progress((len(outcomes) + share) / len(wanted))

    for own in wanted:
        time_map, edits = maps[own.stream.name], bad_by_person.get(own.stream.name, {})
        found = examine(own.stream, own.contacts, time_map, manifest, edits, voice, report)
        outcomes.append(_outcome(own, found, time_map, manifest.line_frequency))
    checks = tuple(outcome.check for outcome in outcomes)
    signals = tuple(o.signal for o in outcomes if o.signal.channels)
    leaks = any(check.contamination and check.contamination.found for check in checks)
    clean = tuple(o.uncontaminated for o in outcomes if o.uncontaminated.channels)
    artefacts_s = joined([span for outcome in outcomes for span in outcome.artefacts_s], _JOINED_S)
    return ChannelCheck(
        signals=signals,
        uncontaminated=clean if leaks else None,
        artefacts_s=tuple((start_s, stop_s) for start_s, stop_s in artefacts_s.tolist()),
        streams=checks,
        choices=tuple(own.choice for own in chosen),
        notices=(
            *montage_notices(session, checks),
            *(notice for own in chosen for notice in choice_notices(own.choice)),
            *(n for check in checks for n in stream_notices(check, manifest, voice is not None)),
        ),
        methods=tuple(method(outcome.check, outcome.signal) for outcome in outcomes),
    )


def _outcome(
    electrodes: Electrodes, found: Examination, time_map: TimeMap, stated_hz: float | None
) -> _Outcome:
    stream, contacts = electrodes.stream, electrodes.contacts
    signal, survey = found.signal, found.survey
    left_out = {column: why for column, why in zip(contacts, found.reasons, strict=True) if why}
    pairs = bipolar_pairs(contacts)
    paired = {column for pair in pairs if not left_out.keys() & pair for column in pair}
    for column in on_shafts(contacts).keys() - paired:
        left_out.setdefault(column, "no usable neighbour on its shaft")
    named = found.contamination.channels if found.contamination else ()
    leaking = {column for column, contact in contacts.items() if contact.name in named}

    rms_uv, hum_uv = survey.rms_uv(survey.frequencies_hz > 0), survey.hum_uv(signal.line_hz)
    episodes = tuple(
        TimedEpisode(one.kind, *_span_s(time_map, one.start, one.stop), _names(signal, one.rows))
        for one in found.episodes
    )
    check = StreamCheck(
        name=stream.name,
        line_hz=signal.line_hz,
        line_detected=signal.line_hz != stated_hz,
        channels=tuple(
            ChannelQuality(c.name, c.group or "", float(rms), float(hum), left_out.get(column))
            for (column, c), rms, hum in zip(contacts.items(), rms_uv, hum_uv, strict=True)
        ),
        frequencies_hz=survey.frequencies_hz,
        spectra=survey.spectra,
        contacts=(*contacts.values(), *(pair_contact(contacts[a], contacts[b]) for a, b in pairs)),
        contamination=found.contamination,
        losses=tuple(sorted(_losses(found, time_map), key=lambda loss: loss.at_sample)),
        is_dead=found.is_dead,
        episodes=episodes,
    )
    brief_s = [_span_s(time_map, first, last + 1) for first, last in found.artefacts.tolist()]
    return _Outcome(
        check,
        usable_signal(stream, signal, contacts, left_out),
        usable_signal(stream, signal, contacts, left_out.keys() | leaking),
        [*brief_s, *((episode.start_s, episode.stop_s) for episode in episodes)],
    )


def _losses(found: Examination, time_map: TimeMap) -> Iterator[LostSignal]:
    """One dead contact is a bad channel. Several that die together are a headbox's loss."""

    def timed(losses: Iterable[Loss], costs_time: bool) -> Iterator[LostSignal]:
        for loss in losses:
            is_everywhere = all(why or row in loss.rows for row, why in enumerate(found.reasons))
            yield LostSignal(
                loss.start,
                loss.stop - loss.start,
                *_span_s(time_map, loss.start, loss.stop),
                loss.filling,
                () if is_everywhere and costs_time else _names(found.signal, loss.rows),
                costs_time,
            )

    yield from timed(found.losses, True)
    of_channels = merged_losses([loss for own in found.lost_channels.values() for loss in own])
    yield from timed((one for one in of_channels if len(one.rows) >= _FEWEST_IN_HEADBOX), False)


def _names(signal: Signal, rows: Sequence[int]) -> tuple[str, ...]:
    return tuple(signal.channels[row] for row in rows)


def _span_s(time_map: TimeMap, start: float, stop: float) -> tuple[float, float]:
    """Session times for samples, which may reach a little beyond the recording."""
    ends = np.clip([start, stop - 1e-3], 0, time_map.stretches[-1].stop - 1e-3)
    start_s, stop_s = time_map.seconds(ends).tolist()
    return start_s, stop_s

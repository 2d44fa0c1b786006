"""Aligns a session: every stream and every cue on one clock. See docs/alignment.md."""

from dataclasses import replace

import numpy as np

from calibration.clocks.delivery import Delivery
from calibration.clocks.stream_clock import (
    StreamClock,
    as_given,
    by_host_clock,
    by_pulses,
    tied_by_pulses,
)
from calibration.clocks.voice_match import by_voice
from calibration.cue_placing import CuePlacer, given_cues
from calibration.pulses.matching import SentPulses
from calibration.pulses.stream_pulses import find_pulses
from calibration.results import Alignment, HostMap, PlacedCue
from calibration.seams import pause_notices, with_seams
from calibration.stream_notices import stream_notices, unplaced_notice
from calibration.timeline import Timeline
from sessions.errors import Notice
from sessions.events import CueShown, Pulse
from sessions.manifest import Latencies
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL
from sessions.session import Session


def align(session: Session) -> Alignment:
    known = session.manifest.latencies or Latencies()
    sent = SentPulses.logged(session.events(Pulse), known.trigger_delay_s or 0.0)
    events, imported = session.events(CueShown), session.manifest.imported
    streams = [stream for stream in session.streams.values() if stream.samples]
    if not streams:
        return _without_streams(session)
    if imported:
        clocks = [as_given(stream, Delivery(stream)) for stream in streams]
    else:
        clocks = [best_clock(stream, sent, known) for stream in streams]
        clocks = [_tied(clock, clocks) for clock in clocks]
    reference, *others = clocks
    notices = [unplaced_notice(clock) for clock in others if not clock.placed]
    clocks = [reference, *(clock for clock in others if clock.placed and reference.placed)]
    timeline = Timeline(reference)
    aligned = {}
    for clock in clocks:
        own = with_seams(timeline.alignment(clock, sent), clock, session, timeline.from_host)
        aligned[clock.stream.name] = own
        notices += [*stream_notices(clock, own, sent), *pause_notices(clock, own)]
    if imported:
        cues = given_cues(events, timeline)
    else:
        placer = CuePlacer(events, timeline, sent, known)
        cues = placer.place(clocks)
        notices += placer.notices
    return Alignment(aligned, tuple(cues), timeline.from_host, tuple(notices))


def best_clock(stream: Stream, sent: SentPulses, known: Latencies) -> StreamClock:
    """One stream on the host's clock, by what it holds itself."""
    delivery = Delivery(stream)
    seen = find_pulses(stream, sent)
    if seen and seen.match:
        return by_pulses(stream, delivery, seen, sent)
    delay_s = known.audio_latency_s if stream.info.kind == "audio" else None
    return replace(by_host_clock(stream, delivery, delay_s), seen=seen)


def _tied(clock: StreamClock, clocks: list[StreamClock]) -> StreamClock:
    """Ties a stream straight to the reference, by the pulses in both or else by the voice."""
    if clock is clocks[0] or not clock.placed:
        return clock
    if clock.evidence and clocks[0].evidence:
        return tied_by_pulses(clock, clocks[0])
    if clock.stream.info.kind != "audio":
        return clock
    for other in clocks:
        linked = other is clocks[0] or (other.evidence and clocks[0].evidence)
        usable = other.stream.info.kind in NEURAL and other.placed and linked
        if usable and (improved := by_voice(clock, other)):
            return improved
    return clock


def _without_streams(session: Session) -> Alignment:
    if session.manifest.imported:
        given = (PlacedCue(cue, cue.host_s, None, "given") for cue in session.events(CueShown))
        return Alignment({}, tuple(given), HostMap(np.zeros(1), np.zeros(1)), ())
    start_s = min((event.host_s for event in session.event_log.records), default=0.0)
    cues = tuple(
        PlacedCue(event, event.host_s - start_s, None, "host-clock")
        for event in session.events(CueShown)
    )
    message = (
        "No samples were recorded, so cues are timed by the host clock from the session's start. "
        "They appeared up to about 50 ms later."
    ) + ("" if session.unit_files else " Use `speechrig attach` to add a recording.")
    from_host = HostMap(np.array([start_s]), np.zeros(1))
    return Alignment({}, cues, from_host, (Notice("host-clock", message),))

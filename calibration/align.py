"""Aligns a session: every stream and every cue on one clock. See docs/alignment.md."""

import numpy as np

from calibration.clocks.stream_clock import best_clock, given_clock
from calibration.clocks.ties import tied
from calibration.cue_placing import CuePlacer, given_cues
from calibration.pulses.matching import SentPulses
from calibration.results import Alignment, HostMap, PlacedCue
from calibration.seams import pause_notices, with_seams
from calibration.stream_notices import stream_notices, unplaced_notice
from calibration.timeline import Timeline
from sessions.errors import Notice
from sessions.events import CueShown, Pulse
from sessions.manifest import Latencies
from sessions.session import Session


def align(session: Session) -> Alignment:
    known = session.manifest.latencies or Latencies()
    sent = SentPulses.logged(session.events(Pulse), known.trigger_delay_s or 0.0)
    events, imported = session.events(CueShown), session.manifest.imported
    streams = [stream for stream in session.streams.values() if stream.samples]
    if not streams:
        return _without_streams(session)
    if imported:
        clocks = [given_clock(stream) for stream in streams]
    else:
        clocks = [best_clock(stream, sent, known.audio_latency_s) for stream in streams]
        clocks = [tied(clock, clocks) for clock in clocks]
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

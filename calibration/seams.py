"""Breaks that somebody made on purpose: before a resume, and with BioSemi's pause button."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from calibration.clocks.stream_clock import StreamClock
from calibration.results import HostMap, StreamAlignment
from sessions.errors import Notice
from sessions.events import CueShown, Started
from sessions.raw.biosemi_pauses import trigger_changes
from sessions.session import Session

# A session that is cut off loses the samples that were still on their way.
_IN_TRANSIT_S = 3.0
_SAME_LENGTH_S = 1.0
_SAME_MOMENT_S = 0.05


def with_seams(
    aligned: StreamAlignment, clock: StreamClock, session: Session, from_host: HostMap
) -> StreamAlignment:
    restarts = {one.at for one in clock.delivery.breaks if one.kind == "restart"}
    resumes = [
        after.start
        for last, started in pairwise(session.event_log.records)
        if isinstance(started, Started)
        for before, after in pairwise(aligned.time_map.stretches)
        # A stream that went earlier, or came back later, did lose signal.
        if from_host(last.host_s) - _IN_TRANSIT_S < before.knot_s[-1] < from_host(started.host_s)
        if abs(after.knot_s[0] - from_host(started.host_s)) < _IN_TRANSIT_S
        if after.start in restarts
    ]
    unsure_s = aligned.unsure_s
    if clock.method == "given" and (first := _first_doubtful_pause(clock, session)) is not None:
        end_s = float(aligned.time_map.stretches[-1].knot_s[-1])
        unsure_s += ((float(aligned.time_map.seconds(first)), end_s),)
    pauses = tuple(clock.delivery.pauses)
    return replace(aligned, resumes=tuple(resumes), pauses=pauses, unsure_s=unsure_s)


def _first_doubtful_pause(clock: StreamClock, session: Session) -> int | None:
    """After it, an imported table or sound file seems to have run on while the file stood still."""
    stream, pauses = clock.stream, clock.delivery.pauses
    if not pauses:
        return None
    cues_s = np.array([cue.host_s for cue in session.events(CueShown)])
    sounds = [other for other in session.streams.values() if other.info.kind == "audio"]
    ends_s = [other.stamps["source_s"][-1] - _SAME_LENGTH_S for other in sounds if other.samples]
    if max([*cues_s, *ends_s]) > stream.samples / stream.rate_hz:
        return pauses[0]
    changes_s = trigger_changes(stream) / stream.rate_hz
    early, late = (
        np.searchsorted(changes_s, cues_s + s) for s in (-_SAME_MOMENT_S, _SAME_MOMENT_S)
    )
    on_trigger = late > early
    part = np.searchsorted(pauses, cues_s * stream.rate_hz)
    before = on_trigger[part == 0]
    if len(changes_s) < len(cues_s) / 2 or (len(before) and before.mean() < 0.5):
        return None  # The triggers are not the cues', and so tell nothing.
    for number, pause in enumerate(pauses, start=1):
        if np.any(part == number) and on_trigger[part == number].mean() < 0.5:
            return pause
    return None


def pause_notices(clock: StreamClock, aligned: StreamAlignment) -> Iterator[Notice]:
    """Where pulses measured a pause, it is reported as any other gap is."""
    measured = {gap.at_sample for gap in aligned.gaps}
    pauses_s = aligned.time_map.seconds([at for at in aligned.pauses if at not in measured])
    if not len(pauses_s):
        return
    message = (
        f"{clock.stream.name} was paused at {', '.join(f'{s:.1f} s' for s in pauses_s)}, and the "
        "file does not say for how long. "
    )
    doubted_s = [start_s for start_s, _ in aligned.unsure_s if start_s in pauses_s]
    if doubted_s:
        message += (
            "The events table or the sound file seems to have run on meanwhile, so the trials "
            f"after {doubted_s[0]:.1f} s were left out. To use them, take the pause out of the "
            "onsets and the sound as well, and import again."
        )
    else:
        message += "Later trials are right only if their onsets leave the pause out as well."
    yield Notice("gap", message)

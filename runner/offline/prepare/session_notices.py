"""Warnings about the recording as a whole, and about edits that name nothing in it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from calibration.results import Alignment
from decoding.features.bands import fit_band
from decoding.signals import Signal, touches
from runner.offline.prepare.channels.result import SPIKING, ChannelCheck
from runner.offline.prepare.showings import Showing
from runner.offline.wording import counted, duration, listed
from sessions import edits
from sessions.errors import Notice
from sessions.events import Ended
from sessions.late_cues import LATE_S, Lateness
from sessions.raw.stream_format import NEURAL
from sessions.session import Session
from sessions.verify import Damage

# A session that is cut off may have logged a cue whose samples were still on their way.
_IN_TRANSIT_S = 2.0
_MOST_NAMES = 6
# Every paradigm reads speech from at least this band.
_HIGH_GAMMA_HZ = (70.0, 150.0)
# This is no clinical detector, so it says what a thing looks like and never what it is.
EPISODE_NAMES = {
    "stimulation": "stimulation or a like train",
    "seizure": "a rhythmic discharge, which may be a seizure",
    "disturbance": "a large disturbance",
}


def recording_notices(session: Session, damage: Sequence[Damage]) -> Iterator[Notice]:
    if session.status != "complete":
        yield Notice(session.status, ending_sentence(session))
    for found in damage:
        yield Notice("damaged", f"{found.file} {found.message}.")
    recorded = [stream.info for stream in session.streams.values() if stream.samples]
    for message in session.manifest.warnings:
        yield Notice("events-table", message)
    for message in (message for info in recorded for message in info.warnings):
        yield Notice("source-file", message)
    if not (session.unit_files or any(info.kind in NEURAL for info in recorded)):
        yield Notice(
            "no-neural-stream",
            "There is no neural recording, so nothing was decoded. If another system made one, "
            "add it with `speechrig attach`.",
        )
    if not any(info.columns("audio") for info in recorded):
        yield Notice("no-microphone", "There is no audio, so the analyses lock to the cue.")
    for stream in session.streams.values():
        if not stream.samples:
            yield Notice("empty-stream", f"The stream {stream.name} holds no samples.")


def late_cue_notices(session: Session) -> Iterator[Notice]:
    logged = () if session.manifest.imported else session.event_log.records
    delays_s = list(map(Lateness(session.manifest.blocks).delay_s, logged))
    if late := sum(own_s > LATE_S for own_s in delays_s):
        yield Notice(
            "late-cues",
            f"The screen changed late {counted(late, 'time')}, by up to {1e3 * max(delays_s):.0f} "
            "ms, so a cue stayed too long or scrolling text jumped. Each cue is timed by when it "
            "came, and not by the plan. Close other programs during a session.",
        )


def ending_sentence(session: Session) -> str:
    last = session.event_log.records[-1:]
    reason = last[0].reason if last and isinstance(last[0], Ended) else ""
    if reason and session.status == "aborted":
        return reason
    how = {"complete": "ran to its end", "aborted": "was stopped early"}
    return f"The session {how.get(session.status, 'was interrupted')}. {reason}".strip()


def rate_notices(signals: Sequence[Signal]) -> Iterator[Notice]:
    """About the stream that the published methods use."""
    for signal in sorted(signals, key=lambda own: own.kind == "micro")[:1]:
        for note in fit_band(_HIGH_GAMMA_HZ, signal)[1]:
            yield Notice(
                "low-rate",
                f"{note.text} Speech is decoded from this band, so the score may be far too low. "
                "Record or export at 1,000 Hz or more, with no low-pass filter below 300 Hz.",
            )


def artefact_notices(channels: ChannelCheck, trials: Sequence[Showing]) -> Iterator[Notice]:
    """Only what cost a trial, a part of one or a channel is worth a warning."""
    starts_s, stops_s = np.reshape([(trial.start_s, trial.end_s) for trial in trials], (-1, 2)).T
    episodes = [episode for check in channels.streams for episode in check.episodes]
    unaccepted = np.array([not trial.accepted for trial in trials], np.bool_)
    by_spikes = np.array([trial.left_out == "artefact" for trial in trials], np.bool_)
    sentences = []
    for kind, name in EPISODE_NAMES.items():
        own = [episode for episode in episodes if episode.kind == kind]
        spoilt = unaccepted & touches(starts_s, stops_s, [(e.start_s, e.stop_s) for e in own])
        by_spikes &= ~spoilt
        if spoilt.any():
            names = list(dict.fromkeys(name for episode in own for name in episode.channels))
            sentences.append(
                f"{name.capitalize()}{',' * (',' in name)} spoilt "
                f"{counted(int(spoilt.sum()), 'trial')}. It was found on "
                f"{listed(names, _MOST_NAMES)}, first at {min(e.start_s for e in own):.1f} s, and "
                f"{duration(sum(e.stop_s - e.start_s for e in own))} were left out for it."
            )
    if by_spikes.any():
        cost = counted(int(by_spikes.sum()), "trial")
        sentences.append(f"Spikes or other brief artefacts cost {cost}.")
    if names := [q.name for c in channels.streams for q in c.channels if q.left_out == SPIKING]:
        sentences.append(f"Frequent spikes or artefacts cost {listed(names, _MOST_NAMES)}.")
    if sentences:
        remedy = (
            f"To overrule this, accept a trial in edits/{edits.TRIALS}, or mark a channel good or "
            f"bad in edits/{edits.CHANNELS}."
        )
        yield Notice("artefact", " ".join([*sentences, remedy]))


def edit_notices(
    session: Session,
    showings: Sequence[Showing],
    decisions: Mapping[str, bool],
    bad_channels: Mapping[str, Mapping[str, bool]],
) -> Iterator[Notice]:
    for file in edits.unread_tables(session):
        yield Notice(
            "unused-edit",
            f"edits/{file.name} is not read. Save it as {file.name.partition('.')[0]}.csv, and "
            "delete the other.",
        )
    if trials := sorted(decisions.keys() - {showing.id for showing in showings}):
        yield Notice(
            "unused-edit",
            f"edits/{edits.TRIALS} names trials that were never shown: {', '.join(trials)}. "
            "Take the names from the trial column of derived/events.tsv.",
        )
    if channels := [
        f"{channel} of {stream}"
        for stream, marks in bad_channels.items()
        for channel in marks
        if stream not in session.streams or channel not in session.streams[stream].channel_names
    ]:
        yield Notice(
            "unused-edit",
            f"edits/{edits.CHANNELS} names channels that were not recorded: "
            f"{', '.join(channels)}. Check their spelling.",
        )


def coverage_notices(session: Session, alignment: Alignment | None) -> Iterator[Notice]:
    """An imported table's rows outside its recording have a warning of their own."""
    if alignment is None or session.manifest.imported:
        return
    onsets_s = [cue.onset_s for cue in alignment.cues]
    for name, stream in alignment.streams.items():
        if not (stretches := stream.time_map.stretches):
            continue
        start_s, end_s = stretches[0].knot_s[0], stretches[-1].knot_s[-1]
        if early := sum(onset_s < start_s for onset_s in onsets_s):
            yield Notice("gap", f"The stream {name} begins after {counted(early, 'cue')}.")
        if max(onsets_s, default=end_s) > end_s + _IN_TRANSIT_S:
            late = counted(sum(onset_s > end_s for onset_s in onsets_s), "cue")
            yield Notice("gap", f"The stream {name} ends at {end_s:.1f} s, with {late} to come.")

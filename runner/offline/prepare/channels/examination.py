"""Examines one stream's electrodes: for lost signal, bad channels, episodes and brief artefacts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calibration.checks.electrodes import mains_hz
from decoding.channels.artefacts import ArtefactDetector, artefact_spans
from decoding.channels.contamination import Contamination
from decoding.channels.episodes import Episode, EpisodeFinder
from decoding.channels.lost_signal import Held, Loss, find_held, find_losses
from decoding.channels.runs import without
from decoding.channels.survey import NOISY, Survey, bad_channels, survey_channels
from decoding.signals import Signal
from runner.offline.prepare.channels.result import SPIKING
from runner.offline.prepare.channels.signals import recorded_signal
from runner.offline.prepare.channels.sweep import Voice, sweep
from sessions.contact import Contact
from sessions.manifest import Manifest
from sessions.montage_layout import peer_groups
from sessions.raw.stream import Stream
from sessions.time_map import TimeMap

_BY_STATUS = {
    "bad": "bad in the montage",
    "reference": "reference",
    "ground": "ground",
    "excluded": "excluded by the clinician",
}
# A file's last record is filled up, and an amplifier may start before its signal does.
_PADDING_S = 2.0


@dataclass(frozen=True)
class Examination:
    """Channels are counted by their place among the contacts, and times are in samples."""

    signal: Signal
    """As recorded. Its stretches go around the losses."""
    survey: Survey
    reasons: list[str | None]
    """Why each channel is left out, or None."""
    losses: list[Loss]
    lost_channels: dict[int, list[Loss]]
    """Those that are left out for their losses, which then cost no time."""
    is_dead: bool
    episodes: list[Episode]
    artefacts: NDArray[np.float64]
    contamination: Contamination | None


def examine(
    stream: Stream,
    contacts: dict[int, Contact],
    time_map: TimeMap,
    manifest: Manifest,
    edits: Mapping[str, bool],
    voice: Voice | None,
    progress: Callable[[float], None],
) -> Examination:
    """Each fault is cut out before the next is sought, so that no channel is blamed for it."""
    members, columns = list(contacts.values()), list(contacts)
    recorded = recorded_signal(stream, contacts, time_map)
    dispensable = np.array([contact.name not in edits for contact in members])
    stated = [_stated(contact, edits) for contact in members]
    held = _held(stream, columns)

    def losses_of(reasons: Sequence[str | None]) -> tuple[list[Loss], dict[int, list[Loss]]]:
        return find_losses(held, _usable(reasons), dispensable, stream.samples, stream.rate_hz)

    def judged(survey: Survey, line_hz: float) -> list[str | None]:
        """A person's word outranks the detector's."""
        peers = [None if why else g for why, g in zip(stated, peer_groups(members), strict=True)]
        found = bad_channels(survey, line_hz, peers)
        for row, own in lost_channels.items():
            found[row] = found[row] or ("missing samples" if own[0].filling == "NaN" else "flat")
        return [why or (found[row] if dispensable[row] else None) for row, why in enumerate(stated)]

    losses, lost_channels = losses_of(stated)
    survey = survey_channels(_around(recorded, losses))
    line_hz = mains_hz(survey, manifest.line_frequency)
    reasons = judged(survey, line_hz)
    losses = losses_of(reasons)[0]
    signal = replace(_around(recorded, losses), line_hz=line_hz)

    detector = ArtefactDetector(survey, _usable(reasons))
    marks, levels, contamination = sweep(signal, time_map, detector, voice, manifest.seed, progress)
    finder = EpisodeFinder(
        signal,
        read=lambda row, start, stop: stream.read(start, stop, [columns[row]])[:, 0],
        is_voice=lambda values, start, stop: bool(
            voice and voice.is_heard_in(values, stream.rate_hz, start, stop, time_map)
        ),
    )
    # A channel that seems noisy may only have seen a long seizure.
    watched = np.array([why in (None, NOISY) for why in reasons])
    if episodes := finder.find(levels, watched, quiet=_usable(reasons)):
        calm = _around(signal, episodes)
        survey = survey_channels(calm)
        line_hz = mains_hz(survey, manifest.line_frequency)
        reasons = judged(survey, line_hz)
        if len(kept := [e for e in episodes if not all(reasons[r] for r in e.rows)]) < len(
            episodes
        ):
            episodes, calm = kept, _around(signal, kept)
        signal, detector = (
            replace(signal, line_hz=line_hz),
            ArtefactDetector(survey, _usable(reasons)),
        )
        marks, _, contamination = sweep(calm, time_map, detector, voice, manifest.seed)
    artefacts, spiking = artefact_spans(marks, signal.rate_hz, dispensable)
    for row in spiking:
        reasons[row] = SPIKING
    return Examination(
        signal=signal,
        survey=survey,
        reasons=reasons,
        losses=[loss for loss in losses if not _is_padding(loss, stream)],
        lost_channels=lost_channels,
        is_dead=not held.live.any(),
        episodes=episodes,
        artefacts=artefacts,
        contamination=contamination,
    )


def _stated(contact: Contact, edits: Mapping[str, bool]) -> str | None:
    """A person's "keep" outranks a montage's "bad"."""
    if contact.type == "misc":
        return "not a brain electrode"
    if edits.get(contact.name):
        return "marked bad"
    is_kept = contact.status == "bad" and contact.name in edits
    return None if is_kept else _BY_STATUS.get(contact.status)


def _usable(reasons: Sequence[str | None]) -> NDArray[np.bool_]:
    return np.array([reason is None for reason in reasons])


def _held(stream: Stream, columns: list[int]) -> Held:
    channels = [stream.info.channels[column] for column in columns]
    zeros = np.array([-channel.offset / (channel.scale or 1) for channel in channels])

    def read(start: int, stop: int) -> NDArray[np.generic]:
        if columns[-1] - columns[0] + 1 == len(columns):  # A slice needs no copy.
            return stream.read_stored(start, stop)[:, columns[0] : columns[-1] + 1]
        return stream.read_stored(start, stop, columns)

    return find_held(read, stream.samples, stream.rate_hz, zeros)


def _around(signal: Signal, parts: Sequence[Loss] | Sequence[Episode]) -> Signal:
    """The signal without these parts, unless that leaves nothing to judge it by."""
    spans: ArrayLike = [(part.start, part.stop) for part in parts]
    stretches = without(signal.stretches, spans)
    is_enough = any(stop - start >= signal.rate_hz for start, stop in stretches)
    return replace(signal, stretches=stretches) if is_enough else signal


def _is_padding(loss: Loss, stream: Stream) -> bool:
    is_at_end = loss.start == 0 or loss.stop == stream.samples
    return is_at_end and loss.stop - loss.start <= _PADDING_S * stream.rate_hz

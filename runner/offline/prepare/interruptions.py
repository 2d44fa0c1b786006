"""The spans of a session that no analysis may use, each with its reason."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from calibration.results import Alignment
from runner.offline.prepare.channels.result import ChannelCheck
from sessions.events import Alarm, Checked, Ended, Noted, Paused, Resumed, Started
from sessions.session import Session
from sessions.verify import Damage

# A seizure has begun some time before the operator can press the key.
CLINICAL_LEAD_S = 5.0


@dataclass(frozen=True)
class Interruption:
    reason: str
    """A key of `exclusions.REASONS`."""
    start_s: float
    stop_s: float
    text: str = ""
    stream: str | None = None

    def touches(self, start_s: float, stop_s: float) -> bool:
        return self.start_s < stop_s and start_s < self.stop_s


def find_interruptions(
    session: Session, alignment: Alignment, damage: Sequence[Damage]
) -> list[Interruption]:
    return [*_gaps(alignment), *_damaged(alignment, damage), *_logged(session, alignment)]


def channel_interruptions(channels: ChannelCheck) -> Iterator[Interruption]:
    for check in channels.streams:
        for loss in check.losses:
            if loss.costs_time:
                yield Interruption("gap", loss.start_s, loss.stop_s, stream=check.name)
    for start_s, stop_s in channels.artefacts_s:
        yield Interruption("artefact", start_s, stop_s)


def _gaps(alignment: Alignment) -> Iterator[Interruption]:
    for name, stream in alignment.streams.items():
        for before, after in itertools.pairwise(stream.time_map.stretches):
            start_s, stop_s = sorted((float(before.knot_s[-1]), float(after.knot_s[0])))
            yield Interruption("gap", start_s, stop_s, stream=name)
        for start_s, stop_s in stream.unsure_s:
            yield Interruption("gap", start_s, stop_s, stream=name)


def _damaged(alignment: Alignment, damage: Sequence[Damage]) -> Iterator[Interruption]:
    for found in damage:
        if found.samples and found.stream in alignment.streams:
            time_map = alignment.streams[found.stream].time_map
            start_s, stop_s = time_map.seconds([found.samples[0], found.samples[1] - 0.5])
            yield Interruption("damaged", float(start_s), float(stop_s), stream=found.stream)


def _logged(session: Session, alignment: Alignment) -> Iterator[Interruption]:
    events = session.event_log.records
    kinds = (Paused, Resumed, Alarm, Checked, Noted, Started, Ended)
    marks = [event for event in events if isinstance(event, kinds)]
    for index, event in enumerate(marks):
        match event:
            case Paused():
                reason, text, lead_s = "pause", event.reason, 0.0
            case Alarm(cleared=False):
                reason, text, lead_s = "alarm", event.message, 0.0
            case Noted(clinical=True):
                reason, text, lead_s = "clinical-event", event.text, CLINICAL_LEAD_S
            case _:
                continue
        closing = next((later for later in marks[index + 1 :] if _ends(later, event)), events[-1])
        start_s, stop_s = alignment.from_host([event.host_s - lead_s, closing.host_s])
        yield Interruption(reason, float(start_s), float(stop_s), text)


def _ends(later: object, opening: object) -> bool:
    if isinstance(later, Alarm) and isinstance(opening, Alarm):
        return later.cleared and later.source == opening.source
    if isinstance(later, Checked):
        return isinstance(opening, Alarm) and later.overrides(opening)
    return isinstance(later, Resumed | Started | Ended)

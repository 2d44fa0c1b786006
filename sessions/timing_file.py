"""`derived/timing.json`: the fitted time maps and gaps, for programs that cannot align."""

import numpy as np
from pydantic import ValidationError

from sessions.folder import replace_file
from sessions.record import Record
from sessions.session import Session
from sessions.time_map import Gap, Stretch, TimeMap

FILE_NAME = "timing.json"


class Knots(Record):
    samples: tuple[float, ...]
    seconds: tuple[float, ...]


class StreamTiming(Record):
    method: str
    uncertainty_ms: float | None
    gaps: tuple[Gap, ...]
    stretches: tuple[Knots, ...]

    @property
    def time_map(self) -> TimeMap:
        return TimeMap(
            tuple(Stretch(np.array(k.samples), np.array(k.seconds)) for k in self.stretches)
        )


class Timing(Record):
    streams: dict[str, StreamTiming]
    """The reference comes first. A stream that could not be placed is left out."""
    raw_extent: dict[str, int]
    """How much was recorded when this was fitted."""


def write_timing(session: Session, streams: dict[str, StreamTiming]) -> None:
    timing = Timing(streams=streams, raw_extent=_raw_extent(session))
    replace_file(session.derived / FILE_NAME, timing.model_dump_json())


def read_timing(session: Session) -> Timing | None:
    """None if the session was not analysed, or has been resumed or added to since."""
    try:
        timing = Timing.model_validate_json((session.derived / FILE_NAME).read_bytes())
    except (OSError, ValidationError):
        return None
    return timing if timing.raw_extent == _raw_extent(session) else None


def _raw_extent(session: Session) -> dict[str, int]:
    samples = {f"samples of {name}": stream.samples for name, stream in session.streams.items()}
    return {"events": len(session.event_log.records), **samples}

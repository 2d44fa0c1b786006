"""`derived/timing.json`: the fitted time maps and gaps, for programs that cannot align."""

from typing import Literal

import numpy as np

from sessions.record import Record
from sessions.session import Session
from sessions.time_map import Gap, Stretch, TimeMap

FILE_NAME = "timing.json"


class Knots(Record):
    samples: tuple[float, ...]
    seconds: tuple[float, ...]


class Spoilt(Record):
    """Stored samples that hold no signal, or stimulation, a seizure or the like."""

    reason: Literal["lost-signal", "artefact"]
    start_s: float
    stop_s: float


class StreamTiming(Record):
    method: str
    uncertainty_ms: float | None
    gaps: tuple[Gap, ...]
    stretches: tuple[Knots, ...]
    spoilt: tuple[Spoilt, ...] = ()

    @property
    def time_map(self) -> TimeMap:
        return TimeMap(
            tuple(Stretch(np.array(k.samples), np.array(k.seconds)) for k in self.stretches)
        )


class Timing(Record):
    streams: dict[str, StreamTiming]
    """The reference comes first. A stream that could not be placed is left out."""


def read_timing(session: Session) -> Timing:
    return Timing.model_validate_json((session.derived / FILE_NAME).read_bytes())

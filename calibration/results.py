"""What aligning a session gives. Every time here is session time unless it says `host`."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sessions.errors import Notice
from sessions.events import CueShown
from sessions.time_map import Gap, TimeMap

TimedBy = Literal["photodiode", "microphone", "trigger", "fit", "host-clock", "given"]
Method = Literal["trigger", "sync", "voice", "host-clock", "given"]


@dataclass(frozen=True)
class PlacedCue:
    event: CueShown
    onset_s: float
    sample: int | None
    """Its index into the reference stream as stored, or None if that sample was lost."""
    timed_by: TimedBy
    """`fit` is a cue whose own edge was lost, placed from the pulses around it."""


@dataclass(frozen=True)
class StreamAlignment:
    time_map: TimeMap
    method: Method
    residual_ms: float
    """The root mean square of `residuals_ms`."""
    drift_ppm: float
    """How much faster than its stated rate the stream ran, by the host's clock."""
    uncertainty_ms: float
    """How far off a time may be, with what the residuals cannot show, such as unknown delays."""
    gaps: tuple[Gap, ...]
    unsure_s: tuple[tuple[float, float], ...]
    """Spans that hold a gap or jump whose exact place is not known."""
    pulses_sent: int
    pulses_matched: int
    residual_times_s: NDArray[np.float64]
    residuals_ms: NDArray[np.float64]
    resumes: tuple[int, ...] = ()
    """The first sample after each break before a resume. The recording was off on purpose."""
    pauses: tuple[int, ...] = ()
    """The first sample after each pause that the recording system marked."""

    @property
    def losses(self) -> tuple[Gap, ...]:
        """The gaps, less the breaks before a resume."""
        return tuple(gap for gap in self.gaps if gap.at_sample not in self.resumes)


@dataclass(frozen=True)
class HostMap:
    """Gives session times for host times. Beyond its knots, the two clocks run alike."""

    host_s: NDArray[np.float64]
    session_s: NDArray[np.float64]

    def __call__(self, host_s: ArrayLike) -> NDArray[np.float64]:
        given = np.asarray(host_s, np.float64)
        beyond_s = given - given.clip(self.host_s[0], self.host_s[-1])
        return np.asarray(np.interp(given, self.host_s, self.session_s) + beyond_s)


@dataclass(frozen=True)
class Alignment:
    streams: dict[str, StreamAlignment]
    """The reference comes first. A stream that could not be placed at all is left out."""
    cues: tuple[PlacedCue, ...]
    """One for each logged cue, in the order of the log."""
    from_host: HostMap
    """Session time for host times, such as those of pauses and notes. It is never NaN."""
    notices: tuple[Notice, ...]

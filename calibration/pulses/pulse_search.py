"""Finds a session in another system's recording, which may hold other sessions too."""

from collections.abc import Sequence
from dataclasses import dataclass

from calibration.pulses.edges import Edges
from calibration.pulses.matching import SentPulses, match_pulses
from sessions.errors import InputError
from sessions.events import Pulse


@dataclass(frozen=True)
class FoundSession:
    first_sample: int
    last_sample: int
    """Those of the first and the last pulse found."""
    first_host_s: float
    last_host_s: float
    """When those two were sent. The session reaches beyond them."""
    pulses_matched: int


def locate_session(
    pulses: Sequence[Pulse], edges: Edges, rate_hz: float, where: str
) -> FoundSession:
    """Raises InputError if the pulses are not there. `where` names the file and its line."""
    if not pulses:
        raise InputError(
            f"{where} cannot be aligned, since the session sent no trigger pulses. "
            "Use `speechrig import` with a table of events instead."
        )
    if not edges:
        raise InputError(f"{where} shows no pulses. Name the line that had the trigger box.")
    sent = SentPulses.logged(pulses)
    match = match_pulses(sent, edges, rate_hz)
    if match.ambiguous:
        raise InputError(
            f"{where} fits the session's pulses in more than one place. "
            "Export only the part that holds this session."
        )
    if not match:
        raise InputError(
            f"{where} has {len(edges)} pulses, but not this session's: it seems to be from "
            "another session. Check the file, and which line had the trigger box."
        )
    first, last = edges.samples[match.edges[[0, -1]]].tolist()
    first_s, last_s = sent.times_s[match.pulses[[0, -1]]].tolist()
    return FoundSession(first, last, first_s, last_s, len(match))

"""Finds the session's pulses in a stored stream, on whichever of its inputs shows them best."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

from calibration.pulses.codes import find_edges, marker_edges
from calibration.pulses.edges import Edges, analog_edges, line_reader
from calibration.pulses.matching import Match, SentPulses, match_pulses
from sessions.raw.stream import Stream


@dataclass(frozen=True)
class SeenPulses:
    method: Literal["trigger", "sync"]
    edges: Edges
    match: Match


def find_pulses(stream: Stream, sent: SentPulses) -> SeenPulses | None:
    """None if the stream has no input for pulses, or if none were sent."""
    best = None
    for method, edges in _inputs(stream) if sent else ():
        match = match_pulses(sent, edges, stream.rate_hz)
        if best is None or len(match) > len(best.match):
            best = SeenPulses(method, edges, match)
        if len(match) > len(sent) / 2:
            break
    return best


def _inputs(stream: Stream) -> Iterator[tuple[Literal["trigger", "sync"], Edges]]:
    info, size = stream.info, (stream.samples, stream.rate_hz)
    line = partial(line_reader, stream.read_stored, info)
    for column in info.columns("trigger"):
        yield "trigger", find_edges(line(column), *size, info.trigger_mask)
    if stream.marker_log.records:
        yield "trigger", marker_edges(stream)
    for column in info.columns("sync"):
        yield "sync", analog_edges(line(column), *size)

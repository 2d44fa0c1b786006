"""Finds the session's pulses in a stored stream, on whichever of its inputs shows them best."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

from calibration.pulses.edges import Edges, Read, analog_edges
from calibration.pulses.markers import marker_edges
from calibration.pulses.matching import Match, SentPulses, match_pulses
from calibration.pulses.trigger_codes import find_edges
from sessions.raw.stream import Stream


@dataclass(frozen=True)
class SeenPulses:
    method: Literal["trigger", "sync"]
    edges: Edges
    match: Match


def line_reader(stream: Stream, column: int) -> Read:
    channel = stream.info.channels[column]

    def read(start: int, stop: int) -> NDArray[Any]:
        stored = stream.read_stored(start, stop, [column])[:, 0]
        return channel.codes(stored) if channel.type == "trigger" else stored

    return read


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
    size = stream.samples, stream.rate_hz
    for column in stream.info.columns("trigger"):
        yield "trigger", find_edges(line_reader(stream, column), *size, stream.info.trigger_mask)
    if stream.marker_log.records:
        yield "trigger", marker_edges(stream)
    for column in stream.info.columns("sync"):
        yield "sync", analog_edges(line_reader(stream, column), *size)

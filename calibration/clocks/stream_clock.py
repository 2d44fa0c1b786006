"""Puts one stream on the host's clock, by the best evidence that it holds."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from calibration.clocks.breaks import Break, cross_examine, cuts_of, outside_unsure
from calibration.clocks.clock_fit import fit_clock
from calibration.clocks.delivery import Delivery
from calibration.clocks.steps import WANDER, Witness, pulse_steps, without_busy_ends
from calibration.pulses.matching import SentPulses, own_edges
from calibration.pulses.stream_pulses import SeenPulses
from calibration.readings import Readings
from calibration.results import Method
from sessions.raw.stream import Stream
from sessions.time_map import Stretch, TimeMap

REACH_S = 10.0
"""How far from its evidence a fit is trusted."""

UNKNOWN_DELAY_S = 0.1
"""Devices deliver their samples up to about this late, and only a measurement says how late."""

_CALIBRATED_DELAY_S = 0.005
_NO_READINGS = Readings(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class StreamClock:
    stream: Stream
    delivery: Delivery
    method: Method
    host: TimeMap
    """From samples to host time."""
    breaks: list[Break]
    uncertainty_s: float
    evidence: Readings = _NO_READINGS
    """What was fitted, if not the stream's own stamps and arrivals."""
    seen: SeenPulses | None = None
    edge_of: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    """With the methods `trigger` and `sync`, the index of each sent pulse's edge, or -1."""
    tie: Readings = _NO_READINGS
    """Readings taken from a neural stream itself, in which the host's delays have no part."""
    placed: bool = True
    """False if nothing ties the stream to the host, so that `host` is a mere count."""

    def distance_s(self, host_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """How far these times are from the nearest evidence."""
        return _distance(host_s, np.sort(self.evidence.times_s))

    def unexplained_overflows(self) -> list[tuple[int, int]]:
        """Where the device said that it lost samples, and nothing confirms it or rules it out."""
        flagged = np.array(self.delivery.overflows, np.float64)
        second = self.stream.rate_hz
        open_question = _distance(flagged, np.array(cuts_of(self.breaks), np.float64)) > second
        if self.evidence:
            first, last = self.evidence.positions[[0, -1]]
            open_question &= (flagged < first) | (flagged > last)
        return [(int(at) - 1, int(at)) for at in flagged[open_question] if at > 0]

    def uncertainty_beyond_reach_s(self, distance_s: float) -> float:
        if self.delivery.has_host_time:
            return self.uncertainty_s + _CALIBRATED_DELAY_S + self.delivery.noise_s
        return self.uncertainty_s + WANDER * distance_s


def by_host_clock(stream: Stream, delivery: Delivery, delay_s: float | None) -> StreamClock:
    """The last resort. `delay_s` is the device's, if it was measured."""
    breaks = delivery.breaks
    host = delivery.host_clock(breaks)
    if host is None:
        counted, duration_s = delivery.own_clock(breaks), stream.samples / stream.rate_hz
        return StreamClock(
            stream, delivery, "host-clock", counted, breaks, duration_s, placed=False
        )
    host = TimeMap(
        tuple(replace(part, knot_s=part.knot_s - (delay_s or 0)) for part in host.stretches)
    )
    unknown_s = UNKNOWN_DELAY_S if delay_s is None else _CALIBRATED_DELAY_S
    return StreamClock(stream, delivery, "host-clock", host, breaks, unknown_s + delivery.noise_s)


def as_given(stream: Stream, delivery: Delivery) -> StreamClock:
    """An imported stream, whose stamps are on the events' clock."""
    breaks = [replace(b, kind="gap") if b.kind == "jump" else b for b in delivery.breaks]
    host = delivery.own_clock(breaks)
    return StreamClock(stream, delivery, "given", host, breaks, 0.5 / stream.rate_hz)


def by_pulses(
    stream: Stream, delivery: Delivery, seen: SeenPulses, sent: SentPulses
) -> StreamClock:
    positions, match = seen.edges.positions, seen.match
    readings = Readings(positions[match.edges], sent.times_s[match.pulses])
    witness = without_busy_ends(pulse_steps(readings, stream.rate_hz))
    clock = by_readings(stream, delivery, seen.method, witness)
    expected = clock.host.samples(sent.times_s)
    expected[~outside_unsure(expected, clock.breaks)] = np.nan
    edge_of = own_edges(sent, seen.edges, expected, stream.rate_hz, witness.resolution_s)
    # Where the fit is in doubt, a match on its own evidence stands.
    doubtful = np.isnan(expected[match.pulses]) | ~outside_unsure(readings.positions, clock.breaks)
    edge_of[match.pulses[doubtful]] = match.edges[doubtful]
    # A pulse that began among lost samples shows a false edge where they end.
    edge_of[np.isin(seen.edges.samples[edge_of], cuts_of(clock.breaks))] = -1
    return replace(clock, seen=seen, edge_of=edge_of)


def by_readings(
    stream: Stream, delivery: Delivery, method: Method, witness: Witness
) -> StreamClock:
    rate_hz = stream.rate_hz
    breaks = cross_examine(delivery.breaks, witness, rate_hz, delivery.noise_s)
    cuts, evidence = cuts_of(breaks), witness.prompt
    usable = outside_unsure(evidence.positions, breaks)
    usable &= ~np.isin(np.ceil(evidence.positions), cuts)
    evidence = evidence[usable] if usable.any() else evidence
    fitted = fit_clock(evidence, stream.samples, rate_hz, cuts)
    if delivered := delivery.host_clock(breaks):
        host = _carried_on(fitted, evidence, delivered, REACH_S * rate_hz)
    else:
        host = _carried_on(fitted, evidence, delivery.own_clock(breaks), np.inf)
    uncertainty_s = _uncertainty_s(host, evidence, rate_hz)
    return StreamClock(stream, delivery, method, host, breaks, uncertainty_s, evidence)


def tied_by_pulses(clock: StreamClock, reference: StreamClock) -> StreamClock:
    """A pulse that left late reached both streams late, so on a busy host their edges do better."""
    both = (clock.edge_of >= 0) & (reference.edge_of >= 0)
    assert clock.seen and reference.seen
    ours = clock.seen.edges.positions[clock.edge_of[both]]
    theirs = reference.seen.edges.positions[reference.edge_of[both]]
    usable = outside_unsure(ours, clock.breaks) & outside_unsure(theirs, reference.breaks)
    tie = Readings(ours, reference.host.seconds(theirs.clip(0)))[usable]
    if len(tie) < len(clock.evidence) / 4:
        return clock
    stream = clock.stream
    fitted = fit_clock(tie, stream.samples, stream.rate_hz, cuts_of(clock.breaks))
    host = _carried_on(fitted, tie, clock.host, REACH_S * stream.rate_hz)
    uncertainty_s = _uncertainty_s(host, tie, stream.rate_hz)
    # On a quiet host, the times of sending are finer than a slow reference's samples.
    if 3 * clock.uncertainty_s < uncertainty_s:
        return clock
    return replace(clock, host=host, tie=tie, uncertainty_s=uncertainty_s)


def misfits_s(host: TimeMap, readings: Readings) -> NDArray[np.float64]:
    return host.seconds(readings.positions.clip(0)) - readings.times_s


def _uncertainty_s(host: TimeMap, readings: Readings, rate_hz: float) -> float:
    return max(0.5 / rate_hz, 2 * float(np.sqrt(np.mean(misfits_s(host, readings) ** 2))))


def _carried_on(fitted: TimeMap, evidence: Readings, delivered: TimeMap, reach: float) -> TimeMap:
    """Far from the evidence, goes by the delivery instead, less the delay last seen in it."""
    positions = evidence.positions.clip(0)
    delays_s = delivered.seconds(positions) - fitted.seconds(positions)
    stretches = []
    for part, other in zip(fitted.stretches, delivered.stretches, strict=True):
        knots = part.knot_samples
        carried_s = np.interp(knots, other.knot_samples, other.knot_s)
        carried_s -= np.interp(knots, positions, delays_s)
        far = np.isnan(part.knot_s) | (_distance(knots, positions) > reach)
        stretches.append(Stretch(knots, np.where(far, carried_s, part.knot_s)))
    return TimeMap(tuple(stretches))


def _distance(values: NDArray[np.float64], ascending: NDArray[np.float64]) -> NDArray[np.float64]:
    fenced = np.concatenate([[-np.inf], ascending, [np.inf]])
    above = np.searchsorted(ascending, values) + 1
    return np.asarray(np.minimum(values - fenced[above - 1], fenced[above] - values))

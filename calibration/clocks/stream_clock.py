"""Puts one stream on the host's clock, by the best evidence that it holds."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from calibration.clocks.breaks import (
    WANDER,
    Break,
    Witness,
    cross_examine,
    cuts_of,
    outside_unsure,
    pulse_steps,
    without_busy_ends,
)
from calibration.clocks.clock_fit import NO_READINGS, Readings, fit_clock, promptest_each_second
from calibration.clocks.delivery import Delivery, read_delivery
from calibration.pulses.matching import SentPulses, own_edges
from calibration.pulses.stream_pulses import SeenPulses, find_pulses
from calibration.results import Method
from sessions.raw.stream import Stream
from sessions.time_map import Stretch, TimeMap

REACH_S = 10.0
"""How far from its evidence a fit is trusted."""

# Devices deliver their samples up to about this late, and only a measurement says how late.
_UNKNOWN_DELAY_S = 0.1
_CALIBRATED_DELAY_S = 0.005
_EXACT_STAMPS_S = 2e-4


@dataclass(frozen=True)
class StreamClock:
    stream: Stream
    delivery: Delivery
    method: Method
    host: TimeMap
    """From samples to host time."""
    breaks: list[Break]
    uncertainty_s: float
    evidence: Readings = NO_READINGS
    """What was fitted, if not the stream's own stamps and arrivals."""
    delivered: TimeMap | None = None
    """Host time by the stamps or arrivals alone, which is late by the device's delay."""
    seen: SeenPulses | None = None
    edge_of: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    """With the methods `trigger` and `sync`, the index of each sent pulse's edge, or -1."""
    tie: Readings = NO_READINGS
    """Readings taken from a neural stream itself, in which the host's delays have no part."""

    @property
    def placed(self) -> bool:
        """False if nothing ties the stream to the host, so that `host` is a mere count."""
        return self.method != "host-clock" or self.delivered is not None

    @property
    def cuts(self) -> list[int]:
        return cuts_of(self.breaks)

    def is_sure(self, positions: NDArray[np.float64]) -> NDArray[np.bool_]:
        return outside_unsure(positions, self.breaks)

    @cached_property
    def missing_samples(self) -> list[int]:
        """How many were lost at each cut."""
        stamps, rate_hz = self.delivery.stamps, self.stream.rate_hz
        missing = _lost_by(self.host, rate_hz)
        exact = stamps and self.delivery.stamp_noise_s <= max(0.6 / rate_hz, _EXACT_STAMPS_S)
        if len(missing) and exact and all(one.kind != "jump" for one in self.breaks):
            stamped = _lost_by(_through_promptest(self.stream, stamps, self.breaks), rate_hz)
            agree = np.abs(stamped - missing) <= 2 + self.uncertainty_s * rate_hz
            hidden = np.isin(self.cuts, [one.at for one in self.breaks if not one.is_in_the_stamps])
            missing = np.where(agree & ~hidden, stamped, missing)
        return [max(0, round(count)) for count in missing.tolist()]

    def distance_s(self, host_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """How far these times are from the nearest evidence."""
        return _distance(host_s, np.sort(self.evidence.times_s))

    def unexplained_overflows(self) -> list[tuple[int, int]]:
        """Where the device said that it lost samples, and nothing confirms it or rules it out."""
        flagged = np.array(self.delivery.overflows, np.float64)
        second = self.stream.rate_hz
        open_question = _distance(flagged, np.array(self.cuts, np.float64)) > second
        if self.evidence:
            first, last = self.evidence.positions[[0, -1]]
            open_question &= (flagged < first) | (flagged > last)
        return [(int(at) - 1, int(at)) for at in flagged[open_question] if at > 0]

    def uncertainty_beyond_reach_s(self, distance_s: float) -> float:
        if self.delivery.has_host_time:
            return self.uncertainty_s + _CALIBRATED_DELAY_S + self.delivery.noise_s
        return self.uncertainty_s + WANDER * distance_s


def given_clock(stream: Stream) -> StreamClock:
    """An imported stream, whose stamps are on the events' clock."""
    delivery = read_delivery(stream)
    breaks = [replace(b, kind="gap") if b.kind == "jump" else b for b in delivery.breaks]
    host = _through_promptest(stream, delivery.stamps, breaks)
    return StreamClock(stream, delivery, "given", host, breaks, 0.5 / stream.rate_hz)


def best_clock(
    stream: Stream, sent: SentPulses, audio_latency_s: float | None = None
) -> StreamClock:
    """By its pulses. The last resort is its delivery, less a microphone's calibrated latency."""
    delivery, seen = read_delivery(stream), find_pulses(stream, sent)
    if seen and seen.match:
        return _by_pulses(stream, delivery, seen, sent)
    breaks = delivery.breaks
    if delivered := _delivered(stream, delivery, breaks):
        delay_s = audio_latency_s if stream.info.kind == "audio" else None
        parts = (replace(part, knot_s=part.knot_s - (delay_s or 0)) for part in delivered.stretches)
        host = TimeMap(tuple(parts))
        doubt_s = delivery.noise_s + (_UNKNOWN_DELAY_S if delay_s is None else _CALIBRATED_DELAY_S)
    else:
        host = _through_promptest(stream, delivery.stamps, breaks)
        doubt_s = stream.samples / stream.rate_hz
    return StreamClock(
        stream, delivery, "host-clock", host, breaks, doubt_s, delivered=delivered, seen=seen
    )


def _by_pulses(
    stream: Stream, delivery: Delivery, seen: SeenPulses, sent: SentPulses
) -> StreamClock:
    positions, match = seen.edges.positions, seen.match
    readings = Readings(positions[match.edges], sent.times_s[match.pulses])
    witness = without_busy_ends(pulse_steps(readings, stream.rate_hz))
    clock = by_readings(stream, delivery, seen.method, witness)
    expected = clock.host.samples(sent.times_s)
    expected[~clock.is_sure(expected)] = np.nan
    edge_of = own_edges(sent, seen.edges, expected, stream.rate_hz, witness.resolution_s)
    # Where the fit is in doubt, a match on its own evidence stands.
    doubtful = np.isnan(expected[match.pulses]) | ~clock.is_sure(readings.positions)
    edge_of[match.pulses[doubtful]] = match.edges[doubtful]
    # A pulse that began among lost samples shows a false edge where they end.
    edge_of[np.isin(seen.edges.samples[edge_of], clock.cuts)] = -1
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
    delivered = _delivered(stream, delivery, breaks)
    fallback = delivered or _through_promptest(stream, delivery.stamps, breaks)
    host, doubt_s = fit_with_fallback(stream, evidence, fallback, REACH_S if delivered else np.inf)
    return StreamClock(stream, delivery, method, host, breaks, doubt_s, evidence, delivered)


def fit_with_fallback(
    stream: Stream, evidence: Readings, fallback: TimeMap, reach_s: float
) -> tuple[TimeMap, float]:
    """The fit and its uncertainty. Beyond reach it is `fallback`, less the delay last seen."""
    cuts = [part.start for part in fallback.stretches[1:]]
    fitted = fit_clock(evidence, stream.samples, stream.rate_hz, cuts)
    positions = evidence.positions.clip(0)
    delays_s = fallback.seconds(positions) - fitted.seconds(positions)
    stretches = []
    for part, other in zip(fitted.stretches, fallback.stretches, strict=True):
        knots = part.knot_samples
        carried_s = np.interp(knots, other.knot_samples, other.knot_s)
        carried_s -= np.interp(knots, positions, delays_s)
        far = np.isnan(part.knot_s) | (_distance(knots, positions) > reach_s * stream.rate_hz)
        stretches.append(Stretch(knots, np.where(far, carried_s, part.knot_s)))
    host = TimeMap(tuple(stretches))
    misfit_s = float(np.sqrt(np.mean((host.seconds(positions) - evidence.times_s) ** 2)))
    return host, max(0.5 / stream.rate_hz, 2 * misfit_s)


def _delivered(stream: Stream, delivery: Delivery, breaks: list[Break]) -> TimeMap | None:
    stamps, arrivals = delivery.host_stamps, delivery.arrivals
    stamps_hold = all(one.is_in_the_stamps for one in breaks) and not delivery.stamps_off_s
    readings = stamps if stamps and (stamps_hold or not arrivals) else arrivals
    return _through_promptest(stream, readings, breaks) if readings else None


def _through_promptest(stream: Stream, readings: Readings, breaks: list[Break]) -> TimeMap:
    """With no readings, it counts the samples from 0."""
    readings, cuts = readings or Readings(np.zeros(1), np.zeros(1)), cuts_of(breaks)
    trusted = outside_unsure(readings.positions, breaks)
    readings = readings[trusted] if trusted.any() else readings
    promptest = promptest_each_second(readings, stream.rate_hz, cuts)
    return fit_clock(promptest, stream.samples, stream.rate_hz, cuts).filled(stream.rate_hz)


def _lost_by(clock: TimeMap, rate_hz: float) -> NDArray[np.float64]:
    lost = []
    for before, after in pairwise(clock.stretches):
        samples = np.ptp(before.knot_samples[-3:]) + np.ptp(after.knot_samples[:3])
        seconds = np.ptp(before.knot_s[-3:]) + np.ptp(after.knot_s[:3])
        true_rate_hz = samples / seconds if seconds > 1 else rate_hz
        lost.append((after.knot_s[0] - before.knot_s[-1]) * true_rate_hz)
    return np.array(lost)


def _distance(values: NDArray[np.float64], ascending: NDArray[np.float64]) -> NDArray[np.float64]:
    fenced = np.concatenate([[-np.inf], ascending, [np.inf]])
    above = np.searchsorted(ascending, values) + 1
    return np.asarray(np.minimum(values - fenced[above - 1], fenced[above] - values))

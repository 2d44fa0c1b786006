"""Session time, and each stream's alignment expressed in it."""

import math

import numpy as np
from numpy.typing import NDArray

from calibration.clocks.stream_clock import REACH_S, StreamClock
from calibration.pulses.matching import SentPulses
from calibration.results import HostMap, StreamAlignment
from sessions.time_map import Gap, Stretch, TimeMap

_ROUNDING_SAMPLES = 1e-4
_UNSEEN_PULSES = 4


class Timeline:
    """Counts the reference stream's samples, the lost ones too, at its stated rate."""

    def __init__(self, reference: StreamClock) -> None:
        self.reference, self.rate_hz = reference, reference.stream.rate_hz
        parts = reference.host.stretches
        lost = np.cumsum([0, *reference.missing_samples])
        knots_s = [(p.knot_samples + n) / self.rate_hz for p, n in zip(parts, lost, strict=True)]
        self._map = TimeMap(
            tuple(
                Stretch(part.knot_samples[[0, -1]], knot_s[[0, -1]])
                for part, knot_s in zip(parts, knots_s, strict=True)
            )
        )
        self._host_s = np.maximum.accumulate(np.concatenate([part.knot_s for part in parts]))
        self.from_host = HostMap(self._host_s, np.concatenate(knots_s))

    def first_samples(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The stored sample at or after each time, or NaN if it was lost."""
        counted = np.ceil(times_s * self.rate_hz - _ROUNDING_SAMPLES)
        return np.floor(self._map.samples((counted + 0.5) / self.rate_hz))

    def time_map(self, clock: StreamClock) -> TimeMap:
        if clock is self.reference:
            return self._map
        stretches = []
        for part in clock.host.stretches:
            within = (self._host_s > part.knot_s[0]) & (self._host_s < part.knot_s[-1])
            host_s = np.union1d(part.knot_s, self._host_s[within])
            samples = np.interp(host_s, part.knot_s, part.knot_samples)
            stretches.append(Stretch(samples, self.from_host(host_s)))
        return TimeMap(tuple(stretches))

    def alignment(self, clock: StreamClock, sent: SentPulses) -> StreamAlignment:
        time_map, evidence = self.time_map(clock), clock.tie or clock.evidence
        positions = evidence.positions.clip(0)
        residuals_ms = 1e3 * (clock.host.seconds(positions) - evidence.times_s)
        ends = np.array(_unsure_samples(clock, sent)).clip(0, clock.stream.samples - 1)
        host_s = sum(float(np.ptp(part.knot_s)) for part in clock.host.stretches)
        uncertainty_s = clock.uncertainty_s
        if clock is not self.reference and not clock.tie:
            uncertainty_s = math.hypot(uncertainty_s, self.reference.uncertainty_s)
        return StreamAlignment(
            time_map=time_map,
            method=clock.method,
            residual_ms=float(np.sqrt(np.mean(residuals_ms**2))) if evidence else 0.0,
            drift_ppm=1e6 * (clock.stream.samples / clock.stream.rate_hz / host_s - 1),
            uncertainty_ms=1e3 * uncertainty_s,
            gaps=tuple(
                Gap(at, missing)
                for at, missing in zip(clock.cuts, clock.missing_samples, strict=True)
                if missing
            ),
            unsure_s=tuple((start, stop) for start, stop in time_map.seconds(ends).tolist()),
            pulses_sent=len(sent),
            pulses_matched=int(np.sum(clock.edge_of >= 0)),
            residual_times_s=time_map.seconds(positions),
            residuals_ms=residuals_ms,
        )


def _unsure_samples(clock: StreamClock, sent: SentPulses) -> list[tuple[int, int]]:
    last = clock.stream.samples - 1
    if not clock.placed:
        return [(0, last)]
    spans = [one.unsure for one in clock.breaks if one.unsure]
    spans += [(one.at - 1, one.at) for one in clock.breaks if one.kind == "jump" and not one.unsure]
    spans += clock.unexplained_overflows()
    return sorted(spans + _unproven_ends(clock, sent))


def _unproven_ends(clock: StreamClock, sent: SentPulses) -> list[tuple[int, int]]:
    """Before the first pulse that fits and after the last, no pulse would show a loss."""
    own = clock.edge_of[clock.edge_of >= 0]
    if not clock.seen or not len(own):
        return []
    expected = clock.host.samples(sent.times_s)[clock.edge_of < 0]
    unclaimed = np.delete(clock.seen.edges.positions, own)
    first, last = clock.seen.edges.samples[own[[0, -1]]].tolist()
    spans = []
    for start, stop in ((0, first), (last, clock.stream.samples - 1)):
        unseen, strays = (np.sum((at > start) & (at < stop)) for at in (expected, unclaimed))
        shifted = min(unseen, strays) >= 2 and stop - start < REACH_S * clock.stream.rate_hz
        if shifted or (unseen >= _UNSEEN_PULSES and not clock.delivery.has_host_time):
            spans.append((start, stop))
    return spans

"""When a device takes its samples, and how they reach the host: in chunks, late, or faulty."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devices.virtual.settings import Faults

_RESTART_SLIP_SAMPLES = 0.37


@dataclass(frozen=True)
class SampleClock:
    """Samples are numbered as taken, so lost ones count too."""

    start_s: float
    rate_hz: float
    drift_ppm: float
    wander_ppm: float = 0.0
    wander_period_s: float = 600.0
    restart_samples: tuple[int, ...] = ()

    def time_s(self, sample: ArrayLike) -> NDArray[np.float64]:
        position = np.asarray(sample, np.float64)
        slips = sum(position >= restart for restart in self.restart_samples)
        stated_s = (position + slips * _RESTART_SLIP_SAMPLES) / self.rate_hz
        true_s = self.start_s + stated_s / (1 + self.drift_ppm * 1e-6)
        if self.wander_ppm:
            per_s = 2 * np.pi / self.wander_period_s
            true_s -= self.wander_ppm * 1e-6 / per_s * (1 - np.cos(per_s * stated_s))
        return np.asarray(true_s)

    def position(self, time_s: ArrayLike) -> NDArray[np.float64]:
        """The inverse of `time_s`, in samples and fractions of one."""
        wanted_s = np.asarray(time_s, np.float64)
        position = np.zeros_like(wanted_s)
        # Each round shrinks the error by the drift, which is a hundredth at most.
        for _ in range(8):
            position += (wanted_s - self.time_s(position)) * self.rate_hz
        return position


@dataclass(frozen=True)
class Packet:
    first_sample: int
    samples: int
    arrival_s: float
    last_stamp_s: float
    connection: int
    """How many restarts came before it."""

    def stamps_s(self, rate_hz: float) -> NDArray[np.float64]:
        """As LSL makes them: back from the last sample's, at the stated rate."""
        return self.last_stamp_s + np.arange(1 - self.samples, 1, dtype=np.float64) / rate_hz


class Transport:
    """A driver that stamps each chunk when it gets it, so the stamps hold the delay."""

    def __init__(
        self,
        stream: str,
        clock: SampleClock,
        faults: Faults,
        rng: np.random.Generator,
        *,
        chunk_s: float,
        delay_s: float,
        jitter_s: float,
    ) -> None:
        self._clock, self._rng = clock, rng
        self._delay_s, self._jitter_s, self._burst_s = delay_s, jitter_s, faults.burst_s
        self._chunk_samples = max(1, self._samples(chunk_s))
        gaps = [gap for gap in faults.gaps if gap.stream == stream]
        restarts = [restart for restart in faults.restarts if restart.stream == stream]
        self._lost = [self._range(gap.at_s, gap.duration_s) for gap in gaps]
        self._down = [self._range(restart.at_s, restart.duration_s) for restart in restarts]
        self._stamp_steps = [
            (self._samples(jump.at_s), jump.by_s)
            for jump in faults.clock_jumps
            if jump.stream == stream
        ] + [
            (lost.start, -len(lost) / clock.rate_hz)
            for gap, lost in zip(gaps, self._lost, strict=True)
            if not gap.stamps_jump
        ]
        self._cuts = [missing.start for missing in self._lost + self._down]
        self._cuts += [sample for sample, _ in self._stamp_steps]
        self._next = self._packet_from(0, clock.start_s)

    @property
    def undelivered_from_s(self) -> float:
        return float(self._clock.time_s(self._next.first_sample))

    @property
    def next_connection(self) -> int:
        return self._next.connection

    def arrived_by(self, time_s: float) -> Iterator[Packet]:
        while (packet := self._next).arrival_s <= time_s:
            self._next = self._packet_from(packet.first_sample + packet.samples, packet.arrival_s)
            yield packet

    def _packet_from(self, first: int, previous_arrival_s: float) -> Packet:
        for missing in sorted(self._lost + self._down, key=lambda missing: missing.start):
            if first in missing:
                first = missing.stop
        stop = min([first + self._chunk_samples, *(cut for cut in self._cuts if cut > first)])
        taken_s = float(self._clock.time_s(stop - 1))
        arrival_s = taken_s + self._delay_s
        if self._burst_s:
            arrival_s += (self._clock.start_s - arrival_s) % self._burst_s
        arrival_s = max(arrival_s + self._rng.exponential(self._jitter_s), previous_arrival_s)
        stamp_s = arrival_s + sum(by_s for sample, by_s in self._stamp_steps if sample <= first)
        connection = sum(down.start <= first for down in self._down)
        return Packet(first, stop - first, arrival_s, stamp_s, connection)

    def _samples(self, duration_s: float) -> int:
        return round(duration_s * self._clock.rate_hz)

    def _range(self, at_s: float, duration_s: float) -> range:
        return range(self._samples(at_s), self._samples(at_s) + self._samples(duration_s))

"""Sessions that hold nothing but timing, so that an hour of any fault is quick to make.

The clocks, the transport and its faults are the virtual bedside's. There is no cortex or patient.
"""

import itertools
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from devices.virtual.settings import Faults
from devices.virtual.transport import SampleClock, Transport
from runner.live.stage.pulser import CUE_GUARD_S, pulse_codes, sync_intervals_s
from sessions.events import CueShown, Ended, Event, Pulse, Started
from sessions.folder import EVENT_LOG, create_session
from sessions.manifest import Latencies, Manifest
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import Channel, Chunk, Marker, StreamInfo, StreamKind
from sessions.raw.stream_writer import StreamWriter
from sessions.session import Session, open_session

TRIGGER_DELAY_S = 0.0005
BOX_JITTER_S = 0.0002
DISPLAY_LAG_S = 0.018
_STAMP_ORIGIN_S = 5000.0

Times = NDArray[np.float64]


@dataclass(frozen=True)
class Device:
    name: str = "ecog"
    kind: StreamKind = "ecog"
    rate_hz: float = 1000.0
    drift_ppm: float = 100.0
    delay_s: float = 0.035
    pulses: Literal["codes", "changes", "analog", "markers", "timed-markers", "none"] = "codes"
    photodiode: bool = False
    stamps: Literal["on-arrival", "exact", "counted", "none", "zeros", "80-s-off"] = "on-arrival"
    attached: bool = False
    stated_hz: float | None = None
    """The rate that it claims, if that is not its rate."""


MICROPHONE = Device("mic", "audio", 8000.0, -60.0, 0.045, "analog", stamps="none")


@dataclass(frozen=True)
class Scene:
    duration_s: float = 90.0
    devices: tuple[Device, ...] = (Device(), MICROPHONE)
    faults: Faults = field(default_factory=Faults)
    cue_times_s: tuple[float, ...] | None = None
    """Every two seconds unless given."""
    late_pulses: float = 0.0
    """The fraction that leave the host late."""
    mean_lateness_s: float = 0.005
    unplugged_s: tuple[float, float] = (0.0, 0.0)
    chunk_s: float = 0.1
    latencies: Latencies | None = None


@dataclass(frozen=True)
class Recorded:
    """A session and its ground truth."""

    session: Session
    clocks: dict[str, SampleClock]
    kept: dict[str, NDArray[np.int64]]
    """For each chunk: its first sample as stored, and as numbered by the device."""
    triggers_s: Times
    """For each cue, when its pulse rose or would have."""
    pulse_lost: NDArray[np.bool_]

    def session_s(self, true_s: Times) -> Times:
        clock = self.clocks[self.session.stream_names[0]]
        return clock.position(true_s) / clock.rate_hz

    def true_s(self, name: str, stored: Times) -> Times:
        """When stored samples were taken."""
        firsts, numbers = self.kept[name]
        chunk = np.searchsorted(firsts, stored, "right") - 1
        return self.clocks[name].time_s(numbers[chunk] + stored - firsts[chunk])

    def first_samples(self, true_s: Times) -> Times:
        """The reference's stored sample at or after each time, or NaN if it was lost."""
        name = self.session.stream_names[0]
        firsts, numbers = self.kept[name]
        number = np.ceil(self.clocks[name].position(true_s))
        chunk = np.searchsorted(numbers, number, "right") - 1
        stored = firsts[chunk] + number - numbers[chunk]
        ends = np.append(firsts[1:], self.session.stream(name).samples)
        return np.where(stored < ends[chunk], stored, np.nan)

    def gaps(self, name: str) -> list[tuple[int, int]]:
        firsts, numbers = self.kept[name]
        missing = np.diff(numbers - firsts)
        return [(int(firsts[at + 1]), int(missing[at])) for at in np.flatnonzero(missing)]


def record(folder: Path, scene: Scene, seed: int) -> Recorded:
    rng, faults = np.random.default_rng(seed), scene.faults
    cues_s = np.array(scene.cue_times_s or np.arange(2, scene.duration_s - 2, 2.0))
    syncs_s = np.cumsum(list(itertools.islice(sync_intervals_s(rng), int(4 * scene.duration_s))))
    guarded = np.searchsorted(cues_s, [syncs_s - CUE_GUARD_S, syncs_s + CUE_GUARD_S])
    syncs_s = syncs_s[(guarded[0] == guarded[1]) & (syncs_s < scene.duration_s - 0.7)]
    sent_s = np.sort(np.concatenate([cues_s, syncs_s]))
    count, is_cue = len(sent_s), np.isin(sent_s, cues_s)
    codes = np.array(list(itertools.islice(pulse_codes(rng), count)))
    edges_s = sent_s + TRIGGER_DELAY_S + rng.uniform(0, BOX_JITTER_S, count)
    lost = rng.random(count) < faults.lost_pulses
    lost |= (sent_s >= scene.unplugged_s[0]) & (sent_s < scene.unplugged_s[1])
    lateness_s = rng.exponential(scene.mean_lateness_s, count)
    edges_s += lateness_s * (rng.random(count) < scene.late_pulses) * ~lost
    strays = round(faults.spurious_pulses * count)
    line_s = np.append(edges_s[~lost], rng.uniform(0, scene.duration_s, strays))
    line_codes = np.append(codes[~lost], rng.integers(1, 256, strays))

    create_session(
        folder,
        Manifest(
            participant="SIM",
            simulated=True,
            seed=seed,
            line_frequency=50,
            latencies=scene.latencies,
            blocks=(),
        ),
    )
    write_log(folder / EVENT_LOG, _events(sent_s, codes, is_cue, scene.duration_s))
    clocks, kept = {}, {}
    for order, device in enumerate(scene.devices):
        clock = clocks[device.name] = SampleClock(
            rng.uniform(0, 0.05),
            device.rate_hz,
            device.drift_ppm,
            faults.wander_ppm,
            faults.wander_period_s * rng.uniform(0.8, 1.2),
            tuple(
                round(r.at_s * device.rate_hz) for r in faults.restarts if r.stream == device.name
            ),
        )
        lines = _Lines(device, clock, scene, rng, line_s, line_codes, cues_s)
        with StreamWriter(folder, device.name, lines.info, order) as writer:
            kept[device.name] = _deliver(writer, lines, scene, rng)
    return Recorded(open_session(folder), clocks, kept, edges_s[is_cue], lost[is_cue])


def _events(
    sent_s: Times, codes: NDArray[np.int64], is_cue: NDArray[np.bool_], end_s: float
) -> list[Event]:
    events: list[Event] = [Started(host_s=0)]
    for at_s, code, cue, trial in zip(
        sent_s.tolist(), codes.tolist(), is_cue, (np.cumsum(is_cue) - 1).tolist(), strict=True
    ):
        events.append(Pulse(host_s=at_s, code=code, role="cue" if cue else "sync"))
        if cue:
            events.append(CueShown(host_s=at_s, block=0, trial=trial, cue=0, code=code, flash=True))
    return [*events, Ended(host_s=end_s, status="complete")]


class _Lines:
    """Every sample that a device takes: its pulse input, and its photodiode."""

    def __init__(
        self,
        device: Device,
        clock: SampleClock,
        scene: Scene,
        rng: np.random.Generator,
        pulses_s: Times,
        codes: NDArray[np.int64],
        cues_s: Times,
    ) -> None:
        self.device, self.clock, faults = device, clock, scene.faults
        self._length = int(1.01 * scene.duration_s * device.rate_hz)
        order = np.argsort(pulses_s)
        self.marks, self.codes = np.ceil(clock.position(pulses_s[order])), codes[order]
        line = np.zeros(self._length, np.int16)
        channel = Channel(name="UNUSED", type="misc")
        if device.pulses in ("codes", "changes"):
            line = self._held(pulses_s, 0.01, codes) & ~faults.bits_stuck_low
            line, channel = line | faults.bits_stuck_high, Channel(name="TRIG", type="trigger")
            if device.pulses == "changes":
                line = np.where(np.diff(line, prepend=0), line, -1)
        elif device.pulses == "analog":
            kept = np.float32(math.exp(-1 / (0.03 * device.rate_hz)))
            steps = self._held(pulses_s, 0.01, np.ones_like(codes)).astype(np.float32)
            coupled = lfilter(np.float32([-8000, 8000]), np.float32([1, -kept]), steps)
            line, channel = self._noisy(coupled, rng), Channel(name="SYNC", type="sync")
        columns, channels = [line], [channel]
        if device.photodiode:
            lights_s = cues_s + TRIGGER_DELAY_S + DISPLAY_LAG_S
            columns.append(self._noisy(self._held(lights_s, 0.07, np.full(len(cues_s), 4096)), rng))
            channels.append(Channel(name="PD", type="photodiode"))
        self.samples = np.column_stack(columns).astype(np.int16, copy=False)
        self.info = StreamInfo(
            kind=device.kind,
            rate_hz=device.stated_hz or device.rate_hz,
            sample_type="int16",
            channels=tuple(channels),
            attached=device.attached,
        )

    def _held(
        self, starts_s: Times, width_s: float, levels: NDArray[np.int64]
    ) -> NDArray[np.int16]:
        line = np.zeros(self._length, np.int16)
        starts, stops = np.ceil(self.clock.position([starts_s, starts_s + width_s])).astype(int)
        for start, stop, level in zip(starts.clip(0), stops.clip(0), levels.tolist(), strict=True):
            line[start:stop] |= level
        return line

    def _noisy(self, line: NDArray[np.generic], rng: np.random.Generator) -> NDArray[np.int16]:
        noise = np.resize(rng.normal(0, 20, 100_003).astype(np.int16), self._length)
        return line.astype(np.int16) + noise


def _deliver(
    writer: StreamWriter, lines: _Lines, scene: Scene, rng: np.random.Generator
) -> NDArray[np.int64]:
    device = lines.device
    transport = Transport(
        device.name,
        lines.clock,
        scene.faults,
        rng,
        chunk_s=scene.chunk_s,
        delay_s=device.delay_s,
        jitter_s=0.001,
    )
    kept, connection = [], 0
    for packet in transport.arrived_by(scene.duration_s):
        if packet.connection != connection:
            connection = packet.connection
            writer.reconnected(lines.info)
        first, stop = packet.first_sample, packet.first_sample + packet.samples
        stamps_s = packet.stamps_s(lines.info.rate_hz)
        if device.stamps == "exact":
            faulty_s = packet.last_stamp_s - packet.arrival_s
            numbers = np.arange(first, stop)
            own_s = numbers / device.rate_hz if device.attached else lines.clock.time_s(numbers)
            stamps_s = own_s + faulty_s
        elif device.stamps == "counted":
            stamps_s = np.arange(first, stop) / lines.info.rate_hz
        stamps_s = stamps_s * (device.stamps != "zeros") + _STAMP_ORIGIN_S
        markers = []
        if "markers" in device.pulses:
            for index in range(*np.searchsorted(lines.marks, [first, stop])):
                at, code = int(lines.marks[index]) - first, int(lines.codes[index])
                timed = Marker(code=code, source_s=stamps_s[at])
                markers.append(
                    Marker(code=code, sample=at) if device.pulses == "markers" else timed
                )
        kept.append((writer.samples_written, first))
        offset_s = 80 * (device.stamps == "80-s-off") - _STAMP_ORIGIN_S
        writer.append(
            Chunk(
                lines.samples[first:stop],
                None if device.attached else packet.arrival_s,
                None if device.stamps == "none" else stamps_s,
                None if device.attached or device.stamps == "none" else offset_s,
                markers=tuple(markers),
            )
        )
    return np.array(kept).T

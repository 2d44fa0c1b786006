"""The whole bedside as one model: told what the stage does, it gives what the devices deliver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.virtual import layout
from devices.virtual.cortex import Cortex
from devices.virtual.instruments import (
    COUNTER_WRAP,
    Amplifier,
    Instrument,
    Microphone,
    NeedleAmplifier,
)
from devices.virtual.noise import Discharges
from devices.virtual.patient import Answer, Marker, Patient
from devices.virtual.room import Room, Span, played
from devices.virtual.settings import AMPLIFIER, MICROPHONE, NEEDLES, BedsideSettings
from devices.virtual.transport import Packet, SampleClock, Transport
from devices.virtual.truth_log import Discharged, Edge, Fired, Light, Planted, Said, Seen
from devices.virtual.units import Units
from sessions.errors import InputError
from sessions.raw.sealed_log import LogWriter
from sessions.record import Record

PULSE_S = 0.01
FLASH_S = 0.1
LOUDSPEAKER_LAG_S = 0.06

# The hybrid electrode of Ibayashi et al. (2018).
_CONTACTS, _CONTACT_RATE_HZ = 3, 2000.0
_NEEDLES, _NEEDLE_RATE_HZ = 6, 30_000.0
_NEEDLE_DRIFT_SHARE = -0.5

# Keeps the bedside's random numbers apart from those of a paradigm given the same seed.
_SEED_SALT = 0xBED


@dataclass(frozen=True)
class Device:
    instrument: Instrument
    clock: SampleClock
    transport: Transport


class Bedside:
    """All times are true times. Whatever happens must be told before its samples are delivered."""

    def __init__(
        self, settings: BedsideSettings, start_s: float, chunk_s: float, truth_path: Path | None
    ) -> None:
        self.settings = settings
        self.devices: dict[str, Device] = {}
        self.sampled_until_s = start_s
        self._start_s, self._chunk_s = start_s, chunk_s
        self._room = Room()
        rngs = np.random.default_rng([_SEED_SALT, settings.seed]).spawn(7)
        cortex_rng, patient_rng, amplifier_rng, microphone_rng, self._box_rng = rngs[:5]
        needle_rng, discharge_rng = rngs[5:]
        self._patient = Patient(settings, patient_rng)
        cortex = _surface(settings, cortex_rng)
        per_min = settings.faults.interictal_per_min
        self._discharges = Discharges(per_min, start_s, discharge_rng) if per_min else None
        self._units: Units | None = None
        if settings.amplifier:
            amplifier = Amplifier(settings, cortex, self._discharges, amplifier_rng)
            timing = settings.drift_ppm, settings.transport_delay_s
            self._plug_in(AMPLIFIER, amplifier, *timing, amplifier_rng)
            if settings.electrodes == "hybrid":
                self._plug_in_needles(needle_rng)
        if settings.microphone:
            microphone = Microphone(settings, microphone_rng)
            timing = settings.audio_drift_ppm, settings.audio_latency_s
            self._plug_in(MICROPHONE, microphone, *timing, microphone_rng)
        self._truth = None if truth_path is None else _new_log(truth_path)
        self._note(self._planted(cortex))

    def pulse(self, time_s: float, code: int, duration_s: float = PULSE_S) -> Span:
        """The box raises its lines. The span's end can be set later, when it is known."""
        faults, rng = self.settings.faults, self._box_rng
        span = Span(time_s, time_s + duration_s, code)
        lost = rng.random() < faults.lost_pulses
        self._note(Edge(time_s=time_s, code=code, fate="lost" if lost else "sent"))
        if not lost:
            self._room.pulses.append(span)
        if rng.random() < faults.spurious_pulses:
            stray_s, stray_code = time_s + rng.uniform(0.03, 1.0), int(rng.integers(1, 256))
            self._room.pulses.append(Span(stray_s, stray_s + PULSE_S, stray_code))
            self._note(Edge(time_s=stray_s, code=stray_code, fate="spurious"))
        return span

    def flash(self, time_s: float, duration_s: float = FLASH_S) -> Span:
        """The patch lights up."""
        span = Span(time_s, time_s + duration_s)
        self._room.flashes.append(span)
        self._note(Light(time_s=time_s))
        return span

    def cue(self, time_s: float, marker: Marker) -> None:
        """The stage shows a cue, which it describes as in its marker stream."""
        if marker["kind"] == "sound":
            self._room.add(played(time_s + LOUDSPEAKER_LAG_S, marker["sound_s"]))
        if marker["kind"] == "image":
            self._room.pictures_s.append(time_s)
        scrolling = marker["kind"] == "scrolling-text"
        earliest_s = max(time_s, self.sampled_until_s)
        answer = Answer("correct", None)
        if marker["main"] and scrolling:
            for coming in self._patient.read_on(marker, time_s, earliest_s):
                self._room.add(coming)
            if "word" in marker:
                answer = self._patient.reading_of(marker)
        elif marker["main"]:
            self._room.sights.append((time_s, marker["label"]))
            answer = self._patient.answer(marker, time_s, earliest_s)
            if answer.utterance:
                self._room.add(answer.utterance)
        said = None
        if utterance := answer.utterance:
            said = Said(
                words=utterance.words,
                aloud=utterance.aloud,
                onset_s=utterance.onset_s,
                phones=utterance.speech.phones,
            )
        names = ("block", "trial", "cue", "main", "label", "code", "word")
        described = {name: marker[name] for name in names if name in marker}
        self._note(
            Seen(
                time_s=time_s,
                behaviour=answer.behaviour,
                said=said,
                scrolling=scrolling,
                **described,
            )
        )

    def deliveries(self, until_s: float) -> Iterator[tuple[str, Packet, NDArray[np.float32]]]:
        """Each stream's chunks that have reached the host by then, and were not given before."""
        for name, device in self.devices.items():
            for packet in device.transport.arrived_by(until_s):
                numbers = packet.first_sample + np.arange(packet.samples)
                times_s = device.clock.time_s(numbers)
                self.sampled_until_s = max(self.sampled_until_s, float(times_s[-1]))
                columns = [*device.instrument.sample(times_s, self._room), numbers % COUNTER_WRAP]
                columns = [column.reshape(packet.samples, -1) for column in columns]
                yield name, packet, np.hstack(columns, dtype=np.float32)
        if self._units and (spikes := self._units.take_fired()):
            self._note(Fired(spikes=tuple(spikes)))
        for peak_s in self._discharges.take_peaks_s() if self._discharges else ():
            self._note(Discharged(time_s=peak_s))
        needed_s = (device.transport.undelivered_from_s for device in self.devices.values())
        self._room.forget_before(min(needed_s, default=math.inf))

    def close(self) -> None:
        if self._truth:
            self._truth.close()

    def _plug_in_needles(self, rng: np.random.Generator) -> None:
        settings = self.settings
        field_rng, units_rng = rng.spawn(2)
        needles = layout.hybrid_part("N", _NEEDLES, field_rng)
        cortex = Cortex(settings, needles, _NEEDLE_RATE_HZ, field_rng)
        self._units = Units(needles.names, _NEEDLE_RATE_HZ, settings.effect, units_rng)
        timing = settings.drift_ppm * _NEEDLE_DRIFT_SHARE, settings.transport_delay_s
        self._plug_in(NEEDLES, NeedleAmplifier(settings, cortex, self._units), *timing, rng)

    def _plug_in(
        self,
        name: str,
        instrument: Instrument,
        drift_ppm: float,
        delay_s: float,
        parent_rng: np.random.Generator,
    ) -> None:
        (rng,) = parent_rng.spawn(1)
        faults, rate_hz = self.settings.faults, instrument.info.rate_hz
        clock = SampleClock(
            self._start_s + rng.uniform(0, 0.05),
            rate_hz,
            drift_ppm,
            faults.wander_ppm,
            faults.wander_period_s * rng.uniform(0.8, 1.2),
            tuple(round(r.at_s * rate_hz) for r in faults.restarts if r.stream == name),
        )
        transport = Transport(
            name,
            clock,
            faults,
            rng,
            chunk_s=self._chunk_s,
            delay_s=delay_s,
            jitter_s=self.settings.transport_jitter_s,
        )
        self.devices[name] = Device(instrument, clock, transport)

    def _planted(self, cortex: Cortex) -> Planted:
        def names(electrodes: list[int], present: float = True) -> tuple[str, ...]:
            return tuple(cortex.layout.names[at] for at in sorted(electrodes) if present)

        return Planted(
            settings=self.settings,
            clocks={name: device.clock for name, device in self.devices.items()},
            motor=names(cortex.layout.motor, self.settings.effect),
            auditory=names(cortex.layout.auditory, self.settings.effect),
            visual=names(cortex.layout.visual, self.settings.effect),
            bad=names(cortex.layout.bad),
            leaking=names(cortex.layout.leaking, self.settings.faults.sound_leak_uv),
            epileptic=names(cortex.layout.epileptic, self.settings.faults.interictal_per_min),
            units=tuple(self._units.planted) if self._units else (),
        )

    def _note(self, line: Record) -> None:
        if self._truth:
            self._truth.append(line)


def _surface(settings: BedsideSettings, rng: np.random.Generator) -> Cortex:
    if settings.electrodes == "hybrid":
        return Cortex(settings, layout.hybrid_part("E", _CONTACTS, rng), _CONTACT_RATE_HZ, rng)
    grids = layout.grids(settings.channels, settings.bad_channels, rng)
    return Cortex(settings, grids, settings.rate_hz, rng)


def _new_log(path: Path) -> LogWriter:
    try:
        path.touch(exist_ok=False)
    except OSError as error:
        raise InputError(
            f"The ground truth cannot go to {path} ({error.strerror}). Name a new file."
        ) from None
    return LogWriter(path)

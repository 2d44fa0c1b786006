"""Ties a stream straight to the reference, by the pulses in both or else by the voice in both."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import soxr
from numpy.typing import NDArray
from scipy import fft, ndimage

from calibration.clocks.breaks import pulse_steps
from calibration.clocks.clock_fit import Readings
from calibration.clocks.stream_clock import REACH_S, StreamClock, by_readings, fit_with_fallback
from sessions.raw.stream_format import NEURAL

_WINDOW_S = 2.0
_SEARCH_S = 0.75
_HIGHEST_RATE_HZ = 4000.0
_LAG_RATE_HZ = 16_000.0
_LOWEST_HZ = 70.0
_CLEAR_PEAK = 7.0
_AGREEMENT_S = 0.001
_LEAST_WINDOWS = 3


def tied(clock: StreamClock, clocks: Sequence[StreamClock]) -> StreamClock:
    """The first of `clocks` is the reference. A clock that cannot be improved is returned."""
    reference = clocks[0]
    if clock is reference or not clock.placed:
        return clock
    if clock.evidence and reference.evidence:
        return _by_pulses(clock, reference)
    for other in clocks if clock.stream.info.kind == "audio" else ():
        linked = other is reference or (other.evidence and reference.evidence)
        if other.stream.info.kind in NEURAL and other.placed and linked:
            for heard, spoken in product(*(c.stream.info.columns("audio") for c in (other, clock))):
                if readings := _readings(clock, spoken, other, heard):
                    return _by_voice(clock, readings)
    return clock


def _by_pulses(clock: StreamClock, reference: StreamClock) -> StreamClock:
    """A pulse that left late reached both streams late, so on a busy host their edges do better."""
    both = (clock.edge_of >= 0) & (reference.edge_of >= 0)
    assert clock.seen and reference.seen
    ours = clock.seen.edges.positions[clock.edge_of[both]]
    theirs = reference.seen.edges.positions[reference.edge_of[both]]
    usable = clock.is_sure(ours) & reference.is_sure(theirs)
    tie = Readings(ours, reference.host.seconds(theirs.clip(0)))[usable]
    if len(tie) < len(clock.evidence) / 4:
        return clock
    host, uncertainty_s = fit_with_fallback(clock.stream, tie, clock.host, REACH_S)
    # On a quiet host, the times of sending are finer than a slow reference's samples.
    if 3 * clock.uncertainty_s < uncertainty_s:
        return clock
    return replace(clock, host=host, tie=tie, uncertainty_s=uncertainty_s)


def _by_voice(microphone: StreamClock, readings: Readings) -> StreamClock:
    stream = microphone.stream
    witness = pulse_steps(readings, stream.rate_hz)
    # A reading stands for its whole window, so a loss may lie anywhere in the two beside a step.
    half = round(_WINDOW_S * stream.rate_hz / 2)
    steps = [replace(s, before=s.before - half, after=s.after + half) for s in witness.steps]
    clock = by_readings(stream, microphone.delivery, "voice", replace(witness, steps=tuple(steps)))
    return replace(clock, tie=clock.evidence)


def _readings(
    microphone: StreamClock, spoken: int, amplifier: StreamClock, heard: int
) -> Readings | None:
    rate_hz = min(microphone.stream.rate_hz, amplifier.stream.rate_hz, _HIGHEST_RATE_HZ)
    length = round(_WINDOW_S * microphone.stream.rate_hz)
    span = round((_WINDOW_S + 2 * _SEARCH_S) * amplifier.stream.rate_hz)
    found = []
    for part in microphone.host.stretches:
        for start in range(part.start, part.stop - length, length):
            from_s = float(microphone.host.seconds(start)) - _SEARCH_S
            if not amplifier.host.covers(from_s, from_s + _WINDOW_S + 2 * _SEARCH_S + 0.05):
                continue
            first = int(amplifier.host.samples(from_s))
            voice = _sound(microphone, spoken, start, length, rate_hz)
            lag_s = _lag_s(voice, _sound(amplifier, heard, first, span, rate_hz), rate_hz)
            if lag_s is not None:
                # The clocks drift apart within a window, and the lag holds where it is loud.
                loud_s = np.average(np.arange(len(voice)), weights=voice**2) / rate_hz
                there = first + (lag_s + loud_s) * amplifier.stream.rate_hz
                found.append((start + loud_s * microphone.stream.rate_hz, there))
    if len(found) < _LEAST_WINDOWS:
        return None
    positions, theirs = np.array(found).T
    readings = Readings(positions, amplifier.host.seconds(theirs))
    errors_s = readings.times_s - microphone.host.seconds(positions)
    # A peak can be off by a period of the voice's pitch, which changes from window to window.
    close = np.abs(np.diff(errors_s)) <= _AGREEMENT_S
    agreed = np.append(close, False) | np.append(False, close)
    agreed &= np.abs(errors_s - ndimage.median_filter(errors_s, 5, mode="mirror")) <= _AGREEMENT_S
    return readings[agreed] if agreed.sum() >= max(_LEAST_WINDOWS, len(agreed) / 2) else None


def _sound(
    clock: StreamClock, column: int, start: int, length: int, rate_hz: float
) -> NDArray[np.float64]:
    stream = clock.stream
    values = stream.read(start, min(start + length, stream.samples), [column])[:, 0]
    values = np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0)
    return np.asarray(soxr.resample(values - values.mean(), stream.rate_hz, rate_hz))


def _lag_s(voice: NDArray[np.float64], around: NDArray[np.float64], rate_hz: float) -> float | None:
    """Where `voice` begins within `around`, in either polarity, if one place stands out."""
    size = fft.next_fast_len(len(around), real=True)
    cross = fft.rfft(around, size) * np.conj(fft.rfft(voice, size))
    cross[: round(_LOWEST_HZ * size / rate_hz)] = 0
    # Whitening keeps mains hum and the voice's strongest harmonic from deciding alone.
    cross /= np.abs(cross) ** 0.8 + np.finfo(np.float64).tiny
    finer = int(np.ceil(_LAG_RATE_HZ / rate_hz))
    likeness = np.abs(fft.irfft(cross, size * finer))[: (len(around) - len(voice)) * finer]
    peak = int(likeness.argmax())
    if not likeness[peak] > _CLEAR_PEAK * np.sqrt(np.mean(likeness**2)):
        return None
    return peak / (finer * rate_hz)

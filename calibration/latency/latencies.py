"""Measures a rig's delays and drifts in a recording of pulses, flashes and chirps.

Each delay is measured against what alignment will apply it to, so unknown parts cancel there.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from calibration.clocks.clock_fit import NO_READINGS, Readings, promptest_each_second
from calibration.clocks.stream_clock import StreamClock, best_clock
from calibration.latency.chirp import chirp_positions
from calibration.latency.stored import Measurement
from calibration.pulses.flashes import flash_positions, own_flashes
from calibration.pulses.matching import SentPulses
from sessions.events import CueShown, Pulse, SoundPlayed
from sessions.manifest import Latencies
from sessions.session import Session

Times = NDArray[np.float64]

_DISPLAY = "Display lag"
_FEWEST_READINGS = 8
_SOUND_DOUBT_S = 0.25
# Alignment trusts a calibrated microphone this far.
_AUDIO_AGREEMENT_MS = 5.0


def measure_latencies(probe: Session) -> tuple[Latencies, list[Measurement]]:
    """What later sessions can use, and all that was or was not measured."""
    sent = SentPulses.logged(probe.events(Pulse))
    streams = [stream for stream in probe.streams.values() if stream.samples]
    clocks = [best_clock(stream, sent) for stream in streams]
    microphones = [clock for clock in clocks if clock.stream.info.kind == "audio"]
    display = _display_lag(clocks, sent, probe.events(CueShown))
    played_s = np.array([sound.host_s for sound in probe.events(SoundPlayed)])
    audio = [_audio_latency(clock, sent, played_s) for clock in microphones]
    audio_s, doubts = _one_audio_latency(audio)
    measurements = [
        *_trigger_delays([clock for clock in clocks if clock.stream.info.kind != "audio"], sent),
        display,
        *audio,
        *doubts,
        *(_drift(clock) for clock in clocks),
    ]
    # The box's own delay stays unknown: no recording tells it from the amplifier's.
    return Latencies(display_lag_s=display.value_s, audio_latency_s=audio_s), measurements


def _trigger_delays(amplifiers: Sequence[StreamClock], sent: SentPulses) -> Iterator[Measurement]:
    if not amplifiers:
        yield Measurement(name="Trigger delay", remark="The rig has no neural stream.")
    for clock in amplifiers:
        name = f"Trigger delay in {clock.stream.name}"
        remark = (
            "From the write to the box until the host's time for the edge. The box's delay and "
            "the amplifier's cannot be told apart, and alignment by pulses needs neither."
        )
        yield _pulse_delay(name, clock, sent, remark) or Measurement(
            name=name, remark="Too few pulses came back. Wire the trigger box to it."
        )


def _pulse_delay(
    name: str, clock: StreamClock, sent: SentPulses, remark: str
) -> Measurement | None:
    """The value leaves out the pulses that left a busy host late, as a session's fit does."""
    edges, delivered = _edges(clock, sent), clock.delivered
    if len(edges) < _FEWEST_READINGS or delivered is None:
        return None
    stamped_s = delivered.seconds(edges.positions)
    fitted_ms = 1e3 * float(np.median(stamped_s - clock.host.seconds(edges.positions)))
    measured = _delay(name, edges.times_s, stamped_s - edges.times_s, remark)
    off_ms = abs(fitted_ms - float(np.median(measured.readings_ms)))
    return measured.model_copy(
        update={"value": fitted_ms, "uncertainty": measured.uncertainty + off_ms}
    )


def _edges(clock: StreamClock, sent: SentPulses) -> Readings:
    """Where each pulse that came back lies in the stream, and when it was sent."""
    if not clock.seen or not clock.edge_of.size:
        return NO_READINGS
    back = clock.edge_of >= 0
    return Readings(clock.seen.edges.positions[clock.edge_of[back]].clip(0), sent.times_s[back])


def _display_lag(
    clocks: Sequence[StreamClock], sent: SentPulses, cues: Sequence[CueShown]
) -> Measurement:
    clock = next((clock for clock in clocks if clock.stream.info.columns("photodiode")), None)
    if clock is None:
        remark = "The rig has no photodiode. Borrow one, and name its photodiode_channel."
        return Measurement(name=_DISPLAY, remark=remark)
    stream, edges = clock.stream, _edges(clock, sent)
    edges = edges[np.isin(edges.times_s, sent.times_s[sent.is_cue])]
    if len(edges) < _FEWEST_READINGS:
        remark = (
            f"With no pulses in {stream.name}, the lag cannot be told from that device's own "
            "delay. Wire the trigger box to it."
        )
        return Measurement(name=_DISPLAY, remark=remark)
    lights_s = clock.host.seconds(flash_positions(stream, stream.info.columns("photodiode")[0]))
    remark = "From a cue's trigger edge until the light at the patch."
    return _paired(_DISPLAY, clock.host.seconds(edges.positions), lights_s, 0, remark) or (
        Measurement(
            name=_DISPLAY,
            remark=f"The photodiode missed most of {len(cues)} flashes. Fix it over the patch.",
        )
    )


def _audio_latency(clock: StreamClock, sent: SentPulses, played_s: Times) -> Measurement:
    name = f"Audio latency in {clock.stream.name}"
    remark = "By pulses. It includes the box's delay, which cancels against the neural stream's."
    if by_pulses := _pulse_delay(name, clock, sent, remark):
        return by_pulses
    if not len(played_s) or clock.delivered is None:
        remark = (
            "No pulses came back, and no sound could be played. Wire the trigger box to a "
            "sync_channel, or connect a loudspeaker."
        )
        return Measurement(name=name, remark=remark)
    remark = (
        "By a played sound. It includes 3 ms for each metre of air, and any delay of the "
        "loudspeaker that its driver does not report, so use a wired one, close by."
    )
    heard_s = clock.delivered.seconds(chirp_positions(clock.stream))
    measured = _paired(name, played_s, heard_s, _SOUND_DOUBT_S, remark)
    if measured is None or measured.value is None:
        remark = "The chirps were not heard. Turn the loudspeaker up, and bring it closer."
        return Measurement(name=name, remark=remark)
    if measured.value < -_AUDIO_AGREEMENT_MS or measured.uncertainty > _AUDIO_AGREEMENT_MS:
        remark = (
            f"The chirps gave {measured.result}, which cannot be right: the sound driver's times "
            "are off. Wire the trigger box to a sync_channel."
        )
        return measured.model_copy(update={"value": None, "remark": remark})
    return measured


def _one_audio_latency(audio: Sequence[Measurement]) -> tuple[float | None, list[Measurement]]:
    """A session has one figure for all its microphones. With none, a note of why."""
    if not audio:
        return None, [Measurement(name="Audio latency", remark="The rig has no microphone.")]
    values_ms = [one.value for one in audio if one.value is not None]
    if len(values_ms) == len(audio) and np.ptp(values_ms) <= _AUDIO_AGREEMENT_MS:
        return float(np.mean(values_ms)) / 1e3, []
    remark = "No one figure suits every microphone, so none is used. Give each a sync_channel."
    return None, [Measurement(name="Audio latency", remark=remark)] if values_ms else []


def _paired(
    name: str, causes_s: Times, effects_s: Times, doubt_s: float, remark: str
) -> Measurement | None:
    own = own_flashes(causes_s, effects_s, doubt_s)
    found = own >= 0
    if found.sum() < max(_FEWEST_READINGS, len(causes_s) / 2):
        return None
    return _delay(name, causes_s[found], effects_s[own[found]] - causes_s[found], remark)


def _delay(name: str, times_s: Times, delays_s: Times, remark: str) -> Measurement:
    """The median, and its interval by ranks, which assumes no shape for the jitter."""
    readings_ms = 1e3 * delays_s
    median_ms, reach = float(np.median(readings_ms)), min(0.5, 0.98 / np.sqrt(len(readings_ms)))
    bounds_ms = np.quantile(readings_ms, [0.5 - reach, 0.5 + reach])
    return Measurement(
        name=name,
        value=median_ms,
        uncertainty=float(np.abs(bounds_ms - median_ms).max()),
        jitter_ms=float(readings_ms.std(ddof=1)),
        remark=remark,
        times_s=tuple((times_s - times_s[0]).tolist()),
        readings_ms=tuple(readings_ms.tolist()),
    )


def _drift(clock: StreamClock) -> Measurement:
    name, stream = f"Clock drift of {clock.stream.name}", clock.stream
    readings, evidence = clock.evidence, "pulses"
    if len(readings) < _FEWEST_READINGS:
        readings = promptest_each_second(clock.delivery.arrivals, stream.rate_hz)
        evidence = "arrival times"
    stretches = pairwise([0, *clock.cuts, stream.samples])
    start, stop = max(stretches, key=lambda ends: ends[1] - ends[0])
    readings = readings[(readings.positions >= start) & (readings.positions < stop)]
    if len(readings) < _FEWEST_READINGS:
        remark = "Its samples did not run on for long enough. Check its cable."
        return Measurement(name=name, unit="ppm", remark=remark)
    times_s = readings.times_s - readings.times_s[0]
    gained_ms = 1e3 * (readings.positions / stream.rate_hz - times_s)
    slope, intercept, low, high = stats.theilslopes(gained_ms, times_s, method="joint")
    return Measurement(
        name=name,
        value=1e3 * slope,
        uncertainty=1e3 * max(high - slope, slope - low),
        unit="ppm",
        remark=f"Against the host's clock, by {evidence}. Each session fits its own afresh.",
        times_s=tuple(times_s.tolist()),
        readings_ms=tuple((gained_ms - intercept).tolist()),
    )

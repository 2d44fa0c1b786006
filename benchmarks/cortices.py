"""Simulated cortices that code five classes in different ways, for comparing decoders."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from benchmarks.no_effect import no_effect_signal
from decoding.signals import Signal
from decoding.statistics.permutations import Labels
from paradigms.order import balanced_order

WINDOW_S = (0.0, 1.0)
_RATE_HZ = 500.0
_CLASSES = 5
_TRIAL_S = 1.5


@dataclass(frozen=True)
class Cortex:
    """High gamma rises on the tuned electrodes, by an amount or at a time that tells the class."""

    electrodes: int
    tuned: int
    size_uv: float
    repeats: int = 20
    timing_only: bool = False
    shared_gain_sd: float = 0.0
    """All electrodes swell and fade together from trial to trial, as with arousal."""
    slow_uv: float = 0.0
    """A slow potential that tells the class too."""


CORTICES = {
    "focal": Cortex(electrodes=48, tuned=4, size_uv=11),
    "spread": Cortex(electrodes=32, tuned=28, size_uv=5.5),
    "timing only": Cortex(electrodes=32, tuned=8, size_uv=7, timing_only=True),
    "shared noise": Cortex(electrodes=32, tuned=10, size_uv=8, shared_gain_sd=0.4),
    "slow potentials": Cortex(electrodes=32, tuned=8, size_uv=6, slow_uv=5),
    "few trials": Cortex(electrodes=32, tuned=8, size_uv=10.5, repeats=8),
}


def record(cortex: Cortex, seed: int) -> tuple[Signal, NDArray[np.float64], Labels]:
    """A signal whose first electrodes are the tuned ones, its events and their labels."""
    rng = np.random.default_rng(seed)
    labels = np.array(balanced_order(range(_CLASSES), cortex.repeats, rng), dtype=np.intp)
    events_s = 1 + _TRIAL_S * np.arange(len(labels), dtype=np.float64)
    signal = no_effect_signal(rng, events_s[-1] + 2, _RATE_HZ, cortex.electrodes)
    samples = signal.read(*signal.stretches[0])
    level = samples.mean(axis=0)
    samples -= level

    shape = (_CLASSES, cortex.tuned)
    sizes = np.ones(shape) if cortex.timing_only else rng.uniform(0, 1.4, shape)
    peaks_s = np.broadcast_to(
        rng.uniform(0.3, 0.7, shape if cortex.timing_only else shape[1]), shape
    )
    slow = rng.standard_normal(shape)
    gamma = butter(2, (70, 170), "bandpass", fs=_RATE_HZ, output="sos")
    times_s = np.arange(round(_TRIAL_S * _RATE_HZ))[:, None] / _RATE_HZ - 0.25
    for event_s, label in zip(events_s, labels, strict=True):
        trial = samples[round((event_s - 0.25) * _RATE_HZ) :][: len(times_s)]
        bump = np.exp(-0.5 * ((times_s - peaks_s[label] - rng.normal(0, 0.04)) / 0.12) ** 2)
        noise = sosfilt(gamma, rng.standard_normal(bump.shape), axis=0)
        trial[:, : cortex.tuned] += bump * cortex.size_uv * sizes[label] * noise / noise.std()
        trial[:, : cortex.tuned] += bump * cortex.slow_uv * slow[label]
        trial *= np.exp(rng.normal(0, cortex.shared_gain_sd) * np.hanning(len(trial)))[:, None]
    samples += level
    return replace(signal, read=lambda start, stop: samples[start:stop]), events_s, labels


@dataclass(frozen=True)
class Speaker:
    """Each class has two electrodes of its own, whose high gamma rises around the voice."""

    size_uv: float
    delay_s: tuple[float, float] = (0.3, 0.6)
    drifts: bool = True
    """Whether the background's gain wanders. Otherwise it is white and steady."""
    later_by_class_s: float = 0.0
    """Each class is said this much later than the one before."""
    untuned_uv: float = 0.0
    """On every second electrode a response to any cue, and on the others one to any voice."""
    electrodes: int = 16
    repeats: int = 10


def speak(
    speaker: Speaker, seed: int
) -> tuple[Signal, NDArray[np.float64], NDArray[np.float64], Labels]:
    """A signal, its cues, their voice onsets and their labels."""
    rng = np.random.default_rng(seed)
    labels = np.array(balanced_order(range(_CLASSES), speaker.repeats, rng), dtype=np.intp)
    cues_s = 2 + 3 * np.arange(len(labels), dtype=np.float64)
    delays_s = rng.uniform(*speaker.delay_s, len(labels)) + speaker.later_by_class_s * labels
    signal = no_effect_signal(rng, cues_s[-1] + 4, _RATE_HZ, speaker.electrodes)
    samples = signal.read(*signal.stretches[0])
    if not speaker.drifts:
        samples[:] = rng.normal(0, 12, samples.shape)
    band = butter(4, (70, 150), "bandpass", fs=_RATE_HZ, output="sos")
    times_s = np.arange(round(3 * _RATE_HZ))[:, None] / _RATE_HZ - 0.5
    for cue_s, delay_s, label in zip(cues_s, delays_s, labels, strict=True):
        sizes = np.zeros((len(times_s), speaker.electrodes))
        at_voice = np.exp(-0.5 * ((times_s - delay_s) / 0.2) ** 2)
        sizes[:, 2 * label : 2 * label + 2] = speaker.size_uv * at_voice
        sizes[:, 0::2] += speaker.untuned_uv * np.exp(-0.5 * ((times_s - 0.2) / 0.08) ** 2)
        sizes[:, 1::2] += speaker.untuned_uv * at_voice
        gamma = sosfilt(band, rng.standard_normal(sizes.shape), axis=0)
        samples[round((cue_s - 0.5) * _RATE_HZ) :][: len(times_s)] += sizes * gamma / gamma.std()
    read = replace(signal, read=lambda start, stop: samples[start:stop])
    return read, cues_s, cues_s + delays_s, labels

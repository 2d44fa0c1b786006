"""A made-up run of vowel-cv with a known truth. It shares no code with the virtual bedside."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from benchmarks.no_effect import background
from decoding.signals import Signal
from paradigms.task_data import RecordedTrial, TaskData
from sessions.trials import Text, Trial

TRIAL_S = 1.5
NOISE_UV = 8.0


def spike_train(rng: np.random.Generator, rates_hz: NDArray[np.float64]) -> NDArray[np.float64]:
    """Times for a rate given at each millisecond, with no interval under 3 ms."""
    times_s = np.flatnonzero(rng.random(len(rates_hz)) < rates_hz / 1000) / 1000
    times_s += rng.uniform(0, 0.001, len(times_s))
    return times_s[np.diff(times_s, prepend=0) > 0.003]


def add_spikes(
    trace: NDArray[np.float64],
    rate_hz: float,
    times_s: NDArray[np.float64],
    depth_uv: float,
    width_s: float = 0.00015,
) -> None:
    """Adds a trough and its slower rebound at each time, between samples too."""
    offsets = np.arange(-round(0.001 * rate_hz), round(0.002 * rate_hz))
    samples = np.round(times_s * rate_hz).astype(np.intp)[:, None] + offsets
    phase = (samples / rate_hz - times_s[:, None]) / width_s
    shape = 0.35 * np.exp(-(((phase - 4) / 2) ** 2) / 2) - np.exp(-(phase**2) / 2)
    np.add.at(trace, np.clip(samples, 0, len(trace) - 1), depth_uv * shape)


def make_task(
    seed: int = 0,
    *,
    repeats: int = 4,
    labels: Sequence[str] = "aiueo",
    order: Sequence[str] | None = None,
    contacts: int = 3,
    needles: int = 0,
    rate_hz: float = 500.0,
    needle_rate_hz: float = 10_000.0,
    line_hz: float = 50.0,
    in_units: str = "",
    in_lfp: str = "",
    in_ecog: str = "",
) -> TaskData:
    """Each vowel named in `in_units`, `in_lfp` or `in_ecog` excites it at a latency of its own.

    Every needle has one unit, whose rate drifts.
    """
    rng = np.random.default_rng(seed)
    if order is None:
        order = [labels[i] for _ in range(repeats) for i in rng.permutation(len(labels))]
    cues_s = 1 + TRIAL_S * np.arange(len(order)) + rng.uniform(0, 0.1, len(order))
    seconds = cues_s[-1] + TRIAL_S

    def responses_s(vowels: str) -> list[float]:
        return [
            cue_s + 0.5 * (vowels.index(label) + 0.5) / len(vowels) - 0.05
            for cue_s, label in zip(cues_s, order, strict=True)
            if label in set(vowels)
        ]

    def field(channels: int, rate_hz: float, vowels: str) -> NDArray[np.float64]:
        samples = background(rng, seconds, rate_hz, channels, line_hz)
        times_s = np.arange(round(0.15 * rate_hz)) / rate_hz
        for at_s in responses_s(vowels):
            cycles = np.outer(times_s, np.arange(85, 205, 10)) + rng.random(12)
            burst = 20 * np.hanning(len(times_s)) * np.sin(2 * np.pi * cycles).sum(axis=1)
            start = round(at_s * rate_hz)
            samples[start : start + len(burst), 0] += burst
        return samples

    signals = []
    if contacts:
        signals.append(_signal("ecog", field(contacts, rate_hz, in_ecog), rate_hz, line_hz))
    if needles:
        samples = field(needles, needle_rate_hz, in_lfp)
        for trace in samples.T:
            trace += NOISE_UV * rng.standard_normal(len(trace), dtype=np.float32)
            rates_hz = 10 * np.exp(np.cumsum(rng.normal(0, 0.002, int(1000 * seconds))))
            for at_s in responses_s(in_units):
                rates_hz[round(1000 * at_s) :][:100] += 120
            add_spikes(trace, needle_rate_hz, spike_train(rng, rates_hz), 120)
        signals.append(_signal("micro", samples, needle_rate_hz, line_hz))
    shown = [Trial(label=label, cues=(Text(text=label, duration_s=0.3),)) for label in order]
    trials = tuple(
        RecordedTrial(trial, 0, cue_s, 0.3, cue_s + TRIAL_S, None, None)
        for trial, cue_s in zip(shown, cues_s.tolist(), strict=True)
    )
    return TaskData(trials, tuple(signals), has_audio=False, seed=seed, full=False)


def _signal(
    kind: Literal["ecog", "micro"], samples: NDArray[np.float64], rate_hz: float, line_hz: float
) -> Signal:
    stored = np.ascontiguousarray(samples, dtype=np.float32)
    return Signal(
        name=kind,
        kind=kind,
        rate_hz=rate_hz,
        line_hz=line_hz,
        channels=tuple(f"{kind}{index + 1}" for index in range(stored.shape[1])),
        read=lambda start, stop: stored[start:stop].copy(),
        stretches=((0, len(stored)),),
        sample_at=lambda times_s: np.asarray(times_s, dtype=np.float64) * rate_hz,
    )

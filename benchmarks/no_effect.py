"""Small recordings that hold no effect, but all that tends to pass for one."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from decoding.signals import Signal


def background(
    rng: np.random.Generator, seconds: float, rate_hz: float, channels: int, line_hz: float = 50.0
) -> NDArray[np.float64]:
    """Coloured noise in µV, mixed between channels, with drifting gains, offsets and hum."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    white = rng.standard_normal((channels, len(times_s)), dtype=np.float32)
    noise = lfilter([1], [1, -np.exp(-2 * np.pi * 20 / rate_hz)], white)
    noise = (np.eye(channels) + 0.3 * rng.standard_normal((channels, channels))) @ noise
    noise *= 20 / noise.std(axis=1, keepdims=True)
    knots_s = np.arange(0, seconds + 10, 10)
    hum = np.sin(2 * np.pi * line_hz * times_s) + 0.3 * np.sin(4 * np.pi * line_hz * times_s)
    for channel in noise:
        gain, offset = np.cumsum(rng.normal(0, (0.08, 10), (len(knots_s), 2)), axis=0).T
        channel *= np.interp(times_s, knots_s, np.exp(gain))
        channel += np.interp(times_s, knots_s, offset + rng.normal(0, 500))
        channel += rng.uniform(20, 100) * hum
    return np.asarray(noise.T)


def no_effect_signal(
    rng: np.random.Generator,
    seconds: float,
    rate_hz: float = 500.0,
    channels: int = 8,
    kind: Literal["ecog", "seeg", "micro"] = "ecog",
    line_hz: float = 50.0,
) -> Signal:
    """The background as a signal, whose session time is its sample index over its rate."""
    samples = background(rng, seconds, rate_hz, channels, line_hz).astype(np.float32)
    return Signal(
        name=kind,
        kind=kind,
        rate_hz=rate_hz,
        line_hz=line_hz,
        channels=tuple(f"{kind}{index + 1}" for index in range(channels)),
        read=lambda start, stop: samples[start:stop].copy(),
        stretches=((0, len(samples)),),
        sample_at=lambda times_s: np.asarray(times_s, dtype=np.float64) * rate_hz,
    )

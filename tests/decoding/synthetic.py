"""Small made-up recordings with a known truth. They share no code with the virtual bedside."""

import numpy as np
from scipy.signal import lfilter

from decoding.signals import Signal


def as_signal(samples, rate_hz, line_hz=50.0, **fields):
    """A signal whose session time is its sample index over its rate."""
    samples = np.asarray(samples, dtype=np.float32)
    samples.flags.writeable = False
    stretches = fields.pop("stretches", ((0, len(samples)),))

    def read(start, stop):
        assert any(begin <= start and stop <= end for begin, end in stretches), "read across a gap"
        return samples[start:stop]

    return Signal(
        name="ecog",
        kind="ecog",
        rate_hz=rate_hz,
        line_hz=line_hz,
        channels=tuple(f"E{index}" for index in range(samples.shape[1])),
        read=read,
        stretches=stretches,
        sample_at=lambda times_s: np.asarray(times_s) * rate_hz,
        **fields,
    )


def shuffled_rounds(rng, repeats, classes=5):
    """Each class once in every round, and never twice running."""
    order = []
    while len(order) < repeats * classes:
        one = rng.permutation(classes).tolist()
        if not order or one[0] != order[-1]:
            order += one
    return np.array(order, dtype=np.intp)


def background(rng, seconds, rate_hz, channels, line_hz=50.0):
    """Coloured noise, mixed between channels, with drifting gains, offsets and hum."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    noise = rng.standard_normal((len(times_s), channels), dtype=np.float32)
    noise = lfilter([1], [1, -np.exp(-2 * np.pi * 20 / rate_hz)], noise, axis=0)
    noise = noise @ (np.eye(channels) + 0.3 * rng.standard_normal((channels, channels)))
    noise *= 20 / noise.std(axis=0)
    knots_s = np.arange(0, seconds + 10, 10)
    for channel in noise.T:
        walk = np.cumsum(rng.normal(0, 0.08, len(knots_s)))
        channel *= np.exp(np.interp(times_s, knots_s, walk))
    hum = np.sin(2 * np.pi * line_hz * times_s) + 0.3 * np.sin(4 * np.pi * line_hz * times_s)
    return noise + np.outer(hum, rng.uniform(20, 100, channels)) + rng.normal(0, 500, channels)

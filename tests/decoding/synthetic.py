"""Small made-up recordings with a known truth. They share no code with the virtual bedside."""

import numpy as np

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

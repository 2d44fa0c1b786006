import numpy as np
import pytest

from sessions.raw.true_rate import true_rate_hz


def delivered(rng, rate_hz, seconds, paces_s=(0.001, 0.0156, 0.02, 0.1, 0.7)):
    """Blocks that are fetched at a pace of their own, with jitter, a stall and a few losses."""
    block = round(rate_hz * rng.choice([0.01, 0.032, 0.1, 0.2]))
    samples = np.arange(block, seconds * rate_hz, block).astype(int)
    times_s = samples / rate_hz * (1 + rng.uniform(-2e-4, 2e-4))
    for at_s in rng.uniform(0, seconds, seconds // 30):
        times_s[times_s > at_s] += rng.exponential(1)
    stall_s = rng.uniform(0, seconds)
    times_s[(times_s > stall_s) & (times_s < stall_s + 2)] = stall_s + 2
    pace_s = rng.choice(paces_s)
    times_s = np.ceil(times_s / pace_s) * pace_s + rng.exponential(0.002, len(samples))
    return samples, np.maximum.accumulate(times_s)


@pytest.mark.parametrize("seconds", [4, 30, 300])
def test_no_delivery_makes_a_right_rate_seem_wrong(seconds):
    rng = np.random.default_rng(seconds)
    for rate_hz in rng.choice([256.0, 512.0, 1000.0, 1200.0, 2048.0], 400):
        assert true_rate_hz(*delivered(rng, rate_hz, seconds), rate_hz) == rate_hz


@pytest.mark.parametrize(("stated_hz", "rate_hz"), [(2500, 2000), (2000, 2048), (500, 1000)])
def test_a_wrong_rate_is_measured_as_closely_as_matching_pulses_needs(stated_hz, rate_hz):
    rng = np.random.default_rng(0)
    for _ in range(50):
        prompt = delivered(rng, rate_hz, 300, paces_s=(0.001, 0.0156))
        assert true_rate_hz(*prompt, stated_hz) == pytest.approx(rate_hz, rel=4e-4)
        # Long bursts creep like a drift, and can hide an error of a few per cent altogether.
        found_hz = true_rate_hz(*delivered(rng, rate_hz, 300), stated_hz)
        is_hidden = found_hz == stated_hz and abs(stated_hz / rate_hz - 1) < 0.05
        assert is_hidden or found_hz == pytest.approx(rate_hz, rel=5e-3)

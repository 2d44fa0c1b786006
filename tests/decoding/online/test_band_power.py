import numpy as np
import pytest

from decoding.online.band_power import BandPower, RunningScores, bands_for

RATE_HZ = 1000.0


def power(samples, cuts=(), line_hz=60.0):
    chain = BandPower(RATE_HZ, bands_for(RATE_HZ, False), line_hz, ["grid"] * samples.shape[1])
    return np.concatenate([chain.push(part) for part in np.split(samples, [500, *cuts])], 2)[0]


@pytest.fixture
def noise():
    return np.random.default_rng(0).normal(size=(2000, 10))


def test_neither_the_chunks_nor_later_samples_change_a_frame(noise):
    whole = power(noise)
    assert power(noise, range(510, 2000, 30)) == pytest.approx(whole, rel=1e-9)
    noise[1200:] *= 1000
    assert np.array_equal(power(noise)[:, :120], whole[:, :120])


@pytest.mark.parametrize(("hz", "line_hz", "passes"), [(95, 60, 1), (120, 60, 0), (100, None, 0)])
def test_high_gamma_passes_and_the_mains_do_not(noise, hz, line_hz, passes):
    noise[600:, 0] += 10 * np.sin(2 * np.pi * hz * np.arange(1400) / RATE_HZ)
    late = power(noise + 1e5, line_hz=line_hz)[:, 120:].mean(axis=1)
    assert (late[0] > 3 * np.median(late)) == passes


def test_bad_channels_spoil_no_others(noise):
    clean = power(noise[:, 2:])
    noise[:, 0] *= 100
    noise[:, 1] = np.nan
    found = power(noise)
    assert np.isnan(found[1]).all()
    assert found[2:] == pytest.approx(clean)


def test_running_scores_have_unit_spread_and_no_nan(noise):
    frames = np.exp(noise.T * 3 + 5)
    frames[0, 50:60] = np.nan
    scores = RunningScores().push(frames)
    assert np.isfinite(scores).all()
    assert (scores[200:].mean(), scores[200:].std()) == pytest.approx((0, 1), abs=0.05)

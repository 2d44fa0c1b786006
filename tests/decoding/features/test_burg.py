import numpy as np
import pytest
from scipy.signal import freqz, lfilter
from statsmodels.regression.linear_model import burg as reference_burg

from decoding.features.bands import band_bins
from decoding.features.burg import burg, burg_amplitudes, burg_features
from tests.decoding.synthetic import as_signal

PEI = {"window_s": (0.5, 2.5), "spectrum_s": 0.333, "step_s": 0.05, "order": 25}
BANDS = ((8, 12), (18, 26), (70, 170))


@pytest.mark.parametrize("order", [1, 2, 25])
def test_it_agrees_with_statsmodels(order):
    noise = np.random.default_rng(0).standard_normal((5, 400))
    windows = lfilter([1], [1, -1.7, 0.72], noise) + 300 + 50 * np.sin(np.arange(400) / 3)
    frequencies_hz = np.arange(2.0, 200, 2)
    filters, variances = burg(windows, order)
    amplitudes = burg_amplitudes(windows, order, frequencies_hz, 1200)
    for row, window in enumerate(windows):
        weights, variance = reference_burg(window, order)
        np.testing.assert_allclose(-filters[1:, row], weights, atol=1e-7)
        assert variances[row] == pytest.approx(variance)
        response = freqz(1, [1, *-weights], frequencies_hz, fs=1200)[1]
        expected = np.abs(response) * np.sqrt(2 * variance / 1200)
        np.testing.assert_allclose(amplitudes[row], expected, rtol=1e-5)


def test_a_flat_window_and_a_pure_tone_give_finite_amplitudes():
    windows = np.array([np.zeros(400), np.sin(np.arange(400) / 2), np.arange(400.0)])
    amplitudes = burg_amplitudes(windows, 25, np.arange(2.0, 200, 2), 1200)
    assert np.isfinite(amplitudes.astype(np.float32)).all()
    assert amplitudes[0].max() < 1e-20


@pytest.mark.parametrize("rate_hz", [500, 512, 1200, 2000, 2048.3, 9600])
def test_there_are_136_features_and_a_burst_shows_in_its_own_windows(rate_hz):
    rng = np.random.default_rng(0)
    samples = rng.standard_normal((round(5 * rate_hz), 2))
    samples[round(2.5 * rate_hz) : round(2.833 * rate_hz), 0] *= 10
    signal = as_signal(samples, rate_hz)
    features = burg_features(signal, [1.0], bands_hz=BANDS, highest_rate_hz=1200, **PEI)
    assert features.values.shape == (1, 2, 136)
    assert f"at {min(rate_hz, 1200):.0f} Hz" in features.method
    gamma = features.values[0, 0].reshape(4, 34)[2]
    assert abs(gamma.argmax() - 20) <= 1
    assert gamma[:13].mean() == pytest.approx(np.sqrt(2 / rate_hz), rel=0.2)


@pytest.mark.parametrize(("line_hz", "holes_hz"), [(60, [120]), (50, [100, 150])])
def test_the_holes_follow_the_mains(line_hz, holes_hz):
    bins = band_bins([(70, 170)], as_signal(np.zeros((1, 1)), 1200, line_hz), 4)
    missing = set(range(70, 171, 2)) - set(bins.frequencies_hz)
    assert missing == {hole + step for hole in holes_hz for step in range(-4, 5, 2)}


def test_bands_are_cut_or_dropped_at_the_amplifiers_limit():
    signal = as_signal(np.zeros((1, 1)), 512, lowpass_hz=134.0)
    bins = band_bins([(8, 12), (70, 170), (185, 250), (48, 52)], signal, 4)
    assert bins.names == ("8–12 Hz", "70–134 Hz")
    assert len(bins.notes) == 3
    np.testing.assert_allclose(bins.means.sum(axis=0), 1, rtol=1e-6)

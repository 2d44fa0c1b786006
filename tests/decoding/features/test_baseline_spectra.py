import numpy as np
import pytest
from scipy.signal import spectrogram

from decoding.features.baseline_spectra import baseline_scored_power
from paradigms.vowel_cv.analysis_features import tiled_bins
from tests.decoding.synthetic import as_signal

BANDS_HZ = [(14, 30), (30, 80), (80, 160)]


def scored(signal, events_s):
    bins_s = tiled_bins(0.6, [0.05])
    return baseline_scored_power(
        signal, events_s, bands_hz=BANDS_HZ, bins_s=bins_s, baseline_s=0.5, window_s=0.25
    )


def test_it_agrees_with_scipys_spectrogram():
    trace = np.random.default_rng(0).standard_normal(4000)
    hz, times_s, power = spectrogram(trace, 1200, "hamming", 300, 285, 600)
    level, steps = np.log(power), np.round((times_s - 1) * 80)
    baseline = level[:, np.isin(steps, range(-30, -9, 2))]
    z = level[:, np.isin(steps, range(1, 48, 2))] - baseline.mean(axis=1, keepdims=True)
    z /= baseline.std(axis=1, ddof=1, keepdims=True)
    bands = np.array([z[(hz >= low) & (hz <= high)].mean(axis=0) for low, high in BANDS_HZ])
    values = scored(as_signal(trace[:, None], 1200.0, line_hz=500.0), [1.0]).values
    assert values[0, 0] == pytest.approx(bands.reshape(36, 2).mean(axis=1), abs=0.05)


@pytest.mark.parametrize("line_hz", [50.0, 60.0])
@pytest.mark.parametrize("rate_hz", [500.0, 512.0, 1200.0, 2000.0, 9600.0, 24414.0625])
def test_a_burst_comes_back_in_its_band_and_bin_through_hum(rate_hz, line_hz):
    rng = np.random.default_rng(0)
    times_s = np.arange(round(13 * rate_hz)) / rate_hz
    trace = rng.standard_normal(len(times_s)) * np.sqrt(rate_hz / 500)
    tones = np.sin(2 * np.pi * (np.outer(times_s, range(90, 160, 10)) + rng.random(7))).sum(axis=1)
    trace += 2 * tones * np.exp(-(((times_s % 1.5 - 1.325) / 0.04) ** 2))
    trace += 300 * np.sin(2 * np.pi * line_hz * times_s) + 5000
    power = scored(as_signal(trace[:, None], rate_hz, line_hz), 1 + 1.5 * np.arange(8))
    mean = power.values[:, 0].mean(axis=0).reshape(3, 12)
    band, time_bin = np.unravel_index(mean.argmax(), mean.shape)
    assert band == 2
    assert abs(time_bin - 6) <= 1
    assert mean[2].max() > 2 * np.abs(mean[:2]).max()

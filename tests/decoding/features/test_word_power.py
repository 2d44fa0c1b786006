"""The FFT and Butterworth features, against SciPy's plain forms."""

import numpy as np
import pytest
from scipy.signal import butter, filtfilt, iirnotch, periodogram, sosfiltfilt

from benchmarks.no_effect import background
from decoding.features.bands import ShortTimeSpectrum, band_bins
from decoding.features.high_gamma import high_gamma
from decoding.features.phone_power import phone_power
from paradigms.rhyme_test.analysis_phones import changing_electrodes
from tests.decoding.synthetic import as_signal

LOTTE = {"band_hz": (70, 170), "order": 4, "notch_q": 35}


@pytest.mark.parametrize("rate_hz", [500, 512, 2000])
def test_short_time_power_is_a_padded_periodogram(rate_hz):
    spectrum = ShortTimeSpectrum(rate_hz, 0.15, np.arange(2.0, 202, 2))
    windows = np.random.default_rng(0).normal(3, 1, (2, 3, spectrum.samples)).astype(np.float32)
    expected = periodogram(windows, rate_hz, "hann", nfft=rate_hz // 2)[1][..., 1:101]
    np.testing.assert_allclose(spectrum.power(windows), expected, rtol=1e-3, atol=1e-8)


def test_phone_power_is_relative_to_the_baseline_and_locked_to_each_onset():
    times_s = np.arange(6000) / 1000
    gain = np.where((times_s > 3.3) & (times_s < 3.6), 10, 1)
    samples = gain * np.sin(2 * np.pi * 80 * times_s) + 50 * np.sin(2 * np.pi * 60 * times_s)
    signal = as_signal(samples[:, None], 1000, 60)
    power = phone_power(
        signal,
        np.array([1.0, 3.0]),
        [np.array([0.0]), np.array([0.0, 0.45])],
        band_bins([(65, 115)], signal, 5),
        times_s=np.array([-0.25, 0.0]),
        baseline_times_s=np.array([-1.9, -1.1]),
        spectrum_s=0.15,
    )
    assert power.kept.tolist() == [1]
    np.testing.assert_allclose(power.values[0][:, 0, 0], [[0, 0], [0, np.log(100)]], atol=0.05)


def test_only_electrodes_that_change_are_kept_unless_none_does():
    changes = np.random.default_rng(0).standard_normal((100, 400, 12)).astype(np.float32)
    assert 0.05 < changing_electrodes(changes, 0.1).mean() < 0.15
    assert not changing_electrodes(changes, 1e-9).any()
    changes[:, 3, 5] -= 1
    assert np.flatnonzero(changing_electrodes(changes, 1e-9)).tolist() == [3]
    assert changing_electrodes(changes, 1).all()


@pytest.mark.parametrize(
    ("rate_hz", "line_hz"), [(500, 50), (512, 60), (1200, 60), (2000, 50), (9600, 60)]
)
def test_high_gamma_agrees_with_filtering_the_whole_recording(rate_hz, line_hz):
    samples = background(np.random.default_rng(0), 12, rate_hz, 4, line_hz)
    gamma = high_gamma(as_signal(samples, rate_hz, line_hz), [(2, 10)], **LOTTE)
    events_s = np.arange(2.5, 9.5, 0.7)
    values, times_s = gamma.log_power(events_s, 0.7, 0.05, 0.025)
    assert values.shape == (10, 4, 27)

    # The fundamental is notched too, since ours takes off the hum that the band-pass lets through.
    plain = samples - samples.mean(axis=1, keepdims=True)
    for notch_hz in (50, 100, 150) if line_hz == 50 else (60, 120):
        plain = filtfilt(*iirnotch(notch_hz, 35, rate_hz), plain, axis=0)
    plain = sosfiltfilt(butter(4, (70, 170), "bandpass", fs=rate_hz, output="sos"), plain, axis=0)
    edges = np.round(((events_s[:, None] + times_s).ravel()[:, None] + [-0.025, 0.025]) * rate_hz)
    expected = np.log([np.mean(plain[a:b] ** 2, axis=0) for a, b in edges.astype(int)])
    found = values.transpose(0, 2, 1).reshape(-1, 4)
    assert np.corrcoef(found.ravel(), expected.ravel())[0, 1] > 0.99
    assert abs(np.mean(found - expected)) < 0.03


def test_high_gamma_covers_nothing_near_a_gap_or_outside_its_spans():
    samples = background(np.random.default_rng(0), 20, 500, 4)
    signal = as_signal(samples, 500, stretches=((0, 4750), (4750, 10_000)))
    gamma = high_gamma(signal, [(2, 15)], **LOTTE)
    covered = gamma.covers(np.array([1.0, 5.0, 8.6, 8.7, 9.5, 10.4, 18.0]), 0.7)
    assert covered.tolist() == [False, True, True, False, False, True, False]

import mne
import numpy as np
import pytest
from scipy.stats import ttest_ind

from benchmarks.gabor import FREQUENCIES_HZ, WIDTH_CYCLES, correlation, morlet_magnitude
from benchmarks.no_effect import background
from decoding.features.bands import fit_band
from decoding.features.epochs import cut_epochs
from decoding.features.gabor_traces import GaborBank, gabor_traces
from decoding.signals import BIPOLAR
from tests.decoding.synthetic import as_signal


def traces(signal, events_s, window_s=(-0.5, 0.5)):
    options = {"band_hz": (65, 125), "width_cycles": 4, "smoothing_s": 0.1}
    return gabor_traces(signal, events_s, np.zeros(len(events_s)), window_s=window_s, **options)


@pytest.mark.parametrize("rate_hz", [500, 512, 1200, 2000, 9600])
def test_gabor_magnitudes_agree_with_mne(rate_hz):
    piece = np.random.default_rng(0).standard_normal((2, 2 * rate_hz), dtype=np.float32)
    bank = GaborBank(piece.shape[1], rate_hz, FREQUENCIES_HZ, WIDTH_CYCLES)
    theirs = morlet_magnitude(piece, rate_hz)
    assert correlation(bank, bank.magnitude(piece), theirs, rate_hz) > 0.999


@pytest.mark.parametrize("line_hz", [50, 60])
def test_strong_hum_off_pitch_leaves_the_traces_alone(line_hz):
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 10, (10_000, 4))
    phase = 2 * np.pi * (line_hz + 0.05) * np.arange(10_000) / 1000
    hum = np.outer(np.sin(phase) + 0.3 * np.sin(2 * phase), [100, 300, 500, 0])
    clean, humming = (traces(as_signal(x, 1000, line_hz), [2, 5, 8]) for x in (noise, noise + hum))
    assert np.abs(clean.values - humming.values).max() < 0.05


def test_real_grips_raise_high_gamma(real_data):
    path = next((real_data / "ieeg/gripforce_bids").rglob("*.vhdr"))
    raw = mne.io.read_raw_brainvision(path, verbose="error")
    force = raw.get_data("MOV_RIGHT")[0]
    gripping = force > (np.median(force) + force.max()) / 2
    onsets_s = np.flatnonzero(np.diff(gripping.astype(int)) == 1) / 1000
    assert len(onsets_s) == 3
    rests_s = [at_s for at_s in np.arange(1, 18, 0.7) if np.abs(at_s - onsets_s).min() > 1.3]
    ecog = raw.get_data([name for name in raw.ch_names if name.startswith("ECOG")]).T * 1e6
    found = traces(as_signal(ecog, 1000, 60), [*onsets_s, *rests_s], (-0.2, 0.5))
    levels = found.values.mean(axis=2)
    test = ttest_ind(levels[:3], levels[3:], alternative="greater")
    assert np.sum(test.pvalue < 0.05) >= 4


def test_a_band_is_cut_or_dropped_with_a_note():
    signal = as_signal(np.zeros((10, 1)), 512, lowpass_hz=134)
    assert fit_band((65, 125), signal) == ((65, 125), [])
    band_hz, notes = fit_band((70, 170), signal)
    assert band_hz == (70, 134) and "low-passed at 134 Hz" in notes[0].text
    band_hz, notes = fit_band((300, 3000), as_signal(np.zeros((10, 1)), 500))
    assert band_hz is None and "sampled at 500 Hz" in notes[0].text


def test_each_grid_has_its_own_average_and_pairs_have_none():
    samples = background(np.random.default_rng(0), 3, 500, 9)
    groups = ("A", "B", "A", "B", "A", "B", BIPOLAR, BIPOLAR, BIPOLAR)
    epochs = cut_epochs(as_signal(samples, 500, groups=groups), [1], (0, 1))
    (piece,) = epochs
    assert np.abs([piece[0:6:2].sum(axis=0), piece[1:6:2].sum(axis=0)]).max() < 0.01
    pairs = samples[500:1001, 6:]
    np.testing.assert_allclose(piece[6:], (pairs - pairs.mean(axis=0)).T, atol=0.01)
    assert not epochs.notes


def test_no_epoch_crosses_a_gap_or_holds_a_missing_sample():
    samples = background(np.random.default_rng(0), 30, 500, 4)
    samples[20 * 500, 1] = np.nan
    signal = as_signal(samples, 500, stretches=((0, 5000), (5000, 15_000)))
    epochs = cut_epochs(signal, [*range(30), np.nan], (-0.2, 0.2))
    assert set(range(31)) - set(epochs.kept) == {0, 10, 20, 30}
    assert list(epochs.left_out.values()) == [3, 1]
    assert all(epochs.map(lambda piece: np.isfinite(piece).all()))

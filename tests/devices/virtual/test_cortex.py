import numpy as np
import pytest
from scipy import signal

from devices.virtual.articulation import GESTURES, Phone, speaking
from devices.virtual.layout import grids
from devices.virtual.noise import ShapedNoise
from tests.devices.virtual.blocks import simulated


def band_power(session, low_hz, high_hz):
    ecog = session.stream("ecog")
    band = signal.butter(4, [low_hz, high_hz], "bandpass", fs=ecog.rate_hz, output="sos")
    return signal.sosfiltfilt(band, ecog.data[:, :32], axis=0) ** 2


def around_onsets(power, truth, label, start_s, stop_s):
    onsets_s = [trial.phones[0].start_s for trial in truth.trials if trial.label == label]
    spans = [slice(round((at + start_s) * 1000), round((at + stop_s) * 1000)) for at in onsets_s]
    return np.mean([power[span].mean(axis=0) for span in spans], axis=0) + 1e-9


def columns(names):
    return [int(name[1:]) - 1 for name in names]


@pytest.fixture(scope="module")
def strong(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("cortex") / "s", ["p", "k"] * 12, effect=2)


def test_high_gamma_rises_before_the_voice_in_motor_and_after_it_in_auditory_cortex(strong):
    session, truth = strong
    power = band_power(session, 70, 110)
    quiet = around_onsets(power, truth, "p", 0.7, 1.2)
    before = around_onsets(power, truth, "p", -0.15, 0.0) / quiet
    after = around_onsets(power, truth, "p", 0.1, 0.2) / quiet
    assert np.flatnonzero(before > 1.8).tolist() == columns(truth.planted.motor)
    assert after[columns(truth.planted.auditory)].min() > 2


def test_lips_and_tongue_have_their_own_electrodes(strong):
    session, truth = strong
    power = band_power(session, 70, 110)
    p, k = (around_onsets(power, truth, label, -0.02, 0.06) for label in "pk")
    assert (p / k).max() > 3
    assert (k / p).max() > 3


def test_mu_and_beta_fall(strong):
    session, truth = strong
    power = band_power(session, 8, 26)
    ratio = around_onsets(power, truth, "p", -0.15, 0.1) / around_onsets(
        power, truth, "p", 0.7, 1.2
    )
    assert ratio[columns(truth.planted.motor)].mean() < 0.85


def test_the_background_falls_with_frequency_hums_and_is_shared(strong):
    session, truth = strong
    data = session.stream("ecog").data[:, :32]
    bad = columns(truth.planted.bad)
    good = np.delete(data, bad, axis=1)
    power = signal.welch(good, 1000, nperseg=1000, axis=0)[1].mean(axis=1)
    assert power[3] > 5 * power[30] > 25 * power[200]
    assert power[60] > 3 * power[55]
    assert np.median(np.corrcoef(np.diff(good, axis=0).T)) > 0.1
    dead, loose = sorted(data[:, bad].std(axis=0))
    assert dead == 0
    assert loose > 3 * good.std(axis=0).max()


def test_with_no_effect_the_cortex_does_not_depend_on_the_task(tmp_path):
    speaking, _ = simulated(tmp_path / "speaking", ["a", "p"], effect=0)
    resting, _ = simulated(tmp_path / "resting", ["rest", "rest"], effect=0)
    assert np.array_equal(speaking.stream("ecog").data, resting.stream("ecog").data)


def test_covert_speech_is_weaker_and_has_no_voice(tmp_path):
    resting = simulated(tmp_path / "rest", ["rest"])[0].stream("ecog").data
    aloud, _ = simulated(tmp_path / "aloud", ["a"])
    covert, truth = simulated(tmp_path / "covert", ["a"], response="covert")
    aloud_uv, covert_uv = ((s.stream("ecog").data - resting).std(axis=0) for s in (aloud, covert))
    motor = columns(truth.planted.motor)
    assert np.all((covert_uv[motor] > 0) & (covert_uv[motor] < aloud_uv[motor]))
    assert not covert_uv[columns(truth.planted.auditory)].any()
    assert np.abs(covert.stream("mic").data[:, 0]).max() < 0.008
    assert truth.trials[0].voice_onset_s is None


def test_place_peaks_before_manner_and_manner_before_voicing():
    drives = speaking(0.0, [Phone("B", 0, 0.08)], True, False, np.random.default_rng(0)).drives
    peaks = dict(zip(GESTURES, drives.argmax(axis=0), strict=False))
    assert 0 < peaks["lips"] < peaks["closure"] < peaks["larynx"]


def test_names_tell_the_grids_apart():
    names = grids(128, 0, np.random.default_rng(0)).names
    assert (names[0], names[63], names[64], names[127]) == ("GA1", "GA64", "GB1", "GB64")


def test_noise_is_steady_and_the_same_however_it_is_cut():
    whole, cut = (ShapedNoise(np.random.default_rng(0), 500, 64, np.ones_like) for _ in range(2))
    noise = whole.take(5000)
    assert np.array_equal(noise, np.vstack([cut.take(count) for count in (1, 20, 1479, 3500)]))
    assert noise.reshape(100, -1).std(axis=1) == pytest.approx(1, abs=0.06)

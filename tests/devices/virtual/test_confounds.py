"""Each confound, as the difference between a session with it and the same session without."""

import numpy as np
import pytest

from devices.virtual.settings import Faults
from tests.devices.virtual.blocks import simulated

LABELS = ["a", "p", "a"]
QUIET = {"effect": 0, "emg": True, "bad_channels": 0, "channels": 16}


@pytest.fixture(scope="module")
def added(tmp_path_factory):
    plain, truth = simulated(tmp_path_factory.mktemp("plain") / "s", LABELS, **QUIET)

    def by(**faults):
        folder = tmp_path_factory.mktemp("faulty") / "s"
        faulty, _ = simulated(folder, LABELS, faults=Faults(**faults), **QUIET)
        data = faulty.stream("ecog").data
        onsets = [round(1000 * trial.voice_onset_s) for trial in truth.trials]
        return (data - plain.stream("ecog").data)[:, :16], onsets, data[:, 16]

    return by


def rms(values, at, start_ms, stop_ms):
    return np.sqrt(np.mean(values[at + start_ms : at + stop_ms] ** 2, axis=0))


def test_seeing_is_over_before_the_voice_and_each_label_has_its_pattern(added):
    values, onsets, _ = added(seeing_uv=20)
    first, other, again = (rms(values, at, -700, 0) for at in onsets)
    assert np.abs(first - again).sum() < np.abs(first - other).sum() / 2
    assert not rms(values, onsets[0], 0, 500).any()


@pytest.mark.parametrize("fault", ["hearing_uv", "loudness_uv"])
def test_hearing_begins_after_the_voice(added, fault):
    values, onsets, _ = added(**{fault: 20})
    assert rms(values, onsets[0], -300, 30).max() < 0.2
    assert rms(values, onsets[0], 150, 350).max() > 10


def test_the_response_to_speaking_leads_the_voice_on_the_same_electrodes(added):
    values, onsets, _ = added(alike_uv=20)
    vowel, consonant = (rms(values, at, -150, 0) > 1 for at in onsets[:2])
    assert vowel.sum() == 8 and np.array_equal(vowel, consonant)


def test_muscle_is_broad_and_reaches_neighbours_and_the_emg_at_once(added):
    values, onsets, emg = added(muscle_uv=20)
    during = slice(onsets[0], onsets[0] + 300)
    assert np.corrcoef(values[during, 0], [values[during, 1], emg[during]])[0].min() > 0.9
    power = np.abs(np.fft.rfft(values[during, 0], 1000)) ** 2
    assert power[200:300].mean() > 0.3 * power[70:170].mean()


def test_a_leak_can_spare_the_low_frequencies(added):
    values, _, _ = added(sound_leak_uv=50, sound_leak_above_hz=300)
    power = np.sum(np.abs(np.fft.rfft(values, axis=0)) ** 2, axis=1)
    hz = np.fft.rfftfreq(len(values), 1 / 1000)
    assert power[hz < 250].sum() < 0.02 * power[hz > 300].sum()

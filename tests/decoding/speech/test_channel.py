import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

from decoding.speech.channel import has_several_talkers

RATE_HZ = 16_000


@pytest.fixture
def talkers(real_data):
    """Two real voices that take turns, in a quiet room."""
    files = sorted(
        f for f in (real_data / "speech/timit").rglob("*") if f.suffix in (".wav", ".flac")
    )
    turns = np.zeros((2, 8, 3 * RATE_HZ))
    for turn, file in enumerate(files[::10][:8]):
        speech = soundfile.read(file)[0][: 2 * RATE_HZ]
        turns[turn % 2, turn, : len(speech)] = 0.05 * speech / speech.std()
    return turns.reshape(2, -1)


def heard(*columns):
    hiss = np.random.default_rng(0).normal(0, 1e-4, (len(columns[0]), len(columns)))
    return has_several_talkers((np.column_stack(columns) + hiss).astype(np.float32), RATE_HZ)


@pytest.mark.parametrize("bleed", [0, 0.1, 0.3])
@pytest.mark.parametrize("gain", [0.2, 1, 3])
def test_two_talkers_are_found_whatever_the_gains(talkers, bleed, gain):
    patient, other = talkers
    assert heard(gain * (other + bleed * patient), patient + bleed * other)


def test_a_room_microphone_that_hears_both_differs_from_the_patients_own(talkers):
    assert heard(talkers.sum(axis=0), talkers[0])


def test_one_voice_on_two_channels_is_one_talker(talkers):
    voice, rng = talkers[0], np.random.default_rng(1)
    room = 0.02 * rng.normal(size=8000) * 10 ** (-3 * np.arange(8000) / 8000)
    room[100] = 1
    pulses = 0.5 * (np.arange(len(voice)) % 7000 < 160)
    hum = 0.1 * np.sin(np.arange(len(voice)) / 50)
    noisy = 0.3 * voice + rng.normal(0, 0.002, len(voice))
    for other in (
        -0.1 * voice,
        fftconvolve(voice, room)[: len(voice)],
        noisy,
        pulses,
        hum,
        0 * hum,
    ):
        assert not heard(voice, other)

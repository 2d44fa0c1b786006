"""Real voices, played into made-up cortex."""

import numpy as np
import pytest
import soundfile
import soxr
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt

from benchmarks.no_effect import background
from tests.runner.offline.prepare.stored_arrays import AUDIO_HZ, check_arrays

SECONDS = 60


@pytest.fixture(scope="module", params=["F1", "M3"])
def voice(request, real_data):
    sound = np.random.default_rng(0).normal(0, 0.001, SECONDS * AUDIO_HZ)
    paths = sorted((real_data / "speech/mrt_audio").glob(f"{request.param}_*"))
    for index, at_s in enumerate(range(1, SECONDS - 4, 3)):
        samples, rate_hz = soundfile.read(paths[index % len(paths)])
        samples = soxr.resample(samples, rate_hz, AUDIO_HZ)
        sound[at_s * AUDIO_HZ :][: len(samples)] += 0.05 * samples / samples.std()
    return sound


def cortex(voice, rate_hz, gamma_uv, seed=0):
    """High gamma on the first four electrodes follows the voice's loudness."""
    rng = np.random.default_rng(seed)
    samples = background(rng, SECONDS, rate_hz, 12)
    heard = soxr.resample(voice, AUDIO_HZ, rate_hz)
    loudness = uniform_filter1d(np.abs(heard), rate_hz // 10)
    band = butter(2, (70, 170), "bandpass", fs=rate_hz, output="sos")
    gamma = sosfilt(band, rng.standard_normal((len(samples), 4)), axis=0)
    samples[:, :4] += gamma_uv * gamma / gamma.std() * (loudness / loudness.max())[:, None]
    return samples, heard / np.abs(heard).max()


@pytest.mark.parametrize("gamma_uv", [0, 30, 300])
def test_speech_locked_high_gamma_is_not_flagged(tmp_path, voice, gamma_uv):
    check = check_arrays(tmp_path, cortex(voice, 1000, gamma_uv)[0], 1000, audio=voice)
    test = check.streams[0].contamination
    assert not test.found and not test.channels and check.uncontaminated is None
    assert not check.artefacts_s


@pytest.mark.parametrize(("line_hz", "leak_uv"), [(50, 0), (60, 0), (50, 30)])
def test_high_gamma_between_two_harmonics_of_the_hum_is_no_leak(tmp_path, voice, line_hz, leak_uv):
    """Ten minutes, in which the hum's dips in the correlation become certain."""
    voice, rng = np.tile(voice, 10), np.random.default_rng(0)
    heard = soxr.resample(voice, AUDIO_HZ, 1000)
    loudness = uniform_filter1d(np.abs(heard), 100)
    samples = background(rng, 10 * SECONDS, 1000, 6, line_hz)
    samples += 100 * rng.standard_normal(samples.shape) * (loudness / loudness.max())[:, None]
    times_s = np.arange(len(samples)) / 1000
    for hz in line_hz * np.arange(1, 6):
        samples += (60 + 30 * np.sin(times_s / 7))[:, None] * np.sin(
            2 * np.pi * hz * times_s[:, None]
        )
    samples[:, 3] += leak_uv * heard / heard.std()
    check = check_arrays(tmp_path, samples, 1000, audio=voice, line_hz=line_hz)
    assert check.streams[0].contamination.channels == (("G4",) if leak_uv else ())


@pytest.mark.parametrize("rate_hz", [512, 2000])
def test_leaked_sound_is_flagged_and_its_channels_named(tmp_path, voice, rate_hz):
    samples, heard = cortex(voice, rate_hz, 30)
    samples[:, [3, 7]] += 100 * heard[:, None]
    samples[:, 9] = np.nan
    # The neural stream loses a second, and the audio does not.
    samples = np.delete(samples, slice(20 * rate_hz, 21 * rate_hz), axis=0)
    check = check_arrays(tmp_path, samples, rate_hz, audio=voice, gap_at=20 * rate_hz)
    test = check.streams[0].contamination
    assert test.found and test.p_value < 0.001 and test.channels == ("G4", "G8")
    assert set(check.signals[0].channels) - set(check.uncontaminated[0].channels) == {"G4", "G8"}


def test_one_knock_on_the_microphone_is_no_leak(tmp_path):
    """A channel happens to burst just then, at a frequency that holds no other sound."""
    rng = np.random.default_rng(0)
    sound, samples = rng.normal(0, 0.001, SECONDS * AUDIO_HZ), background(rng, SECONDS, 1000, 12)
    for values, rate_hz, size in ((sound, AUDIO_HZ, 0.1), (samples[:, 2], 1000, 30)):
        times_s = np.arange(rate_hz // 5) / rate_hz
        knock = np.hanning(len(times_s)) * np.sin(2 * np.pi * 80 * times_s)
        values[30 * rate_hz :][: len(knock)] += size * knock
    assert not check_arrays(tmp_path, samples, 1000, audio=sound).streams[0].contamination.found

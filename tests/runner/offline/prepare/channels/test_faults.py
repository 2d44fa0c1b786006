"""Lost signal, stimulation and seizures cost their time. The brain at work costs none."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from benchmarks.no_effect import background
from decoding.signals import touches
from sessions.recordings import open_recording
from tests.runner.offline.prepare.stored_arrays import AUDIO_HZ, check_arrays, left_out

RATE_HZ, SECONDS = 1000, 40
TIMES_S = np.arange(SECONDS * RATE_HZ) / RATE_HZ
CUES_S = np.arange(2.0, SECONDS - 3, 3)
ALL, HEADBOX, PAIR = slice(None), slice(4, None), slice(2, 4)


@pytest.fixture(scope="module")
def clean():
    """Its RMS is about 50 µV, with the hum."""
    return background(np.random.default_rng(0), SECONDS, RATE_HZ, 8, 60)


def during(starts_s, length_s):
    return sum((start_s <= TIMES_S) & (start_s + length_s > TIMES_S) for start_s in starts_s) > 0


def spoilt(check):
    return CUES_S[touches(CUES_S, CUES_S + 1.5, check.artefacts_s)].tolist()


@pytest.mark.parametrize("columns", [ALL, HEADBOX])
@pytest.mark.parametrize(
    ("value", "samples", "filling"),
    [
        (0, 12_000, "zeros"),
        (None, 20, "a constant"),
        (3276.7, 900, "a constant"),
        (np.nan, 1, "NaN"),
    ],
)
def test_lost_signal_is_found_to_the_sample(tmp_path, clean, columns, value, samples, filling):
    values = clean.copy()
    values[11_111:][:samples, columns] = values[11_111, columns] if value is None else value
    check = check_arrays(tmp_path, values, RATE_HZ, line_hz=60)
    (loss,) = check.streams[0].losses
    assert (loss.at_sample, loss.samples, loss.filling) == (11_111, samples, filling)
    assert loss.channels == (() if columns is ALL else ("G5", "G6", "G7", "G8"))
    assert check.signals[0].stretches == ((0, 11_111), (11_111 + samples, len(values)))
    assert [n.code for n in check.notices] == ["gap"]
    assert not left_out(check) and not check.artefacts_s


def test_a_loss_is_found_across_the_pieces_of_a_wide_recording(tmp_path):
    values = np.random.default_rng(0).normal(0, 20, (20_000, 256))
    values[8190:16_390] = 0
    (loss,) = check_arrays(tmp_path, values, 2000).streams[0].losses
    assert (loss.at_sample, loss.samples) == (8190, 8200)


@pytest.mark.parametrize(("columns", "is_gap"), [(HEADBOX, True), (slice(7, None), False)])
def test_channels_that_are_lost_for_most_of_the_time_go_in_its_place(
    tmp_path, clean, columns, is_gap
):
    values = clean.copy()
    values[9000:, columns] = 0
    check = check_arrays(tmp_path, values, RATE_HZ, line_hz=60)
    assert list(left_out(check)) == [f"G{n}" for n in range(1, 9)][columns]
    assert [loss.costs_time for loss in check.streams[0].losses] == [False] * is_gap
    assert check.signals[0].stretches == ((0, len(values)),)


def test_coarse_steps_and_a_padded_last_record_are_no_loss(tmp_path, clean):
    values = np.round(clean / 10) * 10
    values[-700:] = 0
    check = check_arrays(tmp_path, values, RATE_HZ, line_hz=60)
    assert not check.notices and not check.artefacts_s and not check.streams[0].losses


def pulses(hz):
    train = np.diff(np.floor(TIMES_S * hz + 0.5), prepend=0)
    return train - np.roll(train, 1)


@pytest.mark.parametrize(
    ("wave", "microvolts", "columns"),
    [
        *((pulses(hz), 1500, PAIR) for hz in (1, 3, 12, 50, 130, 200)),
        *((np.sin(2 * np.pi * hz * TIMES_S), 800, ALL) for hz in (1, 7, 60, 185)),
        (np.sign(np.sin(2 * np.pi * 25 * TIMES_S)), 300, slice(0, 1)),
    ],
)
def test_stimulation_costs_its_trials_and_no_channel(tmp_path, clean, wave, microvolts, columns):
    values = clean.copy()
    values[:, columns] += (microvolts * wave * during(CUES_S[::2], 2))[:, None]
    check = check_arrays(tmp_path, values, RATE_HZ, line_hz=60)
    assert spoilt(check) == CUES_S[::2].tolist() and not left_out(check)


def test_stimulation_that_clips_is_no_gap(tmp_path, clean):
    values = clean + (9000 * np.sin(2 * np.pi * 20 * TIMES_S) * during([8], 2))[:, None]
    check = check_arrays(tmp_path, values.clip(-3200, 3200), RATE_HZ, line_hz=60)
    assert spoilt(check) == [8] and not check.streams[0].losses


@pytest.mark.parametrize(
    ("from_hz", "to_hz", "microvolts", "length_s", "columns"),
    [(9, 4, 120, 12, PAIR), (3, 3, 400, 6, ALL), (22, 9, 600, 27, slice(0, 1))],
)
def test_a_seizure_is_one_episode(tmp_path, clean, from_hz, to_hz, microvolts, length_s, columns):
    values, fit = clean.copy(), during([7], length_s)
    phase = 2 * np.pi * np.cumsum(np.linspace(from_hz, to_hz, fit.sum())) / RATE_HZ
    values[fit, columns] += microvolts * (np.sin(phase) + 0.4 * np.cos(2 * phase))[:, None]
    check = check_arrays(tmp_path, values, RATE_HZ, line_hz=60)
    (episode,) = check.streams[0].episodes
    assert (episode.start_s, episode.stop_s) == pytest.approx((7, 7 + length_s), abs=0.7)
    assert episode.channels == check.signals[0].channels[columns] and not left_out(check)


@pytest.mark.parametrize(
    ("band_hz", "microvolts", "length_s"),
    [((70, 150), 60, 0.4), ((70, 200), 1000, 1.2), ((80, 105), 300, 0.6), ((8, 13), 40, 2.5)],
)
def test_the_brains_own_bursts_cost_nothing(tmp_path, clean, band_hz, microvolts, length_s):
    white = np.random.default_rng(1).normal(size=clean.shape)
    noise = sosfilt(butter(6, band_hz, "bandpass", fs=RATE_HZ, output="sos"), white, axis=0)
    envelope = np.convolve(during(CUES_S, length_s), np.hanning(100) / 50, "same")
    values = clean + microvolts * noise / noise.std() * envelope[:, None]
    check = check_arrays(tmp_path, values, RATE_HZ, line_hz=60)
    assert not check.artefacts_s and not left_out(check)


def test_a_steady_voice_that_leaks_is_no_stimulation(tmp_path, clean):
    step = AUDIO_HZ // RATE_HZ
    tone = np.sin(2 * np.pi * 137 * np.arange(step * len(clean)) / AUDIO_HZ)
    audio = tone * during(CUES_S, 0.8).repeat(step)
    values = clean + 600 * audio[::step, None]
    assert not check_arrays(tmp_path / "a", values, RATE_HZ, line_hz=60, audio=audio).artefacts_s
    assert spoilt(check_arrays(tmp_path / "b", values, RATE_HZ, line_hz=60)) == CUES_S.tolist()


@pytest.mark.parametrize(
    ("file", "episodes", "losses"),
    [
        # Scalp EEG with bursts of strong alpha, and one large movement of the eyes.
        ("bci2000/eeg1_1.dat", [("disturbance", 25)], []),
        ("brainvision/test.vhdr", [], []),
        ("xdf/clock_resets.xdf", [], []),
        # Heavy hum and the heartbeat. It begins with a second of zeros, and then large swings.
        ("nihon_kohden/MB0400FU.EDF", [("disturbance", 1)], [(16, 221)]),
    ],
)
def test_real_rhythms_and_hum_are_no_stimulation(tmp_path, real_data, file, episodes, losses):
    stream = open_recording(real_data / "formats" / file).streams[0]
    values = stream.read(0, stream.samples, stream.info.columns("ecog"))
    (check,) = check_arrays(tmp_path, values, stream.info.rate_hz, line_hz=None).streams
    assert [(episode.kind, round(episode.start_s)) for episode in check.episodes] == episodes
    assert [(loss.at_sample, loss.samples) for loss in check.losses] == losses

import numpy as np
import pytest
import soxr

from decoding.speech.voice import find_voice, find_voice_in_pieces
from sessions.user_files.audio import read_audio
from tests.decoding.speech.ward import RATE_HZ, breath, room, say, smack, tones

NUISANCES = {
    "nothing": [],
    "hum": [(0, tones(3, 0.02, 60, 120, 180, 300))],
    "beep before": [(0.7, tones(0.15, 0.1, 880, 1760))],
    "breath": [(0.35, breath())],
    "smack": [(0.88, smack())],
}


@pytest.mark.parametrize("nuisance", NUISANCES)
@pytest.mark.parametrize("phones", ["P", "K", "AA", "S UW"])
def test_the_onset_is_found_in_a_ward(phones, nuisance):
    sound = say("x", (phones,))
    [span] = find_voice(room(3, (1, sound), *NUISANCES[nuisance]), RATE_HZ)
    assert span.onset_s == pytest.approx(1, abs=0.015)
    assert span.offset_s == pytest.approx(1 + len(sound) / RATE_HZ, abs=0.05)
    assert not span.clipped
    assert not span.doubtful or (phones, nuisance) == ("K", "hum")  # barely louder than the hum


@pytest.mark.parametrize("nuisance", NUISANCES)
def test_a_ward_alone_is_no_voice(nuisance):
    assert all(span.doubtful for span in find_voice(room(3, *NUISANCES[nuisance]), RATE_HZ))


@pytest.mark.parametrize(("gain", "clipped"), [(0.05, False), (20, True)])
def test_a_quiet_or_clipped_voice(gain, clipped):
    [span] = find_voice(room(3, (1, gain * say("ma", language="ja"))).clip(-1, 1), RATE_HZ)
    assert span.onset_s == pytest.approx(1, abs=0.015)
    assert span.clipped == clipped


@pytest.mark.parametrize("rate_hz", [2000, 8000, 44_100])
def test_the_rate_does_not_matter(rate_hz):
    [span] = find_voice(soxr.resample(room(3, (1, say("ah"))), RATE_HZ, rate_hz), rate_hz)
    assert span.onset_s == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("audio", [[], [0.0] * 16_000, [np.nan] * 16_000, [0.5] * 16_000])
def test_no_signal_is_no_voice(audio):
    assert find_voice(np.array(audio, np.float32), RATE_HZ) == []


def test_a_word_on_the_join_of_two_pieces_is_found_once():
    audio = room(70, (30, say("boat")), (59.8, say("boat")), (62, say("boat")))
    spans = find_voice_in_pieces(lambda a, b: audio[a:b], 0, len(audio), RATE_HZ)
    assert [span.onset_s for span in spans] == pytest.approx([30, 59.8, 62], abs=0.015)


# The onsets are model-labelled, from spectrograms.
@pytest.mark.parametrize(("name", "onset_s"), [("001", 0.58), ("002", 1.02), ("003", 1.12)])
def test_real_trials_with_a_fade_in_knocks_and_beeps(real_data, name, onset_s):
    audio = read_audio(real_data / "speech" / "naming_trials" / f"{name}_1.wav")
    clear = [span for span in find_voice(audio.samples[:, 0], audio.rate_hz) if not span.doubtful]
    assert clear[0].onset_s == pytest.approx(onset_s, abs=0.03)

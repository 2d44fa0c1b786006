from collections import Counter

import numpy as np
import pytest
import soundfile

from devices.virtual.articulation import GESTURES
from devices.virtual.espeak import synthesise
from devices.virtual.patient import Patient
from devices.virtual.settings import BedsideSettings
from runner.live.stage.cue_marker import cue_marker
from sessions.errors import InputError
from tests.devices.virtual.blocks import phoneme_block, simulated

PHONES = sorted(set().union(*(gesture.strengths for gesture in GESTURES.values())))


def answers(count, trial_s, **settings):
    block = phoneme_block(["a", "p"] * (count // 2), trial_s / 2, trial_s / 2)
    patient = Patient(BedsideSettings(**settings), np.random.default_rng(0))
    markers = [cue_marker(0, block, trial, 0, 1) for trial in range(count)]
    return [(marker["label"], *patient.answer(marker, 0.0, 0.0)) for marker in markers]


def test_every_phone_can_be_spoken_in_a_word():
    assert len(PHONES) == 39
    for phone in PHONES:
        word = f"D {phone} D" if phone[0] in "AEIOU" else f"AA1 {phone} IY0"
        spoken = synthesise(("word",), (word,), "en").phones
        assert spoken[1].name == phone
        assert 0 < spoken[1].start_s < spoken[1].end_s


@pytest.mark.parametrize(
    ("word", "language", "phones"),
    [("bead", "en", "B IY D"), ("む", "ja", "M UW"), ("か", "ja", "K AA"), ("ka", "ja", "K AA")],
)
def test_words_without_phones_are_read(word, language, phones):
    assert [phone.name for phone in synthesise((word,), (), language).phones] == phones.split()


def test_a_phone_that_is_not_arpabet_is_named():
    with pytest.raises(InputError, match="'QQ'"):
        synthesise(("x",), ("B QQ",), "en")


@pytest.mark.parametrize(("trial_s", "usual_s"), [(3.0, 0.8), (6.0, 0.8), (1.8, 0.49)])
def test_the_delay_varies_and_is_shorter_in_short_trials(trial_s, usual_s):
    delays_s = [said.onset_s for _, _, said in answers(100, trial_s) if said]
    assert np.median(delays_s) == pytest.approx(usual_s, rel=0.08)
    assert np.std(delays_s) > 0.1 * usual_s


def test_the_patient_is_sometimes_silent_or_wrong():
    given = answers(300, 3.0, silent_fraction=0.1, wrong_fraction=0.2)
    counts = Counter(behaviour for _, behaviour, _ in given)
    assert (counts["silent"], counts["wrong"]) == pytest.approx((30, 60), abs=18)
    for label, behaviour, said in given:
        assert (said is None) == (behaviour == "silent")
        assert said is None or (said.words == (label,)) == (behaviour == "correct")


def test_a_recording_is_played_in_place_of_the_synthesised_voice(tmp_path):
    tone = np.sin(2 * np.pi * 440 * np.arange(13230) / 44100)
    (tmp_path / "voices").mkdir()
    soundfile.write(tmp_path / "voices" / "A_1.WAV", np.append(np.zeros(4410), tone / 2), 44100)
    session, truth = simulated(tmp_path / "s", ["a"], recordings=tmp_path / "voices")
    voice = session.stream("mic").data[:, 0]
    loud_s = truth.sample_times_s("mic", np.flatnonzero(np.abs(voice) > 0.02))
    assert loud_s[0] == pytest.approx(truth.trials[0].voice_onset_s, abs=0.001)
    pitch_hz = np.abs(np.fft.rfft(voice)).argmax() * 16000 / len(voice)
    assert pitch_hz * (loud_s[-1] - loud_s[0]) == pytest.approx(440 * 0.3, abs=1)


@pytest.mark.parametrize("fault", ["cannot be read", "no sound"])
def test_a_bad_recording_is_named_before_the_session(tmp_path, fault):
    if fault == "no sound":
        soundfile.write(tmp_path / "a.wav", np.zeros(100), 8000)
    else:
        (tmp_path / "a.wav").write_text("not a sound")
    with pytest.raises(InputError, match=rf"a\.wav.*{fault}"):
        simulated(tmp_path / "s", recordings=tmp_path)
    assert not (tmp_path / "s").exists()

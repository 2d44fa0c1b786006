import numpy as np
import pytest
import soundfile

from calibration.align import align
from devices.virtual.settings import BedsideSettings
from devices.virtual.truth import Truth
from paradigms.blocks import make_blocks
from paradigms.catalog import find_paradigm
from runner.offline.prepare.showings import find_showings
from runner.offline.prepare.speech.annotate import annotate_speech
from runner.virtual.simulation import simulate_session
from sessions.errors import InputError
from sessions.session import open_session
from sessions.trials import ScrollingText, Sound, Trial
from sessions.user_files.textgrid import TextGrid, read_textgrid, write_unless_edited
from tests.decoding.speech.ward import RATE_HZ, room, say
from tests.runner.offline.prepare.spoken_session import showing_of, shown, spoken_session


def codes(speech):
    return [notice.code for notice in speech.notices]


def verdicts(speech):
    return [trial.verdict for trial in speech.trials]


@pytest.mark.parametrize("paradigm", ["isolated-phonemes", "vowel-cv", "rhyme-test"])
def test_against_the_virtual_patients_truth(tmp_path, paradigm):
    block = next(b for b in make_blocks(find_paradigm(paradigm), {}, 1) if not b.practice)
    bedside = BedsideSettings(
        seed=1, channels=4, bad_channels=0, silent_fraction=0.2, wrong_fraction=0
    )
    blocks = [block.model_copy(update={"trials": block.trials[:14]})]
    simulate_session(tmp_path / "s", blocks, 1, bedside, truth_path=tmp_path / "truth")
    session = open_session(tmp_path / "s")
    alignment = align(session)
    trials = find_showings(session, alignment)
    speech = annotate_speech(session, alignment, trials)
    truths = Truth(tmp_path / "truth", session.path).trials
    for found, true in zip(speech.trials, truths, strict=True):
        assert found.usable == (true.behaviour == "correct")
        assert found.voice_onset_s == pytest.approx(true.voice_onset_s, abs=0.02)
        assert bool(found.words) == (paradigm != "isolated-phonemes" and found.usable)


def test_each_verdict(tmp_path):
    asked = ["moon", "fish", "rest", "moon", "rest", "fish", "moon"]
    trials = [shown(word, index, 1 + 2 * index) for index, word in enumerate(asked)]
    trials[3] = shown("moon", 3, 7, response="covert")
    said = [(1.5, "moon"), (5.5, "fish"), (7.5, "moon"), (11.5, "moon"), (14.9, "moon")]
    audio = room(17, *((at_s, say(word)) for at_s, word in said))
    speech = annotate_speech(*spoken_session(tmp_path, audio), trials)
    assert verdicts(speech) == [
        "fine", "no-response", "unexpected-voice", "unexpected-voice", "fine", "doubtful", "fine",
    ]  # fmt: skip
    assert "more like 'moon'" in speech.trials[5].reason and speech.trials[5].usable
    assert speech.trials[6].voice_offset_s > trials[6].end_s + 0.2


@pytest.mark.parametrize("noise", [0, 0.001])
def test_a_dead_microphone_is_not_a_silent_patient(tmp_path, noise):
    trials = [shown("moon", index, 1 + 2 * index) for index in range(3)]
    speech = annotate_speech(*spoken_session(tmp_path, room(8, noise=noise)), trials)
    assert not speech.has_audio and codes(speech) == ["silent-microphone"]
    assert all(trial.usable for trial in speech.trials)


def test_a_gap_costs_only_its_own_trial(tmp_path):
    trials = [shown("moon", index, 1 + 2 * index) for index in range(4)]
    audio = room(10, *((trial.cue_s + 0.5, say("moon")) for trial in trials[:3]))
    audio[7 * RATE_HZ - 100 :] = 0
    speech = annotate_speech(*spoken_session(tmp_path, audio, gap_s=(3.7, 4.2)), trials)
    assert verdicts(speech) == ["fine", "no-audio", "fine", "no-audio"]
    assert speech.trials[2].words[0].start_s == pytest.approx(5.5, abs=0.02)
    assert codes(speech) == ["audio-missing"]


@pytest.mark.parametrize("file_is_there", [True, False])
def test_a_played_sound_is_not_the_patient(tmp_path, file_is_there):
    if file_is_there:
        soundfile.write(tmp_path / "cue.wav", say("moon"), RATE_HZ)
    cues = (Sound(file=tmp_path / "cue.wav", duration_s=2),)
    trials = [shown("moon", index, 1 + 2 * index, cues=cues) for index in range(2)]
    audio = room(6, *((at_s, say("moon")) for at_s in (1.05, 2.1, 3.05)))
    speech = annotate_speech(*spoken_session(tmp_path / "s", audio), trials)
    assert verdicts(speech) == ["fine", "no-response"]
    assert speech.trials[0].voice_onset_s == pytest.approx(2.1, abs=0.02)


def test_an_imported_passage_is_running_speech(tmp_path):
    words = ["the", "quiet", "fisherman", "slowly", "walks", "down", "to", "his", "boat"]
    trials = [shown(word, index, 1 + 0.4 * index, 0.4) for index, word in enumerate(words)]
    audio = room(8, (1.6, say(" ".join(word for word in words if word != "slowly"))))
    speech = annotate_speech(*spoken_session(tmp_path, audio, imported=True), trials)
    assert verdicts(speech) == ["fine"] * 3 + ["no-response"] + ["fine"] * 5
    assert [w.text for trial in speech.trials for w in trial.words] == words[:3] + words[4:]
    assert speech.trials[0].voice_onset_s == pytest.approx(1.6, abs=0.03)


def test_a_scrolling_sentence_with_a_word_missed(tmp_path):
    cue = ScrollingText(text="Fish swim slowly down the river.", duration_s=6)
    trial = Trial(label="s", cues=(cue,), words=("Fish", "swim", "slowly", "down", "the", "river"))
    audio = room(9, (2, say("fish swim")), (4.5, say("down the river")))
    showing = showing_of(trial, 0, 1, 7, tuple(1 + at_s for at_s in cue.word_centres_s))
    [speech] = annotate_speech(*spoken_session(tmp_path, audio), [showing]).trials
    assert (speech.verdict, speech.reason) == ("doubtful", "not heard: slowly")
    assert speech.word_onsets_s[2:4] == (None, pytest.approx(4.5, abs=0.02))


def test_a_passage_goes_on_after_a_gap(tmp_path):
    words = ["fish", "swim", "slowly", "down", "river", "boats"]
    trials = [shown(word, index, 1 + 0.9 * index, 0.9) for index, word in enumerate(words)]
    audio = room(9, *((trial.cue_s + 0.1, say(trial.trial.label)) for trial in trials))
    recorded = spoken_session(tmp_path, audio, gap_s=(2.7, 3.65), imported=True)
    speech = annotate_speech(*recorded, trials)
    assert verdicts(speech) == ["fine", "fine", "no-audio", "fine", "fine", "fine"]
    assert speech.trials[3].voice_onset_s == pytest.approx(3.8, abs=0.03)


def test_unaligned_trials_and_guessed_words_are_named(tmp_path):
    trials = [shown("splade", 0, 1), shown("internationalization-characteristically", 1, 3)]
    audio = room(6, (1.5, say("splade")), (3.5, say("x", ("K",))))
    speech = annotate_speech(*spoken_session(tmp_path, audio), trials)
    assert codes(speech) == ["unaligned", "pronunciation-by-rule"]
    assert "block 1 trial 2" in speech.notices[0].message
    assert speech.trials[1].verdict == "doubtful" and not speech.trials[1].words


@pytest.fixture
def analysed(tmp_path):
    trials = [shown("moon", index, 6 + 2 * index) for index in range(3)]
    audio = room(13, *((trial.cue_s + 0.5, say("moon")) for trial in trials))
    session, alignment = spoken_session(tmp_path, audio)
    automatic = annotate_speech(session, alignment, trials)
    return session, automatic, lambda: annotate_speech(session, alignment, trials)


def test_the_wav_and_the_textgrid_agree(analysed):
    folder = analysed[0].derived / "speech"
    samples, rate_hz = soundfile.read(folder / "block-01.wav")
    grid = read_textgrid(folder / "block-01.TextGrid")
    assert len(samples) / rate_hz == pytest.approx(grid.end_s)
    heard_s = np.argmax(np.abs(samples) > 0.05) / rate_hz
    assert grid.tiers["speech"][0].start_s == pytest.approx(heard_s, abs=0.02)


@pytest.mark.parametrize("keeps_source", [True, False])
def test_a_correction_wins_and_is_never_overwritten(analysed, keeps_source):
    session, automatic, again = analysed
    grid = read_textgrid(session.derived / "speech" / "block-01.TextGrid")
    first, second, _ = grid.tiers["speech"]
    tiers = {**grid.tiers, "speech": [first, second._replace(start_s=second.start_s - 0.1)]}
    if not keeps_source:
        del tiers["source"]
    path = session.edits / "block-01.TextGrid"
    write_unless_edited(path, TextGrid(grid.end_s, tiers))
    path.write_bytes(saved := path.read_text("utf-8").encode("utf-16"))
    speech = again()
    assert speech.trials[0] == automatic.trials[0]
    assert [trial.source for trial in speech.trials] == ["automatic", "corrected", "corrected"]
    expected_s = automatic.trials[1].voice_onset_s - 0.1
    assert speech.trials[1].voice_onset_s == pytest.approx(expected_s, abs=1e-3)
    assert [phone.name for phone in speech.trials[1].words[0].phones] == ["M", "UW", "N"]
    assert speech.trials[2].verdict == "no-response"
    assert "2 of 3 trials were corrected" in speech.method and path.read_bytes() == saved


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"UW"', '"oo"', "not ARPAbet"),
        ('"phones"', '"segments"', "no interval tier 'phones'"),
        ("block-01 from", "block-02 from", "not made for block-01"),
    ],
)
def test_a_faulty_correction_is_named(analysed, old, new, fault):
    session, _, again = analysed
    text = (session.derived / "speech" / "block-01.TextGrid").read_text("utf-8")
    (session.edits / "block-01.TextGrid").write_text(text.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=fault):
        again()


def test_misplaced_corrections_are_kept_and_pointed_out(analysed):
    session, _, again = analysed
    path = session.derived / "speech" / "block-01.TextGrid"
    path.write_bytes(changed := path.read_bytes().replace(b'"UW"', b'"UH"'))
    (session.edits / "mine.TextGrid").write_bytes(changed)
    assert codes(again()) == ["edit-not-used"] * 2
    assert path.read_bytes() == changed

"""Sessions in other languages, with a second talker, and with a lab's own aligner."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
import soundfile
import soxr
from praatio import textgrid

from runner.offline.prepare.speech.annotate import annotate_speech
from runner.offline.prepare.speech.second_talker import Talkers, is_beyond_chance
from sessions.user_files.audio import read_audio
from sessions.user_files.textgrid import read_textgrid
from tests.decoding.speech.ward import RATE_HZ, room, say
from tests.runner.offline.prepare.spoken_session import shown, spoken_session

DUTCH = ("kat", "boek", "vis", "maan", "roos", "huis")


def asked(word, index, language="nl", **fields):
    showing = shown(word, index, 1 + 2 * index)
    return replace(showing, trial=showing.trial.model_copy(update={"language": language, **fields}))


def spoken(words, language="nl"):
    sounds = [(1.5 + 2 * n, say(word, (), language)) for n, word in enumerate(words)]
    return room(2 + 2 * len(words), *sounds)


def phones(trial):
    return [phone.name for word in trial.words for phone in word.phones]


def test_dutch_words_get_ipa_and_a_wrong_one_is_doubted(tmp_path):
    trials = [asked(word, n) for n, word in enumerate([*DUTCH, "vis"])]
    speech = annotate_speech(*spoken_session(tmp_path, spoken([*DUTCH, "maan"])), trials)
    assert [trial.verdict for trial in speech.trials] == ["fine"] * 6 + ["doubtful"]
    assert "'maan'" in speech.trials[6].reason
    assert phones(speech.trials[0]) == ["k", "ɑ", "t"]
    for n, trial in enumerate(speech.trials):
        assert trial.voice_onset_s == pytest.approx(1.5 + 2 * n, abs=0.02)
    for trial in speech.trials[:6]:
        assert trial.word_onsets_s[0] == pytest.approx(trial.voice_onset_s, abs=0.001)


def test_an_accepted_name_is_a_right_answer(tmp_path):
    trials = [asked("couch", 0, "en", tags={"accepted": "sofa; love seat"}), asked("sofa", 1, "en")]
    speech = annotate_speech(*spoken_session(tmp_path, spoken(["sofa"] * 2, "en")), trials)
    assert (speech.trials[0].verdict, speech.trials[0].words[0].text) == ("fine", "sofa")


def test_kanji_keep_their_onset_and_a_reading_is_asked_for(tmp_path):
    session = spoken_session(tmp_path, spoken(["ねこ"], "ja"))
    speech = annotate_speech(*session, [asked("猫", 0, "ja")])
    assert speech.trials[0].voice_onset_s == pytest.approx(1.5, abs=0.02)
    assert not speech.trials[0].words
    assert "Kanji need a reading" in speech.notices[0].message


def test_japanese_trials_stored_with_arpabet_stay_unaligned(tmp_path):
    session = spoken_session(tmp_path, spoken(["ka"], "ja"))
    speech = annotate_speech(*session, [asked("ka", 0, "ja", phones=("K AA",))])
    assert (speech.trials[0].verdict, speech.trials[0].words, speech.notices) == ("fine", (), ())


@pytest.mark.parametrize("speaker", ["", "P01 - "])
def test_the_round_trip_with_the_montreal_forced_aligner(tmp_path, speaker):
    trials = [asked(word, n) for n, word in enumerate(DUTCH[:3])]
    session, alignment = spoken_session(tmp_path, spoken(DUTCH[:3]))
    automatic = annotate_speech(session, alignment, trials)
    corpus = session.derived / "speech" / "mfa"
    sent = read_textgrid(corpus / "block-01.TextGrid")
    assert sent.end_s == pytest.approx(soundfile.info(corpus / "block-01.wav").duration)
    assert [interval.label for interval in sent.tiers["P01"]] == list(DUTCH[:3])
    kat, boek, _ = sent.tiers["P01"]
    assert kat.start_s < automatic.trials[0].voice_onset_s < kat.end_s
    # The aligner knows the first word, lacks the second, and fails on the third.
    tiers = {
        "words": [(1.47, 1.8, "kat"), (boek.start_s, boek.end_s, "boek")],
        "phones": [(1.47, 1.55, "k"), (1.55, 1.7, "a"), (1.7, 1.8, "t̪"), (*boek[:2], "spn")],
    }
    grid = textgrid.Textgrid(0, sent.end_s)
    for name, entries in tiers.items():
        grid.addTier(textgrid.IntervalTier(speaker + name, entries, 0, sent.end_s))
    grid.save(str(session.edits / "block-01.TextGrid"), "long_textgrid", True)
    speech = annotate_speech(session, alignment, trials)
    assert phones(speech.trials[0]) == ["k", "a", "t̪"]
    assert speech.trials[0].voice_onset_s == pytest.approx(1.47, abs=0.001)
    assert speech.trials[1:] == automatic.trials[1:]
    assert "another aligner" in speech.method and "No label was corrected by hand" in speech.method


@pytest.mark.parametrize("visited", [False, True])
def test_a_second_real_talker_makes_a_trial_doubtful(tmp_path, real_data, visited):
    def recordings(talker):
        paths = sorted((real_data / "speech" / "mrt_audio").glob(f"{talker}_*.wav"))[:14]
        read = map(read_audio, paths)
        return [soxr.resample(audio.samples[:, 0], audio.rate_hz, RATE_HZ) for audio in read]

    sounds = {1.2 + 6 * n: samples for n, samples in enumerate(recordings("F1"))}
    if visited:  # He answers in her place, prompts her, and praises her.
        other = recordings("M3")
        sounds[1.2] = other[0]
        sounds[7.2], sounds[10.2] = other[1], sounds[7.2]
        sounds[16.2] = other[2]
    trials = [shown("word", n, 1 + 6 * n, 5.8) for n in range(14)]
    trials = [replace(t, trial=t.trial.model_copy(update={"language": None})) for t in trials]
    speech = annotate_speech(*spoken_session(tmp_path, room(86, *sounds.items())), trials)
    doubted = [n for n, trial in enumerate(speech.trials) if "somebody else" in trial.reason]
    assert doubted == ([0, 1, 2] if visited else [])
    assert ("second-talker" in [notice.code for notice in speech.notices]) == visited
    if visited:
        assert {speech.trials[n].verdict for n in doubted} == {"doubtful"}
        assert speech.trials[1].voice_onset_s > 10.2


@pytest.mark.parametrize(("utterances", "warned"), [(1, True), (4, False)])
def test_three_odd_utterances_among_many_are_no_second_talker(
    tmp_path, monkeypatch, utterances, warned
):
    def three_are_odd(turns, _microphone):
        return Talkers(frozenset(turn.voice[0] for turn in turns[:3]))

    monkeypatch.setattr("runner.offline.prepare.speech.annotate.tell_talkers", three_are_odd)
    word = say("maan", (), "nl")
    sounds = [(1.2 + 6 * n + 1.4 * k, word) for n in range(14) for k in range(utterances)]
    trials = [shown("word", n, 1 + 6 * n, 5.8) for n in range(14)]
    trials = [replace(t, trial=t.trial.model_copy(update={"language": None})) for t in trials]
    speech = annotate_speech(*spoken_session(tmp_path, room(86, *sounds)), trials)
    assert sum("somebody else" in trial.reason for trial in speech.trials) == 3
    assert ("second-talker" in [notice.code for notice in speech.notices]) == warned


@pytest.mark.parametrize(
    ("odd", "answers", "warned"),
    [(0, 0, False), (2, 50, False), (5, 50, True), (60, 1500, False), (100, 1500, True)],
)
def test_a_voice_that_is_a_little_uneven_is_no_second_talker_however_long(odd, answers, warned):
    assert is_beyond_chance(odd, [SimpleNamespace(voice=())] * answers) == warned

import contextlib
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.word_tasks import HEARING_ELECTRODE, PHONE_ELECTRODES, Rig, rhyme_task
from decoding import Confusion
from decoding.results import Score, TooFewTrials
from paradigms.phonology import CONSONANTS_BY_PLACE
from paradigms.rhyme_test.analysis import analyze
from paradigms.rhyme_test.analysis_phones import PhoneSet, Reading, feature_bands, word_power
from paradigms.rhyme_test.analysis_settings import AnalysisSettings
from paradigms.rhyme_test.analysis_words import neighbour_errors
from tests.decoding.synthetic import as_signal
from tests.paradigms.word_results import RIGS, by_name, up_to_headline, with_dead_channels

pytestmark = pytest.mark.filterwarnings("error")
SETTINGS = AnalysisSettings(fold_repeats=1, features=60)


@pytest.fixture(scope="module")
def planted():
    return rhyme_task(0, words=120, effect=2, rig=Rig(channels=12))


@pytest.fixture(scope="module")
def everything(planted):
    return by_name(analyze(replace(planted, full=True), SETTINGS))


def test_the_default_depth_finds_the_planted_electrodes(planted, everything):
    results = list(analyze(planted, SETTINGS))
    named = by_name(results)
    scores = [result for result in results if isinstance(result, Score)]
    assert [(s.analysis, s.headline) for s in scores] == [("consonants", True), ("general", False)]
    assert named["consonants"].score > 0.45
    assert named["consonants"].p_value < 0.01
    assert named["general"].p_value < 0.05
    np.testing.assert_array_equal(named["consonants"].null, everything["consonants"].null)
    ranked = np.argsort(-named["How well each electrode separates the consonants"].values)
    assert set(ranked[:5]) == set(PHONE_ELECTRODES.values())
    labels = named["Spoken and decoded consonants, by place"].labels
    assert labels == tuple(name for name in CONSONANTS_BY_PLACE if name in labels)


def test_the_curves_show_what_was_planted(everything):
    def line(title):
        return everything[title].lines["Consonants"]

    score = everything["consonants"].score
    bands = everything["Consonants from each band alone"].values
    assert bands["105–145 Hz"] > 2 * max(bands["7–13 Hz"], bands["Motor potential"])
    bins = everything["Consonants from each time bin alone"]
    assert abs(bins.x[bins.lines["Consonants"].argmax()]) < 0.1
    added = line("Consonants as time bins are added, best first")
    assert added[0] < added[-1] == pytest.approx(score)
    jittered = line("Consonants against the error of their onsets")
    assert jittered[0] == score > 2 * jittered[-1]
    assert line("Consonants against the number of phonemes")[0] > score
    assert line("Consonants against the number of samples")[0] < score
    assert "Errors that go to a neighbour on the IPA chart" in everything


def test_errors_between_neighbours_on_the_chart_are_set_against_chance():
    # P is heard as B and K as G, and the other way round. Nothing else is confused.
    counts = np.kron(np.eye(2), [[8.0, 2], [2, 8]])
    (errors,) = neighbour_errors(Confusion("", ("P", "B", "K", "G"), counts))
    assert errors.values == pytest.approx({"Decoded": 1, "By chance": 1 / 3})


def test_the_list_helps_to_name_words(everything):
    free, listed = everything["words-free"], everything["words-listed"]
    assert free.null_95 < free.score < listed.score
    assert free.chance < listed.chance
    _, accuracy, gross, wolpaw = everything["Information transfer rate"].rows[2]
    assert accuracy == listed.score
    assert gross > wolpaw > 0
    assert everything["vowels"].trials > 100


def test_place_in_the_word_raises_chance_and_not_significance():
    quiet, voiced = (
        up_to_headline(analyze(rhyme_task(2, words=150, speaking=speaking), SETTINGS))[0]
        for speaking in (0, 2)
    )
    assert voiced.chance > quiet.chance + 0.01
    assert voiced.p_value > 0.05


def test_folds_hold_whole_words_and_drop_the_electrode_that_only_hears():
    data = rhyme_task(0, words=30, repeats=2, speaking=2)
    # Each electrode in a group of its own, so that no common average spreads the others' bursts.
    signal = replace(data.signals[0], groups=tuple("abcdefgh"))
    settings = AnalysisSettings(onset_change_p=0.001)
    words = [trial.words[0] for trial in data.trials]
    values = word_power(signal, words, settings).values
    readings = [Reading(word, word.text, own) for word, own in zip(words, values, strict=True)]
    phones = PhoneSet(readings, CONSONANTS_BY_PLACE, settings, 0, np.random.default_rng(0))
    assert phones.values().shape[1:] == (8, 6, 12)
    texts = np.array([readings[row].word.text for row, _ in phones.places])
    assert len(phones.folds) == 50
    assert all(not set(texts[train]) & set(texts[test]) for train, test in phones.folds)
    assert phones.electrodes[:, list(PHONE_ELECTRODES.values())].all()
    assert not phones.electrodes[:, HEARING_ELECTRODE].any()


@pytest.mark.parametrize(
    ("line_hz", "gamma"),
    [(60, ("65–115", "125–175", "185–250")), (50, ("65–95", "105–145", "155–250"))],
)
def test_the_bands_follow_the_mains(line_hz, gamma):
    names = feature_bands(as_signal(np.zeros((1, 1)), 1000, line_hz), SETTINGS).names
    assert names == tuple(f"{band} Hz" for band in ("7–13", "15–30", *gamma))


@pytest.mark.parametrize("rig", RIGS, ids=str)
def test_a_demo_on_any_rig_with_dead_channels(rig):
    data = with_dead_channels(rhyme_task(0, words=35, effect=3, rig=rig))
    score, notes = up_to_headline(analyze(data, SETTINGS))
    assert score.p_value < 0.05
    assert "ecog6, ecog7" in notes
    assert "ZH: 0" in notes or "ZH: 1" in notes


def test_unaligned_words_and_spoiled_baselines_are_counted(planted):
    trials = (replace(planted.trials[0], words=()), *planted.trials[1:40])
    onset_s = trials[5].voice_onset_s
    data = replace(planted, trials=trials, left_out_s=((onset_s - 1.3, onset_s - 1.2),))
    _, notes = up_to_headline(analyze(data, SETTINGS))
    assert "1 of 40 trials: no phones" in notes
    assert "1 of 39 words: the word or its baseline" in notes


def test_a_few_words_said_often_are_decoded_with_a_warning():
    score, notes = up_to_headline(analyze(rhyme_task(0, words=6, repeats=6, effect=2), SETTINGS))
    assert score.p_value < 0.05
    assert "knowing whole words again" in notes


def test_without_a_microphone_the_headline_is_locked_to_the_cue(planted):
    trials = tuple(replace(trial, words=(), voice_onset_s=None) for trial in planted.trials)
    data = replace(planted, trials=trials, has_audio=False)
    score, notes = up_to_headline(analyze(data, SETTINGS))
    assert score.analysis == "consonants" and "locked to the cue" in score.title
    assert score.p_value < 0.05
    assert "there is no microphone" in notes


def test_it_says_so_when_no_electrode_changes_by_the_onset():
    strict = SETTINGS.model_copy(update={"onset_change_p": 1e-4, "fold_repeats": 1})
    silent, speaking = (
        up_to_headline(analyze(rhyme_task(0, words=30, speaking=size), strict))[1]
        for size in (0, 2)
    )
    assert "so all were kept" in silent
    assert "word's onset" not in speaking


@pytest.mark.parametrize("count", [0, 1, 8])
def test_too_few_words(planted, count):
    with pytest.raises(TooFewTrials, match="Too few words"):
        list(analyze(replace(planted, trials=planted.trials[:count]), SETTINGS))


def test_a_fault_in_the_word_scores_does_not_cost_the_headline(planted, monkeypatch):
    monkeypatch.setattr("paradigms.rhyme_test.analysis_words._words_right", lambda *_: 1 / 0)
    results = []
    with pytest.raises(ZeroDivisionError):
        results.extend(analyze(replace(planted, full=True), SETTINGS))
    assert by_name(results)["consonants"].headline


def test_full_depth_survives_the_shortest_run_that_gives_a_score(planted):
    for count in range(10, 30):
        shortest = replace(planted, trials=planted.trials[:count], full=True)
        with contextlib.suppress(TooFewTrials):
            named = by_name(analyze(shortest, SETTINGS))
            break
    assert named["consonants"].trials < 30
    assert "Consonants against the number of samples" in named

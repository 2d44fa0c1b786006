from dataclasses import replace

import numpy as np
import pytest

from benchmarks.word_tasks import FRAME_ELECTRODE, VOWEL_ELECTRODE, Rig, cvc_task
from decoding.results import Method, Score, TooFewTrials
from paradigms.cvc_words.analysis import analyze
from paradigms.cvc_words.analysis_design import pose
from paradigms.cvc_words.analysis_settings import AnalysisSettings
from tests.paradigms.word_results import RIGS, by_name, up_to_headline, with_dead_channels

pytestmark = pytest.mark.filterwarnings("error")
SETTINGS = AnalysisSettings(permutations=99)


@pytest.fixture(scope="module")
def planted():
    return cvc_task(0, effect=1)


def only(data, wanted):
    return replace(data, trials=tuple(t for t in data.trials if wanted(t.trial)))


def test_the_default_depth_finds_the_planted_electrode(planted):
    results = list(analyze(planted, SETTINGS))
    named = by_name(results)
    scores = [result for result in results if isinstance(result, Score)]
    assert [(s.analysis, s.headline) for s in scores] == [("vowels", True), ("general", False)]
    vowels = named["vowels"]
    assert (vowels.score > 0.9, vowels.p_value, vowels.trials) == (True, 0.01, 72)
    assert vowels.chance == pytest.approx(0.25, abs=0.03)
    assert named["general"].p_value < 0.05
    assert named["Cued and decoded vowels, overt"].counts.trace() == pytest.approx(
        72 * vowels.score
    )
    electrodes = named["How well each electrode separates the vowels"]
    assert electrodes.values.argmax() == VOWEL_ELECTRODE
    assert any("9 folds of whole" in r.text for r in results if isinstance(r, Method))


def test_full_depth_keeps_the_headline_and_maps_both_modes():
    data = cvc_task(0, modes=("covert", "overt"), effect=1.5, rig=Rig(channels=3))
    settings = AnalysisSettings(permutations=99, consonant_features=8, overlap_shuffles=999)
    named = by_name(analyze(replace(data, full=True), settings))
    headline, _ = up_to_headline(analyze(data, settings))
    assert headline.title.startswith("Overt")
    np.testing.assert_array_equal(named["vowels"].null, headline.null)
    for name in ("vowels-covert", "consonants-overt", "consonants-covert"):
        assert named[name].p_value < 0.05
        assert named[name].chance == pytest.approx(0.25, abs=0.04)
        assert named[f"{name}-as-published"].as_published
    assert "sets of 4 from 9" in named["consonants-overt"].title
    assert named["Cued and decoded consonants, overt"].counts.sum(axis=1) == pytest.approx([4] * 9)
    for mode in ("overt", "covert"):
        assert named[f"Discriminative map of {mode} vowels"].values.argmax() == VOWEL_ELECTRODE
        assert named[f"Discriminative map of {mode} consonants"].values.argmax() == FRAME_ELECTRODE
    assert len(named["Overlap of the discriminative maps"].rows) == 4


def test_knowing_words_again_lifts_the_papers_score_but_not_the_headline():
    data = cvc_task(1, modes=["overt"] * 4, word_effect=2, rig=Rig(channels=3))
    settings = AnalysisSettings(permutations=99, consonant_features=1)
    named = {}
    for result in analyze(replace(data, full=True), settings):
        named[getattr(result, "analysis", None)] = result
        if "vowels-overt-as-published" in named:
            break
    assert named["vowels-overt-as-published"].p_value == 0.01
    assert named["vowels-overt-as-published"].chance > named["vowels"].chance
    assert named["vowels"].p_value > 0.05


@pytest.mark.parametrize("rig", RIGS, ids=str)
def test_one_covert_run_on_any_rig_with_dead_channels(rig):
    data = with_dead_channels(cvc_task(0, modes=["covert"], effect=1.5, rig=rig))
    score, notes = up_to_headline(analyze(data, SETTINGS))
    assert (score.analysis, score.p_value, score.title.split()[0]) == ("vowels", 0.01, "Covert")
    assert "ecog6, ecog7" in notes


def test_a_rare_vowel_is_left_out_with_a_note(planted):
    data = only(planted, lambda trial: trial.tags["vowel"] != "UW" or trial.label == "boot")
    score, notes = up_to_headline(analyze(data, SETTINGS))
    assert (score.trials, score.p_value) == (54, 0.01)
    assert "UW: 2" in notes


def test_a_list_of_few_words_is_decoded_with_a_warning(planted):
    data = only(planted, lambda trial: trial.tags["frame"] in ("b_t", "m_n"))
    score, notes = up_to_headline(analyze(data, SETTINGS))
    assert score.trials == 16
    assert "knowing whole words again" in notes


def test_a_list_of_many_frames_is_scored_on_a_sample_of_the_sets(planted):
    tagged = (
        t.trial.model_copy(update={"tags": t.trial.tags | {"frame": f"f{index % 12}"}})
        for index, t in enumerate(planted.trials)
    )
    trials = [replace(t, trial=own) for t, own in zip(planted.trials, tagged, strict=True)]
    values, rng = np.zeros((72, 1, 1), np.float32), np.random.default_rng(0)
    with pytest.raises(StopIteration) as stop:
        posing = pose("consonants", "overt", trials, values, SETTINGS, rng)
        while True:
            next(posing)
    sets = stop.value.value.class_sets
    assert sets.shape == (126, 12)
    assert set(sets.sum(axis=1)) == {4}
    assert sets.any(axis=0).all()


def test_trials_sorted_by_vowel_get_a_warning(planted):
    in_order = sorted((t.trial for t in planted.trials), key=lambda trial: trial.tags["vowel"])
    trials = tuple(replace(t, trial=own) for t, own in zip(planted.trials, in_order, strict=True))
    assert "random order" in up_to_headline(analyze(replace(planted, trials=trials), SETTINGS))[1]


@pytest.mark.parametrize("count", [0, 1, 9])
def test_too_few_trials(planted, count):
    with pytest.raises(TooFewTrials, match="Too few trials"):
        list(analyze(replace(planted, trials=planted.trials[:count]), SETTINGS))


def test_no_electrode_is_said_plainly(planted):
    score, notes = up_to_headline(analyze(replace(planted, signals=()), SETTINGS))
    assert (score, "no usable electrode" in notes) == (None, True)

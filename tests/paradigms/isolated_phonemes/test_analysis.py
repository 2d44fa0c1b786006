from dataclasses import replace

import numpy as np
import pytest
from sklearn.model_selection import LeaveOneOut, cross_val_score

from benchmarks.no_effect import no_effect_signal
from benchmarks.phoneme_classifiers import made_up_trials, plain_pipeline, plain_predictions
from decoding.classifiers.matched_filter import LeaveOneOutMatchedFilter, MatchedFilter
from decoding.results import ElectrodeMap, Method, Note, Score, TooFewTrials
from paradigms import general_analysis
from paradigms.isolated_phonemes.analysis import analyze
from paradigms.isolated_phonemes.analysis_schemes import Scheme, decoder, evaluate
from paradigms.isolated_phonemes.analysis_settings import AnalysisSettings
from tests.decoding.synthetic import shuffled_rounds
from tests.paradigms.isolated_phonemes.synthetic_task import make_task

QUICK = AnalysisSettings(permutations=99, svm_permutations=99)


def run(data, settings=QUICK):
    results = list(analyze(data, settings))
    scores = {result.analysis: result for result in results if isinstance(result, Score)}
    return scores, " ".join(r.text for r in results if isinstance(r, Note)), results


@pytest.mark.parametrize("classifier", ["stmf", "smf", "svm"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_fast_paths_predict_as_a_pipeline_in_a_loop(classifier, shuffled):
    trials = made_up_trials(1, repeats=6, electrodes=90, effect=0.4)
    labels = np.random.default_rng(0).permutation(trials.labels) if shuffled else trials.labels
    _, predicted = decoder(Scheme(classifier, 5, None), trials, QUICK)(labels)
    pipeline = plain_pipeline(classifier, trials.rest)
    assert predicted.tolist() == plain_predictions(pipeline, trials.traces, labels, range(30))


def test_the_two_class_svm_predicts_as_a_pipeline_in_a_loop():
    trials = made_up_trials(2, repeats=8, electrodes=12, effect=0.3)
    truth, predicted = decoder(Scheme("svm", 2, None), trials, QUICK)(trials.labels)
    assert 0 < predicted.sum() < 40
    assert predicted.tolist() == plain_predictions(
        plain_pipeline("svm", 1), trials.traces, truth, range(40)
    )


def test_subsets_score_as_a_refitted_filter():
    trials = made_up_trials(3, repeats=5, electrodes=6, effect=1)
    subsets = np.array([[1, 0, 0, 0, 0, 0], [0, 1, 1, 0, 0, 1], [1] * 6], dtype=bool)
    plain = [
        cross_val_score(
            MatchedFilter(), trials.traces[:, s], trials.labels, cv=LeaveOneOut()
        ).mean()
        for s in subsets
    ]
    fast = LeaveOneOutMatchedFilter(trials.traces).accuracies(trials.labels, subsets)
    np.testing.assert_allclose(fast, plain)


def test_stmf_beats_smf_when_only_timing_differs():
    trials = made_up_trials(4, repeats=10, electrodes=12, effect=0)
    for trace, label in zip(trials.traces, trials.labels, strict=True):
        if label != trials.rest:
            trace[:4, 10 * label :][:, :10] += 1.5
    rng = np.random.default_rng(0)
    stmf, smf = (evaluate(Scheme(name, 4, None), trials, QUICK, rng)[0] for name in ("stmf", "smf"))
    assert stmf.score > 0.9 and stmf.p_value == 0.01
    assert smf.score < 0.45 and smf.p_value > 0.05


@pytest.mark.parametrize(
    ("rate_hz", "line_hz"), [(500, 60), (512, 50), (1200, 60), (2000, 50), (9600, 60)]
)
def test_a_planted_effect_decodes_on_any_rig(rate_hz, line_hz):
    scores, notes, _ = run(make_task(rate_hz=rate_hz, line_hz=line_hz, effect=1.5))
    assert [(name, s.headline) for name, s in scores.items()] == [
        ("stmf-5class", True),
        ("general", False),
    ]
    assert all(score.score > 0.6 and score.p_value <= 0.01 for score in scores.values())
    assert not notes


@pytest.mark.parametrize("seed", range(3))
def test_informative_electrodes_rank_first(seed):
    results = run(make_task(seed, repeats=20, channels=16, effect=1.5))[2]
    maps = [result for result in results if isinstance(result, ElectrodeMap)]
    assert [set(np.argsort(one.values)[-4:]) for one in maps] == [{0, 1, 2, 3}] * 2


def test_full_depth_gives_the_papers_table_and_the_same_headline():
    data = make_task(effect=1.5)
    scores, _, results = run(replace(data, full=True))
    expected = {f"{name}-{n}class" for name in ("stmf", "smf", "svm") for n in (5, 4, 2)}
    for part in (
        "stmf-{}class-before",
        "stmf-{}class-around",
        "stmf-{}class-after",
        "smf-{}class-around",
    ):
        expected |= {part.format(5), part.format(4)}
    assert set(scores) == expected | {"general"}
    assert [name for name, score in scores.items() if score.headline] == ["stmf-5class"]
    np.testing.assert_array_equal(scores["stmf-5class"].null, run(data)[0]["stmf-5class"].null)
    assert scores["svm-4class"].trials == 24
    assert scores["stmf-2class"].metric == "balanced accuracy"
    assert scores["stmf-2class"].chance == pytest.approx(0.5, abs=0.06)
    assert any("99 shuffles" in result.text for result in results if isinstance(result, Method))


def test_flat_and_missing_channels_are_left_out():
    def damage(samples):
        samples[:, 5], samples[:, 6] = 0, np.nan

    scores, notes, _ = run(make_task(effect=1.5, damage=damage))
    assert all(score.p_value <= 0.01 and score.trials == 30 for score in scores.values())
    assert "flat or missing samples: E5, E6" in notes


@pytest.mark.parametrize(("label", "left"), [(0, 0), (1, 2), (4, 0), (4, 1)])
def test_a_rare_or_absent_class_is_named_and_the_rest_decoded(label, left):
    order = shuffled_rounds(np.random.default_rng(0), 6)
    order = np.delete(order, np.flatnonzero(order == label)[left:])
    scores, notes, _ = run(make_task(order=order, effect=1.5))
    assert scores["stmf-5class"].trials == 24 and scores["stmf-5class"].p_value <= 0.02
    assert "Only 4 of the 5 classes" in notes


def test_one_phoneme_and_one_electrode_survive_the_full_depth():
    data = make_task(order=np.tile([0, 4, 4, 0], 3), channels=1, effect=1.5)
    scores, _, _ = run(replace(data, full=True))
    assert "stmf-4class" not in scores and scores["svm-2class"].score > 0.8


@pytest.mark.parametrize("trials", [0, 3, 14])
def test_too_few_trials_give_a_statement(trials):
    data = make_task()
    with pytest.raises(TooFewTrials, match="at least 4 usable trials"):
        run(replace(data, trials=data.trials[:trials]))


def test_a_response_to_the_cue_alone_does_not_decode():
    data = make_task(repeats=10, cue_response=4, delay_s=1.1)
    assert run(data)[0]["stmf-5class"].p_value > 0.05
    scores, notes, _ = run(data, QUICK.model_copy(update={"rest_lock": "middle"}))
    assert scores["stmf-5class"].p_value <= 0.05 and "A response to the cue alone" in notes


def test_without_a_microphone_trials_lock_to_the_cue():
    scores, notes, _ = run(make_task(effect=2, has_audio=False))
    assert scores["stmf-5class"].p_value <= 0.05 and "There is no microphone" in notes


def test_trials_in_clumps_get_a_warning():
    data = make_task(order=np.repeat(np.arange(5), 6))
    assert "not in random order" in run(data)[1]


def test_a_drift_over_sorted_classes_is_not_significant():
    data = make_task(order=np.repeat(np.arange(5), 10))
    quiet = no_effect_signal(np.random.default_rng(0), data.trials[-1].end_s + 3)
    results = analyze(replace(data, signals=(quiet,)), AnalysisSettings())
    score = next(result for result in results if isinstance(result, Score))
    assert score.chance > 0.5
    assert score.p_value > 0.05


def test_a_plugins_default_analysis_has_the_general_headline():
    score, *others = general_analysis.analyze(make_task(repeats=8, effect=2), QUICK)
    assert (score.analysis, score.headline) == ("general", True) and score.p_value < 0.01
    names = [type(result).__name__ for result in others]
    assert names == ["Confusion", "ElectrodeMap", "Curves", "Outlook", "Method"]

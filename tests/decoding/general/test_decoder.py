from dataclasses import replace

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.metrics import accuracy_score, balanced_accuracy_score, confusion_matrix, roc_auc_score
from sklearn.model_selection import cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import decoding
from benchmarks.cortices import WINDOW_S, Cortex, record
from benchmarks.no_effect import no_effect_signal
from decoding.general.decoder import decode_events
from decoding.general.outlook import outlook
from decoding.results import Confusion, Curves, ElectrodeMap, Note, Outlook, Score, TooFewTrials
from decoding.statistics.folds import stretch_folds
from decoding.statistics.permutations import shifted_labels, shuffled_labels
from decoding.statistics.scoring import event_credits


@pytest.fixture(scope="module")
def recording():
    return record(Cortex(electrodes=12, tuned=4, size_uv=9, repeats=12), seed=1)


def decode(signals, events_s, labels, **options):
    options = {"window_s": WINDOW_S, "runs": np.zeros(len(labels)), "seed": 0, **options}
    return list(decode_events(signals, events_s, [str(label) for label in labels], **options))


def only(results, kind):
    (result,) = (result for result in results if isinstance(result, kind))
    return result


def test_planted_electrodes_decode_and_rank_first(recording):
    signal, events_s, labels = recording
    results = decode([signal], events_s, labels, headline=True)
    score = only(results, Score)
    assert (score.analysis, score.headline, score.p_value) == ("general", True, 1 / 200)
    assert score.interval[0] > 0.4 and score.chance == pytest.approx(0.2, abs=0.03)
    assert set(np.argsort(only(results, ElectrodeMap).values)[-4:]) == {0, 1, 2, 3}
    (curve,) = only(results, Curves).lines.values()
    assert curve[0] < curve[-1] == score.score
    assert only(results, Outlook).another_run_helps


def test_each_score_of_the_null_is_that_of_decoding_its_labels(recording):
    signal, events_s, labels = recording
    orders = shuffled_labels(np.arange(60), np.zeros(60), 3, np.random.default_rng(0))
    null = only(decode([signal], events_s, labels, null_labels=orders), Score).null
    again = [only(decode([signal], events_s, y, permutations=1), Score) for y in labels[orders]]
    np.testing.assert_allclose(null, [score.score for score in again])


def band_power(samples):
    return np.log(np.diff(samples, axis=2).var(axis=2))


def test_a_pipeline_gets_our_folds_and_our_null(recording):
    signal, events_s, labels = recording
    orders = shuffled_labels(np.arange(60), np.zeros(60), 4, np.random.default_rng(0))
    pipeline = make_pipeline(FunctionTransformer(band_power), LinearDiscriminantAnalysis())
    options = {"estimator": pipeline, "features": "samples", "null_labels": orders}
    results = decode([signal], events_s, labels, **options)
    samples = np.array(decoding.cut_epochs(signal, events_s, WINDOW_S).map(np.copy))
    folds = stretch_folds(events_s, np.arange(60), 5, 0)
    true, *null = (
        confusion_matrix(y, cross_val_predict(pipeline, samples, y, cv=folds))
        for y in (labels, *labels[orders])
    )
    np.testing.assert_array_equal(only(results, Confusion).counts, true)
    np.testing.assert_allclose(only(results, Score).null, [np.trace(one) / 60 for one in null])
    assert only(results, Score).title.startswith("FunctionTransformer + LinearDiscriminant")
    assert not hasattr(pipeline[-1], "coef_")


@pytest.mark.parametrize(
    ("last", "metric"),
    [(GaussianNB(), "accuracy"), (GaussianNB(), "auc"), (RidgeClassifier(), "auc")],
)
def test_any_classifier_gets_a_table_of_our_features(recording, last, metric):
    signal, events_s, labels = recording
    two = labels < 2
    pipeline = make_pipeline(SelectKBest(k=10), last)
    options = {"estimator": pipeline, "permutations": 19, "metric": metric}
    score = only(decode([signal], events_s[two], labels[two], **options), Score)
    assert score.score > 0.8 and len(score.null) == 19
    assert score.chance == pytest.approx(0.5, abs=0.1)


def test_a_regressor_is_refused(recording):
    with pytest.raises(ValueError, match="must be a classifier"):
        decode([recording[0]], *recording[1:], estimator=Ridge())


def test_a_wide_band_signal_adds_its_spike_band():
    rng = np.random.default_rng(0)
    labels, events_s = np.tile([0, 1, 1, 0], 6), 1 + np.arange(24.0)
    micro = no_effect_signal(rng, 26, 9600, 3, "micro")
    samples = micro.read(*micro.stretches[0])
    for event_s in events_s[labels == 1]:
        samples[round(event_s * 9600) :][:4800, 0] += 4 * np.sin(np.arange(4800) * 1.3)
    signals = [no_effect_signal(rng, 26), replace(micro, read=lambda a, b: samples[a:b])]
    results = decode(signals, events_s, labels, window_s=(0, 0.5), metric="auc")
    assert only(results, Score).score > 0.95
    assert only(results, Score).chance == pytest.approx(0.5, abs=0.05)
    assert [r.signal for r in results if isinstance(r, ElectrodeMap)] == ["ecog", "micro"]


def test_a_stream_that_died_does_not_take_the_trials_with_it(recording):
    signal, events_s, labels = recording
    dead = replace(signal, name="second", stretches=((0, 3000),))
    results = decode([signal, dead], events_s, labels, headline=True)
    assert only(results, Score).trials == 60
    assert any("did not use second" in r.text for r in results if isinstance(r, Note))


@pytest.mark.parametrize("count", [0, 1, 7])
def test_too_few_trials_give_a_statement(recording, count):
    signal, events_s, labels = recording
    (note,) = decode([signal], events_s[:count], labels[:count])
    assert "Too few trials" in note.text
    with pytest.raises(TooFewTrials):
        decode([signal], events_s[:count], labels[:count], headline=True)


def test_long_runs_of_one_label_are_not_decoded_from_a_drift():
    events_s, groups = 1 + 0.25 * np.arange(240), np.arange(240) // 20
    p_values = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        labels = rng.permutation(np.arange(12) % 2)[groups]
        signals = [no_effect_signal(rng, 63)]
        results = decode(signals, events_s, labels, groups=groups, window_s=(-0.3, 0.3))
        p_values.append(only(results, Score).p_value)
    assert np.sum(np.array(p_values) <= 0.05) <= 1


def test_folds_keep_groups_together_and_a_guard_around_them():
    events_s, groups = 0.3 * np.arange(90), (np.arange(90) // 3 * 7) % 30
    folds = stretch_folds(events_s, groups, 5, guard_s=1.0)
    assert np.concatenate([test for _, test in folds]).tolist() == list(range(90))
    for train, test in folds:
        assert not set(groups[train]) & set(groups[test])
        assert 1.0 <= np.abs(events_s[train, None] - events_s[test]).min() < 1.3


def test_nulls_keep_their_design():
    rng, order = np.random.default_rng(0), np.arange(12)
    assert np.all(shuffled_labels(order, order // 4, 20, rng) // 4 == order // 4)
    assert np.all(np.diff(shifted_labels(order, 99, rng)) % 12 == 1)


def test_a_given_null_may_borrow_from_events_that_are_not_decoded(recording):
    signal, events_s, labels = recording
    lenders = np.random.default_rng(0).integers(60, size=(99, 60))
    results = decode([signal], [np.nan, *events_s[1:]], [*labels[:-1], "rare"], null_labels=lenders)
    score = only(results, Score)
    assert (score.trials, score.p_value) == (58, 0.01)


def test_credits_average_to_scikit_learns_metrics():
    rng = np.random.default_rng(0)
    labels, evidence = (rng.random(50) < 0.3).astype(int), rng.integers(4, size=(50, 2))
    expected = {
        "accuracy": accuracy_score(labels, evidence.argmax(axis=1)),
        "balanced accuracy": balanced_accuracy_score(labels, evidence.argmax(axis=1)),
        "auc": roc_auc_score(labels, evidence[:, 1] - evidence[:, 0]),
    }
    for metric, value in expected.items():
        assert event_credits(labels, evidence, metric).mean() == pytest.approx(value)


@pytest.mark.parametrize(
    ("value", "rises", "falls", "helps"),
    [
        (0.2, 30, 0, None),
        (0.98, 30, 0, False),
        (0.7, 30, 5, True),
        (0.7, 3, 3, False),
        (0.7, 24, 18, None),
    ],
)
def test_outlook(value, rises, falls, helps):
    score = Score("general", "", "accuracy", value, np.linspace(0.1, 0.3, 199), (0, 1), 200)
    gains = np.repeat([1, -1, 0], [rises, falls, 200 - rises - falls]) / 200
    assert outlook(score, gains).another_run_helps is helps


def test_every_public_name_resolves():
    assert all(hasattr(decoding, name) for name in decoding.__all__)
    assert decoding.decode_events is decode_events

"""Each fast path against its scikit-learn pipeline, refitted in a loop."""

import numpy as np
import pytest
from sklearn.feature_selection import f_classif

from benchmarks.word_pipelines import (
    bayes_predictions,
    discriminant_predictions,
    shrunken_decisions,
)
from decoding.classifiers import mrmr
from decoding.classifiers.anova import ClassMoments, membership
from decoding.classifiers.anova_lda import AnovaLda
from decoding.classifiers.mrmr import MrmrSelector, mrmr_orders
from decoding.classifiers.mrmr_lda import fold_decisions
from decoding.classifiers.naive_bayes import ElectrodeBayes
from decoding.statistics.folds import Fold, group_folds, standardised, stretch_folds


def problem(samples, classes, electrodes, features):
    """Unequal classes, a weak effect, and correlated features of unlike scales."""
    rng = np.random.default_rng(1)
    labels = np.minimum(np.arange(samples) % (classes + 1), classes - 1)
    labellings = np.array([rng.permutation(labels) for _ in range(3)])
    values = rng.standard_normal((samples, electrodes, features)).cumsum(axis=2)
    values += rng.standard_normal(values.shape)
    values[:, 0] += 0.5 * rng.standard_normal((classes, features))[labellings[0]]
    return values * rng.lognormal(size=features) + 5, labellings, rng


def test_f_ratios_of_a_set_of_classes():
    values, labellings, _ = problem(60, 5, 1, 8)
    values = values[:, 0]
    among = np.array([True, False, True, True, False])
    found = ClassMoments(values, membership(labellings, 5, values)).f_ratios(among[None])
    for labels, own in zip(labellings, found, strict=True):
        rows = among[labels]
        np.testing.assert_allclose(own[0], f_classif(values[rows], labels[rows])[0], rtol=1e-6)


def test_mrmr_passes_over_a_copy_of_the_best_feature():
    rng = np.random.default_rng(0)
    labels = np.arange(400) % 2
    values = rng.standard_normal((400, 4))
    values[:, :2] += np.outer(labels, [1.0, 0.8])
    values[:, 2] = values[:, 0] + 0.05 * values[:, 2]
    assert MrmrSelector(2).fit(values, labels).order_ in ([0, 1], [2, 1])


@pytest.mark.parametrize("most_in_table", [8000, 1])
def test_mrmr_orders_with_and_without_the_table(monkeypatch, most_in_table):
    monkeypatch.setattr(mrmr, "_MOST_FEATURES_IN_TABLE", most_in_table)
    values, labellings, _ = problem(60, 3, 1, 30)
    train, _ = standardised(values[:, 0], Fold(np.arange(60), np.arange(0)))
    relevance = np.array([f_classif(train, labels)[0] for labels in labellings])
    expected = [MrmrSelector(12).fit(train, labels).order_ for labels in labellings]
    assert mrmr_orders(train, relevance, 12).tolist() == expected


@pytest.mark.parametrize("sets", [[[0, 1, 2, 3, 4]], [[0, 1, 2], [1, 3, 4]]])
def test_naive_bayes(sets):
    values, labellings, rng = problem(72, 5, 3, 20)
    folds = group_folds(range(72), 4, rng)
    decoder = ElectrodeBayes(labellings, np.eye(5, dtype=bool)[sets].any(axis=1), folds, 8)
    predicted = decoder.predict_with_best(values, 10)
    for labels, own, accuracy in zip(
        labellings, predicted, decoder.accuracy(predicted), strict=True
    ):
        expected = [bayes_predictions(values, labels, folds, 8, among) for among in sets]
        np.testing.assert_array_equal(own, expected)
        hits = [(e == labels)[np.isin(labels, s)] for e, s in zip(expected, sets, strict=True)]
        assert accuracy == pytest.approx(np.mean([hit.mean() for hit in hits]))
    alone = decoder.accuracy(decoder.predict_with_best(values[:, 1:2], 10))
    np.testing.assert_allclose(decoder.accuracy_of_each(values)[1], alone)


@pytest.mark.parametrize(("keep", "electrode_p"), [(15, 1.0), (15, 0.05), (500, 1e-9)])
def test_anova_and_discriminant(keep, electrode_p):
    values, labellings, rng = problem(90, 6, 6, 10)
    folds = group_folds(np.arange(90) // 2, 3, rng) + group_folds(np.arange(90) // 2, 3, rng)
    electrodes = rng.random((6, 6)) < 0.8
    electrodes[:, 3] = False
    decoder = AnovaLda(keep, electrode_p, 0.1)
    offered = np.repeat(electrodes[:, :, None], 10, axis=2)
    predicted = decoder.log_posteriors(values, labellings, folds, offered).argmax(axis=3)
    for labels, own in zip(labellings, predicted, strict=True):
        for repeat, part in enumerate((slice(0, 3), slice(3, 6))):
            plain = discriminant_predictions(values, labels, folds[part], electrodes[part], decoder)
            np.testing.assert_array_equal(own[repeat], plain)


@pytest.mark.parametrize(("samples", "keep"), [(150, 10), (40, 30)])
def test_ledoit_wolf_discriminant(samples, keep):
    values, labellings, _ = problem(samples, 2, 1, 40)
    for fold in stretch_folds(np.arange(float(samples)), np.arange(samples), 3, 2):
        found = fold_decisions(values[:, 0], labellings, fold, keep)
        expected = [shrunken_decisions(values[:, 0], y, fold, keep) for y in labellings]
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-3)


@pytest.mark.filterwarnings("error")
def test_constant_features_and_a_class_that_a_fold_never_saw():
    values, _, _ = problem(30, 2, 2, 6)
    values = values.astype(np.float32)
    values[:, 1], values[:, 0, 0] = 0, 3
    labels = np.r_[np.full(10, 2), np.arange(20) % 2][None]
    folds = stretch_folds(np.arange(30.0), np.arange(30), 3, 0)
    bayes = ElectrodeBayes(labels, np.ones((1, 3), dtype=bool), folds, 6)
    assert 2 not in bayes.predict_with_best(values, 3)[0, 0, :10]
    assert np.isfinite(bayes.accuracy_of_each(values)).all()
    posteriors = AnovaLda(12, 1, 0.1).log_posteriors(
        values, labels, folds, np.ones((3, 2, 6), bool)
    )
    assert not np.isnan(posteriors).any()
    assert 2 not in posteriors[0, 0, :10].argmax(axis=1)
    assert not fold_decisions(values.reshape(30, -1), labels // 2, folds[0], 12).any()
    assert np.isfinite(fold_decisions(values.reshape(30, -1), labels // 2, folds[1], 12)).all()

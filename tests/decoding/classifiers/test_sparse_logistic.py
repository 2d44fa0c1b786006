import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.feature_selection import f_classif
from sklearn.model_selection import KFold, LeaveOneOut, cross_val_predict
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from benchmarks.sparse_logistic import sparse_pipeline
from decoding.classifiers.f_threshold import FThreshold
from decoding.classifiers.sparse_decoder import SparseDecoder
from decoding.classifiers.sparse_logistic import SparseLogisticRegression


def two_telling_features(rng, trials=200, features=30):
    values = rng.standard_normal((trials, features))
    return values, rng.random(trials) < expit(2 * values[:, 0] - 2 * values[:, 1])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [SparseLogisticRegression(), FThreshold()])
def test_they_are_scikit_learn_estimators(estimator):
    check_estimator(estimator)


def test_irrelevant_features_are_pruned_and_relevant_ones_not_shrunk():
    model = SparseLogisticRegression().fit(*two_telling_features(np.random.default_rng(0)))
    assert model.coef_[1, :2] == pytest.approx([2, -2], abs=0.6)
    assert np.mean(model.coef_[1, 2:] == 0) > 0.6


def test_it_converges_to_the_fixed_point_of_the_papers_two_steps():
    values, labels = two_telling_features(np.random.default_rng(1), features=6)
    design = np.column_stack([values, np.ones(len(values))])
    weights, precisions, alive = np.zeros(7), np.ones(7), np.ones(7, dtype=bool)

    def cost(w):
        odds = design[:, alive] @ w
        return np.sum(np.logaddexp(0, odds) - labels * odds) + precisions[alive] @ w**2 / 2

    for _ in range(40):
        weights[alive] = minimize(cost, weights[alive]).x
        p, x = expit(design @ weights), design[:, alive]
        covariance = np.linalg.inv(x.T * p * (1 - p) @ x + np.diag(precisions[alive]))
        precisions[alive] = (1 - precisions[alive] * covariance.diagonal()) / weights[alive] ** 2
        alive = precisions < 100
        weights[~alive] = 0
    model = SparseLogisticRegression(iterations=100).fit(values, labels)
    assert [*model.coef_[1], model.intercept_[1]] == pytest.approx(weights, abs=1e-3)


@pytest.mark.parametrize(("least_f", "most"), [(2.5, 100), (2.5, 5), (1000, 5)])
def test_the_selector_agrees_with_scikit_learns_anova(least_f, most):
    values, labels = np.random.default_rng(0).standard_normal((23, 400)), np.arange(23) % 5
    f = f_classif(values, labels)[0]
    expected = np.argsort(-f)[: np.clip(np.sum(f > least_f), 1, most)]
    kept = FThreshold(least_f, most).fit(values, labels).get_support(indices=True)
    assert set(kept) == set(expected)


FEATURES = {
    "more than are kept": lambda rng, y: rng.standard_normal((len(y), 1500)),
    "tied and constant counts": lambda rng, y: rng.poisson(0.08, (len(y), 800)).astype(float),
    "heavy tails": lambda rng, y: np.exp(2 * rng.standard_normal((len(y), 200))),
    "separable": lambda rng, y: np.tile(np.eye(4)[y], 12),
    "none passes": lambda rng, y: rng.standard_normal((len(y), 2)),
    "all constant": lambda rng, y: np.zeros((len(y), 3)),
}


@pytest.mark.parametrize("kind", FEATURES)
def test_the_batch_predicts_as_the_pipeline_does(kind):
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(4), [6, 6, 5, 3])
    values = FEATURES[kind](rng, labels)
    labellings = np.array([labels, rng.permutation(labels)])
    plain = [
        cross_val_predict(sparse_pipeline(2.5, 40), values, y, cv=LeaveOneOut()) for y in labellings
    ]
    assert np.array_equal(SparseDecoder(values, 2.5, 40).predict(labellings), plain)


def test_a_long_session_is_tested_in_ten_stretches():
    rng = np.random.default_rng(0)
    values, labels = rng.standard_normal((120, 300)), rng.permutation(120) % 4
    values[:, :4] += np.eye(4)[labels]
    plain = cross_val_predict(sparse_pipeline(2.5, 15), values, labels, cv=KFold(10))
    assert np.array_equal(SparseDecoder(values, 2.5, 15).predict(labels[None])[0], plain)


def test_the_published_scheme_selects_on_all_trials_and_flatters_noise():
    values, labels = np.random.default_rng(0).standard_normal((30, 2000)), np.arange(30) % 5
    selected = FThreshold().fit_transform(StandardScaler().fit_transform(values), labels)
    plain = cross_val_predict(SparseLogisticRegression(), selected, labels, cv=LeaveOneOut())
    published = SparseDecoder(values, 2.5, 100, as_published=True).predict(labels[None])
    honest = SparseDecoder(values, 2.5, 100).predict(labels[None])
    assert np.array_equal(published[0], plain)
    assert np.mean(honest == labels) < 0.35 < np.mean(published == labels)

"""The model's mathematics, against samples from a known normal distribution."""

import copy

import numpy as np
import pytest

from agent.monitor.model.regression import Regression

LEVELS = np.array([14.0, 12.0, 15.0, 13.0, -12.0])
LOADINGS = np.array([1.0, 0.8, 1.2, -0.9, 0.0])  # the last shares nothing, like a freezer
OWN = np.array([0.2, 0.2, 0.2, 0.2, 0.5])
COVARIANCE = np.outer(LOADINGS, LOADINGS) + np.diag(OWN**2)
ALL = [True] * 5


def samples(seed, count):
    return np.random.default_rng(seed).multivariate_normal(LEVELS, COVARIANCE, count)


def teach(model, rows, honest=ALL):
    for row in rows:
        model.learn(row, honest, model.predict(row, honest))
    return model


@pytest.fixture(scope="module", params=[0, 1])
def taught(request):
    model = Regression()
    for level in LEVELS:
        model.add(level)
    return teach(model, samples(request.param, 1500))


@pytest.fixture
def model(taught):
    return copy.deepcopy(taught)


def test_it_finds_the_means_and_the_covariance(model):
    assert model.mean == pytest.approx(LEVELS, abs=0.15)
    assert model.covariance == pytest.approx(COVARIANCE, abs=0.15)


def test_it_predicts_nearly_as_well_as_the_true_conditional_mean(model):
    errors = [row - model.predict(row, ALL).expected for row in samples(9, 500)]
    best = np.linalg.inv(COVARIANCE).diagonal() ** -0.5
    assert np.sqrt(np.mean(np.square(errors), axis=0)) == pytest.approx(best, rel=0.15)


def test_the_band_holds_about_95_in_100(model):
    hits = []
    for row in samples(9, 500):
        expected, fit = model.predict(row, ALL)
        hits.append(abs(row - expected) <= model.spreads(fit)[1])
    assert np.mean(hits) == pytest.approx(0.95, abs=0.03)


def test_no_channel_helps_to_predict_itself(model):
    (row,) = samples(9, 1)
    for index, nudge in enumerate(0.2 * np.eye(5)):
        before, after = (model.predict(values, ALL).expected for values in (row, row + nudge))
        assert after[index] == pytest.approx(before[index], abs=1e-9)


@pytest.mark.parametrize("is_trusted", [True, False])
def test_one_wild_channel_spoils_no_other(model, is_trusted):
    (row,) = samples(9, 1)
    without = model.predict(row, [False, *ALL[1:]]).expected
    row[0] += 30
    assert model.predict(row, [is_trusted, *ALL[1:]]).expected == pytest.approx(without)


def test_only_what_follows_its_peers_counts_as_predicted(model):
    assert model.is_predicted(model.predict(LEVELS, ALL).fit).tolist() == [*ALL[:4], False]


def test_with_no_peer_it_expects_the_mean_and_is_less_sure(model):
    alone, fit = model.predict(LEVELS + 3, [False] * 5)
    assert alone == pytest.approx(model.mean)
    assert model.spreads(fit)[0][0] > 3 * model.spreads(model.predict(LEVELS, ALL).fit)[0][0]


def test_a_suspect_teaches_nothing_and_keeps_its_variance(model):
    rows = samples(9, 500)
    rows[:, 0] = 1000
    teach(model, rows, [False, *ALL[1:]])
    assert model.mean[0] == pytest.approx(LEVELS[0], abs=0.2)
    assert model.covariance[0] == pytest.approx(COVARIANCE[0], abs=0.15)


def test_one_outlier_that_slips_through_does_little_harm(model):
    rows = samples(9, 50)
    rows[0, 0] = 1000
    teach(model, rows)
    assert model.mean == pytest.approx(LEVELS, abs=0.15)
    assert model.covariance == pytest.approx(COVARIANCE, abs=0.15)


def test_the_covariance_stays_one_whatever_is_missing(model):
    rng = np.random.default_rng(9)
    for row in samples(9, 300):
        teach(model, [row], (rng.random(5) < 0.6).tolist())
    assert model.covariance == pytest.approx(model.covariance.T)
    assert np.linalg.eigvalsh(model.covariance).min() > 0


def test_identical_and_constant_channels_give_finite_answers():
    model = Regression()
    for level in (0.0, 0.0, 5.0):
        model.add(level)
    teach(model, [np.array([x, x, 5.0]) for x in np.sin(np.arange(400) / 9)], ALL[:3])
    expected, fit = model.predict(np.array([0.5, 0.5, 5.0]), ALL[:3])
    assert expected == pytest.approx([0.5, 0.5, 5], abs=0.1)
    assert np.all(np.array(model.spreads(fit)) > 0)

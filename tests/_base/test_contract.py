"""What every family's fit promises to the rest of the package."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone

import sktar
from sktar._base.estimator import fit_of, specify
from tests._storage.subjects import ESTIMATORS, FIXTURES, build, rows_for

IN_FORMAT_1 = [name for name in ESTIMATORS if (FIXTURES / "format_1" / f"{name}.pickle").exists()]


def other_responses(y):
    return np.asarray(y) + 0.1 * np.random.default_rng(0).standard_normal(y.shape)


def refit(fit, y):
    return fit.searched.specification.with_responses(y).fit()


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_refit_is_the_fit_to_the_other_responses(name):
    model, (X, y) = build(name), rows_for(name)
    complete = ~np.isnan(np.column_stack([X, y])).any(axis=1)
    again = refit(fit_of(model), other_responses(y[complete]))
    direct = clone(model).fit(X[complete], 0 * y[complete] + other_responses(y[complete]))
    np.testing.assert_array_equal(again.model.thresholds, direct.thresholds_)
    assert again.rss == pytest.approx(direct.rss_)
    assert again.rss != pytest.approx(model.rss_)


@pytest.mark.parametrize("name", [name for name in IN_FORMAT_1 if "ARLS" not in name])
def test_a_fit_from_format_1_repeats_the_same_search(name):
    old = fit_of(pickle.loads((FIXTURES / "format_1" / f"{name}.pickle").read_bytes()))
    new = fit_of(build(name))
    y = other_responses(new.residuals) + new.sample.complete()[1]
    np.testing.assert_allclose(refit(old, y).coef, refit(new, y).coef)


def test_a_band_refits_on_the_rows_that_it_searched():
    y = sktar.datasets.make_band_tar(300, random_state=0)[0]
    fit = fit_of(sktar.BandTARRegressor(max_lag=6, criterion="bic").fit(y))
    assert len(fit.residuals) > 300 - 6
    again = refit(fit, fit.searched.sample.complete()[1])
    assert len(again.residuals) == 300 - 6
    np.testing.assert_array_equal(again.model.thresholds, fit.model.thresholds)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_specifying_leaves_an_estimator_unfitted(name):
    estimator = clone(build(name))
    before = dict(vars(estimator))
    assert specify(estimator, *rows_for(name)).fit().rss == build(name).rss_
    assert vars(estimator) == before

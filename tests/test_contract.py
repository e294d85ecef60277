"""A Poisson regression on the contract, compared with statsmodels and with a search by hand."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammaln
from sklearn.model_selection import GridSearchCV

import sktar
from sktar._base.fit import Fit
from sktar._base.mixins import ThresholdClassifierMixin, ThresholdRegressorMixin
from sktar._base.specification import Specification
from sktar._search.options import search_options
from sktar._search.segments import SegmentObjective, independent_columns
from sktar._storage import record


def fit_poisson(X, y):
    coef = np.linalg.lstsq(X, np.log(y + 0.5), rcond=None)[0]
    for _ in range(12):
        mean = np.exp(X @ coef)
        coef += np.linalg.solve(X.T * mean @ X, X.T @ (y - mean))
    return coef, 2 * np.sum(np.exp(X @ coef) - y * (X @ coef))


class PoissonFit(Fit):
    def predict(self, X):
        return np.exp(self.linear_predictor(X))

    def scores(self):
        X, y = self.sample.complete()
        return self.design_matrix() * (y - self.predict(X))[:, None]

    def bread(self):
        design = self.design_matrix()
        return np.linalg.inv(design.T * self.predict(self.sample.complete()[0]) @ design)


@dataclass(frozen=True)
class PoissonSpecification(Specification):
    fit_type = PoissonFit

    def objective(self, design, orders):
        return SegmentObjective(design, orders, fit_poisson)


class Parameters:
    def __init__(self, n_regimes=2, trim=15, threshold_range=None, missing="raise"):
        self.n_regimes = n_regimes
        self.trim = trim
        self.threshold_range = threshold_range
        self.missing = missing

    def _specify(self, X, y):
        sample, terms = self._read_regression(X, y, "q", ["x"])
        options = self.get_params()
        del options["missing"]
        return PoissonSpecification(sample, terms, search_options(sample, terms, **options))


class Poisson(Parameters, ThresholdRegressorMixin):
    pass


class PoissonClassifier(Parameters, ThresholdClassifierMixin):
    """The log-linear model of a probability, which is enough to test how labels are coded."""


def counts(seed, n=90):
    """Return data whose threshold variable has many ties."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"q": rng.integers(0, 25, n).astype(float), "x": rng.normal(size=n)})
    return X, rng.poisson(np.exp(np.where(X["q"] <= 11, 1 + 0.5 * X["x"], 2 - 0.3 * X["x"])))


def peer(X, y, thresholds):
    terms, q = sm.add_constant(X["x"]).to_numpy(), X[["q"]].to_numpy()
    bounds = pairwise([-np.inf, *thresholds, np.inf])
    return sm.Poisson(y, np.hstack([terms * ((low < q) & (q <= high)) for low, high in bounds]))


def best_by_hand(X, y, n_regimes, low=-np.inf):
    terms, losses = sm.add_constant(X["x"]).to_numpy(), {}
    for thresholds in combinations([q for q in np.unique(X["q"]) if q >= low], n_regimes - 1):
        regimes = [np.searchsorted(thresholds, X["q"]) == j for j in range(n_regimes)]
        if min(map(np.sum, regimes)) >= 15:
            parts = [(terms[rows][:, terms[rows].any(axis=0)], y[rows]) for rows in regimes]
            losses[thresholds] = sum(fit_poisson(*part)[1] for part in parts)
    return min(losses, key=losses.get)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_regimes", [2, 3, 4])
def test_the_search_finds_the_best_partition(seed, n_regimes):
    X, y = counts(seed)
    assert tuple(Poisson(n_regimes).fit(X, y).thresholds_) == best_by_hand(X, y, n_regimes)


def test_the_range_of_the_threshold_is_respected():
    X, y = counts(0)
    model = Poisson(threshold_range=(14, None)).fit(X, y)
    assert tuple(model.thresholds_) == best_by_hand(X, y, 2, low=14)


GROUPS = np.arange(90) % 9


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {}),
        ({"robust": True}, {"cov_type": "HC0"}),
        ({"robust": "hac", "hac_lags": 3}, {"cov_type": "HAC", "cov_kwds": {"maxlags": 3}}),
        ({"groups": GROUPS}, {"cov_type": "cluster", "cov_kwds": {"groups": GROUPS}}),
    ],
)
def test_standard_errors_are_those_of_the_likelihood(ours, theirs):
    X, y = counts(1)
    model = Poisson(3).fit(X, y)
    table, expected = model.coef_table(**ours), peer(X, y, model.thresholds_).fit(disp=0, **theirs)
    np.testing.assert_allclose(table["coef"], expected.params)
    np.testing.assert_allclose(table["std_error"], expected.bse)
    np.testing.assert_allclose(model.predict(X), expected.predict())


def test_whole_weights_repeat_observations():
    X, y = counts(2)
    weights = np.arange(90) % 3
    weighted = Poisson().fit(X, y, sample_weight=weights)
    repeated = Poisson().fit(X.loc[X.index.repeat(weights)], y.repeat(weights))
    pd.testing.assert_frame_equal(weighted.coef_table(), repeated.coef_table())


def test_a_grid_search_chooses_the_number_of_regimes():
    X, y = counts(3, n=240)
    search = GridSearchCV(Poisson(), {"n_regimes": [1, 2]}, cv=3, error_score="raise").fit(X, y)
    assert search.best_params_ == {"n_regimes": 2}


@pytest.mark.parametrize("method", ["forecast", "simulate", "threshold_interval"])
def test_a_method_without_its_mixin_is_absent(method):
    model = Poisson().fit(*counts(0))
    assert not hasattr(model, method)
    with pytest.raises(AttributeError, match="Poisson does not support"):
        getattr(model, method)


def test_nothing_falls_back_on_least_squares():
    X, y = counts(0)
    model = Poisson().fit(X, y)
    with pytest.raises(TypeError, match=r"PoissonFit has no resample\(\)"):
        model.coef_table(method="bootstrap")
    with pytest.raises(TypeError, match="does not support linearity_test"):
        sktar.inference.linearity_test(model)
    with pytest.raises(ValueError, match="sample_weight"):
        Poisson().fit(X, y, sample_weight=np.full(90, 0.5) + np.arange(90) % 2)


def test_a_classifier_codes_the_second_label_as_one():
    X, y = counts(4, n=200)
    labels = np.where(y % 3 == 0, "yes", "no")
    model = PoissonClassifier(trim=50).fit(X, labels)
    second = Poisson(trim=50).fit(X, labels == "yes").predict(X)
    assert list(model.classes_) == ["no", "yes"]
    np.testing.assert_array_equal(model.predict_proba(X), np.c_[1 - second, second])
    np.testing.assert_array_equal(model.predict(X), np.where(second > 0.5, "yes", "no"))
    with pytest.raises(ValueError, match="OneVsRestClassifier"):
        PoissonClassifier().fit(X, y % 3)


def test_a_classifier_scores_the_complete_observations():
    X, y = counts(4, n=200)
    labels = pd.Series(np.where(y % 3 == 0, "yes", "no"), dtype=object)
    model = PoissonClassifier(trim=50, missing="drop").fit(X, labels)
    expected = np.mean(model.predict(X[2:]) == labels[2:])
    X.loc[0, "x"], labels[1] = np.nan, None
    assert model.score(X, labels) == pytest.approx(expected)
    with pytest.raises(ValueError, match="missing labels"):
        model.set_params(missing="raise").score(X[1:], labels[1:])


def test_a_column_that_is_zero_in_one_regime_rules_out_no_threshold():
    X, y = counts(0, n=200)
    X["x"] = np.where(X["q"] > 17, X["x"], 0.0)
    model = Poisson().fit(X, y)
    assert tuple(model.thresholds_) == best_by_hand(X, y, 2) < (17,)
    full = peer(X, y, model.thresholds_)
    expected = sm.Poisson(y, full.exog[:, [0, 2, 3]]).fit(disp=0)
    np.testing.assert_allclose(model.coef_table()["std_error"], np.insert(expected.bse, 1, np.nan))
    assert model.aic_ == pytest.approx(expected.aic - 2 * gammaln(y + 1).sum())


def test_a_column_that_is_constant_in_one_regime_is_aliased_with_its_intercept():
    X, y = counts(0, n=200)
    X["x"] = np.where(X["q"] > 17, X["x"], 2.0)
    table = Poisson().fit(X, y).coef_table()
    assert table["std_error"].isna().tolist() == [True, True, False, False]


@given(st.integers(0, 2**32), st.integers(1, 12), st.integers(1, 6))
def test_the_independent_columns_are_those_that_raise_the_rank(seed, n, k):
    X = np.random.default_rng(seed).integers(0, 2, (n, k)).astype(float)
    ranks = [0, *(np.linalg.matrix_rank(X[:, : j + 1]) for j in range(k))]
    np.testing.assert_array_equal(independent_columns(X), np.diff(ranks) > 0)


def failing_below(size):
    return lambda X, y: (np.zeros(X.shape[1]), np.inf) if len(y) < size else fit_poisson(X, y)


@pytest.mark.parametrize(
    ("size", "codes"), [(30, ["infinite_loss"]), (60, ["infinite_loss", "fewer_regimes"])]
)
def test_thresholds_that_cannot_be_fitted_are_reported(monkeypatch, size, codes):
    def objective(self, design, orders):
        return SegmentObjective(design, orders, failing_below(size))

    monkeypatch.setattr(PoissonSpecification, "objective", objective)
    with pytest.warns(sktar.ThresholdWarning) as caught:
        Poisson().fit(*counts(0))
    assert [each.message.code for each in caught] == codes
    assert "tied" not in str(caught[-1].message)


def test_a_bootstrap_leaves_out_replications_that_cannot_be_fitted(monkeypatch):
    def resample(self, rng, count):
        draws = rng.poisson(self.predict(self.sample.complete()[0]), (count, 90)).astype(float)
        draws[0, 0] = 1000.0
        return draws

    def fit_or_fail(X, y):
        return (np.zeros(X.shape[1]), np.inf) if y.max() == 1000 else fit_poisson(X, y)

    monkeypatch.setattr(PoissonFit, "resample", resample)
    monkeypatch.setattr(
        PoissonSpecification, "objective", lambda _, *given: SegmentObjective(*given, fit_or_fail)
    )
    model = Poisson(1).fit(*counts(0))
    table = model.coef_table(method="bootstrap", n_boot=200, random_state=0)
    np.testing.assert_allclose(table["std_error"], model.coef_table()["std_error"], rtol=0.25)


def test_a_field_that_would_not_be_stored_is_refused():
    with pytest.raises(TypeError, match="one name for each field"):
        record("Incomplete", "sample terms")(PoissonSpecification)

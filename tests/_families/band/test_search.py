"""No point of a fine grid beats the exact searches, and plain least squares confirms them."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sktar
from sktar import BandTARRegressor, ContinuousTARRegressor
from sktar._families.band import search as band
from sktar.datasets import make_band_tar
from tests.naive import band as naive
from tests.strategies import generators
from tests.support import read_data

SOURCES = ["I", "II", "III", "ppp_dollar_sterling_lothian_taylor", "ppp_france_italy"]
options = st.fixed_dictionaries(
    {
        "criterion": st.sampled_from(["aic", "aicc", "bic", "hqic"]),
        "variance": st.sampled_from(["regime", "common"]),
        "inner": st.sampled_from(["ar", "ar", "random_walk"]),
        "attractor": st.sampled_from(["edge", "edge", "center"]),
    }
)


def load(source):
    if source.startswith("ppp"):
        return read_data(source)["q"].to_numpy()
    return make_band_tar(150, design=source, sigma=0.6, random_state=1)[0]


def short_series(rng, n):
    y = make_band_tar(n, design=str(rng.choice(["I", "II"])), sigma=0.7, random_state=rng)[0]
    return y.round(1) if rng.random() < 0.3 else y


def band_objective(model, y, exog=None):
    """Return the threshold variables, and the naive objective at a delay and two edges."""
    lags, change = naive.lagged(y - model.center_, model.max_lag)
    walk, orders = model.inner == "random_walk", range(1, model.max_lag + 1)
    choices = [[0] if walk else orders, *[orders] * (2 - model.symmetric)]
    least = math.ceil(model.trim * len(change) - 1e-9)

    def evaluate(delay, low, high):
        kind = model.symmetric, model.attractor == "edge"
        parts = naive.equations(lags, change, lags[:, delay - 1], low, high, *kind, exog)
        return naive.band_objective(parts, choices, least, model.criterion, model.variance, walk)

    return lags.T, evaluate


def confirmed(model, evaluate):
    """Return the fit's objective, once least squares at its band has given the same model."""
    low, high = np.broadcast_to(model.theta_, 2)
    value, orders, rss = evaluate(model.delay_, -low, high)
    assert tuple(model.orders_) == orders
    assert model.rss_ == pytest.approx(rss, rel=1e-9)
    assert model.profile_["objective"].min() == pytest.approx(value, abs=1e-7)
    if model.criterion == "aic":
        assert model.aic_ == pytest.approx(value, abs=1e-7)
    return value


def best_symmetric(variables, evaluate, **spacing):
    return min(
        (evaluate(delay, -theta, theta)[0], delay, theta)
        for delay, v in enumerate(variables, start=1)
        for theta in naive.grid(np.abs(v), **spacing)
    )


@pytest.mark.parametrize("source", SOURCES)
def test_symmetric_band_beats_a_fine_grid(source):
    y = load(source)
    model = BandTARRegressor(max_lag=2, center="mean", refit=False).fit(y)
    variables, evaluate = band_objective(model, y)
    assert confirmed(model, evaluate) <= best_symmetric(variables, evaluate, points=5)[0] + 1e-9


@pytest.mark.parametrize("source", SOURCES)
def test_asymmetric_band_beats_a_fine_grid(source):
    y = load(source)
    model = BandTARRegressor(1, symmetric=False, center="mean", max_lag=1).fit(y)
    (v,), evaluate = band_objective(model, y)
    lags, change = naive.lagged(y - model.center_, 1)
    least, values = math.ceil(0.15 * len(v)), np.unique(v)

    # Each regime's cost depends only on its own edges, so the grid of pairs need not be listed.
    def cost(design, rows):
        count = rows.sum()
        if count < least:
            return np.inf
        return count * np.log(naive.rss(design[rows], change[rows]) / count) + 2 * design.shape[1]

    between = [np.linspace(a, b, 12)[1:-1] for a, b in pairwise(values)]
    low = [
        min(cost(lags - e, v < e) for e in [*points, b])
        for points, b in zip(between, values[1:], strict=True)
    ]
    high = [
        min(cost(lags - e, v > e) for e in [a, *points])
        for points, a in zip(between, values, strict=False)
    ]
    inner = np.column_stack([np.ones(len(v)), lags])
    best = min(
        low[i] + high[j] + cost(inner, (v > values[i]) & (v <= values[j]))
        for i in np.flatnonzero(np.isfinite(low))
        for j in np.flatnonzero(np.isfinite(high))
    )
    assert best - 0.5 < confirmed(model, evaluate) <= best + 1e-9


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("source", SOURCES)
def test_continuous_model_beats_a_fine_grid(source, intercept):
    check_continuous(load(source), 2, intercept, "aic", points=5)


def check_continuous(y, top, intercept, criterion, points):
    model = ContinuousTARRegressor(max_lag=top, fit_intercept=intercept, criterion=criterion).fit(y)
    lags, change = naive.lagged(y, top + 1)
    v, best = np.sort(lags[:, 0]), np.inf
    for order in range(top + 1):
        least = max(math.ceil(0.15 * len(v) - 1e-9), order + intercept + 3)
        for theta in naive.grid(v[least - 1 : len(v) - least + 1], points):
            found = naive.continuous_objective(lags, change, theta, order, intercept, criterion)
            best = min(best, found[0])
    value, rss = naive.continuous_objective(
        lags, change, model.attractor_, model.orders_[0], intercept, criterion
    )
    assert model.rss_ == pytest.approx(rss, rel=1e-9)
    assert model.profile_["objective"].min() == pytest.approx(value, abs=1e-7)
    assert value <= best + 1e-9


@settings(max_examples=25)
@given(generators, st.booleans(), st.sampled_from(["aic", "aicc", "bic", "hqic"]))
def test_continuous_options(rng, intercept, criterion):
    check_continuous(short_series(rng, 40), 2, intercept, criterion, points=4)


@settings(max_examples=25)
@given(generators, options, st.booleans())
def test_symmetric_options(rng, options, with_exog):
    y, exog = short_series(rng, 40), rng.standard_normal((38, int(with_exog)))
    X, target = sktar.make_lags(y, 2)
    model = BandTARRegressor(max_lag=2, lag_columns=[0, 1], **options)
    variables, evaluate = band_objective(model.fit(np.c_[X, exog], target), y, exog)
    assert confirmed(model, evaluate) <= best_symmetric(variables, evaluate, points=3)[0] + 1e-9


@settings(max_examples=12)
@given(generators, options)
def test_asymmetric_options(rng, options):
    y = short_series(rng, 30)
    model = BandTARRegressor(max_lag=2, symmetric=False, refit=False, **options).fit(y)
    variables, evaluate = band_objective(model, y)
    best = min(
        evaluate(delay, low, high)[0]
        for delay, v in enumerate(variables, start=1)
        for low in naive.grid(v, 1)
        for high in naive.grid(v, 1)
        if low <= high
    )
    assert confirmed(model, evaluate) <= best + 1e-9


@pytest.mark.parametrize("step", [None, 0.1, 0.013])
@pytest.mark.parametrize("seed", range(4))
def test_the_grid_method_is_the_plain_grid(seed, step):
    y = make_band_tar(50, design="III", sigma=0.9, random_state=seed)[0]
    model = BandTARRegressor(max_lag=2, method="grid", grid_step=step, refit=False).fit(y)
    variables, evaluate = band_objective(model, y)
    value, delay, theta = best_symmetric(variables, evaluate, step=step)
    assert confirmed(model, evaluate) == pytest.approx(value, abs=1e-8)
    assert (model.delay_, model.theta_) == (delay, pytest.approx(theta))


@pytest.mark.parametrize("source", ["I", "II"])
def test_one_huge_outlier(source):
    y = load(source)[:70]
    y[40] = 1e6
    model = BandTARRegressor(max_lag=2, refit=False).fit(y)
    variables, evaluate = band_objective(model, y)
    assert confirmed(model, evaluate) <= best_symmetric(variables, evaluate, points=2)[0] + 1e-9
    check_continuous(y, 1, False, "aic", points=2)


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_noise_free_band_is_found_between_the_observed_values(symmetric):
    X = np.random.default_rng(0).uniform(-2, 2, (60, 2))
    truth = make_band_tar(1, random_state=0)[1]
    model = BandTARRegressor(symmetric=symmetric).fit(X, truth.predict(X))
    np.testing.assert_allclose(model.thresholds_, [-0.35, 0.35], rtol=1e-10)
    np.testing.assert_allclose(model.coef_, truth.coef, atol=1e-10)
    assert np.isfinite(model.aic_)
    assert tuple(model.threshold_interval(split=1)) == pytest.approx((0.35, 0.35))
    assert "nan" not in str(model.summary(robust=True)).lower()


@pytest.mark.parametrize("variance", ["regime", "common"])
def test_batches_of_delays_do_not_change_the_search(variance, monkeypatch):
    y = make_band_tar(200, design="II", random_state=0)[0]
    model = BandTARRegressor(max_lag=3, max_delay=11, variance=variance)
    together = model.fit(y).profile_, model.delay_, model.theta_
    monkeypatch.setattr(band, "_SMALL_SAMPLE", 0)
    assert model.fit(y).profile_.equals(together[0])
    assert (model.delay_, model.theta_) == together[1:]
    assert together[0]["delay"].unique().tolist() == list(range(1, 12))

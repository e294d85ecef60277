"""What is special to BandTARRegressor; tests/_search holds the brute-force comparisons."""

import numpy as np
import pandas as pd
import pytest

import sktar
from sktar import BandTARRegressor, ThresholdModel, ThresholdWarning
from sktar.datasets import make_band_tar
from tests.naive import band as naive

Y = make_band_tar(300, random_state=0)[0]
VARIANTS = [
    {},
    {"symmetric": False},
    {"inner": "random_walk", "variance": "common"},
    {"attractor": "center", "symmetric": False},
    {"method": "grid", "grid_step": 0.05},
]
every_variant = pytest.mark.parametrize("options", VARIANTS, ids=str)


@every_variant
def test_the_attributes_give_the_predictions(options):
    X, y = sktar.make_lags(Y + 5, 3)
    model = BandTARRegressor(center=5.1, **options).fit(X, y)
    z, (below, above) = X - 5.1, np.broadcast_to(model.theta_, 2)
    v, pull = z[:, model.delay_ - 1], model.attractor == "edge"
    alpha, beta = (
        np.broadcast_to(model.outer_coef_, (2, model.orders_[1:].max())),
        model.inner_coef_,
    )
    change = np.select(
        [v < -below, v > above],
        [
            (z + pull * below)[:, : alpha.shape[1]] @ alpha[0],
            (z - pull * above)[:, : alpha.shape[1]] @ alpha[1],
        ],
        beta[0] + z[:, : len(beta) - 1] @ beta[1:],
    )
    np.testing.assert_allclose(model.predict(X), X[:, 0] + change)
    np.testing.assert_allclose(model.fitted_values_, X[:, 0] + change)
    np.testing.assert_allclose(model.thresholds_, [5.1 - below, 5.1 + above])
    regimes = model.predict_regime(X)
    np.testing.assert_allclose(
        model.intercept_[regimes] + (model.coef_[regimes] * X).sum(axis=1), model.predict(X)
    )
    np.testing.assert_array_equal(np.bincount(regimes), model.regime_counts_)
    assert len(beta) == model.orders_[0] + 1


@every_variant
@pytest.mark.parametrize("scale, shift", [(1e-80, 0), (1e80, 0), (1, 1e6), (-1, 0)])
def test_units_do_not_matter(options, scale, shift):
    first = BandTARRegressor(max_lag=3, center="mean", **options).fit(Y)
    options = options | {"grid_step": 0.05 * abs(scale)}
    second = BandTARRegressor(max_lag=3, center="mean", **options).fit(scale * Y + shift)
    way = int(np.sign(scale))
    np.testing.assert_array_equal(first.regime_counts_, second.regime_counts_[::way])
    np.testing.assert_allclose(
        (second.thresholds_[::way] - shift) / scale, first.thresholds_, atol=1e-6
    )


@pytest.mark.parametrize("center", ["mean", "median"])
def test_the_centre_is_that_of_the_whole_series(center):
    expected = getattr(np, center)(Y)
    for data in [(Y,), sktar.make_lags(Y, 3)]:
        assert BandTARRegressor(max_lag=3, center=center).fit(*data).center_ == pytest.approx(
            expected
        )
    X, y = sktar.make_lags(Y, 3)
    reversed_rows = BandTARRegressor(center=center).fit(X[::-1], y[::-1])
    assert reversed_rows.center_ == pytest.approx(getattr(np, center)(y))


def test_the_refit_uses_every_row_that_the_chosen_lags_allow():
    series = pd.Series(Y, pd.period_range("1950Q1", periods=len(Y), freq="Q"))
    options = {"max_lag": 6, "criterion": "bic"}
    model, plain = (BandTARRegressor(refit=flag, **options).fit(series) for flag in (True, False))
    assert (model.theta_, model.orders_.tolist()) == (plain.theta_, [2, 2])
    assert (model.n_obs_, plain.n_obs_) == (298, 294)
    assert model.residuals_.index.equals(series.index[2:])
    lags, change = naive.lagged(Y, 2)
    parts = naive.equations(lags, change, lags[:, 0], *model.thresholds_)
    assert model.rss_ == pytest.approx(
        sum(naive.rss(design, target) for design, _, target in parts)
    )
    X, y = sktar.make_lags(series, 6)
    np.testing.assert_allclose(model.predict(X), model.fitted_values_[4:])
    assert BandTARRegressor(**options).fit(X, y).rss_ == plain.rss_
    assert tuple(model.threshold_interval()) == tuple(plain.threshold_interval())
    assert model.forecast(2, method="skeleton").index[0] == series.index[-1] + 1


@pytest.mark.parametrize("terms", [{"seasonal": 4}, {"trend": True}])
def test_time_terms_leave_out_the_refit(terms):
    fits = [BandTARRegressor(max_lag=6, refit=flag, **terms).fit(Y) for flag in (True, False)]
    assert (fits[0].n_obs_, fits[0].rss_) == (294, fits[1].rss_)


def test_the_refit_regains_rows_after_a_gap():
    y = np.where(np.arange(len(Y)) == 100, np.nan, Y)
    model = BandTARRegressor(max_lag=6, criterion="bic", missing="drop").fit(y)
    assert model.n_obs_ == len(model.residuals_) == 300 - 2 - 3
    assert model.profile_["n_low"].max() <= 0.85 * (300 - 6 - 7)


@pytest.mark.parametrize("symmetric", [True, False])
def test_an_outside_threshold_variable(symmetric):
    rng, y = np.random.default_rng(0), np.zeros(2000)
    v = rng.standard_normal(len(y))
    for t in range(1, len(y)):
        y[t] = (
            y[t - 1]
            + 0.2 * rng.standard_normal()
            - 0.6 * (abs(v[t]) > 0.8) * (y[t - 1] - 0.8 * np.sign(v[t]))
        )
    X = pd.DataFrame({"lag_1": y[:-1] + 10, "noise": rng.standard_normal(len(y) - 1), "gap": v[1:]})
    model = BandTARRegressor(
        1, center=10.0, symmetric=symmetric, threshold_column=["lag_1", "noise", "gap"]
    )
    model.fit(X, y[1:] + 10)
    assert (model.threshold_column_, model.delay_) == ("gap", None)
    np.testing.assert_allclose(model.thresholds_, [-0.8, 0.8], atol=0.02)
    np.testing.assert_allclose(model.outer_coef_, -0.6, atol=0.05)
    np.testing.assert_allclose(model.predict(X), model.fitted_values_)
    assert model.profile_["objective"].min() == pytest.approx(model.aic_)
    assert "gap" in model.summary()
    assert model.forecast(2, exog={"gap": [0.0, 2.0]}, method="skeleton").shape[0] == 2


def test_a_lag_as_threshold_column_is_a_delay():
    by_column = BandTARRegressor(2, center=0.1, threshold_column="lag_1").fit(Y)
    assert by_column.theta_ == BandTARRegressor(2, center=0.1, delay=1).fit(Y).theta_
    assert by_column.delay_ == 1


def test_lags_with_holes_keep_their_numbers():
    X, y = sktar.make_lags(pd.Series(Y), 5)
    X = X[["lag_1", "lag_2", "lag_5"]]
    model = BandTARRegressor((2, 5)).fit(X, y)
    assert model.term_names_.tolist() == list(X)
    assert (model.outer_coef_ != 0).tolist() == [True, True, False, False, True]
    np.testing.assert_allclose(model.predict(X), model.fitted_values_)
    assert model.coef_table().loc["outer"].index.tolist() == list(X)


@pytest.mark.parametrize(
    "options, orders",
    [
        ({"order": (0, 2)}, [0, 2]),
        ({"order": 2, "inner": "random_walk"}, [0, 2]),
        ({"order": (1, 2), "symmetric": False}, [1, 2, 2]),
        ({"order": [1, 3, 2], "symmetric": False, "delay": 7}, [1, 3, 2]),
    ],
)
def test_given_orders(options, orders):
    model = BandTARRegressor(**options).fit(Y)
    assert model.orders_.tolist() == orders
    assert np.isfinite(model.forecast(3, random_state=0)["mean"]).all()
    assert (model.inner_coef_[0] == 0) == (model.inner == "random_walk")


def test_half_life_and_stability():
    truth = ThresholdModel([[0.8], [1.0], [0.8]], (-1, 1), intercept=(-0.2, 0, 0.2))
    model = BandTARRegressor(1, inner="random_walk").fit(truth.simulate(2000, random_state=0))
    assert model.half_life_ == pytest.approx(np.log(0.5) / np.log(1 + model.outer_coef_[0]))
    model = BandTARRegressor(2).fit(Y)
    roots = np.roots([1, -1 - model.outer_coef_[0], -model.outer_coef_[1]])
    assert np.abs(roots).max() ** model.half_life_ == pytest.approx(0.5)
    growing = (-1.05) ** np.arange(100) + np.random.default_rng(0).standard_normal(100)
    model = BandTARRegressor(1).fit(growing)
    assert (model.stable_, model.half_life_) == (False, np.inf)
    assert "not stable" in model.summary()


@every_variant
@pytest.mark.parametrize("seed", range(6))
def test_rounded_values_and_zeros_are_never_split(options, seed, tmp_path):
    rng = np.random.default_rng(seed)
    y = make_band_tar(150, design="II", random_state=rng)[0].round(1)
    if seed % 2:
        y = rng.choice([-2.0, -1.0, 0.0, 1.0, 2.0], 150, p=[0.05, 0.1, 0.7, 0.1, 0.05])
    X, target = sktar.make_lags(y, 2)
    model = BandTARRegressor(trim=0.1, **options).fit(X, target)
    blurred = (X + 100.1) - 100.1
    np.testing.assert_array_equal(model.predict_regime(blurred), model.predict_regime(X))
    # The profile also counts a lag that holds one value throughout a regime.
    design = model._fit.regressors()
    idle = design.shape[1] - np.linalg.matrix_rank(design)
    assert model.profile_["objective"].min() == pytest.approx(model.aic_ + 2 * idle)
    assert model.rss_ == pytest.approx(((target - model.predict(X)) ** 2).sum())
    assert model.thresholds_[0] in model.threshold_interval(split=0)
    sktar.save(model, tmp_path / "band.json")
    assert str(sktar.load(tmp_path / "band.json").summary()) == str(model.summary())


def test_a_band_of_no_width_holds_the_zeros():
    y = np.random.default_rng(0).choice([-1.0, 0.0, 1.0], 100, p=[0.2, 0.6, 0.2])
    model = BandTARRegressor(1, method="grid").fit(y)
    assert model.theta_ == 0
    assert model.thresholds_[0] < 0 < model.thresholds_[1]
    assert model.regime_counts_[1] == np.count_nonzero(y[:-1] == 0)


def test_warnings():
    with pytest.warns(ThresholdWarning, match="edge of the range"):
        BandTARRegressor(2, delay=1, trim=0.45).fit(Y)
    with pytest.warns(ThresholdWarning, match="center='mean'"):
        model = BandTARRegressor(2).fit(Y + 20)
    assert model.regime_counts_[0] == 0
    assert np.isfinite(model.forecast(3, history=Y - 20, random_state=0)["mean"]).all()


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(
    "y", [Y[:8], np.r_[np.zeros(40), 1.0, 0.5, np.zeros(10)]], ids=["short", "tied"]
)
def test_no_room_gives_a_linear_model(y, symmetric):
    with pytest.warns(ThresholdWarning, match="Fitted 1 regime"):
        model = BandTARRegressor(2, symmetric=symmetric).fit(y)
    linear = sktar.SETARRegressor(2, n_regimes=1).fit(y)
    np.testing.assert_allclose(model.coef_, linear.coef_, atol=1e-12)
    np.testing.assert_allclose(model.coef_table()["std_error"], linear.coef_table()["std_error"])
    assert np.isinf(model.theta_).all() and np.isnan(model.half_life_).all()
    assert not model.outer_coef_.size and model.profile_.empty and "all rows" in model.summary()
    with pytest.raises(ValueError, match="one regime"):
        model.threshold_interval()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"order": 0}, "outer order must be at least 1"),
        ({"order": (1, 2, 3)}, "symmetric=False"),
        ({"order": (2,)}, r"\(inner, outer\)"),
        ({"max_lag": 0}, "max_lag must be at least 1"),
        ({"inner": "walk"}, "'random_walk'"),
        ({"attractor": "centre"}, "'center'"),
        ({"center": "mode"}, "'median'"),
        ({"center": np.nan}, "finite"),
        ({"method": "fast"}, "'grid'"),
        ({"method": "grid", "grid_step": 0}, "grid_step"),
        ({"symmetric": "no"}, "True or False"),
        ({"refit": 1}, "True or False"),
        ({"variance": "pooled"}, "'common'"),
        ({"criterion": "cv"}, "'bic'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        BandTARRegressor(**options).fit(Y)


def test_lag_one_is_needed():
    X, y = sktar.make_lags(pd.Series(Y), 3)
    with pytest.raises(ValueError, match="Add lag 1"):
        BandTARRegressor().fit(X[["lag_2", "lag_3"]], y)


def test_a_huge_asymmetric_search_is_refused():
    y = np.random.default_rng(0).standard_normal(60_000)
    with pytest.raises(ValueError, match=r"past the limit on work.*Use symmetric=True"):
        BandTARRegressor(4, symmetric=False).fit(y)


def test_a_tiny_grid_step_costs_nothing_and_approaches_the_exact_fit():
    y = make_band_tar(60, design="III", sigma=0.9, random_state=2)[0]
    exact, grid = (
        BandTARRegressor(2).fit(y),
        BandTARRegressor(2, method="grid", grid_step=1e-12).fit(y),
    )
    assert grid.theta_ == pytest.approx(exact.theta_, abs=1e-8)


def test_table_1_on_a_small_scale():
    """Design I with variance 0.2 and N = 200: the paper's median absolute error is 0.009."""
    rng = np.random.default_rng(0)
    model = BandTARRegressor(max_lag=4)
    errors = [model.fit(make_band_tar(200, random_state=rng)[0]).theta_ - 0.35 for _ in range(150)]
    assert np.median(np.abs(errors)) == pytest.approx(0.009, abs=0.004)

"""ARLSThresholdDetector: its paths, its test, its knees and its options."""

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from scipy import stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

import sktar
from sktar import ARLSThresholdDetector
from sktar._base.estimator import specify
from sktar._families.arls import paths as arranged
from sktar._families.arls import search as knees
from sktar._families.arls.forgetting import RULES
from sktar._families.arls.recursion import LANES
from sktar._search.design import SortedDesign
from sktar._utils.random import generator
from sktar.datasets import make_setar
from tests import strategies
from tests.naive import arls as naive

compiled = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="too slow in the interpreter")

LYNX = np.log10(sktar.datasets.load_lynx())
SUNSPOTS = sktar.datasets.load_sunspots().iloc[:221]
TWO = make_setar(120, coef=[[0.7], [-0.6]], intercept=[1.0, -0.5], delay=2, random_state=0)[0]
LINEAR = make_setar(100, coef=[[0.5]], thresholds=(), random_state=0)[0]


def quick(*order, **options):
    return ARLSThresholdDetector(*order, **{"calibration": "asymptotic", **options})


def model_26(seed):
    coef = [[-0.7, 0.1, 0], [0.2, 0.6, -0.3], [0.8, 0, 0]]
    options = {"thresholds": [-0.5, 2], "sigma": [3, 2, 5], "delay": 2}
    return make_setar(500, coef=coef, random_state=seed, **options)[0]


def centred(X):
    return np.column_stack([np.ones(len(X)), X - X.mean(axis=0)])


def table(paths, direction, column):
    """Return one column of one direction, with a row per sorted row and a column per term."""
    rows = paths[paths["direction"] == direction]
    return rows[column].to_numpy().reshape(rows["term"].nunique(), -1).T


def assert_paths(model, regressors, y, variable, **tuning):
    paths, order = model.paths_, np.argsort(variable, kind="stable")
    for direction, step in (("ascending", 1), ("descending", -1)):
        rows = order[::step]
        start, estimates, factors, errors = naive.path(regressors[rows], y[rows], **tuning)
        found = {name: table(paths, direction, name)[::step] for name in paths.columns[2:]}
        np.testing.assert_allclose((found["estimate"] - estimates) / errors, 0, atol=1e-6)
        np.testing.assert_allclose((found["center"] - start) / errors, 0, atol=1e-6)
        for side, sign in (("lower", -1), ("upper", 1)):
            width = (found[f"asymptotic_{side}"] - start) / errors
            np.testing.assert_allclose(width, sign * stats.norm.ppf(0.975), rtol=1e-6)
        np.testing.assert_allclose(found["forgetting"][:, 0], factors, rtol=1e-8)
        np.testing.assert_array_equal(found["threshold"][:, 0], variable[rows])


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=8)
@given(strategies.series())
def test_paths_equal_weighted_least_squares(rule, series):
    X, y = sktar.make_lags(series, 3)
    model = quick(2, delay=3, forgetting=rule, min_forgetting=0.9, prior_weight=0.2).fit(X, y)
    assert_paths(model, centred(X[:, :2]), y, X[:, 2], rule=rule, least=0.9, prior_weight=0.2)


@pytest.mark.parametrize(("alpha", "least"), [(1e-5, 0.9), (1e-4, 0.5), (1.0, 0.95), (1.0, 1.0)])
def test_the_users_alpha_is_that_of_equation_16(alpha, least):
    X, y = sktar.make_lags(30 * TWO, 2)
    model = quick(
        2, delay=2, forgetting="fortescue", fortescue_alpha=alpha, min_forgetting=least
    ).fit(X, y)
    assert_paths(model, centred(X), y, X[:, 1], rule="fortescue", least=least, alpha=alpha)


def test_alpha_tunes_and_is_stored(tmp_path):
    grid = {"fortescue_alpha": [0.001, 0.005]}
    search = GridSearchCV(quick(2, forgetting="fortescue"), grid, cv=TimeSeriesSplit(2))
    model = search.fit(*sktar.make_lags(TWO, 2)).best_estimator_
    sktar.save(model, tmp_path / "model.sktar")
    pd.testing.assert_frame_equal(sktar.load(tmp_path / "model.sktar").paths_, model.paths_)


@pytest.mark.parametrize(
    ("rule", "alpha", "message"),
    [("cook", 0.1, "forgetting='fortescue'"), ("fortescue", 0, "above 0")],
)
def test_alpha_is_checked(rule, alpha, message):
    with pytest.raises(ValueError, match=message):
        quick(2, forgetting=rule, fortescue_alpha=alpha).fit(TWO)


def test_paths_without_an_intercept_and_with_an_exogenous_column():
    X, y = sktar.make_lags(pd.Series(TWO), 2)
    X["rain"] = np.random.default_rng(1).normal(5, 100, len(X))
    model = quick(2, delay=2, fit_intercept=False).fit(X, y)
    assert list(model.paths_["term"].unique()) == ["rain", "lag_1", "lag_2"]
    assert_paths(
        model, X[["rain", "lag_1", "lag_2"]].to_numpy(), y.to_numpy(), X["lag_2"].to_numpy()
    )


def test_paths_survive_an_outlier_of_a_million_standard_deviations():
    X, y = sktar.make_lags(np.where(np.arange(60) == 30, 1e6, TWO[:60]), 2)
    assert_paths(quick(2, delay=1).fit(X, y), centred(X), y, X[:, 0])


def test_collinear_and_constant_columns_have_no_path():
    X, y = sktar.make_lags(pd.Series(TWO), 2)
    plain, wide = (quick(2).fit(each, y) for each in (X, X.assign(copy=X["lag_1"], flat=3.0)))
    kept = wide.paths_["term"].unique()
    assert len(kept) == 3
    assert "flat" not in kept
    np.testing.assert_array_equal(wide.thresholds_, plain.thresholds_)


@compiled
@pytest.mark.parametrize("rule", RULES)
def test_paths_stay_finite_on_100000_tied_rows(rule):
    rng = np.random.default_rng(0)
    X = np.vstack([np.zeros((100_000, 2)), rng.exponential(size=(500, 2))])
    y = rng.standard_normal(len(X))
    paths = quick(2, delay=1, forgetting=rule, max_regimes=2, trim=50).fit(X, y).paths_
    assert len(paths) == 2 * 3 * len(X)
    assert np.isfinite(paths.select_dtypes("number")).all(axis=None)
    tied = paths[(paths["threshold"] == 0) & (paths["direction"] == "ascending")]
    assert tied["estimate"].abs().max() < 1


def test_the_pvalue_and_band_equal_a_plain_bootstrap():
    X, y = sktar.make_lags(LINEAR[:27].round(1), 2)
    model = ARLSThresholdDetector(1, max_delay=2, n_boot=19, level=0.9, trim=5).fit(X, y)
    design = centred(X[:, :1])

    def largest(response):
        return [naive.scores(design, response, q)[:, naive.last_rows(q, 5)].max() for q in X.T]

    signs = 2 * generator(0, 0).integers(2, size=(len(y), LANES), dtype=np.int8) - 1
    errors = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
    draws = np.array([max(largest(errors * signs[:, i])) for i in range(19)])
    assert model.pvalue_ == (1 + np.sum(draws >= max(largest(y)))) / 20
    assert not model.detected_
    assert model.delay_ == 1 + np.argmax(largest(y))
    paths = model.paths_
    ratio = (paths["upper"] - paths["center"]) / (paths["asymptotic_upper"] - paths["center"])
    np.testing.assert_allclose(ratio * stats.norm.ppf(0.95), np.sort(draws)[-2])


def test_the_random_order_band_equals_plain_reruns():
    X, y = sktar.make_lags(TWO[:21], 1)
    model = quick(1, min_forgetting=0.8, level=0.8).fit(X, y)
    band = model.random_order_band(6, random_state=3)
    pd.testing.assert_frame_equal(band.iloc[:, :-2], model.paths_)
    orders = generator(3, 0).permuted(np.tile(np.arange(20), (6, 1)), axis=1)
    for direction, step in (("ascending", 1), ("descending", -1)):
        factors = table(band, direction, "forgetting")[::step, 0]
        runs = [naive.path(centred(X)[rows], y[rows], factors=factors)[1] for rows in orders]
        found = [table(band, direction, f"random_{side}")[::step] for side in ("lower", "upper")]
        np.testing.assert_allclose(found, np.quantile(runs, [0.1, 0.9], axis=0), atol=1e-10)


def test_a_long_random_order_band_is_interpolated(monkeypatch):
    model = quick(1, delay=2).fit(TWO[:43])
    exact = table(model.random_order_band(20, random_state=0), "ascending", "random_upper")
    monkeypatch.setattr(arranged, "BAND_STEPS", 21)
    found = table(model.random_order_band(20, random_state=0), "ascending", "random_upper")
    np.testing.assert_allclose(found[::2], exact[::2])
    np.testing.assert_allclose(found[1::2], (exact[:-1:2] + exact[2::2]) / 2)


@pytest.mark.parametrize(("series", "order", "knee"), [(SUNSPOTS, 3, 30.7), (LYNX, 2, 3.3101)])
def test_the_knees_of_the_classic_series(series, order, knee):
    model = quick(order, max_regimes=2).fit(series)
    assert (model.delay_, model.thresholds_.round(4).tolist()) == (order, [knee])
    X, y = sktar.make_lags(series.to_numpy(), order)
    assert model.thresholds_[0] == naive.knee(centred(X), y, X[:, -1], -(-len(y) // 10))


@compiled
def test_the_defaults_on_the_classic_series():
    sunspots, lynx = ARLSThresholdDetector().fit(SUNSPOTS), ARLSThresholdDetector(2).fit(LYNX)
    assert (sunspots.delay_, sunspots.thresholds_.tolist()) == (3, [30.7])
    assert (lynx.delay_, lynx.thresholds_.round(4).tolist()) == (2, [3.3101])


def test_the_model_is_the_setar_at_the_knees():
    model = quick(max_lag=3, criterion="bic").fit(TWO)
    options = {"max_lag": 3, "criterion": "bic", "variance": "regime", "delay": 2}
    setar = sktar.SETARRegressor(thresholds=model.thresholds_, **options).fit(TWO)
    assert (model.detected_, model.delay_, model.n_regimes_) == (True, 2, 2)
    assert np.isnan(model.pvalue_)
    np.testing.assert_array_equal(model.orders_, setar.orders_)
    pd.testing.assert_frame_equal(model.coef_table(), setar.coef_table())
    assert model.aic_ == pytest.approx(setar.aic_)


def test_one_refined_knee_is_the_best_split():
    model = quick(3, delay=3, max_regimes=2, refine=True).fit(SUNSPOTS)
    setar = sktar.SETARRegressor(3, delay=3, trim=0.1, variance="regime").fit(SUNSPOTS)
    assert model.thresholds_ == setar.thresholds_ != 30.7
    pd.testing.assert_frame_equal(model.profile_, setar.profile_)


@compiled
def test_refined_knees_are_each_best_between_their_neighbours():
    model = quick(3, delay=2, refine=True).fit(model_26(0))
    best = model.profile_.loc[model.profile_.groupby("split")["objective"].idxmin()]
    np.testing.assert_array_equal(model.thresholds_, best["threshold"])
    np.testing.assert_allclose(model.thresholds_, [-0.5, 2], atol=0.3)
    assert quick(3, delay=2, max_regimes=2).fit(model_26(0)).n_regimes_ == 2


def test_a_false_first_knee_is_dropped_for_the_knee_of_the_rows_above_it():
    model = specify(sktar.SETARRegressor(1, delay=2, n_regimes=4, trim=10, variance="regime"), TWO)
    problem = SortedDesign(model.regression(), model.options)
    (split_index,) = knees._add_and_prune(problem, quick()._tuning(), 0, 12).split_indices
    X, y = sktar.make_lags(TWO, 2)
    above = X[:, 1] > problem.values[0, 11]
    X, y = X[above], y[above]
    assert problem.values[0, split_index - 1] == naive.knee(centred(X[:, :1]), y, X[:, 1], 10)


def test_when_nothing_is_detected_the_model_is_the_linear_autoregression():
    model = ARLSThresholdDetector(max_lag=2, n_boot=19).fit(LINEAR)
    linear = sktar.SETARRegressor(max_lag=2, n_regimes=1).fit(LINEAR)
    assert (model.detected_, model.n_regimes_, len(model.thresholds_)) == (False, 1, 0)
    np.testing.assert_allclose(model.residuals_, linear.residuals_)
    assert "No threshold was detected" in str(model.summary())
    inside = model.paths_.query("@LINEAR.min() / 2 < threshold < @LINEAR.max() / 2")
    assert inside["estimate"].between(inside["lower"], inside["upper"]).all()


def test_one_regime_at_most_still_tests():
    model = ARLSThresholdDetector(2, max_regimes=1, n_boot=19).fit(TWO)
    assert (model.detected_, model.pvalue_, model.n_regimes_, model.delay_) == (True, 0.05, 1, 2)


@pytest.mark.parametrize("order", [0, 1])
def test_a_shift_in_the_intercept_alone_is_found(order):
    options = {"coef": [[0.0], [0.0]], "intercept": [1.5, -1.5], "delay": 3}
    y = make_setar(150, random_state=0, **options)[0]
    model = ARLSThresholdDetector(order, delay=3, n_boot=19).fit(y)
    np.testing.assert_allclose(model.thresholds_, [0.0], atol=0.5)


def test_white_noise_is_traced_at_order_one():
    model = quick(max_lag=2, criterion="bic").fit(np.random.default_rng(0).standard_normal(100))
    assert model.orders_.tolist() == [0]
    assert list(model.paths_["term"].unique()) == ["intercept", "lag_1"]


@pytest.mark.parametrize(
    ("series", "options"),
    [(np.sin(np.arange(60.0)), {"order": 2}), (TWO, {"order": 0, "fit_intercept": False})],
    ids=["no noise", "no terms"],
)
def test_nothing_to_trace(series, options):
    model = ARLSThresholdDetector(**options).fit(series)
    assert (model.detected_, model.pvalue_, model.n_regimes_) == (False, 1.0, 1)
    assert model.paths_.empty
    assert list(model.random_order_band().columns) == [
        *quick(1).fit(TWO).paths_.columns,
        "random_lower",
        "random_upper",
    ]
    assert "No threshold was looked for" in str(model.summary())


def test_a_regime_without_noise_is_not_searched():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (100, 1))
    y = np.where(X[:, 0] <= 0, -3 * X[:, 0], 3 * X[:, 0] + 0.1 * rng.standard_normal(100))
    model = quick(1, refine=True).fit(X, y)
    assert model.thresholds_.tolist() == [X[X <= 0].max()]


def test_too_few_rows_for_two_regimes():
    with pytest.warns(sktar.ThresholdWarning, match="without looking for a threshold"):
        model = ARLSThresholdDetector(2).fit(TWO[:9])
    assert (model.detected_, model.n_regimes_) == (False, 1)


def test_a_knee_on_the_trimming_edge_is_warned_of():
    X = np.linspace(1, 2, 100)[:, None]
    y = X[:, 0] * (X[:, 0] > 1.8) + 0.01 * np.random.default_rng(0).standard_normal(100)
    with pytest.warns(sktar.ThresholdWarning, match="edge of the range"):
        model = quick(1, trim=0.4, fit_intercept=False).fit(X, y)
    assert model.regime_counts_.tolist() == [60, 40]


@compiled
def test_the_result_depends_on_the_seed_and_not_on_the_workers(monkeypatch):
    monkeypatch.setattr(arranged, "CHUNK_WORK", 1)
    options = ({}, {"n_jobs": 2}, {"random_state": 1})
    fits = [ARLSThresholdDetector(1, n_boot=99, **each).fit(LINEAR[:40]) for each in options]
    assert fits[0].paths_.equals(fits[1].paths_)
    assert not fits[0].paths_.equals(fits[2].paths_)


def test_paths_outlive_storage_and_changed_parameters(tmp_path):
    model = ARLSThresholdDetector(2, n_boot=19).fit(LYNX)
    paths, summary = model.paths_, str(model.summary())
    sktar.save(model.set_params(forgetting="constant", level=0.5), tmp_path / "model.json")
    loaded = sktar.load(tmp_path / "model.json")
    pd.testing.assert_frame_equal(loaded.paths_, paths)
    assert str(loaded.summary()) == summary
    assert "A threshold was detected" in summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forgetting": "none"}, "'cook'"),
        ({"calibration": "exact"}, "'asymptotic'"),
        ({"min_forgetting": 0}, "min_forgetting"),
        ({"min_forgetting": 1.01}, "min_forgetting"),
        ({"prior_weight": 0}, "prior_weight"),
        ({"prior_weight": "half"}, "prior_weight"),
        ({"level": 95}, "level"),
        ({"n_boot": 0}, "n_boot"),
        ({"n_boot": 18}, "at least 19,"),
        ({"n_boot": 98, "level": 0.99}, "at least 99,"),
        ({"n_boot": 10**7, "order": 20}, "past the limit"),
        ({"refine": "yes"}, "refine"),
        ({"order": (1, 2)}, "one integer"),
        ({"max_regimes": 0}, "max_regimes"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"random_state": -1}, "random_state"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ARLSThresholdDetector(**options).fit(TWO)


def test_paths_need_a_fit():
    assert not hasattr(ARLSThresholdDetector(), "paths_")


@compiled
def test_size_and_power_in_a_small_study():
    def rate(delta):
        model = sktar.ThresholdModel([[-0.6], [-0.6 + delta]], 1.0, sigma=3.0)
        detector = ARLSThresholdDetector(1, fit_intercept=False, n_boot=59, max_regimes=1)
        fits = (detector.fit(model.simulate(289, seed)).detected_ for seed in range(400))
        return sum(fits) / 400

    # Three simulation errors around 0.05, and below the paper's 0.96.
    assert 0.017 < rate(0.0) < 0.083
    assert rate(0.5) > 0.93


@compiled
def test_model_26_in_a_small_study():
    fits = [ARLSThresholdDetector(max_lag=4, n_boot=59).fit(model_26(seed)) for seed in range(40)]
    assert np.mean([fit.detected_ and fit.delay_ == 2 for fit in fits]) >= 0.95
    assert np.mean([fit.n_regimes_ == 3 for fit in fits]) >= 0.7

"""Intervals of the band and continuous models against plain least squares."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import chi2
from sklearn.exceptions import NotFittedError

from sktar import BandTARRegressor, ContinuousTARRegressor, ThresholdModel
from sktar.datasets import make_band_tar
from sktar.inference import likelihood_ratio_law, threshold_value_test
from tests.naive import band as naive

Y = make_band_tar(120, sigma=0.9, random_state=3)[0]
WALK = ThresholdModel([[0.5], [1.0], [0.5]], (-1.5, 1.5), intercept=(-0.75, 0, 0.75))
KINK = ThresholdModel([[-0.8], [-0.2]], 0.0, form="adf")


def naive_ratio(model, y, split):
    """Return the likelihood ratio as a function of one threshold."""
    kink = isinstance(model, ContinuousTARRegressor)
    lags, change = naive.lagged(y, model.n_features_in_)

    def objective(value):
        if kink:
            return naive.continuous_objective(lags, change, value, model.order)[0]
        edges = model.thresholds_.copy()
        edges[split] = value
        if model.symmetric:
            edges[1 - split] = -value
        parts = naive.equations(lags, change, lags[:, 0], *edges, model.symmetric)
        orders = [[order] for order in model.orders_]
        walk = model.inner == "random_walk"
        return naive.band_objective(parts, orders, 1, "aic", model.variance, walk)[0]

    least, n = objective(model.thresholds_[split]), len(change)
    if kink or model.variance == "common":
        return lambda value: n * np.expm1((objective(value) - least) / n)
    return lambda value: objective(value) - least


CASES = [
    (BandTARRegressor(2, delay=1), Y, 0),
    (BandTARRegressor(2, delay=1, variance="common"), Y, 1),
    (BandTARRegressor(2, delay=1, symmetric=False), Y, 0),
    (BandTARRegressor(2, delay=1, symmetric=False, variance="common"), Y, 1),
    (BandTARRegressor(1, inner="random_walk", variance="common"), WALK.simulate(600, 0), 1),
    (ContinuousTARRegressor(0), KINK.simulate(600, 0), 0),
]


@pytest.mark.parametrize("model, y, split", CASES, ids=range(len(CASES)))
def test_the_set_is_where_the_naive_ratio_is_small(model, y, split):
    interval, ratio = (
        model.fit(y).threshold_interval(0.9, split=split),
        naive_ratio(model, y, split),
    )
    law = chi2(1) if isinstance(model, ContinuousTARRegressor) else likelihood_ratio_law
    assert interval.critical_value == law.ppf(0.9)
    assert interval.threshold == model.thresholds_[split]
    curve = interval.curve.iloc[:: len(interval.curve) // 60]
    np.testing.assert_allclose(
        curve["likelihood_ratio"], [ratio(value) for value in curve["threshold"]], atol=1e-6
    )
    width, (lowest, highest) = interval.upper - interval.lower, curve["threshold"].iloc[[0, -1]]
    for value in np.linspace(
        max(interval.lower - width, lowest), min(interval.upper + width, highest), 150
    ):
        if abs(ratio(value) - interval.critical_value) > 1e-3:
            inside = any(low <= value <= high for low, high in interval.intervals)
            assert inside == (ratio(value) <= interval.critical_value)
    value = interval.threshold + 0.123 * width
    result = threshold_value_test(model, value, split=split)
    assert result.statistic == pytest.approx(ratio(value), abs=1e-8)
    assert result.pvalue == pytest.approx(law.sf(ratio(value)))


def test_a_smooth_ratio_ends_at_the_critical_value():
    model = ContinuousTARRegressor(0).fit(KINK.simulate(600, 0))
    for robust in (False, True):
        interval = model.threshold_interval(robust=robust)
        for end in interval:
            assert threshold_value_test(model, end, robust=robust).pvalue == pytest.approx(
                0.05, abs=1e-5
            )
    assert "White" in interval.method


def test_a_symmetric_band_has_one_interval_for_theta_and_both_edges():
    model = BandTARRegressor(2, center=7.0).fit(Y + 7)
    reach, low, high = (model.threshold_interval(split=split) for split in (None, 0, 1))
    assert reach.threshold == model.theta_
    assert tuple(high) == (7 + reach.lower, 7 + reach.upper)
    assert tuple(low) == (7 - reach.upper, 7 - reach.lower)
    distances = np.abs(Y[2 - model.delay_ : -model.delay_])
    assert reach.uncertain.sum() == pytest.approx(
        np.count_nonzero((distances > reach.lower) & (distances <= reach.upper)), abs=1
    )


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("symmetric", [True, False])
def test_errors_are_those_of_each_equation(symmetric, robust):
    model = BandTARRegressor(2, delay=1, symmetric=symmetric, center=3.0).fit(Y + 3)
    lags, change = naive.lagged((Y + 3) - 3, 2)
    below, above = np.broadcast_to(model.theta_, 2)
    parts = naive.equations(lags, change, lags[:, 0], -below, above, symmetric)
    fits = [sm.OLS(t, X).fit(cov_type="HC0" if robust else "nonrobust") for X, _, t in parts]
    table = model.coef_table(robust=robust)
    np.testing.assert_allclose(table["coef"], np.concatenate([fit.params for fit in fits]))
    np.testing.assert_allclose(table["std_error"], np.concatenate([fit.bse for fit in fits]))
    np.testing.assert_allclose(table["coef"], [*model.inner_coef_, *model.outer_coef_.ravel()])


@pytest.mark.parametrize("symmetric", [True, False])
def test_errors_allow_for_the_edges_where_the_mean_has_no_jump(symmetric):
    y = WALK.simulate(600, 0)
    model = BandTARRegressor(1, inner="random_walk", symmetric=symmetric).fit(y)
    lags, _ = naive.lagged(y, 1)
    side = model.predict_regime(lags) - 1
    rows = side != 0 if symmetric else side > 0
    free = np.linalg.inv(np.c_[lags, side][rows].T @ np.c_[lags, side][rows])[0, 0]
    variance = (model.residuals_[rows] ** 2).sum() / (rows.sum() - 2)
    assert model.coef_table()["std_error"].iloc[-1] == pytest.approx(np.sqrt(variance * free))
    assert "allow for the estimation error of the edges" in model.summary()


@pytest.mark.parametrize("model, y, split", CASES, ids=range(len(CASES)))
def test_union_intervals_hold_the_plain_ones(model, y, split):
    plain, narrow, wide = (
        model.fit(y).coef_table(threshold_level=level) for level in (None, 0.5, 0.99)
    )
    assert (narrow["lower"] <= plain["lower"]).all() and (narrow["upper"] >= plain["upper"]).all()
    assert (wide["upper"] - wide["lower"]).sum() > (plain["upper"] - plain["lower"]).sum()
    assert wide["std_error"].equals(plain["std_error"])


@pytest.mark.parametrize("robust", ["quadratic", "kernel"])
@pytest.mark.parametrize("symmetric", [True, False])
def test_the_robust_ratio_shrinks_where_the_edge_is_noisy(symmetric, robust):
    rng = np.random.default_rng(0)
    x = rng.uniform(-3, 3, 3000)
    noise = rng.standard_normal(len(x)) * (0.2 + np.exp(-2 * (np.abs(x) - 1.5) ** 2))
    y = x + np.where(np.abs(x) > 1.5, -0.5 * (x - 1.5 * np.sign(x)), 1.0) + noise
    model = BandTARRegressor(1, symmetric=symmetric, variance="common").fit(x[:, None], y)
    plain, corrected = (
        threshold_value_test(model, 1.6, robust=r, split=1) for r in (False, robust)
    )
    # The noise variance peaks at 1.44 on the edge, and both regressions smooth the peak.
    assert 1 < plain.statistic / corrected.statistic < 1.44 / noise.var()


def test_refusals():
    with pytest.raises(NotFittedError):
        BandTARRegressor().threshold_interval()
    with pytest.raises(NotFittedError):
        ContinuousTARRegressor().summary()
    model = BandTARRegressor(2).fit(Y)
    for options in ({"split": 2}, {"level": 95}, {"robust": "yes"}):
        with pytest.raises(ValueError, match=next(iter(options))):
            model.threshold_interval(**options)
    with pytest.raises(ValueError, match="threshold_level"):
        model.coef_table(threshold_level=2)
    with pytest.raises(ValueError, match="too few observations"):
        threshold_value_test(model, 100.0)


def test_intervals_ignore_parameters_that_changed_after_the_fit():
    model = BandTARRegressor(2).fit(Y)
    before = str(model.summary())
    assert str(model.set_params(symmetric=False, trim=0.4, center=3).summary()) == before


def test_coverage_on_a_small_scale():
    rng = np.random.default_rng(0)
    band, kink = BandTARRegressor(2, delay=1), ContinuousTARRegressor(0)
    hits = [
        (
            0.35 in band.fit(make_band_tar(200, random_state=rng)[0]).threshold_interval(),
            0.0 in kink.fit(KINK.simulate(200, rng)).threshold_interval(),
        )
        for _ in range(60)
    ]
    # Three simulation errors below 0.95.
    assert np.mean(hits, axis=0).min() > 0.865


@pytest.mark.parametrize(
    "options", [{"method": "grid"}, {"criterion": "bic"}, {"criterion": "aicc"}]
)
def test_the_ratio_is_measured_from_the_maximum_whatever_chose_the_estimate(options):
    differ, compared = [], 0
    for seed in range(12):
        y = WALK.simulate(80, seed)
        exact, other = (BandTARRegressor(2, delay=1, **each).fit(y) for each in ({}, options))
        assert tuple(other.threshold_interval()) == pytest.approx(tuple(exact.threshold_interval()))
        first, second = (threshold_value_test(fit, other.theta_) for fit in (exact, other))
        differ.append(second.statistic > 1e-6)
        if exact.theta_ != other.theta_ and other.model_.ties == ("upper", "lower"):
            assert second.statistic == pytest.approx(first.statistic, abs=1e-8)
            compared += 1
    assert any(differ)
    assert compared > 0

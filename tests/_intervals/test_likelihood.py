import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError

import sktar
from sktar import SETARRegressor, ThresholdRegressor
from sktar._intervals.variance_at_threshold import eta_squared
from sktar.inference import likelihood_ratio_law, threshold_value_test
from tests.naive import intervals as naive
from tests.strategies import generators

LYNX = np.log10(sktar.datasets.load_lynx())


def regression(rng, n=60):
    X = rng.standard_normal((n, 3))
    y = X[:, 0] * np.sign(X[:, 2]) + (X[:, 2] > 0.7) + rng.standard_normal(n) * np.exp(X[:, 1] / 3)
    return X, y, np.column_stack([np.ones(n), X[:, :2]])


@given(
    generators,
    st.sampled_from([2, 3]),
    st.sampled_from(["common", "regime"]),
    st.booleans(),
    st.booleans(),
)
def test_the_curve_is_that_of_a_refit_at_each_candidate(rng, n_regimes, variance, share, tied):
    X, y, x = regression(rng)
    X[:, 2] = X[:, 2].round(1 if tied else 12)
    model = ThresholdRegressor(
        2,
        regressors=[0, 1],
        n_regimes=n_regimes,
        variance=variance,
        switching=["intercept", "x0"] if share else None,
    ).fit(X, y)
    for split in range(n_regimes - 1):
        interval = model.threshold_interval(0.9, split=split)
        candidates, others = interval.curve["threshold"], np.delete(model.thresholds_, split)
        expected = naive.likelihood_ratios(
            x, y, X[:, 2], candidates, others, [2] * share, variance == "common"
        )
        np.testing.assert_allclose(interval.curve["likelihood_ratio"], expected, atol=1e-8)
        inside = candidates[expected <= -2 * np.log(1 - np.sqrt(0.9))]
        assert tuple(interval) == (inside.min(), inside.max())
        pieces = [c for c in candidates if any(a <= c <= b for a, b in interval.intervals)]
        assert pieces == inside.tolist()
        assert interval.threshold == model.thresholds_[split] == candidates[expected.argmin()]
        result = threshold_value_test(model, candidates[0] + 1e-9, split=split)
        assert result.statistic == pytest.approx(expected[0], abs=1e-8)
        assert result.pvalue == pytest.approx(1 - (1 - np.exp(-expected[0] / 2)) ** 2)


@pytest.mark.parametrize("estimator", ["quadratic", "kernel", "plugin"])
def test_the_robust_ratio_is_rescaled_by_eta_squared(estimator):
    X, y, x = regression(np.random.default_rng(0), 300)
    model = ThresholdRegressor(2, regressors=[0, 1]).fit(X, y)
    plain, robust = (model.threshold_interval(robust=r) for r in (False, estimator))
    scale = model.rss_ / 300 / naive.eta_squared(x, y, X[:, 2], model.thresholds_[0], estimator)
    np.testing.assert_allclose(robust.curve.iloc[:, 1], scale * plain.curve.iloc[:, 1])
    assert estimator in robust.method.replace("-", "")
    value, ratio = robust.curve.iloc[5]
    assert threshold_value_test(model, value, robust=estimator).statistic == pytest.approx(ratio)


@pytest.mark.parametrize("criterion", ["aicc", "bic", "hqic"])
def test_no_penalty_enters_the_ratio(criterion):
    truth = sktar.ThresholdModel([[0.5, 0.1], [0.1, 0.1]], 0.0, intercept=[0, 0.3])
    X, y = sktar.make_lags(truth.simulate(100, 11), 4)
    model = SETARRegressor(4, delay=1, variance="regime", criterion=criterion).fit(X, y)
    candidates, ratios = model.threshold_interval().curve.to_numpy().T
    x = np.column_stack([np.ones(len(y)), X])
    expected = naive.likelihood_ratios(x, y, X[:, 0], candidates, pooled=False)
    np.testing.assert_allclose(ratios, expected, atol=1e-8)
    assert threshold_value_test(model, candidates[30]).statistic == pytest.approx(expected[30])


def test_a_negative_quadratic_gives_way_to_the_kernel():
    distances = np.linspace(-1, 1, 101)
    eta2, used = eta_squared(distances, np.ones(101), 0.1 + 9 * distances**4, "quadratic")
    assert used == "kernel"
    assert 0.01 <= eta2 < 0.1


def test_chosen_orders_and_the_chosen_delay_are_held_fixed():
    chosen = SETARRegressor(max_lag=8).fit(LYNX)
    assert len(set(chosen.orders_)) == 2
    X, y = sktar.make_lags(LYNX, 8)
    fixed = SETARRegressor(chosen.orders_.tolist(), delay=chosen.delay_).fit(X, y)
    pd.testing.assert_frame_equal(
        chosen.threshold_interval().curve, fixed.threshold_interval().curve
    )
    pd.testing.assert_frame_equal(chosen.coef_table(), fixed.coef_table())


def test_the_interval_holds_every_value_that_splits_the_rows_alike():
    q = np.arange(40.0)
    y = 50.0 * (q > 19) + np.random.default_rng(0).standard_normal(40)
    interval = ThresholdRegressor().fit(q[:, None], y).threshold_interval()
    assert (*interval, interval.supremum, interval.truncated) == (19, 19, 20, False)
    assert [value in interval for value in (18.9, 19, 19.9, 20)] == [False, True, True, False]
    assert not interval.uncertain.any()
    assert repr(interval) == "ThresholdInterval(19, 95% interval [19, 20) by likelihood ratio)"


def test_a_value_that_differs_by_rounding_is_in_the_interval():
    q = np.repeat([0.1, 0.2, 0.1 + 0.2, 0.4, 0.5], 8)
    y = 50.0 * (q > 0.35) + np.random.default_rng(0).standard_normal(40)
    assert 0.3 in ThresholdRegressor().fit(q[:, None], y).threshold_interval()


def test_uncertain_rows_are_those_that_change_regime_across_the_interval():
    y = LYNX.copy()
    y.iloc[50] = np.nan
    model = SETARRegressor(2, delay=2, missing="drop").fit(y)
    interval = model.threshold_interval()
    q = y.shift(2)[model.residuals_.index]
    expected = (q > interval.lower) != (q > interval.upper)
    pd.testing.assert_series_equal(interval.uncertain, expected, check_names=False)
    assert interval.critical_value == likelihood_ratio_law.ppf(0.95)


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e8)])
@pytest.mark.parametrize("options", [{}, {"robust": True}, {"method": "subsampling"}])
def test_units_do_not_matter(scale, shift, options):
    plain = SETARRegressor(2).fit(LYNX).threshold_interval(**options)
    moved = SETARRegressor(2).fit(LYNX * scale + shift).threshold_interval(**options)
    np.testing.assert_allclose((np.array([*moved]) - shift) / scale, [*plain], atol=1e-5)


def test_an_exact_fit_pins_the_threshold():
    q = np.arange(40.0)
    model = ThresholdRegressor().fit(q[:, None], np.where(q <= 24, q, 100 - 2 * q))
    for robust in (False, True, "kernel"):
        assert tuple(model.threshold_interval(robust=robust)) == (24, 24)
    assert threshold_value_test(model, 10).pvalue == 0


def test_a_constant_target_rules_nothing_out():
    model = ThresholdRegressor().fit(np.arange(40.0)[:, None], np.ones(40))
    interval = model.threshold_interval(robust=True)
    assert (*interval, interval.truncated) == (5, 33, True)


def test_inference_rests_on_the_fit_and_survives_storage(tmp_path):
    model = SETARRegressor(2, form="adf", switching=["lag_1", "intercept"]).fit(LYNX)
    before = str(model.summary(robust=True))
    model.set_params(order=5, form="level", trim=0.4, variance="regime", thresholds=3.0)
    sktar.save(model, tmp_path / "model.json")
    for same in (model, pickle.loads(pickle.dumps(model)), sktar.load(tmp_path / "model.json")):
        assert str(same.summary(robust=True)) == before
    assert tuple(pickle.loads(pickle.dumps(model.threshold_interval()))) == (
        *model.threshold_interval(),
    )


def test_a_value_beyond_the_trimming_can_be_tested():
    model = SETARRegressor(2, delay=2, trim=0.4).fit(LYNX)
    assert threshold_value_test(model, 3.32).statistic == 0
    assert "the threshold is 2.2" in threshold_value_test(model, 2.2).summary()


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({"n_regimes": 1}, {}, "one regime"),
        ({"thresholds": 3.0}, {}, "were given"),
        ({}, {"split": 1}, "from 0 to 0"),
        ({}, {"level": 95}, "between 0 and 1"),
        ({}, {"robust": "hc3"}, "'quadratic' or 'kernel'"),
        ({}, {"method": "bootstrap"}, "'subsampling'"),
        ({}, {"block_size": 30}, "needs method='subsampling'"),
        ({"variance": "regime"}, {"robust": True}, "variance that is continuous"),
    ],
)
def test_refusals(parameters, options, message):
    with pytest.raises(ValueError, match=message):
        SETARRegressor(2, **parameters).fit(LYNX).threshold_interval(**options)


def test_refusals_of_the_value_test():
    model = SETARRegressor(2, n_regimes=3).fit(LYNX)
    for value in (-1.0, 3.5):
        with pytest.raises(ValueError, match="too few observations"):
            threshold_value_test(model, value)
    with pytest.raises(ValueError, match="finite number"):
        threshold_value_test(model, np.nan)
    with pytest.raises(TypeError, match="needs a fitted estimator"):
        threshold_value_test(LYNX, 3.0)
    with pytest.raises(NotFittedError):
        threshold_value_test(SETARRegressor(), 3.0)


def test_coverage_in_a_small_study():
    truth = sktar.ThresholdModel([[0.6], [0.0]], 0.0, intercept=[0.0, 0.6])
    fits = (SETARRegressor(1).fit(truth.simulate(500, seed)) for seed in range(200))
    covered = np.mean([0.0 in model.threshold_interval(0.9) for model in fits])
    assert covered == pytest.approx(0.93, abs=3 * np.sqrt(0.93 * 0.07 / 200))

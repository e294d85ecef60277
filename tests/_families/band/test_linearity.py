"""The linearity tests of the band and continuous models."""

import numpy as np
import pandas as pd
import pytest

import sktar
from sktar import BandTARRegressor, ContinuousTARRegressor, SETARRegressor, ThresholdModel
from sktar._utils.random import generator
from sktar.datasets import make_band_tar
from sktar.inference import linearity_test
from tests.naive import band as naive

LINEAR = ThresholdModel([[0.5, -0.2]])
Y = LINEAR.simulate(60, random_state=0)
MODELS = [BandTARRegressor(2, center="median"), ContinuousTARRegressor(1)]
every_model = pytest.mark.parametrize("model", MODELS, ids=["band", "continuous"])


def run(model, *data, **options):
    return linearity_test(model, *data, **({"n_boot": 9, "random_state": 0} | options))


def band_walds(lags, y, side=True):
    """Return the Wald statistic of every delay and band around zero."""
    n, design = len(y), np.c_[np.ones(len(y)), lags]
    linear, least, found = naive.rss(design, y), int(np.ceil(0.15 * n)), []
    for v in lags.T:
        outer = np.c_[design, side * np.sign(v)]
        for theta in np.sort(np.abs(v))[least - 1 : n - least]:
            rows = np.abs(v) <= theta
            free = naive.rss(design[rows], y[rows]) + naive.rss(outer[~rows], y[~rows])
            found.append(n * (linear / free - 1))
    return np.array(found)


@pytest.mark.parametrize("attractor", ["edge", "center"])
def test_band_statistics(attractor):
    X, y = sktar.make_lags(Y, 2)
    walds, n, model = (
        band_walds(X, y, attractor == "edge"),
        len(y),
        BandTARRegressor(2, attractor=attractor),
    )
    result = run(model, Y)
    assert result.statistic == pytest.approx(walds.max())
    np.testing.assert_allclose(result.table["statistic"], walds.reshape(2, -1).max(axis=1))
    assert result.delay == 1 + walds.argmax() // (len(walds) // 2)
    assert result.thresholds[0] == -result.thresholds[1]
    assert run(model, Y, functional="avg").statistic == pytest.approx(walds.mean())
    assert run(model, Y, functional="exp").statistic == pytest.approx(
        np.log(np.exp(walds / 2).mean())
    )
    assert run(model, Y, statistic="lr").statistic == pytest.approx(n * np.log1p(walds.max() / n))


def test_the_bootstrap_equals_a_naive_one_on_the_same_draws():
    X, y = sktar.make_lags(Y, 2)
    result = run(BandTARRegressor(2), Y, n_boot=5, bootstrap="fixed")
    # The linear part and the scale of a response drop out of the statistic.
    expected = [band_walds(X, e).max() for e in generator(0, 0).standard_normal((len(y), 5)).T]
    np.testing.assert_allclose(result.bootstrap_statistics, expected)
    assert result.pvalue == (1 + np.sum(np.array(expected) >= result.statistic)) / 6


@pytest.mark.parametrize("intercept", [False, True])
def test_the_continuous_statistic_compares_the_two_fits(intercept):
    model = ContinuousTARRegressor(1, fit_intercept=intercept)
    result, linear = run(model, Y), SETARRegressor(2, n_regimes=1).fit(Y)
    assert result.statistic == pytest.approx(58 * (linear.rss_ / model.fit(Y).rss_ - 1))
    assert result.thresholds == pytest.approx(model.thresholds_)


def test_an_asymmetric_band_is_tested_as_three_regimes():
    result = run(BandTARRegressor(1, max_delay=2, symmetric=False), Y)
    expected = run(SETARRegressor(1, max_delay=2, n_regimes=3), Y)
    assert (result.statistic, result.pvalue) == (expected.statistic, expected.pvalue)


@every_model
@pytest.mark.parametrize("bootstrap", ["fixed", "residual", "wild"])
def test_units_and_workers_do_not_matter(model, bootstrap):
    first, second = (run(model, y, bootstrap=bootstrap) for y in (Y, 1000 * Y + 5e4))
    np.testing.assert_allclose(first.bootstrap_statistics, second.bootstrap_statistics, 1e-6, 1e-8)
    assert first.pvalue == second.pvalue
    assert len(set(first.bootstrap_statistics)) > 5


@every_model
def test_chunks_can_go_to_workers(model):
    from joblib import parallel_config

    with parallel_config("threading"):
        first, second = (run(model, Y, n_boot=70, n_jobs=n_jobs) for n_jobs in (1, 2))
    np.testing.assert_array_equal(first.bootstrap_statistics, second.bootstrap_statistics)


def test_power():
    kinked = ThresholdModel([[-0.9], [-0.1]], 0.0, form="adf").simulate(500, random_state=0)
    banded = make_band_tar(200, random_state=0)[0]
    for model, y in zip(MODELS, (banded, kinked), strict=True):
        for robust in (False, True):
            result = run(model, y, n_boot=39, robust=robust)
            assert result.pvalue == 1 / 40
            assert ("robust" in result.summary()) == robust


@every_model
def test_size_on_a_small_scale(model):
    """Under the null the data beat three replications a quarter of the time."""
    rng = np.random.default_rng(0)
    pvalues = [
        run(model, LINEAR.simulate(100, rng), n_boot=3, random_state=rng).pvalue for _ in range(120)
    ]
    assert np.mean(np.array(pvalues) == 0.25) == pytest.approx(0.25, abs=0.12)


@pytest.mark.parametrize("bootstrap", ["fixed", "wild"])
def test_outside_columns_and_gaps(bootstrap):
    rng = np.random.default_rng(0)
    exog = pd.DataFrame({"gap": rng.standard_normal(60), "x": rng.standard_normal(60), "flat": 1.0})
    X, y = sktar.make_lags(pd.Series(Y).mask(np.arange(60) == 30), 1, exog=exog)
    model = BandTARRegressor(1, threshold_column=["flat", "gap"], center="mean", missing="drop")
    result = run(model, X, y, bootstrap=bootstrap)
    assert (result.threshold_column, result.delay) == ("gap", None)
    assert result.table.index.tolist() == ["gap"]
    assert np.isfinite(result.bootstrap_statistics).all()


@every_model
def test_an_exactly_linear_series_is_not_rejected(model):
    result = run(model, np.sin(0.7 * np.arange(80)))
    assert (result.statistic, result.pvalue) == (0.0, 1.0)


@every_model
def test_refusals(model):
    with pytest.raises(ValueError, match="null_regimes=2 does not apply"):
        run(model, Y, null_regimes=2)
    with pytest.raises(ValueError, match="bootstrap='residual' does not apply to robust=True"):
        run(model, Y, robust=True, bootstrap="residual")
    with pytest.raises(ValueError, match=r"no model with \d regimes to test against"):
        run(model, Y[:8])

"""The pieces of the local model, each against a plain calculation or a known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sktar
from sktar.forecasting._components.adjustment import adjust
from sktar.forecasting._components.autoregression import Autoregression, autoregressions, max_order
from sktar.forecasting._components.periods import periods_of
from sktar.forecasting._components.pool import features_of
from sktar.forecasting._components.smoothing import run_smoothing
from tests import strategies
from tests.naive import smoothing as naive

shares = st.floats(0.01, 1.0)


@given(strategies.generators, st.integers(1, 60), shares, shares, shares)
def test_smoothing_equals_its_twin(rng, n, alpha, beta, damping):
    values = rng.standard_normal(n).cumsum()
    values[1:][rng.random(n - 1) < 0.2] = np.nan
    settings = np.array([[alpha, beta, damping, *rng.standard_normal(2)], [1, 0, 0, 0, 0]])
    found = run_smoothing(values, settings)
    for row, setting in enumerate(settings):
        np.testing.assert_allclose(found[:, row], naive.smooth(values, *setting), atol=1e-9)


@given(strategies.generators)
def test_the_linear_candidate_averages_the_orders(rng):
    y = sktar.datasets.make_setar(45, random_state=rng)[0]
    X, target = sktar.make_lags(y, max_order(len(y)))
    expected = naive.averaged_autoregression(np.column_stack([X, target]))
    np.testing.assert_allclose(autoregressions(y)[0].coef[0], expected, atol=1e-8)


def test_a_threshold_candidate_forecasts_as_the_estimator_does():
    y = sktar.datasets.make_setar(300, random_state=0)[0]
    model = sktar.SETARRegressor(2, delay=1).fit(y)
    pools = tuple(np.sort(pool) for pool in model.model_.residuals)
    coef = np.column_stack([model.intercept_, model.coef_])
    candidate = Autoregression("", 0, False, coef, 1, model.thresholds_, pools)
    found = candidate.means(y, np.array([199, 299]), 6, 20_000, 0)
    for row, stop in zip(found, (200, 300), strict=True):
        expected = model.forecast(6, history=y[:stop], n_paths=20_000, random_state=1)["mean"]
        # Four standard errors of the difference of two such means.
        np.testing.assert_allclose(row, expected, atol=4 * y.std() / 100)


@pytest.mark.parametrize("multiplicative", [False, True])
def test_a_season_is_found_in_its_own_form(multiplicative):
    rng, t = np.random.default_rng(0), np.arange(120)
    trend, wave = 30 + t, np.sin(2 * np.pi * t / 12)
    y = trend * (1 + 0.2 * wave) if multiplicative else trend + 15 * wave
    found = adjust(y + 0.5 * rng.standard_normal(120), (12,))
    assert found.multiplicative == multiplicative
    np.testing.assert_allclose(found.values * found.unit, trend, atol=2.5)


def test_a_season_that_is_noise_is_shrunk():
    rng = np.random.default_rng(0)
    sizes = [adjust(rng.standard_normal(60), (12,)) for _ in range(50)]
    # Plain means of five cycles would have a variance of 0.2.
    assert np.mean([(each.cycles[0] * each.unit).var() for each in sizes]) < 0.05


def test_breaks_are_placed_and_seldom_invented():
    rng = np.random.default_rng(0)
    y = rng.standard_normal(100)
    y[60:] += 8
    y[20] -= 30
    found = adjust(y, ())
    assert (found.shifts, found.outliers) == ((60,), (20,))
    clean = [adjust(f(rng.standard_normal(100)), ()) for f in (np.array, np.cumsum) * 50]
    assert sum(bool(each.shifts or each.outliers) for each in clean) <= 2


@pytest.mark.parametrize("period", [4, 5, 7, 12, 24, 30])
def test_a_period_is_found_without_dates(period):
    rng = np.random.default_rng(period)
    n = max(10 * period, 80)
    y = np.resize(3 * rng.standard_normal(period), n) + rng.standard_normal(n).cumsum()
    assert periods_of(y, None, None) == (period,)


def test_cycles_and_noise_are_no_seasons():
    rng = np.random.default_rng(0)
    cycles = [sktar.datasets.load_sunspots(), np.log10(sktar.datasets.load_lynx())]
    assert [periods_of(each.to_numpy(), None, None) for each in cycles] == [(), ()]
    walks = rng.standard_normal((100, 150)).cumsum(axis=1)
    assert sum(bool(periods_of(walk, None, None)) for walk in walks) <= 3


@given(strategies.generators)
def test_a_pooled_row_knows_nothing_later(rng):
    whole = adjust(rng.standard_normal(40).cumsum(), ())
    early = features_of(whole._replace(values=whole.values[:25]), 100)
    np.testing.assert_allclose(features_of(whole, 100).table[: len(early.table)], early.table)

"""Daily sales, with their launches, stock-outs and promotions."""

import numpy as np
import pandas as pd
import pytest

from sktar import ThresholdForecaster, ThresholdWarning

seeds = pytest.mark.parametrize("seed", range(3))


def counts(seed, n=400, mean=20):
    values = np.random.default_rng(seed).poisson(mean, n).astype(float)
    return pd.Series(values, pd.date_range("2020-01-01", periods=n))


@seeds
@pytest.mark.parametrize("tail", [[0, 0], [2000], [0, 0, 0]])
def test_a_few_odd_days_at_the_end_do_not_become_the_level(seed, tail):
    y = counts(seed)
    y.iloc[-len(tail) :] = tail
    last = ThresholdForecaster().fit(y).forecast(28).iloc[-1]
    assert 10 < last["mean"] < 25
    assert last["lower_95"] < 20 < last["upper_95"]


def test_the_last_jump_of_a_random_walk_lasts():
    y = np.random.default_rng(0).standard_normal(200).cumsum()
    y[-1] += 15
    np.testing.assert_allclose(ThresholdForecaster().fit(y).forecast(3)["mean"], y[-1], atol=1.5)


@seeds
def test_the_zeros_before_a_launch_are_dropped(seed):
    y = counts(seed)
    y.iloc[:-40] = 0
    found = ThresholdForecaster().fit(y).forecast(7)
    pd.testing.assert_frame_equal(found, ThresholdForecaster().fit(y[-40:]).forecast(7))
    assert ThresholdForecaster().fit(counts(seed, mean=0.2)).n_obs_ == 400


def test_a_promotion_multiplies_the_level_and_the_spread():
    promo = (np.random.default_rng(9).random(800) < 0.15).astype(float)
    mean = 30 * np.resize([0.6, 0.8, 1, 1, 1.2, 1.6, 0.8], 800) * 2.5**promo
    y = counts(0, 800, mean)
    exog = pd.Series(promo, y.index, name="promo")
    found = ThresholdForecaster().fit(y[:600], exog).forecast(200, exog=exog)
    days = promo[600:] == 1
    np.testing.assert_allclose(found["mean"][days], mean[600:][days], rtol=0.15)
    assert y[600:].between(found["lower_95"], found["upper_95"])[days].mean() > 0.85


@pytest.mark.parametrize("mean", [0.3, 2])
def test_a_table_without_its_zero_days_warns(mean):
    y = counts(0, mean=mean)
    with pytest.warns(ThresholdWarning, match="fill_value=0"):
        ThresholdForecaster().fit(y[y > 0])


def test_noise_has_no_yearly_season_and_seldom_a_threshold():
    fits = [ThresholdForecaster().fit(counts(seed, 800)) for seed in range(20)]
    assert sum("period 365 cannot be distinguished" in each.summary() for each in fits) >= 16
    assert sum(each.threshold_weight_ > 0 for each in fits) <= 3

"""`ThresholdForecaster` on one series: what it gets right, and what it survives."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from sklearn.exceptions import NotFittedError

import sktar
from sktar import ThresholdForecaster, ThresholdWarning
from tests import strategies
from tests.support import linear_series

LYNX = np.log10(sktar.datasets.load_lynx())
MONTHS = pd.date_range("2010-01-01", periods=132, freq="MS")
ORDER = ["lower_95", "lower_80", "median", "upper_80", "upper_95"]


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def forecast(y, steps=12, **options):
    return ThresholdForecaster(**options).fit(y).forecast(steps)


def sales():
    t = np.arange(132)
    return pd.Series((100 + t) * (1 + 0.3 * np.sin(2 * np.pi * t / 12)), MONTHS, name="sales")


def test_season_and_trend_are_continued():
    truth = sales()
    forecaster = ThresholdForecaster().fit(truth[:120] + 2 * noise(120))
    found = forecaster.forecast(12)
    assert found.index.equals(MONTHS[120:])
    assert list(found) == ["mean", "median", "lower_80", "upper_80", "lower_95", "upper_95"]
    np.testing.assert_allclose(found["mean"], truth[120:], rtol=0.03)
    assert forecaster.season_length_ == 12
    assert "Multiplicative seasonality of period 12" in forecaster.summary()


def test_two_seasons_of_hourly_data():
    t = np.arange(24 * 7 * 9)
    truth = 20 + 5 * np.sin(2 * np.pi * t / 24) - 4.0 * (t % 168 >= 120)
    index = pd.date_range("2024-01-01", periods=len(t), freq="h")
    y = pd.Series(truth + 0.3 * noise(len(t)), index)[:-168]
    for given_y in (y, y.to_numpy()):
        assert np.abs(forecast(given_y, 168)["mean"] - truth[-168:]).mean() < 0.3


def test_a_level_shift_is_no_trend():
    y = pd.Series(10 + noise(100) + 20 * (np.arange(100) >= 80), MONTHS[:100])
    forecaster = ThresholdForecaster().fit(y)
    found = forecaster.forecast(24)
    np.testing.assert_allclose(found["mean"], 30, atol=1.5)
    assert (found["upper_95"] - found["lower_95"]).max() < 8
    assert "The level shifts at 2016-09-01" in forecaster.summary()


@pytest.mark.parametrize("place", [0, 30, 118])
def test_one_outlier_does_no_harm(place):
    y = sales()[:120] + 2 * noise(120)
    y.iloc[place] = 1e6
    np.testing.assert_allclose(forecast(y)["mean"], sales()[120:], rtol=0.1)


def test_thresholds_earn_weight_only_where_there_are_some():
    rng = np.random.default_rng(0)
    jump = sktar.ThresholdModel([[0.5], [0.5]], 0.0, intercept=[1.0, -1.0], delay=2)
    forecaster = ThresholdForecaster().fit(jump.simulate(400, rng))
    assert forecaster.threshold_weight_ > 0.9
    assert "delay 2" in forecaster.weights_.idxmax()
    assert forecaster.weights_.sum() == pytest.approx(1)
    linear = [ThresholdForecaster().fit(linear_series(rng, 200)) for _ in range(20)]
    assert np.mean([each.threshold_weight_ for each in linear]) < 0.5
    assert "Threshold models have no weight" in ThresholdForecaster().fit(noise(30)).summary()


@pytest.mark.parametrize("kind", ["normal", "lognormal", "GARCH"])
def test_intervals_hold_their_share(kind):
    rng = np.random.default_rng(0)
    table = np.array([linear_series(rng, 86, kind) for _ in range(100)]).T
    found = forecast(table[:80], 6)
    actual = table[80:].T.ravel()
    # Three standard errors of a share among about 300 independent values.
    for level, error in ((80, 0.07), (95, 0.04)):
        inside = (found[f"lower_{level}"] <= actual) & (actual <= found[f"upper_{level}"])
        assert inside.mean() >= level / 100 - error
        # Lognormal noise is so dense near its floor that any margin there takes in all of it.
        one_sided = kind == "lognormal"
        assert inside.mean() <= ((100 + level) / 200 if one_sided else level / 100) + error


ODD = {
    "one value": [3.0],
    "two": [3.0, 4.0],
    "five": [3, 5, 4, 6, 5],
    "constant": np.full(40, 7.0),
    "zeros": np.zeros(40),
    "one spike": np.r_[np.zeros(70), 5.0, np.zeros(9)],
    "last spike": np.r_[np.zeros(70), 5.0],
    "intermittent": np.random.default_rng(0).poisson(0.3, 120) * 4.0,
    "binary": noise(200) > 0,
    "negative": -50 + noise(80).cumsum(),
    "line": np.arange(70.0),
    "step": np.r_[np.ones(40), np.full(40, 2.0)],
    "alternating": np.tile([1.0, 5.0], 50),
    "doubling": 2.0 ** np.arange(60),
    "tiny": 1e-130 * (5 + noise(70)),
    "huge": 1e130 * (5 + noise(70)),
    "half missing": np.where(np.arange(81) % 2, np.nan, noise(81)),
    "two far apart": np.r_[1.0, np.full(50, np.nan), 2.0],
    "long gap": np.r_[noise(60), np.full(100, np.nan), noise(3, 1)],
}


@pytest.mark.parametrize("season_length", ["auto", 12])
@pytest.mark.parametrize("name", ODD)
def test_an_odd_series_gets_a_sensible_forecast(name, season_length):
    y = np.asarray(ODD[name], float)
    found = forecast(y, 12, season_length=season_length)
    assert np.isfinite(found).all(axis=None)
    assert (found[ORDER].diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    low, high = np.nanmin(y), np.nanmax(y)
    reach = (high - low) * (1 + 24 / len(y) if name != "doubling" else 100) + 1e-12 * abs(high)
    assert found["mean"].between(low - reach, high + reach).all()
    assert low < 0 or (found >= 0).all(axis=None)


def test_exact_patterns_go_on():
    np.testing.assert_allclose(forecast(ODD["line"])["mean"], np.arange(70, 82), atol=1e-4)
    np.testing.assert_allclose(forecast(ODD["alternating"])["mean"], [1, 5] * 6, atol=1e-4)
    np.testing.assert_allclose(forecast(ODD["constant"]), 7)
    np.testing.assert_allclose(forecast(ODD["step"])["mean"], 2, atol=1e-4)


def test_an_intermittent_series_is_forecast_by_its_rate():
    assert forecast(ODD["intermittent"])["mean"].mean() == pytest.approx(1.2, abs=0.5)


@given(strategies.series(5, 70))
def test_the_unit_does_not_matter(y):
    np.testing.assert_allclose(forecast(1024 * y, 3), 1024 * forecast(y, 3), rtol=1e-9)


def test_absent_dates_are_gaps():
    y = sales()[:120] + 2 * noise(120)
    holed = y.mask(np.isin(np.arange(120), [5, 50, 51, 52, 53, 110]))
    found = forecast(holed.dropna()[::-1])
    pd.testing.assert_frame_equal(found, forecast(holed), check_freq=False)
    np.testing.assert_allclose(found["mean"], sales()[120:], rtol=0.04)


def test_more_steps_leave_the_earlier_ones_alone():
    forecaster = ThresholdForecaster().fit(LYNX)
    long = forecaster.forecast(400)
    pd.testing.assert_frame_equal(long[:5], forecaster.forecast(5))
    assert long["mean"].between(LYNX.min(), LYNX.max()).all()


def test_bounds_replace_the_floor_at_zero():
    forecaster = ThresholdForecaster().fit(np.arange(30.0)[::-1])
    assert forecaster.forecast(5).min(axis=None) == 0
    assert forecaster.forecast(5, bounds=(-3, None))["mean"].round(3).tolist() == [
        -1,
        -2,
        *[-3] * 3,
    ]


def promoted():
    rng = np.random.default_rng(0)
    exog = pd.DataFrame(
        {"price": rng.standard_normal(132), "deal": rng.choice(["no", "<b>yes</b>"], 132)}, MONTHS
    )
    return sales() - 10 * exog["price"] + 25 * (exog["deal"] != "no"), exog


def test_exogenous_variables_are_used():
    truth, exog = promoted()
    forecaster = ThresholdForecaster().fit(truth[:120] + noise(120, 1), exog)
    found = forecaster.forecast(12, exog=exog)
    np.testing.assert_allclose(found["mean"], truth[120:], atol=8)
    pd.testing.assert_frame_equal(found, forecaster.forecast(12, exog=exog[120:].to_dict("list")))
    assert "<b>" not in forecaster.summary().to_html()
    with pytest.raises(ValueError, match=r"needs values of \['price', 'deal'\]"):
        forecaster.forecast(12)
    with pytest.warns(ThresholdWarning, match="far outside the range"):
        forecaster.forecast(12, exog=exog.assign(price=100.0))


def test_a_history_is_joined_to_the_values_that_were_fitted():
    forecaster = ThresholdForecaster().fit(LYNX[:100])
    pd.testing.assert_frame_equal(
        forecaster.forecast(3, history=LYNX[:100]), forecaster.forecast(3)
    )
    for history in (LYNX, LYNX[95:], LYNX[100:]):
        pd.testing.assert_frame_equal(forecaster.forecast(3, history=history), forecast(LYNX, 3))
    pd.testing.assert_frame_equal(forecaster.forecast(3, history=-LYNX), forecast(-LYNX, 3))


def test_a_history_with_exogenous_variables():
    truth, exog = promoted()
    forecaster = ThresholdForecaster().fit(truth[:110] + noise(110, 1), exog)
    found = forecaster.forecast(6, history=truth[110:126], exog=exog)
    np.testing.assert_allclose(found["mean"], truth[126:], atol=8)


def test_only_the_latest_values_of_a_long_series_are_fitted():
    assert ThresholdForecaster().fit(noise(100_000)).n_obs_ == 10_000


@pytest.mark.parametrize(
    ("options", "y", "words"),
    [
        ({"season_length": "monthly"}, LYNX, "season_length must be"),
        ({"season_length": 0}, LYNX, "season_length must be"),
        ({"pooled": "yes"}, LYNX, "pooled"),
        ({"pooled": True, "horizon": 10**4}, LYNX, "past the limit"),
        ({"n_jobs": 0}, LYNX, "n_jobs"),
        ({}, [1.0, np.inf, 2.0], "inf"),
        ({}, [np.nan] * 5, "no observed values"),
    ],
)
def test_bad_input_leaves_it_unfitted(options, y, words):
    forecaster = ThresholdForecaster(**options)
    with pytest.raises((ValueError, TypeError), match=words):
        forecaster.fit(y)
    with pytest.raises(NotFittedError):
        forecaster.forecast(1)


def test_what_has_no_effect_is_named():
    with pytest.warns(ThresholdWarning, match="horizon=6 has no effect"):
        ThresholdForecaster(horizon=6).fit(LYNX)
    with pytest.warns(ThresholdWarning, match="too few for season_length=12"):
        ThresholdForecaster(season_length=12).fit(noise(13))
    with pytest.raises(ValueError, match="exog contains the series itself"):
        ThresholdForecaster().fit(LYNX, LYNX)
    with pytest.raises(ValueError, match="no exogenous variables"):
        ThresholdForecaster().fit(LYNX).forecast(1, exog=[1.0])
    with pytest.raises(ValueError, match="past the limit"):
        ThresholdForecaster().fit(LYNX).forecast(10**7)

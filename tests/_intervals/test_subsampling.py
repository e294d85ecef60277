import numpy as np
import pandas as pd
import pytest

import sktar
from sktar import SETARRegressor, ThresholdRegressor
from sktar._intervals.subsampling import subsampling_ends

TRUTH = sktar.ThresholdModel([[0.5], [-0.5]], 0.0, intercept=[1.0, -0.5], sigma=[1.0, 2.0])
SERIES = pd.Series(TRUTH.simulate(201, 0), pd.date_range("2000-01-01", periods=201))


def subsample(model, **options):
    return model.threshold_interval(method="subsampling", **options)


@pytest.mark.parametrize(("rate", "used"), [(0.2, 0.5), (0.7, 0.7), (2.0, 1.0)])
def test_the_rate_is_estimated_within_its_bounds(rate, used):
    def estimate(rows):
        return 3 + (1000 / len(rows) - 1) ** rate

    lower, upper = subsampling_ends(estimate, np.arange(1000), 3.0, 0.95, 100)
    assert (3 - lower, upper - 3) == pytest.approx([9 ** (rate - used)] * 2)


@pytest.mark.parametrize("variance", ["common", "regime"])
def test_each_block_is_an_ordinary_fit(variance):
    X, y = (each.to_numpy() for each in sktar.make_lags(SERIES, 1))
    model = SETARRegressor(1, variance=variance).fit(X, y)

    def estimate(rows):
        return SETARRegressor(1, variance=variance).fit(X[rows], y[rows]).thresholds_[0]

    expected = subsampling_ends(estimate, np.arange(200), model.thresholds_[0], 0.9, 60)
    interval = subsample(model, level=0.9, block_size=60)
    assert tuple(interval) == pytest.approx(expected)
    assert (interval.curve, interval.intervals) == (None, (tuple(interval),))


def test_blocks_follow_the_dates_and_skip_missing_rows():
    X, y = sktar.make_lags(SERIES, 1)
    X.iloc[70] = np.nan
    shuffled = np.random.default_rng(0).permutation(200)
    model = SETARRegressor(1, missing="drop").fit(X.iloc[shuffled], y.iloc[shuffled])
    ordered = SETARRegressor(1).fit(X.dropna(), y.drop(y.index[70]))
    assert tuple(subsample(model)) == pytest.approx(tuple(subsample(ordered)))


def test_each_threshold_of_three_regimes(capsys):
    rng = np.random.default_rng(0)
    q = rng.uniform(0, 3, 400)
    y = 2 * np.floor(q) + rng.standard_normal(400)
    model = ThresholdRegressor(regressors=[], n_regimes=3).fit(q[:, None], y)
    for split in (0, 1):
        interval = subsample(model, level=0.99, split=split, progress=True)
        assert split + 0.7 < interval.lower < split + 1 < interval.upper < split + 1.3
    assert "Subsampling" in capsys.readouterr().err


def test_a_threshold_that_every_block_finds_has_no_spread():
    q = np.tile([0.0, 1.0, 2.0], 60)
    model = ThresholdRegressor(regressors=[]).fit(q[:, None], 9 * (q > 1) + np.sin(np.arange(180)))
    assert tuple(subsample(model)) == (1, 1)


def test_refusals():
    with pytest.raises(ValueError, match="from 16 to 100"):
        subsample(SETARRegressor(1).fit(SERIES), block_size=150)
    with pytest.raises(ValueError, match="at least 32 observations"):
        subsample(SETARRegressor(1).fit(SERIES[:30]))
    q = np.arange(300.0)
    with pytest.raises(ValueError, match="shuffle observations"):
        subsample(ThresholdRegressor().fit(q[:, None], 9 * (q > 150) + np.sin(q)))

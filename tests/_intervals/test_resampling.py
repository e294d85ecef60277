"""Intervals that allow for the search: the joint set over delays, and the bootstrap."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sktar
from sktar import SETARRegressor, ThresholdWarning
from sktar._utils.random import generator
from sktar.inference import likelihood_ratio_law
from tests.naive import search as naive

LYNX = np.log10(sktar.datasets.load_lynx())
WEAK = sktar.ThresholdModel([[0.6], [0.0]], 0.0, intercept=[0.0, 0.6])
BAND = sktar.datasets.make_band_tar(120, random_state=0)[0]


@pytest.mark.parametrize("seed", range(4))
def test_the_joint_set_holds_every_split_that_is_not_rejected(seed):
    X, y = sktar.make_lags(WEAK.simulate(90, seed), 3)
    fits = list(naive.all_fits(*naive.autoregression(X, y, 1, "level", True), X.T, 2, (1, 1), 0.15))
    sums = np.array([fit.rss.sum() for fit in fits])
    ratios = len(y) * (sums / sums.min() - 1)
    inside = [fits[i] for i in np.flatnonzero(ratios <= likelihood_ratio_law.ppf(0.95))]
    joint = SETARRegressor(1, max_delay=3).fit(X, y).threshold_interval(over_delays=True)
    thresholds = [fit.thresholds[0] for fit in inside]
    assert [*joint] == [min(thresholds), max(thresholds)]
    delays = {fit.variable + 1 for fit in inside}
    assert set(joint.delays) == (delays if len(delays) > 1 else set())


def test_the_plain_interval_warns_of_a_rival_delay_and_keeps_its_ends():
    with pytest.warns(ThresholdWarning, match="delay 1; pass over_delays=True"):
        plain = SETARRegressor(2).fit(LYNX).threshold_interval()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        known = SETARRegressor(2, delay=2).fit(LYNX)
        assert [*plain] == [*known.threshold_interval()]
        assert [*plain] == [*known.threshold_interval(over_delays=True)]


@pytest.mark.filterwarnings("ignore::sktar.ThresholdWarning")
def test_the_joint_set_covers_a_weak_threshold():
    models = (SETARRegressor().fit(WEAK.simulate(200, seed)) for seed in range(60))
    covered = sum(0.0 in model.threshold_interval(over_delays=True) for model in models)
    assert covered >= stats.binom.ppf(0.001, 60, 0.95)


def test_the_joint_set_is_refused_where_it_has_no_meaning():
    with pytest.raises(ValueError, match="threshold columns"):
        sktar.ThresholdRegressor().fit(*sktar.make_lags(LYNX, 2)).threshold_interval(
            over_delays=True
        )
    with pytest.raises(ValueError, match="likelihood_ratio"):
        SETARRegressor(2).fit(LYNX).threshold_interval(method="subsampling", over_delays=True)


@pytest.mark.filterwarnings("ignore::sktar.ThresholdWarning")
def test_the_bootstrap_equals_plain_refits():
    X, y = sktar.make_lags(LYNX.to_numpy(), 2)
    model = SETARRegressor(2).fit(X, y)
    upper = model.predict_regime(X)[:, None]
    design = np.hstack([np.c_[np.ones(len(y)), X] * (upper == j) for j in (0, 1)])
    noise = model.residuals_ / np.sqrt(1 - np.diag(design @ np.linalg.pinv(design)))
    signs = [generator(0, chunk).integers(2, size=(len(y), 4), dtype=bool) for chunk in range(10)]
    draws = [
        SETARRegressor(2).fit(X, y + each * noise).coef_table()["coef"]
        for each in np.where(np.hstack(signs), -1, 1).T
    ]
    table = model.coef_table(0.8, method="bootstrap", n_boot=40, random_state=0)
    ends = np.quantile(draws, [0.1, 0.9], axis=0, method="weibull")
    np.testing.assert_allclose(table["std_error"], np.std(draws, axis=0, ddof=1))
    np.testing.assert_allclose(table["lower"], np.minimum(ends[0], table["coef"]))
    np.testing.assert_allclose(table["upper"], np.maximum(ends[1], table["coef"]))


@pytest.mark.parametrize(
    "model",
    [
        sktar.BandTARRegressor(max_lag=2),
        sktar.ContinuousTARRegressor(1),
        sktar.SmoothTransitionRegressor(1),
        sktar.ARLSThresholdDetector(1, n_boot=39, random_state=0),
        sktar.ThresholdVARRegressor(1),
    ],
    ids=lambda model: type(model).__name__,
)
def test_every_family_has_a_bootstrap_table_with_the_same_lines(model):
    table = model.fit(BAND).coef_table(0.8, method="bootstrap", n_boot=9, random_state=0)
    pd.testing.assert_series_equal(table["coef"], model.coef_table(method="normal")["coef"])
    table = table.dropna(subset="lower")
    assert len(table) > 1
    assert ((table["lower"] <= table["coef"]) & (table["coef"] <= table["upper"])).all()
    assert (table["lower"] < table["upper"]).all()


def test_the_bootstrap_does_not_depend_on_the_workers():
    model = SETARRegressor(max_lag=2).fit(LYNX)
    tables = (
        model.coef_table(method="bootstrap", n_boot=39, random_state=0, n_jobs=n_jobs)
        for n_jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize("kind", [sktar.BandTARRegressor, sktar.SmoothTransitionRegressor])
def test_narrow_intervals_say_so_unless_they_were_asked_for(kind):
    model = kind(1).fit(BAND)
    with pytest.warns(ThresholdWarning, match="too narrow.*method='bootstrap'"):
        table = model.coef_table()
    assert "too narrow" in " ".join(str(model.summary()).split())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pd.testing.assert_frame_equal(table, model.coef_table(method="normal"))


def test_too_few_replications_are_refused():
    with pytest.raises(ValueError, match="n_boot of at least 39"):
        SETARRegressor(2).fit(LYNX).coef_table(method="bootstrap", n_boot=20)

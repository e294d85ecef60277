"""The requests that users make of the two least-squares estimators."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, StandardScaler

import sktar
from sktar import SETARRegressor, ThresholdRegressor, ThresholdWarning, make_lags
from tests.cases.subjects import SERIES, dated, warnings_of
from tests.support import read_data

X, Y = make_lags(SERIES, 3)
THREE = sktar.ThresholdModel([[-0.6], [0.2], [-0.7]], [-1, 1], intercept=[-1.5, 0, 1.5])


def test_a_series_is_short_for_its_widest_rows():
    model = SETARRegressor(max_lag=2, max_delay=3, threshold_variable="momentum").fit(dated())
    rows = SETARRegressor(max_lag=2, max_delay=3, threshold_variable="momentum")
    rows.fit(*make_lags(dated(), 4))
    pd.testing.assert_series_equal(model.residuals_, rows.residuals_)
    pd.testing.assert_frame_equal(model.profile_, rows.profile_)
    assert model.feature_names_in_.tolist() == rows.feature_names_in_.tolist()


@pytest.mark.parametrize(("n", "lags"), [(19, 1), (120, 6), (1000, 12)])
def test_default_max_lag(n, lags):
    assert SETARRegressor().fit(THREE.simulate(n, 0)).n_features_in_ == lags


def test_recovers_a_simulated_model():
    y, truth = sktar.datasets.make_setar(20_000, delay=2, thresholds=0.3, random_state=0)
    model = SETARRegressor(max_lag=4, criterion="bic").fit(y)
    assert (model.delay_, model.orders_.tolist()) == (2, [2, 2])
    assert model.thresholds_ == pytest.approx(truth.thresholds, abs=0.02)
    np.testing.assert_allclose(model.model_.coef, truth.coef, atol=0.06)
    np.testing.assert_allclose(model.sigma_, 1.0, atol=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"order": (7, 2)},
        {"order": 0},
        {"order": 2, "delay": 7},
        {"order": 1, "fit_intercept": False},
    ],
)
def test_unusual_orders_predict_by_their_equations(options):
    rows, y = make_lags(SERIES, 7)
    model = SETARRegressor(**options).fit(rows, y)
    regime = (rows[:, model.delay_ - 1] > model.thresholds_[0]).astype(int)
    slopes = (model.coef_[regime] * rows[:, : model.coef_.shape[1]]).sum(axis=1)
    np.testing.assert_allclose(model.predict(rows), model.intercept_[regime] + slopes)
    assert [np.count_nonzero(row) for row in model.coef_] == model.orders_.tolist()


def test_the_difference_form_is_the_level_form_of_the_differences():
    y = 5 + (SERIES.round(1).cumsum() / 10).round(2)
    model = SETARRegressor(max_lag=2, form="difference", threshold_variable="momentum").fit(y)
    other = SETARRegressor(max_lag=2).fit(np.diff(y))
    assert (model.delay_, model.rss_) == (other.delay_, pytest.approx(other.rss_))
    np.testing.assert_allclose(model.thresholds_, other.thresholds_)
    np.testing.assert_allclose(model.coef_, other.coef_)


def test_differences_of_rounded_values_are_tied():
    rate = read_data("unemp_caner_hansen2001")["rate"].round(1)
    model = SETARRegressor(0, delay=1, threshold_variable="momentum", trim=3).fit(rate)
    assert rate.diff().nunique() > rate.diff().round(8).nunique() > len(model.profile_)
    assert model.profile_["threshold"].diff().min() > 0.09


def test_a_value_that_equals_the_threshold_but_for_rounding_is_below_it():
    model = SETARRegressor(1, thresholds=0.3).fit(SERIES)
    assert model.predict_regime([[0.3], [0.1 + 0.2], [0.3001]]).tolist() == [0, 0, 1]


def test_the_first_of_equal_variables_wins():
    assert ThresholdRegressor([1, 0], regressors=[]).fit(X[:, [0, 0]], Y).threshold_column_ == 1


def test_a_threshold_on_the_trimming_edge_is_reported():
    x = np.arange(100.0)[:, None]
    y = 9.0 * (x[:, 0] < 5) + 4.0 * (x[:, 0] >= 60) + 0.1 * SERIES[:100]
    with pytest.warns(ThresholdWarning, match="threshold 14 is on the edge") as caught:
        model = ThresholdRegressor(regressors=[], n_regimes=3).fit(x, y)
    assert (model.thresholds_.tolist(), len(caught)) == ([14, 59], 1)
    assert caught[0].filename == __file__
    assert not warnings_of(lambda: model.set_params(trim=3).fit(x, y))
    assert not warnings_of(lambda: ThresholdRegressor(regressors=[]).fit(x > 59, y))


@pytest.mark.parametrize(
    ("options", "rows", "expected"),
    [
        ({"n_regimes": 3, "trim": 0.4}, 100, 2),
        ({"order": 3}, 11, 1),
        ({"trim": 500}, 100, 1),
        ({"order": (1, 2, 3), "n_regimes": 3}, 13, 2),
        ({"thresholds": [0.0, 99.0]}, 100, 2),
        ({"n_regimes": 10**9, "order": 0, "trim": 0.3}, 100, 3),
    ],
)
def test_too_few_rows_give_fewer_regimes(options, rows, expected):
    with pytest.warns(ThresholdWarning, match=f"Fitted {expected} regime"):
        model = SETARRegressor(**options).fit(X[:rows], Y[:rows])
    assert model.n_regimes_ == len(model.coef_) == len(model.thresholds_) + 1 == expected


def test_auto_finds_three_regimes_or_one():
    assert SETARRegressor(1, n_regimes="auto").fit(THREE.simulate(1500, 0)).n_regimes_ == 3
    linear = sktar.ThresholdModel([[0.5]]).simulate(500, 0)
    model = SETARRegressor(1, n_regimes="auto").fit(linear)
    assert (model.n_regimes_, len(model.profile_)) == (1, 0)
    slope, intercept = np.polyfit(linear[:-1], linear[1:], 1)
    assert model.predict([[2.0]]) == pytest.approx(intercept + 2 * slope)


def test_large_searches_turn_sequential_or_are_refused():
    y = THREE.simulate(120_000, 0)
    assert SETARRegressor(1, n_regimes=3).fit(y).thresholds_ == pytest.approx([-1, 1], abs=0.02)
    with pytest.raises(ValueError, match=r"past the limit on work.*search='sequential'"):
        SETARRegressor(1, n_regimes=3, search="exact").fit(y)


def test_sequential_search_recovers_when_its_first_cut_leaves_no_room():
    x = np.arange(100.0)[:, None]
    y = 5.0 * (x[:, 0] >= 50) + 0.1 * SERIES[:100]
    model = ThresholdRegressor(regressors=[], n_regimes=3, trim=30, search="sequential").fit(x, y)
    assert model.n_regimes_ == 3
    assert model.regime_counts_.min() >= 30


def test_an_outside_threshold_variable_is_no_regressor():
    frame, y = make_lags(
        dated(), 2, exog=pd.DataFrame({"q": dated(SERIES[::-1]), "x": dated() ** 2})
    )
    model = SETARRegressor(2, threshold_column="q", switching="lag_1").fit(frame, y)
    assert model.term_names_.tolist() == ["lag_1", "lag_2", "x"]
    assert (model.delay_, model.model_.input_names) == (None, ("x", "q"))
    np.testing.assert_array_equal(model.coef_[0, 1:], model.coef_[1, 1:])
    np.testing.assert_array_equal(model.predict_regime(frame), frame["q"] > model.thresholds_[0])


def test_score_skips_dropped_rows_and_takes_weights():
    rows = X.copy()
    rows[5, 0] = np.nan
    model = SETARRegressor(1, missing="drop").fit(rows, Y)
    kept = np.delete(Y, 5)
    assert model.score(rows, Y) == pytest.approx(1 - model.rss_ / (kept.var() * len(kept)))
    weights = np.arange(len(Y)) >= 50
    assert model.score(rows, Y, weights) == pytest.approx(model.score(X[50:], Y[50:]))
    assert model.predict_regime(rows)[5] == -1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trim": 0.6}, "between 0 and 0.5"),
        ({"trim": 0}, "between 0 and 0.5"),
        ({"delay": 0}, "delay must be an integer of at least 1"),
        ({"delay": []}, "delay is empty"),
        ({"delay": 5}, "delay=5 needs lag 5"),
        ({"max_delay": 5}, "max_delay=5 needs lag 5"),
        ({"order": 2.0}, "order must be an integer"),
        ({"order": 4}, "order=4 needs lag 4"),
        ({"max_lag": 3, "form": "adf"}, "max_lag=3 needs lag 4"),
        ({"order": (1, 2, 3)}, "one order for each regime"),
        ({"order": (1, 2), "n_regimes": "auto"}, "one order for each regime"),
        ({"n_regimes": "two"}, "or 'auto'"),
        ({"criterion": "AIC"}, "one of 'aic', 'aicc', 'bic', 'hqic'"),
        ({"variance": None}, "one of 'common', 'regime'"),
        ({"form": "diff"}, "one of 'level', 'difference', 'adf'"),
        ({"missing": "skip"}, "one of 'raise', 'drop'"),
        ({"fit_intercept": "no"}, "True or False"),
        ({"thresholds": [1, 0]}, "increasing order"),
        ({"switching": ["lag_9"]}, r"terms \['intercept', 'lag_1'"),
        ({"switching": []}, "one or more"),
        ({"threshold_column": "z"}, "not exactly one column"),
        ({"threshold_column": []}, "is empty"),
        ({"threshold_column": 0, "delay": 1}, "do not apply"),
        ({"lag_columns": [0, 0]}, "a column twice"),
        ({"lag_columns": {2: 0}, "form": "adf"}, "needs lag 1"),
        ({"lag_columns": []}, "needs lag 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        SETARRegressor(**options).fit(X, Y)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((X,), "Pass one series, or X and y"),
        ((Y, Y), "make_lags"),
        ((X, Y[1:]), "117 and 116"),
        ((X, X), "ThresholdVARRegressor"),
        ((X, Y * 1e150), "Rescale"),
        ((X, Y * 1e-150), "Rescale"),
        ((sparse.csr_array(X), Y), "toarray"),
        (([[1, 2], [3]], [1, 2]), "unequal length"),
        (("series.csv",), "must be a list, array, Series or frame"),
        ((dated().reset_index().assign(again=dated().index),), "holds dates"),
        ((pd.DataFrame(X, columns=["lag1", "lag_1", "z"]), Y), "named as lag 1"),
        ((pd.DataFrame(X, columns=["lag_1", "z", "z"]), Y), "'z'"),
        ((pd.DataFrame(X, columns=["lag_1", "lag_2", "intercept"]), Y), "Rename"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        SETARRegressor().fit(*data)


def test_no_complete_row():
    with pytest.raises(ValueError, match="Every observation has a missing value"):
        SETARRegressor(missing="drop").fit(np.where(np.arange(60) % 3 == 1, np.nan, SERIES[:60]))


def test_unnamed_columns_that_are_not_lags_are_noticed():
    rows, y = make_lags(SERIES, 2, exog=SERIES[::-1])
    with pytest.warns(ThresholdWarning, match="'x2' is taken as lag 3"):
        SETARRegressor().fit(rows, y)


def test_misplaced_lags_are_noticed_under_names_and_in_rows_that_run_backwards():
    rows, y = make_lags(dated(), 2)
    with pytest.warns(ThresholdWarning, match="'t-1' is y shifted by one"):
        SETARRegressor().fit(rows.set_axis(["t-1", "t-2"], axis=1).iloc[::-1, ::-1], y[::-1])
    with pytest.warns(ThresholdWarning, match="'own' is y shifted by one"):
        SETARRegressor().fit(rows.set_axis(["own", "temp__lag_1"], axis=1), y)


def test_targets_in_another_order_are_noticed():
    rows, y = make_lags(dated(), 2)
    with pytest.warns(ThresholdWarning, match=r"y.loc\[X.index\]"):
        SETARRegressor().fit(rows, y[::-1])


def test_the_model_finds_a_frame_s_columns_by_name():
    rows, y = make_lags(dated(), 4, exog=dated(SERIES[::-1]).rename("z"))
    rows = rows[["z", "lag_4", "lag_1"]]
    model = SETARRegressor(4).fit(rows, y)
    np.testing.assert_array_equal(model.model_.predict(rows), model.predict(rows))
    with pytest.raises(ValueError, match=r"lacks the column\(s\) \['z'\]"):
        model.model_.predict(rows.drop(columns="z"))


def test_other_series_are_not_silently_taken_for_lags():
    with pytest.warns(ThresholdWarning, match="none is y shifted by one.*ThresholdRegressor"):
        SETARRegressor().fit(dated(SERIES[::-1]).to_frame("price"), dated())


def test_a_series_is_scored_and_cross_validated_as_its_rows():
    for y in (SERIES, dated()):
        model = SETARRegressor(2).fit(y)
        assert model.score(y) == model.score(*make_lags(y, 2))
    y = sktar.datasets.make_setar(1500, delay=2, random_state=0)[0]
    search = GridSearchCV(SETARRegressor(2), {"delay": [1, 2]}, cv=TimeSeriesSplit(3))
    assert search.fit(y).best_params_ == {"delay": 2}
    model = SETARRegressor(2, lag_columns=[2, 1, 0]).fit(X[:, ::-1], Y)
    assert model.score(SERIES) == pytest.approx(model.score(X[:, ::-1], Y))
    with pytest.raises(ValueError, match="score needs y"):
        SETARRegressor(2, lag_columns=[0, 1]).fit(X, Y).score(SERIES)


def test_errors_point_to_what_was_meant():
    with pytest.raises(ValueError, match=r"use forecast\(5\)"):
        SETARRegressor(1).fit(SERIES).predict(5)
    with pytest.raises(ValueError, match=r"skips 1 date"):
        SETARRegressor(1).fit(dated().drop(dated().index[9]))
    prices = pd.Series(SERIES, pd.bdate_range("2021-01-04", periods=len(SERIES)))
    with pytest.raises(ValueError, match=r"market holidays, remove them with \.dropna"):
        SETARRegressor(1).fit(prices.mask(prices.index == "2021-01-18"))


@pytest.mark.filterwarnings("error:The columns:sktar.ThresholdWarning")
@pytest.mark.parametrize("scaler", [StandardScaler(), PowerTransformer()], ids=repr)
def test_rescaled_lags_are_not_taken_for_other_series(scaler):
    X, y = sktar.make_lags(sktar.datasets.load_sunspots(), 3)
    assert make_pipeline(scaler, SETARRegressor()).fit(X, y).score(X, y) > 0.5


@pytest.mark.parametrize("fill", [1e14, -1e20])
def test_a_fill_value_that_drowns_the_rest_is_named(fill):
    y = np.random.default_rng(0).normal(size=200)
    y[50] = fill
    with pytest.warns(ThresholdWarning, match=r"holds -?1e\+\d\d, while.*replace it with NaN"):
        SETARRegressor(1).fit(y)

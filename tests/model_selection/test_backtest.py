import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

import sktar
from sktar import SETARRegressor, ThresholdWarning, make_lags
from sktar.model_selection import backtest
from sktar.model_selection._baselines import linear
from tests.cases.subjects import SERIES, build, dated, every_autoregressor

OUTSIDE = pd.DataFrame(np.random.default_rng(1).normal(size=(120, 2)), dated().index, ["q", "z"])


def run(estimator=None, y=None, **options):
    options = {"initial": 110, "n_paths": 60, "random_state": 0, **options}
    return backtest(estimator or SETARRegressor(2), dated() if y is None else y, **options)


def rows_of(result, model="threshold"):
    return result.forecasts[result.forecasts["model"] == model]


def test_the_sunspot_backtest_of_bermejo_pena_and_sanchez():
    y = sktar.datasets.load_sunspots()
    model = SETARRegressor(order=(7, 11), delay=3, thresholds=30.6)
    result = backtest(model, y, initial=len(y.loc[:1920]), refit=False, n_paths=10)
    scores = result.scores.xs(1, level="horizon")
    assert scores.loc["threshold", ["n", "mae", "rmse"]].round(2).tolist() == [88, 11.37, 15.34]
    assert scores.loc["linear", ["mae", "rmse"]].round(2).tolist() == [13.00, 17.44]
    assert scores.loc["naive", "mae"] == pytest.approx(y.diff().loc[1921:].abs().mean())


@pytest.mark.parametrize("window", [None, 60])
@pytest.mark.parametrize("refit", [True, False, 2])
def test_forecasts_are_those_of_a_loop(window, refit):
    y, expected = dated(), []
    result = run(horizon=[4, 1], step=3, window=window, refit=refit, method="skeleton")
    for k, t in enumerate(range(110, 120, 3)):
        if k == 0 or (refit and k % refit == 0):
            model = SETARRegressor(2).fit(y[t - (window or t) : t])
        path = model.forecast(4, history=y[:t], method="skeleton")["mean"]
        expected += [
            ("threshold", y.index[t - 1], h, path.index[h - 1], y.iloc[t + h - 1], path.iloc[h - 1])
            for h in (1, 4)
            if t + h <= 120
        ]
    assert list(rows_of(result).itertuples(index=False, name=None)) == expected
    assert result.scores.loc["threshold", "n"].to_dict() == {1: 4, 4: 3}
    assert list(result.scores) == ["n", "mae", "rmse"]


def test_scores_are_those_of_the_forecasts():
    result = run(initial=90, horizon=2, levels=0.6)
    assert result.scores.index.unique("model").tolist() == ["threshold", "linear", "naive"]
    for key, rows in result.forecasts.groupby(["model", "horizon"]):
        actual, error = rows["actual"], rows["actual"] - rows["mean"]
        quantiles = {"lower_60": 0.2, "median": 0.5, "upper_60": 0.8}
        losses = [mean_pinball_loss(actual, rows[name], alpha=p) for name, p in quantiles.items()]
        assert result.scores.loc[key].to_dict() == pytest.approx(
            {
                "n": 31 - key[1],
                "mae": error.abs().mean(),
                "rmse": (error**2).mean() ** 0.5,
                "pinball": np.mean(losses),
                "coverage_60": ((rows["lower_60"] <= actual) & (actual <= rows["upper_60"])).mean(),
            }
        )
    naive = rows_of(result, "naive")
    np.testing.assert_array_equal(naive["mean"], dated()[naive["origin"]])
    assert "naive, horizon 2" in repr(result)
    assert "<table" in result._repr_html_()


@pytest.mark.parametrize("method", ["bootstrap", "gaussian"])
def test_the_baselines_intervals_cover_where_they_are_true(method):
    walk = np.random.default_rng(0).normal(size=1400).cumsum()
    result = run(y=walk, initial=1000, refit=False, levels=0.8, method=method, n_paths=199)
    covered = result.scores.loc[["linear", "naive"], "coverage_80"]
    assert (abs(covered - 0.8) < 3 * (0.16 / 400 + 0.16 / 1000) ** 0.5).all()


@pytest.mark.parametrize("options", [{}, {"refit": False}, {"window": 50}, {"exog": OUTSIDE}])
def test_nothing_leaks_from_the_future(options):
    altered = dated().mask(np.arange(120) >= 114, 9.0)
    before, after = (run(y=y, horizon=3, **options).forecasts for y in (dated(), altered))
    early = before["origin"] < altered.index[114]
    assert early.sum() == 45
    assert before[early].drop(columns="actual").equals(after[early].drop(columns="actual"))
    assert (before["mean"] != after["mean"])[~early].any()


def test_workers_and_the_bar_change_nothing(capsys):
    found = run(horizon=2, n_jobs=2, progress=True)
    assert "10/10" in capsys.readouterr().err
    assert found.forecasts.equals(run(horizon=2).forecasts)


@every_autoregressor
def test_every_estimator(name):
    found = rows_of(run(build(name), SERIES, refit=False))
    model = build(name).fit(SERIES[:110])
    expected = model.predict(make_lags(SERIES, model.n_features_in_)[0][-10:])
    np.testing.assert_allclose(found["mean"], expected.ravel())
    assert found["target"].tolist() == list(range(110, 120))


def test_shared_terms_and_an_outside_threshold_of_zero():
    estimator = SETARRegressor(2, threshold_column="q", switching="lag_1", thresholds=0.0)
    outside = OUTSIDE.shift(5)[:-2]
    found = rows_of(run(estimator, exog=outside[::-1], refit=False, horizon=2))
    X, y = make_lags(dated(), 2, exog=outside)
    estimator.fit(X[:-8], y[:-8])
    np.testing.assert_allclose(found.query("horizon == 1")["mean"], estimator.predict(X[-8:]))
    np.testing.assert_allclose(found["mean"][:2], estimator.forecast(2, exog=outside)["mean"])


def test_a_regression_without_lags():
    found = rows_of(run(sktar.ThresholdRegressor("q"), exog=OUTSIDE, refit=False))
    model = sktar.ThresholdRegressor("q").fit(OUTSIDE[:110], SERIES[:110])
    np.testing.assert_allclose(found["mean"], model.predict(OUTSIDE[110:]))


SEARCH = GridSearchCV(SETARRegressor(), {"order": [1, 3]}, cv=TimeSeriesSplit(2))


def test_a_search_is_repeated_inside_each_fit():
    found = rows_of(run(SEARCH, n_lags=3, refit=False))
    X, y = make_lags(SERIES, 3)
    best = clone(SEARCH).fit(X[:-10], y[:-10])
    np.testing.assert_allclose(found["mean"], best.predict(X[-10:]))


@pytest.mark.parametrize("name", ["ThresholdVARRegressor", "ThresholdVECMRegressor"])
def test_several_series(name):
    frame = pd.DataFrame({"b": dated(), "a": dated() + OUTSIDE["z"]}).cumsum()
    result = run(getattr(sktar, name)(1), frame, horizon=2, refit=False)
    assert result.scores.index[:3].tolist() == [
        ("threshold", *key) for key in [(1, "b"), (1, "a"), (2, "b")]
    ]
    first = getattr(sktar, name)(1).fit(frame[:110]).forecast(1)["mean"]
    np.testing.assert_allclose(rows_of(result)["mean"][:2], first)
    mae = frame.diff(2)[111:].abs().mean()
    np.testing.assert_allclose(result.scores.loc[("naive", 2), "mae"], mae)
    assert "linear, horizon 2, a" in str(result.summary())


def test_the_linear_baseline_is_the_var_of_statsmodels():
    var = pytest.importorskip("statsmodels.tsa.api").VAR
    values, exog = np.column_stack([SERIES, np.roll(SERIES, 2) + OUTSIDE["z"]]), OUTSIDE[["q"]]
    expected = var(values, exog.to_numpy()).fit(5, ic="aic")
    system = linear(values, exog.to_numpy(), ("q",), 5).system
    assert system.n_lags == expected.k_ar > 1
    np.testing.assert_allclose(
        system.coef[0].T, expected.params[[0, *range(2, len(expected.params)), 1]]
    )
    np.testing.assert_allclose(system.scales[0] @ system.scales[0].T, expected.sigma_u)


def test_the_linear_baseline_survives_exact_constant_and_gappy_data():
    line = linear(np.arange(40.0)[:, None], np.full((40, 1), 0.1), ("c",), 6).system
    np.testing.assert_allclose(line.coef.ravel(), [1, 1, 0], atol=1e-12)
    gappy = np.where(np.arange(120) % 3, SERIES, np.nan)[:, None]
    assert linear(gappy, np.empty((120, 0)), (), 6).system.n_lags <= 1


def test_gaps_drop_the_same_forecasts_from_every_model():
    y = dated().mask(np.arange(120) == 105)
    result = run(SETARRegressor(2, missing="drop"), y, initial=100)
    assert result.scores["n"].nunique() == 1
    assert not result.forecasts["target"].isin(y.index[105:108]).any()
    assert result.forecasts["target"].isin(y.index[[104, 119]]).sum() == 6
    assert np.isfinite(result.scores).all(axis=None)


def test_positions_count_leading_gaps():
    found = rows_of(run(y=np.append([np.nan] * 3, SERIES), initial=119))
    assert found[["origin", "target"]].to_numpy().tolist() == [[121, 122]]


def test_warnings_are_gathered_into_one():
    y = sktar.ThresholdModel([[1.1]]).simulate(60, 0, history=[5.0])
    with pytest.warns(ThresholdWarning, match=r"gave \d+ warning.*explode") as caught:
        run(SETARRegressor(1, n_regimes=1), y, initial=50)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": 1920}, "not a year"),
        ({"initial": 0.8}, "initial must be"),
        ({"initial": 2}, r"(?s)need at least.*values 0 to 1"),
        ({"horizon": 11}, "need 121 values"),
        ({"horizon": 0}, "horizon must be"),
        ({"horizon": None}, "horizon must be"),
        ({"step": 0}, "step must be"),
        ({"window": 1}, "window must be"),
        ({"refit": "no"}, "True or False"),
        ({"method": "mean"}, "method must be"),
        ({"n_paths": 10**12}, "limit"),
        ({"y": dated().mask(np.arange(120) == 115)}, "2009-08-01"),
        ({"exog": OUTSIDE.drop(OUTSIDE.index[115])}, "exog has a missing.*2009-08-01"),
        ({"exog": OUTSIDE * np.nan}, "no complete row"),
        ({"exog": OUTSIDE[:110]}, "no forecast to score"),
        (
            {
                "estimator": SETARRegressor(2, missing="drop"),
                "y": dated().mask(np.arange(120) == 118),
                "initial": 118,
            },
            "no forecast to score",
        ),
        ({"exog": OUTSIDE[["q", "q"]]}, "distinct names"),
        ({"exog": OUTSIDE.to_numpy()[1:]}, "119 rows"),
        ({"estimator": SEARCH}, "needs n_lags"),
        ({"estimator": sktar.ThresholdRegressor()}, "exog="),
        ({"estimator": sktar.ThresholdRegressor(), "n_lags": 1}, "cannot be iterated forward"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


def test_a_pipeline_is_refused():
    with pytest.raises(TypeError, match="PipelineForecaster"):
        run(make_pipeline(SETARRegressor()))


def test_the_first_origin_may_be_a_date():
    quarters, model = sktar.datasets.load_us_macro()["unemp"], sktar.SETARRegressor(1)
    for y in (quarters, quarters.to_timestamp()):
        by_date, by_count = (
            backtest(model, y, initial=initial, method="skeleton") for initial in ("2007", 196)
        )
        pd.testing.assert_frame_equal(by_date.forecasts, by_count.forecasts)
        with pytest.raises(ValueError, match="'soon' is not a date like those of y"):
            backtest(model, y, initial="soon")


def test_a_window_too_short_for_the_lags_is_named_in_the_error():
    y = np.random.default_rng(0).standard_normal(40)
    with pytest.raises(ValueError, match=r"5 lag\(s\) need") as caught:
        backtest(SETARRegressor(order=1), y, initial=30, window=4, n_lags=5)
    assert caught.value.__notes__ == ["In the backtest's fit to values 26 to 29 of y."]

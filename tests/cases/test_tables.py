"""Tables with unused columns, categories and dates, through everything that takes one."""

import pickle

import numpy as np
import pandas as pd
import pytest

import sktar
from sktar.inference import linearity_test
from sktar.model_selection import backtest
from sktar.preprocessing import ArrangedAutoregression, RegimeFeatures
from tests._storage.subjects import WITHOUT_LAGS
from tests.cases.subjects import AUTOREGRESSORS, build, dated, paired, warnings_of

SERIES = dated()
X, Y = sktar.make_lags(SERIES, 3)
DAYS = np.array(["Friday", "Monday", "Tuesday"])
CODES = np.random.default_rng(2).integers(3, size=len(Y))
NOISE = np.random.default_rng(3).standard_normal(len(Y))
DUMMIES = {f"day_{day}": (code == CODES) * 1.0 for code, day in enumerate(DAYS)}
TEXT = X.assign(day=DAYS[CODES])

NAMES = [*AUTOREGRESSORS, *WITHOUT_LAGS, "ThresholdVECMRegressor"]
every_estimator = pytest.mark.parametrize("name", NAMES)


def subject(name, table, **options):
    """Return an estimator of order 1, and rows and targets for it with the columns of a table."""
    others = table.drop(columns=X.columns)
    if name == "ThresholdVECMRegressor":
        lags, targets = sktar.make_lags(paired(SERIES), 3)
        lags["y_lag_3"] = table["lag_3"]
        model = sktar.ThresholdVECMRegressor(1, whiten=True, **options)
        return model, lags.join(others), targets
    if name in WITHOUT_LAGS:
        regressors = ["lag_1", *others]
        return getattr(sktar, name)("lag_1", regressors=regressors, **options), table, Y
    if name == "ContinuousTARRegressor":
        options["fit_intercept"] = True
    if name == "BandTARRegressor":
        # The median is that of every value in the table, the unused lags among them.
        options["center"] = 0.0
    return build(name, order=1, max_lag=None, **options), table, Y


def fitted(name, table, **options):
    model, rows, targets = subject(name, table, **options)
    return model.fit(rows, targets), rows


@every_estimator
@pytest.mark.parametrize("missing", ["raise", "drop"])
@pytest.mark.parametrize("junk", [np.nan, np.inf, "n/a"])
def test_an_unused_column_has_no_effect(name, missing, junk):
    spoilt = X.assign(lag_3=[junk if j % 4 == 0 else v for j, v in enumerate(X["lag_3"])])
    expected, clean = fitted(name, X, missing=missing)
    model, rows = fitted(name, spoilt, missing=missing)
    assert "lag_columns" not in warnings_of(lambda: fitted(name, spoilt, missing=missing))
    assert model.n_obs_ == len(Y)
    np.testing.assert_allclose(model.coef_table(), expected.coef_table())
    for each in (model, expected):
        np.testing.assert_allclose(each.predict(rows), expected.predict(clean))
    assert model.score(rows, expected.fitted_values_) == pytest.approx(1)
    if name not in WITHOUT_LAGS:
        options = {"steps": 3, "method": "skeleton"}
        pd.testing.assert_frame_equal(model.forecast(**options), expected.forecast(**options))


def test_an_unused_column_has_no_effect_on_a_test_a_transformer_or_a_model():
    table = X.assign(lag_3=np.nan)
    model = sktar.SETARRegressor(2)
    options = {"n_boot": 19, "random_state": 0}
    found = linearity_test(model, table, Y, **options)
    expected = linearity_test(model, X, Y, **options)
    assert (found.statistic, found.pvalue) == (expected.statistic, expected.pvalue)
    features = RegimeFeatures(model)
    np.testing.assert_array_equal(features.fit_transform(table, Y), features.fit_transform(X, Y))
    model.fit(X, Y)
    np.testing.assert_allclose(model.model_.predict(table.assign(id="a")), model.fitted_values_)


def test_labels_of_rows_are_ignored_if_unused_and_refused_if_used():
    table = X.assign(id=[f"row {j}" for j in range(len(X))], when=X.index)
    model = sktar.ThresholdRegressor("lag_1", regressors=["lag_2"])
    expected = model.fit(X, Y).predict(X)
    np.testing.assert_array_equal(model.fit(table, Y).predict(table), expected)
    with pytest.raises(ValueError, match="'id' of X has 117 levels"):
        sktar.SETARRegressor().fit(table.drop(columns="when"), Y)


@every_estimator
def test_text_becomes_dummies(name):
    model, rows = fitted(name, TEXT)
    expected, plain = fitted(name, X.assign(**DUMMIES).drop(columns="day_Friday"))
    pd.testing.assert_frame_equal(model.coef_table(), expected.coef_table())
    assert model.feature_names_in_.tolist() == rows.columns.tolist()
    assert model.n_features_in_ == rows.shape[1]
    # One row holds one level, and is still encoded as in the fit.
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_allclose(copy.predict(rows[-1:]), expected.predict(plain[-1:]))
    with pytest.raises(ValueError, match=r"'day' of X holds the level 'Sunday'.*not seen in fit"):
        model.predict(rows.assign(day="Sunday"))
    if name not in WITHOUT_LAGS:
        ahead = {"day_Monday": [0, 1], "day_Tuesday": [1, 0]}
        target = expected.forecast(2, exog=ahead, method="skeleton")
        for days in ({"day": ["Tuesday", "Monday"]}, ["Tuesday", "Monday"], ahead):
            pd.testing.assert_frame_equal(model.forecast(2, exog=days, method="skeleton"), target)
        with pytest.raises(ValueError, match="'day' of exog holds the level 'Sunday'"):
            model.simulate(1, exog={"day": ["Sunday"]})


def containers():
    pa = pytest.importorskip("pyarrow")
    pl = pytest.importorskip("polars")
    for dtype in (object, "string", "string[pyarrow]", "category"):
        yield TEXT.astype({"day": dtype})
    yield TEXT.astype({"day": pd.ArrowDtype(pa.string())})
    yield TEXT.assign(day=pd.arrays.ArrowExtensionArray(pa.array(DAYS[CODES]).dictionary_encode()))
    yield X.assign(day=pd.Categorical(np.array([1, 2, 12])[CODES]))
    yield X.assign(day=pd.Categorical(DAYS[CODES], ["Unused", *DAYS]))
    yield X.assign(day=pd.cut(CODES, 3))
    yield X.assign(day=np.array(["1", "2", "3+"])[CODES])
    yield X.assign(a=CODES == 1, b=pd.array(CODES == 2, "boolean"))
    yield TEXT.set_axis(["a", "b", "c", "day"], axis=1)
    yield TEXT.to_numpy()
    for dtype in (pl.String, pl.Categorical, pl.Enum(DAYS.tolist())):
        yield pl.from_pandas(TEXT).with_columns(pl.col("day").cast(dtype))


def test_every_kind_of_category_gives_the_same_fit(tmp_path):
    expected = sktar.SETARRegressor(2).fit(X.assign(**DUMMIES).drop(columns="day_Friday"), Y)
    for table in containers():
        sktar.save(sktar.SETARRegressor(2).fit(table, Y), tmp_path / "model.json")
        model = sktar.load(tmp_path / "model.json")
        np.testing.assert_allclose(model.coef_, expected.coef_)
        np.testing.assert_allclose(model.predict(table), expected.fitted_values_)


def test_without_an_intercept_every_level_has_a_dummy():
    model = sktar.SETARRegressor(1, fit_intercept=False).fit(TEXT, Y)
    assert model.term_names_.tolist() == ["lag_1", *DUMMIES]
    np.testing.assert_allclose(model.residuals_, sktar.SETARRegressor(1).fit(TEXT, Y).residuals_)


def test_a_column_of_one_level_still_refuses_another():
    model = sktar.SETARRegressor(1).fit(X.assign(day="Friday"), Y)
    with pytest.raises(ValueError, match="level 'Monday'"):
        model.predict(X.assign(day="Monday"))


def test_a_missing_level_is_a_missing_value():
    table = TEXT.assign(day=TEXT["day"].mask(TEXT.index == TEXT.index[5]))
    with pytest.raises(ValueError, match=r"\(NaN\) at 2000-09-01 in column 'day'"):
        sktar.SETARRegressor(1).fit(table, Y)
    model = sktar.SETARRegressor(1, missing="drop").fit(table, Y)
    assert model.n_obs_ == len(Y) - 1
    assert np.flatnonzero(np.isnan(model.predict(table))).tolist() == [5]


@pytest.mark.parametrize(("text", "advice"), [(".", "na_values='.'"), ("1,08", "decimal=','")])
def test_figures_with_stray_text_are_no_categories(text, advice):
    with pytest.raises(ValueError, match=advice):
        sktar.SETARRegressor(1).fit(X.assign(price=[text, *map(str, CODES[1:])]), Y)


def test_switching_and_threshold_column_take_a_column_of_categories():
    model = sktar.SETARRegressor(1, switching=["intercept", "day"]).fit(TEXT, Y)
    assert (model.coef_[0] == model.coef_[1]).tolist() == [True, False, False]
    target = Y + 10 * (CODES == 1)
    model = sktar.ThresholdRegressor("day", regressors=["lag_1"]).fit(TEXT, target)
    assert model.threshold_column_ == "day_Monday"
    ranked = X.assign(day=pd.Categorical(DAYS[CODES], DAYS[[2, 0, 1]], ordered=True))
    assert "day <= Friday" in str(model.fit(ranked, target).summary())


def test_a_linearity_test_takes_categories():
    plain = X.assign(**DUMMIES).drop(columns="day_Friday")
    options = {"n_boot": 19, "random_state": 0}
    found = linearity_test(sktar.SETARRegressor(1), TEXT, Y, **options)
    expected = linearity_test(sktar.SETARRegressor(1), plain, Y, **options)
    assert (found.statistic, found.pvalue) == (expected.statistic, expected.pvalue)


def test_the_transformers_give_dummies():
    plain = X.assign(**DUMMIES).drop(columns="day_Friday")
    for step in (RegimeFeatures(sktar.SETARRegressor(1)), ArrangedAutoregression()):
        step.set_output(transform="pandas")
        expected = step.fit_transform(plain, Y)
        pd.testing.assert_frame_equal(step.fit_transform(TEXT, Y), expected)
    pd.testing.assert_frame_equal(step.arrange(TEXT, Y)[0], TEXT.sort_values("lag_1"))


def test_make_lags_keeps_categories_and_aligns_them():
    days = TEXT["day"].astype("category")
    table, _ = sktar.make_lags(SERIES, 3, exog=days.sample(frac=1, random_state=0))
    pd.testing.assert_frame_equal(table, X.assign(day=days))
    table, _ = sktar.make_lags(Y.to_numpy(), 1, exog=days.reset_index(drop=True))
    assert table["day"].tolist() == days[1:].tolist()


def test_a_backtest_takes_categories():
    options = {"initial": 105, "horizon": 2, "refit": 5, "method": "skeleton"}
    plain = pd.DataFrame(DUMMIES, Y.index).drop(columns="day_Friday")
    found = backtest(sktar.SETARRegressor(1), Y, exog=TEXT[["day"]], **options)
    expected = backtest(sktar.SETARRegressor(1), Y, exog=plain, **options)
    pd.testing.assert_frame_equal(found.forecasts, expected.forecasts)
    pl = pytest.importorskip("polars")
    found = backtest(sktar.SETARRegressor(1), Y, exog=pl.Series("day", DAYS[CODES]), **options)
    pd.testing.assert_frame_equal(found.forecasts, expected.forecasts)
    late = TEXT["day"].mask(TEXT.index == TEXT.index[-1], "Sunday")
    with pytest.raises(ValueError, match="level 'Sunday'"):
        backtest(sktar.SETARRegressor(1), Y, exog=late, **options)


def test_a_backtest_ignores_unused_text_and_gaps():
    model = sktar.ThresholdRegressor("a", regressors=["b"])
    clean = X.set_axis(["a", "b", "c"], axis=1)
    options = {"initial": 110, "refit": False, "method": "skeleton"}
    junk = clean.assign(id=[f"row {j}" for j in range(len(X))], sparse=Y.where(Y > 0))
    found = backtest(model, Y, exog=junk, **options)
    pd.testing.assert_frame_equal(found.scores, backtest(model, Y, exog=clean, **options).scores)


def test_future_categories_are_read_only_at_the_dates_of_the_forecast():
    model = sktar.SETARRegressor(1).fit(TEXT[:-3], Y[:-3])
    days = TEXT["day"].mask(TEXT.index == TEXT.index[-1], "Sunday")
    step = model.forecast(1, exog=days[::-1], method="skeleton")["mean"].item()
    assert step == pytest.approx(model.predict(TEXT)[-3])


BROKEN = Y + 20 * (Y.index > "2005-03-01")


@pytest.mark.parametrize(
    "when",
    [X.index, X.index.tz_localize("Asia/Tokyo"), X.index.date, X.index.to_period("M"),
     X.index.strftime("%Y-%m-%d"), X.index.astype("datetime64[s]")],
    ids=["naive", "zoned", "date", "period", "text", "seconds"],
)  # fmt: skip
def test_a_date_column_as_threshold_variable(when):
    table = pd.DataFrame({"x": NOISE, "when": when}, X.index)
    model = sktar.ThresholdRegressor("when").fit(table, BROKEN)
    assert model.term_names_.tolist() == ["x"]
    assert model.thresholds_.tz_localize(None).tolist() == [pd.Timestamp("2005-03-01")]
    assert "when <= 2005-03-01" in str(model.summary())
    interval = model.threshold_interval()
    assert interval.lower == model.thresholds_[0]
    assert model.thresholds_[0] in interval
    np.testing.assert_array_equal(model.predict_regime(table), Y.index > "2005-03-01")
    test = sktar.inference.threshold_value_test(model, "2005-03-01")
    assert (test.null, test.pvalue) == ("the threshold is 2005-03-01", 1)
    known = sktar.ThresholdRegressor("when", thresholds="2005-03-15").fit(table, BROKEN)
    np.testing.assert_allclose(known.coef_, model.coef_)


def test_a_plot_shows_the_threshold_variable_as_dates():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    model = sktar.ThresholdRegressor("when").fit(X.assign(when=X.index), BROKEN)
    ax = sktar.plotting.plot_profile(model, ax=figure.subplots())
    assert "2005" in [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize(
    "name", ["SETARRegressor", "SmoothTransitionRegressor", "ThresholdVARRegressor"]
)
def test_an_autoregression_that_breaks_at_a_date(name):
    table, target = sktar.make_lags(BROKEN, 2, exog=BROKEN.index.to_series(name="when"))
    model = build(name, threshold_column="when").fit(table, target)
    assert abs(model.thresholds_[0] - pd.Timestamp("2005-03-15")) < pd.Timedelta(days=31)
    assert str(model.thresholds_[0].date()) in str(model.summary())
    ahead = model.forecast(2, exog={"when": ["2010-01-01", "2010-02-01"]}, random_state=0)
    assert ahead["prob_regime_1"].tolist() == [1, 1]
    with pytest.raises(ValueError, match=r"holds dates.*threshold_column='when'"):
        build(name).fit(table, target)


@pytest.mark.parametrize(
    ("name", "options", "idle"),
    [
        *((name, {"order": 1, "max_lag": 2}, "max_lag") for name in AUTOREGRESSORS),
        *((name, {"lag_columns": [1, 0]}, "lag_columns") for name in AUTOREGRESSORS),
        *(
            (name, {"max_delay": 2, **other}, "max_delay")
            for name in ("SETARRegressor", "BandTARRegressor", "SmoothTransitionRegressor")
            for other in ({"delay": 1}, {"threshold_column": "lag_1"})
        ),
        ("SETARRegressor", {"thresholds": 0.0, "trim": 0.2}, "trim"),
        ("SETARRegressor", {"thresholds": 0.0, "n_regimes": 3}, "n_regimes"),
        ("SETARRegressor", {"max_regimes": 3}, "max_regimes"),
        ("SETARRegressor", {"search": "sequential"}, "search"),
        ("SETARRegressor", {"n_regimes": 1, "switching": "lag_1"}, "switching"),
        ("SETARRegressor", {"order": 2, "max_lag": None, "criterion": "bic"}, "criterion"),
        ("BandTARRegressor", {"grid_step": 0.1}, "grid_step"),
        ("ARLSThresholdDetector", {"calibration": "asymptotic"}, "n_boot"),
    ],
)
def test_an_option_without_effect_is_named(name, options, idle):
    model = build(name, **options)
    text = warnings_of(lambda: model.fit(SERIES))
    assert f"{idle}={getattr(model, idle)!r} has no effect" in text
    assert text.count("has no effect") == 1
    plain = build(name, **options | {idle: getattr(type(model)(), idle)})
    assert "no effect" not in warnings_of(lambda: plain.fit(SERIES))
    np.testing.assert_allclose(model.residuals_, plain.residuals_)


def test_options_that_have_an_effect_are_not_named():
    for options in (
        {"n_regimes": "auto", "max_regimes": 3, "search": "sequential", "criterion": "bic"},
        {"order": 1, "max_delay": 3, "trim": 0.2},
        {"thresholds": [-0.5, 0.5], "n_regimes": 3},
    ):
        model = sktar.SETARRegressor(**options)
        assert "no effect" not in warnings_of(lambda model=model: model.fit(SERIES))


def test_a_test_names_an_option_without_effect():
    model = sktar.SETARRegressor(1, delay=1, max_delay=3)
    assert "max_delay=3 has no" in warnings_of(lambda: linearity_test(model, SERIES, n_boot=9))

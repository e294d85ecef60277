"""The panels that users bring, and what becomes of a fitted one."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sktar
from sktar import PanelThresholdRegressor, ThresholdWarning, plotting
from sktar._base.estimator import fit_of
from tests.cases.subjects import warnings_of
from tests.panel_data import make_panel

X, Y = make_panel(present=0.9)
LABELS = {"entity": "firm", "time": "year"}
INDEXED = X.set_index(["firm", "year"])
MONTHS = dict(enumerate(pd.period_range("1971-01", periods=6, freq="M").strftime("%b %Y"), 2000))


def panel(**options):
    return PanelThresholdRegressor(**{"threshold_column": "q", "time_effects": True, **options})


def by_columns(**options):
    return panel(**LABELS | options)


EXPECTED = by_columns().fit(X, Y)
FORMS = {
    "two-level index": (INDEXED, {}),
    "levels that are columns too": (X.set_index(["year", "firm"], drop=False), LABELS),
    "named levels": (INDEXED.swaplevel(), {"entity": "firm"}),
    "text": (X.assign(firm="f" + X["firm"].astype(str), year=X["year"].map(MONTHS)), LABELS),
    "categories": (X.astype({"firm": "category", "year": "category"}), LABELS),
    "nullable": (X.convert_dtypes(), LABELS),
    "dates": (X.assign(year=pd.to_datetime(X["year"], format="%Y", utc=True)), LABELS),
    "index of dates": (
        X.drop(columns="year").set_axis(pd.to_datetime(X["year"], format="%Y")),
        {"entity": "firm"},
    ),
    "array": (X.to_numpy(), {"entity": 0, "time": 1, "threshold_column": 4}),
    "list": (X.to_numpy().tolist(), {"entity": 0, "time": 1, "threshold_column": -1}),
    "unused junk": (X.assign(note="a", gap=np.nan), LABELS | {"regressors": ["x", "z", "q"]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_labels_gives_the_same_model_and_is_stored(form, tmp_path):
    rows, options = FORMS[form]
    model = panel(**options)
    assert not warnings_of(lambda: model.fit(rows, Y.to_numpy()).predict(rows))
    np.testing.assert_allclose(model.coef_table(), EXPECTED.coef_table())
    np.testing.assert_allclose(model.time_effects_, EXPECTED.time_effects_)
    sktar.save(model, tmp_path / "panel.json")
    for back in (sktar.load(tmp_path / "panel.json"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_allclose(back.predict(rows), EXPECTED.fitted_values_)
        assert str(back.summary()) == str(model.summary())


def test_polars():
    rows = pytest.importorskip("polars").DataFrame(FORMS["text"][0].to_dict("list"))
    np.testing.assert_allclose(by_columns().fit(rows, Y).predict(rows), EXPECTED.fitted_values_)


def test_the_order_of_the_rows_does_not_matter_and_the_input_is_not_kept():
    rows = X.sort_values(["year", "firm"])
    model = by_columns().fit(rows, Y[rows.index])
    rows.loc[:, "firm"] = 0
    pd.testing.assert_series_equal(model.residuals_.sort_index(), EXPECTED.residuals_)
    pd.testing.assert_series_equal(model.entity_effects_, EXPECTED.entity_effects_)


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e8)])
def test_units_do_not_matter(scale, shift):
    model = by_columns(switching=["intercept", "x"])
    expected = model.fit(X, Y).coef_table().drop("intercept", level="term")
    counts = model.regime_counts_
    moved = X.assign(**{name: scale * X[name] + shift for name in "xzq"})
    assert not warnings_of(lambda: model.fit(moved, scale * Y + shift))
    np.testing.assert_array_equal(model.regime_counts_, counts)
    found = model.coef_table().drop("intercept", level="term")
    np.testing.assert_allclose(found.iloc[:, :2], expected.iloc[:, :2], rtol=1e-4)


def test_an_unseen_entity_or_period_takes_the_mean_effect():
    rows = X[:3]
    own = EXPECTED.predict(rows)
    effects = {"firm": EXPECTED.entity_effects_, "year": EXPECTED.time_effects_}
    for name, kind in (("firm", "entity"), ("year", "period")):
        assert effects[name][X[name]].mean() == pytest.approx(0, abs=1e-12)
        with pytest.warns(ThresholdWarning, match=f"The {kind} of 3 row.*such as 99.*not seen"):
            found = EXPECTED.predict(rows.assign(**{name: 99}))
        np.testing.assert_allclose(found, own - effects[name][rows[name]])
    model = panel(time_effects=False).fit(INDEXED, Y)
    with pytest.warns(ThresholdWarning, match="does not give the entity"):
        found = model.predict(INDEXED.reset_index(drop=True))
    np.testing.assert_allclose(found, model.model_.predict(INDEXED))
    np.testing.assert_allclose(model.predict(INDEXED.swaplevel()), model.fitted_values_)


def test_without_an_entity_it_warns_and_fits_one():
    rows = X[["x", "z", "q"]]
    with pytest.warns(ThresholdWarning, match="no entity"):
        model = PanelThresholdRegressor().fit(rows, Y)
    plain = sktar.ThresholdRegressor(switching=list(rows), trim=0.05).fit(rows, Y)
    np.testing.assert_allclose(model.coef_table(), plain.coef_table())
    assert "one entity" in model.summary()
    assert sktar.inference.linearity_test(model, n_boot=39, random_state=0).pvalue <= 0.05


@pytest.mark.parametrize(
    ("column", "switching", "message"),
    [
        (np.sqrt(X["firm"]), "x", r"entity and time effects absorb \['w'\].*Omit them"),
        (0.1 * X["year"] - 0.3 * X["firm"], "x", r"absorb \['w'\]"),
        (np.where(X["firm"] % 2, "odd", "even"), "x", r"absorb \['w_odd'\]"),
        (np.sqrt(X["firm"]), ["x", "w"], "only differences between regimes"),
    ],
)
def test_an_absorbed_regressor_is_named(column, switching, message):
    with pytest.warns(ThresholdWarning, match=message):
        model = by_columns(switching=switching).fit(X.assign(w=column), Y)
    errors = model.coef_table()["std_error"]
    assert np.isnan(errors[0, model.term_names_[-1]])
    assert np.isfinite(errors[0, "x"])
    if switching == "x":
        without = by_columns(switching="x").fit(X, Y)
        np.testing.assert_allclose(model.coef_, np.c_[without.coef_, [0, 0]], atol=1e-9)
        assert model.sigma_ == pytest.approx(without.sigma_)


@pytest.mark.parametrize("lag", [1, 2])
def test_a_lagged_response_is_noticed_in_any_units(lag):
    earlier = pd.Series(Y.to_numpy(), pd.MultiIndex.from_arrays([X["firm"], X["year"] + lag]))
    rows = X.assign(past=3 * earlier.reindex(INDEXED.index).to_numpy() + 1)
    with pytest.warns(ThresholdWarning, match=r"\['past'\] are lags of y.*order 1/T"):
        by_columns(missing="drop").fit(rows, Y)


def test_missing_values_and_labels():
    rows = X.astype({"firm": float})
    rows.loc[3, "firm"] = np.nan
    with pytest.raises(ValueError, match=r"NaN for its 'firm' at 3.*missing='drop'"):
        by_columns().fit(rows, Y)
    rows.loc[rows["firm"] == 7, "x"] = np.nan
    model = by_columns(missing="drop").fit(rows, Y)
    complete = rows.notna().all(axis=1)
    np.testing.assert_allclose(model.coef_, by_columns().fit(rows[complete], Y[complete]).coef_)
    assert 7 not in model.entity_effects_
    np.testing.assert_array_equal(np.isfinite(model.predict(rows)), complete)


def test_whole_weights_repeat_rows():
    weights = np.arange(len(X)) % 3
    options = {"entity": "firm", "time_effects": False, "regressors": ["x", "z"]}
    model = panel(**options).fit(X, Y, weights)
    repeated = X.index.repeat(weights)
    expected = panel(**options).fit(X.loc[repeated], Y[repeated])
    np.testing.assert_allclose(model.coef_table(), expected.coef_table())
    np.testing.assert_allclose(model.fitted_values_, expected.predict(X))
    assert fit_of(model).specification.with_responses(
        2 * Y[repeated].to_numpy()
    ).fit().rss == pytest.approx(4 * model.rss_)


def test_the_time_as_threshold_variable_dates_a_break():
    rows = FORMS["dates"][0]
    y = Y + 20 * X["x"] * (X["year"] > 2002)
    model = by_columns(threshold_column="year").fit(rows, y)
    assert model.thresholds_[0] == pd.Timestamp("2002", tz="UTC")
    assert model.regime_shares_[1].tolist() == [0, 0, 0, 1, 1, 1]
    assert model.threshold_interval().upper == model.thresholds_[0]


def test_the_number_of_regimes_and_the_variable_are_chosen():
    model = by_columns(threshold_column=None, switching="x", n_regimes="auto", max_regimes=3)
    assert (model.fit(X, Y).n_regimes_, model.threshold_column_) == (2, "q")
    assert model.fit(*make_panel(jump=0)).n_regimes_ == 1
    assert "1 regime" in model.summary()


def test_a_noise_free_panel():
    rows, y = make_panel(noise=0)
    model = by_columns().fit(rows, y)
    assert model.thresholds_[0] == rows["q"][rows["q"] <= 0].max()
    np.testing.assert_allclose(model.predict(rows), y, atol=1e-9)
    assert list(model.threshold_interval(robust=False)) == [model.thresholds_[0]] * 2
    assert "within 1," in model.summary()


def test_regimes_that_the_effects_leave_no_room_for_are_not_fitted():
    rows, y = make_panel(20, 2)
    kept = (rows["year"] == 2000) | (rows["firm"] < 5)
    model = by_columns(time_effects=False)
    with pytest.warns(ThresholdWarning, match="Fitted 1 regime"):
        model.fit(rows[kept], y[kept])
    with pytest.raises(ValueError, match="no model with 2 regimes"):
        sktar.inference.linearity_test(model)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (X.assign(year=X["year"].clip(2001)), {}, r"Entity \d+ has more than one row.*2001"),
        (X, {"time": None}, "time_effects=True needs the period"),
        (X, {"time": "firm"}, "same column"),
        (X, {"entity": "company"}, "entity holds 'company'"),
        (X, {"entity": X["firm"]}, "entity must be the name"),
        (X, {"time_effects": "yes"}, "time_effects must be"),
        (X, {"regressors": []}, "no coefficient that can differ"),
        (X.assign(firm=X.index), {}, "Each entity needs several observations"),
        (X[["firm", "year"]], {"threshold_column": None}, "no columns other than the entity"),
    ],
)
def test_bad_input_is_named_and_leaves_the_fit_alone(rows, options, message):
    model = by_columns().fit(X, Y)
    with pytest.raises(ValueError, match=message):
        model.set_params(**options).fit(rows, Y)
    np.testing.assert_array_equal(model.predict(X), EXPECTED.predict(X))


def test_other_warnings_and_limits():
    with pytest.warns(ThresholdWarning, match="looks like dates"):
        panel().fit(INDEXED.swaplevel(), Y.to_numpy())
    with pytest.raises(ValueError, match="no single series to forecast"):
        EXPECTED.forecast(2)
    rows, y = make_panel(6000, 4)
    with pytest.raises(ValueError, match=r"entities × periods = 3\.6e\+07 is past the limit"):
        by_columns().fit(rows.assign(year=rows["year"] + rows["firm"]), y)


def test_a_pipeline_and_a_grid_search():
    pipeline = make_pipeline(StandardScaler(), panel()).set_output(transform="pandas")
    grid = {"panelthresholdregressor__n_regimes": [1, 2]}
    search = GridSearchCV(pipeline, grid, cv=KFold(3)).fit(INDEXED, Y.set_axis(INDEXED.index))
    assert search.best_estimator_[-1].n_regimes_ == 2
    assert search.best_score_ > 0.9


def test_memory_grows_with_the_rows_and_not_with_the_entities():
    rows, y = make_panel(10_000, 5)
    tracemalloc.start()
    by_columns().fit(rows, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 600 * len(y)


@pytest.mark.parametrize("form", ["two-level index", "text", "dates"])
def test_plots_run_through_the_periods_entity_by_entity(form):
    plt = pytest.importorskip("matplotlib.pyplot")
    rows, options = FORMS[form]
    model = panel(**options).fit(rows, Y.to_numpy())
    ax = plotting.plot_regimes(model, level=None)
    line, low, high = ax.lines
    assert ax.get_xlabel() == "year"
    assert len(np.unique(line.get_xdata())) == 6
    assert sorted(low.get_ydata()) == sorted(Y[X["q"] <= model.thresholds_[0]])
    assert len(high.get_ydata()) == model.regime_counts_[1]
    errors = pd.Series(np.asarray(model.residuals_), INDEXED.index).unstack()
    within = (errors * errors.shift(axis=1)).sum(axis=None) / model.rss_
    assert plotting.plot_diagnostics(model)[2].patches[0].get_height() == pytest.approx(within)
    plt.close("all")

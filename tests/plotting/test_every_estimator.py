"""Every plot works for every estimator that it applies to, and refuses the rest clearly."""

import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

import sktar
from sktar import plotting
from tests._storage.subjects import CLASSES, ESTIMATORS, WITHOUT_LAGS, build, data_for, rows_for

plt = pytest.importorskip("matplotlib.pyplot")

OPTIONS = {
    "plot_regimes": {},
    "plot_band": {},
    "plot_fit": {},
    "plot_profile": {},
    "plot_diagnostics": {},
    "plot_arls": {},
    "plot_forecast": {"n_paths": 20},
    "plot_skeleton": {"steps": 20},
    "plot_spectrum": {},
    "plot_impulse_response": {"steps": 3, "n_paths": 4, "n_histories": 5},
    "plot_impulse_grid": {"steps": 3, "n_paths": 4, "n_histories": 5},
}
DYNAMIC = ["plot_skeleton", "plot_spectrum", "plot_impulse_response", "plot_impulse_grid"]
built = cache(build)


def draw_all(model, skip=(), **extra):
    """Yield the name and the axes of each plot that applies."""
    for name, options in OPTIONS.items():
        if name in skip or (name == "plot_arls" and not hasattr(model, "paths_")):
            continue
        axes = np.ravel(getattr(plotting, name)(model, **options, **extra.get(name, {})))
        assert all(isinstance(ax, plt.Axes) for ax in axes), name
        yield name, axes
        plt.close(axes[0].figure)


def assert_all_drawn(model, notes=(), **options):
    """Every panel holds data, but the plots named in `notes` say why they have none."""
    for name, axes in draw_all(model, **options):
        if name in notes:
            assert all(ax.texts and not ax.has_data() for ax in axes), name
        else:
            assert all(ax.has_data() for ax in axes), name


def test_the_table_holds_every_plot_of_a_model():
    assert {*OPTIONS, "plot_bootstrap", "plot_kinks", "plot_tree"} == set(plotting.__all__)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("linear", [False, True], ids=["dated", "one regime from arrays"])
def test_estimators(name, linear):
    model, (X, y) = built(name), rows_for(name)
    if linear:
        # No estimator can give this many rows to each of two regimes.
        model = clone(model).set_params(trim=1000).fit(X.to_numpy(), y.to_numpy())
        assert model.n_regimes_ == 1
    notes = ["plot_profile"] if linear else []
    if name == "PanelThresholdRegressor":
        return assert_all_drawn(model, notes, skip=[*DYNAMIC, "plot_forecast"])
    if name not in WITHOUT_LAGS:
        return assert_all_drawn(model, notes)
    future = {"steps": 2, "exog": X[:2].to_numpy()}
    assert_all_drawn(model, notes, skip=DYNAMIC, plot_forecast=future)
    for plot in DYNAMIC:
        with pytest.raises(ValueError, match="uses no lags"):
            getattr(plotting, plot)(model)


@pytest.mark.parametrize("name", [name for name in CLASSES if name.endswith("Model")])
def test_models_without_data(name):
    needing_rows = [plot for plot in OPTIONS if plot not in (*DYNAMIC, "plot_forecast")]
    assert_all_drawn(built(name), skip=needing_rows, plot_forecast={"history": data_for(name)})
    for plot in needing_rows:
        with pytest.raises(TypeError, match=f"takes a fitted .* got a {name}"):
            getattr(plotting, plot)(built(name))


Y = data_for("")
SPECIAL = {
    "three regimes": (sktar.SETARRegressor(1, n_regimes=3), Y),
    "given thresholds": (sktar.SETARRegressor(1, thresholds=0.0), Y),
    "order 0": (sktar.SETARRegressor(0, n_regimes=1), Y),
    "gaps": (sktar.SETARRegressor(2, missing="drop"), Y.drop(Y.index[[30, 31, 70]])),
    "no noise": (sktar.ARLSThresholdDetector(1), 0.9 ** np.arange(60)),
    "differences": (sktar.SETARRegressor(1, form="adf", threshold_variable="momentum"), Y),
}
NOTES = {"order 0": ["plot_profile"], "no noise": ["plot_profile", "plot_arls"]}


@pytest.mark.parametrize("case", SPECIAL)
def test_special_fits(case):
    model, y = SPECIAL[case]
    assert_all_drawn(model.fit(y), NOTES.get(case, []))


@pytest.mark.parametrize("name", ["ARLSThresholdDetector", "ThresholdVARRegressor"])
def test_names_are_never_read_as_mathematics(name):
    text = r"_a $\nonsense{$ & <b>5%</b>"
    data = data_for(name)
    data = data.rename(text) if data.ndim == 1 else data.set_axis([text, "b"], axis=1)
    model = clone(built(name)).fit(data.rename_axis(text))
    for plot, axes in draw_all(model):
        # Drawing fails on this name if it is parsed.
        axes[0].figure.set_layout_engine("none")
        axes[0].figure.draw_without_rendering()
        assert any(text in item.get_text() for item in axes[0].figure.findobj(plt.Text)), plot


def test_given_axes_are_used_and_no_figure_is_made():
    model, figure = built("SETARRegressor"), plt.Figure()
    ax, grid = figure.add_subplot(), figure.subplots(2, 2)
    assert plotting.plot_regimes(model, ax) is ax
    assert list(plotting.plot_diagnostics(model, grid)) == list(grid.ravel())
    ax.set_ylim(-9, 9)
    assert plotting.plot_band(model, ax).get_ylim() == (-9, 9)
    assert not plt.get_fignums()


def test_spare_panels_are_removed():
    axes = plotting.plot_arls(sktar.ARLSThresholdDetector(4, delay=2, n_boot=39).fit(Y))
    assert list(axes) == axes[0].figure.axes
    assert len(axes) == 5


@pytest.mark.parametrize(
    ("plot", "options", "error", "message"),
    [
        ("plot_forecast", {"ax": 10}, TypeError, "ax must be matplotlib Axes"),
        ("plot_forecast", {"n_past": -1}, ValueError, "n_past must be"),
        ("plot_regimes", {"level": 95}, ValueError, "level must lie"),
        ("plot_profile", {"robust": "yes"}, ValueError, "robust"),
        ("plot_spectrum", {"series": "gdp"}, ValueError, "series must be one of"),
        ("plot_diagnostics", {"ax": plt.Figure().gca()}, ValueError, "has 4 panel"),
        ("plot_skeleton", {"steps": 0}, ValueError, "steps must be"),
        ("plot_arls", {"terms": "lag_9"}, ValueError, "terms must name"),
        ("plot_arls", {"band": "wide"}, ValueError, "band must be one of"),
        ("plot_impulse_grid", {"shocks": [0, 1], "per_unit": True}, ValueError, "leave 0 out"),
        ("plot_bootstrap", {}, TypeError, "result of a test"),
    ],
)
def test_bad_options_leave_no_figure(plot, options, error, message):
    with pytest.raises(error, match=message):
        getattr(plotting, plot)(built("ARLSThresholdDetector"), **options)
    assert not plt.get_fignums()


def test_what_is_not_a_fitted_estimator():
    with pytest.raises(NotFittedError):
        plotting.plot_regimes(sktar.SETARRegressor())
    with pytest.raises(TypeError, match=r"pipeline\[-1\]"):
        plotting.plot_forecast(make_pipeline(built("SETARRegressor")))
    with pytest.raises(TypeError, match="got a DataFrame"):
        plotting.plot_spectrum(pd.DataFrame())


def test_without_matplotlib(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        patch.setitem(sys.modules, "matplotlib.axes", None)
        for name in OPTIONS:
            with pytest.raises(ImportError, match="pip install matplotlib"):
                getattr(plotting, name)(built("ARLSThresholdDetector"), **OPTIONS[name])

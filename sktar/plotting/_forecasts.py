"""Fan charts of forecasts, and plots of impulse responses."""

from typing import Any

import numpy as np
import pandas as pd

from sktar._dynamics.impulse import check_shocks
from sktar._input.columns import find_series
from sktar._input.history import read_history
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_flag, check_optional_int
from sktar.forecasting._base import Forecaster, forecast_one
from sktar.plotting import _canvas as canvas
from sktar.plotting._canvas import Axes, Legend
from sktar.plotting._source import PlotSource, timeline_of


def plot_forecast(
    model: Any,
    ax: Axes = None,
    *,
    steps: int = 12,
    n_past: int | None = None,
    history: Data = None,
    series: Any = None,
    **options: Any,
) -> Axes:
    """Plot the end of the series, the mean forecast and a fan of its intervals.

    Parameters
    ----------
    model : estimator, forecaster or model
        A fitted estimator or forecaster, or a model together with a `history`.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None creates a new figure.
    steps : int, default=12
        The number of steps ahead.
    n_past : int or None, default=None
        How many observed values to show. None is three times `steps`, and at least 30.
    history : array-like, default=None
        The series to continue, oldest first or dated. None continues the fitted series.
    series : name or int, default=None
        The series to plot if there are several, by name or position. None is the first.
    **options
        Passed to ``forecast``, such as `exog`, `levels` and `random_state`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> model = sktar.SETARRegressor(order=2).fit(np.log10(sktar.datasets.load_lynx()))
    >>> ax = sktar.plotting.plot_forecast(model, steps=20, levels=(0.5, 0.9), random_state=0)
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['observed', 'mean', '50%', '90%']
    """
    n_past = check_optional_int("n_past", n_past, 0)
    if isinstance(model, Forecaster):
        frame, known = forecast_one(model, series, steps, history, **options)
        label = "y" if known.name is None else str(known.name)
        index, table, column = known.index, known.values[:, None], 0
    else:
        source = PlotSource(model, series, needs_data=False)
        label, column = source.name, source.column
        frame = _one_series(model.forecast(steps, history=history, **options), source, column)
        index, table = _history(source, history)
    future = frame.index
    counted = future.name == "step" and future[0] == 1
    past, values = _observed(None if counted else index, table, column)
    start = max(0, len(values) - (max(30, 3 * steps) if n_past is None else n_past))
    before = canvas.times(past[start:])
    values = values[start:]

    # The fan opens from the last observed value, so that even one step has a width.
    x = np.concatenate([before[-1:], canvas.times(future)])
    fan = {name: np.concatenate([values[-1:], own]) for name, own in frame.items()}
    ax = canvas.panel(ax)
    color = canvas.color(0)
    entries = [(line, "observed") for line in ax.plot(before, values, color="#555555", lw=1.1)]
    name = "mean" if "median" in fan else "skeleton"
    entries.append((ax.plot(x, fan["mean"], color=color, linewidth=1.6, label=name)[0], name))
    levels = _levels(frame)
    for position, level in enumerate(levels):
        bounds = fan[f"lower_{level}"], fan[f"upper_{level}"]
        shade = ax.fill_between(x, *bounds, color=color, alpha=0.36 / (1 + len(levels) / 2), lw=0)
        # Overlapping bands look darker, so each legend key stacks as many layers as its band.
        entries.append(((shade,) * (len(levels) - position), f"{level}%"))
    canvas.time_axis(ax, future)
    canvas.label(ax, y=label)
    canvas.legend(ax, entries)
    return ax


def _history(source: PlotSource, history: Data) -> tuple[pd.Index | None, Floats]:
    """Return the time index and the values (a column per series) that a forecast continues."""
    if history is not None:
        past = read_history(history, 0, source.multivariate_names)
        return past.index, past.values
    if source.has_data:
        sample = source.fit.sample
        return sample.index, sample.y.reshape(len(sample.y), -1)
    return None, np.empty((0, len(source.names)))


def _observed(index: pd.Index | None, table: Floats, column: int) -> tuple[pd.Index, Floats]:
    """Return one series' times and values up to its last complete row (time 0 without `index`)."""
    if not len(table):
        return pd.RangeIndex(0), np.empty(0)
    times, rows = timeline_of(index, len(table))
    stop = np.flatnonzero(~np.isnan(table[rows]).any(axis=1))[-1] + 1
    return pd.RangeIndex(1 - stop, 1) if index is None else times[:stop], table[rows[:stop], column]


def _one_series(frame: pd.DataFrame, source: PlotSource, column: int) -> pd.DataFrame:
    """Select the rows of one series. In multivariate results it is the last index level."""
    if source.multivariate_names is None:
        return frame
    return frame.iloc[column :: len(source.names)].droplevel(-1)


def _levels(frame: pd.DataFrame) -> list[str]:
    """Return the levels of a frame's intervals, such as "80" for ``lower_80``, ascending."""
    return sorted((name[6:] for name in frame.columns if name.startswith("lower_")), key=float)


def plot_impulse_response(
    model: Any,
    ax: Axes = None,
    *,
    steps: int = 20,
    series: Any = None,
    shocked: Any = None,
    levels: Any = 0.8,
    **options: Any,
) -> Axes:
    """Plot generalised impulse responses: a panel for each starting regime, a line for each shock.

    By default, the bands show how the response varies over the histories that start in a regime.
    Only with ``estimation_error=True`` are they confidence bands for the mean response.

    Parameters
    ----------
    model : estimator or model
        A fitted estimator, or a model with given parameters.
    ax : matplotlib.axes.Axes or array of them, default=None
        The axes to draw on, one per regime. None creates a new figure.
    steps : int, default=20
        The number of steps after the shock.
    series : name or int, default=None
        The series whose response is plotted, by name or position. None is the first.
    shocked : name or int, default=None
        The series that is shocked, by name or position. None is the first.
    levels : float or sequence of float, default=0.8
        The fraction of histories inside each band, or its confidence level.
    **options
        Passed to ``impulse_response``, such as `shocks`, `units` and `random_state`.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        The axes of each regime.

    Examples
    --------
    >>> import sktar
    >>> model = sktar.ThresholdModel([[0.9], [0.2]], thresholds=0.0)
    >>> len(sktar.plotting.plot_impulse_response(model, steps=5, n_paths=20, random_state=0))
    2
    """
    source = PlotSource(model, series, needs_data=False)
    frame, cause = _responses(source, steps, shocked, levels, options)
    axes = canvas.panels(ax, source.n_regimes, (4.2, 3.5), sharey=True)
    styles = {shock: canvas.line_style(j) for j, shock in enumerate(frame.index.unique("shock"))}
    keys = _draw_responses(axes, _one_series(frame, source, source.column), styles, options)
    _label_regimes(axes, axes, source)
    canvas.label(axes[0], y=f"{_response_name(options)} of {source.name}{cause}")
    canvas.legend(axes[0], keys)
    return axes


def plot_impulse_grid(
    model: Any,
    ax: Axes = None,
    *,
    steps: int = 20,
    shocked: Any = None,
    shocks: Any = (-2.0, -1.0, 1.0, 2.0),
    per_unit: bool = False,
    levels: Any = (),
    **options: Any,
) -> Axes:
    """Plot the responses of a VAR: a row for each series, and a column for each starting regime.

    The colour of a line shows the sign of its shock, and the dash pattern shows the size.

    Parameters
    ----------
    model : estimator or model
        A fitted estimator, or a model with given parameters. One series gives one row.
    ax : array of matplotlib.axes.Axes, default=None
        The axes to draw on, of shape (n_series, n_regimes). None creates a new figure.
    steps : int, default=20
        The number of steps after the shock.
    shocked : name or int, default=None
        The series that is shocked, by name or position. None is the first.
    shocks : float or sequence of float, default=(-2.0, -1.0, 1.0, 2.0)
        The signed sizes of the shock.
    per_unit : bool, default=False
        Whether to divide each response by its shock. The lines of a linear model then
        coincide, so any gap between them is an effect of sign or size.
    levels : float or sequence of float, default=()
        The fraction of histories inside each band, or with ``estimation_error=True`` its
        confidence level. By default no bands are drawn.
    **options
        Passed to ``impulse_response``, such as `cumulative` and `random_state`.

    Returns
    -------
    ndarray of matplotlib.axes.Axes, of shape (n_series, n_regimes)
        The axes.

    Examples
    --------
    >>> import sktar
    >>> rates = sktar.datasets.load_us_macro()[["infl", "tbilrate"]].dropna()
    >>> model = sktar.ThresholdVARRegressor(order=1).fit(rates)
    >>> sktar.plotting.plot_impulse_grid(model, steps=8, n_paths=20, random_state=0).shape
    (2, 2)
    """
    source = PlotSource(model, needs_data=False)
    if check_flag("per_unit", per_unit) and 0 in check_shocks(shocks):
        raise ValueError(
            f"per_unit=True divides by the shock, so leave 0 out of shocks={shocks!r}."
        )
    frame, cause = _responses(source, steps, shocked, levels, options | {"shocks": shocks})
    if per_unit:
        frame = frame.div(frame.index.get_level_values("shock").to_numpy(), axis=0)
    count = len(source.names)
    columns = source.n_regimes
    flat = canvas.panels(ax, count * columns, (4.2, 2.8), columns, sharex=True, sharey="row")
    grid = flat.reshape(count, columns)
    drawn = frame.index.unique("shock")
    sizes = sorted(set(np.abs(drawn)))
    styles = {
        shock: canvas.line_style(sizes.index(abs(shock))) | {"color": canvas.color(int(shock > 0))}
        for shock in drawn
    }
    for column, axes in enumerate(grid):
        keys = _draw_responses(axes, _one_series(frame, source, column), styles, options)
        unit = " per unit of shock" if per_unit else ""
        response = f"{_response_name(options)} of {source.names[column]}"
        canvas.label(axes[0], y=f"{response}\n{cause}{unit}".rstrip())
    _label_regimes(grid[0], grid[-1], source)
    canvas.legend(grid[0, 0], keys)
    return grid


def _response_name(options: dict[str, Any]) -> str:
    return "cumulative response" if options.get("cumulative") else "response"


def _responses(
    source: PlotSource, steps: int, shocked: Any, levels: Any, options: dict[str, Any]
) -> tuple[pd.DataFrame, str]:
    """Return the responses to shocks in one series, and a label suffix such as " to gdp"."""
    source.require_dynamics("impulse response")
    impulse = source.names[find_series("shocked", shocked, source.names)[0]]
    names = [impulse] if source.multivariate_names else None
    frame = source.subject.impulse_response(steps, shocked=names, levels=levels, **options)
    return frame, f" to {impulse}" if names else ""


def _draw_responses(
    axes: Axes, frame: pd.DataFrame, styles: dict[float, Any], options: dict[str, Any]
) -> Legend:
    """Draw one series' responses on the axes of each regime, and return the legend's entries."""
    unit = " s.d." if options.get("units", "sigma") == "sigma" else ""
    entries = {}
    for (regime, shock), response in frame.groupby(level=["regime", "shock"]):
        style = styles[shock]
        x = response.index.get_level_values("step").to_numpy()
        text = f"shock {shock:+g}{unit}"
        for level in _levels(frame):
            bounds = response[[f"lower_{level}", f"upper_{level}"]].to_numpy().T
            shade = axes[regime].fill_between(x, *bounds, color=style["color"], alpha=0.15, lw=0)
        (entries[text],) = axes[regime].plot(x, response["mean"].to_numpy(), label=text, **style)
    for panel in axes:
        if not panel.lines:
            canvas.note(panel, "No history starts here.")
        panel.axhline(0, color=canvas.GREY, linewidth=0.7, zorder=1)
    keys = [(line, text) for text, line in entries.items()]
    if shares := " and ".join(f"{level}%" for level in _levels(frame)):
        confident = options.get("estimation_error")
        kind = "confidence band" if confident else "of histories (no confidence interval)"
        keys.append((shade, f"{shares} {kind}"))
    return keys


def _label_regimes(top: Axes, bottom: Axes, source: PlotSource) -> None:
    """Title each regime's `top` panel, and label the horizontal axis of its `bottom` panel."""
    for upper, lower, text in zip(top, bottom, source.regime_labels(), strict=True):
        canvas.label(upper, title=text)
        upper.title.set_fontsize("medium")
        canvas.time_axis(lower, pd.RangeIndex(0, name="steps after the shock"))

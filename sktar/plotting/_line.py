"""The regression along its threshold variable."""

from dataclasses import replace
from typing import Any

import numpy as np

from sktar._base.covariance_options import threshold_covariance
from sktar._base.reporting import format_response, in_dates
from sktar._core.paths import SHARP
from sktar._intervals.result import ThresholdInterval, describe_ends
from sktar._utils.typing import Floats
from sktar._utils.validation import check_flag, check_level
from sktar.plotting import _canvas as canvas
from sktar.plotting._canvas import Axes
from sktar.plotting._regimes import draw_by_regime
from sktar.plotting._source import PlotSource, Rows

_POINTS = 200
_LINE = {"color": "black", "linewidth": 1.3, "label": "line"}


def plot_fit(
    model: Any,
    ax: Axes = None,
    *,
    level: float | None = 0.95,
    robust: bool | str | None = None,
    series: Any = None,
    adjusted: bool | None = None,
) -> Axes:
    """Plot the response against the threshold variable, with each regime's line.

    The points are the data, as changes if the equations explain changes. The shading is each
    threshold's interval. If the threshold variable is the only regressor, a line is the regime's
    equation. Otherwise it is the least-squares line through the regime's fitted values, so its
    slope and its jumps include what the other regressors do along the axis. The lines of a
    continuous model are joined, and those of a smooth transition blended.

    Parameters
    ----------
    model : estimator
        A fitted estimator.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.
    level : float or None, default=0.95
        The level of the thresholds' intervals. None does not compute them.
    robust : bool, str or None, default=None
        As in ``threshold_interval``.
    series : name or int, optional
        Which of several series; the first by default.
    adjusted : bool or None, default=None
        Whether to hold the other regressors, and a panel's effects, at their means. The lines
        then have the model's own slopes and jumps, and each point is its line plus its
        residual. None does so for a panel. A fit with one regime is never adjusted.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import sktar
    >>> model = sktar.SETARRegressor(order=2, delay=2).fit(sktar.datasets.load_lynx())
    >>> sktar.plotting.plot_fit(model).get_xlabel()
    'lynx[t-2]'
    """
    source = PlotSource(model, series)
    fit: Any = source.fit
    rows = source.rows()
    intervals = source.intervals(level, robust)
    adjusted = fit.specification.clusters is not None if adjusted is None else adjusted
    if adjusted := check_flag("adjusted", adjusted) and source.n_regimes > 1:
        rows = _at_the_means(source, rows)
    response = rows.y - rows.states[:, source.column] if fit.report.explains_changes else rows.y
    lines = _lines(source, rows, response - rows.residuals)

    ax = canvas.panel(ax, (6.4, 4.2))
    entries = _draw_points(ax, source, rows, response)
    for x, y in lines:
        # A regime with one value of the threshold variable has a level, but no line.
        (line,) = ax.plot(x, y, marker="" if np.ptp(x) else "_", markersize=16, **_LINE)
    entries.append((line, "fit"))
    entries += _draw_thresholds(ax, source, intervals, "threshold")
    name = format_response(source.name, fit.report.explains_changes)
    canvas.label(ax, source.variable_name(), f"{name}, adjusted" if adjusted else name)
    canvas.legend(ax, entries)
    return ax


def _at_the_means(source: PlotSource, rows: Rows) -> Rows:
    """Move each row to the mean state, apart from its threshold variable and its residual."""
    weights = source.system.rule[1:]
    centre = rows.states.mean(axis=0)
    states = centre + np.outer((rows.states - centre) @ weights, weights / (weights @ weights))
    means = source.system.mean(states)[:, source.column]
    return replace(rows, states=states, y=means + rows.residuals)


def _lines(source: PlotSource, rows: Rows, fitted: Floats) -> list[tuple[Floats, Floats]]:
    """Project the fitted values on the shapes that the model can take along its variable."""
    fit: Any = source.fit
    if fit.report.is_continuous and source.n_regimes > 1:
        grid = _grid(rows, source.model.thresholds)
        weights = np.linalg.lstsq(_shapes(source, rows, rows.variable), fitted, rcond=None)[0]
        return [(grid, _shapes(source, rows, grid) @ weights)]
    lines = []
    for regime in np.unique(rows.regimes):
        x = rows.variable[rows.regimes == regime]
        y = fitted[rows.regimes == regime]
        ends = np.array([x.min(), x.max()])
        slope = np.cov(x, y)[0, 1] / x.var(ddof=1) if np.ptp(x) else 0.0
        lines.append((ends, y.mean() + slope * (ends - x.mean())))
    return lines


def _shapes(source: PlotSource, rows: Rows, values: Floats) -> Floats:
    """Return the columns of a broken line, or of two blended lines, at some values."""
    gaps = (values[:, None] - source.model.thresholds) / np.ptp(rows.variable)
    straight = np.column_stack([np.ones(len(values)), gaps[:, 0]])
    if source.system.transition == SHARP:
        return np.hstack([straight, np.maximum(gaps, 0.0)])
    return np.hstack([straight, straight * source.system.weight_at(values)[:, None]])


def _grid(rows: Rows, thresholds: Floats) -> Floats:
    return np.union1d(np.linspace(rows.variable.min(), rows.variable.max(), _POINTS), thresholds)


def _has_levels(source: PlotSource) -> bool:
    """Tell whether the values of the threshold variable stand for ordered levels."""
    fit: Any = source.fit
    return any(isinstance(level, str) for level in fit.report.decode(source.model.thresholds))


def _draw_points(ax: Axes, source: PlotSource, rows: Rows, values: Floats) -> list[tuple[Any, str]]:
    """Draw the rows along the threshold variable, pale enough for a line to show."""
    entries = draw_by_regime(ax, source, rows, rows.variable, values)
    for points, _ in entries:
        points.set_alpha(0.55)
    source.mark_dates(ax.xaxis)
    if source.fit and _has_levels(source):
        codes = np.unique(rows.variable)
        canvas.name_ticks(ax, codes, list(source.fit.report.decode(codes)))
    # The axis shows the rules.
    names = source.regime_labels(rules=False)
    return [(points, name) for (points, _), name in zip(entries, names, strict=True)]


def _draw_thresholds(
    ax: Axes, source: PlotSource, intervals: list[ThresholdInterval], name: str
) -> list[tuple[Any, str]]:
    """Mark the thresholds, and shade the intervals of those that have one."""
    fit: Any = source.fit
    guides = [ax.axvline(x, **canvas.THRESHOLD) for x in source.model.thresholds]
    if not intervals:
        return [(guide, name) for guide in guides[:1]]
    # A normal interval may reach far past the data, which should still fill the axes.
    limits = ax.get_xlim()
    entries = []
    for guide, interval in zip(guides, intervals, strict=True):
        shade = {"color": canvas.GREY, "alpha": 0.15, "linewidth": 0, "zorder": 0}
        span = ax.axvspan(interval.lower, interval.supremum, **shade, **canvas.UPRIGHT)
        ends = describe_ends(in_dates(interval, fit.dates))
        if _has_levels(source):
            ends = " to ".join(fit.report.decode(np.array([interval.lower, interval.upper])))
        entries.append(((span, guide), f"{name}, {100 * interval.level:g}%: {ends}"))
    ax.set_xlim(limits, auto=None)
    return entries


def plot_kinks(
    model: Any, ax: Axes = None, *, level: float = 0.95, robust: bool | str | None = None
) -> Axes:
    """Plot a fitted line along its threshold variable, with its band and its kinks' intervals.

    Any other regressors are held at their means, and the points are then adjusted: each is
    the line plus its row's residual.

    Parameters
    ----------
    model : estimator
        A fitted estimator that has a ``confidence_band``, as `sktar.KinkRegressor` does.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.
    level : float, default=0.95
        The level of the pointwise band, and of the intervals.
    robust : bool, "hac" or None, default=None
        As in ``confidence_band``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import sktar
    >>> macro = sktar.datasets.load_us_macro().dropna()
    >>> model = sktar.KinkRegressor().fit(macro[["infl"]], macro["tbilrate"])
    >>> sktar.plotting.plot_kinks(model).get_xlabel()
    'infl'
    """
    source = PlotSource(model)
    level = check_level("level", level)
    fit: Any = source.fit
    roles = fit.specification.terms.roles
    rows = source.rows()
    grid = _grid(rows, source.model.thresholds)
    table = np.tile(fit.sample.complete()[0].mean(axis=0), (len(grid), 1))
    table[:, roles.threshold_columns[fit.variable : fit.variable + 1]] = grid[:, None]
    mean, lower, upper = fit.mean_band(
        table, level, threshold_covariance(fit.specification, robust)
    )
    intervals = source.intervals(level, robust)

    ax = canvas.panel(ax, (6.4, 4.2))
    adjusted = np.interp(rows.variable, grid, mean) + rows.residuals
    entries = _draw_points(ax, source, rows, adjusted)
    shade = ax.fill_between(grid, lower, upper, color=canvas.GREY, alpha=0.35, linewidth=0)
    (line,) = ax.plot(grid, mean, **_LINE)
    entries.append(((shade, line), f"line, {100 * level:g}% band"))
    entries += _draw_thresholds(ax, source, intervals, "kink")
    others = ", adjusted" if len(roles.exog) > 1 else ""
    canvas.label(ax, source.variable_name(), source.name + others)
    canvas.legend(ax, entries)
    return ax

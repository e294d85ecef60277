"""Plots of the fitted regression against the threshold variable."""

from typing import Any

import numpy as np

from sktar._base.covariance_options import threshold_covariance
from sktar._base.formatting import format_response, interval_as_dates
from sktar._core.paths import SHARP
from sktar._intervals.result import ThresholdInterval, format_bounds
from sktar._utils.typing import Floats
from sktar._utils.validation import check_flag, check_level
from sktar.plotting import _canvas as canvas
from sktar.plotting._canvas import Axes, Legend
from sktar.plotting._regimes import draw_by_regime
from sktar.plotting._source import PlotSource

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

    The points are the observations, differenced if the model explains differences. The shading
    is the confidence interval of each threshold. If the threshold variable is the only regressor,
    a line is the regime's equation. Otherwise it is the least-squares line through the regime's
    fitted values, so its slope and jumps include the effects of the other regressors. The lines
    of a continuous model are joined, and those of a smooth transition are blended.

    Parameters
    ----------
    model : estimator
        A fitted estimator.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None creates a new figure.
    level : float or None, default=0.95
        The confidence level of the threshold intervals. None skips their computation.
    robust : bool, str or None, default=None
        Whether the intervals allow for heteroskedasticity; "quadratic" (True), "kernel" or
        "plugin" selects the estimate of Hansen's (1997) η². None is the estimator's default.
    series : name or int, default=None
        The series to plot if there are several, by name or position. None is the first.
    adjusted : bool or None, default=None
        Whether to hold the other regressors, and a panel's effects, at their means. The lines
        then have the model's own slopes and jumps, and each point is its line plus its
        residual. None means True for a panel only. A one-regime fit is never adjusted.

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
    fit = source.fit
    obs = source.observations
    intervals = source.intervals(level, robust)
    adjusted = fit.specification.clusters is not None if adjusted is None else adjusted
    states, observed = obs.states, obs.y
    if adjusted := check_flag("adjusted", adjusted) and source.n_regimes > 1:
        states = _at_the_means(states, source.system.threshold_coef[1:])
        observed = source.system.mean(states)[:, source.column] + obs.residuals
    response = observed - states[:, source.column] if fit.report.explains_changes else observed
    lines = _lines(source, response - obs.residuals)

    ax = canvas.panel(ax, (6.4, 4.2))
    entries = _draw_points(ax, source, response)
    for x, y in lines:
        # A regime with one value of the threshold variable has a level, but no line.
        (line,) = ax.plot(x, y, marker="" if np.ptp(x) else "_", markersize=16, **_LINE)
    entries.append((line, "fit"))
    entries += _draw_thresholds(ax, source, intervals, "threshold")
    name = format_response(source.name, fit.report.explains_changes)
    canvas.label(ax, source.fit.report.variable_name(), f"{name}, adjusted" if adjusted else name)
    canvas.legend(ax, entries)
    return ax


def _at_the_means(states: Floats, weights: Floats) -> Floats:
    """Hold the regressors at their means, so that only the threshold variable varies."""
    centre = states.mean(axis=0)
    return centre + np.outer((states - centre) @ weights, weights / (weights @ weights))


def _lines(source: PlotSource, fitted: Floats) -> list[tuple[Floats, Floats]]:
    """Return the least-squares lines of the fitted values on the threshold variable, as (x, y)."""
    obs = source.observations
    if source.fit.report.is_continuous and source.n_regimes > 1:
        grid = _grid(obs.variable, source.model.thresholds)
        weights = np.linalg.lstsq(_line_design(source, obs.variable), fitted, rcond=None)[0]
        return [(grid, _line_design(source, grid) @ weights)]
    lines = []
    for regime in np.unique(obs.regimes):
        x = obs.variable[obs.regimes == regime]
        y = fitted[obs.regimes == regime]
        ends = np.array([x.min(), x.max()])
        slope = np.cov(x, y)[0, 1] / x.var(ddof=1) if np.ptp(x) else 0.0
        lines.append((ends, y.mean() + slope * (ends - x.mean())))
    return lines


def _line_design(source: PlotSource, values: Floats) -> Floats:
    """Return the design matrix at `values` of a kinked line, or of two smoothly blended lines."""
    gaps = (values[:, None] - source.model.thresholds) / np.ptp(source.observations.variable)
    straight = np.column_stack([np.ones(len(values)), gaps[:, 0]])
    if source.system.transition == SHARP:
        return np.hstack([straight, np.maximum(gaps, 0.0)])
    return np.hstack([straight, straight * source.system.transition_function(values)[:, None]])


def _grid(variable: Floats, thresholds: Floats) -> Floats:
    return np.union1d(np.linspace(variable.min(), variable.max(), _POINTS), thresholds)


def _has_levels(source: PlotSource) -> bool:
    """Tell whether the threshold variable is an ordered categorical."""
    return any(isinstance(x, str) for x in source.fit.report.decode(source.model.thresholds))


def _draw_points(ax: Axes, source: PlotSource, values: Floats) -> Legend:
    """Plot `values` against the threshold variable, and return the legend entries."""
    variable = source.observations.variable
    entries = draw_by_regime(ax, source, variable, values, alpha=0.55)
    source.mark_dates(ax.xaxis)
    if _has_levels(source):
        codes = np.unique(variable)
        ax.set_xticks(codes, list(source.fit.report.decode(codes)), **canvas.PLAIN_TEXT)
    # The legend omits the regime rules, because they can be read from the axis.
    names = source.regime_labels(rules=False)
    return [(points, name) for (points, _), name in zip(entries, names, strict=True)]


def _draw_thresholds(
    ax: Axes, source: PlotSource, intervals: list[ThresholdInterval], name: str
) -> Legend:
    """Mark the thresholds, and shade the intervals of those that have one."""
    guides = [ax.axvline(x, **canvas.THRESHOLD) for x in source.model.thresholds]
    if not intervals:
        return [(guide, name) for guide in guides[:1]]
    # A normal interval may reach far past the data, which should still fill the axes.
    limits = ax.get_xlim()
    entries = []
    for guide, interval in zip(guides, intervals, strict=True):
        shade = {"color": canvas.GREY, "alpha": 0.15, "linewidth": 0, "zorder": 0}
        span = ax.axvspan(interval.lower, interval.supremum, **shade, **canvas.FULL_HEIGHT)
        ends = format_bounds(interval_as_dates(interval, source.fit.dates))
        if _has_levels(source):
            ends = " to ".join(source.fit.report.decode(np.array([interval.lower, interval.upper])))
        entries.append(((span, guide), f"{name}, {100 * interval.level:g}%: {ends}"))
    ax.set_xlim(limits, auto=None)
    return entries


def plot_kinks(
    model: Any, ax: Axes = None, *, level: float = 0.95, robust: bool | str | None = None
) -> Axes:
    """Plot a kink regression with its confidence band and the confidence intervals of its kinks.

    Any other regressors are held at their means. Each point is then the fitted line plus the
    residual of that observation.

    Parameters
    ----------
    model : estimator
        A fitted estimator that has a ``confidence_band``, as `sktar.KinkRegressor` does.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None creates a new figure.
    level : float, default=0.95
        The confidence level of the pointwise band, and of the intervals.
    robust : bool, "hac" or None, default=None
        None and True allow for heteroskedasticity, and "hac" for autocorrelation too.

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
    fit = source.fit
    roles = fit.specification.terms.roles
    obs = source.observations
    grid = _grid(obs.variable, source.model.thresholds)
    table = np.tile(fit.sample.complete()[0].mean(axis=0), (len(grid), 1))
    table[:, roles.threshold_columns[fit.variable : fit.variable + 1]] = grid[:, None]
    covariance = threshold_covariance(fit.specification, robust)
    mean, lower, upper = fit.mean_band(table, level, covariance)
    intervals = source.intervals(level, robust)

    ax = canvas.panel(ax, (6.4, 4.2))
    adjusted = np.interp(obs.variable, grid, mean) + obs.residuals
    entries = _draw_points(ax, source, adjusted)
    shade = ax.fill_between(grid, lower, upper, color=canvas.GREY, alpha=0.35, linewidth=0)
    (line,) = ax.plot(grid, mean, **_LINE)
    entries.append(((shade, line), f"line, {100 * level:g}% band"))
    entries += _draw_thresholds(ax, source, intervals, "kink")
    others = ", adjusted" if len(roles.exog) > 1 else ""
    canvas.label(ax, source.fit.report.variable_name(), source.name + others)
    canvas.legend(ax, entries)
    return ax

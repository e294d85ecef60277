"""Time plots of the series and of the threshold variable, by regime."""

from typing import Any

import numpy as np

from sktar._utils.typing import Bools, Floats
from sktar.plotting import _canvas as canvas
from sktar.plotting._canvas import Axes, Legend
from sktar.plotting._source import PlotSource

_HOLLOW = {"markerfacecolor": "none", "markeredgewidth": 0.8}


def plot_regimes(
    model: Any,
    ax: Axes = None,
    *,
    level: float | None = 0.95,
    robust: bool | str | None = None,
    series: Any = None,
) -> Axes:
    """Plot the series, with each observation marked by its regime.

    A marker is hollow if the observation changes regime as a threshold moves within its
    confidence interval. Thresholds that were given, or that have no interval, give no such markers.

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

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import sktar
    >>> model = sktar.SETARRegressor(order=2).fit(sktar.datasets.load_lynx())
    >>> sktar.plotting.plot_regimes(model).get_xlabel()
    'year'
    """
    source = PlotSource(model, series)
    obs = source.observations
    intervals = source.intervals(level, robust)
    uncertain = np.zeros(len(obs.y), bool)
    for interval in intervals:
        uncertain |= np.asarray(interval.uncertain)[obs.order]
    ax = canvas.panel(ax)
    entries = draw_in_time(ax, source, obs.y, uncertain)
    if uncertain.any():
        style = canvas.point_style(0, 1) | _HOLLOW | {"color": canvas.GREY}
        entries.append((ax.plot([], [], **style)[0], f"uncertain at {100 * intervals[0].level:g}%"))
    canvas.label(ax, y=source.name)
    canvas.legend(ax, entries)
    return ax


def plot_band(model: Any, ax: Axes = None) -> Axes:
    """Plot the threshold variable through time, against the band between its thresholds.

    It is meant for `sktar.BandTARRegressor` and `sktar.ThresholdVECMRegressor`, but works for
    other estimators too. Each threshold is a line, and the regimes between two are shaded.

    Parameters
    ----------
    model : estimator
        A fitted estimator. With one regime the series itself is drawn.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None creates a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import sktar
    >>> y = sktar.datasets.make_band_tar(300, random_state=0)[0]
    >>> sktar.plotting.plot_band(sktar.BandTARRegressor(2, delay=1).fit(y)).get_ylabel()
    'y[t-1]'
    """
    source = PlotSource(model)
    obs = source.observations
    edges = source.model.thresholds
    ax = canvas.panel(ax)
    entries = draw_in_time(ax, source, obs.variable if len(edges) else obs.y)
    for regime in range(1, len(edges)):
        shade = {"color": canvas.color(regime), "alpha": 0.13, "linewidth": 0, "zorder": 0}
        ax.axhspan(edges[regime - 1], edges[regime], **shade)
    for edge in edges:
        ax.axhline(edge, **canvas.GUIDE)
    canvas.label(ax, y=source.fit.report.variable_name() if len(edges) else source.name)
    if len(edges):
        source.mark_dates(ax.yaxis)
    canvas.legend(ax, entries)
    return ax


def draw_in_time(
    ax: Axes, source: PlotSource, values: Floats, hollow: Bools | None = None
) -> Legend:
    """Plot one value per observation against time, and return the legend entries."""
    obs = source.observations
    x = canvas.times(obs.index)
    if obs.is_time_series:
        broken = np.insert(x, obs.gaps, x[obs.gaps]), np.insert(values, obs.gaps, np.nan)
        alpha = float(np.clip(400 / len(x), 0.15, 0.8))
        ax.plot(*broken, color=canvas.GREY, linewidth=0.7, alpha=alpha)
    canvas.time_axis(ax, obs.index)
    return draw_by_regime(ax, source, x, values, hollow)


def draw_by_regime(
    ax: Axes, source: PlotSource, x: Any, y: Floats, hollow: Bools | None = None, **options: Any
) -> Legend:
    """Draw a marker per observation in its regime's style, and return the legend entries."""
    hollow = np.zeros(len(y), bool) if hollow is None else hollow
    entries = []
    for regime, text in enumerate(source.regime_labels()):
        style = canvas.point_style(regime, len(y)) | options
        inside = source.observations.regimes == regime
        sure, unsure = inside & ~hollow, inside & hollow
        entries.append((ax.plot(x[sure], y[sure], label=f"regime {regime}", **style)[0], text))
        if unsure.any():
            ax.plot(x[unsure], y[unsure], label=f"regime {regime}, uncertain", **style | _HOLLOW)
    return entries

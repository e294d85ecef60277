"""The series and the threshold variable through time, by regime."""

from typing import Any

import numpy as np

from sktar._utils.typing import Bools, Floats
from sktar.plotting import _canvas as canvas
from sktar.plotting._canvas import Axes
from sktar.plotting._source import PlotSource, Rows


def plot_regimes(
    model: Any,
    ax: Axes = None,
    *,
    level: float | None = 0.95,
    robust: bool | str | None = None,
    series: Any = None,
) -> Axes:
    """Plot the series, with each row marked by its regime.

    A hollow marker is a row whose regime depends on where in its confidence interval a
    threshold lies. Thresholds that were given, or that have no interval, leave none.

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
    rows = source.rows()
    intervals = source.intervals(level, robust)
    uncertain = np.zeros(len(rows.y), bool)
    for interval in intervals:
        uncertain |= np.asarray(interval.uncertain)[rows.order]
    ax = canvas.panel(ax)
    entries = draw_in_time(ax, source, rows, rows.y, uncertain)
    if uncertain.any():
        style = canvas.point_style(0, 1) | _HOLLOW | {"color": canvas.GREY}
        entries.append((ax.plot([], [], **style)[0], f"uncertain at {100 * intervals[0].level:g}%"))
    canvas.label(ax, y=source.name)
    canvas.legend(ax, entries)
    return ax


def plot_band(model: Any, ax: Axes = None) -> Axes:
    """Plot the threshold variable through time, against the band between its thresholds.

    It is meant for `sktar.BandTARRegressor` and `sktar.ThresholdVECMRegressor`, and works
    for any estimator: one threshold is a line, and with more the inner regimes are shaded.

    Parameters
    ----------
    model : estimator
        A fitted estimator. With one regime the series itself is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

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
    rows = source.rows()
    edges = source.model.thresholds
    ax = canvas.panel(ax)
    entries = draw_in_time(ax, source, rows, rows.variable if len(edges) else rows.y)
    for regime in range(1, len(edges)):
        shade = {"color": canvas.color(regime), "alpha": 0.13, "linewidth": 0, "zorder": 0}
        ax.axhspan(edges[regime - 1], edges[regime], **shade)
    for edge in edges:
        ax.axhline(edge, **canvas.GUIDE)
    canvas.label(ax, y=source.variable_name() if len(edges) else source.name)
    if len(edges):
        source.mark_dates(ax.yaxis)
    canvas.legend(ax, entries)
    return ax


_HOLLOW = {"markerfacecolor": "none", "markeredgewidth": 0.8}


def draw_in_time(
    ax: Axes, source: PlotSource, rows: Rows, values: Floats, hollow: Bools | None = None
) -> list[tuple[Any, str]]:
    """Draw a value for each row as a line with markers, and return the legend's entries."""
    x = canvas.times(rows.index)
    if rows.joined:
        broken = np.insert(x, rows.gaps, x[rows.gaps]), np.insert(values, rows.gaps, np.nan)
        ax.plot(
            *broken, color=canvas.GREY, linewidth=0.7, alpha=float(np.clip(400 / len(x), 0.15, 0.8))
        )
    canvas.time_axis(ax, rows.index)
    return draw_by_regime(ax, source, rows, x, values, hollow)


def draw_by_regime(
    ax: Axes, source: PlotSource, rows: Rows, x: Any, y: Floats, hollow: Bools | None = None
) -> list[tuple[Any, str]]:
    """Draw a marker for each row, and return the legend's entries."""
    hollow = np.zeros(len(y), bool) if hollow is None else hollow
    entries = []
    for regime, text in enumerate(source.regime_labels()):
        style = canvas.point_style(regime, len(y))
        inside = rows.regimes == regime
        sure, unsure = inside & ~hollow, inside & hollow
        entries.append((ax.plot(x[sure], y[sure], label=f"regime {regime}", **style)[0], text))
        if unsure.any():
            ax.plot(x[unsure], y[unsure], label=f"regime {regime}, uncertain", **style | _HOLLOW)
    return entries

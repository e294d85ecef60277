"""Plots of residual diagnostics, and of the bootstrap distribution of a test."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from sktar._utils.formatting import format_value
from sktar._utils.typing import Floats
from sktar._utils.validation import check_optional_int
from sktar.plotting import _canvas as canvas
from sktar.plotting._canvas import Axes
from sktar.plotting._regimes import draw_by_regime, draw_in_time
from sktar.plotting._source import Observations, PlotSource


def plot_diagnostics(
    model: Any, ax: Axes = None, *, n_lags: int | None = None, series: Any = None
) -> Axes:
    """Plot the residuals against time and the threshold variable, their ACF and a normal Q-Q plot.

    The residuals are divided by the error standard deviation of their regime. A pattern along
    the threshold variable suggests another regime, and autocorrelation suggests more lags. If
    the squares are autocorrelated, use ``robust=True`` in tests and intervals.

    Parameters
    ----------
    model : estimator
        A fitted estimator. With one regime the second panel uses the fitted values.
    ax : array of four matplotlib.axes.Axes, default=None
        The axes to draw on. None creates a new figure.
    n_lags : int or None, default=None
        The number of autocorrelations. None is a quarter of the sample size, at most 20.
    series : name or int, default=None
        The series to plot if there are several, by name or position. None is the first.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        The four axes.

    Examples
    --------
    >>> import sktar
    >>> model = sktar.SETARRegressor(order=2).fit(sktar.datasets.load_lynx())
    >>> sktar.plotting.plot_diagnostics(model).shape
    (4,)
    """
    source = PlotSource(model, series)
    n_lags = check_optional_int("n_lags", n_lags, 1)
    obs = source.observations
    n = len(obs.y)
    scales = np.linalg.norm(source.system.scales[:, source.column], axis=1)
    errors = obs.residuals / np.where(scales > 0, scales, 1.0)[obs.regimes]
    axes = in_time, along, by_lag, normal = canvas.panels(ax, 4, (4.6, 3.2), columns=2)
    name = "standardised residual"

    canvas.legend(in_time, draw_in_time(in_time, source, errors))
    canvas.label(in_time, y=name)

    split = source.n_regimes > 1
    x = obs.variable if split else obs.y - obs.residuals
    draw_by_regime(along, source, x, errors)
    for threshold in source.model.thresholds:
        along.axvline(threshold, **canvas.GUIDE)
    canvas.label(along, source.fit.report.variable_name() if split else "fitted value", name)
    if split:
        source.mark_dates(along.xaxis)
    for panel in (in_time, along, by_lag):
        panel.axhline(0, color=canvas.GREY, linewidth=0.7, zorder=1)

    _draw_correlations(by_lag, obs, errors, min(n_lags or min(20, max(1, n // 4)), n - 1))

    quantiles = ndtri((errors.argsort().argsort() + 0.5) / n)
    draw_by_regime(normal, source, quantiles, errors)
    normal.axline((0, 0), slope=1, **canvas.GUIDE)
    canvas.label(normal, "normal quantile", name)
    return axes


def _draw_correlations(ax: Axes, obs: Observations, errors: Floats, n_lags: int) -> None:
    lags = np.arange(1, n_lags + 1)
    limit = ndtri(0.975) / np.sqrt(len(errors))
    entries = []
    for shift, color, name, values in (
        (-0.2, "#333333", "residuals", errors),
        (0.2, canvas.color(4), "their squares", errors**2),
    ):
        centred = values - values.mean()
        # Zeros are inserted at each gap, so that no product pairs observations across it.
        spaced = np.insert(centred, obs.gaps.repeat(n_lags), 0.0)
        products = np.array([spaced[lag:] @ spaced[:-lag] for lag in lags])
        bars = ax.bar(lags + shift, products / (centred @ centred or 1.0), 0.4, color=color)
        entries += [(bar, name) for bar in bars[:1]]
    shade = ax.axhspan(-limit, limit, color=canvas.GREY, alpha=0.18, linewidth=0, zorder=0)
    ax.use_sticky_edges = False
    canvas.time_axis(ax, pd.RangeIndex(0, name="lag"))
    canvas.label(ax, y="autocorrelation")
    canvas.legend(ax, [*entries, (shade, "95% if none")])


def plot_bootstrap(result: Any, ax: Axes = None) -> Axes:
    """Plot the histogram of a test's bootstrap replications, and the observed statistic.

    Parameters
    ----------
    result : sktar.inference.HypothesisResult
        The result of a bootstrap test.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None creates a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import sktar
    >>> y, model = sktar.datasets.load_lynx(), sktar.SETARRegressor(order=2)
    >>> result = sktar.inference.linearity_test(model, y, n_boot=99, random_state=0)
    >>> sktar.plotting.plot_bootstrap(result).get_ylabel()
    'replications'
    """
    if not hasattr(result, "bootstrap_statistics"):
        raise TypeError(
            "plot_bootstrap takes the result of a test, such as linearity_test; got a "
            f"{type(result).__name__}."
        )
    if result.bootstrap_statistics is None:
        raise ValueError(
            f"This result ({result.name}) has no replications: its p-value is from "
            f"{result.method}. Pass the result of a test that takes n_boot."
        )
    every = result.bootstrap_statistics
    draws = every[np.isfinite(every)]
    ax = canvas.panel(ax, (6.4, 3.8))
    bins = int(np.clip(np.sqrt(len(draws)), 1, 50))
    bars = ax.hist(draws, bins, color=canvas.color(0), alpha=0.7)[2]
    # An exact fit has an infinite statistic, which the legend still shows.
    at = result.statistic if np.isfinite(result.statistic) else np.nan
    line = ax.axvline(at, color=canvas.color(1), linewidth=1.8, **canvas.FULL_HEIGHT)
    lost = f", {len(every) - len(draws)} not finite" if len(draws) < len(every) else ""
    observed = f"observed {format_value(result.statistic)}, p-value {result.pvalue:.3g}"
    canvas.label(ax, result.name, "replications")
    canvas.legend(ax, [(bars[0], f"{len(every)} under the null{lost}"), (line, observed)])
    return ax

"""Plots of the skeleton of a model, and of the spectrum of each regime."""

from typing import Any

import numpy as np

from sktar._dynamics.stability import spectral_radius
from sktar._dynamics.system import System
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_int
from sktar.plotting import _canvas as canvas
from sktar.plotting._canvas import Axes
from sktar.plotting._regimes import draw_by_regime
from sktar.plotting._source import PlotSource

_FREQUENCIES = np.arange(1, 501) / 1000


def plot_skeleton(
    model: Any,
    ax: Axes = None,
    *,
    steps: int = 400,
    history: Data = None,
    exog: Data = None,
    series: Any = None,
) -> Axes:
    """Plot y[t] against y[t-1] along the skeleton, the path of the model without innovations.

    The first half of the path is grey and the second black, which shows the attractor: a fixed
    point, a limit cycle or a strange attractor. For an estimator, the observations are drawn
    behind it. For a model with one lag and no other regressor, so is the conditional mean.

    Parameters
    ----------
    model : estimator or model
        A fitted estimator, or a model with given parameters.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None creates a new figure.
    steps : int, default=400
        The length of the path.
    history : array-like, default=None
        The series to start from. None means the sample of an estimator, and zeros for a model.
    exog : array-like or mapping, default=None
        The exogenous variables, one row per step. For an estimator, None means their sample means.
    series : name or int, default=None
        The series to plot if there are several, by name or position. None is the first.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import sktar
    >>> model = sktar.ThresholdModel([[1.9], [-1.9]], 0.5, intercept=[0.0, 1.9])
    >>> sktar.plotting.plot_skeleton(model, history=[0.3]).get_xlabel()
    'y[t-1]'
    """
    source = PlotSource(model, series, needs_data=False)
    steps = check_int("steps", steps, 4)
    source.require_dynamics("skeleton")
    system = source.system
    obs = source.observations if source.has_data else None
    if exog is None and obs is not None and system.inputs:
        means = obs.states[:, -len(system.inputs) :].mean(axis=0)
        exog = {name: np.full(steps, mean) for name, mean in zip(system.inputs, means, strict=True)}
    path = model.simulate(steps, burn_in=0, history=history, exog=exog, method="skeleton")
    path = path.reshape(steps, -1)[:, source.column]
    # matplotlib overflows on the last values of an explosive path; simulate has already warned.
    path = np.where(np.abs(path) < 1e150, path, np.nan)

    ax = canvas.panel(ax, (5.6, 5.2))
    entries = []
    if obs is not None:
        before = np.insert(obs.y[:-1], 0, np.nan)
        before[obs.gaps] = np.nan
        entries = draw_by_regime(ax, source, before, obs.y, alpha=0.55)
    half = steps // 2
    (early,) = ax.plot(path[:half], path[1 : half + 1], color=canvas.GREY, linewidth=0.6)
    bold = {"color": "black", "linewidth": 0.4, "marker": "o", "markersize": 3.5, "zorder": 3}
    (late,) = ax.plot(path[half:-1], path[half + 1 :], label="skeleton", **bold)
    entries += [(early, f"skeleton, first {half} steps"), (late, "skeleton, after that")]
    if len(system.threshold_coef) == 2 and system.n_lags == 1:
        entries.append((_draw_mean(ax, system), "conditional mean"))
    ax.axline((path[0], path[0]), slope=1, **canvas.GUIDE | {"linestyle": ":", "linewidth": 0.6})
    canvas.label(ax, f"{source.name}[t-1]", f"{source.name}[t]")
    canvas.legend(ax, entries)
    return ax


def _draw_mean(ax: Axes, system: System) -> Any:
    """Draw the conditional mean of a first-order model, across the plotted data and thresholds."""
    ends = [*ax.dataLim.intervalx, *system.boundaries]
    margin = 0.05 * np.ptp(ends) or float(system.scales.max()) or 1.0
    x = np.linspace(min(ends) - margin, max(ends) + margin, 500)
    mean = system.mean(x[:, None])[:, 0]
    if not system.speed:
        # Break the line at each threshold, where the mean may jump.
        mean[1:][np.diff(system.regimes(x[:, None])) != 0] = np.nan
    return ax.plot(x, mean, **canvas.GUIDE | {"linewidth": 1.2})[0]


def plot_spectrum(model: Any, ax: Axes = None, *, series: Any = None) -> Axes:
    """Plot the spectral density that each regime's equation would have on its own.

    That is ``σ² / (2π |1 - Σ φ_k exp(-2πifk)|²)`` at the frequency f. A regime that is not
    stationary on its own has no spectrum; the same formula is drawn, and marked as such.

    Parameters
    ----------
    model : estimator or model
        A fitted estimator, or a model with given parameters.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None creates a new figure.
    series : name or int, default=None
        The series to plot if there are several, by name or position. None is the first.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import sktar
    >>> model = sktar.ThresholdModel([[1.2, -0.7], [-0.5]], thresholds=0.0)
    >>> len(sktar.plotting.plot_spectrum(model).lines)
    2
    """
    source = PlotSource(model, series, needs_data=False)
    source.require_dynamics("spectrum")
    system = source.system
    ax = canvas.panel(ax, (6.4, 3.8))
    entries = []
    for regime, text in enumerate(source.regime_labels()):
        slopes = system.coef[regime, :, 1 : 1 + system.n_lags * system.n_series]
        density = _density(slopes, system.scales[regime])[:, source.column]
        style = canvas.line_style(regime) | {"label": f"regime {regime}"}
        (line,) = ax.plot(_FREQUENCIES, density, **style)
        stationary = spectral_radius(slopes) < 1 - 1e-7
        entries.append((line, text if stationary else f"{text} (not stationary)"))
    if system.scales[:, source.column].any():
        ax.set_yscale("log")
    ax.set_xlim(0, 0.5)
    canvas.label(ax, "frequency, in cycles per step", f"spectral density of {source.name}")
    canvas.legend(ax, entries)
    return ax


def _density(slopes: Floats, scale: Floats) -> Floats:
    """Return each series' spectral density; `slopes` holds lag 1 of all, then lag 2, and so on."""
    count = len(slopes)
    by_lag = slopes.reshape(count, -1, count)
    waves = np.exp(-2j * np.pi * np.outer(_FREQUENCIES, np.arange(1, by_lag.shape[1] + 1)))
    polynomial = np.eye(count) - np.einsum("fk,ikj->fij", waves, by_lag)
    # Unlike solve, pinv does not fail when a root lies on the unit circle.
    return (np.abs(np.linalg.pinv(polynomial) @ scale) ** 2).sum(axis=2) / (2 * np.pi)

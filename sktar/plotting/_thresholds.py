"""Plots of the threshold profile, and of the recursive estimates of ARLS."""

from typing import Any

import numpy as np
import pandas as pd

from sktar._families.arls.estimator import ARLSThresholdDetector
from sktar._intervals.result import ThresholdInterval, format_bounds
from sktar._utils.formatting import format_value
from sktar._utils.typing import Seed
from sktar._utils.validation import check_choice, is_sequence
from sktar.plotting import _canvas as canvas
from sktar.plotting._canvas import Axes, Legend
from sktar.plotting._source import PlotSource

#: The prefix of each band's columns in the frame of paths.
_BANDS = {"decision": "", "asymptotic": "asymptotic_", "random_order": "random_"}


def plot_profile(
    model: Any, ax: Axes = None, *, level: float | None = 0.95, robust: bool | str | None = None
) -> Axes:
    """Plot the likelihood ratio of each threshold, with its critical line.

    The confidence set is where the curve lies below the line. Any other delay that is not
    rejected is drawn as a paler curve, and widens the set. If the curve rises far above the line,
    the axis is logarithmic above twice the critical value. For an estimator without a likelihood
    ratio, the objective of the threshold search is plotted instead.

    Parameters
    ----------
    model : estimator
        A fitted estimator.
    ax : matplotlib.axes.Axes, default=None
        The axes to draw on. None creates a new figure.
    level : float or None, default=0.95
        The confidence level. None draws the objective, for every delay or column searched.
    robust : bool, str or None, default=None
        Whether the intervals allow for heteroskedasticity; "quadratic" (True), "kernel" or
        "plugin" selects the estimate of Hansen's (1997) η². None is the estimator's default.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> import sktar
    >>> model = sktar.SETARRegressor(order=2).fit(sktar.datasets.load_lynx())
    >>> sktar.plotting.plot_profile(model).get_ylabel()
    'likelihood ratio'
    """
    source = PlotSource(model)
    curved = [each for each in source.intervals(level, robust) if each.curve is not None]
    ax = canvas.panel(ax, (6.4, 3.8))
    entries = _ratios(ax, source, curved) if curved else _objective(ax, source)
    source.mark_dates(ax.xaxis)
    canvas.legend(ax, entries + _mark_thresholds(ax, source))
    return ax


def _mark_thresholds(ax: Axes, source: PlotSource) -> Legend:
    thresholds = source.model.thresholds
    lines = [ax.axvline(value, **canvas.THRESHOLD) for value in thresholds]
    text = f"threshold{'s' if len(lines) > 1 else ''} {', '.join(map(format_value, thresholds))}"
    return [(line, text) for line in lines[:1]]


def _ratios(ax: Axes, source: PlotSource, intervals: list[ThresholdInterval]) -> Legend:
    entries = []
    top = 0.0
    for position, interval in enumerate(intervals):
        curve: Any = interval.curve
        # Between observed values the ratio is constant, unless the threshold is in the equations.
        steps = "steps-post" if interval.supremum > interval.upper else "default"
        style = {"color": canvas.color(position), "drawstyle": steps, "linewidth": 1.2}
        by_delay = [curve[curve["delay"] == delay] for delay in interval.delays]
        own, *other_delays = by_delay or [curve]
        ratios = own["likelihood_ratio"].to_numpy()
        (line,) = ax.plot(own["threshold"].to_numpy(), ratios, **style)
        text = f"ratio; {100 * interval.level:g}% interval {format_bounds(interval)}"
        entries.append((line, text))
        for other in other_delays:
            x, y = other[["threshold", "likelihood_ratio"]].to_numpy().T
            (line,) = ax.plot(x, y, **style, alpha=0.3)
        if other_delays:
            entries.append((line, f"at delay {', '.join(map(str, interval.delays[1:]))}"))
        top = max(top, ratios[np.isfinite(ratios)].max())
    critical: Any = intervals[0].critical_value
    entries.append((ax.axhline(critical, **canvas.GUIDE), f"critical value {critical:.3g}"))
    if top > 15 * critical:
        ax.set_yscale("symlog", linthresh=2 * critical)
        ax.set_yticks([0, 5, *10.0 ** np.arange(1, np.log10(top))])
        ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylim(bottom=0, auto=None)
    canvas.label(ax, source.fit.report.variable_name(), "likelihood ratio")
    return entries


def _objective(ax: Axes, source: PlotSource) -> Legend:
    profile = source.subject.profile_
    entries = []
    heading = profile.columns[0]
    for position, (variable, profiles) in enumerate(profile.groupby(heading, sort=False)):
        for _, part in profiles.groupby("split"):
            style = canvas.line_style(position) | {"linewidth": 1.2}
            (line,) = ax.plot(part["threshold"].to_numpy(), part["objective"].to_numpy(), **style)
        entries.append((line, f"delay {variable}" if heading == "delay" else str(variable)))
    if profile.empty:
        canvas.note(ax, "No threshold was searched for.")
    canvas.label(ax, "threshold", "objective of the search")
    return entries


def plot_arls(
    model: Any,
    ax: Axes = None,
    *,
    terms: Any = None,
    band: str = "decision",
    random_state: Seed = None,
) -> Axes:
    """Plot the recursive estimates of an ARLS fit in both directions, with bands and thresholds.

    The path of the intercept is the fitted value at the mean of the other terms, which differs
    from ``intercept_``.

    Parameters
    ----------
    model : sktar.ARLSThresholdDetector
        A fitted detector.
    ax : matplotlib.axes.Axes or array of them, default=None
        The axes to draw on, one per term. None creates a new figure.
    terms : str or sequence of str, default=None
        The terms to draw, such as "intercept" and "lag_1". None draws all.
    band : {"decision", "asymptotic", "random_order"}, default="decision"
        The band to draw: the one used to detect thresholds, the asymptotic band of Bermejo,
        Peña and Sánchez (2011), or the band from random orderings of the observations.
    random_state : int, Generator, RandomState or None, default=None
        The seed of the random orderings, for ``band="random_order"``.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        The axes of each term.

    Examples
    --------
    >>> import sktar
    >>> model = sktar.ARLSThresholdDetector(order=2).fit(sktar.datasets.load_lynx())
    >>> [ax.get_ylabel() for ax in sktar.plotting.plot_arls(model)]
    ['intercept', 'lag_1', 'lag_2']
    """
    if not isinstance(model, ARLSThresholdDetector):
        raise TypeError(
            f"plot_arls takes a fitted ARLSThresholdDetector; got a {type(model).__name__}. "
            "For other estimators, use plot_profile."
        )
    source = PlotSource(model)
    prefix = _BANDS[check_choice("band", band, tuple(_BANDS))]
    shuffled = band == "random_order"
    paths = model.random_order_band(random_state=random_state) if shuffled else model.paths_
    if paths.empty:
        axes = canvas.panels(ax, 1 if ax is None else np.size(ax), (6.4, 3.8))
        canvas.note(axes[0], "The linear fit leaves no noise, so there are no paths.")
        return axes
    known = list(paths["term"].unique())
    terms = known if terms is None else list(terms) if is_sequence(terms) else [terms]
    if not terms or any(term not in known for term in terms):
        raise ValueError(f"terms must name one or more of {known}; got {terms!r}.")
    axes = canvas.panels(ax, len(terms), (4.0, 3.3))
    for panel, term in zip(axes, terms, strict=True):
        entries = _paths(panel, paths[paths["term"] == term], prefix)
        entries += _mark_thresholds(panel, source)
        canvas.label(panel, source.fit.report.variable_name(), str(term))
        if panel is axes[0]:
            canvas.legend(panel, entries)
    return axes


def _paths(ax: Axes, paths: pd.DataFrame, prefix: str) -> Legend:
    entries = []
    for position, (direction, path) in enumerate(paths.groupby("direction")):
        columns = ["threshold", "estimate", f"{prefix}lower", f"{prefix}upper"]
        (x, estimate, lower, upper) = path[columns].to_numpy().T
        color = canvas.color(position)
        shade = ax.fill_between(x, lower, upper, color=canvas.GREY, alpha=0.1, linewidth=0)
        if np.ptp(upper):
            # A non-constant band differs by direction, so it is outlined in that colour.
            ax.plot(x, lower, x, upper, color=color, linewidth=0.6, linestyle="--")
        (line,) = ax.plot(x, estimate, color=color, linewidth=1.3, label=direction)
        entries.append((line, direction))
    ax.axhline(paths["center"].iloc[0], color=canvas.GREY, linewidth=0.7, zorder=1)
    return [*entries, ((shade, shade), "band")]

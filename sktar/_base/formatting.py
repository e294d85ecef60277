"""Format regime rules, responses and threshold intervals as text."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import pandas as pd

from sktar._design.forms import describe_threshold_variable
from sktar._dynamics.threshold_model import ThresholdModel
from sktar._input.encoding import Dates
from sktar._intervals.result import ThresholdInterval, format_bounds, qualifiers
from sktar._utils.formatting import format_distinct
from sktar._utils.typing import Floats

#: Names the supported estimators in the error for a tree, a forest or a forecaster.
SUPPORTED_MODEL = "estimator with one set of regimes, such as SETARRegressor or ThresholdRegressor"


def format_response(name: Hashable, changes: bool) -> str:
    """Return the name of a series, or the formula of its first difference if `changes`."""
    return f"{name}[t] - {name}[t-1]" if changes else str(name)


def regime_rules(model: ThresholdModel, name: str = "y") -> list[str]:
    """Return the inequality that defines each regime of a model of the series `name`."""
    formula = describe_threshold_variable(model.threshold_variable, model.delay, name, model.window)
    return format_rules(model.threshold_column or formula, model.thresholds, model.ties)


def format_rules(
    variable: str, thresholds: Floats | pd.Index, ties: Sequence[str] = ()
) -> list[str]:
    """Return the inequality that defines each regime. By default ties go to the lower regime."""
    texts = format_distinct(thresholds)
    edges = list(zip(texts, ties or ["lower"] * len(texts), strict=True))
    above = [f"{edge} {'<' if side == 'lower' else '<='} " for edge, side in edges]
    below = [f" {'<=' if side == 'lower' else '<'} {edge}" for edge, side in edges]
    if not edges:
        return ["all rows"]
    rules = [a + variable + b for a, b in zip(["", *above], [*below, ""], strict=True)]
    return [*rules[:-1], f"{variable} {'>' if edges[-1][1] == 'lower' else '>='} {texts[-1]}"]


def interval_as_dates(interval: ThresholdInterval, dates: Dates | None) -> ThresholdInterval:
    """Convert the bounds of an interval to dates, if the threshold variable is a date."""
    if dates is None:
        return interval
    values = [interval.threshold, interval.lower, interval.upper, interval.supremum]
    ends = dict(zip(("threshold", "lower", "upper", "supremum"), dates.decode(values), strict=True))
    pieces = tuple(tuple(dates.decode(piece)) for piece in interval.intervals)
    return replace(interval, **ends, intervals=pieces, _tolerance=pd.Timedelta(0))


def interval_note(
    interval: ThresholdInterval, name: str = "Threshold", details: Sequence[str] = ()
) -> str:
    """Format a threshold, its confidence interval and any `details` for a summary."""
    threshold = format_distinct([interval.threshold, interval.lower, interval.supremum])[0]
    extent = ", ".join([format_bounds(interval), *qualifiers(interval)])
    lines = [f"{100 * interval.level:g}% interval: {extent}", *details]
    lines.append(f"Method: {interval.method}")
    lines.append(f"Observations whose regime is uncertain: {interval.uncertain.sum()}")
    if interval.truncated:
        lines.append("The interval reaches the edge of the trimmed range, so it may be wider.")
    return "\n".join([f"{name}: {threshold}", *lines])

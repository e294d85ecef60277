"""The summary of a fit, and the words for a model's rules, errors and intervals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.diagnostics import residual_note
from sktar._design.forms import describe_threshold_variable
from sktar._dynamics.threshold_model import ThresholdModel
from sktar._input.encoding import Dates
from sktar._input.sample import Sample
from sktar._intervals.dependence import Dependence
from sktar._intervals.result import ThresholdInterval, describe_ends, qualifiers
from sktar._time.calendar import is_calendar
from sktar._utils.formatting import format_apart, format_pvalue, format_value, show_label
from sktar._utils.summary import Summary
from sktar._utils.typing import Floats

#: What an error asks for, where a tree, a forest or a forecaster will not do.
WITH_REGIMES = "estimator with one set of regimes, such as SETARRegressor or ThresholdRegressor"


def format_response(name: Any, changes: bool) -> str:
    """Write a series, or its changes."""
    return f"{name}[t] - {name}[t-1]" if changes else str(name)


def threshold_variable_name(model: Any, name: str = "y") -> str:
    """Write a model's threshold variable, for a series of some name."""
    formula = describe_threshold_variable(model.threshold_variable, model.delay, name, model.window)
    return model.threshold_column or formula


def regime_rules(model: ThresholdModel, name: str = "y", shown: Any = None) -> list[str]:
    """Word the condition under which each regime applies; `shown` stands for the thresholds."""
    thresholds = model.thresholds if shown is None else shown
    return format_rules(threshold_variable_name(model, name), thresholds, model.ties)


def format_rules(variable: str, thresholds: Floats, ties: Sequence[str] = ()) -> list[str]:
    """Word the regimes of a threshold variable; a tie is in the lower one by default."""
    texts = format_apart(thresholds)
    edges = list(zip(texts, ties or ["lower"] * len(texts), strict=True))
    above = [f"{edge} {'<' if side == 'lower' else '<='} " for edge, side in edges]
    below = [f" {'<=' if side == 'lower' else '<'} {edge}" for edge, side in edges]
    if not edges:
        return ["all rows"]
    rules = [a + variable + b for a, b in zip(["", *above], [*below, ""], strict=True)]
    return [*rules[:-1], f"{variable} {'>' if edges[-1][1] == 'lower' else '>='} {texts[-1]}"]


def errors_note(
    robust: Any, variance: str, conditional: bool = True, sandwich: str = "White's (HC0)"
) -> str:
    """Say what kind the standard errors are, and if they take the thresholds as known.

    `robust` is the user's option, or the `Dependence` that the errors allow for;
    `sandwich` names the errors that are robust to changing variance alone.
    """
    pooled = "one noise variance" if variance == "common" else "a noise variance for each regime"
    kind = f"are {sandwich}" if robust else f"assume {pooled}"
    if isinstance(robust, Dependence):
        kind = f"are {robust.describe()}"
    return f"Standard errors {kind}{', and take the regimes as known' if conditional else ''}."


def in_dates(interval: ThresholdInterval, dates: Dates | None) -> ThresholdInterval:
    """Give the ends of an interval as dates, if its threshold variable is a column of them."""
    if dates is None:
        return interval
    names = ("threshold", "lower", "upper", "supremum")
    ends: Any = dict(
        zip(names, dates.decode([getattr(interval, name) for name in names]), strict=True)
    )
    pieces = tuple(tuple(dates.decode(piece)) for piece in interval.intervals)
    return replace(interval, **ends, intervals=pieces, _tolerance=pd.Timedelta(0))


def interval_note(
    interval: ThresholdInterval, name: str = "Threshold", details: Sequence[str] = ()
) -> str:
    """List a threshold, its interval and any `details` of that, one fact to a line."""
    threshold = format_apart([interval.threshold, interval.lower, interval.supremum])[0]
    extent = ", ".join([describe_ends(interval), *qualifiers(interval)])
    lines = [f"{100 * interval.level:g}% interval: {extent}", *details]
    lines.append(f"Method: {interval.method}")
    lines.append(f"Rows whose regime is uncertain: {interval.uncertain.sum()}")
    if interval.truncated:
        lines.append("The interval reaches the edge of the trimmed range, so it may be wider.")
    return "\n".join([f"{name}: {threshold}", *lines])


def summarise(
    title: str,
    fit: Any,
    table: pd.DataFrame,
    level: float,
    robust: Any,
    dependence: Dependence | None = None,
) -> Summary:
    """Describe a `Fit`, given its ``coef_table`` and any `dependence` that this allows for."""
    n = len(fit.residuals)
    shares = [f"{count / n:.1%}" for count in fit.counts]
    regimes = {"rule": fit.rules(), "rows": fit.counts, "share": shares, **fit.noise_columns()}
    notes = [*fit.term_notes(), *fit.coefficient_notes(dependence or robust)]
    if fit.narrow_note and fit.n_regimes > 1:
        notes.append(fit.narrow_note)
    if table["std_error"].isna().any():
        notes.append("NaN marks a coefficient that the data do not determine.")
    notes.append(f"Residual sum of squares {fit.rss:.6g}, AIC {fit.aic:.6g}, BIC {fit.bic:.6g}.")
    notes += residual_note(fit, bool(dependence or robust))
    count = "1 regime" if fit.n_regimes == 1 else f"{fit.n_regimes} regimes"
    return Summary(
        f"{title}: {count}, {n} rows{_period(fit.sample)}",
        [
            pd.DataFrame(regimes).rename_axis("regime"),
            *fit.threshold_notes(level, robust),
            f"Coefficients of {fit.response_name()}:",
            _coefficient_block(table, level),
            "\n".join(notes),
        ],
    )


def _coefficient_block(table: pd.DataFrame, level: float) -> pd.DataFrame:
    """Round and label a ``coef_table`` for a summary."""
    percent = f"{100 * level:g}%"
    block = table.rename(columns={"lower": f"lower {percent}", "upper": f"upper {percent}"})
    block["z"] = [format_value(z) if np.isnan(z) else f"{z:.2f}" for z in table["z"]]
    block["pvalue"] = [format_pvalue(p) for p in table["pvalue"]]
    return block.rename(columns={"std_error": "std error", "pvalue": "p-value"})


def _period(sample: Sample) -> str:
    """Word the dates of the rows fitted, if they have any."""
    index = sample.complete_index()
    if index is None or not is_calendar(index):
        return ""
    return f", {show_label(index.min())} to {show_label(index.max())}"

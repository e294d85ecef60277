"""What a table says of one model, read through the contract."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sktar._base.covariance_options import coefficient_covariance
from sktar._base.estimator import ThresholdEstimator, fit_of
from sktar._base.fit import Fit
from sktar._base.reporting import format_response, in_dates
from sktar._intervals.result import ThresholdInterval, qualifiers
from sktar._results.cells import write_number
from sktar._results.entries import ALL, Column, Entry, ModelEntries, Style
from sktar._utils.formatting import format_apart
from sktar._utils.rendering import Cell
from sktar._utils.typing import Data, Floats


def estimator_report(
    estimator: ThresholdEstimator,
    style: Style,
    robust: bool | str | None,
    numbered: bool,
    options: dict[str, Data],
) -> ModelEntries:
    """Report a fitted estimator, whose thresholds may be `numbered`."""
    fit = fit_of(estimator)
    table = estimator.coef_table(style.level, robust, **options)
    hac_lags, groups = options.get("hac_lags"), options.get("groups")
    covariance = coefficient_covariance(fit.specification, robust, hac_lags, groups)
    report = fit.report
    n_lines = len(table) - (fit.n_regimes - 1 if report.is_continuous else 0)
    intervals = report.intervals(style.level, report.threshold_covariance(covariance))

    entries = list(_coefficients(fit, table.iloc[:n_lines], style))
    if (others := report.other_coefficients(style.level, covariance)) is not None:
        entries += [style.coefficient(term, None, line) for term, line in others.iterrows()]
    regimes = list(_regimes(fit, style))
    errors = table["std_error"].to_numpy()[n_lines:]
    entries += [*regimes, *_thresholds(fit, intervals, errors, style, numbered)]
    measures = {"Observations": int(fit.counts.sum())} | report.measures()
    entries += [style.plain("fit", name, None, value) for name, value in measures.items()]

    if options.get("method") == "bootstrap":
        notes = ["Standard errors are from a wild bootstrap that repeats the search."]
    else:
        notes = report.coefficient_notes(covariance)
    notes = [*report.term_notes(), *notes, *_interval_notes(fit, intervals, numbered)]
    if any(pd.isna(entry.values.get("std_error", 0.0)) for entry in entries):
        notes.append("A coefficient without an error was given, or the data do not determine it.")
    return ModelEntries(_columns([*regimes, *entries]), entries, notes)


def _columns(entries: list[Entry]) -> list[Column]:
    """List the columns in use, equation by equation."""
    used = dict.fromkeys(entry.column for entry in entries if entry.column)
    responses = dict.fromkeys(column.response for column in used)
    return [column for response in responses for column in used if column.response == response]


def _responses(fit: Fit) -> dict[str, str]:
    """Word what each series' equation explains."""
    names = fit.specification.terms.roles.series
    return {name: format_response(name, fit.report.explains_changes) for name in names}


def _heading(fit: Fit, label: int | str) -> str:
    """Name the column of a label of ``coef_table``."""
    if fit.n_regimes == 1 or label not in fit.report.equation_regimes():
        return ALL
    return label if isinstance(label, str) else f"regime {label}"


def _coefficients(fit: Fit, table: pd.DataFrame, style: Style) -> Iterator[Entry]:
    """Yield the lines of a ``coef_table``; one that every regime shares comes once."""
    responses = _responses(fit)
    several = "equation" in table.index.names
    terms = table.index.get_level_values("term")
    counts = terms.value_counts()
    everywhere = len(fit.report.equation_regimes()) * len(responses)
    shared = {term for term in fit.specification.options.shared if counts.get(term) == everywhere}
    placed: set[tuple[Column, str]] = set()
    for (label, *names), line in table.iterrows():
        term = names[-1]
        response = responses[names[0] if several else fit.report.name]
        column = Column(response, ALL if term in shared else _heading(fit, label))
        if (column, term) in placed:
            if term in shared:
                continue
            # A regressor has the name of one of the model's own parameters, such as "level".
            term = f"{term} ({label})"
        placed.add((column, term))
        yield style.coefficient(term, column, line)


def _regimes(fit: Fit, style: Style) -> Iterator[Entry]:
    """Yield the rule, the rows and the noise of each regime, under each equation."""
    rules = fit.report.rules("q")
    for series, response in enumerate(_responses(fit).values()):
        for label, regimes in fit.report.equation_regimes().items():
            column = Column(response, _heading(fit, label))
            if fit.n_regimes > 1:
                rule = " or ".join(rules[j] for j in regimes)
                cell = Cell(rule, numeric=True)
                yield Entry("regimes", "Rule", column, {"value": rule}, {"value": cell})
            yield style.plain("regimes", "Rows", column, int(fit.counts[regimes].sum()))
            for name, value in fit.report.regime_rows(regimes[0], series).items():
                yield style.plain("regimes", name, column, value)


def _threshold_name(split: int, numbered: bool) -> str:
    return f"Threshold {split + 1}" if numbered else "Threshold"


def _thresholds(
    fit: Fit, intervals: list[ThresholdInterval], errors: Floats, style: Style, numbered: bool
) -> Iterator[Entry]:
    """Yield the threshold variable, and each threshold with any error and interval."""
    if fit.n_regimes > 1:
        yield style.plain("thresholds", "Threshold variable q", None, fit.report.variable_name())
    shown = list(fit.report.decode(fit.thresholds))
    for split, text in enumerate(format_apart(shown)):
        values = {"value": shown[split]}
        cells = {"value": Cell(text, numeric=not isinstance(shown[split], str))}
        if len(errors):
            values["std_error"] = errors[split]
            cells["std_error"] = Cell(
                f"({write_number(errors[split], style.digits)})", numeric=True
            )
        if intervals:
            interval = in_dates(intervals[split], fit.dates)
            values |= {name: getattr(interval, name) for name in ("lower", "upper", "supremum")}
            ends = format_apart(fit.report.decode(np.array([*intervals[split]])))
            cells["interval"] = Cell(f"[{', '.join(ends)}]", numeric=True)
        yield Entry("thresholds", _threshold_name(split, numbered), None, values, cells)


def _interval_notes(fit: Fit, intervals: list[ThresholdInterval], numbered: bool) -> list[str]:
    """Say how the intervals of the thresholds were found, and what their ends hide."""
    if fit.n_regimes > 1 and not fit.n_estimated:
        return ["The thresholds were given, not estimated."]
    notes = []
    for split, interval in enumerate(intervals):
        words = [f"{100 * interval.level:g}% interval by {interval.method}", *qualifiers(interval)]
        if interval.supremum > interval.upper:
            beyond = format_apart(fit.report.decode(np.array([interval.upper, interval.supremum])))[
                1
            ]
            words.append(f"between observed values (the next is {beyond})")
        if interval.truncated:
            words.append("cut off by the trimming")
        notes.append(f"{_threshold_name(split, numbered)}: {', '.join(words)}.")
    return notes

"""`results_table`, which tabulates fitted models or test results."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.covariance_options import coefficient_covariance
from sktar._base.estimator import ThresholdEstimator, fit_of
from sktar._base.fit import Fit
from sktar._base.formatting import SUPPORTED_MODEL, format_response, interval_as_dates
from sktar._families.unit_root.error_correction import ErrorCorrectionResult
from sktar._intervals.result import ThresholdInterval, qualifiers
from sktar._results.cells import STARS_NOTE, format_number
from sktar._results.entries import ALL, Column, Entry, ModelEntries, Style
from sktar._results.hypothesis_table import is_test, table_of_tests
from sktar._results.models import table_of_models
from sktar._results.table import ResultsTable
from sktar._utils.formatting import format_distinct
from sktar._utils.rendering import Cell
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_flag, check_int, check_level


def results_table(
    models: Any,
    *,
    robust: bool | str | None = None,
    stars: bool = True,
    level: float = 0.95,
    intervals: bool | None = None,
    digits: int = 3,
    **options: Any,
) -> ResultsTable:
    """Tabulate fitted models and their regimes side by side, or list the results of tests.

    For each model the table shows the coefficients with standard errors, the rule and size of
    each regime, the thresholds with confidence intervals, and measures of fit.

    Parameters
    ----------
    models : estimator or result, or a list or dict of them
        Fitted estimators and results of ``error_correction``; or else results of tests and
        frames with a ``statistic`` and a ``pvalue``. The keys of a dict are the headings.
    robust : bool, str or None, default=None
        True makes standard errors and intervals robust to heteroskedasticity, and "hac" also to
        autocorrelation. None uses each model's default, which is robust for panels and kinks.
    stars : bool, default=True
        Whether to mark p-values of at most 0.1, 0.05 and 0.01.
    level : float, default=0.95
        The confidence level of all intervals.
    intervals : bool or None, default=None
        Whether to show intervals for the coefficients. None shows them if `threshold_level` is set.
    digits : int, default=3
        The number of decimals. More are used to show two significant digits of a standard error.
    **options
        Passed to ``coef_table``, such as `threshold_level`, `groups` and `method`.

    Returns
    -------
    ResultsTable
        Prints as text; see also its ``to_html``, ``to_latex`` and ``to_frame``.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> y = np.log10(sktar.datasets.load_lynx())
    >>> models = {"AR": sktar.SETARRegressor(2, n_regimes=1), "SETAR": sktar.SETARRegressor(2)}
    >>> table = sktar.results_table({name: model.fit(y) for name, model in models.items()})
    >>> table.to_frame().loc[("regimes", "Rows", "value"), ("SETAR", "regime 1")]
    34
    """
    threshold_level = options.get("threshold_level")
    style = Style(
        check_level("level", level),
        check_flag("stars", stars),
        threshold_level is not None if intervals is None else check_flag("intervals", intervals),
        check_int("digits", digits, 0),
    )
    items = _named_items(models)
    has_results = any(not isinstance(item, ThresholdEstimator) for _, item in items)
    if has_results and (given := [*(["robust"] if robust else []), *options]):
        raise ValueError(
            f"{', '.join(given)} cannot change a result that has been computed already. Remove "
            "it from results_table, or pass it to the test."
        )
    if all(is_test(item) for _, item in items):
        return table_of_tests(items, style)
    if any(is_test(item) for _, item in items):
        raise ValueError("models holds both models and tests. Make a table of each.")

    fits = [fit_of(item) for _, item in items if isinstance(item, ThresholdEstimator)]
    numbered = any(fit.n_regimes > 2 for fit in fits)
    reports = {}
    for position, (name, item) in enumerate(items, 1):
        if name is None:
            kind = type(item).__name__.removesuffix("Regressor").removesuffix("Result")
            name = kind if len(items) == 1 else f"({position}) {kind}"
        if isinstance(item, ErrorCorrectionResult):
            reports[name] = _error_correction_entries(item, style)
        else:
            reports[name] = _estimator_entries(item, style, numbered, options | {"robust": robust})
    return table_of_models(reports, _legend(style, threshold_level))


def _named_items(models: Any) -> list[tuple[str | None, Any]]:
    """Validate `models`, and return (name, item) pairs; the name is None without a dict."""
    items: list[tuple[str | None, Any]]
    if isinstance(models, Mapping):
        items = [(str(name), item) for name, item in models.items()]
        if len(dict(items)) < len(items):
            raise ValueError(f"The keys {list(models)} are not unique as strings. Rename them.")
    else:
        listed = models if isinstance(models, (list, tuple)) else [models]
        items = [(None, item) for item in listed]
    if not items:
        raise ValueError("models is empty. Pass a fitted estimator, or a list or dict of them.")
    for _, item in items:
        if not isinstance(item, (ThresholdEstimator, ErrorCorrectionResult)) and not is_test(item):
            raise TypeError(
                f"results_table takes a fitted {SUPPORTED_MODEL}, or the result of a test, or a "
                f"list or dict of either; got a {type(item).__name__}. For a Pipeline, pass "
                "pipeline[-1]; for a grid search, pass its best_estimator_."
            )
    return items


def _legend(style: Style, threshold_level: float | None) -> list[str]:
    """Return the notes that explain the brackets and the significance stars."""
    legend = ["Standard errors are in round brackets."]
    if style.intervals:
        union = ""
        if threshold_level is not None:
            union = f", which allow for any threshold in its {100 * threshold_level:g}% set"
        legend.append(f"Under them are {100 * style.level:g}% intervals{union}.")
    return [*legend, STARS_NOTE] if style.stars else legend


def _error_correction_entries(result: ErrorCorrectionResult, style: Style) -> ModelEntries:
    """Return the table entries of an asymmetric error-correction model."""
    columns = {name: Column(format_response(name, True), ALL) for name in result.residuals}
    rows: Any = result.coefficients.iterrows()
    entries = [style.coefficient(term, columns[name], row) for (name, term), row in rows]
    entries.append(style.plain("fit", "Observations", None, result.n_obs))
    for name, rss in result.rss.items():
        entries.append(style.plain("fit", "Residual sum of squares", columns[name], rss))
    notes = [
        f"ect_low applies when {result.rules[0]}, and ect_high when {result.rules[1]}.",
        "Standard errors assume a common error variance, and take the regimes as known.",
    ]
    return ModelEntries(list(columns.values()), entries, notes)


def _estimator_entries(
    estimator: ThresholdEstimator, style: Style, numbered: bool, options: dict[str, Data]
) -> ModelEntries:
    """Return an estimator's table entries; `options` are the arguments of ``coef_table``."""
    fit = fit_of(estimator)
    table = estimator.coef_table(style.level, **options)
    robust, hac_lags, groups = map(options.get, ("robust", "hac_lags", "groups"))
    covariance = coefficient_covariance(fit.specification, robust, hac_lags, groups)
    report = fit.report
    n_coef = len(table) - (fit.n_regimes - 1 if report.is_continuous else 0)
    intervals = report.intervals(style.level, report.threshold_covariance(covariance))

    entries = list(_coefficients(fit, table.iloc[:n_coef], style))
    if (others := report.other_coefficients(style.level, covariance)) is not None:
        entries += [style.coefficient(term, None, row) for term, row in others.iterrows()]
    regimes = list(_regimes(fit, style))
    errors = table["std_error"].to_numpy()[n_coef:]
    entries += [*regimes, *_thresholds(fit, intervals, errors, style, numbered)]
    measures = {"Observations": int(fit.counts.sum())} | report.measures()
    entries += [style.plain("fit", name, None, value) for name, value in measures.items()]

    if options.get("method") == "bootstrap":
        notes = [f"Standard errors are from a {report.bootstrap_name} that repeats the search."]
    else:
        notes = report.coefficient_notes(covariance)
    notes = [*report.term_notes(), *notes, *_interval_notes(fit, intervals, numbered)]
    if any(pd.isna(entry.values.get("std_error", 0.0)) for entry in entries):
        notes.append("A coefficient without a standard error is fixed or not identified.")
    used = dict.fromkeys(entry.column for entry in [*regimes, *entries] if entry.column)
    responses = dict.fromkeys(column.response for column in used)
    columns = [column for response in responses for column in used if column.response == response]
    return ModelEntries(columns, entries, notes)


def _responses(fit: Fit) -> dict[str, str]:
    """Map the name of each series to the formatted response of its equation."""
    names = fit.specification.terms.roles.series
    return {name: format_response(name, fit.report.explains_changes) for name in names}


def _heading(fit: Fit, label: int | str) -> str:
    """Return the column heading for a regime label of ``coef_table``."""
    if fit.n_regimes == 1 or label not in fit.report.equation_regimes():
        return ALL
    return label if isinstance(label, str) else f"regime {label}"


def _coefficients(fit: Fit, table: pd.DataFrame, style: Style) -> Iterator[Entry]:
    """Yield a table entry for each coefficient; a term that all regimes share appears once."""
    responses = _responses(fit)
    several = "equation" in table.index.names
    terms = table.index.get_level_values("term")
    counts = terms.value_counts()
    everywhere = len(fit.report.equation_regimes()) * len(responses)
    shared = {term for term in fit.specification.options.shared if counts.get(term) == everywhere}
    placed: set[tuple[Column, str]] = set()
    for (label, *names), row in table.iterrows():
        term = names[-1]
        response = responses[names[0] if several else fit.report.name]
        column = Column(response, ALL if term in shared else _heading(fit, label))
        if (column, term) in placed:
            if term in shared:
                continue
            # A regressor has the name of one of the model's own parameters, such as "level".
            term = f"{term} ({label})"
        placed.add((column, term))
        yield style.coefficient(term, column, row)


def _regimes(fit: Fit, style: Style) -> Iterator[Entry]:
    """Yield the rule, the size and the error scale of each regime, for each equation."""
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
    """Yield the threshold variable, and each threshold with any standard error and interval."""
    if fit.n_regimes > 1:
        yield style.plain("thresholds", "Threshold variable q", None, fit.report.variable_name())
    shown = list(fit.report.decode(fit.thresholds))
    for split, text in enumerate(format_distinct(shown)):
        values = {"value": shown[split]}
        cells = {"value": Cell(text, numeric=not isinstance(shown[split], str))}
        if len(errors):
            values["std_error"] = errors[split]
            error = format_number(errors[split], style.digits)
            cells["std_error"] = Cell(f"({error})", numeric=True)
        if intervals:
            interval = interval_as_dates(intervals[split], fit.dates)
            values |= {name: getattr(interval, name) for name in ("lower", "upper", "supremum")}
            ends = format_distinct(fit.report.decode(np.array([*intervals[split]])))
            cells["interval"] = Cell(f"[{', '.join(ends)}]", numeric=True)
        yield Entry("thresholds", _threshold_name(split, numbered), None, values, cells)


def _interval_notes(fit: Fit, intervals: list[ThresholdInterval], numbered: bool) -> list[str]:
    """Return a note for each threshold interval, with its method and caveats about its bounds."""
    if fit.n_regimes > 1 and not fit.n_estimated:
        return ["The thresholds were given, not estimated."]
    notes = []
    for split, interval in enumerate(intervals):
        words = [f"{100 * interval.level:g}% interval by {interval.method}", *qualifiers(interval)]
        if interval.supremum > interval.upper:
            ends = fit.report.decode(np.array([interval.upper, interval.supremum]))
            words.append(f"between observed values (the next is {format_distinct(ends)[1]})")
        if interval.truncated:
            words.append("cut off by the trimming")
        notes.append(f"{_threshold_name(split, numbered)}: {', '.join(words)}.")
    return notes

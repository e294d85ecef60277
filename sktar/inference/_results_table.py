"""The function `results_table`."""

from collections.abc import Mapping
from typing import Any

from sktar._base.estimator import ThresholdEstimator, fit_of
from sktar._base.reporting import WITH_REGIMES, format_response
from sktar._base.tables import estimator_report
from sktar._families.unit_root.error_correction import ErrorCorrectionResult
from sktar._results.cells import STARS_NOTE
from sktar._results.entries import ALL, Column, ModelEntries, Style
from sktar._results.hypothesis_table import is_test, table_of_tests
from sktar._results.models import side_by_side
from sktar._results.table import ResultsTable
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
    """Set fitted models and their regimes side by side, or list the results of tests.

    A model has its coefficients with their standard errors, the rule and the rows of each
    regime, its thresholds with their intervals, and its measures of fit.

    Parameters
    ----------
    models : estimator or result, or a list or dict of them
        Fitted estimators and results of ``error_correction``; or else results of tests and
        frames with a ``statistic`` and a ``pvalue``. The keys of a dict are the headings.
    robust : bool, str or None, default=None
        As in ``summary``. None leaves it to each model: panels and kinks are robust.
    stars : bool, default=True
        Whether to mark p-values of at most 0.1, 0.05 and 0.01.
    level : float, default=0.95
        The confidence level of all intervals.
    intervals : bool or None, default=None
        Whether the coefficients have intervals too. None gives them with a `threshold_level`.
    digits : int, default=3
        The decimals. A coefficient has more if its standard error needs them for two digits.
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
    widened = options.get("threshold_level")
    style = Style(
        check_level("level", level),
        check_flag("stars", stars),
        widened is not None if intervals is None else check_flag("intervals", intervals),
        check_int("digits", digits, 0),
    )
    items = _named(models)
    if any(not isinstance(item, ThresholdEstimator) for _, item in items):
        _refuse_options(robust, options)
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
            reports[name] = error_correction_report(item, style)
        else:
            reports[name] = estimator_report(item, style, robust, numbered, options)
    return side_by_side(reports, _legend(style, widened))


def _named(models: Any) -> list[tuple[str | None, Any]]:
    """Check the items of a table, and pair each with its name if it has one."""
    items: list[tuple[str | None, Any]]
    if isinstance(models, Mapping):
        items = [(str(name), item) for name, item in models.items()]
        if len(dict(items)) < len(items):
            raise ValueError(f"The keys {list(models)} print alike. Give each its own name.")
    else:
        items = [
            (None, item) for item in (models if isinstance(models, (list, tuple)) else [models])
        ]
    if not items:
        raise ValueError("models is empty. Pass a fitted estimator, or a list or dict of them.")
    for _, item in items:
        if not isinstance(item, (ThresholdEstimator, ErrorCorrectionResult)) and not is_test(item):
            raise TypeError(
                f"results_table takes a fitted {WITH_REGIMES}, or the result of a test, or a list "
                f"or dict of either; got a {type(item).__name__}. Of a Pipeline pass "
                "pipeline[-1], and of a search its best_estimator_."
            )
    return items


def _refuse_options(robust: Any, options: dict[str, Any]) -> None:
    if given := [*(["robust"] if robust else []), *options]:
        raise ValueError(
            f"{', '.join(given)} cannot change a result that has been computed already. Leave "
            "that out here, or pass it to the test."
        )


def _legend(style: Style, threshold_level: float | None) -> list[str]:
    """Say what the brackets and the stars mean."""
    legend = ["Standard errors are in round brackets."]
    if style.intervals:
        union = ""
        if threshold_level is not None:
            union = f", which allow for any threshold in its {100 * threshold_level:g}% set"
        legend.append(f"Under them are {100 * style.level:g}% intervals{union}.")
    return [*legend, STARS_NOTE] if style.stars else legend


def error_correction_report(result: ErrorCorrectionResult, style: Style) -> ModelEntries:
    """Report the equations of an asymmetric error-correction model."""
    columns = {name: Column(format_response(name, True), ALL) for name in result.residuals}
    lines: Any = result.coefficients.iterrows()
    entries = [style.coefficient(term, columns[name], line) for (name, term), line in lines]
    entries.append(style.plain("fit", "Observations", None, result.n_obs))
    for name, rss in result.rss.items():
        entries.append(style.plain("fit", "Residual sum of squares", columns[name], rss))
    notes = [
        f"ect_low applies when {result.rules[0]}, and ect_high when {result.rules[1]}.",
        "Standard errors assume one noise variance, and take the regimes as known.",
    ]
    return ModelEntries(list(columns.values()), entries, notes)

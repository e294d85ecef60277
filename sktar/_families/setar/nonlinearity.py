"""The classical tests of a linear autoregression, in one table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktar._families.setar.arranged import RecursiveResiduals
from sktar._families.setar.f_test import autoregression_design, f_test, ols_residuals
from sktar._input.series import read_training_series
from sktar._intervals.portmanteau import ljung_box
from sktar._search.design import SortedDesign
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import check_int, check_ints
from sktar._utils.warnings import InferenceWarning, warn
from sktar._utils.work import MAX_WORK

#: The estimated work of Tsay's 1986 test is this factor × observations × (products of lags)².
_PRODUCT_STEPS = 60.0

Outcome = tuple[float, tuple[int, ...], float]


def nonlinearity_tests(
    y: Data, order: int, *, delay: int | Sequence[int] | None = None, missing: str = "raise"
) -> pd.DataFrame:
    """Run the classical tests of a linear autoregression with an intercept.

    ============== ====================================================================
    ``keenan``     F test of the squared fitted value as one more regressor
    ``tsay_1986``  F test of all products of two lags
    ``mcleod_li``  Ljung-Box test of the squared residuals, on up to 20 lags
    ``tsay_1989``  `tsay_test`, for each delay
    ``cusum``      `cusum_test`, for each delay
    ============== ====================================================================

    McLeod and Li's test also responds to heteroskedasticity; the others assume a constant
    variance. The p-values are not adjusted for multiple testing.

    Parameters
    ----------
    y : array-like of shape (n,)
        The series.
    order : int
        The order of the autoregression, at least 1.
    delay : int, sequence of int or None, default=None
        The delays of the two threshold tests. None uses 1 to `order`.
    missing : {"raise", "drop"}, default="raise"
        Whether observations whose value or lags are NaN raise an error or are dropped.

    Returns
    -------
    DataFrame
        A row for each test, indexed by the names above, with columns ``delay``,
        ``statistic``, ``df``, ``df_residual`` and ``pvalue``. Entries that do not apply
        are missing.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> from sktar.inference import nonlinearity_tests
    >>> table = nonlinearity_tests(np.log10(sktar.datasets.load_lynx()), 2)
    >>> print(table.loc["tsay_1986", "statistic"].round(3))
    8.284
    """
    order = check_int("order", order, 1)
    given = check_ints("delay", delay, 1)
    delays = (given,) if isinstance(given, int) else given or range(1, order + 1)
    series = read_training_series(y, missing)
    arranged = [RecursiveResiduals(series, order, each, None) for each in delays]
    design = autoregression_design(series, order, 1)
    regressors = design.rows[:, :-1]
    response = design.rows[:, -1]
    residuals = ols_residuals(regressors, response)[0]
    fitted = (response - residuals) / max(np.abs(response).max(), 1e-300)
    outcomes: list[tuple[str, Any, Outcome]] = [
        ("keenan", None, f_test(response, regressors, fitted[:, None] ** 2, design.rss_floor)),
        ("tsay_1986", None, _tsay_1986(design)),
        ("mcleod_li", None, _mcleod_li(residuals, design.rss_floor)),
    ]
    for name, test in (("tsay_1989", RecursiveResiduals.tsay), ("cusum", RecursiveResiduals.cusum)):
        for each in arranged:
            result = test(each)
            outcomes.append((name, each.delay, (result.statistic, result.df, result.pvalue)))
    table = pd.DataFrame(
        [(d, statistic, *(*df, None, None)[:2], p) for _, d, (statistic, df, p) in outcomes],
        pd.Index([name for name, _, _ in outcomes], name="test"),
        ["delay", "statistic", "df", "df_residual", "pvalue"],
    )
    return table.astype(dict.fromkeys(["delay", "df", "df_residual"], "Int64"))


def _tsay_1986(design: SortedDesign) -> Outcome:
    """Run Tsay's 1986 test, or warn and return NaN if the sample is too small or too large."""
    n = design.n
    order = design.n_terms - 1
    count = order * (order + 1) // 2
    needed = count + order + 3
    if n < needed or _PRODUCT_STEPS * n * count**2 > MAX_WORK:
        cause = f"need {needed} observations" if n < needed else "are past the limit on work"
        warn(
            InferenceWarning,
            "test_not_computed",
            f"Tsay's 1986 test on {n} observations is reported as NaN: the {count} products of "
            f"lags at order={order} {cause}. Lower the order.",
        )
        return np.nan, (), np.nan
    left, right = np.triu_indices(order)
    products = design.rows[:, 1 + left] * design.rows[:, 1 + right]
    return f_test(design.rows[:, -1], design.rows[:, :-1], products, design.rss_floor)


def _mcleod_li(residuals: Floats, rss_floor: float) -> Outcome:
    n_lags = min(20, len(residuals) // 4)
    has_errors = np.mean(residuals**2) > rss_floor
    statistic, pvalue = ljung_box(residuals**2, n_lags) if has_errors else (0.0, 1.0)
    return statistic, (n_lags,), pvalue

"""The asymmetric error-correction model that follows a test of cointegration."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import null_space
from scipy.special import stdtr

from sktar._families.setar.f_test import f_test, ols_residuals
from sktar._input.series import check_lag_size
from sktar._intervals.covariance import CLASSICAL
from sktar._intervals.least_squares import LeastSquares
from sktar._utils.formatting import format_pvalue
from sktar._utils.summary import Summary
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_flag, check_int

_NULLS = {
    "adjustment symmetry": "both regimes have the same adjustment coefficient",
    "Granger causality": "the past changes of the series do not enter the equation",
    "cumulative symmetry": "positive and negative changes have the same total effect",
    "lag symmetry": "positive and negative changes have the same effect at every lag",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class ErrorCorrectionResult:
    """The outcome of `CointegrationResult.error_correction`.

    Attributes
    ----------
    coefficients : DataFrame
        ``coef``, ``std_error``, ``t`` and ``pvalue``, by equation and term. The terms are
        "intercept", "<series>_diff_<lag>" (with "_pos" and "_neg" if they are split),
        "ect_low" and "ect_high". The coefficient of an aliased term is NaN.
    tests : DataFrame
        F tests, by equation, test and the series whose terms are tested: ``statistic``,
        ``df_num``, ``df_denom`` and ``pvalue``.
    residuals : DataFrame
        The residuals of each equation, for the observations used in the fit.
    rules : tuple of str
        The conditions that define the low and the high regime.
    """

    __module__ = "sktar.inference"

    coefficients: pd.DataFrame = field(repr=False)
    tests: pd.DataFrame = field(repr=False)
    residuals: pd.DataFrame = field(repr=False)
    rules: tuple[str, ...]

    @property
    def n_obs(self) -> int:
        """The number of observations used in the fit."""
        return len(self.residuals)

    @property
    def rss(self) -> pd.Series:
        """The residual sum of squares of each equation."""
        return (self.residuals**2).sum().rename("rss")

    def __str__(self) -> str:
        return self.summary().to_text()

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def summary(self) -> Summary:
        """Describe each equation and its tests.

        Returns
        -------
        Summary
            Prints as text; see also its ``to_html`` and ``to_latex``.
        """
        headings = {"std_error": "std error", "pvalue": "p-value", "statistic": "F"}
        blocks: list[str | pd.DataFrame] = [
            f"{self.n_obs} observations. The error-correction term ect is the long-run residual "
            f"z[t-1], in the low regime ({self.rules[0]}) or the high one ({self.rules[1]})."
        ]
        for name, rss in self.rss.items():
            blocks.append(f"Changes of {name}: residual sum of squares {rss:.5g}.")
            for table in (self.coefficients, self.tests):
                rows = table[table.index.get_level_values(0) == name].droplevel(0)
                rows = rows.assign(pvalue=rows["pvalue"].map(format_pvalue))
                blocks.append(rows.rename(columns=headings))
        tested = self.tests.index.unique("test")
        blocks.append("\n".join(f"Null of {test}: {_NULLS[test]}." for test in tested))
        blocks.append(
            "Standard errors and tests assume cointegration, a constant error variance and a known "
            "threshold. If it was estimated, adjustment symmetry is rejected too often."
        )
        return Summary("Asymmetric error-correction model", blocks)


class Relation(NamedTuple):
    """Cointegrated series, with NaN at missing dates, and the regime of each date."""

    #: The levels of y and then x, as columns.
    levels: pd.DataFrame
    #: The residuals of the long-run relation.
    deviations: Floats
    #: For each date, 1 if its change is in the high regime, 0 if in the low one, NaN if unknown.
    high: Floats
    #: The conditions that define the two regimes, as text.
    rules: tuple[str, ...]


class _Term(NamedTuple):
    """A regressor. For a lagged change, `series` is the position of its series; otherwise -1."""

    name: str
    values: Floats
    series: int = -1


def fit_error_correction(relation: Relation, order: Any, split: Any) -> ErrorCorrectionResult:
    """Fit one equation for each series; see `CointegrationResult.error_correction`."""
    order = check_int("order", order, 0)
    split = check_flag("split", split)
    names = list(relation.levels.columns)
    length = len(relation.levels)
    n_terms = 3 + order * len(names) * (2 if split else 1)
    _check_n_obs(length - order - 1, n_terms, order)
    check_lag_size(n_terms, length, 1)
    changes = np.diff(relation.levels.to_numpy(), axis=0, prepend=np.nan)
    terms = list(_terms(relation, changes, order, split))
    columns = np.column_stack([term.values for term in terms])
    keep = ~np.isnan(np.hstack([columns, changes])).any(axis=1)
    _check_n_obs(int(keep.sum()), n_terms, order)
    columns, changes = columns[keep], changes[keep]
    labels = pd.Index([term.name for term in terms], name="term")
    series_index = np.array([term.series for term in terms])
    restrictions = dict(_restrictions(series_index, names, split))
    scaled = _in_common_units(columns, series_index)
    decomposed = LeastSquares(columns)
    dof = len(columns) - ols_residuals(columns, changes[:, 0])[1]
    coefficients = []
    tests = []
    residuals = []
    for response in changes.T:
        coef, errors = decomposed.fit(response)
        groups = np.zeros(len(errors), np.int64)
        std_errors = decomposed.standard_errors(errors, CLASSICAL, groups)
        table = pd.DataFrame({"coef": coef, "std_error": std_errors}, labels)
        table["t"] = table["coef"] / table["std_error"]
        table["pvalue"] = 2 * stdtr(dof, -table["t"].abs())
        coefficients.append(table)
        tests.append(_f_tests(scaled, response, restrictions))
        residuals.append(errors)
    return ErrorCorrectionResult(
        coefficients=pd.concat(coefficients, keys=names, names=["equation"]),
        tests=pd.concat(tests, keys=names, names=["equation"]),
        residuals=pd.DataFrame(np.transpose(residuals), relation.levels.index[keep], names),
        rules=relation.rules,
    )


def _check_n_obs(n_obs: int, n_terms: int, order: int) -> None:
    if n_obs < n_terms + 2:
        raise ValueError(
            f"order={order} leaves {max(n_obs, 0)} observation(s), but {n_terms} coefficients per "
            f"equation need at least {n_terms + 2}. Lower the order, or pass longer series."
        )


def _lagged(values: Floats, lag: int) -> Floats:
    return np.concatenate([np.full(lag, np.nan), values[:-lag]])


def _terms(relation: Relation, changes: Floats, order: int, split: bool) -> Iterator[_Term]:
    """Yield the intercept, the lagged changes (positive parts first), and z[t-1] in each regime."""
    yield _Term("intercept", np.ones(len(changes)))
    for j, name in enumerate(relation.levels.columns):
        change = changes[:, j]
        parts = {"": change}
        if split:
            parts = {"_pos": np.maximum(change, 0), "_neg": np.minimum(change, 0)}
        for suffix, part in parts.items():
            for lag in range(1, order + 1):
                yield _Term(f"{name}_diff_{lag}{suffix}", _lagged(part, lag), j)
    deviation = _lagged(relation.deviations, 1)
    yield _Term("ect_low", deviation * (1 - relation.high))
    yield _Term("ect_high", deviation * relation.high)


def _restrictions(
    series_index: Ints, names: list[str], split: bool
) -> Iterator[tuple[tuple[str, str], Floats]]:
    """Yield the label of each test, and the matrix R of its null hypothesis R b = 0."""
    identity = np.eye(len(series_index))
    yield ("adjustment symmetry", "ect"), identity[-1:] - identity[-2:-1]
    for j, name in enumerate(names):
        lags = identity[series_index == j]
        if not len(lags):
            continue
        yield ("Granger causality", name), lags
        if split:
            rises, falls = np.split(lags, 2)
            yield ("cumulative symmetry", name), (rises - falls).sum(axis=0, keepdims=True)
            yield ("lag symmetry", name), rises - falls


def _in_common_units(columns: Floats, series_index: Ints) -> Floats:
    """Scale the columns to a similar size, with one factor for columns that a test compares."""
    blocks = np.concatenate([[-2], series_index[1:]])
    sizes = np.array([np.abs(columns[:, blocks == block]).max() for block in blocks])
    return columns / np.where(sizes > 0, sizes, 1.0)


def _f_tests(
    columns: Floats, response: Floats, restrictions: dict[tuple[str, str], Floats]
) -> pd.DataFrame:
    rss_floor = (1e-14 * np.abs(response).max()) ** 2
    rows = []
    for matrix in restrictions.values():
        test = f_test(response, columns @ null_space(matrix), columns @ matrix.T, rss_floor)
        statistic, pvalue = (test.statistic, test.pvalue) if test.df[0] else (np.nan, np.nan)
        rows.append((statistic, *test.df, pvalue))
    index = pd.MultiIndex.from_tuples(list(restrictions), names=["test", "series"])
    return pd.DataFrame(rows, index, ["statistic", "df_num", "df_denom", "pvalue"])

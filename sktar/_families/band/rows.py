"""What a band reads from its rows: the centre of the series, and the rows that it can regain."""

from dataclasses import replace
from typing import Any

import numpy as np

from sktar._design.regression import Terms
from sktar._input.columns import Roles
from sktar._input.sample import Sample, complete_rows
from sktar._input.series import lag_matrix
from sktar._utils.validation import is_number


def check_center(value: Any) -> float | str:
    """Return a number, "mean" or "median"."""
    if is_number(value):
        return float(value)
    if isinstance(value, str) and value in ("mean", "median"):
        return value
    raise ValueError(f"center must be a finite number, 'mean' or 'median'; got {value!r}.")


def find_center(center: float | str, sample: Sample, roles: Roles) -> float:
    """Return the centre of the series behind the rows.

    Where the rows follow one another, the series starts with the lags of the first.
    """
    if not isinstance(center, str):
        return center
    values = sample.y
    if np.array_equal(sample.X[1:, roles.lags[1][0]], values[:-1], equal_nan=True):
        values = np.concatenate([sample.X[0, [j for (j,) in roles.lags.values()]], values])
    values = values[~np.isnan(values)]
    return float(values.mean() if center == "mean" else np.median(values))


def middles_of(center: float, terms: Terms) -> tuple[float, ...]:
    """Return the centre of each threshold variable; one that is no lag is a gap already."""
    variables = range(len(terms.roles.threshold_columns or terms.delays))
    return tuple(center if terms.delay_of(j) else 0.0 for j in variables)


def widened(sample: Sample, n_lags: int) -> Sample:
    """Add the rows of a series that a model of `n_lags` lags can use, and the search could not.

    X keeps its width. The added rows are those that hold NaN, in columns past `n_lags`.
    """
    width = sample.X.shape[1]
    values = np.concatenate([np.full(width - n_lags, np.nan), sample.X[0, ::-1], sample.y])
    X, y = lag_matrix(values, width), values[width:]
    keep = complete_rows(X[:, :n_lags], y, sample.keep is not None)
    index = None if sample.series_index is None else sample.series_index[n_lags:]
    return replace(sample, X=X, y=y, keep=keep, index=index)

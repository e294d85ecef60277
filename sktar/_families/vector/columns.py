"""Identify the lags and the exogenous variables in X when the target is several series."""

import re
from dataclasses import replace
from typing import Any, cast

import numpy as np

from sktar._input.columns import (
    Roles,
    assign_roles,
    column_names,
    has_enough_values,
    is_lag,
    listed_lags,
    roles_from_lags,
)
from sktar._input.sample import Sample
from sktar._utils.warnings import DataWarning, warn

_LAG_NAME = re.compile(r"(.+)_lag_?([1-9]\d*)", re.DOTALL)


def series_names(sample: Sample) -> tuple[str, ...]:
    """Return the names of the target series, which must be distinct."""
    name = sample.target_name
    if sample.y.ndim == 1:
        return ("y" if name is None else str(name),)
    names = tuple(map(str, cast(tuple, name) or (f"y{j}" for j in range(sample.y.shape[1]))))
    if not names or len(set(names)) < len(names):
        raise ValueError(f"The series need distinct names; got {list(names)}. Rename them.")
    return names


def assign_series_roles(sample: Sample, lag_columns: Any, threshold_column: Any = None) -> Roles:
    """Decide which columns are the lags of which series; see `assign_roles`."""
    series = series_names(sample)
    names = column_names(sample)
    lags = _named_lags(names, series) if lag_columns is None else None
    if len(series) == 1 and not lags:
        roles = assign_roles(replace(sample, y=sample.y.ravel()), lag_columns, threshold_column)
        return roles._replace(series=series)
    if not lags:
        lags = listed_lags(sample, lag_columns, len(series))
    if lag_columns is None:
        _warn_if_misplaced(sample, lags, series)
    return roles_from_lags(sample, lags, threshold_column, series)


def _named_lags(names: tuple[str, ...], series: tuple[str, ...]) -> dict[int, tuple[int, ...]]:
    found: dict[str, dict[int, int]] = {}
    for column, name in enumerate(names):
        if match := _LAG_NAME.fullmatch(name):
            # A ColumnTransformer puts the name of its step in front.
            owner = match[1] if match[1] in series else match[1].split("__", 1)[-1]
            found.setdefault(owner, {}).setdefault(int(match[2]), column)
    if not any(name in found for name in series):
        if not found or len(series) == 1:
            return {}
        if len(found) == len(series):
            series = tuple(found)
    by_series = [found.get(name, {}) for name in series]
    numbers = sorted({lag for lags in by_series for lag in lags}) or [1]
    for name, lags in zip(series, by_series, strict=True):
        if absent := [lag for lag in numbers if lag not in lags]:
            raise ValueError(
                f"X has no column '{name}_lag_{absent[0]}', but every series needs the same "
                "lags. Build X with make_lags(frame, n_lags), or pass lag_columns."
            )
    return {lag: tuple(lags[lag] for lags in by_series) for lag in numbers}


def _warn_if_misplaced(
    sample: Sample, lags: dict[int, tuple[int, ...]], series: tuple[str, ...]
) -> None:
    """Warn if the observations are in time order and a column is not the lag assigned to it."""
    head = sample.y[:200].reshape(-1, len(series))
    names = column_names(sample)
    targets = [replace(sample, y=column) for column in head.T]
    for lag in sorted({min(lags), max(lags)}):
        for target, name, column in zip(targets, series, lags[lag], strict=True):
            y = target.y
            if len(y) < lag + 20 or np.array_equal(sample.X[lag : len(y), column], y[:-lag]):
                continue
            if has_enough_values(sample, column) and not is_lag(target, column, lag):
                if any(is_lag(each, j, 1) for each in targets for j in range(len(names))):
                    warn(
                        DataWarning,
                        "lag_mismatch",
                        f"Column {names[column]!r} is taken as lag {lag} of {name!r}, but it is "
                        "not that series shifted. Pass lag_columns: lag 1 of every series, then "
                        "lag 2, and so on; other columns are then exogenous.",
                    )
                return

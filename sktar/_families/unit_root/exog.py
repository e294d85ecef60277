"""Exogenous threshold variables, and the SETAR fit to the observations that a test uses."""

from typing import Any

import numpy as np
import pandas as pd

from sktar._families.setar.estimator import SETARRegressor
from sktar._families.unit_root.adf import DickeyFuller, ExogThreshold
from sktar._input.numbers import check_finite
from sktar._input.series import (
    DROP_REMEDY,
    TimeSeries,
    align,
    complete_span,
    label_values,
    lag_matrix,
    lag_names,
)
from sktar._utils.typing import Data, Floats
from sktar._utils.warnings import TEST_THRESHOLD_ON_EDGE, collect_warnings, emit_warning


def read_exog_threshold(variable: Data, series: TimeSeries, missing: str) -> ExogThreshold | None:
    """Check `threshold_variable`, and align it with the dates of the series."""
    if variable is None:
        return None
    if isinstance(variable, str):
        raise ValueError(
            f"threshold_variable must be a series of numbers, one for each value of y; got "
            f"{variable!r}. Pass the column itself, or None to derive it from y."
        )
    values, names = align(variable, series, "threshold_variable")
    if len(names) != 1:
        raise ValueError(
            f"threshold_variable must be one series, but has {len(names)} columns. Select one."
        )
    span = complete_span(values)
    if not span.stop or np.nanmin(values) == np.nanmax(values):
        raise ValueError(
            "threshold_variable is constant or missing at the dates of y, so it cannot define "
            "two regimes. Pass a series that varies over those dates."
        )
    if missing == "raise":
        check_no_gaps(values, span, series, "threshold_variable", None)
    return ExogThreshold(values[:, 0], str(names[0]))


def check_no_gaps(values: Floats, span: slice, series: TimeSeries, name: str, columns: Any) -> None:
    """Raise an error that gives the date of the first missing value within `span`, if any."""
    if not np.isnan(values[span]).any():
        return
    labels = series.index
    if labels is None:
        labels = pd.Index([f"position {series.span.start + i}" for i in range(len(values))])
    check_finite(values[span], name, labels[span], columns, nan_remedy=DROP_REMEDY)


def fit_setar(
    design: DickeyFuller, values: Floats, index: pd.Index | None, name: Any, **params: Any
) -> SETARRegressor:
    """Fit the `SETARRegressor` that matches a test's regression; `params` are passed on to it."""
    model = SETARRegressor(
        delay=design.delays if len(design.delays) > 1 else design.delays[0],
        form="adf",
        threshold_variable=design.threshold_variable,
        fit_intercept="intercept" in design.switching,
        missing="raise" if design.complete is None else "drop",
        **params,
    )
    extra = {}
    if "trend" in design.switching:
        extra["trend"] = np.arange(design.n_lags, design.length, dtype=float)
    if design.exog is not None:
        w, label = design.exog
        columns = {f"{label}[t-{d}]": w[design.n_lags - d : -d] for d in design.delays}
        names = list(columns)
        column = names if len(names) > 1 else names[0]
        model.set_params(delay=None, threshold_variable="level", threshold_column=column)
        extra.update(columns)
    data: tuple[Any, ...] = (label_values(values, index, name),)
    if extra:
        dates = None if index is None else index[design.n_lags :]
        lags = pd.DataFrame(lag_matrix(values, design.n_lags), dates, lag_names(design.n_lags))
        target = values[design.n_lags :]
        if design.complete is not None:
            target = np.where(design.complete, target, np.nan)
        data = (lags.assign(**extra), label_values(target, dates, name))
    # The estimator's warnings advise testing for a threshold or a unit root, which this test does.
    with collect_warnings() as notes:
        model.fit(*data)
    if any(note.code == "threshold_on_edge" for note in notes):
        emit_warning(TEST_THRESHOLD_ON_EDGE)
    return model

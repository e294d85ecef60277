"""A threshold variable of the user's own, and the fit of a test's model to its rows."""

from typing import Any

import numpy as np
import pandas as pd

from sktar._families.setar.estimator import SETARRegressor
from sktar._families.unit_root.adf import DickeyFuller, Outside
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
from sktar._utils.warnings import EDGE_IN_TEST, collect_warnings, issue


def read_outside(variable: Data, series: TimeSeries, missing: str) -> Outside | None:
    """Check `threshold_variable`, and match it to the dates of a series."""
    if variable is None:
        return None
    if isinstance(variable, str):
        raise ValueError(
            f"threshold_variable must be a series of numbers, one for each value of y; got "
            f"{variable!r}. Pass the column itself, or None for the test's own variable."
        )
    values, names = align(variable, series, "threshold_variable")
    if len(names) != 1:
        raise ValueError(
            f"threshold_variable must be one series, but has {len(names)} columns. Select one."
        )
    span = complete_span(values)
    if not span.stop or np.nanmin(values) == np.nanmax(values):
        raise ValueError(
            "threshold_variable is constant or missing at the dates of y, so it cannot tell two "
            "regimes apart. Pass a series that varies over those dates."
        )
    if missing == "raise":
        refuse_gaps(values, span, series, "threshold_variable", None)
    return Outside(values[:, 0], str(names[0]))


def refuse_gaps(values: Floats, span: slice, series: TimeSeries, name: str, columns: Any) -> None:
    """Raise an error that names the first NaN in a span of data aligned with a series."""
    if not np.isnan(values[span]).any():
        return
    labels = series.index
    if labels is None:
        labels = pd.Index([f"position {series.span.start + i}" for i in range(len(values))])
    check_finite(values[span], name, labels[span], columns, nan_remedy=DROP_REMEDY)


def fit_to_rows(
    model: SETARRegressor, design: DickeyFuller, values: Floats, index: pd.Index | None, name: Any
) -> SETARRegressor:
    """Fit a model to the rows, threshold variables and trend of a test's regression."""
    if design.kept is not None:
        model.set_params(missing="drop")
    extra = {}
    if "trend" in design.own:
        extra["trend"] = np.arange(design.n_lags, design.length, dtype=float)
    if design.outside is not None:
        threshold_columns = {
            f"{design.outside.name}[t-{delay}]": design.outside.values[
                design.n_lags - delay : -delay
            ]
            for delay in design.delays
        }
        chosen = list(threshold_columns)
        model.set_params(
            delay=None,
            threshold_variable="level",
            threshold_column=chosen if len(chosen) > 1 else chosen[0],
        )
        extra.update(threshold_columns)
    data: tuple[Any, ...] = (label_values(values, index, name),)
    if extra:
        dates = None if index is None else index[design.n_lags :]
        lags = pd.DataFrame(lag_matrix(values, design.n_lags), dates, lag_names(design.n_lags))
        target = values[design.n_lags :]
        if design.kept is not None:
            target = np.where(design.kept, target, np.nan)
        data = (lags.assign(**extra), label_values(target, dates, name))
    # The estimator's own advice, to test for a threshold or a unit root, is of no use here.
    with collect_warnings() as notes:
        model.fit(*data)
    if any(note.code == "threshold_on_edge" for note in notes):
        issue(EDGE_IN_TEST)
    return model

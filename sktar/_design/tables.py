"""Validation and encoding of the columns of X that a model uses; other columns are ignored."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktar._design.regression import Terms
from sktar._input.columns import Roles
from sktar._input.encoding import CATEGORIES, DATES, Categories, Dates, Encoding, as_frame
from sktar._input.numbers import LARGEST, check_finite, index_of
from sktar._input.sample import Sample, checked_sample, complete_rows, nan_remedy, read_table
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import is_sequence

#: The maximum number of levels of a categorical column.
MAX_LEVELS = 1000


def encode_sample(sample: Sample, terms: Terms) -> tuple[Sample, Terms]:
    """Convert the columns of the user's X to floats, once the model's terms say which are used.

    Only the columns that the terms use are checked, and only their missing values cause
    observations to be dropped. Categorical columns become dummies.
    """
    raw_table = sample.raw_table
    if raw_table is None:
        return sample, terms
    roles = terms.roles
    used = terms.used_columns()
    lags = {column for columns in roles.lags.values() for column in columns}
    exog = [j for j in used if j not in lags]
    for name in (roles.names[j] for j in roles.exog if raw_table.kinds[j] == DATES):
        raise ValueError(
            f"Column {name!r} of X holds dates, which cannot be a regressor. Make it the "
            f"threshold variable with threshold_column={name!r}, or the index with "
            f".set_index({name!r}), or drop it."
        )
    frame = raw_table.frame
    found = [_categories(j, frame.iloc[:, j]) for j in exog if raw_table.kinds[j] == CATEGORIES]
    # Numeric categories that are only a threshold variable are compared as numbers, unencoded.
    categories = tuple(each for each in found if each.column in roles.exog or not each.numeric)
    dates = tuple(Dates.of(j, frame.iloc[:, j]) for j in exog if raw_table.kinds[j] == DATES)
    encoding = Encoding(frame.shape[1], categories, dates)
    table = encoding.encode(frame, used)
    gaps = _check_values(table, frame, sample.index, raw_table.missing)
    rows = complete_rows(table, sample.y) if gaps or sample.keep is not None else None
    if gaps and rows is not None:
        rows[: _n_presample(frame, roles)] = False
    # Unused lags without missing values are kept, because they record the history of the series.
    kept = sample.X if rows is None else sample.X[rows]
    unused = [j for j in lags.difference(used) if (np.abs(kept[:, j]) <= LARGEST).all()]
    table[:, unused] = sample.X[:, unused]
    kept_lags = {*used, *unused}
    roles = roles._replace(lags={k: js for k, js in roles.lags.items() if kept_lags.issuperset(js)})
    sample = replace(sample, X=table, keep=rows, raw_table=None)
    if categories or dates:
        roles = _with_dummies(roles, encoding, terms.intercept)
        columns = roles.names if categories else sample.columns
        sample = replace(sample, columns=columns, encoding=encoding)
    return checked_sample(sample), replace(terms, roles=roles)


def _n_presample(frame: pd.DataFrame, roles: Roles) -> int:
    """Count the first rows of X whose lags are NaN because they precede the start of the series.

    LagTransformer gives such rows. They are dropped, so that every order uses the same sample.
    """
    depth = max(roles.lags, default=0)
    starts = all(frame.iloc[:lag, list(js)].isna().all(axis=None) for lag, js in roles.lags.items())
    return depth if starts else 0


def _categories(position: int, column: pd.Series) -> Categories:
    found = Categories.of(position, column)
    count = len(found.levels)
    if count > MAX_LEVELS or (count > 12 and 2 * count > len(column)):
        raise ValueError(
            f"Column {column.name!r} of X has {count} levels, such as {found.levels[0]!r}, in "
            f"{len(column)} rows; the limit is one for every two rows, and {MAX_LEVELS} in all. "
            "Drop it if it only labels the rows, or merge its rare levels."
        )
    return found


def _with_dummies(roles: Roles, encoding: Encoding, intercept: bool) -> Roles:
    """Replace each categorical regressor or threshold variable in `roles` by its dummies."""
    names = encoding.names(roles.names)
    if len(set(names)) < len(names):
        taken = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"Two dummies or columns of X would be named {taken!r}. Rename one.")
    dummies = encoding.dummies()
    exog: list[int] = []
    has_constant = intercept
    for j in roles.exog:
        if j in dummies:
            exog += dummies[j][1:] if has_constant else dummies[j]
            has_constant = True
        else:
            exog.append(j)
    # An unordered category is split as one level against the rest; two levels give one split.
    unordered = {each.column for each in encoding.categories if not (each.ordered or each.numeric)}
    splits = {j: dummies[j][1:] if len(dummies[j]) == 2 else dummies[j] for j in unordered}
    columns = tuple(k for j in roles.threshold_columns for k in splits.get(j, [j]))
    groups = tuple((roles.names[j], tuple(names[k] for k in each)) for j, each in dummies.items())
    return roles._replace(names=names, exog=tuple(exog), threshold_columns=columns, groups=groups)


def _check_values(table: Floats, frame: pd.DataFrame, index: pd.Index | None, missing: str) -> bool:
    own = table[:, : frame.shape[1]]
    return check_finite(own, "X", index, frame.columns.tolist(), nan_remedy=nan_remedy(missing))


def encode_thresholds(thresholds: Any, sample: Sample, terms: Terms) -> Any:
    """Return the user's `thresholds`, converted to days if the threshold variable holds dates."""
    columns = terms.roles.threshold_columns
    if thresholds is None or sample.encoding is None or len(columns) != 1:
        return thresholds
    if (dates := sample.encoding.dates_of(columns[0])) is None:
        return thresholds
    given = list(thresholds) if is_sequence(thresholds) else [thresholds]
    return dates.encode(pd.Series(given, name=terms.roles.names[columns[0]]), "thresholds")


def encode_threshold_range(ends: Any, sample: Sample, terms: Terms) -> Any:
    """Convert any dates in `threshold_range` to days; either end of the range may be None."""
    if not is_sequence(ends):
        return ends
    found = [encode_thresholds(end, sample, terms) for end in ends]
    if all(new is old for new, old in zip(found, ends, strict=False)):
        return ends
    return tuple(None if end is None else float(end[0]) for end in found)


def read_used_columns(
    X: Data,
    missing: str,
    used: Collection[int],
    encoding: Encoding | None = None,
    roles: Roles | None = None,
) -> tuple[Floats, bool]:
    """Convert new X to floats as in the fit. Also return whether a `used` column has NaN."""
    if encoding is None:
        try:
            return read_table(X, "raise")
        except (TypeError, ValueError):
            pass  # The invalid value may be in a column that is not used.
    frame = as_frame(X)
    if frame is None or not frame.size:
        frame = pd.DataFrame(read_table(X, None)[0])
    encoding = encoding or Encoding(frame.shape[1])
    # A categorical column with one level has no dummy, but must still be checked for new levels.
    columns = {*map(encoding.source, used), *encoding.dummies()}
    table = encoding.encode(frame, columns)
    gaps = _check_values(table, frame, index_of(X), missing)
    if gaps and roles is not None:
        table[: _n_presample(frame, roles)] = np.nan
    return table, gaps

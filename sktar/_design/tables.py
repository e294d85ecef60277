"""A user's table, read for the columns that a model uses and for no others."""

from collections.abc import Collection, Iterable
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

#: The most levels that a column of categories may have.
MAX_LEVELS = 1000


def encode_sample(sample: Sample, terms: Terms) -> tuple[Sample, Terms]:
    """Finish a `draft_sample`, now that the terms tell which of its columns are used.

    Only those are checked, and only their gaps cost rows. Categories become dummies.
    """
    draft = sample.draft
    if draft is None:
        return sample, terms
    roles = terms.roles
    used = terms.used_columns()
    lags = {column for columns in roles.lags.values() for column in columns}
    outside = [j for j in used if j not in lags]
    _refuse_dated_regressors(roles, draft.kinds)
    frame = draft.frame
    found = [_categories(j, frame.iloc[:, j]) for j in outside if draft.kinds[j] == CATEGORIES]
    # A numbered category that only sets the regime needs no levels: any number has a side.
    categories = tuple(each for each in found if each.column in roles.exog or not each.numeric)
    dates = tuple(Dates.of(j, frame.iloc[:, j]) for j in outside if draft.kinds[j] == DATES)
    encoding = Encoding(frame.shape[1], categories, dates)
    table = encoding.encode(frame, used)
    gaps = _check(table, frame, sample.index, draft.missing)
    rows = complete_rows(table, sample.y, gaps or sample.keep is not None)
    if gaps:
        rows[: _run_up(frame, roles)] = False
    # Unused lags that are whole still tell what the series was.
    kept = sample.X if rows is None else sample.X[rows]
    spare = [j for j in lags.difference(used) if (np.abs(kept[:, j]) <= LARGEST).all()]
    table[:, spare] = sample.X[:, spare]
    whole = {*used, *spare}
    roles = roles._replace(lags={k: js for k, js in roles.lags.items() if whole.issuperset(js)})
    sample = replace(sample, X=table, keep=rows, draft=None)
    if categories or dates:
        roles = _with_dummies(roles, encoding, terms.intercept)
        columns = roles.names if categories else sample.columns
        sample = replace(sample, columns=columns, encoding=encoding)
    return checked_sample(sample), replace(terms, roles=roles)


def _run_up(frame: pd.DataFrame, roles: Roles) -> int:
    """Count the first rows of a table of lags that starts with its series, as LagTransformer's.

    `make_lags` leaves them out, so that models of every order get the same rows.
    """
    depth = max(roles.lags, default=0)
    starts = all(frame.iloc[:lag, list(js)].isna().all(axis=None) for lag, js in roles.lags.items())
    return depth if starts else 0


def _refuse_dated_regressors(roles: Roles, kinds: tuple[str, ...]) -> None:
    for name in (roles.names[j] for j in roles.exog if kinds[j] == DATES):
        raise ValueError(
            f"Column {name!r} of X holds dates, which cannot be a regressor. Make it the "
            f"threshold variable with threshold_column={name!r}, or the index with "
            f".set_index({name!r}), or drop it."
        )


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
    """Put dummies in the place of each column of categories."""
    names = encoding.names(roles.names)
    if len(set(names)) < len(names):
        taken = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"The name {taken!r} would stand for two dummies or columns. Rename one.")
    dummies = encoding.dummies()
    exog: list[int] = []
    has_constant = intercept
    for j in roles.exog:
        if j not in dummies:
            exog.append(j)
        elif has_constant:
            exog += dummies[j][1:]
        else:
            exog += dummies[j]
            has_constant = True
    # Levels without an order can only be split one against the rest.
    unordered = {each.column for each in encoding.categories if not (each.ordered or each.numeric)}
    threshold_columns = [
        k for j in roles.threshold_columns for k in (_splits(dummies[j]) if j in unordered else [j])
    ]
    groups = tuple((roles.names[j], tuple(names[k] for k in each)) for j, each in dummies.items())
    return roles._replace(
        names=names, exog=tuple(exog), threshold_columns=tuple(threshold_columns), groups=groups
    )


def _splits(dummies: range) -> Iterable[int]:
    """Return the dummies that split the rows in distinct ways."""
    return dummies[1:] if len(dummies) == 2 else dummies


def _check(table: Floats, frame: pd.DataFrame, index: pd.Index | None, missing: str) -> bool:
    own = table[:, : frame.shape[1]]
    return check_finite(own, "X", index, frame.columns.tolist(), nan_remedy=nan_remedy(missing))


def known_thresholds(thresholds: Any, sample: Sample, terms: Terms) -> Any:
    """Return the `thresholds` that a user gave, in days if the threshold variable holds dates."""
    threshold_columns = terms.roles.threshold_columns
    if thresholds is None or sample.encoding is None or len(threshold_columns) != 1:
        return thresholds
    dates = sample.encoding.dates_of(threshold_columns[0])
    if dates is None:
        return thresholds
    given = list(thresholds) if is_sequence(thresholds) else [thresholds]
    return dates.encode(
        pd.Series(given, name=terms.roles.names[threshold_columns[0]]), "thresholds"
    )


def known_range(ends: Any, sample: Sample, terms: Terms) -> Any:
    """Do the same for the ends of a `threshold_range`, either of which may be None."""
    if not is_sequence(ends):
        return ends
    found = [known_thresholds(end, sample, terms) for end in ends]
    if all(new is old for new, old in zip(found, ends, strict=False)):
        return ends
    return tuple(None if end is None else float(end[0]) for end in found)


def read_used(
    X: Data,
    missing: str,
    used: Collection[int],
    encoding: Encoding | None = None,
    roles: Roles | None = None,
) -> tuple[Floats, bool]:
    """Read rows like those of a fit. Return their floats, and whether a used column holds NaN."""
    if encoding is None:
        try:
            return read_table(X, "raise")
        except (TypeError, ValueError):
            pass  # The fault may lie in a column that is not used.
    frame = as_frame(X)
    if frame is None or not frame.size:
        frame = pd.DataFrame(read_table(X, None)[0])
    encoding = encoding or Encoding(frame.shape[1])
    # A column with one level has no dummy among the terms, but any other level is still unseen.
    columns = {*map(encoding.source, used), *encoding.dummies()}
    table = encoding.encode(frame, columns)
    gaps = _check(table, frame, index_of(X), missing)
    if gaps and roles is not None:
        table[: _run_up(frame, roles)] = np.nan
    return table, gaps

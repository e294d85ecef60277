"""Locate, validate and encode the entity and the period of each observation."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._input.columns import column_names, find_columns
from sktar._input.encoding import as_frame
from sktar._input.numbers import describe_position, index_of
from sktar._input.sample import Sample, nan_remedy, read_table
from sktar._storage import record
from sktar._storage.checks import check_array, check_range
from sktar._time.calendar import TIME_INDEX_TYPES, is_time_index, parse_index
from sktar._utils.formatting import format_label
from sktar._utils.typing import Data, Ints
from sktar._utils.validation import is_sequence
from sktar._utils.warnings import DataWarning, warn


class Source(NamedTuple):
    """The location of entity or period labels: a column of X, or a level of its index."""

    column: int | None
    level: int | None


@record("PanelFactor", "codes labels column level n_levels")
@dataclass(frozen=True)
class Factor:
    """The entities or the periods of a panel, encoded as integers."""

    #: The position of each observation's label in `labels`; -1 where it is missing.
    codes: Ints
    #: The sorted distinct labels, named after their column or index level.
    labels: pd.Index
    #: The position of the column of X, or else of the index level, that holds the labels.
    column: int | None
    level: int | None
    #: The number of levels in the index of X.
    n_levels: int

    @classmethod
    def read(cls, source: Source, X: Data, sample: Sample, missing: str) -> "Factor":
        """Read the entity or period labels from a column or index level of X, and number them."""
        given = _labels_at(source, X, sample.index)
        codes, labels = pd.factorize(given, sort=True)
        if isinstance(labels, pd.CategoricalIndex):
            labels = labels.astype(labels.categories.dtype)
        name = given.name if source.column is None else column_names(sample)[source.column]
        _check_present(codes < 0, name, sample.index, missing)
        n_levels = 1 if sample.index is None else sample.index.nlevels
        return cls(codes.astype(np.int64), labels.rename(name), *source, n_levels)

    def sorted_by_date(self) -> "Factor":
        """Sort the labels chronologically if they are dates written as text, like "Jan 1971"."""
        times = as_times(self.labels)
        if not is_time_index(times) or times.is_monotonic_increasing:
            return self
        order = times.argsort()
        codes = np.append(order.argsort(), -1)[self.codes]
        return Factor(codes, self.labels[order], self.column, self.level, self.n_levels)

    def subset(self, rows: Any) -> tuple[Ints, pd.Index]:
        """Return the codes and labels of some observations, renumbered without gaps."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.labels)) > 0
        return (used.cumsum() - 1)[codes], self.labels[used]

    def read_new(self, X: Data, missing: str) -> pd.Index | None:
        """Return the labels of new observations; None if the index of X does not hold them."""
        index = index_of(X)
        level = self.level
        if level is not None:
            if index is None or index.nlevels != self.n_levels:
                return None
            if self.labels.name is not None and self.labels.name in index.names:
                level = list(index.names).index(self.labels.name)
        labels = _labels_at(Source(self.column, level), X, index)
        _check_present(labels.isna(), self.labels.name, index, missing)
        return labels

    def check_stored(self, sample: Sample) -> None:
        """Raise an error if codes loaded from a file disagree with the labels or the sample."""
        check_array("a panel's codes", self.codes, int, len(sample.y))
        ends = [self.codes[sample.fitted].min(), self.codes.max()]
        check_range("a panel's codes", ends, 0, len(self.labels) - 1)
        if self.column is None:
            check_range("a panel's index level", [self.level], 0, self.n_levels - 1)
        else:
            check_range("a panel's column", [self.column], 0, sample.n_columns - 1)


def as_times(labels: pd.Index) -> pd.Index:
    """Return the labels parsed as dates if possible, and otherwise unchanged."""
    with suppress(ValueError):
        return parse_index(labels, "time").rename(labels.name)
    return labels


def _labels_at(source: Source, X: Data, index: Any) -> pd.Index:
    if source.column is None:
        return index.get_level_values(source.level)
    frame = as_frame(X)
    if frame is None:
        return pd.Index(read_table(X, None)[0][:, source.column].copy())
    return pd.Index(frame.iloc[:, source.column].infer_objects())


def _check_present(absent: Any, name: Any, index: pd.Index | None, missing: str) -> None:
    if absent.any() and (remedy := nan_remedy(missing)):
        what = "entity or period" if name is None else repr(name)
        where = describe_position((int(absent.argmax()),), index)
        raise ValueError(f"X has NaN for its {what} {where}. {remedy}.")


def find_sources(entity: Any, time: Any, sample: Sample) -> tuple[Source | None, Source | None]:
    """Locate the entity and the period labels, from the parameters or else from the index."""
    index = sample.index
    entities = _named_source("entity", entity, sample)
    periods = _named_source("time", time, sample)
    if entities is not None and entities == periods:
        raise ValueError(
            f"entity={entity!r} and time={time!r} are the same column. Name two different ones."
        )
    if index is None or index.nlevels != 2:
        dated = isinstance(index, TIME_INDEX_TYPES) and entities != Source(None, 0)
        return entities, Source(None, 0) if dated and periods is None else periods
    levels = [Source(None, j) for j in (0, 1)]
    # A named column may duplicate an index level, which is then not a default for the other.
    taken = [name for name in (entity, time) if isinstance(name, str)]
    free = [each for each, name in zip(levels, index.names, strict=True) if name not in taken]
    if entities is None:
        entities = free[0]
    if entity is None and time is None:
        _warn_if_swapped(index)
    return entities, periods or free[-1]


def _named_source(option: str, wanted: Any, sample: Sample) -> Source | None:
    if wanted is None:
        return None
    if is_sequence(wanted):
        raise ValueError(
            f"{option} must be the name or the position of one column of X, or None; got a "
            f"{type(wanted).__name__}. Put the labels in a column, or in a two-level index."
        )
    levels = [] if sample.index is None else list(sample.index.names)
    if isinstance(wanted, str) and wanted in levels and wanted not in column_names(sample):
        return Source(None, levels.index(wanted))
    return Source(find_columns(option, wanted, sample)[0], None)


def _warn_if_swapped(index: Any) -> None:
    first, second = index.levels
    if is_time_index(first) and not is_time_index(second):
        warn(
            DataWarning,
            "index_levels_swapped",
            "The first level of the index is taken as the entity, but it looks like dates. If it "
            "is the time, pass X.swaplevel() and y.swaplevel(), or name the levels with entity= "
            "and time=.",
        )


def check_unique_periods(entities: Factor, periods: Factor) -> None:
    """Raise an error if an entity has more than one observation in a period."""
    rows = np.flatnonzero((entities.codes >= 0) & (periods.codes >= 0))
    cells = pd.Index(entities.codes[rows] * len(periods.labels) + periods.codes[rows])
    if not cells.is_unique:
        row = rows[cells.duplicated().argmax()]
        entity = format_label(entities.labels[entities.codes[row]])
        period = format_label(periods.labels[periods.codes[row]])
        raise ValueError(
            f"Entity {entity} has more than one row for the time {period}; the second is at "
            f"position {row}. Drop or average the duplicates, or check entity= and time=."
        )

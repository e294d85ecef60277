"""Where the rows of a fit lie in time, and so what its derived inputs are at other times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from sktar._design.regression import Terms
from sktar._design.time_terms import Clock, clock_of, time_columns, time_names, time_term
from sktar._input.columns import Roles
from sktar._input.history import History
from sktar._input.sample import Sample
from sktar._time.calendar import in_time_order, is_calendar, parse_index
from sktar._time.continuation import label_kind
from sktar._utils.typing import Floats, Ints

#: How many values must agree for a series without labels to be placed among the rows.
_MATCHED = 5


def with_time_terms(
    sample: Sample, terms: Terms, seasonal: Any, trend: Any
) -> tuple[Sample, Terms]:
    """Append to settled rows the columns that `seasonal` and `trend` ask for and X lacks."""
    if seasonal is None and trend is False:
        return sample, terms
    roles = terms.roles
    timeline = Timeline(sample, roles)
    held = set(map(time_term, roles.names))
    wanted = time_names(seasonal, trend, timeline.labels, len(sample.y))
    names = tuple(name for name in wanted if time_term(name) not in held)
    if names:
        timeline.check_sequence()
    width = sample.X.shape[1]
    X = np.asfortranarray(np.hstack([sample.X, time_columns(names, timeline.ticks)]))
    columns = None if sample.columns is None else (*sample.columns, *names)
    exog = (*roles.exog, *range(width, X.shape[1]))
    roles = roles._replace(names=(*roles.names, *names), exog=exog)
    return replace(sample, X=X, columns=columns, n_added=len(names)), replace(terms, roles=roles)


@dataclass(frozen=True)
class Timeline:
    """The rows of a `sample` in time. A slot is a place in its calendar, with or without a row."""

    sample: Sample
    roles: Roles

    @cached_property
    def _order(self) -> tuple[Ints, pd.Index | None]:
        """The slot of each row, and the label of each slot."""
        slots = np.arange(len(self.sample.y))
        index = self.sample.index
        if index is None or isinstance(index, pd.MultiIndex):
            return slots, None
        index = parse_index(index, "X")
        if not is_calendar(index):
            if index.dtype.kind == "i" and index.is_unique:
                return np.argsort(index.argsort()), index.sort_values()
            return slots, None
        dates = index.dropna().unique()
        labels = in_time_order(np.ones(len(dates)), dates, "X")[1]
        return labels.get_indexer(index), labels

    @property
    def slots(self) -> Ints:
        """The slot of each row."""
        return self._order[0]

    @property
    def labels(self) -> pd.Index | None:
        """The label of each slot."""
        return self._order[1]

    @cached_property
    def _clock(self) -> Clock | None:
        return clock_of(self.labels)

    @cached_property
    def ticks(self) -> Ints:
        """The tick of each row. Without a clock they count from the first value of the series."""
        if self._clock is None or self.labels is None:
            return self.slots + max(self.roles.lags, default=0)
        return self._clock(self.labels)[self.slots]

    @cached_property
    def _targets(self) -> Floats:
        """The first series in each slot."""
        return self.by_slot(self.sample.y.reshape(len(self.slots), -1)[:, 0])

    def by_slot(self, values: Floats) -> Floats:
        """Put a value for each row in its slot, with NaN where there is no row."""
        out = np.full(self.slots.max() + 1, np.nan)
        out[self.slots] = values
        return out

    @cached_property
    def end(self) -> int:
        """The slot after the last observed target."""
        return int(np.flatnonzero(~np.isnan(self._targets))[-1]) + 1

    def check_sequence(self) -> None:
        """Refuse rows without dates whose lags show that they do not follow one another."""
        if not self.roles.lags or (self.labels is not None and is_calendar(self.labels)):
            return
        lag = min(self.roles.lags)
        earlier = pd.Index(self.ticks).get_indexer(self.ticks - lag)
        targets = self.sample.y.reshape(len(earlier), -1)[:, 0]
        pairs = np.column_stack([self.sample.X[:, self.roles.lags[lag][0]], targets[earlier]])
        pairs = pairs[(earlier >= 0) & ~np.isnan(pairs).any(axis=1)]
        if len(pairs) < 3:
            return
        # A pipeline may have scaled the lags.
        pairs -= pairs.mean(axis=0)
        pairs /= np.maximum(np.abs(pairs).max(axis=0), 1e-300)
        if np.abs(pairs[:, 0] - pairs[:, 1]).max() > 1e-4:
            raise ValueError(
                "A season or a trend needs the time of each row, but the rows have no dates, and "
                "their lags show that some were dropped or shuffled. Pass a DataFrame with its "
                "labels, or build the columns with make_lags(series, n_lags, seasonal=..., "
                "trend=...)."
            )

    def slot_after(self, history: History | None) -> int | None:
        """Return the slot that follows a history, or the sample's own; None if it is unknown."""
        if history is None:
            return self.end
        if (labels := self._alike(history.index)) is not None and self.labels is not None:
            # The history may run on past the rows, as long as it overlaps them.
            places = self.labels.get_indexer(labels)
            shared = np.flatnonzero(places >= 0)
            if len(shared):
                return int(places[shared[-1]] + len(labels) - shared[-1])
            if is_calendar(labels):
                return None
        values = history.values[:, 0]
        own = self._targets[: self.end]
        ends = np.flatnonzero(own == values[-1]) + 1
        ends = np.union1d(ends, self.end + len(values) - 1 - np.flatnonzero(values == own[-1]))
        found = (end for end in ends.tolist() if _overlap(own, values, end - len(values), _MATCHED))
        return _only(found)

    def _alike(self, index: pd.Index | None) -> pd.Index | None:
        """Parse labels, and return them if they can be compared with those of the rows."""
        if index is None or self.labels is None or isinstance(index, pd.MultiIndex):
            return None
        index = parse_index(index, "X")
        if label_kind(index) != label_kind(self.labels):
            return None
        zone = getattr(self.labels, "tz", None)
        return index if zone is None else index.tz_convert(zone)  # type: ignore[attr-defined]

    def _ticks_from(self, slot: int, count: int) -> Ints:
        last = self.slots.argmax()
        return self.ticks[last] + slot - self.slots[last] + np.arange(count)

    def ticks_after(self, history: History | None, dates: pd.Index | None, steps: int) -> Ints:
        """Return the ticks of some steps, which have these `dates` if any."""
        if self._clock is not None and (labels := self._alike(dates)) is not None:
            past = None if history is None else self._alike(history.index)
            if past is not None and len(past) > 1 and np.median(np.diff(self._clock(past))) != 1:
                raise ValueError(
                    "history is not spaced like the training data, so the model's season or trend "
                    "does not apply to it. Resample it to their frequency."
                )
            return self._clock(labels)
        if (slot := self.slot_after(history)) is None:
            raise ValueError(
                "The model has a season or a trend, but the time at which history ends is "
                "unknown. Pass a pandas Series labelled like the training data, or values that "
                "overlap them in one place only."
            )
        return self._ticks_from(slot, steps)

    def ticks_within(self, index: pd.Index, rows: slice) -> Ints:
        """Return the ticks of some `rows` of a sorted index, of which the labels are a run."""
        if self._clock is not None:
            return self._clock(index[rows])
        first = 0 if self.labels is None else int(index.get_indexer(self.labels[:1])[0])
        return self._ticks_from(rows.start - first, rows.stop - rows.start)

    def ticks_of_rows(self, table: Floats, index: pd.Index | None) -> Ints:
        """Return the ticks of rows like those of the fit: by their labels, or else their values."""
        labels = self._alike(index)
        if self._clock is not None and labels is not None:
            return self._clock(labels)
        if labels is not None and self.labels is not None and labels.isin(self.labels).all():
            return self._ticks_from(0, len(self.labels))[self.labels.get_indexer(labels)]
        if self.roles.lags:
            lag = min(self.roles.lags)
            column = self.roles.lags[lag][0]
            # A row's nearest lag is an earlier row's target, up to `lag` rows past the end.
            own = np.append(self.by_slot(self.sample.X[:, column]), self._targets[-lag:])
            given = table[:, column]
            slots = np.flatnonzero(own == given[0]).tolist()
            if (slot := _only(each for each in slots if _overlap(own, given, each, 1))) is not None:
                return self._ticks_from(slot, len(table))
        raise ValueError(
            "The model has a season or a trend, but these rows do not say when they are. Pass a "
            "DataFrame labelled like the training data, or build the columns beforehand with "
            "make_lags(series, n_lags, seasonal=..., trend=...)."
        )

    def columns(self, names: Sequence[str], ticks: Ints) -> Floats:
        """Return some of the time terms of X at other ticks."""
        return time_columns(names, ticks, self._shifts)

    @cached_property
    def _shifts(self) -> dict[float, float]:
        """By period, how far the ticks behind the columns of X are from `ticks`."""
        groups: dict[float, dict[str, Floats]] = {}
        rows = slice(None) if self.sample.keep is None else self.sample.keep
        for column in {*self.roles.exog, *self.roles.threshold_columns}:
            name = self.roles.names[column]
            if (term := time_term(name)) is not None:
                groups.setdefault(term.period, {})[name] = self.sample.X[rows, column]
        return {period: _shift(period, each, self.ticks[rows]) for period, each in groups.items()}


def _overlap(own: Floats, values: Floats, start: int, least: int) -> bool:
    """Tell whether values that begin at slot `start` equal `own` in enough of its slots."""
    mine = own[max(start, 0) : start + len(values)]
    theirs = values[max(-start, 0) :][: len(mine)]
    return len(mine) >= min(least, len(values)) and np.array_equal(mine, theirs, equal_nan=True)


def _only(slots: Iterable[int]) -> int | None:
    """Return the one slot that there is; None if there are none, or several."""
    found = list(islice(slots, 2))
    return found[0] if len(found) == 1 else None


def _shift(period: float, columns: dict[str, Floats], ticks: Ints) -> float:
    """Return what must be added to the ticks to give the columns of one period."""
    names = list(columns)
    table = np.column_stack(list(columns.values()))
    last = {time_term(name): values[-1] for name, values in columns.items()}
    if not period:
        tick = table[-1, 0]
    elif ("sin", period, 1) in last and ("cos", period, 1) in last:
        waves: Any = [("sin", period, 1), ("cos", period, 1)]
        tick = np.arctan2(last[waves[0]], last[waves[1]]) * period / (2 * np.pi)
    else:
        tick = next((term.number - 1 for term, value in last.items() if term and value == 1), 0)
    for shift in (0.0, float(tick - ticks[-1])):
        if np.allclose(time_columns(names, ticks + shift), table, rtol=0, atol=1e-5):
            return shift
    raise ValueError(
        f"The columns {sorted(names)} of X are not as make_lags built them, so they cannot be "
        "continued: they were rescaled, or rows without labels were dropped or shuffled. Pass "
        "their future values as exog=."
    )

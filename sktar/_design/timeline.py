"""The position in time of the training observations, used to extend trend and seasonal terms."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktar._design.regression import Terms
from sktar._design.time_terms import Clock, clock_of, parse_time_term, time_columns, time_names
from sktar._input.columns import Roles
from sktar._input.history import History
from sktar._input.sample import Sample
from sktar._time.calendar import in_time_order, is_time_index, parse_index
from sktar._time.continuation import label_kind
from sktar._utils.typing import Floats, Ints

#: The number of equal values needed to locate an unlabelled history in the training series.
_MIN_OVERLAP = 5


def with_time_terms(
    sample: Sample, terms: Terms, seasonal: Any, trend: Any
) -> tuple[Sample, Terms]:
    """Add the requested trend and seasonal regressors to X and to the terms, unless present."""
    if seasonal is None and trend is False:
        return sample, terms
    roles = terms.roles
    timeline = Timeline(sample, roles)
    present = set(map(parse_time_term, roles.names))
    wanted = time_names(seasonal, trend, timeline.labels, len(sample.y))
    names = tuple(name for name in wanted if parse_time_term(name) not in present)
    if names:
        timeline.check_consecutive()
    width = sample.X.shape[1]
    X = np.asfortranarray(np.hstack([sample.X, time_columns(names, timeline.time_counter)]))
    columns = None if sample.columns is None else (*sample.columns, *names)
    exog = (*roles.exog, *range(width, X.shape[1]))
    roles = roles._replace(names=(*roles.names, *names), exog=exog)
    sample = replace(sample, X=X, columns=columns, n_time_terms=len(names))
    return sample, replace(terms, roles=roles)


def _calendar(sample: Sample) -> tuple[Ints, pd.Index | None]:
    """Return each observation's position in the complete calendar, and that calendar's labels."""
    slots, index = np.arange(len(sample.y)), sample.index
    if index is None or isinstance(index, pd.MultiIndex):
        return slots, None
    index = parse_index(index, "X")
    if not is_time_index(index):
        if index.dtype.kind == "i" and index.is_unique:
            return np.argsort(index.argsort()), index.sort_values()
        return slots, None
    dates = index.dropna().unique()
    labels = in_time_order(np.ones(len(dates)), dates, "X")[1]
    return labels.get_indexer(index), labels


class Timeline:
    """The position in time of each observation of a training sample.

    `labels` is the complete calendar: the sorted time index, including dates without an
    observation. `slots` holds the position of each observation in it, counted from 0.
    """

    def __init__(self, sample: Sample, roles: Roles) -> None:
        self.sample = sample
        self.roles = roles
        self.slots, self.labels = _calendar(sample)

    @cached_property
    def _clock(self) -> Clock | None:
        return clock_of(self.labels)

    @cached_property
    def time_counter(self) -> Ints:
        """The time t of each observation, from regular dates or else counted from 0."""
        if self._clock is None or self.labels is None:
            return self.slots + max(self.roles.lags, default=0)
        return self._clock(self.labels)[self.slots]

    @cached_property
    def _targets(self) -> Floats:
        """The first target series in calendar order, with NaN at gaps."""
        return self.in_calendar_order(self.sample.y.reshape(len(self.slots), -1)[:, 0])

    def in_calendar_order(self, values: Floats) -> Floats:
        """Arrange one value per observation in calendar order, with NaN at gaps."""
        out = np.full(self.slots.max() + 1, np.nan)
        out[self.slots] = values
        return out

    @cached_property
    def end(self) -> int:
        """The calendar position after the last observed target."""
        return int(np.flatnonzero(~np.isnan(self._targets))[-1]) + 1

    def check_consecutive(self) -> None:
        """Raise an error if undated observations are not consecutive, judging by their lags."""
        if not self.roles.lags or (self.labels is not None and is_time_index(self.labels)):
            return
        lag = min(self.roles.lags)
        earlier = pd.Index(self.time_counter).get_indexer(self.time_counter - lag)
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
                "Seasonal and trend terms need the time of each observation, but X has no dates, "
                "and its lags show that rows were dropped or shuffled. Pass a DataFrame with a "
                "time index, or use make_lags(series, n_lags, seasonal=..., trend=...)."
            )

    def position_after(self, history: History | None) -> int | None:
        """Return the calendar position of the first forecast after `history`; None if unknown."""
        if history is None:
            return self.end
        labels = self._comparable_index(history.index)
        if labels is not None and self.labels is not None:
            # The history may extend beyond the training data, as long as the two overlap.
            places = self.labels.get_indexer(labels)
            shared = np.flatnonzero(places >= 0)
            if len(shared):
                return int(places[shared[-1]] + len(labels) - shared[-1])
            if is_time_index(labels):
                return None
        values = history.values[:, 0]
        training = self._targets[: self.end]
        ends = np.flatnonzero(training == values[-1]) + 1
        ends = np.union1d(ends, self.end + len(values) - 1 - np.flatnonzero(values == training[-1]))
        start = _locate(values, training, ends - len(values), _MIN_OVERLAP)
        return None if start is None else start + len(values)

    def _comparable_index(self, index: pd.Index | None) -> pd.Index | None:
        """Parse an index; return None unless it is comparable with the training index."""
        if index is None or self.labels is None or isinstance(index, pd.MultiIndex):
            return None
        index = parse_index(index, "X")
        if label_kind(index) != label_kind(self.labels):
            return None
        zone = getattr(self.labels, "tz", None)
        return index if zone is None else index.tz_convert(zone)  # type: ignore[attr-defined]

    def _time_counter_from(self, slot: int, count: int) -> Ints:
        last = self.slots.argmax()
        return self.time_counter[last] + slot - self.slots[last] + np.arange(count)

    def time_counter_after(
        self, history: History | None, dates: pd.Index | None, steps: int
    ) -> Ints:
        """Return the time counter t at the forecast steps, whose labels are `dates` if given."""
        if self._clock is not None and (labels := self._comparable_index(dates)) is not None:
            past = None if history is None else self._comparable_index(history.index)
            if past is not None and len(past) > 1 and np.median(np.diff(self._clock(past))) != 1:
                raise ValueError(
                    "history is not spaced like the training data, so the model's seasonal and "
                    "trend terms do not apply to it. Resample it to the training frequency."
                )
            return self._clock(labels)
        if (slot := self.position_after(history)) is None:
            raise ValueError(
                "The model has seasonal or trend terms, but the time at which history ends is "
                "unknown. Pass a pandas Series labelled like the training data, or values that "
                "overlap the training series in exactly one place."
            )
        return self._time_counter_from(slot, steps)

    def time_counter_within(self, index: pd.Index, rows: slice) -> Ints:
        """Return the time t of the trend and seasonal terms at `rows` of a longer series."""
        if self._clock is not None:
            return self._clock(index[rows])
        first = 0 if self.labels is None else int(index.get_indexer(self.labels[:1])[0])
        return self._time_counter_from(rows.start - first, rows.stop - rows.start)

    def time_counter_of(self, table: Floats, index: pd.Index | None) -> Ints:
        """Return the time counter t of new observations, from their labels or else their lags."""
        labels = self._comparable_index(index)
        if self._clock is not None and labels is not None:
            return self._clock(labels)
        if labels is not None and self.labels is not None and labels.isin(self.labels).all():
            return self._time_counter_from(0, len(self.labels))[self.labels.get_indexer(labels)]
        if self.roles.lags:
            lag = min(self.roles.lags)
            column = self.roles.lags[lag][0]
            # The last targets give the values of this lag column for `lag` more observations.
            lagged = self.in_calendar_order(self.sample.X[:, column])
            training = np.append(lagged, self._targets[-lag:])
            given = table[:, column]
            slot = _locate(given, training, np.flatnonzero(training == given[0]), 1)
            if slot is not None:
                return self._time_counter_from(slot, len(table))
        raise ValueError(
            "The model has seasonal or trend terms, but the time of the rows of X is unknown. Pass "
            "a DataFrame labelled like the training data, or build the columns beforehand with "
            "make_lags(series, n_lags, seasonal=..., trend=...)."
        )

    def columns(self, names: Sequence[str], times: Ints) -> Floats:
        """Evaluate the named trend and seasonal columns of X at given values of the counter t."""
        return time_columns(names, times, self._offsets)

    @cached_property
    def _offsets(self) -> dict[float, float]:
        """Map each seasonal period (0: the trend) to the shift of t that reproduces X's columns."""
        groups: dict[float, dict[str, Floats]] = {}
        rows = slice(None) if self.sample.keep is None else self.sample.keep
        for column in {*self.roles.exog, *self.roles.threshold_columns}:
            name = self.roles.names[column]
            if (term := parse_time_term(name)) is not None:
                groups.setdefault(term.period, {})[name] = self.sample.X[rows, column]
        times = self.time_counter[rows]
        return {period: _find_offset(period, each, times) for period, each in groups.items()}


def _locate(values: Floats, training: Floats, starts: Ints, min_overlap: int) -> int | None:
    """Return the start position at which `values` match `training`; None unless it is unique."""
    found = None
    for start in starts.tolist():
        expected = training[max(start, 0) : start + len(values)]
        given = values[max(-start, 0) :][: len(expected)]
        long_enough = len(expected) >= min(min_overlap, len(values))
        if long_enough and np.array_equal(expected, given, equal_nan=True):
            if found is not None:
                return None
            found = start
    return found


def _find_offset(period: float, columns: dict[str, Floats], times: Ints) -> float:
    """Return the shift of `times` that reproduces the trend or seasonal columns of one period."""
    names = list(columns)
    table = np.column_stack(list(columns.values()))
    last = {parse_time_term(name): values[-1] for name, values in columns.items()}
    if not period:
        last_time = table[-1, 0]
    elif ("sin", period, 1) in last and ("cos", period, 1) in last:
        waves: Any = [("sin", period, 1), ("cos", period, 1)]
        last_time = np.arctan2(last[waves[0]], last[waves[1]]) * period / (2 * np.pi)
    else:
        last_time = next((term.number - 1 for term, x in last.items() if term and x == 1), 0)
    for shift in (0.0, float(last_time - times[-1])):
        if np.allclose(time_columns(names, times + shift), table, rtol=0, atol=1e-5):
            return shift
    raise ValueError(
        f"The columns {sorted(names)} of X are not as make_lags built them, so they cannot be "
        "continued: they were rescaled, or rows without labels were dropped or shuffled. Pass "
        "their future values as exog=."
    )

"""The work of a backtest whose estimator is a forecaster, of one series or many."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from sktar._design.forms import default_max_lag
from sktar._dynamics.forecast import forecast_table
from sktar._input.encoding import DATES, kind_of
from sktar._input.series import TimeSeries, complete_span, read_series
from sktar._utils.random import generator
from sktar._utils.typing import Data, Floats
from sktar._utils.warnings import ThresholdWarning, collect_warnings
from sktar.forecasting._base import forecast_tables
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.inputs import members_of, read_member, varying
from sktar.model_selection._baselines import linear, naive
from sktar.model_selection._origins import Backtest, Competitors


def read_collection(y: Data, exog: Data) -> tuple[TimeSeries, tuple[pd.DataFrame, ...]]:
    """Read one series, or many as a table over all their dates; and each one's outside series."""
    names, members = members_of(y, exog)
    keys = [None] if names is None else names.tolist()
    columns = []
    frames = []
    for key, member in zip(keys, members, strict=True):
        past, frame = read_member(member, "y" if names is None else f"series {key!r}")
        columns.append(pd.Series(past.values, past.index))
        frames.append(frame.set_axis(columns[-1].index) if frame.shape[1] else frame)
    if names is None:
        return read_series(members[0].y, nan_remedy=None), (frames[0].reset_index(drop=True),)
    table = pd.concat(columns, axis=1, sort=True)
    # The dates are completed as those of any series, on a column that has no gaps.
    rows = read_series(pd.Series(np.arange(len(table)), table.index), nan_remedy=None)
    table = table.reindex(rows.index)
    frames = [frame.reindex(rows.index).reset_index(drop=True) for frame in frames]
    return replace(rows, values=table.to_numpy(), name=tuple(keys)), tuple(frames)


@dataclass(frozen=True)
class ForecasterBacktest(Backtest):
    """A backtest in which each series has baselines of its own, in `Competitors.simulators`.

    A series takes part at an origin if its value there is observed. Its outside series are in
    `frames`, and where one is missing, a forecast takes its last known value.
    """

    frames: tuple[pd.DataFrame, ...] = ()

    def _by_series(self, parts: list[Any], columns: list[int]) -> Any:
        return parts[0] if self.names is None else dict(zip(columns, parts, strict=True))

    def _given(self, rows: slice, columns: list[int]) -> Any:
        assert self.index is not None
        series = [pd.Series(self.values[rows, j], self.index[rows]) for j in columns]
        return self._by_series(series, columns)

    def _outside(self, rows: slice, columns: list[int], *, ahead: bool = False) -> Any:
        assert self.index is not None
        if not any(self.frames[j].shape[1] for j in columns):
            return None
        frames = [self.frames[j].ffill() if ahead else self.frames[j] for j in columns]
        return self._by_series([each[rows].set_axis(self.index[rows]) for each in frames], columns)

    @cached_property
    def _inputs_of(self) -> list[Floats]:
        """The regressors of each series' linear baseline: numbers and dummies."""
        tables = []
        for frame in self.frames:
            own = frame[[name for name in varying(frame) if kind_of(frame[name]) != DATES]].ffill()
            table = pd.get_dummies(own, drop_first=True) if own.shape[1] else own
            tables.append(table.reindex(range(len(self.values))).to_numpy(dtype=float))
        return tables

    def _known(self, origin: int) -> tuple[slice, list[int]]:
        """Return the rows that an origin may see, and the series that have two values there."""
        rows = slice(max(0, origin - (self.window or origin)), origin)
        return rows, np.flatnonzero((~np.isnan(self.values[rows])).sum(axis=0) > 1).tolist()

    def fit(self, origin: int) -> Competitors:
        """Fit the forecaster, and each series' baselines, to what is known at an origin."""
        rows, columns = self._known(origin)
        if not columns:
            return Competitors((), [], None)
        with self.fitting(rows) as notes:
            fitted = clone(self.estimator).fit(
                self._given(rows, columns), self._outside(rows, columns)
            )
        baselines = {}
        for j in columns:
            span = complete_span(self.values[rows, j])
            values = self.values[rows, j][span, None]
            order = default_max_lag(len(values))
            inputs = self._inputs_of[j][rows][span]
            names = tuple(map(str, range(inputs.shape[1])))
            baselines[j] = linear(values, inputs, names, order), naive(values)
        return Competitors(baselines, notes, getattr(fitted, "best_estimator_", fitted), origin)

    def _forecast(
        self, fits: Competitors, origin: int, notes: list[ThresholdWarning]
    ) -> Floats | None:
        steps = self._reached(origin)
        rows, columns = self._known(origin)
        columns = [j for j in columns if j in fits.simulators]
        columns = [j for j in columns if not np.isnan(self.values[origin - 1, j])]
        if not len(steps) or not columns:
            return None
        count = int(steps[-1]) + 1
        with collect_warnings() as raised:
            tables = forecast_tables(
                fits.fit,
                count,
                history=None if origin == fits.origin else self._given(rows, columns),
                exog=self._outside(slice(rows.start, origin + count), columns, ahead=True),
                levels=self.levels,
                n_paths=self.n_paths,
                random_state=generator(self.entropy, origin),
            )
        notes += raised
        width = 2 + 2 * len(self.levels)
        out = np.full((3, len(steps), self.values.shape[1], width), np.nan)
        for j in columns:
            if (table := tables.get(None if self.names is None else j)) is None:
                continue
            out[0, :, j] = table[steps]
            for model, simulator in enumerate(fits.simulators[j], 1):
                past = filled(self.values[:origin, j])
                start = past[len(past) - simulator.system.n_lags :, None]
                inputs = self._inputs_of[j][origin : origin + count, : len(simulator.system.inputs)]
                rng = generator(self.entropy, origin)
                with collect_warnings():
                    found = forecast_table(
                        simulator, start, inputs, self.levels, self.method, self.n_paths, rng
                    )
                out[model, :, j] = found[steps, 0, :width]
        return out

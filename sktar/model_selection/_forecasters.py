"""Fits and forecasts for the backtest of a forecaster, on one series or many."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sktar._design.forms import default_max_lag
from sktar._input.encoding import DATES, kind_of
from sktar._input.series import TimeSeries, complete_span, read_series
from sktar._utils.random import generator
from sktar._utils.typing import Data, Floats
from sktar._utils.warnings import ThresholdWarning, collect_warnings
from sktar.forecasting._base import forecast_tables
from sktar.forecasting._components.gaps import filled
from sktar.forecasting._components.inputs import split_series, varying
from sktar.model_selection._baselines import linear, naive
from sktar.model_selection._origins import Backtest, FittedModels


def read_forecaster_data(y: Data, exog: Data) -> tuple[TimeSeries, tuple[pd.DataFrame, ...]]:
    """Return the series aligned on the union of their dates, and each one's exogenous variables."""
    names, given = split_series(y, exog)
    keys = [None] if names is None else names.tolist()
    columns = []
    frames = []
    for key, data in zip(keys, given, strict=True):
        observed, frame = data.read("y" if names is None else f"series {key!r}")
        columns.append(pd.Series(observed.values, observed.index))
        frames.append(frame.set_axis(columns[-1].index) if frame.shape[1] else frame)
    if names is None:
        return read_series(given[0].y, nan_remedy=None), (frames[0].reset_index(drop=True),)
    table = pd.concat(columns, axis=1, sort=True)
    # Read a placeholder without NaN, so that skipped dates are inserted and no end is trimmed.
    rows = read_series(pd.Series(np.arange(len(table)), table.index), nan_remedy=None)
    table = table.reindex(rows.index)
    frames = [frame.reindex(rows.index).reset_index(drop=True) for frame in frames]
    return replace(rows, values=table.to_numpy(), name=tuple(keys)), tuple(frames)


@dataclass(frozen=True)
class ForecasterBacktest(Backtest):
    """A backtest of a forecaster, in which each series has its own baselines.

    A series is forecast from an origin only if it is observed there. `frames` holds the exogenous
    variables of each series; in a forecast, their missing values are filled forward.
    """

    index: pd.Index
    frames: tuple[pd.DataFrame, ...]

    def _by_series(self, parts: list[Any], columns: list[int]) -> Any:
        return parts[0] if self.names is None else dict(zip(columns, parts, strict=True))

    def _series_at(self, rows: slice, columns: list[int]) -> Any:
        series = [pd.Series(self.values[rows, j], self.index[rows]) for j in columns]
        return self._by_series(series, columns)

    def _exog_at(self, rows: slice, columns: list[int], *, ahead: bool = False) -> Any:
        if not any(self.frames[j].shape[1] for j in columns):
            return None
        frames = [self.frames[j].ffill() if ahead else self.frames[j] for j in columns]
        return self._by_series([each[rows].set_axis(self.index[rows]) for each in frames], columns)

    @cached_property
    def _baseline_regressors(self) -> list[Floats]:
        """The exogenous regressors of each series' linear baseline, with categories as dummies."""
        tables = []
        for frame in self.frames:
            own = frame[[name for name in varying(frame) if kind_of(frame[name]) != DATES]].ffill()
            table = pd.get_dummies(own, drop_first=True) if own.shape[1] else own
            tables.append(table.reindex(range(len(self.values))).to_numpy(dtype=float))
        return tables

    def _usable_series(self, rows: slice) -> list[int]:
        """Return the positions of the series that have at least two observed values in `rows`."""
        return np.flatnonzero((~np.isnan(self.values[rows])).sum(axis=0) > 1).tolist()

    def _training_data(self, rows: slice) -> tuple[Any, ...]:
        columns = self._usable_series(rows)
        return self._series_at(rows, columns), self._exog_at(rows, columns)

    def fit(self, origin: int) -> FittedModels:
        """Fit the forecaster and each series' baselines to the training window at an origin."""
        rows = self._training_rows(origin)
        if not (columns := self._usable_series(rows)):
            return FittedModels((), [], None)
        fitted, caught = self._fit_clone(rows)
        baselines = {}
        for j in columns:
            span = complete_span(self.values[rows, j])
            values = self.values[rows, j][span, None]
            exog = self._baseline_regressors[j][rows][span]
            names = tuple(map(str, range(exog.shape[1])))
            baselines[j] = linear(values, exog, names, default_max_lag(len(values))), naive(values)
        return FittedModels(baselines, caught, fitted, origin)

    def _forecast(
        self, fits: FittedModels, origin: int, caught: list[ThresholdWarning]
    ) -> Floats | None:
        steps = self._scored_steps(origin)
        rows = self._training_rows(origin)
        columns = [j for j in self._usable_series(rows) if j in fits.simulators]
        columns = [j for j in columns if not np.isnan(self.values[origin - 1, j])]
        if not len(steps) or not columns:
            return None
        count = int(steps[-1]) + 1
        with collect_warnings() as raised:
            tables = forecast_tables(
                fits.fit,
                count,
                history=None if origin == fits.origin else self._series_at(rows, columns),
                exog=self._exog_at(slice(rows.start, origin + count), columns, ahead=True),
                levels=self.levels,
                n_paths=self.n_paths,
                random_state=generator(self.entropy, origin),
            )
        caught += raised
        width = 2 + 2 * len(self.levels)
        out = np.full((3, len(steps), self.values.shape[1], width), np.nan)
        for j in columns:
            if (table := tables.get(None if self.names is None else j)) is None:
                continue
            out[0, :, j] = table[steps]
            for model, simulator in enumerate(fits.simulators[j], 1):
                past = filled(self.values[:origin, j])
                start = past[len(past) - simulator.system.n_lags :, None]
                regressors = self._baseline_regressors[j]
                exog = regressors[origin : origin + count, : len(simulator.system.inputs)]
                with collect_warnings():
                    found = self._simulate(simulator, start, exog, origin)
                out[model, :, j] = found[steps, 0, :width]
        return out

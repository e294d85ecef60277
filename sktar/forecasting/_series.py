"""What `ThresholdForecaster` holds for one series, and how it fits and forecasts it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._dynamics.forecast import probabilities
from sktar._input.series import complete_span
from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._base import Forecast, Job, Request, dates_after
from sktar.forecasting._components.autoregression import Draws
from sktar.forecasting._components.exog import OutsideEffect, fit_effect
from sktar.forecasting._components.inputs import (
    Past,
    SeriesInput,
    read_member,
    rows_at,
    warn_if_changed,
)
from sktar.forecasting._components.local import LocalModel, fit_local
from sktar.forecasting._components.periods import periods_of
from sktar.forecasting._components.pool import Pool

#: A series is fitted to this many of its latest values.
MAX_LENGTH = 10_000
#: The values that must follow a run of leading zeros for it to be dropped.
_LAUNCHED = 4
#: The forest's weight where its errors equal the local model's. Its odds follow this power of
#: their ratio.
_EVEN = 1 / 3
_ODDS = 4.0


@record("SeriesFit", "past columns attributes effect offsets model forest_weight")
class SeriesFit(NamedTuple):
    """One fitted series.

    Attributes
    ----------
    past : Past
        The values that were fitted.
    columns : tuple of str
        The names of all its outside series.
    attributes : dict
        The value of each that never changes.
    effect : OutsideEffect
        The regression on the others.
    offsets : ndarray of shape (n,) or (0,)
        Their effect on each value, if there are any.
    model : LocalModel
        The model of the rest.
    forest_weight : float
        The weight of a pooled forest beside that model.
    """

    past: Past
    columns: tuple[str, ...]
    attributes: dict[str, Any]
    effect: OutsideEffect
    offsets: Floats
    model: LocalModel
    forest_weight: float = 0.0

    @property
    def periods(self) -> tuple[int, ...]:
        """The periods of the seasons that were estimated."""
        return tuple(map(len, self.model.adjustment.cycles))


def _launch(values: Floats) -> int:
    """Count the leading zeros, if later zeros are too rare to explain such a run."""
    first = int(np.argmax(np.nan_to_num(values) != 0))
    later = values[first:][~np.isnan(values[first:])]
    if len(later) < _LAUNCHED or later.min() < 0:
        return 0
    share = (np.count_nonzero(later == 0) + 1) / (len(later) + 2)
    return first if first > 2 and share**first < 1e-3 else 0


def _latest(past: Past) -> tuple[Past, slice]:
    """Keep the values that are fitted, and tell which they are."""
    first = max(len(past.values) - MAX_LENGTH, _launch(past.values))
    rows = slice(first + complete_span(past.values[first:]).start, None)
    if not rows.start:
        return past, rows
    index = None if past.index is None else past.index[rows]
    return Past(past.values[rows].copy(), index, past.name), rows


def fit_series(periods: tuple[int, ...] | None, member: SeriesInput) -> SeriesFit:
    """Fit one series; `periods` is None to find them."""
    past, frame = read_member(member)
    past, rows = _latest(past)
    frame = frame.iloc[rows] if frame.shape[1] else frame
    periods = periods_of(past.values, past.index, periods)
    effect = fit_effect(past.values, frame, max(periods[:1], default=1))
    offsets = effect.at(frame, len(past.values))
    constant = {str(name): column.dropna().unique().tolist() for name, column in frame.items()}
    return SeriesFit(
        past,
        tuple(constant),
        {name: values[0] for name, values in constant.items() if len(values) == 1},
        effect,
        offsets if effect.names else np.empty(0),
        fit_local(effect.removed(past.values, offsets), periods),
    )


def with_forest(pair: tuple[SeriesFit, tuple[Ints, Floats]]) -> SeriesFit:
    """Weigh a forest by its forecasts at some origins, and measure the spread of the blend."""
    fit, (own, pooled) = pair
    model = fit.model
    if not model.is_measured or not len(own):
        return fit
    origins, local = model.rolling()
    origins, mine, theirs = np.intersect1d(origins, own, return_indices=True)
    if len(origins) < 2:
        return fit._replace(forest_weight=_EVEN)
    local = local[mine]
    pooled = _extended(pooled[theirs], local)
    steps = min(local.shape[1], 3)
    actual = model.adjustment.after(origins, steps)
    errors = [np.nanmean(np.abs(each[:, :steps] - actual)) for each in (local, pooled)]
    # The local errors are of values that it was fitted to.
    ratio = (errors[1] + 1e-12) / (errors[0] * (1 + 2 * model.spent) + 1e-12)
    weight = float(_EVEN / (_EVEN + (1 - _EVEN) * ratio**_ODDS))
    model = model.calibrated(origins, local + weight * (pooled - local))
    return fit._replace(model=model, forest_weight=weight)


def _extended(pooled: Floats, local: Floats) -> Floats:
    """Cut a forest's forecasts to the local ones' steps, or go on parallel to those."""
    known = min(pooled.shape[-1], local.shape[-1])
    gap = (pooled[..., :known] - local[..., :known])[..., -1:]
    return np.concatenate([pooled[..., :known], local[..., known:] + gap], axis=-1)


@dataclass(frozen=True)
class SeriesForecaster:
    """Forecasts one series at a call, with the options of the fit and of the forecast."""

    periods: tuple[int, ...] | None
    pool: Pool | None
    request: Request

    def __call__(self, job: Job) -> Forecast:
        """Forecast a series, after a new local fit if it comes with a history."""
        steps, levels, n_paths, entropy = self.request
        fit = job.fitted if job.member.y is None else self._refit(job)
        dates = dates_after(fit.past, steps)
        if job.member.y is None and job.member.tables and not fit.columns:
            raise ValueError("exog was given, but the fit had no outside series. Leave it out.")
        offsets = fit.effect.at(
            rows_at(job.member, fit.effect.names, fit.columns, steps, dates), steps
        )
        warn_if_changed(job.member, fit.attributes, steps, dates)
        model = fit.model
        end = np.array([len(model.adjustment.values) - 1])
        means = model.means(end, steps, Draws(entropy, n_paths))[:, 0]
        weights = model.weights
        share = fit.forest_weight
        if share and self.pool is not None:
            pooled = self.pool.forecast(model.adjustment, fit.attributes)
            if pooled is not None:
                means = np.vstack([means, _extended(pooled, weights @ means)])
                weights = np.append(weights * (1 - share), share)
        table = fit.effect.added(
            model.table(means, weights, probabilities(levels)), offsets[:, None]
        )
        if job.bounds is not None:
            table = np.clip(table, *job.bounds)
        elif np.nanmin(fit.past.values) >= 0:
            table = np.maximum(table, 0.0)
        return Forecast(table, dates, fit.past)

    def _refit(self, job: Job) -> SeriesFit:
        """Fit a history. A known series keeps its outside effect, and the past it continues."""
        known: SeriesFit | None = job.fitted
        if known is None:
            dated = job.member._replace(tables=job.member.tables[:1])
            fit = fit_series(self.periods, dated)
            return fit._replace(forest_weight=_EVEN if fit.model.is_measured else 0.0)
        given = read_member(SeriesInput(job.member.y), "history")[0]
        past, n_known = _joined(known.past, given)
        offsets = np.zeros(len(past.values))
        if known.effect.names:
            offsets[:n_known] = known.offsets[:n_known]
            offsets[n_known:] = self._offsets(known, job.member, past, n_known)
        past, rows = _latest(past)
        periods = periods_of(past.values, past.index, self.periods)
        model = fit_local(known.effect.removed(past.values, offsets[rows]), periods)
        if n_known == len(past.values) == len(known.past.values):
            model = known.model
        return known._replace(past=past, offsets=offsets[rows], model=model)

    @staticmethod
    def _offsets(known: SeriesFit, member: SeriesInput, past: Past, n_known: int) -> Floats:
        """Return the outside effect on the values of a history that the fit did not hold."""
        count = len(past.values) - n_known
        if not count:
            return np.empty(0)
        if past.index is None:
            raise ValueError(
                "history holds values that were not fitted, so exog must cover them as well as the "
                "steps. Pass both as pandas objects, whose index tells those rows apart."
            )
        own = member._replace(tables=member.tables[:1])
        frame = rows_at(own, known.effect.names, known.columns, count, past.index[n_known:])
        return known.effect.at(frame, count)


def _joined(fitted: Past, given: Past) -> tuple[Past, int]:
    """Put the fitted values before a history that overlaps or follows them.

    Return also how many of the leading values are then fitted ones.
    """
    n = len(fitted.values)
    starts = [0, max(n - len(given.values), 0)]
    if fitted.index is not None and given.index is not None:
        following = dates_after(fitted, 1)
        labels: pd.Index = fitted.index if following is None else fitted.index.append(following)
        starts = np.flatnonzero(labels.astype(object) == given.index[0])[:1].tolist()
    for start in starts:
        shared = min(n - start, len(given.values))
        if np.array_equal(fitted.values[start:][:shared], given.values[:shared], equal_nan=True):
            index = given.index
            if fitted.index is None or index is None:
                start = start if index is None else 0
            elif start:
                index = fitted.index[:start].append(index)
            values = np.append(fitted.values[:start], given.values)
            return Past(values, index, given.name), start + shared
    return given, 0

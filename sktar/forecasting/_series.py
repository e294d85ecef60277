"""The fit and the forecast of a single series in `ThresholdForecaster`."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._dynamics.forecast import probabilities
from sktar._input.series import complete_span
from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._base import ForecastTask, SeriesForecast
from sktar.forecasting._components.exog import ExogEffect, fit_effect
from sktar.forecasting._components.inputs import ObservedSeries, SeriesInput
from sktar.forecasting._components.local import LocalModel, fit_local, has_thresholds
from sktar.forecasting._components.periods import periods_of
from sktar.forecasting._components.pool import PooledForest

#: Only this many of the latest observations of a series are fitted.
MAX_LENGTH = 10_000
#: Leading zeros are dropped only if at least this many observations follow them.
_MIN_AFTER_ZEROS = 4
#: The weight of the forest if its errors are as large as those of the local model.
_BASE_FOREST_WEIGHT = 1 / 3
#: The odds of that weight are divided by this power of the ratio of forest to local errors.
_ODDS_POWER = 4.0


@record("SeriesFit", "past columns attributes effect offsets model forest_weight")
class SeriesFit(NamedTuple):
    """The fitted model of one series in `ThresholdForecaster`."""

    observed: ObservedSeries
    #: The names of all exogenous variables.
    columns: tuple[str, ...]
    #: The values of the exogenous variables that are constant, by name.
    attributes: dict[str, Any]
    #: The regression on the exogenous variables that vary.
    effect: ExogEffect
    #: Their effect on each observation; empty if there are none.
    offsets: Floats
    #: The model of the series with that effect removed.
    model: LocalModel
    #: The weight of the pooled forest in its combination with `model`.
    forest_weight: float = 0.0

    @property
    def threshold_weight(self) -> float:
        """The total weight of the SETAR candidates in the forecast."""
        is_threshold = list(map(has_thresholds, self.model.candidates))
        return float(self.model.weights @ is_threshold) * (1 - self.forest_weight)


def _n_leading_zeros(values: Floats) -> int:
    """Count the initial zeros if they precede the real start of the series, as before a launch."""
    first = int(np.argmax(np.nan_to_num(values) != 0))
    later = values[first:][~np.isnan(values[first:])]
    if len(later) < _MIN_AFTER_ZEROS or later.min() < 0:
        return 0
    share = (np.count_nonzero(later == 0) + 1) / (len(later) + 2)
    return first if first > 2 and share**first < 1e-3 else 0


def _fitting_window(observed: ObservedSeries) -> tuple[ObservedSeries, slice]:
    """Return the part of a series to fit, without leading zeros or old values, and its slice."""
    first = max(len(observed.values) - MAX_LENGTH, _n_leading_zeros(observed.values))
    rows = slice(first + complete_span(observed.values[first:]).start, None)
    if not rows.start:
        return observed, rows
    index = None if observed.index is None else observed.index[rows]
    return ObservedSeries(observed.values[rows].copy(), index, observed.name), rows


def fit_series(periods: tuple[int, ...] | None, data: SeriesInput) -> SeriesFit:
    """Fit one series. If `periods` is None, the seasonal periods are detected."""
    observed, frame = data.read()
    observed, rows = _fitting_window(observed)
    frame = frame.iloc[rows] if frame.shape[1] else frame
    periods = periods_of(observed.values, observed.index, periods)
    effect = fit_effect(observed.values, frame, max(periods[:1], default=1))
    offsets = effect.at(frame, len(observed.values))
    distinct = {str(name): column.dropna().unique().tolist() for name, column in frame.items()}
    constants = {name: values[0] for name, values in distinct.items() if len(values) == 1}
    model = fit_local(effect.removed(observed.values, offsets), periods)
    offsets = offsets if effect.names else np.empty(0)
    return SeriesFit(observed, tuple(distinct), constants, effect, offsets, model)


def with_forest(pair: tuple[SeriesFit, tuple[Ints, Floats]]) -> SeriesFit:
    """Return a series' fit with a weight for the pooled forest, from its out-of-bag errors."""
    fit, (forest_origins, pooled) = pair
    model = fit.model
    if not model.can_be_scored or not len(forest_origins):
        return fit
    origins, local = model.rolling()
    origins, in_local, in_pooled = np.intersect1d(origins, forest_origins, return_indices=True)
    if len(origins) < 2:
        return fit._replace(forest_weight=_BASE_FOREST_WEIGHT)
    local = local[in_local]
    pooled = _extended(pooled[in_pooled], local)
    steps = min(local.shape[1], 3)
    actual = model.adjustment.after(origins, steps)
    errors = [np.nanmean(np.abs(each[:, :steps] - actual)) for each in (local, pooled)]
    # The errors of the local model are in-sample, so they are inflated.
    ratio = (errors[1] + 1e-12) / (errors[0] * (1 + 2 * model.dof_share) + 1e-12)
    base = _BASE_FOREST_WEIGHT
    weight = float(base / (base + (1 - base) * ratio**_ODDS_POWER))
    model = model.with_errors_of(origins, local + weight * (pooled - local))
    return fit._replace(model=model, forest_weight=weight)


def _extended(pooled: Floats, local: Floats) -> Floats:
    """Fit the forest's forecasts to the horizon; later steps follow the local model's changes."""
    known = min(pooled.shape[-1], local.shape[-1])
    gap = (pooled[..., :known] - local[..., :known])[..., -1:]
    return np.concatenate([pooled[..., :known], local[..., known:] + gap], axis=-1)


def forecast_series(
    periods: tuple[int, ...] | None, pool: PooledForest | None, task: ForecastTask
) -> SeriesForecast:
    """Forecast one series. If a history is given, a new local model is fitted to it first."""
    fitted, data, bounds, steps, levels, n_paths, entropy = task
    fit = fitted if data.y is None else _fit_history(periods, fitted, data)
    dates = fit.observed.future_labels(steps)
    if data.y is None and data.tables and not fit.columns:
        raise ValueError("exog was given, but the fit had no exogenous variables. Omit exog.")
    exog = data.future_exog(fit.effect.names, fit.columns, steps, dates)
    offsets = fit.effect.at(exog, steps)
    data.warn_if_constants_change(fit.attributes, steps, dates)
    model = fit.model
    end = np.array([len(model.adjustment.values) - 1])
    means = model.means(end, steps, n_paths, entropy)[:, 0]
    weights = model.weights
    if fit.forest_weight and pool is not None:
        pooled = pool.forecast(model.adjustment, fit.attributes)
        if pooled is not None:
            means = np.vstack([means, _extended(pooled, weights @ means)])
            weights = np.append(weights * (1 - fit.forest_weight), fit.forest_weight)
    table = fit.effect.added(model.combine(means, weights, probabilities(levels)), offsets[:, None])
    if bounds is not None:
        table = np.clip(table, *bounds)
    elif np.nanmin(fit.observed.values) >= 0:
        table = np.maximum(table, 0.0)
    return SeriesForecast(table, dates, fit.observed)


def _fit_history(
    periods: tuple[int, ...] | None, known: SeriesFit | None, data: SeriesInput
) -> SeriesFit:
    """Fit the `history` of a forecast, reusing the exogenous effect of its `known` fit, if any."""
    # Only the first table of exog covers the history; a second one would hold future values.
    data = data._replace(tables=data.tables[:1])
    if known is None:
        fit = fit_series(periods, data)
        return fit._replace(forest_weight=_BASE_FOREST_WEIGHT if fit.model.can_be_scored else 0.0)
    given = SeriesInput(data.y).read("history")[0]
    observed, n_known = _join_history(known.observed, given)
    offsets = np.zeros(len(observed.values))
    if known.effect.names:
        offsets[:n_known] = known.offsets[:n_known]
        if n_new := len(observed.values) - n_known:
            if observed.index is None:
                raise ValueError(
                    f"history has {n_new} new value(s), so exog must cover them as well as the "
                    "forecast steps. Pass both as pandas objects, to be matched by their index."
                )
            dates = observed.index[n_known:]
            exog = data.future_exog(known.effect.names, known.columns, n_new, dates)
            offsets[n_known:] = known.effect.at(exog, n_new)
    observed, rows = _fitting_window(observed)
    periods = periods_of(observed.values, observed.index, periods)
    model = fit_local(known.effect.removed(observed.values, offsets[rows]), periods)
    if n_known == len(observed.values) == len(known.observed.values):
        model = known.model
    return known._replace(observed=observed, offsets=offsets[rows], model=model)


def _join_history(fitted: ObservedSeries, given: ObservedSeries) -> tuple[ObservedSeries, int]:
    """Prepend the fitted observations to a history that overlaps or directly follows them.

    Return the joined series, and how many of its first values belong to the fitted series.
    """
    n = len(fitted.values)
    starts = [0, max(n - len(given.values), 0)]
    if fitted.index is not None and given.index is not None:
        following = fitted.future_labels(1)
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
            return ObservedSeries(values, index, given.name), start + shared
    return given, 0

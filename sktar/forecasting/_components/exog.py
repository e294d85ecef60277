"""The linear effect of exogenous variables, which is removed before anything else is fitted."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sktar._input.encoding import CATEGORIES, DATES, Categories, column_to_floats, kind_of
from sktar._storage import record
from sktar._utils.typing import Floats
from sktar._utils.warnings import ForecastWarning, UnusedParameterWarning, warn
from sktar.forecasting._components.inputs import varying
from sktar.forecasting._components.periods import without_means

#: The AR(1) coefficients that are tried for the errors of the regression.
_PERSISTENCE = (0.0, 0.3, 0.6, 0.8, 0.9, 1.0)
#: A scaled regressor smaller than this after removing seasonal means and trend is aliased.
_ALIASING_TOLERANCE = 1e-7
#: A regression in logs is tried only if at most this fraction of the series is zero.
_MAX_ZERO_SHARE = 0.1
#: An effect on the logs is clipped at this absolute value.
_MAX_LOG_EFFECT = 20.0


@record("OutsideEffect", "names levels centres slopes ranges logs")
class ExogEffect(NamedTuple):
    """A fitted regression of a series on its exogenous variables."""

    names: tuple[str, ...]
    #: The categories of each variable; None for a numeric one.
    levels: tuple[Categories | None, ...]
    #: The mean of each regressor, which is a numeric variable or a dummy.
    centres: Floats
    slopes: Floats
    #: The minimum and maximum of each regressor, of shape (2, n_regressors).
    ranges: Floats
    #: Whether the regression is in logs, so that the effect is multiplicative.
    logs: bool

    @property
    def terms(self) -> list[str]:
        """The name of each regressor."""
        pairs = zip(self.names, self.levels, strict=True)
        return [
            name if each is None else f"{name}={level}"
            for name, each in pairs
            for level in ([None] if each is None else each.levels[1:])
        ]

    def at(self, frame: pd.DataFrame, n_obs: int) -> Floats:
        """Return the effect at each row of `frame`. A missing regressor is set to its mean."""
        if not self.names:
            return np.zeros(n_obs)
        table = _regressors(frame, self.names, self.levels)
        low, high = self.ranges
        far = ((table < 2 * low - high) | (table > 2 * high - low)) & (self.slopes != 0)
        for row, j in np.argwhere(far)[:1]:
            warn(
                ForecastWarning,
                "exog_out_of_range",
                f"exog has the value {table[row, j]:g} for {self.terms[j]!r}, far outside the "
                f"range in the fit, {low[j]:g} to {high[j]:g}. Check that the units are the same.",
            )
        effect = np.asarray(np.nan_to_num(table - self.centres) @ self.slopes)
        return np.clip(effect, -_MAX_LOG_EFFECT, _MAX_LOG_EFFECT) if self.logs else effect

    def added(self, values: Floats, effect: Floats) -> Floats:
        """Return the values with an exogenous effect applied."""
        return values * np.exp(effect) if self.logs else values + effect

    def removed(self, values: Floats, effect: Floats) -> Floats:
        """Return the values with an exogenous effect removed."""
        return self.added(values, -effect)


NO_EFFECT = ExogEffect((), (), np.empty(0), np.empty(0), np.empty((2, 0)), False)


def _regressors(
    frame: pd.DataFrame, names: tuple[str, ...], levels: tuple[Categories | None, ...]
) -> Floats:
    blocks = []
    for name, categories in zip(names, levels, strict=True):
        if categories is None:
            blocks.append(column_to_floats(frame[name], "exog").reshape(-1, 1))
        else:
            codes, dummies = categories.encode(frame[name], "exog")
            blocks.append(np.where(np.isnan(codes)[:, None], np.nan, dummies[:, 1:]))
    return np.hstack(blocks)


def fit_effect(values: Floats, frame: pd.DataFrame, period: int) -> ExogEffect:
    """Regress a series on exogenous variables, a trend and seasonal means, with AR(1) errors."""
    kinds = {name: kind_of(frame[name]) for name in varying(frame)}
    names = tuple(name for name, kind in kinds.items() if kind != DATES)
    if not names:
        return NO_EFFECT
    levels = tuple(Categories.of(0, frame[k]) if kinds[k] == CATEGORIES else None for k in names)
    table = _regressors(frame, names, levels)
    centres = np.nanmean(table, axis=0)
    ranges = np.array([np.nanmin(table, axis=0), np.nanmax(table, axis=0)])
    widths = np.where(ranges[1] > ranges[0], ranges[1] - ranges[0], 1.0)
    unit = np.nanmax(np.abs(values)) or 1.0
    table = (table - centres) / widths
    variance, slopes = _slopes(table, values / unit, period)
    effect = ExogEffect(names, levels, centres, slopes * unit / widths, ranges, False)
    observed = values[~np.isnan(values)]
    if not variance or observed.min() < 0 or np.mean(observed == 0) > _MAX_ZERO_SHARE:
        return effect
    logs = np.log(np.maximum(values, observed[observed > 0].min() / 2) / unit)
    in_logs, slopes = _slopes(table, logs, period)
    # The factor is the Jacobian, which makes the two likelihoods comparable.
    if in_logs * np.exp(2 * np.nanmean(logs)) < variance:
        return effect._replace(slopes=slopes / widths, logs=True)
    return effect


def _slopes(table: Floats, values: Floats, period: int) -> tuple[float, Floats]:
    """Regress with AR(1) errors; return the error variance and the slopes, shrunk towards 0."""
    rows = np.vstack([table.T, values])
    times = 1 + np.flatnonzero(~np.isnan(rows[:, 1:] + rows[:, :-1]).any(axis=0))
    period = period if len(times) >= 2 * period + len(rows) else 1
    dof = len(times) - period - len(rows)
    if dof < 2:
        warn(
            UnusedParameterWarning,
            "exog_left_out",
            f"exog is ignored: {len(times)} pairs of consecutive complete observations are too "
            f"few for {table.shape[1]} regressor(s). Pass fewer variables, or a longer series.",
        )
        return 0.0, np.zeros(table.shape[1])
    fits = []
    for persistence in _PERSISTENCE:
        filtered = rows[:, times] - persistence * rows[:, times - 1]
        adjusted = without_means(np.vstack([filtered, times]), times % period)
        trend = adjusted[-1]
        adjusted = adjusted[:-1] - np.outer(adjusted[:-1] @ trend / (trend @ trend), trend)
        design = adjusted[:-1] * (np.abs(adjusted[:-1]).max(axis=1) > _ALIASING_TOLERANCE)[:, None]
        inverse = np.linalg.pinv(design.T, rcond=_ALIASING_TOLERANCE)
        slopes = inverse @ adjusted[-1]
        variance = np.square(adjusted[-1] - slopes @ design).sum() / dof
        slope_variances = variance * np.square(inverse).sum(axis=1)
        kept = np.maximum(slopes**2 - slope_variances, 0) / np.maximum(slopes**2, 1e-300)
        fits.append((float(variance), slopes * kept))
    return min(fits, key=lambda fit: fit[0])

"""The linear models that the unit-root and cointegration bootstraps draw from."""

from dataclasses import dataclass, replace

import numpy as np

from sktar._design.forms import default_max_lag
from sktar._design.regression import Regression
from sktar._dynamics.system import System
from sktar._families.unit_root.adf import complete_windows
from sktar._input.series import lag_matrix
from sktar._search.criteria import CRITERIA
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.least_squares import search
from sktar._search.options import SearchOptions
from sktar._utils.parallel import bootstrap_pvalue
from sktar._utils.typing import Bools, Floats
from sktar._utils.validation import check_choice, check_optional_int

TRENDS = ("c", "ct")
#: A path has exploded when it exceeds what its shocks could add up to by this factor.
_EXPLOSION = 1e6
#: The model is refused when one path explodes this many times running.
_ATTEMPTS = 50


def linear_fit(
    series: Floats,
    order: int,
    magnitude: float,
    *,
    trend: str = "",
    level: bool = True,
    n_lags: int | None = None,
    criterion: str | None = None,
) -> LeastSquaresEstimate:
    """Regress changes on the last level, lagged changes and deterministic terms.

    Parameters
    ----------
    series : ndarray of shape (length, n_series)
        The series. Rows that touch a NaN are left out.
    order : int
        The lagged changes; with a `criterion`, the most to try.
    magnitude : float
        The size of the numbers that the series were computed from.
    trend : {"", "c", "ct"}
        No deterministic term, an intercept, or an intercept and a trend.
    level : bool
        Whether the last level is a regressor.
    n_lags : int, optional
        The values that precede the first row, if more than ``order + 1``.
    criterion : str, optional
        Chooses the order.

    Returns
    -------
    RegimeFit
        The terms run: levels, changes at lag 1, at lag 2, ..., trend.
    """
    n_lags = n_lags or order + 1
    k = series.shape[1]
    lags = lag_matrix(series, n_lags).T
    changes = lags[: order * k] - lags[k : (order + 1) * k]
    time = np.linspace(-1, 1, lags.shape[1])[None] if trend == "ct" else lags[:0]
    levels = lags[:k] if level else lags[:0]
    columns = np.vstack([levels, changes, time, series[n_lags:].T - lags[:k]])
    gaps = np.isnan(series.sum(axis=1))
    if gaps.any():
        columns = columns[:, complete_windows(~gaps, n_lags)]
        if columns.shape[1] < len(columns) + 3:
            raise ValueError(
                f"Only {columns.shape[1]} row(s) of {n_lags} lag(s) touch no missing value, but "
                f"{len(columns) + 3} are needed. Fill in some gaps, or lower the order or max_lag."
            )
    entries = (0,) * len(levels) + tuple(1 + j // k for j in range(order * k)) + (0,) * len(time)
    magnitudes = np.full(len(columns), magnitude)
    magnitudes[len(entries) - len(time) : len(entries)] = 0.0
    regression = Regression.plain(columns, bool(trend), magnitudes, entries)
    regression = replace(regression, variables=regression.columns[-1:])
    options = SearchOptions(
        1, order=None if criterion else order, trim=1, criterion=criterion or "aic"
    )
    return search(regression, options).estimate


def choose_order(
    series: Floats, magnitude: float, trend: str, order: object, max_lag: object, criterion: object
) -> int:
    """Return the order given, or the one that a criterion picks for the linear regression."""
    given = check_optional_int("order", order, 0)
    most = check_optional_int("max_lag", max_lag, 0)
    criterion = check_choice("criterion", criterion, CRITERIA)
    if given is not None:
        return given
    most = default_max_lag(len(series)) if most is None else most
    if len(series) < 3 * most + 2 * len(trend) + 7:
        raise ValueError(
            f"The series has {len(series)} sample(s), but two regimes of order up to {most} need "
            f"at least {3 * most + 2 * len(trend) + 7}. Pass a longer series, or lower max_lag."
        )
    return linear_fit(series[:, None], most, magnitude, trend=trend, criterion=criterion).orders[0]


def extent(values: Floats) -> float:
    """Return the range of the values that are not NaN."""
    return float(np.nanmax(values) - np.nanmin(values))


def refuse_exact(residuals: Floats, spread: float, magnitude: float, what: str) -> None:
    """Raise an error if residuals are no more than rounding; `what` says who fits exactly."""
    if np.abs(residuals).max() <= 1e-9 * spread + 1e-14 * magnitude:
        raise ValueError(
            f"{what} exactly, so there is no noise to resample and nothing to test. Pass "
            "observed series rather than ones computed from a formula."
        )


def linear_system(drift: Floats, pull: Floats, slopes: Floats, n_lags: int) -> System:
    """Write Δy = drift + pull y[t-1] + slopes (Δy[t-1], Δy[t-2], ...) in levels.

    The shapes are (k,), (k, k) and (k, order × k) for k series.
    """
    k, width = slopes.shape
    coef = np.zeros((1, k, 1 + n_lags * k))
    coef[0, :, 0] = drift
    coef[0, :, 1 : 1 + k] = np.eye(k) + pull
    coef[0, :, 1 : 1 + width] += slopes
    coef[0, :, 1 + k : 1 + k + width] -= slopes
    return System(coef, np.zeros(coef.shape[2]), np.empty(0), np.eye(k)[None])


@dataclass(frozen=True)
class NullModel:
    """Equations, the values that they start from, and the shocks to resample.

    Attributes
    ----------
    system : System
        The equations.
    start : ndarray of shape (n_lags, n_series)
        The first values of every path; at least as many as the system reads.
    shocks : ndarray of shape (n_residuals, n_series)
        Residuals with mean zero. Every regime draws from all of them.
    remedy : str
        What to advise if the paths explode.
    """

    system: System
    start: Floats
    shocks: Floats
    remedy: str

    def draw(self, rng: np.random.Generator, count: int, length: int) -> Floats:
        """Return paths, of shape (count, n_series, length).

        A threshold model with one steep regime lets some paths run away; they are drawn
        again.
        """
        head = len(self.start)
        system = self.system
        history = self.start[head - system.n_lags :, :, None]
        steps = np.abs(self.shocks).max() + np.abs(system.coef[:, :, 0]).max()
        limit = _EXPLOSION * (length * steps + np.abs(self.start).max())
        paths = np.empty((count, system.n_series, length))
        wanted = np.arange(count)
        paths[:, :, :head] = self.start.T
        for _ in range(_ATTEMPTS):
            drawn = self._advance(rng, history, length - head, len(wanted))
            paths[wanted, :, head:] = drawn.T
            wanted = wanted[~(np.abs(drawn) < limit).all(axis=(0, 1))]
            if not len(wanted):
                return paths
        raise ValueError(f"The model fitted for the bootstrap is explosive. {self.remedy}.")

    def _advance(self, rng: np.random.Generator, history: Floats, steps: int, count: int) -> Floats:
        pools = (self.shocks,) * len(self.system.coef)
        return self.system.advance(history, rng.random((steps, 1, count)), pools=pools)[0]


@dataclass(frozen=True)
class WildNullModel(NullModel):
    """A model of one series whose shocks stay at their dates, and take random signs.

    Attributes
    ----------
    dated : ndarray of shape (n_steps,)
        Whether a step has a residual of its own. The others draw one.
    """

    dated: Bools

    def _advance(self, rng: np.random.Generator, history: Floats, steps: int, count: int) -> Floats:
        shocks = np.empty((steps, 1, count))
        shocks[self.dated, 0] = self.shocks
        shocks[~self.dated, 0] = rng.choice(self.shocks[:, 0], (steps - len(self.shocks), count))
        shocks *= rng.choice([-1.0, 1.0], shocks.shape)
        return self.system.advance(history, shocks)[0]


def upper_pvalue(statistic: float, draws: Floats) -> float:
    """Return a bootstrap p-value. A replication without a statistic counts as exceeding."""
    if np.isnan(statistic):
        return np.nan
    return bootstrap_pvalue(statistic, np.where(np.isnan(draws), np.inf, draws))

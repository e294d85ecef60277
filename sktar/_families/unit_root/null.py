"""The null models from which the unit-root and cointegration bootstraps simulate."""

from dataclasses import dataclass, replace

import numpy as np

from sktar._design.forms import default_max_lag
from sktar._design.regression import Regression
from sktar._dynamics.stability import spectral_radius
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
from sktar._utils.warnings import MisspecificationWarning, warn

TRENDS = ("c", "ct")
EXPLOSIVE_ADVICE = "The series may be explosive or I(2): test its logarithm or its differences"
#: A simulated path is explosive if it exceeds the largest possible sum of shocks by this factor.
_EXPLOSION = 1e6
#: An error is raised if this many successive draws of one path are explosive.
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
    """Regress Δy on y[t-1] (if `level`), `order` lags of Δy and deterministic terms.

    `series` has shape (length, n_series); observations that involve NaN are dropped. `magnitude`
    is the absolute size of the original data, which sets the rounding tolerance. `trend` is "" (no
    terms), "c" or "ct". The first `n_lags` values, by default ``order + 1``, serve only as lags.
    A `criterion` selects the order, up to `order`. The slopes are ordered as levels, differences
    at lag 1, at lag 2, ..., trend.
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
                f"Only {columns.shape[1]} observation(s) are complete with {n_lags} lag(s), but "
                f"{len(columns) + 3} are needed. Fill in missing values, or lower order or max_lag."
            )
    orders = (0,) * len(levels) + tuple(1 + j // k for j in range(order * k)) + (0,) * len(time)
    magnitudes = np.full(len(columns), magnitude)
    magnitudes[len(orders) - len(time) : len(orders)] = 0.0
    regression = Regression.plain(columns, bool(trend), magnitudes, orders)
    regression = replace(regression, variables=regression.columns[-1:])
    fixed_order = None if criterion else order
    options = SearchOptions(1, order=fixed_order, trim=1, criterion=criterion or "aic")
    return search(regression, options).estimate


def choose_order(
    series: Floats, magnitude: float, trend: str, order: object, max_lag: object, criterion: object
) -> int:
    """Return `order` if given, or else the order that `criterion` selects for the linear model."""
    given = check_optional_int("order", order, 0)
    limit = check_optional_int("max_lag", max_lag, 0)
    criterion = check_choice("criterion", criterion, CRITERIA)
    if given is not None:
        return given
    limit = default_max_lag(len(series)) if limit is None else limit
    if len(series) < (needed := 3 * limit + 2 * len(trend) + 7):
        raise ValueError(
            f"The series has {len(series)} sample(s), but two regimes of order up to {limit} need "
            f"at least {needed}. Pass a longer series, or lower max_lag."
        )
    return linear_fit(series[:, None], limit, magnitude, trend=trend, criterion=criterion).orders[0]


def value_range(values: Floats) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def check_not_exact(residuals: Floats, spread: float, magnitude: float, what: str) -> None:
    """Raise an error, which starts with `what`, if the residuals are only rounding error.

    `spread` is the range of the data that were fitted, and `magnitude` their absolute size.
    """
    if np.abs(residuals).max() <= 1e-9 * spread + 1e-14 * magnitude:
        raise ValueError(
            f"{what} exactly, so there are no residuals to resample and nothing to test. Pass "
            "observed series rather than ones computed from a formula."
        )


def warn_if_nonstationary(slopes: Floats) -> None:
    """Warn if the autoregression of Δy with these slopes is non-stationary."""
    if spectral_radius(slopes) >= 1:
        message = "The changes of y are not stationary, but the test assumes that they are."
        warn(MisspecificationWarning, "nonstationary_changes", f"{message} {EXPLOSIVE_ADVICE}.")


def linear_system(drift: Floats, rho: Floats, slopes: Floats, n_lags: int) -> System:
    """Return Δy[t] = drift + rho y[t-1] + slopes (Δy[t-1], Δy[t-2], ...), written in levels.

    For k series, the three arrays have shapes (k,), (k, k) and (k, order × k).
    """
    k, width = slopes.shape
    coef = np.zeros((1, k, 1 + n_lags * k))
    coef[0, :, 0] = drift
    coef[0, :, 1 : 1 + k] = np.eye(k) + rho
    coef[0, :, 1 : 1 + width] += slopes
    coef[0, :, 1 + k : 1 + k + width] -= slopes
    return System(coef, np.zeros(coef.shape[2]), np.empty(0), np.eye(k)[None])


@dataclass(frozen=True)
class NullModel:
    """A model under the null hypothesis, simulated by resampling its residuals."""

    system: System
    #: The first values of every path, of shape (n_lags, n_series); no fewer than the system's lags.
    start: Floats
    #: Centred residuals, of shape (n_residuals, n_series). Every regime resamples all of them.
    shocks: Floats
    #: The advice in the error that is raised if the simulated paths are explosive.
    remedy: str

    def draw(self, rng: np.random.Generator, count: int, length: int) -> Floats:
        """Simulate paths, of shape (count, n_series, length).

        A threshold model with one explosive regime can give explosive paths; those are redrawn.
        """
        head = len(self.start)
        system = self.system
        history = self.start[head - system.n_lags :, :, None]
        max_step = np.abs(self.shocks).max() + np.abs(system.coef[:, :, 0]).max()
        limit = _EXPLOSION * (length * max_step + np.abs(self.start).max())
        paths = np.empty((count, system.n_series, length))
        pending = np.arange(count)
        paths[:, :, :head] = self.start.T
        for _ in range(_ATTEMPTS):
            drawn = self._advance(rng, history, length - head, len(pending))
            paths[pending, :, head:] = drawn.T
            pending = pending[~(np.abs(drawn) < limit).all(axis=(0, 1))]
            if not len(pending):
                return paths
        raise ValueError(f"The model fitted for the bootstrap is explosive. {self.remedy}.")

    def _advance(self, rng: np.random.Generator, history: Floats, steps: int, count: int) -> Floats:
        pools = (self.shocks,) * len(self.system.coef)
        return self.system.advance(history, rng.random((steps, 1, count)), pools=pools)[0]


@dataclass(frozen=True)
class WildNullModel(NullModel):
    """A wild bootstrap of one series: each residual keeps its date and gets a random sign."""

    #: Whether each simulated date has its own residual. Those without one resample a residual.
    has_residual: Bools

    def _advance(self, rng: np.random.Generator, history: Floats, steps: int, count: int) -> Floats:
        shocks = np.empty((steps, 1, count))
        shocks[self.has_residual, 0] = self.shocks
        n_missing = steps - len(self.shocks)
        shocks[~self.has_residual, 0] = rng.choice(self.shocks[:, 0], (n_missing, count))
        shocks *= rng.choice([-1.0, 1.0], shocks.shape)
        return self.system.advance(history, shocks)[0]


def upper_pvalue(statistic: float, draws: Floats) -> float:
    """Return the upper-tail bootstrap p-value, counting NaN replications as exceedances."""
    if np.isnan(statistic):
        return np.nan
    return bootstrap_pvalue(statistic, np.where(np.isnan(draws), np.inf, draws))

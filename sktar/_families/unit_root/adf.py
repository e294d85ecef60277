"""Threshold regressions in Dickey-Fuller form, fitted to many series at a time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sktar._core.ordering import arrange
from sktar._core.refits import refit
from sktar._design.forms import threshold_lags
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.validation import trim_size
from sktar._utils.work import check_work

#: The cost limit is checked for this many fits, whatever the number of replications.
_COUNTED_FITS = 1200


class ThresholdFits(NamedTuple):
    """The two-regime and the linear Dickey-Fuller regressions of several series, one per row."""

    #: By delay: the size of the low regime, the RSS, each regime's t-ratio of y[t-1] (zero if not
    #: estimable), and their correlation. All are NaN at a delay where ties leave no feasible split.
    n_low: Floats
    rss: Floats
    t_low: Floats
    t_high: Floats
    correlation: Floats
    linear_rss: Floats
    linear_t: Floats
    #: The position of the best delay, and there the scaled low minus high regime coefficients.
    best: Ints
    differences: Floats
    covariances: Floats


class ExogThreshold(NamedTuple):
    """An exogenous threshold variable: its value at each date of the series, or NaN."""

    values: Floats
    name: str


def observed_dates(values: Floats) -> Bools | None:
    """Return a mask of the dates at which a series is observed, or None if none is missing."""
    gaps = np.isnan(values)
    return ~gaps if gaps.any() else None


def with_gaps(values: Floats, observed: Bools | None) -> Floats:
    """Return the values with NaN at the dates that are not `observed`."""
    return values if observed is None else np.where(observed, values, np.nan)


def complete_windows(observed: Bools, n_lags: int) -> Bools:
    """Return a mask of the observations whose value and `n_lags` lags are all present."""
    return np.asarray(sliding_window_view(observed, n_lags + 1).all(axis=1))


@dataclass(frozen=True, eq=False)
class DickeyFuller:
    """A two-regime regression of Δy on y[t-1], lagged Δy and deterministic terms."""

    #: The length of the series.
    length: int
    #: The terms that differ by regime, with "lag_1" last, and those common to both regimes.
    #: Terms are named "intercept", "trend", "lag_1" and "diff_k".
    switching: tuple[str, ...]
    shared: tuple[str, ...]
    #: The number of initial values that serve only as lags.
    n_lags: int
    #: The kind of threshold variable (see `sktar._design.forms`), and the delays to fit.
    threshold_variable: str
    delays: tuple[int, ...]
    #: The minimum regime size, as a fraction or a number of observations.
    trim: float | int
    #: The dates observed, if any is missing. Simulated series drop the same observations.
    observed: Bools | None = None
    #: If given, it replaces the threshold variable, in simulated series too.
    exog: ExogThreshold | None = None

    @cached_property
    def complete(self) -> Bools | None:
        """A mask of the observations that involve no missing value; None if that is all of them."""
        complete = np.ones(max(self.length - self.n_lags, 0), np.bool_)
        if self.observed is not None and len(complete):
            complete &= complete_windows(self.observed, self.n_lags)
        if self.exog is not None and len(complete):
            for delay in self.delays:
                complete &= ~np.isnan(self.exog.values[self.n_lags - delay : -delay])
        return None if complete.all() else complete

    @cached_property
    def n_obs(self) -> int:
        """The number of observations in the regression."""
        return self.length - self.n_lags if self.complete is None else int(self.complete.sum())

    @property
    def n_terms(self) -> int:
        """The number of coefficients in one regime, including the shared ones."""
        return len(self.switching) + len(self.shared)

    @property
    def min_size(self) -> int:
        """The minimum number of observations in a regime."""
        return max(trim_size(self.trim, self.n_obs), self.n_terms + 2)

    @property
    def work(self) -> float:
        """The estimated work of fitting one series at all delays, which are processed in groups."""
        passes = -(-len(self.delays) // 8) * 6 if self.shared else -(-len(self.delays) // 4)
        return float(4 * passes * self.n_obs * max(self.n_terms + 1, 8) ** 2)

    @property
    def chunk_size(self) -> int:
        """The number of bootstrap replications per batch, so that a batch takes tens of ms."""
        return int(np.clip(2e7 // self.work, 1, 256))

    def check_size(self) -> "DickeyFuller":
        """Raise an error if the series is too short for two regimes or too long to bootstrap."""
        needed = 2 * self.min_size
        if self.complete is not None and self.n_obs < needed:
            raise ValueError(
                f"Only {self.n_obs} observation(s) are complete with {self.n_lags} lag(s), but "
                f"two regimes need {needed}. Fill in missing values, or lower order, delay or trim."
            )
        if self.n_obs < needed:
            raise ValueError(
                f"The series has {self.length} sample(s), but {self.n_lags} lag(s) and two regimes "
                f"of at least {self.min_size} observations need {self.n_lags + needed}. Pass a "
                "longer series, or lower order, delay or trim."
            )
        check_work(
            _COUNTED_FITS * self.work,
            f"A test of {self.n_obs} observations with {self.n_terms} terms and "
            f"{len(self.delays)} delay(s)",
            "Lower the order, give one delay, or pass a shorter series",
        )
        return self

    def check_split(
        self, fits: ThresholdFits, y: Floats, magnitude: float, threshold: float | None, what: str
    ) -> None:
        """Raise an error if `fits` has no feasible split; `what` names the threshold variable."""
        what = what if self.exog is None else "values of threshold_variable"
        if threshold is not None:
            infeasible = fits.n_low[0] != self.count_below(y[None], threshold, magnitude)[0]
            if infeasible.any():
                j = int(infeasible.argmax())
                values = self.threshold_values(y[None])[0, j]
                raise ValueError(
                    f"threshold={threshold:g} leaves a regime with fewer than {self.min_size} "
                    f"observations: at delay {self.delays[j]} the {what} run from "
                    f"{values.min():.6g} to {values.max():.6g}. Pass a value nearer the middle of "
                    "that range, or None to estimate it."
                )
        if np.isnan(fits.rss).all():
            raise ValueError(
                f"The {what} have so many ties that no threshold leaves {self.min_size} "
                "observations in each regime. Lower trim or the order"
                + (", or try longer delays." if self.threshold_variable == "change" else ".")
            )

    def lag(self, series: Floats, lag: int) -> Floats:
        """Return a lag of each series, for the observations in the regression."""
        values = series[..., self.n_lags - lag : self.length - lag]
        return values if self.complete is None else values[..., self.complete]

    def term(self, series: Floats, name: str) -> Floats:
        """Return the regressor called `name` for each series; "diff_0" is the response Δy[t]."""
        if name == "intercept":
            return np.ones(self.n_obs)
        if name == "trend":
            time = np.linspace(-1, 1, self.length - self.n_lags)
            return time if self.complete is None else time[self.complete]
        kind, lag = name.split("_")
        values = self.lag(series, int(lag))
        return values if kind == "lag" else values - self.lag(series, int(lag) + 1)

    def initial_values(self, series: Floats, count: int | None = None) -> Floats:
        """Return the first `count` (default: all) lags of the first observation, oldest first."""
        first = 0 if self.complete is None else int(self.complete.argmax())
        return series[first : first + (count or self.n_lags)]

    def threshold_values(self, series: Floats) -> Floats:
        """Return the threshold variables, of shape (n_series, n_delays, n_obs)."""
        out = np.empty((len(series), len(self.delays), self.n_obs))
        for j, delay in enumerate(self.delays):
            if self.exog is not None:
                out[:, j] = self.lag(self.exog.values, delay)
                continue
            lag, minus = threshold_lags(self.threshold_variable, delay)
            np.subtract(self.lag(series, lag), self.lag(series, minus) if minus else 0, out[:, j])
        return out

    def _arrange(self, series: Floats, magnitude: float) -> tuple[Ints, Floats, Bools, Floats]:
        magnitude = magnitude if self.exog is None else 0.0
        return arrange(self.threshold_values(series).reshape(-1, self.n_obs), magnitude)

    def count_below(self, series: Floats, threshold: float, magnitude: float) -> Ints:
        """Count the observations at or below a threshold, for each series and delay."""
        _, values, _, tolerances = self._arrange(series, magnitude)
        return (values <= threshold + tolerances[:, None]).sum(axis=1).reshape(len(series), -1)

    def fit(
        self, series: Floats, magnitude: float, n_low: Any = -1, all_delays: bool = True
    ) -> ThresholdFits:
        """Fit centred series of shape (n_series, length) at each delay.

        `magnitude` is the absolute size of the original data, which sets the rounding tolerance.
        `n_low`, broadcast to (n_series, n_delays), fixes the size of the low regime as nearly as
        ties and trimming allow; -1 estimates the threshold. If `all_delays` is false, t-ratios are
        computed only at the best delay.
        """
        count = len(series)
        n = self.n_obs
        n_switching = len(self.switching)
        shape = (count, len(self.delays))
        columns = np.empty((count, self.n_terms + 1, n))
        magnitudes = np.full(self.n_terms + 1, magnitude)
        for j, term in enumerate((*self.switching, *self.shared, "diff_0")):
            columns[:, j] = self.term(series, term)
            if term in ("intercept", "trend"):
                magnitudes[j] = 0
        order, _, allowed, _ = self._arrange(series, magnitude)
        splits = np.full((*shape, 5), np.nan)
        linear = np.empty((count, 2))
        best = np.zeros(count, np.int64)
        differences = np.full((count, n_switching), np.nan)
        covariances = np.zeros((count, n_switching, n_switching))
        order, allowed = order.reshape(*shape, n), allowed.reshape(*shape, n + 1)
        n_low = np.full(shape, n_low, np.int64)
        outputs = splits, linear, best, differences, covariances
        refit(columns, magnitudes, order, allowed, self.min_size, n_low, all_delays, *outputs)
        by_delay = np.moveaxis(splits, 2, 0)
        return ThresholdFits._make([*by_delay, *linear.T, best, differences, covariances])


def detrend(series: Floats, trend: str, observed: Bools | None = None) -> Floats:
    """Remove a fitted constant ("c"), or constant and trend ("ct"), along the last axis.

    Dates that are not `observed` are left out of the fit and set to zero.
    """
    length = series.shape[-1]
    basis = np.column_stack([np.ones(length), np.linspace(-1, 1, length)])[:, : len(trend)]
    basis = basis / np.linalg.norm(basis, axis=0)
    if observed is not None:
        basis = np.linalg.qr(basis * observed[:, None])[0]
        series = np.where(observed, series - series[..., observed.argmax(), None], 0.0)
        return (series - (series @ basis) @ basis.T) * observed
    # Subtracting the first value is exact for nearby values, so a large level costs no precision.
    series = series - series[..., :1]
    return series - (series @ basis) @ basis.T

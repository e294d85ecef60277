"""Threshold regressions in Dickey-Fuller form, for many series at a time."""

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

#: The limit on work applies to this many fits, whatever the number of replications.
_COUNTED_FITS = 1200


class Fits(NamedTuple):
    """The fits of several series; see `sktar._core.refits.refit`.

    The first five have shape (n_series, n_delays), and are NaN for a delay whose ties
    allow no split. A t-ratio is zero where its coefficient cannot be estimated.
    """

    n_low: Floats
    rss: Floats
    t_low: Floats
    t_high: Floats
    correlation: Floats
    linear_rss: Floats
    linear_t: Floats
    best: Ints
    gaps: Floats
    covariances: Floats


class Outside(NamedTuple):
    """A threshold variable of the user's own: its value at each date of the series, or NaN."""

    values: Floats
    name: str


def observed_dates(values: Floats) -> Bools | None:
    """Mark the dates at which a series has a value; None if it has no gap."""
    gaps = np.isnan(values)
    return ~gaps if gaps.any() else None


def with_gaps(values: Floats, seen: Bools | None) -> Floats:
    """Put NaN at the dates that are not `seen`."""
    return values if seen is None else np.where(seen, values, np.nan)


def complete_windows(seen: Bools, n_lags: int) -> Bools:
    """Mark the rows whose value and lags are all observed."""
    return np.asarray(sliding_window_view(seen, n_lags + 1).all(axis=1))


@dataclass(frozen=True, eq=False)
class DickeyFuller:
    """A regression of Δy on y[t-1], lagged Δy and deterministic terms, in two regimes.

    Attributes
    ----------
    length : int
        The length of the series.
    own, shared : tuple of str
        The terms that switch, with "lag_1" last, and the rest. Terms are named
        "intercept", "trend", "lag_1" and "diff_k".
    n_lags : int
        The values that precede the first row.
    threshold_variable : str
        See `sktar._design.forms`.
    delays : tuple of int
        The delays to fit.
    trim : float or int
        The least size of a regime, as a share or in rows.
    seen : ndarray of shape (length,) or None
        The dates observed, if there are gaps. Simulated series lose the same rows.
    outside : Outside or None
        Replaces the threshold variable, for simulated series too.
    """

    length: int
    own: tuple[str, ...]
    shared: tuple[str, ...]
    n_lags: int
    threshold_variable: str
    delays: tuple[int, ...]
    trim: float | int
    seen: Bools | None = None
    outside: Outside | None = None

    @cached_property
    def kept(self) -> Bools | None:
        """Which rows touch no missing value; None if all."""
        kept = np.ones(max(self.length - self.n_lags, 0), np.bool_)
        if self.seen is not None and len(kept):
            kept &= complete_windows(self.seen, self.n_lags)
        if self.outside is not None and len(kept):
            for delay in self.delays:
                kept &= ~np.isnan(self.outside.values[self.n_lags - delay : -delay])
        return None if kept.all() else kept

    @cached_property
    def n_obs(self) -> int:
        """The rows of the regression."""
        return self.length - self.n_lags if self.kept is None else int(self.kept.sum())

    @property
    def n_terms(self) -> int:
        """The coefficients of one regime, shared ones included."""
        return len(self.own) + len(self.shared)

    @property
    def least(self) -> int:
        """The fewest rows that a regime may hold."""
        return max(trim_size(self.trim, self.n_obs), self.n_terms + 2)

    @property
    def work(self) -> float:
        """A measure of the time that one fit takes; delays run several at a time."""
        passes = -(-len(self.delays) // 8) * 6 if self.shared else -(-len(self.delays) // 4)
        return float(4 * passes * self.n_obs * max(self.n_terms + 1, 8) ** 2)

    @property
    def chunk(self) -> int:
        """The replications to run at a time: some tens of milliseconds' worth."""
        return int(np.clip(2e7 // self.work, 1, 256))

    def check(self) -> "DickeyFuller":
        """Refuse a series too short for two regimes, or too long to bootstrap."""
        if self.kept is not None and self.n_obs < 2 * self.least:
            raise ValueError(
                f"Only {self.n_obs} row(s) of {self.n_lags} lag(s) touch no missing value, but "
                f"two regimes need {2 * self.least}. Fill in some gaps, or lower the order, the "
                "delay or trim."
            )
        if self.n_obs < 2 * self.least:
            raise ValueError(
                f"The series has {self.length} sample(s), but {self.n_lags} lag(s) and two regimes "
                f"of at least {self.least} rows need {self.n_lags + 2 * self.least}. Pass a longer "
                "series, or lower the order, the delay or trim."
            )
        check_work(
            _COUNTED_FITS * self.work,
            f"A test with {self.n_obs} rows, {self.n_terms} terms and {len(self.delays)} delay(s)",
            "Lower the order, give one delay, or pass a shorter series",
        )
        return self

    def lag(self, series: Floats, lag: int) -> Floats:
        """Return a lag of each series on the rows of the regression."""
        values = series[..., self.n_lags - lag : self.length - lag]
        return values if self.kept is None else values[..., self.kept]

    def term(self, series: Floats, name: str) -> Floats:
        """Return a term of each series on those rows; "diff_0" is the response."""
        if name == "intercept":
            return np.ones(self.n_obs)
        if name == "trend":
            time = np.linspace(-1, 1, self.length - self.n_lags)
            return time if self.kept is None else time[self.kept]
        kind, lag = name.split("_")
        values = self.lag(series, int(lag))
        return values if kind == "lag" else values - self.lag(series, int(lag) + 1)

    def start(self, series: Floats, count: int | None = None) -> Floats:
        """Return the lags of the first row, oldest first, or only the first `count` of them."""
        first = 0 if self.kept is None else int(self.kept.argmax())
        return series[first : first + (count or self.n_lags)]

    def variables(self, series: Floats) -> Floats:
        """Return the threshold variables, of shape (n_series, n_delays, n_rows)."""
        out = np.empty((len(series), len(self.delays), self.n_obs))
        for j, delay in enumerate(self.delays):
            if self.outside is not None:
                out[:, j] = self.lag(self.outside.values, delay)
                continue
            lag, minus = threshold_lags(self.threshold_variable, delay)
            np.subtract(self.lag(series, lag), self.lag(series, minus) if minus else 0, out[:, j])
        return out

    def _arrange(self, series: Floats, magnitude: float) -> tuple[Ints, Floats, Bools, Floats]:
        if self.outside is not None:
            magnitude = 0.0
        return arrange(self.variables(series).reshape(-1, self.n_obs), magnitude)

    def rows_below(self, series: Floats, threshold: float, magnitude: float) -> Ints:
        """Count the rows at or below a threshold, for each series and delay."""
        _, values, _, tolerances = self._arrange(series, magnitude)
        return (values <= threshold + tolerances[:, None]).sum(axis=1).reshape(len(series), -1)

    def fit(self, series: Floats, magnitude: float, n_low: Any = -1, every: bool = True) -> Fits:
        """Fit each series at each delay.

        Parameters
        ----------
        series : ndarray of shape (n_series, length)
            The series, about zero.
        magnitude : float
            The size of the numbers that they were computed from.
        n_low : int or ndarray, default=-1
            The rows to put in the low regime, as nearly as ties and the trimming allow;
            it broadcasts to (n_series, n_delays). -1 searches.
        every : bool, default=True
            Whether t-ratios are needed at every delay, or only at the best.
        """
        count = len(series)
        n = self.n_obs
        own = len(self.own)
        shape = (count, len(self.delays))
        columns = np.empty((count, self.n_terms + 1, n))
        magnitudes = np.full(self.n_terms + 1, magnitude)
        for j, term in enumerate((*self.own, *self.shared, "diff_0")):
            columns[:, j] = self.term(series, term)
            if term in ("intercept", "trend"):
                magnitudes[j] = 0
        order, _, allowed, _ = self._arrange(series, magnitude)
        splits = np.full((*shape, 5), np.nan)
        linear = np.empty((count, 2))
        best = np.zeros(count, np.int64)
        gaps = np.full((count, own), np.nan)
        covariances = np.zeros((count, own, own))
        refit(
            columns,
            magnitudes,
            order.reshape(*shape, n),
            allowed.reshape(*shape, n + 1),
            self.least,
            np.full(shape, n_low, np.int64),
            every,
            splits,
            linear,
            best,
            gaps,
            covariances,
        )
        return Fits._make([*np.moveaxis(splits, 2, 0), *linear.T, best, gaps, covariances])


def deterministic(length: int, trend: str) -> Floats:
    """Return orthonormal columns that span a constant ("c"), or one and a trend ("ct")."""
    basis = np.column_stack([np.ones(length), np.linspace(-1, 1, length)])[:, : len(trend)]
    return basis / np.linalg.norm(basis, axis=0)


def detrend(series: Floats, trend: str, seen: Bools | None = None) -> Floats:
    """Remove a fitted constant, or constant and trend, along the last axis.

    Dates that are not `seen` count for nothing, and come out as zero.
    """
    basis = deterministic(series.shape[-1], trend)
    if seen is not None:
        basis = np.linalg.qr(basis * seen[:, None])[0]
        series = np.where(seen, series - series[..., seen.argmax(), None], 0.0)
        return (series - (series @ basis) @ basis.T) * seen
    # Subtracting a nearby value is exact, which keeps a large level out of the sums.
    series = series - series[..., :1]
    return series - (series @ basis) @ basis.T

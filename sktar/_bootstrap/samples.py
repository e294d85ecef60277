"""Bootstrap samples drawn from the model that was fitted under a null hypothesis."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sktar._core.replay import fill_normal
from sktar._design.regression import Regression, Terms
from sktar._dynamics.system import System
from sktar._input.sample import Sample
from sktar._utils.typing import Floats, Ints

#: A function ``(rng, count)`` that yields `count` bootstrap samples under the null hypothesis.
Samples = Callable[[np.random.Generator, int], Iterator[Regression]]

#: A simulated path has diverged once it is this many times the data's range from their mean.
_DIVERGED = 1e6
#: The number of attempts to replace diverged paths before the bootstrap raises an error.
_ATTEMPTS = 20


def draw_errors(
    kind: str, residuals: Floats, rng: np.random.Generator, count: int, clusters: Ints | None = None
) -> Floats:
    """Draw `count` samples of bootstrap errors, of shape (n, n_series, count).

    The `kind` "normal" gives Gaussian errors, "resample" draws the centred residuals with
    replacement, and "signs" gives each observation's residuals a random sign (the wild bootstrap),
    with one sign for each of any `clusters`. All keep the correlation across series.
    """
    n, r = residuals.shape
    if kind == "resample":
        return (residuals - residuals.mean(axis=0))[rng.integers(n, size=(n, count))].swapaxes(1, 2)
    if kind == "signs":
        n_signs = n if clusters is None else clusters.max() + 1
        signs = 1 - 2 * rng.integers(2, size=(n_signs, 1, count), dtype=bool).view(np.int8)
        return (signs if clusters is None else signs.take(clusters, axis=0)) * residuals[:, :, None]
    errors = standard_normal(rng, n, r * count).reshape(n, r, count)
    root = np.linalg.qr(residuals).R.T / np.sqrt(n)
    return (np.abs(root) if r == 1 else root) @ errors


def standard_normal(rng: np.random.Generator, n: int, count: int) -> Floats:
    """Draw Gaussian errors of unit variance, of shape (n, count)."""
    errors = np.empty((n, count))
    fill_normal(rng, errors)
    return errors


@dataclass(frozen=True)
class FixedRegressorBootstrap:
    """The fixed-regressor bootstrap: the null model's fitted values plus new errors.

    `draw_errors` draws errors of the given `kind` from the `residuals` times their
    `leverage_correction`. In a weighted regression it does so for the weighted residuals.
    """

    regression: Regression
    residuals: Floats
    kind: str
    leverage_correction: Floats | float = 1.0

    def errors(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw `count` samples of bootstrap errors, of shape (n, n_series, count)."""
        residuals = self.residuals.reshape(self.regression.n_obs, -1)
        if self.regression.weights is None:
            return draw_errors(self.kind, residuals * self.leverage_correction, rng, count)
        sqrt_weights = self.regression.sqrt_weights()
        weighted = residuals * sqrt_weights * self.leverage_correction
        return draw_errors(self.kind, weighted, rng, count) / sqrt_weights[:, :, None]

    def __call__(self, rng: np.random.Generator, count: int) -> Iterator[Regression]:
        """Yield the regression data of `count` bootstrap samples."""
        for errors in self.errors(rng, count).T:
            columns = self.regression.columns.copy()
            columns[-len(errors) :] += errors - self.residuals.T
            yield replace(self.regression, columns=columns)


def leverage_correction(columns: Floats) -> Floats:
    """Return 1 / √(1 - leverage) for each observation of a design matrix, as a column.

    The factor restores the variance that a residual loses relative to its error. The loss is
    largest at high-leverage observations, which could otherwise be mistaken for a regime.
    """
    lengths = np.linalg.norm(columns, axis=0)
    basis, values, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), False)
    leverage = np.square(basis[:, values > 1e-9]).sum(axis=1, keepdims=True)
    # An observation that is fitted exactly has no residual to inflate.
    return 1 / np.sqrt(np.where(leverage < 1 - 1e-9, 1 - leverage, 1.0))


class RecursiveBootstrap:
    """The recursive bootstrap, which simulates new series from the null model `system`.

    Each run of consecutive observations in `sample` starts from its observed lags, and columns that
    are not lags keep their observed values. The errors are drawn from the null model's `residuals`,
    of shape (n,) or (n, n_series), by the `kind` "resample" or "signs" of `draw_errors`. `terms`
    builds the regression to test from each simulated series.
    """

    def __init__(
        self, sample: Sample, terms: Terms, system: System, residuals: Floats, kind: str
    ) -> None:
        if sample.weights is not None and (sample.weights[sample.fitted] != 1).any():
            raise ValueError(
                "The residual and wild bootstraps simulate new series, so they do not support a "
                "sample_weight other than 0 and 1. Pass bootstrap='fixed_wild'."
            )
        lags = terms.roles.lags
        order = sample.time_order()
        self.X, y = (part[order].reshape(len(order), -1) for part in sample.complete())
        self.terms = terms
        self.system = system
        self.kind = kind
        self.residuals = residuals[order].reshape(y.shape)
        self.exog = self.X[:, [terms.roles.names.index(name) for name in system.inputs]]
        self.centre = y.mean(axis=0)
        self._max_distance = _DIVERGED * np.ptp(y, axis=0) + np.abs(y[0])
        runs = [
            _consecutive_runs(self.X, column, {lag: columns[j] for lag, columns in lags.items()})
            for j, column in enumerate(y.T)
        ]
        self.bounds = np.unique(np.concatenate(runs))
        # In `series`, each run is preceded by the max(lags) observed values that start it.
        run = np.searchsorted(self.bounds, np.arange(len(y)), side="right")
        self.positions = np.arange(len(y)) + max(lags) * run
        self.series = np.zeros((self.positions[-1] + 1, y.shape[1]))
        for lag, columns in lags.items():
            self.series[self.positions - lag] = self.X[:, columns]

    def _simulate(self, rng: np.random.Generator, count: int) -> Floats:
        """Simulate `count` series, and return those that do not diverge along the first axis."""
        system = self.system
        series = self.series[:, :, None].repeat(count, axis=2)
        errors = draw_errors(self.kind, self.residuals, rng, count)
        scales = np.broadcast_to(np.eye(system.n_series), system.scales.shape)
        for start, stop in pairwise(self.bounds):
            first = self.positions[start]
            past = series[first - system.n_lags : first]
            paths = system.advance(past, errors[start:stop], self.exog[start:stop], scales=scales)
            series[first : first + stop - start] = paths[0]
        series = series.transpose(2, 0, 1)
        distances = np.abs(series[:, self.positions] - self.centre)
        return series[(distances <= self._max_distance).all(axis=(1, 2))]

    def __call__(self, rng: np.random.Generator, count: int) -> Iterator[Regression]:
        """Yield the regression data of `count` bootstrap samples."""
        table = self.X.copy(order="F")
        needed = count
        for _ in range(_ATTEMPTS):
            for series in self._simulate(rng, count)[:needed]:
                for lag, columns in self.terms.roles.lags.items():
                    table[:, columns] = series[self.positions - lag]
                needed -= 1
                yield self.terms.regression(table, series[self.positions])
            if not needed:
                return
        raise ValueError(
            "The fitted null model is explosive: nearly every sample simulated from it diverges "
            f"to more than {_DIVERGED:.0e} times the range of the data. Test a stationary "
            "transform of the series, or pass bootstrap='fixed' if the test supports it."
        )


def _consecutive_runs(X: Floats, y: Floats, lags: dict[int, int]) -> Ints:
    """Split the observations into unbroken stretches of a series, and return their bounds.

    Within a stretch, the lag columns of X equal the preceding values of y.
    """
    n = len(y)
    # Generous enough for lags that were stored in single precision.
    tolerance = min(1e-6 * np.abs(y).max(), 1e-3 * np.ptp(y))
    # An observation can only belong to a run that starts after the last earlier observation
    # whose values disagree with its lags.
    last_mismatch = np.full(n, -1)
    known = {0: y} | {lag: X[:, column] for lag, column in lags.items()}
    for near, far in {*pairwise(sorted(known)), *((0, lag) for lag in lags)}:
        differences = known[far][far - near :] - known[near][: near - far]
        rows = np.flatnonzero(np.abs(differences) > tolerance)
        np.maximum.at(last_mismatch, rows + far - near, rows)
    bounds = [0]
    for row in np.flatnonzero(last_mismatch >= 0):
        if last_mismatch[row] >= bounds[-1]:
            bounds.append(int(row))
    if len(bounds) > n / (min(lags) + 1):
        raise ValueError(
            "The residual and wild bootstraps simulate new series, but the lags in X are not the "
            f"earlier values of y: the {n} observations form {len(bounds)} separate runs. Pass the "
            "series itself, or an unscaled X in time order; or pass bootstrap='fixed', which "
            "accepts any X."
        )
    return np.array([*bounds, n])

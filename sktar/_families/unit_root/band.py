"""The test of a unit root against mean reversion outside a band."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sktar._bootstrap.result import HypothesisResult
from sktar._families.unit_root.adf import DickeyFuller, observed_dates
from sktar._families.unit_root.null import (
    EXPLOSIVE_ADVICE,
    WildNullModel,
    check_not_exact,
    choose_order,
    linear_fit,
    linear_system,
    upper_pvalue,
    value_range,
    warn_if_nonstationary,
)
from sktar._families.unit_root.result import RootResult
from sktar._families.unit_root.tables import adf_result
from sktar._input.numbers import check_not_tiny
from sktar._input.series import read_training_series
from sktar._utils.formatting import format_distinct
from sktar._utils.parallel import Replications
from sktar._utils.typing import Data, Floats, Ints, Seed
from sktar._utils.validation import check_trim

#: The total size of the design matrices in one chunk of bootstrap replications.
_CHUNK_CELLS = 200_000
#: The band is centred midway between this quantile and the opposite one. The tails locate the
#: band, because inside it the series is a random walk.
_CENTRE_QUANTILE = 0.1
#: A residual sum of squares below this fraction of the total is treated as rounding error.
_ROUNDING = 1e-12
#: Distances from the centre are tied if they differ by less than this fraction of the largest.
_TIE = 1e-7


@dataclass(frozen=True, kw_only=True, eq=False)
class BandUnitRootResult(HypothesisResult):
    """The outcome of `band_unit_root_test`.

    Its `statistic` is the minimum t-ratio of `adjustment` over all bands. Low values reject.

    Attributes
    ----------
    band : tuple of float
        The edges of the band with that t-ratio. They are not identified under a unit root.
    adjustment : float
        The coefficient of the distance beyond an edge; negative if the series reverts.
    order : int
        The number of lagged differences.
    n_obs, n_outside : int
        The number of observations, and the number with y[t-1] outside the band.
    adf : RootResult
        The linear augmented Dickey-Fuller test, on the same observations and replications.
    """

    __module__ = "sktar.inference"

    band: tuple[float, float]
    adjustment: float
    order: int
    n_obs: int
    n_outside: int
    adf: RootResult = field(repr=False)

    def _details(self) -> list[str | pd.DataFrame]:
        low, high = format_distinct(self.band)
        return [
            f"Order {self.order}, {self.n_obs} observations, {self.n_outside} of them outside the "
            f"band [{low}, {high}]. The adjustment coefficient is {self.adjustment:.4g}.",
            f"Linear ADF test: statistic {self.adf.statistic:.5g}, p-value {self.adf.pvalue:.4g}.",
        ]


def band_unit_root_test(
    y: Data,
    *,
    order: int | None = None,
    max_lag: int | None = None,
    criterion: str = "aic",
    trim: float | int = 0.1,
    missing: str = "raise",
    n_boot: int = 1000,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BandUnitRootResult:
    """Test a unit root against a series that is mean-reverting only outside a band.

    The model regresses Δy on an intercept, lagged Δy and the distance by which y[t-1] lies
    beyond the nearer edge of a band. The statistic is the minimum t-ratio of that distance over
    all widths of the band. Each wild bootstrap replication simulates a series with a unit root,
    from residuals with random signs, and estimates the centre and width of the band again.

    Parameters
    ----------
    y : array-like of shape (n,)
        The series, in levels and without a trend.
    order : int or None, default=None
        The number of lagged differences. None selects it by `criterion` in the linear model.
    max_lag : int or None, default=None
        The largest order to try. None is ``min(12, max(1, n // 20))``.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The information criterion that selects the order.
    trim : float or int, default=0.1
        The minimum fraction, or number, of observations both inside and outside the band.
    missing : {"raise", "drop"}, default="raise"
        With "drop", observations that involve NaN are left out, in each replication too.
    n_boot : int, default=1000
        The number of bootstrap replications.
    random_state : int, Generator, RandomState or None, default=None
        The seed of the bootstrap.
    n_jobs : int or None, default=None
        The number of parallel workers. The result does not depend on it.
    progress : bool or None, default=None
        Whether to show a progress bar. None shows one in a terminal or notebook.

    Returns
    -------
    BandUnitRootResult
        The test, with the ``band``, the ``adjustment`` outside it and the linear ``adf`` test.

    See Also
    --------
    unit_root_test : Test against regimes that depend on the recent change in the series.
    sktar.BandTARRegressor : Fit a band model to a mean-reverting series.

    Examples
    --------
    >>> import numpy as np
    >>> from sktar.inference import band_unit_root_test
    >>> walk = np.random.default_rng(0).standard_normal(200).cumsum()
    >>> band_unit_root_test(walk, n_boot=199, random_state=0).pvalue > 0.05
    True
    """
    trim = check_trim(trim)
    replications = Replications.check(n_boot, random_state, n_jobs, progress)
    values = read_training_series(y, missing).values
    magnitude = float(np.nanmax(np.abs(values)))
    check_not_tiny(magnitude, "y")
    order = choose_order(values, magnitude, "c", order, max_lag, criterion)
    observed = observed_dates(values)
    shared = ("intercept", *(f"diff_{lag}" for lag in range(1, order + 1)))
    design = DickeyFuller(len(values), ("lag_1",), shared, order + 1, "level", (1,), trim, observed)
    design.check_size()
    unit = value_range(values)
    scaled = (values - values[0]) / unit
    null = _null_model(scaled, magnitude / unit, design)
    fits = scan_bands(scaled[None], design)
    if not np.isfinite(fits.t[0]):
        raise ValueError(
            f"The values of y have so many ties that no band leaves {design.min_size} "
            "observations inside it and as many outside. Lower trim or the order."
        )
    chunk = int(np.clip(_CHUNK_CELLS // (design.n_obs * design.n_terms), 1, 256))
    draws, linear_draws = replications.run(partial(_replicate, design, null), chunk).T.copy()
    statistic = float(fits.t[0])
    centre = values[0] + unit * fits.centre[0]
    half_width = unit * fits.half_width[0]
    method = f"wild bootstrap, {len(draws)} replications"
    return BandUnitRootResult(
        name="Unit-root test against a band",
        statistic=statistic,
        pvalue=upper_pvalue(-statistic, -draws),
        null="a linear autoregression with a unit root",
        alternative="the series reverts outside a band",
        method=method,
        bootstrap_statistics=draws,
        band=(float(centre - half_width), float(centre + half_width)),
        adjustment=float(fits.slope[0]),
        order=order,
        n_obs=design.n_obs,
        n_outside=int(fits.n_outside[0]),
        adf=adf_result(float(fits.linear_t[0]), linear_draws, "c", method),
    )


def _null_model(values: Floats, magnitude: float, design: DickeyFuller) -> WildNullModel:
    """Fit the null, an autoregression of Δy without drift, to a series scaled to a range of 1."""
    order = design.n_lags - 1
    series = values[:, None]
    unrestricted = linear_fit(series, order, magnitude, trend="c")
    check_not_exact(unrestricted.residuals, 1.0, magnitude, "A linear autoregression fits y")
    fit = linear_fit(series, order, magnitude, trend="c", level=False)
    slopes = fit.coef[0, :, :order]
    warn_if_nonstationary(slopes)
    system = linear_system(np.zeros(1), np.zeros((1, 1)), slopes, design.n_lags)
    has_residual = np.ones(design.n_obs, np.bool_) if design.complete is None else design.complete
    start = design.initial_values(series)
    return WildNullModel(system, start, fit.residuals, EXPLOSIVE_ADVICE, has_residual)


def _replicate(
    design: DickeyFuller, null: WildNullModel, rng: np.random.Generator, count: int
) -> Floats:
    """Simulate the band and linear t-ratios under the null, in an array of shape (count, 2)."""
    fits = scan_bands(null.draw(rng, count, design.length)[:, 0], design)
    return np.column_stack([fits.t, fits.linear_t])


class BandFits(NamedTuple):
    """For each series, the band whose adjustment coefficient has the most negative t-ratio."""

    t: Floats  # Infinite if ties leave no feasible band.
    slope: Floats
    centre: Floats
    half_width: Floats
    n_outside: Ints
    linear_t: Floats  # The t-ratio of the linear ADF regression.


def scan_bands(series: Floats, design: DickeyFuller) -> BandFits:
    """Regress Δy on the shared terms and on the distance of y[t-1] beyond each candidate band.

    `series` has shape (n_series, length), and is scaled to a range near one. With z the centred
    y[t-1] and θ the half-width, the distance is z - θ sign(z) where |z| > θ. Once sorted by
    decreasing |z|, its cross-product with any column is linear in θ and in two cumulative sums,
    so all the bands together cost about as much as one.
    """
    n = design.n_obs
    level = design.lag(series, 1)
    centre = np.quantile(level, [_CENTRE_QUANTILE, 1 - _CENTRE_QUANTILE], axis=1).mean(axis=0)
    z = level - centre[:, None]
    columns = _orthogonal_columns(series, design)
    dof = n - design.n_terms
    total = (columns[:, -1] ** 2).sum(axis=1, keepdims=True)
    linear = _regress(columns @ z[..., None], (z**2).sum(axis=1, keepdims=True), total, dof)

    order = np.argsort(-np.abs(z), axis=1)
    z = np.take_along_axis(z, order, 1)
    columns = np.take_along_axis(columns, order[:, None], 2)
    distance = np.abs(z)
    counts = np.arange(design.min_size, n - design.min_size + 1)
    widths = distance[:, counts]

    def sum_outside(values: Floats) -> Floats:
        return values.cumsum(axis=-1)[..., counts - 1]

    signed = columns * np.sign(z)[:, None]
    products = sum_outside(signed * distance[:, None]) - widths[:, None] * sum_outside(signed)
    squares = sum_outside(distance**2) - 2 * widths * sum_outside(distance) + counts * widths**2
    slopes, t = _regress(products, squares, total, dof)
    t[distance[:, counts - 1] - widths <= _TIE * distance[:, :1]] = np.inf
    best = t.argmin(axis=1)
    pick = (np.arange(len(series)), best)
    return BandFits(t[pick], slopes[pick], centre, widths[pick], counts[best], linear[1][:, 0])


def _orthogonal_columns(series: Floats, design: DickeyFuller) -> Floats:
    """Return an orthonormal basis of the shared terms, then the response's residual on them.

    The shape is (n_series, n_shared + 1, n_obs). An aliased term gives a row of zeros.
    """
    shared = np.empty((len(series), len(design.shared), design.n_obs))
    for j, name in enumerate(design.shared):
        shared[:, j] = design.term(series, name)
    shared /= np.maximum(np.linalg.norm(shared, axis=2, keepdims=True), 1e-300)
    sizes, directions = np.linalg.eigh(shared @ shared.swapaxes(1, 2))
    sizes[sizes <= _ROUNDING] = np.inf
    basis = directions.swapaxes(1, 2) @ shared / np.sqrt(sizes)[..., None]
    response = design.term(series, "diff_0")[:, None]
    residual = response - response @ basis.swapaxes(1, 2) @ basis
    return np.concatenate([basis, residual], axis=1)


def _regress(products: Floats, squares: Floats, total: Floats, dof: int) -> tuple[Floats, Floats]:
    """Return the slope and t-ratio of each candidate regressor, added alone to the shared terms.

    Along their last axis, `products` holds each one's cross-products with `_orthogonal_columns`,
    and `squares` its sum of squares. `total` is the RSS without it. An aliased one gives zeros.
    """
    remaining = squares - (products[:, :-1] ** 2).sum(axis=1)
    remaining[remaining <= _ROUNDING * np.abs(squares)] = np.inf
    slopes = products[:, -1] / remaining
    rss = np.maximum(total - slopes * products[:, -1], _ROUNDING * total + 1e-300)
    return slopes, products[:, -1] / np.sqrt(remaining) * np.sqrt(dof) / np.sqrt(rss)

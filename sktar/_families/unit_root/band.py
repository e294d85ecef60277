"""The test of a unit root against mean reversion outside a band."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from sktar._bootstrap.result import HypothesisResult
from sktar._families.unit_root.adf import DickeyFuller, observed_dates
from sktar._families.unit_root.band_scan import scan_bands
from sktar._families.unit_root.null import (
    EXPLOSIVE_ADVICE,
    WildNullModel,
    check_not_exact,
    choose_order,
    linear_fit,
    linear_system,
    upper_pvalue,
    warn_if_nonstationary,
)
from sktar._families.unit_root.result import RootResult
from sktar._families.unit_root.tables import adf_result
from sktar._input.numbers import check_not_tiny
from sktar._input.series import read_training_series
from sktar._utils.formatting import format_distinct
from sktar._utils.parallel import Replications
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import check_trim

#: The total size of the design matrices in one chunk of bootstrap replications.
_CHUNK_CELLS = 200_000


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
    unit = float(np.nanmax(values) - np.nanmin(values))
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
    """Return the null model of the wild bootstrap: an autoregression of Δy without drift."""
    order = design.n_lags - 1
    series = values[:, None]
    unrestricted = linear_fit(series, order, magnitude, trend="c")
    check_not_exact(unrestricted.residuals, values, magnitude, "A linear autoregression fits y")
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

"""The test of a unit root against a band outside which a series reverts."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sktar._bootstrap.result import HypothesisResult
from sktar._dynamics.stability import largest_root
from sktar._families.unit_root.adf import DickeyFuller, observed_dates
from sktar._families.unit_root.band_scan import scan_bands
from sktar._families.unit_root.bounds import asymptotic_pvalue
from sktar._families.unit_root.draws import DIFFERENCE_REMEDY
from sktar._families.unit_root.null import (
    WildNullModel,
    choose_order,
    extent,
    linear_fit,
    linear_system,
    refuse_exact,
    upper_pvalue,
)
from sktar._families.unit_root.result import RootResult
from sktar._input.numbers import refuse_tiny
from sktar._input.series import checked_series
from sktar._utils.formatting import format_apart
from sktar._utils.parallel import Replications
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import check_trim
from sktar._utils.warnings import MisspecificationWarning, warn

#: The numbers in the regressors of one chunk of replications.
_CHUNK_CELLS = 200_000


@dataclass(frozen=True, kw_only=True, eq=False)
class BandUnitRootResult(HypothesisResult):
    """The outcome of `band_unit_root_test`.

    Its `statistic` is the least t-ratio of the pull over all bands; it rejects when negative.

    Attributes
    ----------
    band : tuple of float
        The edges of the band with that t-ratio. They mean nothing under a unit root.
    adjustment : float
        The coefficient of the distance beyond an edge; negative if the series reverts.
    order : int
        The number of lagged differences.
    n_obs, n_outside : int
        The rows fitted, and those of them that start outside the band.
    adf : RootResult
        The linear augmented Dickey-Fuller test, on the same rows and replications.
    """

    __module__ = "sktar.inference"

    band: tuple[float, float]
    adjustment: float
    order: int
    n_obs: int
    n_outside: int
    adf: RootResult = field(repr=False)

    def _details(self) -> list[str | pd.DataFrame]:
        low, high = format_apart(self.band)
        return [
            f"Order {self.order}, {self.n_obs} rows, of which {self.n_outside} lie outside the "
            f"band [{low}, {high}]. The adjustment there is {self.adjustment:.4g}.",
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
    """Test a unit root against a series that wanders inside a band and reverts outside it.

    The model regresses Δy on an intercept, lagged Δy and the distance by which y[t-1] lies
    beyond the nearer edge of a band. The statistic is the least t-ratio of that distance over
    all widths of the band. Each replication draws a series with a unit root, from residuals
    with random signs, and finds its centre and its band again.

    Parameters
    ----------
    y : array-like of shape (n,)
        The series, in levels and without a trend.
    order : int or None, default=None
        The number of lagged differences. None chooses it for the linear regression.
    max_lag : int or None, default=None
        The largest order to try. None is ``min(12, max(1, n // 20))``.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        What chooses the order.
    trim : float or int, default=0.1
        The least share, or number, of rows inside the band, and outside it.
    missing : {"raise", "drop"}, default="raise"
        With "drop", rows that touch a gap are left out, of each replication too.
    n_boot : int, default=1000
        The replications.
    random_state : int, Generator, RandomState or None, default=None
        The seed.
    n_jobs : int or None, default=None
        The number of workers. The result does not depend on it.
    progress : bool or None, default=None
        Whether to show a progress bar. None shows one in a terminal or notebook.

    Returns
    -------
    BandUnitRootResult
        The test, with the ``band``, the ``adjustment`` outside it and the linear ``adf`` test.

    See Also
    --------
    unit_root_test : Against regimes that depend on the series' recent change.
    sktar.BandTARRegressor : Fits a band to a series that reverts.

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
    values = checked_series(y, missing).values
    magnitude = float(np.nanmax(np.abs(values)))
    refuse_tiny(magnitude, "y")
    order = choose_order(values, magnitude, "c", order, max_lag, criterion)
    seen = observed_dates(values)
    shared = ("intercept", *(f"diff_{lag}" for lag in range(1, order + 1)))
    design = DickeyFuller(len(values), ("lag_1",), shared, order + 1, "level", (1,), trim, seen)
    design.check()
    unit = extent(values)
    scaled = (values - values[0]) / unit
    replicator = _Replicator(design, _null_model(scaled, magnitude / unit, design))
    fits = scan_bands(scaled[None], design)
    if not np.isfinite(fits.t[0]):
        raise ValueError(
            f"The values of y are so often equal that no band leaves {design.least} rows inside "
            "it and as many outside. Lower trim or the order."
        )
    chunk = int(np.clip(_CHUNK_CELLS // (design.n_obs * design.n_terms), 1, 256))
    draws, linear_draws = replications.run(replicator, chunk).T.copy()
    statistic = float(fits.t[0])
    linear = float(fits.linear_t[0])
    centre = values[0] + unit * fits.centre[0]
    half_width = unit * fits.half_width[0]
    method = f"wild bootstrap, {len(draws)} replications"
    null = "a linear autoregression with a unit root"
    return BandUnitRootResult(
        name="Unit-root test against a band",
        statistic=statistic,
        pvalue=upper_pvalue(-statistic, -draws),
        null=null,
        alternative="the series reverts outside a band",
        method=method,
        bootstrap_statistics=draws,
        band=(float(centre - half_width), float(centre + half_width)),
        adjustment=float(fits.slope[0]),
        order=order,
        n_obs=design.n_obs,
        n_outside=int(fits.n_outside[0]),
        adf=RootResult(
            name="Augmented Dickey-Fuller test",
            statistic=linear,
            pvalue=upper_pvalue(-linear, -linear_draws),
            null=null,
            alternative="a stationary one",
            method=method,
            bootstrap_statistics=linear_draws,
            asymptotic_pvalue=asymptotic_pvalue("adf", -linear, "c", 0.0),
        ),
    )


def _null_model(values: Floats, magnitude: float, design: DickeyFuller) -> WildNullModel:
    """Return an autoregression of the changes, without drift."""
    order = design.n_lags - 1
    series = values[:, None]
    free = linear_fit(series, order, magnitude, trend="c")
    refuse_exact(free.residuals, 1.0, magnitude, "A linear autoregression fits y")
    fit = linear_fit(series, order, magnitude, trend="c", level=False)
    slopes = fit.coef[0, :, :order]
    if largest_root(slopes) >= 1:
        warn(
            MisspecificationWarning,
            "nonstationary_changes",
            f"The changes of y are not stationary, which the test assumes. {DIFFERENCE_REMEDY}.",
        )
    system = linear_system(np.zeros(1), np.zeros((1, 1)), slopes, design.n_lags)
    dated = np.ones(design.n_obs, np.bool_) if design.kept is None else design.kept
    return WildNullModel(system, design.start(series), fit.residuals, DIFFERENCE_REMEDY, dated)


@dataclass(frozen=True)
class _Replicator:
    """Draws the band's t-ratio and the linear one, in an array of shape (count, 2)."""

    design: DickeyFuller
    null: WildNullModel

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        fits = scan_bands(self.null.draw(rng, count, self.design.length)[:, 0], self.design)
        return np.column_stack([fits.t, fits.linear_t])

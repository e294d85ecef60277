"""Enders and Siklos's tests of cointegration with threshold adjustment."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.formatting import regime_rules
from sktar._bootstrap.result import HypothesisResult
from sktar._families.setar.estimator import SETARRegressor
from sktar._families.unit_root.adf import (
    DickeyFuller,
    ThresholdFits,
    detrend,
    observed_dates,
    with_gaps,
)
from sktar._families.unit_root.cointegration_result import CointegrationResult
from sktar._families.unit_root.error_correction import Relation
from sktar._families.unit_root.exog import check_no_gaps, fit_setar, read_exog_threshold
from sktar._families.unit_root.null import (
    TRENDS,
    NullModel,
    check_not_exact,
    choose_order,
    linear_fit,
    linear_system,
    upper_pvalue,
    value_range,
)
from sktar._input.numbers import check_not_tiny
from sktar._input.series import TimeSeries, align, complete_span, label_values, read_training_series
from sktar._utils.parallel import Replications
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import check_choice, check_number, check_trim

_VARIABLES = {"tar": "level", "momentum": "momentum"}
_ADVICE = "A series may be explosive or I(2): take logarithms, or lower the order"


def cointegration_test(
    y: Data,
    x: Data,
    *,
    adjustment: str = "tar",
    order: int | None = None,
    max_lag: int | None = None,
    criterion: str = "aic",
    trend: str = "c",
    threshold: float | None = None,
    trim: float | int = 0.15,
    threshold_variable: Data = None,
    missing: str = "raise",
    n_boot: int = 1000,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CointegrationResult:
    """Test for cointegration with threshold adjustment (Enders and Siklos 2001).

    With z the residual of y on x, the model regresses Δz on z[t-1], whose coefficient
    differs by regime, and on lagged Δz, which the regimes share. Each replication
    estimates the long-run relation and the threshold again.

    Parameters
    ----------
    y : array-like of shape (n,)
        The dependent variable of the long-run (cointegrating) relation.
    x : array-like of shape (n,) or (n, n_series)
        The regressors of the long-run relation. pandas objects are aligned with a pandas `y`
        by index, and the test uses the dates common to all series.
    adjustment : {"tar", "momentum"}, default="tar"
        Whether the regime depends on z[t-1] or on Δz[t-1].
    order : int or None, default=None
        The number of lagged differences. None selects it by `criterion` in the linear model.
    max_lag : int or None, default=None
        The largest order to try. None is ``min(12, max(1, n // 20))``.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The information criterion that selects the order.
    trend : {"c", "ct"}, default="c"
        The long-run relation has an intercept, or an intercept and a linear trend.
    threshold : float or None, default=None
        A known threshold, usually 0; `trim` is then unused. None estimates it.
    trim : float or int, default=0.15
        The minimum regime size, as a fraction or a number of observations.
    threshold_variable : array-like of shape (n,) or None, default=None
        A stationary exogenous series w, so that the regime depends on w[t-1] instead. pandas
        objects are aligned by index. The bootstrap holds it fixed.
    missing : {"raise", "drop"}, default="raise"
        With "drop", observations that involve NaN are left out, in each replication too.
    n_boot : int, default=1000
        The number of replications in each bootstrap.
    random_state : int, Generator, RandomState or None, default=None
        The seed of the bootstrap.
    n_jobs : int or None, default=None
        The number of parallel workers. The result does not depend on it.
    progress : bool or None, default=None
        Whether to show a progress bar. None shows one in a terminal or notebook.

    Returns
    -------
    CointegrationResult
        The test of no cointegration, with the ``symmetry`` test, the ``long_run``
        relation, its ``residuals`` and their threshold ``model``. Its
        ``error_correction`` method fits an equation to each series.

    See Also
    --------
    unit_root_test : Test one series, or a relation whose coefficients are known.

    Examples
    --------
    >>> import numpy as np
    >>> from sktar.inference import cointegration_test
    >>> rng = np.random.default_rng(0)
    >>> x = rng.standard_normal(200).cumsum()
    >>> y = 1 + 2 * x + rng.standard_normal(200)
    >>> cointegration_test(y, x, n_boot=199, random_state=0).pvalue
    0.005
    """
    kind = _VARIABLES[check_choice("adjustment", adjustment, tuple(_VARIABLES))]
    trend = check_choice("trend", trend, TRENDS)
    trim = check_trim(trim)
    threshold = None if threshold is None else check_number("threshold", threshold)
    series = read_training_series(y, missing)
    table, span, names = _read(series, x, missing)
    index = None if series.index is None else series.index[span]
    exog = read_exog_threshold(threshold_variable, series, missing)
    regimes = f"{adjustment.replace('tar', 'TAR')} adjustment"
    if exog is not None:
        if adjustment != "tar":
            raise ValueError(
                "adjustment='momentum' and threshold_variable both define the threshold variable. "
                "Leave one out; for the momentum of an exogenous series, pass its differences."
            )
        exog = exog._replace(values=exog.values[span])
        regimes = f"adjustment by {exog.name}"
    long_run, z, magnitude = _long_run(table, trend, names)
    order = choose_order(z, magnitude, "", order, max_lag, criterion)
    n_lags = max(order + 1, 1 + (kind == "momentum"))
    _check_length(table, order)
    shared = tuple(f"diff_{lag}" for lag in range(1, order + 1))
    min_size = trim if threshold is None else 1
    design = DickeyFuller(len(z), ("lag_1",), shared, n_lags, kind, (1,), min_size)
    design = replace(design, observed=observed_dates(z), exog=exog).check_size()
    bootstrap = CointegrationBootstrap(design, table, z, magnitude, trend, threshold)
    fits = bootstrap.fit(z[None], magnitude)
    what = "changes in the residuals" if kind == "momentum" else "long-run residuals"
    design.check_split(fits, z, magnitude, threshold, what)
    params = {"order": order, "thresholds": threshold, "trim": trim, "switching": "lag_1"}
    model = fit_setar(design, z, index, "residual", **params)
    chunk = max(1, design.chunk_size // max(1, table.shape[1] ** 2 // 16))
    replications = Replications.check(n_boot, random_state, n_jobs, progress)
    draws = replications.run(bootstrap, chunk).T.copy()
    phi, asymmetry = (float(each[0]) for each in bootstrap.statistics(fits))
    method = f"bootstrap, {draws.shape[1]} replications"
    return CointegrationResult(
        name=f"Enders-Siklos cointegration test, {regimes}",
        statistic=phi,
        pvalue=upper_pvalue(phi, draws[0]),
        null="no cointegration",
        alternative="deviations from the long run adjust in at least one regime",
        method=method,
        bootstrap_statistics=draws[0],
        symmetry=HypothesisResult(
            name="Test of symmetric adjustment",
            statistic=asymmetry,
            pvalue=upper_pvalue(asymmetry, draws[1]),
            null="cointegration, with one speed of adjustment",
            alternative="the speed differs by regime",
            method=method,
            bootstrap_statistics=draws[1],
        ),
        long_run=long_run,
        residuals=label_values(z, index, "residual"),
        model=model,
        _relation=_relation(_levels(table, series, span, names), z, design, model),
    )


def _read(series: TimeSeries, x: Data, missing: str) -> tuple[Floats, slice, list[Any]]:
    """Return y and x as the columns of one array, their common span, and the names of x.

    A date at which any series is missing is set to NaN in all of them.
    """
    others, names = align(x, series, "x")
    table = np.column_stack([series.values, others])
    span = complete_span(table)
    if not span.stop or not names:
        raise ValueError(
            "x has no complete observation at the dates of y. Pass series that overlap."
        )
    if missing == "raise":
        check_no_gaps(others, span, series, "x", names)
    table = table[span]
    table[np.isnan(table).any(axis=1)] = np.nan
    _check_length(table, 0)
    return table, span, names


def _levels(table: Floats, series: TimeSeries, span: slice, names: list[Any]) -> pd.DataFrame:
    """Return y and x as a frame with distinct column names, indexed by date or by position."""
    labels = ["y" if series.name is None else str(series.name), *map(str, names)]
    if len(set(labels)) < len(labels):
        labels = [f"{label}_{j}" for j, label in enumerate(labels)]
    index = series.index
    if index is None:
        index = pd.RangeIndex(series.span.start, series.span.stop)
    return pd.DataFrame(table, index[span], labels)


def _relation(
    levels: pd.DataFrame, z: Floats, design: DickeyFuller, model: SETARRegressor
) -> Relation:
    """Collect the series, residuals and regimes that the error-correction model needs."""
    # The regime needs fewer lags than the test, so it is also known at some earlier dates.
    n_lags = 2 if design.threshold_variable == "momentum" else 1
    if design.exog is None:
        variable = replace(design, n_lags=n_lags, observed=None).threshold_values(z[None])[0, 0]
    else:
        variable = design.exog.values[:-1]
    above = variable > model.thresholds_[0] + model.model_.tolerance
    high = np.concatenate([np.full(n_lags, np.nan), with_gaps(above * 1.0, ~np.isnan(variable))])
    return Relation(levels, z.copy(), high, tuple(regime_rules(model.model_, "z")))


def _check_length(table: Floats, order: int) -> None:
    """Raise an error if the series are too short for the bootstrap's VAR in differences."""
    length = np.count_nonzero(~np.isnan(table[:, 0]))
    k = table.shape[1]
    if length < (needed := (order + 1) * (k + 1) + 4):
        raise ValueError(
            f"y and x share {length} sample(s), but {k} series with {order} lagged difference(s) "
            f"need at least {needed}. Pass longer series, or lower the order or max_lag."
        )


def _long_run(table: Floats, trend: str, names: list[Any]) -> tuple[pd.Series, Floats, float]:
    """Regress y on x; return the coefficients, residuals, and the size that sets their rounding."""
    observed = observed_dates(table[:, 0])
    sizes = np.nanmax(np.abs(table), axis=0)
    centred = detrend(table.T, trend, observed)
    for label, size in zip(["y", *names], sizes, strict=True):
        check_not_tiny(size, label)
    basis, factor = np.linalg.qr(centred[1:].T)
    floors = 1e-9 * np.linalg.norm(centred[1:], axis=1) + 1e-14 * sizes[1:] * len(table) ** 0.5
    for j in np.flatnonzero(np.abs(factor.diagonal()) <= floors)[:1]:
        raise ValueError(
            f"Column {names[j]!r} of x is constant, or collinear with the deterministic terms and "
            "the columns before it, so the long-run relation is not unique. Drop it."
        )
    slopes = np.linalg.solve(factor, centred[0] @ basis)
    z = centred[0] - slopes @ centred[1:]
    magnitude = float(sizes[0] + np.abs(slopes) @ sizes[1:])
    check_not_exact(z, value_range(table[:, 0]), magnitude, "The long-run relation holds")
    rest = table[:, 0] - table[:, 1:] @ slopes
    time = np.flatnonzero(~np.isnan(rest))
    fixed = np.polynomial.polynomial.polyfit(time, rest[time], len(trend) - 1)
    terms = [*["intercept", "trend"][: len(trend)], *names]
    return pd.Series([*fixed, *slopes], terms), with_gaps(z, observed), magnitude


class CointegrationBootstrap:
    """Simulates Φ under no cointegration, and the symmetry statistic under linear adjustment.

    `table` holds y and x as columns, and `z` the residuals of their long-run relation.
    """

    def __init__(
        self,
        design: DickeyFuller,
        table: Floats,
        z: Floats,
        magnitude: float,
        trend: str,
        threshold: float | None,
    ) -> None:
        self.design = design
        self.trend = trend
        self.threshold = threshold
        order = len(design.shared)
        k = table.shape[1]

        # The null of symmetry is a linear autoregression of z.
        fit = linear_fit(z[:, None], order, magnitude)
        what = "An autoregression fits the deviations"
        check_not_exact(fit.residuals, value_range(z), magnitude, what)
        rho = np.minimum(fit.coef[0, :, :1], 0)
        system = linear_system(np.zeros(1), rho, fit.coef[0, :, 1:], order + 1)
        shocks = fit.residuals - fit.residuals.mean()
        start = design.initial_values(z, order + 1)[:, None]
        self.symmetric = NullModel(system, start, shocks, _ADVICE)

        # The null of no cointegration is a VAR in the differences of the scaled y and x.
        scales = np.abs(np.diff(table[~np.isnan(z)], axis=0)).mean(axis=0)
        scaled = (table - table[0]) / scales
        size = float(np.nanmax(np.abs(table / scales)))
        fit = linear_fit(scaled, order, size, trend="c", level=False)
        system = linear_system(fit.intercept[0], np.zeros((k, k)), fit.coef[0], order + 1)
        start = design.initial_values(scaled, order + 1)
        self.integrated = NullModel(system, start, fit.residuals, _ADVICE)
        self.y_scale = float(scales[0])
        self.x_basis = np.linalg.qr(detrend(scaled.T[1:], trend, design.observed).T)[0]

    def fit(self, z: Floats, magnitude: float) -> ThresholdFits:
        """Fit the threshold model to deviations of shape (n_series, length)."""
        if self.threshold is None:
            return self.design.fit(z, magnitude)
        return self.design.fit(z, magnitude, self.design.count_below(z, self.threshold, magnitude))

    def statistics(self, fits: ThresholdFits) -> tuple[Floats, Floats]:
        """Return the F statistics for no adjustment (Φ) and for equal adjustment in the regimes."""
        low = fits.t_low[:, 0]
        high = fits.t_high[:, 0]
        r = fits.correlation[:, 0]
        phi = (low**2 + (high - r * low) ** 2 / np.maximum(1 - r**2, 1e-15)) / 2
        dof = self.design.n_obs - self.design.n_terms - 1
        return phi, dof * np.maximum(fits.linear_rss / fits.rss[:, 0] - 1, 0)

    def __call__(self, rng: np.random.Generator, count: int) -> Floats:
        """Simulate Φ and the symmetry statistic, each under its null, in shape (count, 2)."""
        length = self.design.length
        observed = self.design.observed
        paths = detrend(self.integrated.draw(rng, count, length), self.trend, observed)
        basis = np.linalg.qr(paths[:, 1:].swapaxes(1, 2))[0]
        z = self.y_scale * (paths[:, :1] - paths[:, :1] @ basis @ basis.swapaxes(1, 2))[:, 0]
        phi = self.statistics(self.fit(z, float(np.abs(z).max())))[0]
        # With x fixed, the residuals of the re-estimated relation are those of the errors on x.
        errors = detrend(self.symmetric.draw(rng, count, length)[:, 0], self.trend, observed)
        z = errors - errors @ self.x_basis @ self.x_basis.T
        return np.column_stack([phi, self.statistics(self.fit(z, float(np.abs(z).max())))[1]])

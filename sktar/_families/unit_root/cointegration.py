"""Enders and Siklos's tests of cointegration with threshold adjustment."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktar._base.reporting import regime_rules
from sktar._bootstrap.result import HypothesisResult
from sktar._families.setar.estimator import SETARRegressor
from sktar._families.unit_root.adf import DickeyFuller, Fits, detrend, observed_dates, with_gaps
from sktar._families.unit_root.cointegration_draws import Replicator
from sktar._families.unit_root.cointegration_result import CointegrationResult
from sktar._families.unit_root.error_correction import Relation
from sktar._families.unit_root.exog import fit_to_rows, read_outside, refuse_gaps
from sktar._families.unit_root.null import TRENDS, choose_order, extent, refuse_exact, upper_pvalue
from sktar._input.numbers import refuse_tiny
from sktar._input.series import TimeSeries, align, checked_series, complete_span, label_values
from sktar._utils.parallel import Replications
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import check_choice, check_number, check_trim

_VARIABLES = {"tar": "level", "momentum": "momentum"}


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
        The series on the left of the long-run relation.
    x : array-like of shape (n,) or (n, n_series)
        The series on its right. pandas objects are aligned with a pandas `y` by index,
        and the test uses the dates that all share.
    adjustment : {"tar", "momentum"}, default="tar"
        Whether the regime depends on z[t-1] or on Δz[t-1].
    order : int or None, default=None
        The number of lagged differences. None chooses it for the linear regression.
    max_lag : int or None, default=None
        The largest order to try. None is ``min(12, max(1, n // 20))``.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        What chooses the order.
    trend : {"c", "ct"}, default="c"
        The long-run relation has an intercept, or an intercept and a linear trend.
    threshold : float or None, default=None
        A known threshold, usually 0, for which `trim` is unused. None estimates it.
    trim : float or int, default=0.15
        The least size of a regime, as a share of the rows or as a number of rows.
    threshold_variable : array-like of shape (n,) or None, default=None
        A stationary series w, so that the regime depends on w[t-1] instead. It is aligned
        like `x`, and the replications hold it fixed.
    missing : {"raise", "drop"}, default="raise"
        With "drop", rows that touch a gap are left out, of each replication too.
    n_boot : int, default=1000
        The replications of each bootstrap.
    random_state : int, Generator, RandomState or None, default=None
        The seed.
    n_jobs : int or None, default=None
        The number of workers. The result does not depend on it.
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
    unit_root_test : For one series, or a relation whose coefficients are known.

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
    series = checked_series(y, missing)
    table, span, names = _read(series, x, missing)
    index = None if series.index is None else series.index[span]
    outside = read_outside(threshold_variable, series, missing)
    regimes = f"{adjustment.replace('tar', 'TAR')} adjustment"
    if outside is not None:
        if adjustment != "tar":
            raise ValueError(
                "adjustment='momentum' and threshold_variable both say what the regime depends "
                "on. Leave one out; for an outside series' momentum, pass its changes."
            )
        outside = outside._replace(values=outside.values[span])
        regimes = f"adjustment by {outside.name}"
    long_run, z, magnitude = _long_run(table, trend, names)
    order = choose_order(z, magnitude, "", order, max_lag, criterion)
    n_lags = max(order + 1, 1 + (kind == "momentum"))
    _check_length(table, order)
    shared = tuple(f"diff_{lag}" for lag in range(1, order + 1))
    least = trim if threshold is None else 1
    design = DickeyFuller(len(z), ("lag_1",), shared, n_lags, kind, (1,), least)
    design = replace(design, seen=observed_dates(z), outside=outside).check()
    replicator = Replicator.of(design, table, z, magnitude, trend, threshold)
    fits = replicator.fit(z[None], magnitude)
    _check_split(design, fits, z, magnitude, threshold)
    model = SETARRegressor(
        order,
        delay=1,
        thresholds=threshold,
        trim=trim,
        form="adf",
        threshold_variable=kind,
        switching="lag_1",
        fit_intercept=False,
    )
    fit_to_rows(model, design, z, index, "residual")
    chunk = max(1, design.chunk // max(1, table.shape[1] ** 2 // 16))
    draws = (
        Replications.check(n_boot, random_state, n_jobs, progress).run(replicator, chunk).T.copy()
    )
    phi, asymmetry = (float(each[0]) for each in replicator.statistics(fits))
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
    """Return y and x as the columns of a table, the span that they share, and the names of x.

    A date that any of them lacks is NaN in all.
    """
    others, names = align(x, series, "x")
    table = np.column_stack([series.values, others])
    span = complete_span(table)
    if not span.stop or not names:
        raise ValueError("x has no complete row at the dates of y. Pass series that overlap.")
    if missing == "raise":
        refuse_gaps(others, span, series, "x", names)
    table = table[span]
    table[np.isnan(table).any(axis=1)] = np.nan
    _check_length(table, 0)
    return table, span, names


def _levels(table: Floats, series: TimeSeries, span: slice, names: list[Any]) -> pd.DataFrame:
    """Label y and x, with positions for dates if they have none, and with distinct names."""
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
    """Find the regime at every date that has one, also those too early for the test's lags."""
    n_lags = 2 if design.threshold_variable == "momentum" else 1
    variable = replace(design, n_lags=n_lags, seen=None, outside=None).variables(z[None])[0, 0]
    if design.outside is not None:
        variable = design.outside.values[:-1]
    above = variable > model.thresholds_[0] + model.model_.tolerance
    high = np.concatenate([np.full(n_lags, np.nan), with_gaps(above * 1.0, ~np.isnan(variable))])
    return Relation(levels, z.copy(), high, tuple(regime_rules(model.model_, "z")))


def _check_split(
    design: DickeyFuller, fits: Fits, z: Floats, magnitude: float, threshold: float | None
) -> None:
    what = "deviations from the long run"
    if design.outside is not None:
        what = "values of threshold_variable"
    if threshold is None and np.isnan(fits.rss[0, 0]):
        raise ValueError(
            f"The {what} are so often equal that no threshold leaves {design.least} rows in each "
            "regime. Lower trim or the order."
        )
    if threshold is not None and fits.n_low != design.rows_below(z[None], threshold, magnitude):
        variable = design.variables(z[None])
        raise ValueError(
            f"threshold={threshold:g} leaves a regime with fewer than {design.least} rows: the "
            f"threshold variable runs from {variable.min():.6g} to {variable.max():.6g}. Move it "
            "inwards, or pass None to estimate it."
        )


def _check_length(table: Floats, order: int) -> None:
    """Refuse series too short for the bootstrap's vector autoregression of the changes."""
    length = np.count_nonzero(~np.isnan(table[:, 0]))
    k = table.shape[1]
    if length < (needed := (order + 1) * (k + 1) + 4):
        raise ValueError(
            f"y and x share {length} sample(s), but {k} series with {order} lagged difference(s) "
            f"need at least {needed}. Pass longer series, or lower the order or max_lag."
        )


def _long_run(table: Floats, trend: str, names: list[Any]) -> tuple[pd.Series, Floats, float]:
    """Regress y on x. Return the coefficients, the residuals and the size of their terms."""
    seen = observed_dates(table[:, 0])
    sizes = np.nanmax(np.abs(table), axis=0)
    centred = detrend(table.T, trend, seen)
    for label, size in zip(["y", *names], sizes, strict=True):
        refuse_tiny(size, label)
    basis, factor = np.linalg.qr(centred[1:].T)
    floors = 1e-9 * np.linalg.norm(centred[1:], axis=1) + 1e-14 * sizes[1:] * len(table) ** 0.5
    for j in np.flatnonzero(np.abs(factor.diagonal()) <= floors)[:1]:
        raise ValueError(
            f"Column {names[j]!r} of x is constant, or collinear with the deterministic terms and "
            "the columns before it, so the long-run relation is not unique. Leave it out."
        )
    slopes = np.linalg.solve(factor, centred[0] @ basis)
    z = centred[0] - slopes @ centred[1:]
    magnitude = float(sizes[0] + np.abs(slopes) @ sizes[1:])
    refuse_exact(z, extent(table[:, 0]), magnitude, "The long-run relation holds")
    rest = table[:, 0] - table[:, 1:] @ slopes
    time = np.flatnonzero(~np.isnan(rest))
    fixed = np.polynomial.polynomial.polyfit(time, rest[time], len(trend) - 1)
    return (
        pd.Series([*fixed, *slopes], [*["intercept", "trend"][: len(trend)], *names]),
        with_gaps(z, seen),
        magnitude,
    )

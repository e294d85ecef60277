"""Tests of threshold cointegration: Hansen and Seo's against a linear VECM, Seo's against none."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from sktar._base.estimator import specify
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.result import HypothesisResult
from sktar._bootstrap.samples import RecursiveBootstrap, Samples
from sktar._bootstrap.scans import ScoreScan
from sktar._design.regression import Regression
from sktar._dynamics.base import simulator_of
from sktar._families.vector.band_wald import largest_band_wald
from sktar._families.vector.error_correction import ADJUSTMENT, format_relation, with_relation
from sktar._families.vector.model import ThresholdVARModel, in_levels, lag_blocks
from sktar._families.vector.scans import standardising_matrix
from sktar._families.vector.vecm import ThresholdVECMRegressor
from sktar._families.vector.vecm_fit import VECMSpecification
from sktar._search.design import SortedDesign
from sktar._search.estimate import LeastSquaresEstimate
from sktar._search.options import SearchOptions
from sktar._search.solve import linear_fit
from sktar._utils.parallel import Replications, bootstrap_pvalue
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import check_choice, check_int, check_size, trim_size
from sktar._utils.warnings import TEST_THRESHOLD_ON_EDGE, emit_warning
from sktar._utils.work import check_work

#: The maximum sample size: every pair of thresholds is tried, so the work grows with its square.
MAX_ROWS = 20_000
#: The estimated work of Seo's test is this factor × replications × observations².
_BAND_STEPS = 0.3


@dataclass(frozen=True, kw_only=True, eq=False)
class VECMResult(HypothesisResult):
    """The outcome of `hansen_seo_test` or `seo_test`.

    Attributes
    ----------
    name, null, alternative, method : str
        The name of the test, its two hypotheses, and how the p-value was obtained.
    statistic, pvalue : float
        The largest statistic over the candidate thresholds, and its bootstrap p-value.
    bootstrap_statistics : ndarray of shape (n_boot,)
        The statistic of each replication.
    beta : ndarray of shape (n_series - 1,)
        The long-run coefficients of the first series on the others.
    thresholds : ndarray
        The threshold, or the two edges of the band, where the statistic is largest.
    curve : DataFrame or None
        The ``statistic`` at each candidate ``threshold``; None for a band.
    """

    __module__ = "sktar.inference"

    beta: Floats
    thresholds: Floats
    curve: pd.DataFrame | None = field(default=None, repr=False)


def hansen_seo_test(
    frame: Data,
    *,
    order: int = 1,
    beta: float | Sequence[float] | None = None,
    trim: float | int = 0.05,
    bootstrap: str = "fixed",
    n_boot: int = 1000,
    missing: str = "raise",
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> VECMResult:
    """Test a linear VECM against one with two regimes (Hansen and Seo 2002).

    The statistic is the largest heteroskedasticity-robust LM statistic, over every
    threshold of the lagged error-correction term, for a change in all coefficients. The
    series are taken to be cointegrated under both hypotheses; `seo_test` tests that.

    Parameters
    ----------
    frame : array-like of shape (n, n_series)
        Two or more series, in levels.
    order : int, default=1
        The number of lagged changes.
    beta : float, sequence of float or None, default=None
        The long-run coefficients of the first series on the others. None uses
        Johansen's estimate for the linear VECM.
    trim : float or int, default=0.05
        The minimum regime size, as a fraction (float) or a number (int) of observations.
    bootstrap : {"fixed", "residual", "wild"}, default="fixed"
        "fixed" keeps the regressors and gives each residual vector a random sign. The
        other two simulate the series from the linear VECM, with resampled or randomly
        signed residual vectors, and estimate `beta` again unless it was given.
    n_boot : int, default=1000
        The number of bootstrap replications.
    missing : {"raise", "drop"}, default="raise"
        Whether observations whose values or lags are NaN raise an error or are dropped.
    random_state : int, Generator, RandomState or None, default=None
        The seed of the bootstrap. The result does not depend on `n_jobs` or the joblib backend.
    n_jobs : int or None, default=None
        The number of parallel workers for the bootstrap.
    progress : bool or None, default=None
        Whether to show a progress bar. None shows one in a terminal or notebook.

    Returns
    -------
    VECMResult
        The statistic, its p-value, the long-run coefficients, and the statistic at each threshold.

    See Also
    --------
    linearity_test : Offers other statistics and alternatives for a `ThresholdVECMRegressor`.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> logs = 100 * np.log(sktar.datasets.load_us_macro()[["realcons", "realdpi"]])
    >>> result = sktar.inference.hansen_seo_test(logs, beta=1.0, random_state=0)
    >>> bool(result.statistic == result.curve["statistic"].max())
    True
    """
    replications = Replications.check(n_boot, random_state, n_jobs, progress)
    options = LinearityOptions.check(replications, 1, "lm", "sup", True, bootstrap)
    order = check_int("order", order, 0)
    estimator = ThresholdVECMRegressor(order, beta=beta, trim=trim, missing=missing)
    test: Any = cast(VECMSpecification, specify(estimator, frame)).linearity_test(options)
    result = test.run()
    common = {each.name: getattr(result, each.name) for each in fields(HypothesisResult)}
    common["name"] = "Hansen-Seo test of linear cointegration (robust sup-LM)"
    relation = test.alternative.linear_beta()
    curve = pd.DataFrame(test.curve)
    return VECMResult(**common, beta=relation, thresholds=result.thresholds, curve=curve)


def seo_test(
    frame: Data,
    *,
    order: int = 1,
    beta: float | Sequence[float],
    trim: float | int = 0.1,
    bootstrap: str = "residual",
    n_boot: int = 1000,
    missing: str = "raise",
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> VECMResult:
    """Test no cointegration against adjustment outside a band (Seo 2006).

    With w the first series minus `beta` times the others, the changes are regressed on an
    intercept, lagged changes, w[t-1] below a band and w[t-1] above it. The statistic is
    the largest Wald statistic for those two terms, over every pair of edges. The
    bootstrap simulates the series from a VAR in the changes in which w has no drift.

    Parameters
    ----------
    frame : array-like of shape (n, n_series)
        Two or more series, in levels. The model measures w from zero, so if its
        equilibrium is far from that, subtract it from the first series.
    order : int, default=1
        The number of lagged changes.
    beta : float or sequence of float
        The long-run coefficients of the first series on the others. They must come from
        theory: an estimate from the same data makes the test reject too often.
    trim : float or int, default=0.1
        The minimum size of each of the three regimes, as a fraction or a number of observations.
    bootstrap : {"residual", "wild"}, default="residual"
        Resample the residual vectors, or give them random signs to allow for heteroskedasticity.
    n_boot : int, default=1000
        The number of bootstrap replications.
    missing : {"raise", "drop"}, default="raise"
        Whether observations whose values or lags are NaN raise an error or are dropped.
    random_state : int, Generator, RandomState or None, default=None
        The seed of the bootstrap. The result does not depend on `n_jobs` or the joblib backend.
    n_jobs : int or None, default=None
        The number of parallel workers for the bootstrap.
    progress : bool or None, default=None
        Whether to show a progress bar. None shows one in a terminal or notebook.

    Returns
    -------
    VECMResult
        The statistic, its p-value, and the band where it is largest.

    See Also
    --------
    sktar.ThresholdVECMRegressor : Fits the model, with ``band=True, switching="adjustment"``.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> rng = np.random.default_rng(0)
    >>> trend = rng.standard_normal(200).cumsum()
    >>> pair = np.column_stack([trend + rng.standard_normal(200), trend])
    >>> sktar.inference.seo_test(pair, beta=1.0, n_boot=199, random_state=0).pvalue
    0.005
    """
    kind = check_choice("bootstrap", bootstrap, ("residual", "wild"))
    order = check_int("order", order, 0)
    replications = Replications.check(n_boot, random_state, n_jobs, progress)
    estimator = ThresholdVECMRegressor(order, beta=beta, trim=trim, missing=missing)
    model: Any = specify(estimator, frame)
    terms = model.terms
    rows, levels = terms.short_run_regression(*model.sample.complete())
    relation = terms.beta
    if relation is None:
        raise ValueError(
            "beta=None is not allowed: without cointegration there is no relation to estimate. "
            "Pass its known coefficients, or use cointegration_test, which allows for estimation."
        )
    n = rows.n_obs
    what = f"Trying every band on {n} observations with n_boot={n_boot}"
    check_size(n, MAX_ROWS, "rows", what, "Use cointegration_test")
    check_work(float(n_boot) * n * n * _BAND_STEPS, what, "Lower n_boot, or use cointegration_test")
    regression = with_relation(rows, levels, relation)
    statistic, thresholds = _largest_wald(regression, model.options)
    if statistic < 0:
        raise ValueError(
            f"The {n} sample(s) cannot give three regimes their minimum size (trim={trim}, and at "
            f"least {len(rows.names) + 3}) without splitting tied values of the error-correction "
            "term. Pass more data, lower trim or the order, and check that the term is not "
            "constant."
        )
    sizes = np.bincount(thresholds.searchsorted(regression.variables[0]))
    if min(sizes[0], sizes[-1]) == max(trim_size(model.options.trim, n), len(rows.names) + 3):
        emit_warning(TEST_THRESHOLD_ON_EDGE)
    # The error-correction term of `rows` is still zero, so this is the null's fit.
    null = linear_fit(rows)
    system = simulator_of(_without_drift(null, rows, relation)).system
    error_kind = "resample" if kind == "residual" else "signs"
    samples = RecursiveBootstrap(model.sample, terms, system, null.residuals, error_kind)
    chunk = min(max(2**24 // n**2, 1), 64)
    draws = replications.run(partial(_bootstrap_statistics, samples, model.options), chunk, None)
    return VECMResult(
        name="Seo test of no cointegration (sup-Wald)",
        statistic=statistic,
        pvalue=bootstrap_pvalue(statistic, draws),
        null=f"no series adjusts to {format_relation(terms.roles.series, relation)}",
        alternative="they adjust outside a band (the evidence is strongest for the band from "
        f"{thresholds[0]:.6g} to {thresholds[1]:.6g})",
        method=f"{kind} bootstrap, {len(draws)} replications",
        bootstrap_statistics=draws,
        beta=relation,
        thresholds=thresholds,
    )


def _without_drift(null: LeastSquaresEstimate, rows: Regression, beta: Floats) -> ThresholdVARModel:
    """Return the VAR in changes, with the drift of the first series set so that w has none.

    An estimated drift in w would act as a true one in the replications, which lowers
    their statistics and makes the test reject too often.
    """
    drift = rows.columns[len(rows.names) :].mean(axis=1)
    drift[0] = beta @ drift[1:]
    changes = lag_blocks(null.coef, rows.min_orders, null.orders[0])
    return ThresholdVARModel(in_levels(changes, 0.0), intercept=drift - changes.sum(2) @ drift)


def _largest_wald(regression: Regression, options: SearchOptions) -> tuple[float, Floats]:
    """Return Seo's sup-Wald statistic and the band's edges; it is -1 if no band is feasible."""
    assert regression.names[0] == ADJUSTMENT
    null = replace(
        regression,
        columns=regression.columns[1:],
        names=regression.names[1:],
        min_orders=regression.min_orders[1:],
        magnitudes=regression.magnitudes[1:],
    )
    design = SortedDesign(null, options)
    min_size = max(design.trim, design.n_terms + 3)
    if 3 * min_size > design.n:
        return -1.0, np.empty(0)
    scan = ScoreScan(design, [])
    residuals = scan.residuals(design.rows[:, design.n_terms :])
    errors = residuals @ standardising_matrix(design, residuals) / np.sqrt(design.n)
    basis = np.ascontiguousarray(np.hstack([scan.basis, errors])[design.order[0]].T)
    term = design.values[0] / (np.abs(design.values).max() or 1.0)
    split_indices = np.ones(2, np.int64)
    n_terms, allowed = scan.basis.shape[1], design.allowed[0]
    statistic = largest_band_wald(term, basis, n_terms, allowed, min_size, split_indices)
    return float(statistic), design.thresholds(0, tuple(split_indices))


def _bootstrap_statistics(
    samples: Samples, options: SearchOptions, rng: np.random.Generator, count: int
) -> Floats:
    return np.maximum([_largest_wald(rows, options)[0] for rows in samples(rng, count)], 0.0)

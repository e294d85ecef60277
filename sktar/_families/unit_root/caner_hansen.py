"""Caner and Hansen's tests for a threshold and for a unit root."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from sktar._bootstrap.result import HypothesisResult
from sktar._design.lag_options import LagOptions
from sktar._families.unit_root.adf import DickeyFuller, observed_dates
from sktar._families.unit_root.bootstrap import (
    CanerHansenBootstrap,
    CanerHansenTests,
    linear_nulls,
    threshold_null,
)
from sktar._families.unit_root.exog import fit_setar, read_exog_threshold
from sktar._families.unit_root.null import TRENDS, choose_order
from sktar._families.unit_root.result import UnitRootResult
from sktar._families.unit_root.tables import BootstrapTables
from sktar._input.numbers import check_not_tiny
from sktar._input.series import read_training_series
from sktar._utils.parallel import Replications
from sktar._utils.typing import Data, Seed
from sktar._utils.validation import check_choice, check_number, check_size, check_trim, is_sequence

#: The maximum number of bootstrap statistics that one call may store (1.6 GB).
MAX_STATISTICS = 2e8


def unit_root_test(
    y: Data,
    *,
    order: int | None = None,
    max_lag: int | None = None,
    criterion: str = "aic",
    delay: int | Sequence[int] | None = None,
    max_delay: int | None = None,
    trend: str = "c",
    switching: Sequence[str] | None = None,
    threshold: float | None = None,
    trim: float | int = 0.15,
    subsets: Sequence[Sequence[str]] | None = None,
    bootstrap: str = "unidentified",
    threshold_variable: Data = None,
    missing: str = "raise",
    n_boot: int = 1000,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> UnitRootResult:
    """Test for a threshold and for a unit root together (Caner and Hansen 2001).

    The model regresses Δy on y[t-1], deterministic terms and lagged Δy in two regimes,
    split by the change y[t-1] - y[t-1-delay]. Each replication simulates new series and
    repeats the search for the threshold and the delay.

    Parameters
    ----------
    y : array-like of shape (n,)
        The series, in levels.
    order : int or None, default=None
        The number of lagged differences. None selects it by `criterion` in the linear model.
    max_lag : int or None, default=None
        The largest order to try. None is ``min(12, max(1, n // 20))``.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        The information criterion that selects the order.
    delay : int, sequence of int or None, default=None
        The delay, or the delays to search. None searches 1 to `max_delay`.
    max_delay : int or None, default=None
        The largest delay to search. None uses the order, or 1 if the order is 0.
    trend : {"c", "ct"}, default="c"
        The deterministic terms: an intercept, or an intercept and a linear trend.
    switching : sequence of str or None, default=None
        The terms that differ by regime; None for all. They must include "intercept",
        "lag_1" and, if there is one, "trend". The others are "diff_1", "diff_2", ...
    threshold : float or None, default=None
        A known threshold; None estimates it. If it is given, `trim` is unused, and each
        replication keeps the same fraction of observations in the low regime.
    trim : float or int, default=0.15
        The minimum regime size, as a fraction or a number of observations.
    subsets : sequence of sequences of str or None, default=None
        Groups of switching terms whose equality across regimes is tested jointly. Each
        single term is always tested.
    bootstrap : {"unidentified", "identified"}, default="unidentified"
        Whether the unit-root tests simulate from a linear model, as the paper recommends,
        or from the fitted threshold model. Both have a unit root imposed.
    threshold_variable : array-like of shape (n,) or None, default=None
        A stationary exogenous series w, so that the regime depends on w[t-delay] instead.
        pandas objects are aligned by index. The bootstrap holds it fixed.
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
    UnitRootResult
        The tests ``wald``, ``r1``, ``r2``, ``t1``, ``t2`` and ``adf``, the fitted
        ``model``, the ``table`` by delay, the ``equality`` tests and the ``conclusion``.

    See Also
    --------
    band_unit_root_test : Test against mean reversion outside a band.
    cointegration_test : Test for a unit root in the residuals of a long-run relation.

    Examples
    --------
    >>> import numpy as np
    >>> from sktar.inference import unit_root_test
    >>> walk = np.random.default_rng(0).standard_normal(200).cumsum()
    >>> unit_root_test(walk, order=1, n_boot=199, random_state=0).conclusion
    'unit root'
    """
    trend = check_choice("trend", trend, TRENDS)
    trim = check_trim(trim)
    check_choice("bootstrap", bootstrap, ("unidentified", "identified"))
    threshold = None if threshold is None else check_number("threshold", threshold)
    series = read_training_series(y, missing)
    exog = read_exog_threshold(threshold_variable, series, missing)
    if exog is not None and bootstrap == "identified":
        raise ValueError(
            "bootstrap='identified' must simulate the threshold variable, but there is no model "
            "for an exogenous threshold_variable. Use bootstrap='unidentified'."
        )
    values = series.values
    magnitude = float(np.nanmax(np.abs(values)))
    order = choose_order(values, magnitude, trend, order, max_lag, criterion)
    kind = "change" if exog is None else "level"
    options = LagOptions.check(order, None, delay, max_delay, "adf", kind)
    design = _design(len(values), options, trend, switching, trim if threshold is None else 1)
    design = replace(design, observed=observed_dates(values), exog=exog).check_size()
    groups = _groups(design, subsets)
    tests = CanerHansenTests(design, trend, tuple(groups.values()))
    if threshold is not None:
        tests = replace(tests, n_low=design.count_below(values[None], threshold, magnitude)[0])
    check_not_tiny(magnitude, "y")
    nulls = linear_nulls(values, order, tests)
    fits = tests.fit(values[None])
    design.check_split(fits, values, magnitude, threshold, "changes of y")
    terms = design.switching if design.shared else None
    params = {"order": order, "thresholds": threshold, "trim": trim, "switching": terms}
    model = fit_setar(design, values, series.index, series.name, **params)
    if bootstrap == "identified":
        nulls += (threshold_null(values, model, design),)
    sampler = CanerHansenBootstrap(tests, nulls)
    replications = Replications.check(n_boot, random_state, n_jobs, progress)
    what = f"n_boot={n_boot} with {sampler.width} statistics each"
    remedy = "Lower n_boot, or search fewer delays"
    check_size(replications.n_boot * sampler.width, MAX_STATISTICS, "numbers", what, remedy)
    draws = replications.run(sampler, design.chunk_size)
    tables = BootstrapTables(tests, tests.statistics(fits), sampler.unpack(draws))
    table = tables.by_delay(fits, values, threshold)
    results = tables.at_best_delay(int(fits.best[0]), table, bootstrap)
    r1 = {each.name: getattr(results["r1"], each.name) for each in fields(HypothesisResult)}
    r1 |= {"name": "Caner-Hansen threshold unit-root test", "method": f"R1, {r1['method']}"}
    equality = tables.equality(list(groups))
    return UnitRootResult(**r1, **results, model=model, table=table, equality=equality)


def _design(
    length: int, options: LagOptions, trend: str, switching: Any, trim: float | int
) -> DickeyFuller:
    """Return the terms and delays of the test regression, for a series of `length` values."""
    options, n_lags = options.resolve_for_length(length)
    order = options.max_lag or 0
    if n_lags >= length:
        raise ValueError(
            f"y has {length} sample(s), but the order and delay need {n_lags} lag(s). Pass a "
            "longer series, or lower the order or delay."
        )
    fixed = ["intercept", "trend"][: len(trend)]
    changes = [f"diff_{lag}" for lag in range(1, order + 1)]
    terms = [*fixed, "lag_1", *changes]
    named = terms if switching is None else _check_terms("switching", switching, terms)
    if not {*fixed, "lag_1"} <= set(named):
        raise ValueError(
            f"switching must include {[*fixed, 'lag_1']}: the tests compare the regimes' roots, "
            f"and would otherwise depend on the level of y. Add them to {switching!r}."
        )
    switching_terms = (*fixed, *(term for term in changes if term in named), "lag_1")
    shared = tuple(term for term in changes if term not in named)
    delays = options.delay or tuple(range(1, (options.max_delay or max(order, 1)) + 1))
    return DickeyFuller(length, switching_terms, shared, n_lags, "change", delays, trim)


def _check_terms(option: str, value: Any, terms: list[str]) -> list[str]:
    names = list(value) if is_sequence(value) else [value]
    if not names or not all(isinstance(name, str) and name in terms for name in names):
        raise ValueError(
            f"{option} must name one or more of the terms {terms}; got {value!r}. The order sets "
            "how many lagged differences there are."
        )
    return [term for term in terms if term in names]


def _groups(design: DickeyFuller, subsets: Any) -> dict[str, tuple[int, ...]]:
    """Return the groups of terms to test for equality across regimes, as positions by label."""
    terms = sorted(design.switching, key=lambda term: term.startswith("diff"))
    given = [] if subsets is None else list(subsets) if is_sequence(subsets) else [subsets]
    if not all(map(is_sequence, given)):
        raise ValueError(
            f"subsets must be a list of lists of terms, such as [['diff_1', 'diff_2']]; got "
            f"{subsets!r}."
        )
    groups = [[term] for term in terms]
    groups += [_check_terms("Each of subsets", each, terms) for each in given]
    return {", ".join(group): tuple(map(design.switching.index, group)) for group in groups}

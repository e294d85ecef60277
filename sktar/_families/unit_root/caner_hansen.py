"""Caner and Hansen's tests for a threshold and for a unit root."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sktar._design.lag_options import LagOptions
from sktar._families.setar.estimator import SETARRegressor
from sktar._families.unit_root.adf import DickeyFuller, Fits, Outside, observed_dates
from sktar._families.unit_root.draws import Replicator, TestStatistics, linear_nulls, threshold_null
from sktar._families.unit_root.exog import fit_to_rows, read_outside
from sktar._families.unit_root.null import TRENDS, choose_order
from sktar._families.unit_root.result import UnitRootResult
from sktar._families.unit_root.tables import equality_table, results_at_best_delay, table_by_delay
from sktar._input.numbers import refuse_tiny
from sktar._input.series import checked_series
from sktar._utils.parallel import Replications
from sktar._utils.typing import Data, Floats, Seed
from sktar._utils.validation import check_choice, check_number, check_size, check_trim, is_sequence

#: The most bootstrap statistics that one call may hold (1.6 GB).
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
        The number of lagged differences. None chooses it for the linear regression.
    max_lag : int or None, default=None
        The largest order to try. None is ``min(12, max(1, n // 20))``.
    criterion : {"aic", "aicc", "bic", "hqic"}, default="aic"
        What chooses the order.
    delay : int, sequence of int or None, default=None
        The delay, or the delays to search. None searches 1 to `max_delay`.
    max_delay : int or None, default=None
        None is the order, or 1 if that is 0.
    trend : {"c", "ct"}, default="c"
        An intercept, or an intercept and a linear trend.
    switching : sequence of str or None, default=None
        The terms that differ by regime; None for all. They must include "intercept",
        "lag_1" and, if there is one, "trend". The others are "diff_1", "diff_2", ...
    threshold : float or None, default=None
        A known threshold, for which `trim` is unused. Replications then keep the share
        of rows that lies below it.
    trim : float or int, default=0.15
        The least size of a regime, as a share of the rows or as a number of rows.
    subsets : sequence of sequences of str or None, default=None
        Groups of switching terms whose equality across regimes is tested jointly. Each
        single term is always tested.
    bootstrap : {"unidentified", "identified"}, default="unidentified"
        Whether the unit-root tests draw from a linear model, as the paper recommends,
        or from the fitted threshold model. Both have a unit root imposed.
    threshold_variable : array-like of shape (n,) or None, default=None
        A stationary series w, so that w[t-delay] splits the regimes instead. pandas objects
        are aligned by index. The replications hold it fixed.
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
    UnitRootResult
        The tests ``wald``, ``r1``, ``r2``, ``t1``, ``t2`` and ``adf``, the fitted
        ``model``, the ``table`` by delay, the ``equality`` tests and the ``conclusion``.

    See Also
    --------
    band_unit_root_test : Against a series that reverts only far from its centre.
    cointegration_test : The same question for the residual of a long-run relation.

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
    series = checked_series(y, missing)
    outside = read_outside(threshold_variable, series, missing)
    if outside is not None and bootstrap == "identified":
        raise ValueError(
            "bootstrap='identified' simulates the threshold variable, and there is no model for "
            "an outside threshold_variable. Use bootstrap='unidentified'."
        )
    values = series.values
    magnitude = float(np.nanmax(np.abs(values)))
    order = choose_order(values, magnitude, trend, order, max_lag, criterion)
    kind = "change" if outside is None else "level"
    options = LagOptions.check(order, None, delay, max_delay, "adf", kind)
    design = lay_out(values, options, trend, switching, trim if threshold is None else 1, outside)
    groups = _groups(design, subsets)
    battery = TestStatistics(design, trend, tuple(groups.values()))
    if threshold is not None:
        battery = replace(battery, n_low=design.rows_below(values[None], threshold, magnitude)[0])
    refuse_tiny(magnitude, "y")
    nulls = linear_nulls(values, order, battery)
    fits = battery.fit(values[None])
    _check_splits(battery, fits, values, threshold)
    model = _model(design, order, threshold, trim)
    fit_to_rows(model, design, values, series.index, series.name)
    if bootstrap == "identified":
        replicator = Replicator(battery, (*nulls, threshold_null(values, model, design)))
    else:
        replicator = Replicator(battery, nulls)
    replications = Replications.check(n_boot, random_state, n_jobs, progress)
    what = f"n_boot={n_boot} with {replicator.width} statistics each"
    remedy = "Lower n_boot, or search fewer delays"
    check_size(replications.n_boot * replicator.width, MAX_STATISTICS, "numbers", what, remedy)
    draws = replications.run(replicator, design.chunk)
    observed = battery.statistics(fits)
    drawn = replicator.unpack(draws)
    table = table_by_delay(battery, fits, values, threshold, observed, drawn)
    tests = results_at_best_delay(battery, int(fits.best[0]), table, observed, drawn, bootstrap)
    return UnitRootResult(
        name="Caner-Hansen threshold unit-root test",
        statistic=tests["r1"].statistic,
        pvalue=tests["r1"].pvalue,
        null=tests["r1"].null,
        alternative=tests["r1"].alternative,
        method=f"R1, {tests['r1'].method}",
        bootstrap_statistics=tests["r1"].bootstrap_statistics,
        model=model,
        table=table,
        equality=equality_table(design, groups, observed, drawn),
        **tests,
    )


def lay_out(
    values: Floats,
    options: LagOptions,
    trend: str,
    switching: Any,
    trim: float | int,
    outside: Outside | None,
) -> DickeyFuller:
    """Return the checked regression for options whose order is known."""
    length = len(values)
    options, n_lags = options.for_series(length)
    order = options.max_lag or 0
    if n_lags >= length:
        raise ValueError(
            f"y has {length} sample(s), but the order and delay read {n_lags} lag(s). Pass a "
            "longer series, or lower the order or delay."
        )
    fixed = ["intercept", "trend"][: len(trend)]
    changes = [f"diff_{lag}" for lag in range(1, order + 1)]
    terms = [*fixed, "lag_1", *changes]
    named = terms if switching is None else _names("switching", switching, terms)
    if not {*fixed, "lag_1"} <= set(named):
        raise ValueError(
            f"switching must include {[*fixed, 'lag_1']}: the tests compare the regimes' roots, "
            f"and would otherwise depend on the level of y. Add them to {switching!r}."
        )
    own = (*fixed, *(term for term in changes if term in named), "lag_1")
    shared = tuple(term for term in changes if term not in named)
    delays = options.delay or tuple(range(1, (options.max_delay or max(order, 1)) + 1))
    seen = observed_dates(values)
    return DickeyFuller(length, own, shared, n_lags, "change", delays, trim, seen, outside).check()


def _names(option: str, value: Any, terms: list[str]) -> list[str]:
    names = list(value) if is_sequence(value) else [value]
    if not names or not all(isinstance(name, str) and name in terms for name in names):
        raise ValueError(
            f"{option} must name one or more of the terms {terms}; got {value!r}. The order sets "
            "how many lagged differences there are."
        )
    return [term for term in terms if term in names]


def _groups(design: DickeyFuller, subsets: Any) -> dict[str, tuple[int, ...]]:
    """Label each switching term and each subset, and give their places among the terms."""
    terms = sorted(design.own, key=lambda term: term.startswith("diff"))
    given = [] if subsets is None else list(subsets) if is_sequence(subsets) else [subsets]
    if not all(map(is_sequence, given)):
        raise ValueError(
            f"subsets must be a list of lists of terms, such as [['diff_1', 'diff_2']]; got "
            f"{subsets!r}."
        )
    groups = [[term] for term in terms] + [_names("Each of subsets", each, terms) for each in given]
    return {", ".join(group): tuple(map(design.own.index, group)) for group in groups}


def _check_splits(
    battery: TestStatistics, fits: Fits, values: Floats, threshold: float | None
) -> None:
    design = battery.design
    what = "changes of y" if design.outside is None else "values of threshold_variable"
    if threshold is not None and (fits.n_low[0] != battery.n_low).any():
        j = int((fits.n_low[0] != battery.n_low).argmax())
        variable = design.variables(values[None])[0, j]
        raise ValueError(
            f"threshold={threshold:g} leaves a regime with fewer than {design.least} rows at delay "
            f"{design.delays[j]}, where the {what} run from {variable.min():.6g} to "
            f"{variable.max():.6g}. Move it inwards, or pass None to estimate it."
        )
    if np.isnan(fits.rss).all():
        raise ValueError(
            f"The {what} are so often equal that no threshold leaves {design.least} rows in "
            "each regime. Lower trim or the order, or try longer delays."
        )


def _model(
    design: DickeyFuller, order: int, threshold: float | None, trim: float | int
) -> SETARRegressor:
    return SETARRegressor(
        order,
        delay=design.delays if len(design.delays) > 1 else design.delays[0],
        thresholds=threshold,
        trim=trim,
        form="adf",
        threshold_variable="change",
        switching=design.own if design.shared else None,
    )

"""Caner and Hansen's statistics and their replications, as tables and results."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from sktar._families.unit_root.adf import DickeyFuller, Fits
from sktar._families.unit_root.bounds import asymptotic_pvalue, identified_pvalue
from sktar._families.unit_root.draws import Statistics, TestStatistics
from sktar._families.unit_root.null import upper_pvalue
from sktar._families.unit_root.result import RootResult, ThresholdEffectResult
from sktar._utils.typing import Floats

_BOTH = "a unit root in both regimes"
#: For each test: its title, hypotheses, asymptotic distribution and the sign reported.
_ROOT_TESTS = {
    "r1": ("One-sided Wald test", _BOTH, "at least one regime reverts", "r1", 1),
    "r2": ("Two-sided Wald test", _BOTH, "at least one regime reverts or explodes", "r2", 1),
    "t1": ("Low regime's t test", _BOTH, "the low regime reverts", "t", -1),
    "t2": ("High regime's t test", _BOTH, "the high regime reverts", "t", -1),
}


def _larger_pvalue(statistic: float, *draws: Floats) -> float:
    return max(upper_pvalue(statistic, each) for each in draws)


def table_by_delay(
    battery: TestStatistics,
    fits: Fits,
    values: Floats,
    threshold: float | None,
    observed: Statistics,
    drawn: list[Statistics],
) -> pd.DataFrame:
    design = battery.design
    rows: list[dict[str, float]] = []
    variables = np.sort(design.variables(values[None])[0])
    for j, n_low in enumerate(fits.n_low[0]):
        if np.isnan(n_low):
            rows.append({})
            continue
        walds = [each.wald[:, j] for each in drawn[:2]]
        ranked = np.sort(walds)[:, int(np.ceil(0.99 * len(walds[0]))) - 1]
        row = {
            "threshold": variables[j, int(n_low) - 1] if threshold is None else threshold,
            "n_low": int(n_low),
            "wald": observed.wald[0, j],
            "wald_critical_99": ranked.max(),
            "wald_pvalue": _larger_pvalue(observed.wald[0, j], *walds),
        }
        if threshold is not None:
            share = min(n_low, design.n_obs - n_low) / design.n_obs
        else:
            share = design.trim if isinstance(design.trim, float) else design.least / design.n_obs
        for i, (name, (*_, bound, sign)) in enumerate(_ROOT_TESTS.items()):
            value = observed.roots[0, i, j]
            row[name] = sign * value
            row[f"{name}_pvalue"] = upper_pvalue(value, drawn[-1].roots[:, i, j])
            row[f"{name}_asymptotic_pvalue"] = asymptotic_pvalue(bound, value, battery.trend, share)
        rows.append(row)
    columns = max(rows, key=len)
    table = {name: np.array([row.get(name, np.nan) for row in rows]) for name in columns}
    return pd.DataFrame(table, pd.Index(design.delays, name="delay"))


def results_at_best_delay(
    battery: TestStatistics,
    best: int,
    table: pd.DataFrame,
    observed: Statistics,
    drawn: list[Statistics],
    bootstrap: str,
) -> dict[str, Any]:
    """Return the tests at the estimated delay, against replications that estimate theirs."""
    count = f"{len(drawn[0].adf)} replications"
    searched = f"{count}, delay searched" if len(table) > 1 else count
    walds = [each.wald[:, -1].copy() for each in drawn[:2]]
    pvalues = [upper_pvalue(observed.wald[0, -1], each) for each in walds]
    tests: dict[str, Any] = {}
    tests["wald"] = ThresholdEffectResult(
        name="Wald test for a threshold",
        statistic=float(observed.wald[0, -1]),
        pvalue=max(pvalues),
        null="a linear autoregression, with or without a unit root",
        alternative="two regimes",
        method=f"the larger of two bootstraps, {searched}",
        bootstrap_statistics=walds[int(np.argmax(pvalues))],
        unrestricted_pvalue=pvalues[0],
        unit_root_pvalue=pvalues[1],
        unrestricted_statistics=walds[0],
        unit_root_statistics=walds[1],
    )
    for i, (name, (title, null, alternative, bound, sign)) in enumerate(_ROOT_TESTS.items()):
        value, draws = observed.roots[0, i, -1], drawn[-1].roots[:, i, -1]
        tests[name] = RootResult(
            name=f"{title} for a unit root",
            statistic=float(sign * value),
            pvalue=upper_pvalue(value, draws),
            null=null,
            alternative=alternative,
            method=f"{bootstrap} bootstrap, {searched}",
            bootstrap_statistics=sign * draws,
            asymptotic_pvalue=float(table[f"{name}_asymptotic_pvalue"].iloc[best]),
            identified_pvalue=identified_pvalue(bound, value, battery.trend),
        )
    tests["adf"] = RootResult(
        name="Augmented Dickey-Fuller test",
        statistic=float(-observed.adf[0]),
        pvalue=upper_pvalue(observed.adf[0], drawn[1].adf),
        null="a linear autoregression with a unit root",
        alternative="a stationary one",
        method=f"linear bootstrap, {count}",
        bootstrap_statistics=-drawn[1].adf,
        asymptotic_pvalue=asymptotic_pvalue("adf", observed.adf[0], battery.trend, 0.0),
    )
    return tests


def equality_table(
    design: DickeyFuller,
    groups: dict[str, tuple[int, ...]],
    observed: Statistics,
    drawn: list[Statistics],
) -> pd.DataFrame:
    values = observed.equality[0]
    sizes = np.array([len(group) for group in groups.values()])
    standard = [all(design.own[j].startswith("diff") for j in group) for group in groups.values()]
    pvalues = [
        _larger_pvalue(value, *(each.equality[:, j] for each in drawn[:2]))
        for j, value in enumerate(values)
    ]
    chi2 = np.where(standard, chdtrc(sizes, values), np.nan)
    table = {"statistic": values, "df": sizes, "pvalue": pvalues, "asymptotic_pvalue": chi2}
    return pd.DataFrame(table, pd.Index(list(groups), name="terms"))

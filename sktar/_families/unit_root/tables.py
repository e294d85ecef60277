"""Build the tables and test results of `unit_root_test` from its bootstrap replications."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from sktar._families.unit_root.adf import ThresholdFits
from sktar._families.unit_root.bootstrap import CanerHansenStatistics, CanerHansenTests
from sktar._families.unit_root.bounds import asymptotic_pvalue, identified_pvalue
from sktar._families.unit_root.null import upper_pvalue
from sktar._families.unit_root.result import RootResult, ThresholdEffectResult
from sktar._utils.typing import Floats

#: For each unit-root test: its title, alternative, asymptotic distribution and reported sign.
_ROOT_TESTS = {
    "r1": ("One-sided Wald test", "at least one regime reverts", "r1", 1),
    "r2": ("Two-sided Wald test", "at least one regime reverts or explodes", "r2", 1),
    "t1": ("Low regime's t test", "the low regime reverts", "t", -1),
    "t2": ("High regime's t test", "the high regime reverts", "t", -1),
}


def adf_result(statistic: float, draws: Floats, trend: str, method: str) -> RootResult:
    """Return the linear ADF test, given its t-ratio and those of the bootstrap replications."""
    return RootResult(
        name="Augmented Dickey-Fuller test",
        statistic=statistic,
        pvalue=upper_pvalue(-statistic, -draws),
        null="a linear autoregression with a unit root",
        alternative="a stationary one",
        method=method,
        bootstrap_statistics=draws,
        asymptotic_pvalue=asymptotic_pvalue("adf", -statistic, trend, 0.0),
    )


@dataclass(frozen=True)
class BootstrapTables:
    """Computes the p-values of Caner and Hansen's tests from the bootstrap of each null model."""

    tests: CanerHansenTests
    observed: CanerHansenStatistics
    simulated: list[CanerHansenStatistics]

    def by_delay(
        self, fits: ThresholdFits, values: Floats, threshold: float | None
    ) -> pd.DataFrame:
        """Return `UnitRootResult.table`: the tests at each delay, taken as known."""
        design, trend, simulated = self.tests.design, self.tests.trend, self.simulated
        rows: list[dict[str, float]] = []
        variables = np.sort(design.threshold_values(values[None])[0])
        for j, n_low in enumerate(fits.n_low[0]):
            if np.isnan(n_low):
                rows.append({})
                continue
            wald = self.observed.wald[0, j]
            draws = [each.wald[:, j] for each in simulated[:2]]
            critical = np.sort(draws)[:, int(np.ceil(0.99 * len(draws[0]))) - 1]
            row = {
                "threshold": variables[j, int(n_low) - 1] if threshold is None else threshold,
                "n_low": int(n_low),
                "wald": wald,
                "wald_critical_99": critical.max(),
                "wald_pvalue": max(upper_pvalue(wald, each) for each in draws),
            }
            trim = design.trim if isinstance(design.trim, float) else design.min_size / design.n_obs
            if threshold is not None:
                trim = min(n_low, design.n_obs - n_low) / design.n_obs
            for i, (name, (*_, bound, sign)) in enumerate(_ROOT_TESTS.items()):
                value = self.observed.unit_root[0, i, j]
                row[name] = sign * value
                row[f"{name}_pvalue"] = upper_pvalue(value, simulated[-1].unit_root[:, i, j])
                row[f"{name}_asymptotic_pvalue"] = asymptotic_pvalue(bound, value, trend, trim)
            rows.append(row)
        columns = max(rows, key=len)
        table = {name: np.array([row.get(name, np.nan) for row in rows]) for name in columns}
        return pd.DataFrame(table, pd.Index(design.delays, name="delay"))

    def at_best_delay(self, best: int, table: pd.DataFrame, bootstrap: str) -> dict[str, Any]:
        """Return the tests at the estimated delay, which each replication estimates again."""
        observed, simulated, trend = self.observed, self.simulated, self.tests.trend
        count = f"{len(simulated[0].adf)} replications"
        searched = f"{count}, delay searched" if len(table) > 1 else count
        walds = [each.wald[:, -1].copy() for each in simulated[:2]]
        pvalues = [upper_pvalue(observed.wald[0, -1], each) for each in walds]
        results: dict[str, Any] = {}
        results["wald"] = ThresholdEffectResult(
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
        for i, (name, (title, alternative, bound, sign)) in enumerate(_ROOT_TESTS.items()):
            value, draws = observed.unit_root[0, i, -1], simulated[-1].unit_root[:, i, -1]
            results[name] = RootResult(
                name=f"{title} for a unit root",
                statistic=float(sign * value),
                pvalue=upper_pvalue(value, draws),
                null="a unit root in both regimes",
                alternative=alternative,
                method=f"{bootstrap} bootstrap, {searched}",
                bootstrap_statistics=sign * draws,
                asymptotic_pvalue=float(table[f"{name}_asymptotic_pvalue"].iloc[best]),
                identified_pvalue=identified_pvalue(bound, value, trend),
            )
        method = f"linear bootstrap, {count}"
        results["adf"] = adf_result(float(-observed.adf[0]), -simulated[1].adf, trend, method)
        return results

    def equality(self, labels: list[str]) -> pd.DataFrame:
        """Return `UnitRootResult.equality`: the tests that terms are equal across regimes."""
        terms, groups = self.tests.design.switching, self.tests.groups
        values = self.observed.equality[0]
        sizes = np.array([len(group) for group in groups])
        is_chi2 = [all(terms[j].startswith("diff") for j in group) for group in groups]
        pvalues = [
            max(upper_pvalue(value, each.equality[:, j]) for each in self.simulated[:2])
            for j, value in enumerate(values)
        ]
        chi2 = np.where(is_chi2, chdtrc(sizes, values), np.nan)
        table = {"statistic": values, "df": sizes, "pvalue": pvalues, "asymptotic_pvalue": chi2}
        return pd.DataFrame(table, pd.Index(labels, name="terms"))

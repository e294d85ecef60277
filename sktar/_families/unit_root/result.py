"""The results of `unit_root_test`."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sktar._base.formatting import regime_rules
from sktar._bootstrap.result import HypothesisResult
from sktar._families.setar.estimator import SETARRegressor
from sktar._utils.typing import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class RootResult(HypothesisResult):
    """One test of a unit root, with both bootstrap and asymptotic p-values.

    Attributes
    ----------
    asymptotic_pvalue : float
        An upper bound for the threshold tests, and the Dickey-Fuller p-value for the
        linear one. It is no smaller than 0.0001, and NaN for a trimming below 0.01.
    identified_pvalue : float
        The upper bound that holds if there is a threshold effect (Caner and Hansen's
        Theorem 6); `asymptotic_pvalue` assumes that there is none. NaN for a linear test.
    """

    __module__ = "sktar.inference"

    asymptotic_pvalue: float
    identified_pvalue: float = np.nan

    def _details(self) -> list[str | pd.DataFrame]:
        text = f"Asymptotic p-value {self.asymptotic_pvalue:.4g}"
        if np.isnan(self.identified_pvalue):
            return [f"{text}."]
        return [f"{text}, or {self.identified_pvalue:.4g} if there is a threshold effect."]


@dataclass(frozen=True, kw_only=True, eq=False)
class ThresholdEffectResult(HypothesisResult):
    """The test for a threshold under two bootstraps, of which the larger p-value is used.

    Attributes
    ----------
    unrestricted_pvalue, unit_root_pvalue : float
        The p-value from the linear model as fitted, and with a unit root imposed.
    unrestricted_statistics, unit_root_statistics : ndarray of shape (n_boot,)
        The Wald statistics of the replications in those two bootstraps.
    """

    __module__ = "sktar.inference"

    unrestricted_pvalue: float
    unit_root_pvalue: float
    unrestricted_statistics: Floats = field(repr=False)
    unit_root_statistics: Floats = field(repr=False)

    def _details(self) -> list[str | pd.DataFrame]:
        return [
            f"The p-value for a threshold is {self.unrestricted_pvalue:.4g} under the unrestricted "
            f"bootstrap and {self.unit_root_pvalue:.4g} with a unit root imposed."
        ]


@dataclass(frozen=True, kw_only=True, eq=False)
class UnitRootResult(HypothesisResult):
    """The outcome of `unit_root_test`. Its `statistic` and `pvalue` are those of `r1`.

    Attributes
    ----------
    wald : ThresholdEffectResult
        The test of no threshold effect.
    r1, r2 : RootResult
        The one-sided and two-sided Wald tests of a unit root in both regimes.
    t1, t2 : RootResult
        The t-ratios of y[t-1] in the low and the high regime. Low values reject.
    adf : RootResult
        The linear augmented Dickey-Fuller test, on the same observations.
    model : SETARRegressor
        The fitted threshold model.
    table : DataFrame
        The tests at each delay, taken as known. ``wald_critical_99`` is the critical
        value at the 1% level, from the bootstrap that gives the larger one.
    equality : DataFrame
        Wald tests that a term, or a subset of terms, is the same in both regimes.
        ``pvalue`` assumes no threshold effect at all. The chi-square ``asymptotic_pvalue``
        assumes an effect in other terms, and is given for lagged differences only.
    """

    __module__ = "sktar.inference"

    wald: ThresholdEffectResult = field(repr=False)
    r1: RootResult = field(repr=False)
    r2: RootResult = field(repr=False)
    t1: RootResult = field(repr=False)
    t2: RootResult = field(repr=False)
    adf: RootResult = field(repr=False)
    model: SETARRegressor = field(repr=False)
    table: pd.DataFrame = field(repr=False)
    equality: pd.DataFrame = field(repr=False)

    @property
    def conclusion(self) -> str:
        """The conclusion of the unit-root tests at the 5% level.

        It is "unit root" if `r1` does not reject. Otherwise it is "stationary" if both `t1` and
        `t2` reject, "partial unit root" if one of them does, and "no unit root" if neither does,
        which leaves open in which regime the series reverts.
        """
        if self.r1.pvalue > 0.05:
            return "unit root"
        rejections = (self.t1.pvalue <= 0.05) + (self.t2.pvalue <= 0.05)
        return ("no unit root", "partial unit root", "stationary")[rejections]

    def _describe_conclusion(self) -> str:
        reverting, other = ("low", "high") if self.t1.pvalue <= 0.05 else ("high", "low")
        words = {
            "unit root": "is consistent with a unit root in both regimes",
            "stationary": "supports stationarity: both regimes revert",
            "partial unit root": f"supports a partial unit root: the {reverting} regime reverts, "
            f"and a unit root in the {other} regime is not rejected",
            "no unit root": "is against a unit root, but cannot tell a partial unit root from "
            "stationarity: neither regime rejects on its own",
        }[self.conclusion]
        if self.wald.pvalue <= 0.05:
            return f"At the 5% level there is a threshold effect, and the evidence {words}."
        return (
            f"At the 5% level the evidence {words}. No threshold effect is found, and without one "
            "the linear ADF test has more power; it "
            f"{'rejects' if self.adf.pvalue <= 0.05 else 'does not reject'} a unit root."
        )

    def _details(self) -> list[str | pd.DataFrame]:
        model = self.model
        regimes = {
            "rule": regime_rules(model.model_),
            "rows": model.regime_counts_,
            "coefficient of y[t-1]": model.coef_[:, 0],
        }
        tests = {"R1": self.r1, "R2": self.r2, "t1": self.t1, "t2": self.t2, "ADF": self.adf}
        rows = [(self.wald.statistic, self.wald.pvalue, np.nan)]
        rows += [(test.statistic, test.pvalue, test.asymptotic_pvalue) for test in tests.values()]
        shown = ["threshold", "wald", "wald_pvalue", "r1_pvalue", "t1_pvalue", "t2_pvalue"]
        split = f"delay {model.delay_}" if model.delay_ else f"split by {model.threshold_column_}"
        return [
            self._describe_conclusion(),
            f"Order {model.orders_[0]}, {split}, {model.n_obs_} observations.",
            pd.DataFrame(regimes, ["low", "high"]),
            pd.DataFrame(rows, ["Wald", *tests], ["statistic", "p-value", "asymptotic"]).round(4),
            *self.wald._details(),
            *([self.table[shown]] if len(self.table) > 1 else []),
        ]

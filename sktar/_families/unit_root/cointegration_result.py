"""The result of `cointegration_test`."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from sktar._base.formatting import regime_rules
from sktar._bootstrap.result import HypothesisResult
from sktar._families.setar.estimator import SETARRegressor
from sktar._families.unit_root.error_correction import (
    ErrorCorrectionResult,
    Relation,
    fit_error_correction,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class CointegrationResult(HypothesisResult):
    """The outcome of `cointegration_test`.

    Its `statistic` is Φ, the F statistic for no adjustment in either regime, and its
    `pvalue` is for the null of no cointegration.

    Attributes
    ----------
    symmetry : HypothesisResult
        The F test of equal adjustment coefficients in the two regimes. It assumes cointegration.
    long_run : Series
        The coefficients of the long-run relation: "intercept", "trend" if fitted, then x.
    residuals : Series or ndarray of shape (n,)
        The deviations from that relation.
    model : SETARRegressor
        The threshold model of the deviations. ``model.coef_[:, 0]`` holds the adjustment
        coefficients of the low and the high regime.
    """

    __module__ = "sktar.inference"

    symmetry: HypothesisResult = field(repr=False)
    long_run: pd.Series = field(repr=False)
    residuals: Any = field(repr=False)
    model: SETARRegressor = field(repr=False)
    _relation: Relation | None = field(default=None, repr=False)

    def error_correction(self, order: int, *, split: bool = False) -> ErrorCorrectionResult:
        """Fit the asymmetric error-correction model, with one equation for each series.

        The change of a series is regressed on an intercept, on lagged changes of all the
        series, and on the lagged deviation from the long run in each regime of this test.

        Parameters
        ----------
        order : int
            The number of lagged changes.
        split : bool, default=False
            Whether positive and negative lagged changes have separate coefficients.

        Returns
        -------
        ErrorCorrectionResult
            The ``coefficients``, and F ``tests`` of symmetry and of Granger causality.

        Examples
        --------
        >>> import numpy as np
        >>> from sktar.inference import cointegration_test
        >>> rng = np.random.default_rng(0)
        >>> x = rng.standard_normal(200).cumsum()
        >>> y = 1 + 2 * x + rng.standard_normal(200)
        >>> result = cointegration_test(y, x, threshold=0, n_boot=199, random_state=0)
        >>> list(result.error_correction(1).coefficients.loc["y"].index)
        ['intercept', 'y_diff_1', 'x_diff_1', 'ect_low', 'ect_high']
        """
        if self._relation is None:
            raise ValueError("This result does not store y and x. Run cointegration_test again.")
        return fit_error_correction(self._relation, order, split)

    def _details(self) -> list[str | pd.DataFrame]:
        model = self.model
        symmetry = self.symmetry
        if self.pvalue > 0.05:
            verdict = "No cointegration is found, so the test of symmetry does not apply."
        elif (model.coef_[:, 0] >= 0).all():
            verdict = "Deviations grow in both regimes, so this is no evidence of cointegration."
        elif symmetry.pvalue <= 0.05:
            verdict = "The evidence supports cointegration with asymmetric adjustment."
        else:
            verdict = "The evidence supports cointegration; symmetric adjustment is not rejected."
        regimes = {
            "rule": regime_rules(model.model_, "z"),
            "rows": model.regime_counts_,
            "adjustment": model.coef_[:, 0],
        }
        return [
            f"Symmetry: F {symmetry.statistic:.5g}, p-value {symmetry.pvalue:.4g}.\n{verdict}",
            self.long_run.to_frame("long run"),
            f"Long-run residuals z: order {model.orders_[0]}, {model.n_obs_} observations.",
            pd.DataFrame(regimes, ["low", "high"]),
        ]

"""The text and values that summaries, tables and plots show for a least-squares fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from typing_extensions import TypeVar

from sktar._base.least_squares.diagnostics import residual_note
from sktar._base.report import Report
from sktar._dynamics.threshold_model import ThresholdModel
from sktar._intervals.covariance import Covariance
from sktar._intervals.result import ThresholdInterval
from sktar._utils.typing import Floats

if TYPE_CHECKING:
    from sktar._base.least_squares.fit import LeastSquaresFit

LeastSquaresFitT = TypeVar(
    "LeastSquaresFitT", bound="LeastSquaresFit", default="LeastSquaresFit", covariant=True
)
COMMON_VARIANCE = "a common error variance"


class LeastSquaresReport(Report[LeastSquaresFitT]):
    """The `Report` of a least-squares fit, with error variances, intervals and residual tests."""

    bootstrap_name = "wild bootstrap"

    @property
    def ties(self) -> Sequence[str]:
        return self.fit.model.ties if isinstance(self.fit.model, ThresholdModel) else ()

    def regime_columns(self) -> dict[str, Floats]:
        return {"sigma": self.fit.sigma}

    def regime_rows(self, regime: int, series: int) -> dict[str, float]:
        return {"Sigma": float(np.linalg.norm(self.fit.system.scales, axis=2)[regime, series])}

    def intervals(self, level: float, covariance: Covariance) -> list[ThresholdInterval]:
        splits = range(self.fit.n_regimes - 1 if self.fit.has_intervals else 0)
        return [self.fit.joint_interval(split, level, covariance) for split in splits]

    def classical_assumption(self) -> str:
        if self.fit.specification.options.variance == "common":
            return COMMON_VARIANCE
        return "an error variance for each regime"

    def measures(self) -> dict[str, float | str]:
        return {"Residual sum of squares": self.fit.rss, "AIC": self.fit.aic, "BIC": self.fit.bic}

    def fit_notes(self, covariance: Covariance) -> list[str]:
        fit = self.fit
        measures = f"Residual sum of squares {fit.rss:.6g}, AIC {fit.aic:.6g}, BIC {fit.bic:.6g}."
        return [measures, *residual_note(fit, covariance.is_robust)]

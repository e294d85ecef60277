"""The specification, fit and summary of an Aut-ARLS detection."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sktar._base.least_squares.piecewise import (
    PiecewiseFit,
    PiecewiseReport,
    PiecewiseSpecification,
)
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._base.report import Block
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._design.regression import Regression
from sktar._families.arls.paths import fit_linear
from sktar._families.arls.search import DetectionResult, Tuning, detect, normal_limit
from sktar._intervals.covariance import Covariance
from sktar._search.solution import Solution
from sktar._storage import record
from sktar._storage.checks import check_range
from sktar._utils.parallel import Replications

_COLUMNS = ["direction", "term", "threshold", "forgetting", "estimate", "center"]
_BANDS = ("", "asymptotic_", "random_")


class ARLSFit(PiecewiseFit["ARLSSpecification"]):
    """The model that Aut-ARLS fitted. `details` holds the outcome of the detection test."""

    details: DetectionResult

    def validate(self) -> None:
        super().validate()
        if not isinstance(self.details, DetectionResult):
            raise ValueError("its fit lacks the result of the detection test")
        last = max(self.specification.terms.roles.lags)
        check_range("the order of the paths", [self.details.order], 0, last)

    def attributes(self) -> dict[str, object]:
        outcome = {"detected_": self.details.detected, "pvalue_": self.details.pvalue}
        return outcome | super().attributes()

    @property
    def report(self) -> LeastSquaresReport:
        return ARLSReport(self)


class ARLSReport(PiecewiseReport[ARLSFit]):
    """The summary text of an Aut-ARLS fit, which includes the outcome of the detection test."""

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        found = self.fit.details
        tuning = self.fit.specification.tuning
        band = "bootstrap" if tuning.n_boot else "asymptotic"
        note = (
            f"{'A' if found.detected else 'No'} threshold was detected: the recursive estimates of "
            f"order {found.order} deviate by up to {found.statistic:.2f} standard errors, and the "
            f"{band} {100 * tuning.level:g}% critical value is {found.critical:.2f}"
            + ("." if band == "asymptotic" else f" (p-value {found.pvalue:.4f}).")
        )
        if not found.statistic:
            note = "No threshold was looked for: no split is feasible, or the linear fit is exact."
        if self.fit.n_regimes > 1 and not tuning.refine:
            note += " A threshold may lie outside its interval, which surrounds the best split."
        return [note, *super().threshold_notes(level, covariance)]


@record("ARLSSpecification", "sample terms plan tuning")
@dataclass(frozen=True)
class ARLSSpecification(LeastSquaresSpecification):
    """The specification of an Aut-ARLS detection."""

    tuning: Tuning

    fit_type = ARLSFit

    def search(self, regression: Regression) -> Solution:
        return detect(regression, self.options, self.tuning)

    def with_regimes(self, n_regimes: int) -> LeastSquaresSpecification:
        """Return a least-squares search, because Aut-ARLS cannot fix the number of regimes."""
        return PiecewiseSpecification(self.sample, self.terms, self.options).with_regimes(n_regimes)

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        raise TypeError(
            "linearity_test does not apply to ARLSThresholdDetector, which tests for linearity "
            "when it is fitted. Read its pvalue_, or pass SETARRegressor."
        )


def paths_frame(fit: ARLSFit, resampling: Replications | None = None) -> pd.DataFrame:
    """Tabulate the recursive estimates and their bands; `resampling` adds a random-order band."""
    design = fit.regimes().design
    tuning = fit.specification.tuning
    bands = _BANDS if resampling else _BANDS[:-1]
    names = _COLUMNS + [band + side for band in bands for side in ("lower", "upper")]
    linear = fit_linear(design, fit.details.order, tuning.recursion)
    if linear is None:
        return pd.DataFrame(columns=names)
    paths = linear.paths(design.order[0])
    normal = normal_limit(tuning.level)
    widths = (0.0, -fit.details.critical, fit.details.critical, -normal, normal)
    deviations = [paths.deviations, *(width * paths.errors for width in widths)]
    if resampling:
        deviations.extend(linear.random_order_limits(paths, tuning.level, resampling))
    columns = np.broadcast_arrays(
        np.array(["ascending", "descending"], dtype=object)[:, None, None],
        np.array(linear.names, dtype=object),
        design.values[0][:, None],
        paths.forgetting[:, :, None],
        *(linear.coef + linear.units * each for each in deviations),
    )
    flat = [column.swapaxes(1, 2).ravel() for column in columns]
    return pd.DataFrame(dict(zip(names, flat, strict=True)))

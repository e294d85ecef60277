"""The search for a threshold VECM, and its fit."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._base.least_squares.report import LeastSquaresReport
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._base.report import Block
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._design.regression import Regression
from sktar._families.vector.cointegration import (
    BAND_ORDERS,
    GRID_RADIUS,
    band_regression,
    band_search,
    fit_work,
    grid_work,
    prefer_sequential,
    search_relation,
    up_to_order,
)
from sktar._families.vector.error_correction import LONG_RUN, ErrorCorrectionTerms, format_relation
from sktar._families.vector.fit import VectorFit, VectorReport, VectorSpecification
from sktar._families.vector.intervals import long_run_errors
from sktar._families.vector.model import in_levels
from sktar._families.vector.whitening import unwhitened, whitened, whitening_matrix
from sktar._intervals.coefficients import normal_bounds, normal_table
from sktar._intervals.covariance import Covariance
from sktar._intervals.options import IntervalOptions
from sktar._intervals.regimes import Regimes
from sktar._intervals.result import ThresholdInterval
from sktar._search.least_squares import search
from sktar._search.options import SearchOptions
from sktar._search.solution import Solution
from sktar._storage import record
from sktar._storage.checks import check_array, check_range
from sktar._utils.typing import Floats
from sktar._utils.validation import check_choice
from sktar._utils.warnings import InferenceWarning, TrimmingWarning, warn
from sktar._utils.work import MAX_WORK, check_work

#: If one fit takes at most this much work, it is run to choose the orders before the cost check.
_FIRST_FIT_WORK = 5e9

_ON_EDGE = TrimmingWarning(
    f"The estimate of beta is at the end of the range searched, {GRID_RADIUS} standard errors from "
    "the linear estimate, so a better one may lie beyond it. The series may not be cointegrated; "
    "pass beta if theory gives it.",
    code="beta_on_edge",
)
_NARROW_THRESHOLD = (
    "A threshold's interval takes the estimated relation as known, and is therefore too narrow "
    "for the threshold of the true relation. Pass beta if theory gives it."
)
_NARROW_RELATION = "These intervals take the regimes as known, and are too narrow in short samples"
_WHITEN = "; whiten=True gives better estimates and intervals."


class VECMFit(VectorFit["VECMSpecification"]):
    """A fitted threshold VECM. `details` holds the long-run coefficients of the relation."""

    details: Floats

    def validate(self) -> None:
        specification = self.specification
        check_choice("long_run", specification.terms.long_run or "constant", LONG_RUN)
        check_array("beta", self.details, float, len(specification.terms.relation_names))
        if specification.band:
            check_range("the band's regimes", [specification.options.n_regimes], 2, 3)
        super().validate()

    @property
    def beta(self) -> Floats:
        """The long-run coefficients on the series."""
        return self.details[: len(self.model.series_names) - 1]

    def repeated_search(self) -> LeastSquaresSpecification:
        """Hold β fixed in bootstrap refits, since it is slow to search for and superconsistent."""
        specification = super().repeated_search()
        terms = cast(ErrorCorrectionTerms, specification.terms)
        return replace(specification, terms=replace(terms, beta=self.beta))

    def correction_rate(self) -> Floats:
        """Return the fraction of w that each regime's adjustment removes in one step."""
        return -self.coef[:, :, 0] @ np.append(1.0, -self.beta)

    def half_life(self) -> Floats:
        """Return the number of steps in which each regime's adjustment alone halves w."""
        kept = np.abs(1 - self.correction_rate())
        with np.errstate(divide="ignore"):
            return np.where(kept < 1, np.log(0.5) / np.log(kept), np.inf)

    def attributes(self) -> dict[str, object]:
        names = self.specification.terms.deterministic
        found = dict(zip(names, self.details[len(self.beta) :].tolist(), strict=True))
        return super().attributes() | {
            "beta_": self.beta.copy(),
            "long_run_constant_": found.get("constant", 0.0),
            "long_run_trend_": found.get("trend", 0.0),
            "adjustment_": self.coef[:, :, 0].copy(),
            "half_life_": self.half_life(),
        }

    def regression(self) -> Regression:
        """Rebuild the regression at the estimated cointegrating vector."""
        terms = self.specification.terms.with_variable(self.variable)
        return terms.at_relation(*terms.short_run_regression(*self.sample.complete()), self.details)

    def regimes(self) -> Regimes:
        """Return the regression split into its regimes, with no adjustment inside a band."""
        options = self.specification.options
        if not (self.specification.band and self.n_regimes == options.n_regimes):
            return super().regimes()
        regression = band_regression(self.regression(), self.orders[0])[0]
        return Regimes(regression, options, BAND_ORDERS[self.n_regimes], self.model.thresholds)

    @property
    def variable_is_estimated(self) -> bool:
        """Whether the threshold variable depends on an estimated long-run coefficient."""
        terms = self.specification.terms
        estimated = terms.beta is None or terms.long_run is not None
        return estimated and not terms.roles.threshold_columns

    def threshold_interval(self, options: IntervalOptions) -> ThresholdInterval:
        interval = super().threshold_interval(options)
        if self.variable_is_estimated:
            warn(InferenceWarning, "relation_taken_as_known", _NARROW_THRESHOLD)
        return interval

    def long_run_table(self, level: float, robust: bool) -> pd.DataFrame:
        terms = self.specification.terms
        errors = np.full(len(self.details), np.nan)
        if terms.estimated.any():
            levels = terms.levels(self.sample.complete()[0])[1:][terms.estimated]
            if terms.centred:
                levels -= levels.mean(axis=1, keepdims=True)
            regimes = self.regimes()
            whitener = np.eye(self.residuals.shape[1])
            if self.specification.whiten or self.n_regimes == 1:
                whitener = whitening_matrix(regimes.regression)
            adjustment = whitener @ self.coef[:, :, 0].T
            white = self.residuals @ whitener.T
            errors[terms.estimated] = long_run_errors(regimes, adjustment, levels, white, robust)
        bounds = normal_bounds(self.details, errors, level)
        index = pd.Index(terms.relation_names, name="term")
        return normal_table(self.details.copy(), errors, bounds, index)

    @property
    def report(self) -> LeastSquaresReport:
        return VECMReport(self)


class VECMReport(VectorReport[VECMFit]):
    """The summary of a VECM, with its cointegrating relation and adjustment coefficients."""

    explains_changes = True

    def variable_name(self) -> str:
        if self.fit.specification.terms.roles.threshold_columns:
            return super().variable_name()
        return self.formula("w")

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        """Describe the intervals and the relation, and tabulate the adjustment coefficients."""
        terms = self.fit.specification.terms
        series = self.fit.model.series_names
        notes = super().threshold_notes(level, covariance)
        if self.fit.has_intervals and self.fit.variable_is_estimated:
            notes.append(_NARROW_THRESHOLD)
        origin = "estimated" if terms.beta is None else "given"
        if terms.beta is not None and terms.deterministic:
            origin = f"beta given, {' and '.join(terms.deterministic)} estimated"
        heading = f"Long-run relation ({origin}): w = {format_relation(series, self.fit.details)}\n"
        if terms.estimated.any():
            table = self.fit.long_run_table(level, bool(covariance.eta))[terms.estimated]
            ends = {end: f"{end} {100 * level:g}%" for end in ("lower", "upper")}
            table = table[["coef", "std_error", *ends]]
            notes.append(heading + "Its estimated coefficients:")
            notes.append(table.rename(columns=ends | {"std_error": "std error"}))
            heading = ""
            if self.fit.n_regimes > 1:
                notes.append(_NARROW_RELATION + ("." if self.fit.specification.whiten else _WHITEN))
        columns = [f"change in {name}" for name in series]
        speeds = pd.DataFrame(self.fit.coef[:, :, 0], columns=columns)
        speeds["closed per step"] = self.fit.correction_rate()
        speeds["half-life"] = self.fit.half_life()
        heading += "Adjustment coefficients on w[t-1], and the share of the gap w closed per step:"
        return [*notes, heading, speeds.rename_axis("regime")]

    def other_coefficients(self, level: float, covariance: Covariance) -> pd.DataFrame:
        """Return the long-run coefficients; those that were given have no standard error."""
        table = self.fit.long_run_table(level, bool(covariance.eta))
        return table.rename(index="long run: {}".format)

    def term_notes(self) -> list[str]:
        relation = format_relation(self.fit.model.series_names, self.fit.details)
        return [f"The adjustment is the coefficient on w[t-1], where w = {relation}."]

    def response_name(self) -> str:
        return "the equations for the changes"

    def coefficient_notes(self, covariance: Covariance) -> list[str]:
        notes = super().coefficient_notes(covariance)
        terms = self.fit.specification.terms
        if terms.beta is None or terms.deterministic:
            notes.append("The standard errors take the cointegrating relation as known.")
        return notes


@record("VECMSpecification", "sample terms plan whiten band")
@dataclass(frozen=True)
class VECMSpecification(VectorSpecification):
    """The search for a threshold VECM; with `band`, one regime does not adjust."""

    terms: ErrorCorrectionTerms
    band: bool

    fit_type = VECMFit
    assumes_stationarity = False

    def _search(self, regression: Regression, options: SearchOptions) -> Solution:
        return band_search(regression, options) if self.band else search(regression, options)

    def _check_work(self, rows: Regression, work: float) -> None:
        remedy = "Lower max_lag or the order"
        if self.terms.beta is None:
            remedy += ", or pass beta, such as beta_ from a low-order fit"
        what = f"A VECM of {rows.n_responses} series, {rows.n_obs} observations"
        check_work(work, f"{what} and {len(rows.names)} regressor(s)", remedy)

    def _fit_work(self, rows: Regression, options: SearchOptions) -> float:
        """Estimate the work of one fit, given the result of `short_run_regression`."""
        if not self.terms.roles.threshold_columns:
            rows = replace(rows, variables=rows.variables[:1])
        return fit_work(rows, options, self.band)

    def fit(self) -> LeastSquaresFit:
        """Search for the thresholds, and for any long-run coefficients that were not given."""
        terms = self.terms
        rows, levels = terms.short_run_regression(*self.sample.complete())
        full_work = self._fit_work(rows, self.options)
        n_estimated = int(terms.estimated.sum())
        if not n_estimated:
            self._check_work(rows, full_work)
            relation = terms.linear_estimate(rows, levels)[0]
            solution = self.search(terms.at_relation(rows, levels, relation))
            return self.build_fit(replace(solution, details=relation))
        if self.options.order is not None or full_work > _FIRST_FIT_WORK:
            self._check_work(rows, grid_work(full_work, n_estimated))
        start, axes = terms.linear_estimate(rows, levels)
        whitener = whitening_matrix(terms.at_relation(rows, levels, start)) if self.whiten else None

        def fit_at(relation: Floats, options: SearchOptions, part: Regression = rows) -> Solution:
            regression = terms.at_relation(part, levels, relation)
            return self._search(whitened(regression, whitener), options)

        quick = prefer_sequential(self.options)
        if quick.order is None and (self.band or quick.shared):
            # Each order needs its own search, which is too slow to repeat at every grid point.
            quick = replace(quick, order=fit_at(start, quick).estimate.orders[0])
        part = rows
        if grid_work(self._fit_work(rows, quick), n_estimated) > MAX_WORK:
            # To stay within the cost limit, drop the lags that no regime uses at Johansen's beta.
            part = up_to_order(rows, max(fit_at(start, quick).estimate.orders))[0]
        work = self._fit_work(part, quick)
        self._check_work(part, grid_work(work, n_estimated))
        relation, on_edge = search_relation(
            lambda trial: fit_at(trial, quick, part), start, axes, self.options, work
        )
        solution = unwhitened(fit_at(relation, self.options), whitener)
        notes = (_ON_EDGE, *solution.notes) if on_edge else solution.notes
        return self.build_fit(replace(solution, notes=notes, details=relation))

    def family_fields(self, solution: Solution, blocks: Floats) -> dict[str, Any]:
        terms = self.terms
        vector = np.append(1.0, -np.asarray(solution.details)[: len(terms.roles.series) - 1])
        impact = solution.estimate.coef[:, :, :1] * vector
        on_column = terms.roles.threshold_columns
        weights = self.column_weights(solution.variable) if on_column else vector
        fields = {"coef": in_levels(blocks, impact), "threshold_weights": weights}
        return fields if terms.long_run is None else fields | self._deterministic(solution)

    def _deterministic(self, solution: Solution) -> dict[str, Any]:
        """Return the model's fields that depend on the relation's constant and trend."""
        terms = self.terms
        roles = terms.roles
        estimate = solution.estimate
        adjustment = estimate.coef[:, :, 0]
        relation = np.asarray(solution.details)
        constant = relation[len(roles.series) - 1]
        slope = relation[-1] if terms.long_run == "trend" else 0.0
        # The model evaluates the trend at t, whereas w[t-k] contains the trend at t - k.
        fields: dict[str, Any] = {"intercept": estimate.intercept + adjustment * (slope - constant)}
        by_lag = {} if roles.threshold_columns else terms.variable_weights(1)
        offset = sum(weight * (slope * lag - constant) for lag, weight in by_lag.items())
        fields["threshold_offset"] = float(offset)
        if terms.long_run == "trend":
            others = estimate.coef[:, :, len(terms.names) - len(roles.exog) + 1 :]
            fields["exog_coef"] = np.dstack([others, -slope * adjustment])
            fields["exog_names"] = tuple(roles.names[j] for j in roles.exog)
            fields["threshold_exog"] = np.zeros(len(roles.exog))
            fields["threshold_exog"][-1] = -slope * sum(by_lag.values())
        return fields

    def linear_beta(self) -> Floats:
        """Return the long-run coefficients of the linear VECM."""
        rows, levels = self.terms.short_run_regression(*self.sample.complete())
        return self.terms.linear_estimate(rows, levels)[0]

    def model_name(self, order: int) -> str:
        """Name the model in the hypotheses of a linearity test."""
        relation = format_relation(self.terms.roles.series, self.linear_beta())
        return f"VECM of order {order} in {relation}"

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the test of the linear VECM, at that model's cointegrating vector."""
        options.require("a VECM, whose relation comes from the linear model", null_regimes=(1,))
        if self.band:
            free = "n_regimes=3" if self.options.n_regimes == 3 else "threshold_variable='absolute'"
            raise ValueError(
                "A model with band=True does not nest the linear VECM, so the two cannot be "
                f"compared by this test. Pass {free} instead, or use seo_test."
            )
        return super().linearity_test(options)

"""A fitted band TAR model: its attributes, confidence intervals and summary."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from sktar._base.fit import check_split
from sktar._base.formatting import interval_note
from sktar._base.least_squares.report import COMMON_VARIANCE, LeastSquaresReport
from sktar._base.report import Block
from sktar._design.regression import Regression
from sktar._dynamics.stability import spectral_radius
from sktar._dynamics.threshold_model import regime_boundaries
from sktar._families.band.base import AdjustmentFit, ContinuousThresholdReport
from sktar._families.band.design import BandDesign, BandOptions, count_lags, differenced
from sktar._families.band.equations import band_equations
from sktar._families.band.likelihood import ContinuousLikelihood, ThresholdObjective
from sktar._families.band.search import edge_objective
from sktar._input.sample import complete_rows
from sktar._intervals.coefficients import Design, Equations
from sktar._intervals.covariance import Covariance
from sktar._intervals.likelihood import ProfileLikelihood
from sktar._intervals.result import ThresholdInterval
from sktar._intervals.variance_at_threshold import eta_squared
from sktar._storage.checks import check_array, check_length, check_range
from sktar._utils.formatting import format_value
from sktar._utils.typing import Floats
from sktar._utils.validation import check_trim

if TYPE_CHECKING:
    from sktar._families.band.specification import BandSpecification  # noqa: F401


class BandFit(AdjustmentFit["BandSpecification"]):
    """A fitted band TAR model. `details` holds θ if the band is symmetric, or else both edges."""

    details: Floats

    @cached_property
    def band(self) -> BandOptions:
        """The band's options, restricted to the orders and threshold variable that were chosen."""
        band = self.specification.band
        return replace(band, orders=self.orders, centers=(band.centers[self.variable],))

    @cached_property
    def searched(self) -> Self:
        """The fit without the early observations that ``refit=True`` added, whose X has NaN."""
        sample = self.sample
        if sample.weights is not None:
            return self
        keep = complete_rows(sample.X, sample.y)
        specification = replace(self.specification, sample=replace(sample, keep=keep), refit=False)
        residuals = self.residuals[keep if sample.keep is None else keep[sample.keep]]
        return replace(self, specification=specification, residuals=residuals)  # type: ignore[arg-type]

    def regression(self) -> Regression:
        """Return the observations of the final fit, with Δy as the response."""
        return differenced(super().regression())

    def validate(self) -> None:
        band, terms = self.specification.band, self.specification.terms
        n_edges = 1 if band.symmetric else 2
        n_variables = len(terms.roles.threshold_columns or terms.delays)
        check_length("the list of the band's centres", band.centers, n_variables)
        check_trim(band.trim)
        self._validate(n_edges + 1, max(1, *self.orders))
        check_array("the band's edges", self.details, float, n_edges if self.n_regimes > 1 else 0)
        if band.orders is not None:
            check_length("the list of the band's orders", band.orders, n_edges + 1)
            check_range("the list of the band's orders", band.orders, 0)

    def attributes(self) -> dict[str, object]:
        band = self.specification.band
        slopes = self.model.coef.copy()
        slopes[:, 0] -= 1.0
        inside = self.n_regimes // 2
        beta = slopes[inside, : self.orders[0]]
        alpha = slopes[[0, -1], : max(self.orders[1:])]
        half_widths = self.band.half_widths(self.details) if inside else np.full(2, np.inf)
        half_lives = [_half_life(row) for row in alpha[: 1 if band.symmetric else 2]]
        return super().attributes() | {
            "center_": band.center,
            "inner_coef_": np.array([self.intercept[inside, 0] + band.center * beta.sum(), *beta]),
            "stable_": bool(np.isfinite(half_lives).all()),
            "theta_": float(half_widths[1]) if band.symmetric else half_widths,
            "outer_coef_": alpha[0] if band.symmetric else alpha,
            "half_life_": half_lives[0] if band.symmetric else np.array(half_lives),
        }

    @property
    def n_estimated(self) -> int:
        return len(self.details)

    def _distances(self, regression: Regression) -> Floats:
        """Return the threshold variable; for a symmetric band, its distance from the middle."""
        values = regression.variables[0]
        return np.abs(values - self.band.centers[0]) if self.band.symmetric else values

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        """Return the likelihood ratio of θ, or of one edge with the other held fixed."""
        band = self.band
        edges = self.details
        split = min(check_split(self, split), len(edges) - 1)
        searched = self.searched.regression()
        values = self._distances(searched)

        def split_index(at: float, edge: int = split) -> int:
            # Both edges belong to the band. The estimate itself needs no tolerance for ties.
            slack = 0.0 if at == edges[edge] else self.model.tolerance
            below = values <= at + slack if band.symmetric or edge else values < at - slack
            return int(np.count_nonzero(below))

        def objective(trimmed: bool) -> ThresholdObjective:
            # AIC has the same penalty at every split, so its differences are likelihood ratios.
            options = replace(band, grid_step=0.0, criterion="aic")
            if not trimmed:
                options = replace(options, trim=1, extra_observations=False, threshold_range=None)
            design = BandDesign(searched, options)
            if band.symmetric:
                return edge_objective(design, 0, None, upper=True)
            other = edges[1 - split]
            return edge_objective(design, split_index(other, 1 - split), other, upper=split == 1)

        regression = self.regression()
        pooled = band.variance == "common"
        distances, n = self._distances(regression), searched.n_obs
        ratio = ContinuousLikelihood(edges[split], distances, n, pooled, objective, split_index)
        if eta:
            eta2, used = self._eta_squared(regression, split, eta)
            # A jump in the variance also helps to locate the edge, and η² ignores that.
            ratio.correct(1 / (eta2 if pooled else np.maximum(eta2, 1.0)), f"{used} regression")
        return ratio

    def _eta_squared(self, regression: Regression, split: int, eta: str) -> tuple[float, str]:
        """Estimate Hansen's η², with each residual divided by its regime's standard deviation."""
        labels = self.labels(regression)
        outer = np.full(len(labels), 2 * split)
        if self.band.symmetric:
            outer[regression.variables[0] >= self.band.centers[0]] = 2
        adjacent = (labels == 1) | (labels == outer)
        means = self.intercept + self.slopes @ regression.columns[:-1]
        jumps = np.where(outer == 0, means[0], means[2]) - means[1]
        distances = self._distances(regression) - self.details[split]
        scaled = self.residuals / self.model.sigma[labels]
        return eta_squared(distances[adjacent], jumps[adjacent], scaled[adjacent], eta)

    def likelihood_ratio(
        self, value: float, split: int, eta: str | None
    ) -> tuple[float, ProfileLikelihood]:
        """Return the likelihood ratio of the hypothesis that edge `split` lies at `value`."""
        if self.band.symmetric:
            value = abs(value - self.band.centers[0])
        return super().likelihood_ratio(value, split, eta)

    def interval_values(self, split: int | None) -> Floats:
        if split is None:
            return self._distances(self.regression())
        return super().interval_values(split)

    def as_threshold(self, interval: ThresholdInterval, split: int | None) -> ThresholdInterval:
        """Convert an interval for θ to one for the edge `split`; with None it remains one for θ."""
        if split is None or not self.band.symmetric:
            return interval
        assert interval.curve is not None
        middle = self.band.centers[0]
        sign = 1 if split else -1
        pieces = (middle + sign * np.array(interval.intervals))[::sign, ::sign].tolist()
        profile = interval.curve.iloc[::sign].reset_index(drop=True)
        return replace(
            interval,
            threshold=middle + sign * interval.threshold,
            lower=pieces[0][0],
            upper=pieces[-1][1],
            supremum=pieces[-1][1],
            intervals=tuple(map(tuple, pieces)),
            curve=profile.assign(threshold=middle + sign * profile["threshold"]),
        )

    @property
    def is_balke_fomby(self) -> bool:
        """Whether this is Balke and Fomby's band model, whose conditional mean is continuous."""
        simple = self.model.n_lags == 1 and not self.model.input_names
        return simple and self.band.random_walk and self.band.to_edge

    def equations(self) -> Equations:
        """Return the inner and the outer equations for Δy as one regression, for `coef_table`."""
        if self.n_regimes == 1:
            return self.linear_equations()
        band = self.band
        regression = self.regression()
        n_lags = count_lags(regression)
        regimes = ("inner", "outer") if band.symmetric else ("inner", "lower", "upper")
        fitted = self.labels(regression)
        labels = []
        estimates = []
        magnitudes = []
        parts = band_equations(regression, band, band.attractors(self.details), fitted)
        for regime, slopes, part in zip(regimes, self.slopes[[1, 0, 2]], parts, strict=False):
            if part.intercept:
                labels.append((regime, "intercept"))
                estimates.append(self.intercept[1, 0] + band.center * slopes[:n_lags].sum())
                magnitudes.append(0.0)
            labels += [(regime, regression.names[j]) for j in part.terms]
            estimates.extend(slopes[part.terms])
            magnitudes.extend(part.magnitudes[:-1])

        def design(edges: Floats | None) -> Design:
            assigned = fitted
            if edges is not None:
                values = regression.variables[0] - (band.centers[0] if band.symmetric else 0.0)
                ends = edges * [-1, 1] if band.symmetric else edges
                assigned = regime_boundaries(ends, ("upper", "lower"), 0.0).searchsorted(values)
            attractors = band.attractors(self.details if edges is None else edges)
            columns = np.zeros((regression.n_obs, len(labels)))
            groups = np.zeros(regression.n_obs, np.int64)
            start = 0
            for group, part in enumerate(band_equations(regression, band, attractors, assigned)):
                block = part.columns[:-1].T
                if part.intercept:
                    lags = np.array(part.terms) < n_lags
                    block = np.c_[np.ones(len(block)), block - band.center * lags]
                columns[part.rows, start : start + block.shape[1]] = block
                start += block.shape[1]
                groups[part.rows] = group if band.variance == "regime" else 0
            return Design(columns, regression.columns[-1], groups)

        derivatives = None
        if self.is_balke_fomby:
            # The derivatives with respect to the edges are needed only up to scale.
            sides = fitted[:, None] - 1.0
            derivatives = np.asarray(sides if band.symmetric else sides == [-1, 1], float)
        rest = self.residuals, np.array(magnitudes), self.details, design, derivatives
        return Equations(labels, np.array(estimates), range(len(labels)), *rest, steps=False)

    @property
    def report(self) -> LeastSquaresReport:
        return BandReport(self)


class BandReport(ContinuousThresholdReport[BandFit]):
    """The summary text of a band TAR fit: the edges, and the speed of adjustment outside them."""

    caveat = (
        "These intervals are too narrow, because they ignore the search for the band; "
        "coef_table(method='bootstrap') allows for it."
    )
    thresholds_name = "the edges"
    explains_changes = True

    def equation_regimes(self) -> dict[int | str, list[int]]:
        if self.fit.n_regimes == 1:
            return super().equation_regimes()
        if self.fit.band.symmetric:
            return {"inner": [1], "outer": [0, 2]}
        return {"lower": [0], "inner": [1], "upper": [2]}

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        if self.fit.n_regimes == 1:
            return []
        names = {"Lower edge": "Below the band", "Upper edge": "Above the band"}
        if self.fit.band.symmetric:
            middle = format_value(self.fit.band.centers[0])
            names = {f"Half-width of the band around {middle}": "Outside the band"}
        notes = [
            interval_note(self.fit.joint_interval(split or None, level, covariance), name)
            for split, name in enumerate(names)
        ]
        attractor = "edge" if self.fit.band.to_edge else "centre"
        lives = np.ravel(np.asarray(self.fit.attributes()["half_life_"]))
        dynamics = [
            f"{region} the distance to the {attractor} has a half-life of {life:.3g} steps."
            if life < np.inf
            else f"{region} the equation on its own is not stable, so there is no half-life."
            for region, life in zip(names.values(), lives, strict=True)
        ]
        return [*notes, " ".join(dynamics)]

    def term_notes(self) -> list[str]:
        if self.fit.n_regimes == 1:
            return []
        centre = format_value(self.fit.band.center)
        inside = f"the lags are measured from {centre}"
        inside = "the series is a random walk" if self.fit.band.random_walk else inside
        attractor = "the edge that was crossed" if self.fit.band.to_edge else centre
        return [f"Inside the band {inside}. Outside, the lags are measured from {attractor}."]

    def classical_assumption(self) -> str:
        return super().classical_assumption() if self.fit.n_regimes > 1 else COMMON_VARIANCE

    def takes_regimes_as_known(self) -> bool:
        return self.fit.n_regimes > 1 and not self.fit.is_balke_fomby


def _half_life(alpha: Floats) -> float:
    """Return the half-life, in steps, of the largest root of Δx[t] = Σ α_j x[t-j]."""
    if not len(alpha):
        return np.nan
    root = spectral_radius(alpha[None] + np.eye(1, len(alpha)))
    return np.inf if root >= 1 else float(np.log(0.5) / np.log(root)) if root else 0.0

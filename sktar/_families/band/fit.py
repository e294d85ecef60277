"""A fitted band: its attributes, intervals and summary."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sktar._base.least_squares.piecewise import check_split
from sktar._base.least_squares.report import ONE_VARIANCE, LeastSquaresReport
from sktar._base.report import Block
from sktar._base.reporting import interval_note
from sktar._design.regression import Regression
from sktar._dynamics.stability import largest_root
from sktar._dynamics.threshold_model import regime_boundaries
from sktar._families.band.base import AdjustmentFit
from sktar._families.band.design import (
    ABOVE,
    BELOW,
    BandDesign,
    BandOptions,
    count_lags,
    differenced,
)
from sktar._families.band.equations import band_equations
from sktar._families.band.likelihood import ContinuousLikelihood, Sweep
from sktar._families.band.search import along_edge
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
    from sktar._families.band.estimator import BandSpecification  # noqa: F401


class BandFit(AdjustmentFit["BandSpecification"]):
    """A band. Its `details` are its edges as the search found them: θ alone if it is symmetric."""

    details: Floats

    @cached_property
    def band(self) -> BandOptions:
        """The options, with the orders and the threshold variable that were chosen."""
        band = self.specification.band
        return replace(band, orders=self.orders, middles=(band.middles[self.variable],))

    @cached_property
    def searched(self) -> Self:
        """Leave out the early rows that only the final fit has, which are those that hold NaN."""
        sample = self.sample
        if sample.weights is not None:
            return self
        keep = complete_rows(sample.X, sample.y)
        rows = replace(self.specification, sample=replace(sample, keep=keep), refit=False)
        held = keep if sample.keep is None else keep[sample.keep]
        return replace(self, specification=rows, residuals=self.residuals[held])  # type: ignore[arg-type]

    def regression(self) -> Regression:
        """Return the rows of the final fit, with Δy as the response."""
        return differenced(super().regression())

    def validate(self) -> None:
        band, terms = self.specification.band, self.specification.terms
        n_edges = 1 if band.symmetric else 2
        n_variables = len(terms.roles.threshold_columns or terms.delays)
        check_length("the list of the band's middles", band.middles, n_variables)
        check_trim(band.trim)
        self._validate(n_edges + 1, max(1, *self.orders))
        check_array("the band's edges", self.details, float, n_edges if self.n_regimes > 1 else 0)
        if band.orders is not None:
            check_length("the list of the band's orders", band.orders, n_edges + 1)
            check_range("the list of the band's orders", band.orders, 0)

    def attributes(self) -> dict[str, object]:
        """Add the attributes that give the model in the terms of the estimator's docstring."""
        band = self.specification.band
        slopes = self.model.coef.copy()
        slopes[:, 0] -= 1.0
        inside = self.n_regimes // 2
        beta = slopes[inside, : self.orders[0]]
        alpha = slopes[[0, -1], : max(self.orders[1:])]
        reach = self.band.reach(self.details) if inside else np.full(2, np.inf)
        half_life: Any = (
            _half_life(alpha[0]) if band.symmetric else np.array([*map(_half_life, alpha)])
        )
        return super().attributes() | {
            "center_": band.center,
            "inner_coef_": np.array([self.intercept[inside, 0] + band.center * beta.sum(), *beta]),
            "stable_": bool(np.isfinite(half_life).all()),
            "theta_": float(reach[1]) if band.symmetric else reach,
            "outer_coef_": alpha[0] if band.symmetric else alpha,
            "half_life_": half_life,
        }

    @property
    def n_estimated(self) -> int:
        """How many edges were estimated."""
        return len(self.details)

    def _distances(self, regression: Regression) -> Floats:
        """Return the threshold variable; for a symmetric band, its distance from the middle."""
        values = regression.variables[0]
        return np.abs(values - self.band.middles[0]) if self.band.symmetric else values

    def likelihood(self, split: int, eta: str | None) -> ProfileLikelihood:
        """Return the ratio along θ, or along one edge with the other held fixed."""
        band = self.band
        edges = self.details
        split = min(check_split(self, split), len(edges) - 1)
        rows = self.searched.regression()
        values = self._distances(rows)

        def split_index(place: float, edge: int = split) -> int:
            # The band holds both its edges. An estimate is exact as it is.
            slack = 0.0 if place == edges[edge] else self.model.tolerance
            below = values <= place + slack if band.symmetric or edge else values < place - slack
            return int(np.count_nonzero(below))

        def sweep(trimmed: bool) -> Sweep:
            # AIC charges the same at every cut, so differences in it are likelihood ratios.
            options = replace(band, step=0.0, criterion="aic")
            options = (
                options
                if trimmed
                else replace(options, trim=1, extra_observations=False, limits=None)
            )
            if band.symmetric:
                return _edge_sweep(BandDesign(rows, options), ABOVE, 0, None)
            other = edges[1 - split]
            side = ABOVE if split else BELOW
            return _edge_sweep(
                BandDesign(rows, options), side, split_index(other, 1 - split), other
            )

        regression = self.regression()
        pooled = band.variance == "common"
        found = ContinuousLikelihood(
            edges[split], self._distances(regression), rows.n_obs, pooled, sweep, split_index
        )
        if eta:
            eta2, used = self._eta_squared(regression, split, eta)
            # A jump in the variance locates the edge too, and η² says nothing of that part.
            found.correct(1 / (eta2 if pooled else np.maximum(eta2, 1.0)), f"{used} regression")
        return found

    def _eta_squared(self, regression: Regression, split: int, eta: str) -> tuple[float, str]:
        """Estimate η², with each residual in units of its own regime's deviation."""
        labels = self.labels(regression)
        outer = np.full(len(labels), 2 * split)
        if self.band.symmetric:
            outer[regression.variables[0] >= self.band.middles[0]] = 2
        rows = (labels == 1) | (labels == outer)
        means = self.intercept + self.slopes @ regression.columns[:-1]
        jumps = np.where(outer == 0, means[0], means[2]) - means[1]
        distances = self._distances(regression) - self.details[split]
        scaled = self.residuals / self.model.sigma[labels]
        return eta_squared(distances[rows], jumps[rows], scaled[rows], eta)

    def likelihood_ratio(
        self, value: float, split: int, eta: str | None
    ) -> tuple[float, ProfileLikelihood]:
        """Return the ratio at a value of an edge, which for a symmetric band sets θ."""
        if self.band.symmetric:
            value = abs(value - self.band.middles[0])
        return super().likelihood_ratio(value, split, eta)

    def interval_values(self, split: int | None) -> Floats:
        return (
            self._distances(self.regression()) if split is None else super().interval_values(split)
        )

    def as_threshold(self, interval: ThresholdInterval, split: int | None) -> ThresholdInterval:
        """Turn θ into an edge; without a `split`, a symmetric band keeps the interval of θ."""
        if split is None or not self.band.symmetric:
            return interval
        assert interval.curve is not None
        middle = self.band.middles[0]
        way = 1 if split else -1
        pieces = (middle + way * np.array(interval.intervals))[::way, ::way].tolist()
        curve = interval.curve.iloc[::way].reset_index(drop=True)
        return replace(
            interval,
            threshold=middle + way * interval.threshold,
            lower=pieces[0][0],
            upper=pieces[-1][1],
            supremum=pieces[-1][1],
            intervals=tuple(map(tuple, pieces)),
            curve=curve.assign(threshold=middle + way * curve["threshold"]),
        )

    @property
    def is_balke_fomby(self) -> bool:
        """Whether this is Balke and Fomby's band, the one whose conditional mean cannot jump."""
        simple = self.model.n_lags == 1 and not self.model.input_names
        return simple and self.band.random_walk and self.band.to_edge

    def equations(self) -> Equations:
        """Return the inner and the outer equations, in β and α, as one regression."""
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
        parts = band_equations(regression, band, band.targets(self.details), fitted)
        for regime, slopes, part in zip(regimes, self.slopes[[1, 0, 2]], parts, strict=False):
            if part.intercept:
                labels.append((regime, "intercept"))
                estimates.append(self.intercept[1, 0] + band.center * slopes[:n_lags].sum())
                magnitudes.append(0.0)
            labels += [(regime, regression.names[j]) for j in part.terms]
            estimates.extend(slopes[part.terms])
            magnitudes.extend(part.magnitudes[:-1])

        def design(edges: Floats | None) -> Design:
            own = fitted
            if edges is not None:
                middle, ends = (
                    (band.middles[0], edges * [-1, 1]) if band.symmetric else (0.0, edges)
                )
                own = regime_boundaries(ends, ("upper", "lower"), 0.0).searchsorted(
                    regression.variables[0] - middle
                )
            targets = band.targets(self.details if edges is None else edges)
            columns = np.zeros((regression.n_obs, len(labels)))
            groups = np.zeros(regression.n_obs, np.int64)
            start = 0
            for group, part in enumerate(band_equations(regression, band, targets, own)):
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
            # They are needed only up to scale.
            sides = fitted[:, None] - 1.0
            derivatives = np.asarray(sides if band.symmetric else sides == [-1, 1], float)
        lines = range(len(labels))
        rest = self.residuals, np.array(magnitudes), self.details, design, derivatives
        return Equations(labels, np.array(estimates), lines, *rest, steps=False)

    @property
    def report(self) -> LeastSquaresReport:
        return BandReport(self)


class BandReport(LeastSquaresReport[BandFit]):
    """Describes the edges of the band, and the return to it."""

    caveat = (
        "These intervals are too narrow, as they leave out the search for the band; "
        "coef_table(method='bootstrap') allows for it."
    )

    explains_changes = True

    def equation_regimes(self) -> dict[int | str, list[int]]:
        """Name the equations; a symmetric band has one for both sides."""
        if self.fit.n_regimes == 1:
            return super().equation_regimes()
        if self.fit.band.symmetric:
            return {"inner": [1], "outer": [0, 2]}
        return {"lower": [0], "inner": [1], "upper": [2]}

    def threshold_notes(self, level: float, covariance: Covariance) -> list[Block]:
        """Word the intervals of the edges, and the speed of the return from beyond them."""
        if self.fit.n_regimes == 1:
            return []
        names = {"Lower edge": "Below the band", "Upper edge": "Above the band"}
        if self.fit.band.symmetric:
            middle = format_value(self.fit.band.middles[0])
            names = {f"Half-width of the band around {middle}": "Outside the band"}
        notes = [
            interval_note(self.fit.joint_interval(split or None, level, covariance), name)
            for split, name in enumerate(names)
        ]
        goal = "edge" if self.fit.band.to_edge else "centre"
        lives = np.ravel(np.asarray(self.fit.attributes()["half_life_"]))
        dynamics = [
            f"{place} the gap to the {goal} has a half-life of {life:.3g} steps."
            if life < np.inf
            else f"{place} the equation on its own is not stable, so a gap has no half-life."
            for place, life in zip(names.values(), lives, strict=True)
        ]
        return [*notes, " ".join(dynamics)]

    def term_notes(self) -> list[str]:
        """Say what the lags are measured from."""
        if self.fit.n_regimes == 1:
            return []
        centre = format_value(self.fit.band.center)
        inside = f"the lags are measured from {centre}"
        inside = "the series is a random walk" if self.fit.band.random_walk else inside
        goal = "the edge that was crossed" if self.fit.band.to_edge else centre
        return [f"Inside the band {inside}. Outside, the lags are measured from {goal}."]

    def classical_assumption(self) -> str:
        return super().classical_assumption() if self.fit.n_regimes > 1 else ONE_VARIANCE

    def takes_regimes_as_known(self) -> bool:
        return self.fit.n_regimes > 1 and not self.fit.is_balke_fomby

    def coefficient_notes(self, covariance: Covariance) -> list[str]:
        allowed = self.fit.n_regimes > 1 and self.fit.is_balke_fomby
        return [self.errors_note(covariance) + " They allow for the error of the edges." * allowed]


def _edge_sweep(design: BandDesign, side: int, start: int, other: float | None) -> Sweep:
    """Evaluate the edge on one `side`, with any `other` edge held at the cut `start`."""
    least = design.min_sizes
    fixed = [] if other is None else [design.outside(0, -side, start, np.full((2, 1), other))[0]]
    first, last = least[1], start - least[0]
    if side == ABOVE:
        first, last = start + least[0], design.n - least[-1]
    (inner,) = design.inside([(0, start, -side)], first, last)

    def best(split_index: int, ranges: Floats) -> tuple[Floats, Floats]:
        own = inner.span(split_index - first, split_index - first + ranges.shape[1])
        return along_edge(design, *design.outside(0, side, split_index, ranges), [own, *fixed])

    return Sweep(first, design.ranges(0, side, first, last), best)


def _half_life(alpha: Floats) -> float:
    """Return the steps in which the slowest mode of Δx[t] = Σ α x[t-j] halves."""
    if not len(alpha):
        return np.nan
    root = largest_root(alpha[None] + np.eye(1, len(alpha)))
    return np.inf if root >= 1 else float(np.log(0.5) / np.log(root)) if root else 0.0

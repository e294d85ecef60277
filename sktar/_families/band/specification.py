"""The specification of a band TAR model, which turns a search into a fitted band."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._base.least_squares.piecewise import PiecewiseSpecification
from sktar._base.least_squares.specification import LeastSquaresSpecification
from sktar._bootstrap.linearity import LinearityTest
from sktar._bootstrap.options import LinearityOptions
from sktar._design.regression import Regression, Terms
from sktar._dynamics.base import RegimeModel
from sktar._dynamics.threshold_model import regime_boundaries
from sktar._families.band.design import BandDesign, BandOptions, differenced
from sktar._families.band.equations import fit_band, linear_fallback
from sktar._families.band.fit import BandFit
from sktar._families.band.linearity import UnrestrictedBandTest
from sktar._families.band.search import Band, search_band
from sktar._input.sample import Sample, complete_rows
from sktar._input.series import lag_matrix
from sktar._search.driver import edge_warnings
from sktar._search.options import SearchOptions
from sktar._search.solution import Partition, Solution
from sktar._storage import record
from sktar._utils.typing import Floats
from sktar._utils.warnings import MisspecificationWarning, ThresholdWarning


@record("BandSpecification", "sample terms plan band center refit", required="center refit")
@dataclass(frozen=True)
class BandSpecification(LeastSquaresSpecification):
    """The specification of a band TAR model."""

    band: BandOptions
    #: "mean" or "median", if the centre is estimated from the series.
    center: str | None = None
    #: Whether the final fit adds the early observations that were lost only to unused lags.
    refit: bool = False

    fit_type = BandFit

    @property
    def order_is_searched(self) -> bool:
        return self.band.orders is None

    def with_order(self, order: int) -> Self:
        band = self.band
        if order:
            outer = (order,) if band.symmetric else (order, order)
            band = replace(band, orders=(0 if band.random_walk else order, *outer))
        return replace(super().with_order(order), band=band)

    def with_criterion(self, criterion: str) -> Self:
        band = replace(self.band, criterion=criterion)
        return replace(super().with_criterion(criterion), band=band)

    def with_variable(self, variable: int) -> Self:
        band = replace(self.band, centers=(self.band.centers[variable],))
        return replace(super().with_variable(variable), band=band)

    def with_weights(self, sample: Sample) -> Self:
        """Return a copy for the weighted sample, with its own centre and with ``refit=False``."""
        given = self.center or self.band.center
        center, centers = find_centers(given, sample.with_repeated_rows(), self.terms)
        band = replace(self.band, center=center, centers=centers)
        return replace(self, sample=sample, band=band, refit=False)

    def search(self, regression: Regression) -> Solution:
        return self._search(regression, refit=False)[1]

    def fit(self) -> LeastSquaresFit:
        specification, solution = self._search(self.regression(), self.refit)
        return specification.build_fit(solution)

    def _search(
        self, regression: Regression, refit: bool
    ) -> tuple[LeastSquaresSpecification, Solution]:
        """Search for the band. With `refit`, also use the observations that unused lags cost."""
        design = BandDesign(differenced(regression), self.band)
        band = search_band(design)
        if band is None:
            return self, self._linear(design)
        centers = self.band.centers
        options = replace(self.band, orders=band.orders, centers=(centers[band.variable],))
        terms = self.terms.with_variable(band.variable)
        changes = design.regression
        values = regression.variables[band.variable]
        profiles = band.profiles
        chosen = [each for each in profiles if each.variable == band.variable]
        if options.symmetric:
            # Report the profile along the upper edge, so that it has the units of `thresholds_`.
            profiles = tuple(
                each._replace(split=1, thresholds=each.thresholds + centers[each.variable])
                for each in profiles
            )
            chosen = [profiles[band.variable]._replace(split=0)]
        partition = Partition(band.objective, band.variable, band.split_indices)
        notes = edge_warnings(design.inner, partition, chosen)
        notes += _center_warnings(options, values, bool(terms.roles.threshold_columns))

        final = self
        n_lags = max(*band.orders, *terms.delays, *(j + 1 for j in terms.roles.threshold_columns))
        if refit and not self.sample.n_time_terms and n_lags < self.sample.X.shape[1]:
            final = replace(self, sample=_with_early_observations(self.sample, n_lags))
            changes = differenced(terms.regression(*final.sample.complete()))
            values = changes.variables[0]
        thresholds, ties, tolerance = _thresholds_and_ties(design, band)
        edges = np.array(band.edges)
        labels = regime_boundaries(thresholds, ties, tolerance).searchsorted(values)
        estimate = fit_band(changes, options, options.attractors(edges), labels)
        return final, Solution(
            band.variable, thresholds, tolerance, estimate, profiles, notes, ties, edges
        )

    def _linear(self, design: BandDesign) -> Solution:
        """Fit a linear autoregression, as the inner equation, when no band is feasible."""
        band = self.band
        order, limits = max(band.orders) if band.orders else None, band.threshold_range
        options = SearchOptions(order=order, criterion=band.criterion, threshold_range=limits)
        solution = linear_fallback(design.regression, options, 3, max(design.min_sizes))
        estimate = solution.estimate
        estimate.coef[:, :, 0] += 1.0
        estimate = replace(estimate, orders=(*estimate.orders, *[0] * (len(design.min_sizes) - 1)))
        return replace(solution, estimate=estimate, details=np.empty(0))

    def model(self, solution: Solution) -> RegimeModel:
        """Return the fitted model, which includes lag 1 even at order zero."""
        if not max(solution.estimate.orders):
            solution = replace(solution, estimate=replace(solution.estimate, orders=(1,)))
        return super().model(solution)

    def linearity_test(self, options: LinearityOptions) -> LinearityTest:
        """Return the test of linearity against the band's regimes with unrestricted equations."""
        options.require("BandTARRegressor, whose null is the linear model", null_regimes=(1,))
        if self.band.symmetric:
            return UnrestrictedBandTest(self, options)
        # With two free edges, the unrestricted band is an ordinary three-regime model.
        return PiecewiseSpecification(self.sample, self.terms, self.options).linearity_test(options)


def find_centers(center: Any, sample: Sample, terms: Terms) -> tuple[float, tuple[float, ...]]:
    """Return the centre of the series, and the middle of the band on each threshold variable.

    `center` is a number, "mean" or "median". The middle is the centre for a lag, and else zero.
    """
    if isinstance(center, str):
        values, lags = sample.y, terms.roles.lags
        # If the observations are consecutive, the series includes the lags of the first one.
        if np.array_equal(sample.X[1:, lags[1][0]], values[:-1], equal_nan=True):
            values = np.concatenate([sample.X[0, [j for (j,) in lags.values()]], values])
        values = values[~np.isnan(values)]
        center = float(values.mean() if center == "mean" else np.median(values))
    variables = range(len(terms.roles.threshold_columns or terms.delays))
    return center, tuple(center if terms.delay_of(j) else 0.0 for j in variables)


def _with_early_observations(sample: Sample, n_lags: int) -> Sample:
    """Add the early observations of a series that a model with only `n_lags` lags can use.

    X keeps its width, so the added rows hold NaN in the columns past `n_lags`.
    """
    width = sample.X.shape[1]
    values = np.concatenate([np.full(width - n_lags, np.nan), sample.X[0, ::-1], sample.y])
    X, y = lag_matrix(values, width), values[width:]
    keep = None if sample.keep is None else complete_rows(X[:, :n_lags], y)
    index = None if sample.series_index is None else sample.series_index[n_lags:]
    return replace(sample, X=X, y=y, keep=keep, index=index)


def _center_warnings(
    options: BandOptions, values: Floats, column: bool
) -> tuple[ThresholdWarning, ...]:
    (middle,) = options.centers
    if (options.to_edge and not options.symmetric) or values.min() <= middle <= values.max():
        return ()
    message = (
        f"The centre is {middle:.6g}, but the threshold variable runs from {values.min():.6g} "
        f"to {values.max():.6g}, and so never crosses it. Pass center='mean' or the level of "
        f"the equilibrium{', or centre the threshold column' if column else ''}."
    )
    return (MisspecificationWarning(message, code="center_out_of_range"),)


def _thresholds_and_ties(design: BandDesign, band: Band) -> tuple[Floats, tuple[str, ...], float]:
    """Return the thresholds, tie rules and tie tolerance that reproduce the search's regimes."""
    values = design.inner.values[band.variable]
    tolerance = design.inner.tolerances[band.variable]
    if design.options.symmetric:
        middle = design.options.centers[band.variable]
        (theta,) = band.edges
        (split_index,) = band.split_indices
        edges = np.array([middle - theta, middle + theta])
        gaps = [values[split_index] - theta] * 2
    else:
        edges = np.array(band.edges)
        gaps = [
            edges[0] - values[band.split_indices[0] - 1],
            values[band.split_indices[1]] - edges[1],
        ]
    if edges[0] == edges[1]:
        # A band of zero width contains a single value, but thresholds must strictly increase.
        edges += np.array([-0.25, 0.25]) * tolerance
    # A value just outside the band may tie with the edge, and must then stay outside.
    ties = (
        "lower" if gaps[0] <= tolerance else "upper",
        "upper" if gaps[1] <= tolerance else "lower",
    )
    return edges, ties, float(tolerance)

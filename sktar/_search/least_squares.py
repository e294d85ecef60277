"""The search by least squares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from sktar._design.regression import Regression
from sktar._search.design import SortedDesign, count_terms
from sktar._search.driver import minimise
from sktar._search.objective import Objective
from sktar._search.options import SearchOptions
from sktar._search.separable import SeparableObjective
from sktar._search.shared import SharedObjective
from sktar._search.solution import Solution
from sktar._search.solve import solve
from sktar._search.work import describe_size, merge_work
from sktar._utils.warnings import FewerRegimesWarning
from sktar._utils.work import check_work


@dataclass(frozen=True)
class CustomRegression(Regression, ABC):
    """A least-squares regression that needs its own objective, for example to absorb effects."""

    @abstractmethod
    def objective(self, design: SortedDesign, orders: tuple[int, ...]) -> Objective:
        """Return the objective for regimes of these orders."""


def split_objectives(design: SortedDesign, n_regimes: int) -> list[Objective]:
    """Return the least-squares objectives among which the search chooses, lowest order first.

    If the regimes share terms, or `term_regimes` excludes some, a chosen order is the same in all
    regimes, and there is one objective for each order.
    """
    choices = design.choices(n_regimes)
    if isinstance(regression := design.regression, CustomRegression):
        return [regression.objective(design, orders) for orders in zip(*choices, strict=True)]
    if design.n_switching == design.n_terms and not any(design.absent(n_regimes)):
        return [SeparableObjective(design, choices)]
    return [SharedObjective(design, orders) for orders in zip(*choices, strict=True)]


def search(regression: Regression, options: SearchOptions) -> Solution:
    """Find the least-squares threshold regression that the options allow."""
    needed = count_terms(regression, max(options.orders)) + 2
    n = regression.n_obs
    # The rank is at most the number of distinct observations, so repeats may still allow a fit.
    if n < needed and len({row.tobytes() for row in regression.columns.T}) + 2 <= n:
        return _minimum_norm_fit(regression, options, needed)
    return minimise(split_objectives, regression, options)


def _minimum_norm_fit(regression: Regression, options: SearchOptions, needed: int) -> Solution:
    """Fit one regime by minimum norm, and warn that the sample is smaller than `needed`."""
    n = regression.n_obs
    width = len(regression.columns)
    check_work(merge_work(width), f"A fit to {describe_size(regression)}", "Use fewer regressors")
    design = SortedDesign(regression, options)
    estimate = solve(design, np.zeros(n, np.int64), (max(options.orders),))
    note = (
        f"The design is rank deficient: {needed - 2} coefficient(s) need at least {needed} "
        f"observations, and there are {n}. Fitted 1 regime with the minimum-norm solution. Pass "
        "more data, or use fewer lags or regressors."
    )
    notes = (FewerRegimesWarning(note, code="undetermined_coefficients"),)
    return Solution(0, np.empty(0), float(design.tolerances[0]), estimate, (), notes)

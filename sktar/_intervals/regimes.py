"""The design matrix and coefficient labels of a model with a linear equation in each regime."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sktar._design.regression import Regression
from sktar._intervals.coefficients import Design, Equations, Label
from sktar._search.design import SortedDesign
from sktar._search.least_squares import split_objectives
from sktar._search.objective import Objective
from sktar._search.options import SearchOptions
from sktar._utils.typing import Floats, Ints


class Regimes:
    """A regression with one threshold variable, fixed orders and estimated thresholds.

    Its design matrix has one column per coefficient, and so a single column for a shared term.
    """

    def __init__(
        self,
        regression: Regression,
        options: SearchOptions,
        orders: tuple[int, ...],
        thresholds: Floats,
    ) -> None:
        self.regression = regression
        self.orders = orders
        self.thresholds = thresholds
        # At fixed orders AIC is -2 log L plus a constant. The penalties of the other criteria
        # depend on the regime sizes, so they would not cancel in a likelihood ratio.
        self.options = replace(options, n_regimes=len(orders), order=orders, criterion="aic")
        self.design = SortedDesign(regression, self.options)
        self.values: Floats = regression.variables[0]
        self._names = ("intercept", *regression.names)

    @cached_property
    def objective(self) -> Objective:
        """The objective function of the search, at the fixed orders."""
        return split_objectives(self.design, len(self.orders))[0]

    @cached_property
    def labels(self) -> Ints:
        """The regime of each observation."""
        return self.design.labels(0, self.thresholds)

    def labels_at(self, split: int, value: float) -> Ints:
        """Return the regime of each observation when threshold `split` is set to `value`."""
        thresholds = self.thresholds.copy()
        thresholds[split] = value
        return self.design.labels(0, thresholds)

    def regressors(self, labels: Ints | None = None) -> Floats:
        """Return the design matrix of all regimes, built from centred and scaled regressors.

        `labels` gives the regime of each observation, by default the estimated one.
        """
        labels = self.labels if labels is None else labels
        design = self.design
        present = design.masks(self.orders)[labels]
        rows = (design.rows * present)[:, : design.n_terms]
        switching, shared = rows[:, : design.n_switching], rows[:, design.n_switching :]
        own = [switching * (labels == j)[:, None] for j in range(len(self.orders))]
        return np.hstack([*own, shared])

    @cached_property
    def _table_rows(self) -> list[tuple[int, int]]:
        """The regime and the term (0 for the intercept) of each row of the coefficient table."""
        min_orders = (0, *self.regression.min_orders)
        return [
            (regime, term)
            for regime, order in enumerate(self.orders)
            for term in range(0 if self.regression.intercept else 1, len(self._names))
            if min_orders[term] <= order
            and self._names[term] not in self.options.absent(regime, len(self.orders))
        ]

    @cached_property
    def _columns(self) -> tuple[list[int], list[int], Floats, Floats]:
        """The layout of the design matrix, in which a shared term has only one column.

        The items are the column of each row of the coefficient table, the term of each column, a
        0/1 matrix of the columns that each regime uses, and the values of the columns' terms.
        """
        shared = self.options.shared
        keys = [(-1 if self._names[term] in shared else j, term) for j, term in self._table_rows]
        distinct = list(dict.fromkeys(keys))
        lines = [distinct.index(key) for key in keys]
        used = np.zeros((len(self.orders), len(distinct)))
        used[[regime for regime, _ in self._table_rows], lines] = 1.0
        terms = [term for _, term in distinct]
        table = np.vstack([np.ones(self.regression.n_obs), self.regression.columns])[terms].T
        return lines, terms, used, table

    def coefficients(self, coef: Floats) -> tuple[list[Label], Floats, list[int]]:
        """Return each coefficient's label, its estimate and its column in the design matrix.

        `coef` has a row for each regime, with the intercept first.
        """
        labels: list[Label] = [(regime, self._names[term]) for regime, term in self._table_rows]
        return labels, np.array([coef[cell] for cell in self._table_rows]), self._columns[0]

    def design_at(self, thresholds: Floats | None, weights: Floats | None = None) -> Design:
        """Return the design matrix at some thresholds, or for None at the estimated ones.

        `weights`, of shape (n, n_regimes), replaces the 0/1 regime indicators.
        """
        _, _, used, table = self._columns
        labels = self.labels if thresholds is None else self.design.labels(0, thresholds)
        shares = used.take(labels, axis=0) if weights is None else weights @ used
        groups = np.zeros_like(labels) if self.options.variance == "common" else labels
        return Design(shares * table, self.regression.columns[-1], groups)

    def equations(
        self, coef: Floats, residuals: Floats, weights: Floats | None = None
    ) -> Equations:
        """Return the fitted regression of one response, from which standard errors follow."""
        magnitudes = np.append(0.0, self.regression.magnitudes)[self._columns[1]]
        design = partial(self.design_at, weights=weights)
        return Equations(*self.coefficients(coef), residuals, magnitudes, self.thresholds, design)

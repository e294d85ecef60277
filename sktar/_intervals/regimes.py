"""Regimes that each have a free linear equation, laid out for their intervals."""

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

    Its design has a column for each coefficient: a shared term has one for all regimes.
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
        # At fixed orders AIC is the likelihood plus a constant. The other criteria charge a
        # regime by its size, which would not cancel in a likelihood ratio.
        self.options = replace(options, n_regimes=len(orders), order=orders, criterion="aic")
        self.design = SortedDesign(regression, self.options)
        self.values: Floats = regression.variables[0]

    @cached_property
    def objective(self) -> Objective:
        """What evaluates the criterion at the splits of these rows."""
        return split_objectives(self.design, len(self.orders))[0]

    @cached_property
    def labels(self) -> Ints:
        """The regime of each row."""
        return self.design.labels(0, self.thresholds)

    def labels_at(self, split: int, value: float) -> Ints:
        """Return the regime of each row when one threshold is moved to a value."""
        thresholds = self.thresholds.copy()
        thresholds[split] = value
        return self.design.labels(0, thresholds)

    def regressors(self, labels: Ints | None = None) -> Floats:
        """Return the design, in conditioned columns that span the same space.

        `labels` puts the rows in other regimes than their own.
        """
        labels = self.labels if labels is None else labels
        design = self.design
        present = design.masks(self.orders)[labels]
        rows = (design.rows * present)[:, : design.n_terms]
        own = [
            rows[:, : design.n_switching] * (labels == j)[:, None] for j in range(len(self.orders))
        ]
        return np.hstack([*own, rows[:, design.n_switching :]])

    @cached_property
    def _cells(self) -> list[tuple[int, int]]:
        """The regime and the term, with 0 for the intercept, on each line of the table."""
        names = ("intercept", *self.regression.names)
        entries = (0, *self.regression.entries)
        return [
            (regime, term)
            for regime, order in enumerate(self.orders)
            for term in range(0 if self.regression.intercept else 1, len(names))
            if entries[term] <= order
            and names[term] not in self.options.absent(regime, len(self.orders))
        ]

    @cached_property
    def _layout(self) -> tuple[list[int], list[int], Floats, Floats]:
        """The column of each line, and each column's term, regimes and values."""
        names = ("intercept", *self.regression.names)
        keys = [(-1 if names[term] in self.options.shared else j, term) for j, term in self._cells]
        distinct = list(dict.fromkeys(keys))
        lines = [distinct.index(key) for key in keys]
        used = np.zeros((len(self.orders), len(distinct)))
        used[[regime for regime, _ in self._cells], lines] = 1.0
        terms = [term for _, term in distinct]
        table = np.vstack([np.ones(self.regression.n_obs), self.regression.columns])[terms].T
        return lines, terms, used, table

    def coefficients(self, coef: Floats) -> tuple[list[Label], Floats, list[int]]:
        """Return the label, the estimate and the column of `design_at` of each line of the table.

        `coef` has a row for each regime, with the intercept first.
        """
        names = ("intercept", *self.regression.names)
        labels: list[Label] = [(regime, names[term]) for regime, term in self._cells]
        return labels, np.array([coef[cell] for cell in self._cells]), self._layout[0]

    def design_at(self, thresholds: Floats | None, weights: Floats | None = None) -> Design:
        """Return the design matrix at some thresholds, or for None at the estimated ones.

        `weights`, of shape (n, n_regimes), spreads each observation over the regimes instead.
        """
        _, _, used, table = self._layout
        labels = self.labels if thresholds is None else self.design.labels(0, thresholds)
        shares = used.take(labels, axis=0) if weights is None else weights @ used
        groups = np.zeros_like(labels) if self.options.variance == "common" else labels
        return Design(shares * table, self.regression.columns[-1], groups)

    def equations(
        self, coef: Floats, residuals: Floats, weights: Floats | None = None
    ) -> Equations:
        """Return the least-squares equations of one response."""
        magnitudes = np.append(0.0, self.regression.magnitudes)[self._layout[1]]
        design = partial(self.design_at, weights=weights)
        return Equations(*self.coefficients(coef), residuals, magnitudes, self.thresholds, design)

"""The LM test against a smooth transition (Luukkonen, Saikkonen and Teräsvirta 1988)."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtrc, fdtrc
from scipy.stats import chi2, f

from sktar._bootstrap.linearity import LinearityTest, ObservedStatistic, Sampler
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.result import LinearityResult
from sktar._bootstrap.samples import inflation
from sktar._search.design import SortedDesign
from sktar._utils.typing import Floats

#: The degree of the Taylor expansion that stands in for the transition.
_DEGREES = {"logistic": 3, "exponential": 2}


def _basis(columns: Floats, beyond: Floats | None = None) -> Floats:
    """Return an orthonormal basis of what some columns add to the orthonormal `beyond`."""
    lengths = np.linalg.norm(columns, axis=0)
    columns = columns[:, lengths > 0] / lengths[lengths > 0]
    if beyond is not None:
        columns = columns - beyond @ (beyond.T @ columns)
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, singular > 1e-9]


class TaylorTest(LinearityTest):
    """The regressions of the linear residuals on the terms times powers of each variable.

    The robust form is Wooldridge's: what a regression of ones on the residuals times the
    added terms explains. Flipping the residuals' signs leaves that basis as it is.
    """

    def __init__(self, alternative: Any, options: LinearityOptions) -> None:
        super().__init__(alternative, options)
        self.transition = alternative.transition
        degree = _DEGREES[self.transition]
        design = SortedDesign(self.regression, alternative.options)
        terms, target = design.rows[:, :-1], design.rows[:, -1]
        self.linear = _basis(terms)
        self.residuals = target - self.linear @ (self.linear.T @ target)
        self.bases = []
        for values in design.regression.variables:
            z = ((values - values.mean()) / (values.std() or 1.0))[:, None]
            products = [terms[:, : design.n_switching] * z ** (j + 1) for j in range(degree)]
            basis = _basis(np.hstack(products), self.linear)
            self.bases.append(_basis(basis * self.residuals[:, None]) if options.robust else basis)
        self.added = np.array([basis.shape[1] for basis in self.bases])
        self.left = design.n - self.linear.shape[1] - self.added
        if self.left.min() < 2:
            raise ValueError(
                f"The test's auxiliary regression has about as many terms as the {design.n} "
                "rows. Lower the order, or pass more data."
            )
        if self.residuals @ self.residuals <= design.n * design.rss_floor:
            raise ValueError("The linear model fits exactly, which leaves nothing to test.")
        if not self.added.all():
            raise ValueError(
                "A threshold variable is constant, or its powers add nothing to the linear model. "
                "Choose another delay or threshold_column."
            )

    def statistics(self, responses: Floats) -> tuple[Floats, Floats]:
        """Return each variable's statistic and nominal p-value, for responses in rows."""
        explained = np.column_stack([np.square(responses @ u).sum(axis=1) for u in self.bases])
        if self.options.robust:
            return explained, chdtrc(self.added, explained)
        total = np.square(responses).sum(axis=1) - np.square(responses @ self.linear).sum(axis=1)
        rest = np.maximum(total[:, None] - explained, 1e-15 * total[:, None])
        ratios = (explained / self.added) / (rest / self.left)
        return ratios, fdtrc(self.added, self.left, ratios)

    def observe(self) -> ObservedStatistic:
        """Test the data. The variables compete by p-value, as their degrees of freedom differ."""
        observed = np.ones(self.n) if self.options.robust else self.residuals
        statistics, self.nominal = (each[0] for each in self.statistics(observed[None]))
        self.best = int(np.lexsort((-statistics, self.nominal))[0])
        return ObservedStatistic(
            statistics[self.best], self.best, np.empty(0), dict(enumerate(statistics))
        )

    def sampler(self) -> Sampler:
        """Return the replications, on fixed regressors."""
        return (self._draw, max(1, min(250, 2**20 // self.n)), "threads")

    def _draw(self, rng: np.random.Generator, count: int) -> Floats:
        shape = (count, self.n)
        added, left = self.added[self.best], self.left[self.best]
        if self.options.robust:
            statistics, pvalues = self.statistics(rng.choice(np.array([-1.0, 1.0]), shape))
            return np.vstack([chi2.isf(pvalues.min(axis=1), added), statistics.T])
        if self.options.inflated:
            responses = rng.choice([-1.0, 1.0], shape) * self.residuals * inflation(self.linear).T
        else:
            responses = rng.standard_normal(shape)
        statistics, pvalues = self.statistics(responses)
        return np.vstack([f.isf(pvalues.min(axis=1), added, left), statistics.T])

    def run(self) -> LinearityResult:
        """Run the test. Under Gaussian errors, each variable alone has its exact p-value."""
        gaussian = self.options.error_kind == "normal"
        if len(self.bases) == 1 and gaussian:
            observed = self.observe()
            method = f"F({self.added[0]}, {self.left[0]}) distribution"
            return self.result(observed, pvalue=float(self.nominal[0]), method=method)
        result = super().run()
        assert result.table is not None
        table = result.table.assign(pvalue=self.nominal) if gaussian else result.table
        return replace(result, table=table if len(table) > 1 else None)

    def title(self) -> str:
        return f"Smooth transition test ({'robust LM' if self.options.robust else 'LM, F form'})"

    def alternative_name(self, observed: ObservedStatistic, where: str) -> str:
        return f"a smooth {self.transition} transition between two autoregressions"

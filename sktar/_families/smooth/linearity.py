"""The LM test against a smooth transition (Luukkonen, Saikkonen and Teräsvirta 1988)."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtrc, fdtrc
from scipy.stats import chi2, f

from sktar._bootstrap.linearity import LinearityTest, ObservedStatistic, Sampler
from sktar._bootstrap.options import LinearityOptions
from sktar._bootstrap.result import LinearityResult
from sktar._bootstrap.samples import leverage_correction
from sktar._search.design import SortedDesign
from sktar._utils.typing import Floats

#: The degree of the Taylor expansion that approximates each transition function.
_DEGREES = {"logistic": 3, "exponential": 2}


def _basis(columns: Floats, given: Floats | None = None) -> Floats:
    """Return an orthonormal basis of `columns`, after projecting out the orthonormal `given`."""
    lengths = np.linalg.norm(columns, axis=0)
    columns = columns[:, lengths > 0] / lengths[lengths > 0]
    if given is not None:
        columns = columns - given @ (given.T @ columns)
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, singular > 1e-9]


class TaylorTest(LinearityTest):
    """Regresses the linear residuals on the regressors times powers of each threshold variable.

    The robust statistic is Wooldridge's: the explained sum of squares from regressing ones on the
    residuals times the added terms. The wild bootstrap flips the signs of the ones instead of the
    residuals, which is equivalent and lets it reuse the basis.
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
        self.df_num = np.array([basis.shape[1] for basis in self.bases])
        self.df_denom = design.n - self.linear.shape[1] - self.df_num
        if self.df_denom.min() < 2:
            raise ValueError(
                f"The test's auxiliary regression has about as many terms as the {design.n} "
                "observations. Lower the order, or pass more data."
            )
        if self.residuals @ self.residuals <= design.n * design.rss_floor:
            raise ValueError("The linear model fits exactly, which leaves nothing to test.")
        if not self.df_num.all():
            raise ValueError(
                "A threshold variable is constant, or its powers add nothing to the linear model. "
                "Choose another delay or threshold_column."
            )

    def statistics(self, responses: Floats) -> tuple[Floats, Floats]:
        """Return each threshold variable's statistic and nominal p-value, for each response row."""
        explained = np.column_stack([np.square(responses @ u).sum(axis=1) for u in self.bases])
        if self.options.robust:
            return explained, chdtrc(self.df_num, explained)
        total = np.square(responses).sum(axis=1) - np.square(responses @ self.linear).sum(axis=1)
        rss = np.maximum(total[:, None] - explained, 1e-15 * total[:, None])
        ratios = (explained / self.df_num) / (rss / self.df_denom)
        return ratios, fdtrc(self.df_num, self.df_denom, ratios)

    def observe(self) -> ObservedStatistic:
        """Return the statistic with the smallest p-value, as the degrees of freedom can differ."""
        observed = np.ones(self.n) if self.options.robust else self.residuals
        statistics, self.nominal = (each[0] for each in self.statistics(observed[None]))
        self.best = int(np.lexsort((-statistics, self.nominal))[0])
        by_variable = dict(enumerate(statistics))
        return ObservedStatistic(statistics[self.best], self.best, np.empty(0), by_variable)

    def sampler(self) -> Sampler:
        """Return the sampler of the fixed-regressor bootstrap."""
        return (self._draw, max(1, min(250, 2**20 // self.n)), "threads")

    def _draw(self, rng: np.random.Generator, count: int) -> Floats:
        shape = (count, self.n)
        df_num, df_denom = self.df_num[self.best], self.df_denom[self.best]
        if self.options.robust:
            statistics, pvalues = self.statistics(rng.choice(np.array([-1.0, 1.0]), shape))
            return np.vstack([chi2.isf(pvalues.min(axis=1), df_num), statistics.T])
        if self.options.corrects_leverage:
            signs = rng.choice([-1.0, 1.0], shape)
            responses = signs * self.residuals * leverage_correction(self.linear).T
        else:
            responses = rng.standard_normal(shape)
        statistics, pvalues = self.statistics(responses)
        return np.vstack([f.isf(pvalues.min(axis=1), df_num, df_denom), statistics.T])

    def run(self) -> LinearityResult:
        """Run the test. With Gaussian errors, each single variable gets an F-test p-value."""
        gaussian = self.options.error_kind == "normal"
        if len(self.bases) == 1 and gaussian:
            observed = self.observe()
            method = f"F({self.df_num[0]}, {self.df_denom[0]}) distribution"
            return self.result(observed, pvalue=float(self.nominal[0]), method=method)
        result = super().run()
        assert result.table is not None
        table = result.table.assign(pvalue=self.nominal) if gaussian else result.table
        return replace(result, table=table if len(table) > 1 else None)

    def title(self) -> str:
        return f"Smooth transition test ({'robust LM' if self.options.robust else 'LM, F form'})"

    def alternative_name(self, observed: ObservedStatistic, where: str) -> str:
        return f"a smooth {self.transition} transition between two autoregressions"

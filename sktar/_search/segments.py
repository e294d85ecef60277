"""The objective of any model that can be fitted to one regime's observations at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from sktar._search.criteria import penalty
from sktar._search.design import SortedDesign
from sktar._search.estimate import Estimate
from sktar._search.runs import qr_factor
from sktar._search.work import describe_size, qr_work
from sktar._utils.typing import Bools, Floats, Ints
from sktar._utils.warnings import InferenceWarning, warn
from sktar._utils.work import check_work, map_with_progress

#: ``fit(X, y)`` returns the coefficients of one regime and its loss, which is minus twice the log
#: likelihood up to a constant for each observation. An infinite loss rules the regime out. The
#: first column of X is the constant, if there is an intercept.
SegmentFit = Callable[[Floats, Floats], tuple[Floats, float]]

#: The assumed work of an iterative fit: its Python overhead, and its number of least-squares fits.
_OVERHEAD = 2e5
_ITERATIONS = 20
#: A column counts as aliased if the earlier columns explain all but this share of its norm.
_ALIASED = 1e-10
_INFINITE_LOSS = (
    "Some candidate thresholds were ruled out, because the model cannot be fitted to one of their "
    "regimes, as when a regressor predicts y perfectly there. The true threshold may be among "
    "them. Drop rare categories and other such regressors, or raise trim."
)


def independent_columns(X: Floats) -> Bools:
    """Return a mask of the columns of X that are not linear combinations of earlier ones."""
    bounds = _ALIASED**2 * np.square(X).sum(axis=0)
    # A pivot is its column's residual sum of squares, but a floor applies to each row's part.
    return qr_factor(np.ascontiguousarray(X), bounds / len(X)).diagonal() > bounds


@dataclass(frozen=True)
class SegmentEstimate(Estimate):
    """The separate fits of given regimes, with their total loss and number of coefficients."""

    total_loss: float
    size: int

    @property
    def n_coefficients(self) -> int:
        return self.size

    def loss(self, variance: str) -> float:
        return self.total_loss


class SegmentObjective:
    """The `Objective` whose loss is the sum over regimes of what `fit` returns.

    Every candidate regime is fitted afresh, so the work grows with the square of the sample size.
    """

    def __init__(self, design: SortedDesign, orders: tuple[int, ...], fit: SegmentFit) -> None:
        options, regression = design.options, design.regression
        unsupported = {
            "switching or shared seasonal and trend terms": bool(options.shared),
            "term_regimes": bool(options.term_regimes),
            "variance='regime'": options.variance != "common",
            "several responses": regression.n_responses > 1,
            "fractional weights": regression.weights is not None,
        }
        for option in filter(unsupported.get, unsupported):
            raise ValueError(
                f"SegmentObjective fits each regime on its own and does not support {option}. "
                "Leave that out, or give the model an Objective that does."
            )
        self.design = design
        self.orders = orders
        self.min_sizes = [design.min_size(order) for order in orders]
        self._fit = fit
        self._X = np.column_stack([np.ones(design.n), regression.columns[:-1].T])
        self._min_orders = np.array([0 if regression.intercept else np.inf, *regression.min_orders])
        self._losses: dict[tuple[int, int, int, int], float] = {}

    @property
    def profile_work(self) -> float:
        n, width = self._X.shape
        return n * (2 * _OVERHEAD + _ITERATIONS * qr_work(n, width))

    def with_regimes(self, n_regimes: int) -> "SegmentObjective":
        return SegmentObjective(self.design, (max(self.orders),) * n_regimes, self._fit)

    def profiles(
        self, variables: list[int], split_indices: tuple[int, ...], split: int
    ) -> tuple[int, list[Floats]]:
        design = self.design
        work = len(variables) * self.profile_work
        remedy = "Name one threshold variable, or use fewer observations"
        check_work(work, f"A search of {describe_size(design.regression)}", remedy)
        bounds = (0, *split_indices, design.n)
        first = bounds[split] + self.min_sizes[split]
        candidates = range(first, bounds[split + 1] - self.min_sizes[split + 1] + 1)
        size = sum(map(design.size, self.orders))
        added = float(penalty(design.options.criterion, size, design.n))

        def criterion(pair: tuple[int, int]) -> float:
            variable, index = pair
            if not design.allowed[variable, index]:
                return np.inf
            segments = enumerate(pairwise(sorted((*bounds, index))))
            return added + sum(self._loss(variable, j, *ends) for j, ends in segments)

        values = map_with_progress(criterion, list(product(variables, candidates)), work)
        return first, list(np.reshape(values, (len(variables), len(candidates))))

    def _loss(self, variable: int, regime: int, start: int, stop: int) -> float:
        """Return the loss of a segment of sorted observations; cached, as searches revisit it."""
        if stop - start < self.min_sizes[regime]:
            return np.inf
        key = variable, self.orders[regime], start, stop
        if key not in self._losses:
            self._losses[key] = self._fit_regime(regime, self.design.order[variable, start:stop])[1]
        return self._losses[key]

    def _fit_regime(self, regime: int, rows: Ints) -> tuple[Floats, float, int]:
        """Return the coefficients, 0 for absent or aliased terms, the loss and the rank."""
        X, y = self._X[rows], self.design.regression.columns[-1, rows]
        present = independent_columns(X * (self._min_orders <= self.orders[regime]))
        coef = np.zeros(len(present))
        coef[present], loss = self._fit(X[:, present], y)
        if not np.isfinite(loss):
            warn(InferenceWarning, "infinite_loss", _INFINITE_LOSS)
        return coef, float(loss) if np.isfinite(loss) else np.inf, int(present.sum())

    def estimate(self, labels: Ints) -> SegmentEstimate:
        fits = [self._fit_regime(j, np.flatnonzero(labels == j)) for j in range(len(self.orders))]
        coefs, losses, ranks = zip(*fits, strict=True)
        intercept, slopes = np.array(coefs)[:, :1], np.array(coefs)[:, None, 1:]
        return SegmentEstimate(self.orders, intercept, slopes, labels, sum(losses), sum(ranks))

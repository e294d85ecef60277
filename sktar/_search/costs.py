"""Cost tables, which turn residual sums of squares by order into a criterion and best orders."""

import math
from functools import lru_cache
from itertools import accumulate

import numpy as np

from sktar._core.minplus import join
from sktar._search.criteria import first_best, penalty
from sktar._utils.typing import Floats, Ints


def join_costs(first: Floats, second: Floats) -> Floats:
    """Combine the cost tables of two parts of a model; `second` may be one constant column."""
    if len(first) == 1 or len(second) == 1:
        return first + second
    out = np.full((len(first) + len(second) - 1, first.shape[1]), np.inf)
    join(np.ascontiguousarray(first), np.ascontiguousarray(second), out)
    return out


@lru_cache
def _penalty_factors(criterion: str, totals: range, n: int, n_responses: int) -> Floats:
    """Return the factors f for which n ln(RSS / n) + penalty equals n ln(RSS * f).

    There is one for each total number of coefficients. Orders can then be compared by RSS * f,
    and only the minimum needs a logarithm.
    """
    n *= n_responses
    penalties = [penalty(criterion, total * n_responses, n) for total in totals]
    return np.array([[math.exp(min(each / n, 200.0)) / n] for each in penalties])


class CostTables:
    """The information criterion of equations that share no term, each at its best order.

    A cost table has a column for each split index. With a variance per regime it has one row:
    the criterion at the best orders. With a common variance the best orders depend on the total
    sum of squares, so it has a row of minimum sums of squares for each total number of
    coefficients. A leading axis may stack several threshold variables.

    `sizes` holds each equation's numbers of coefficients at its candidate orders, evenly spaced.
    `n` counts the observations of all equations; the criterion multiplies it by `n_responses`.
    """

    def __init__(
        self, criterion: str, variance: str, sizes: list[Ints], n: int, n_responses: int = 1
    ) -> None:
        self.criterion = criterion
        self.n = n
        self.n_responses = n_responses
        self.pooled = variance == "common"
        if self.pooled:
            lists = [each.tolist() for each in sizes]
            step = lists[0][1] - lists[0][0] if len(lists[0]) > 1 else 1
            totals = range(sum(map(min, lists)), sum(map(max, lists)) + 1, step)
            self._factors = _penalty_factors(criterion, totals, n, n_responses)

    def by_order(self, rss: Floats, sizes: Ints, counts: Ints) -> Floats:
        """Return one equation's RSS at each order, or its criterion if it has its own variance."""
        if self.pooled:
            return rss
        if self.n_responses > 1:
            sizes = sizes * self.n_responses
            counts = counts * self.n_responses
        table = rss / counts
        np.log(table, out=table)
        table *= counts
        table += penalty(self.criterion, sizes[:, None], counts)
        return table

    def table(self, rss: Floats, sizes: Ints, counts: Ints) -> Floats:
        """Return one equation's cost table: RSS by order if pooled, or else its best criterion."""
        return rss if self.pooled else self.by_order(rss, sizes, counts).min(axis=-2, keepdims=True)

    def evaluate(self, total: Floats, skip: int = 0) -> Floats:
        """Convert the joint cost table of all equations to the criterion at each split."""
        if not self.pooled:
            return total[..., 0, :]
        if total.shape[-2] == 1:
            best = total[..., 0, :] * self._factors.item(skip)
        else:
            best = (total * self._factors[skip : skip + total.shape[-2]]).min(axis=-2)
        np.log(best, out=best)
        best *= float(self.n * self.n_responses)
        return best

    def slots(self, parts: list[Floats]) -> list[int]:
        """Return the position of each equation's best order; ties go to the lower order.

        `parts` holds the result of `by_order` for each equation at one split index.
        """
        if not self.pooled:
            return [first_best(part, self.n) for part in parts]
        # Choose the total order, then divide it among the equations, starting with the first.
        tails = list(accumulate(parts[::-1], join_costs))
        remaining = first_best(np.log(tails.pop() * self._factors), 1)
        slots = []
        for part in parts[:-1]:
            tail = tails.pop()[:, 0]
            options = np.arange(max(0, remaining - len(tail) + 1), min(remaining + 1, len(part)))
            totals = part[options, 0] + tail[remaining - options]
            slots.append(int(options[first_best(np.log(totals), 1)]))
            remaining -= slots[-1]
        return [*slots, remaining]

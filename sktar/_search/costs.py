"""Cost tables: from each equation's sums of squares by order to the criterion and the orders."""

import math
from functools import lru_cache
from itertools import accumulate

import numpy as np

from sktar._core.minplus import join
from sktar._search.criteria import first_best, penalty
from sktar._utils.typing import Floats, Ints


def join_costs(first: Floats, second: Floats) -> Floats:
    """Return the cost table of two parts; the second may hold one cut that stands for all."""
    if len(first) == 1 or len(second) == 1:
        return first + second
    out = np.full((len(first) + len(second) - 1, first.shape[1]), np.inf)
    join(np.ascontiguousarray(first), np.ascontiguousarray(second), out)
    return out


@lru_cache
def _penalty_factors(criterion: str, totals: range, n: int, n_responses: int) -> Floats:
    """Write n ln(RSS / n) + penalty as n ln(RSS * factor): one logarithm then serves all orders."""
    n *= n_responses
    penalties = [penalty(criterion, total * n_responses, n) for total in totals]
    return np.array([[math.exp(min(each / n, 200.0)) / n] for each in penalties])


class CostTables:
    """Evaluates the criterion of equations that share no term, each at its best order.

    A cost table has a column for each cut. With a variance per regime it has one row: the
    criterion at the best orders. With a common variance the best orders depend on the
    total, so it has a row of least sums of squares for each total number of coefficients.
    A leading axis may stack several threshold variables.

    Parameters
    ----------
    criterion, variance : str
        See `sktar._search.criteria.information`.
    sizes : list of ndarray
        The coefficients of each equation at the orders that it may take, evenly spaced.
    n : int
        The rows of all equations together.
    n_responses : int, default=1
        The responses in a row; each counts as an observation.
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
        """Return what each order of one equation, on `counts` rows, adds to a cost table."""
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
        """Return the cost table of one equation."""
        return rss if self.pooled else self.by_order(rss, sizes, counts).min(axis=-2, keepdims=True)

    def evaluate(self, total: Floats, skip: int = 0) -> Floats:
        """Return the criterion from the table of all equations, less its first `skip` rows."""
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
        """Return which of its orders each equation takes; low ones on a tie.

        `parts` holds `by_order` of each equation at one cut.
        """
        if not self.pooled:
            return [first_best(part, self.n) for part in parts]
        # Choose the total order, then share it out from the first equation on.
        rests = list(accumulate(parts[::-1], join_costs))
        left = first_best(np.log(rests.pop() * self._factors), 1)
        slots = []
        for part in parts[:-1]:
            rest = rests.pop()[:, 0]
            options = np.arange(max(0, left - len(rest) + 1), min(left + 1, len(part)))
            totals = part[options, 0] + rest[left - options]
            slots.append(int(options[first_best(np.log(totals), 1)]))
            left -= slots[-1]
        return [*slots, left]

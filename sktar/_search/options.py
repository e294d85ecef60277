"""What a search is asked for, and what it finds."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._search.criteria import CRITERIA, VARIANCES
from sktar._search.limits import Confined, check_threshold_range
from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar._utils.validation import check_choice, check_int, check_thresholds, check_trim, is_number
from sktar._utils.warnings import ThresholdWarning

SEARCHES = ("auto", "exact", "sequential")


@record(
    "Plan",
    "n_regimes choose_regimes order thresholds trim criterion variance search shared "
    "regime_penalty guarded threshold_range confined",
)
@dataclass(frozen=True)
class SearchOptions:
    """The checked options of a search.

    Attributes
    ----------
    n_regimes : int
        The number of regimes, or with `choose_regimes` the most.
    choose_regimes : bool
        Whether to choose the number by a criterion.
    order : int, tuple of int or None
        The order, one for each regime, or None to choose among all in the regression.
    thresholds : ndarray or None
        Known thresholds.
    trim : float or int
        The least size of a regime, as a share or in rows.
    criterion, variance, search : str
        As in `sktar.SETARRegressor`.
    shared : frozenset of str
        The terms that all regimes share, which may include "intercept".
    regime_penalty : float or "auto"
        As in `sktar.SETARRegressor`.
    extra_observations : bool
        Whether a regime with a variance of its own needs rows to spare.
    threshold_range : (float, float) or None
        The least and the greatest value that a searched threshold may take.
    confined : tuple of (str, tuple of bool)
        The terms that only some regimes have, and whether each regime does.
    """

    n_regimes: int = 2
    choose_regimes: bool = False
    order: int | tuple[int, ...] | None = None
    thresholds: Floats | None = None
    trim: float | int = 0.15
    criterion: str = "aic"
    variance: str = "common"
    search: str = "auto"
    shared: frozenset[str] = frozenset()
    regime_penalty: Any = "auto"
    extra_observations: bool = False
    threshold_range: tuple[float, float] | None = None
    confined: Confined = ()

    def absent(self, regime: int, n_regimes: int) -> frozenset[str]:
        """Return the terms that a regime lacks; none if the regimes are fewer than planned."""
        return frozenset(
            name for name, has in self.confined if len(has) == n_regimes and not has[regime]
        )

    @property
    def range_advice(self) -> str:
        """Word the limit on the thresholds, to follow a statement that there is no room."""
        if self.threshold_range is None:
            return ""
        low, high = self.threshold_range
        return f" The thresholds must also lie in threshold_range=({low:g}, {high:g}); widen it."

    def checked(self, max_regimes: Any = 4) -> "SearchOptions":
        """Check fields that hold an estimator's parameters; `order` is already checked."""
        most = check_int("max_regimes", max_regimes, 1)
        choose = isinstance(self.n_regimes, str) and self.n_regimes == "auto"
        count = most if choose else check_int("n_regimes", self.n_regimes, 1, ", or 'auto'")
        thresholds = None if self.thresholds is None else check_thresholds(self.thresholds)
        if thresholds is not None:
            count = len(thresholds) + 1
            choose = False
        penalty = self.regime_penalty
        if not (
            penalty == "auto" if isinstance(penalty, str) else is_number(penalty) and penalty >= 0
        ):
            raise ValueError(
                f"regime_penalty must be 'auto' or a number of at least 0; got {penalty!r}."
            )
        order = self.order
        if isinstance(order, tuple) and (choose or len(order) != count):
            raise ValueError(
                f"order={order} has {len(order)} entries, but there are "
                f"{'an unknown number of' if choose else count} regimes. Pass one order for each "
                "regime and the matching n_regimes, a single int, or None."
            )
        ends = check_threshold_range(self.threshold_range)
        return SearchOptions(
            count,
            choose,
            order,
            thresholds,
            check_trim(self.trim),
            check_choice("criterion", self.criterion, CRITERIA),
            check_choice("variance", self.variance, VARIANCES),
            check_choice("search", self.search, SEARCHES),
            self.shared,
            penalty if isinstance(penalty, str) else float(penalty),
            thresholds is None,
            ends if thresholds is None else None,
            self.confined,
        )


class Partition(NamedTuple):
    """Cuts in the rows sorted by one threshold variable, and the objective there."""

    value: float
    variable: int
    cuts: tuple[int, ...]


@record("Curve", "variable split first thresholds objective")
class Profile(NamedTuple):
    """The objective along one threshold, with the others held fixed.

    Entry i is for the cut with ``first + i`` rows below it; the objective is infinite
    where no cut may fall.
    """

    variable: int
    split: int
    first: int
    thresholds: Floats
    objective: Floats


def profile_frame(profiles: tuple[Profile, ...], labels: pd.Index) -> pd.DataFrame:
    """Lay curves out with a row per candidate; `labels` name the variables."""
    valid = [np.flatnonzero(np.isfinite(curve.objective)) for curve in profiles]
    pairs = list(zip(profiles, valid, strict=True))
    counts = [len(rows) for rows in valid]
    return pd.DataFrame(
        {
            labels.name: labels.take([curve.variable for curve in profiles]).repeat(counts),
            "split": np.repeat(np.array([curve.split for curve in profiles], np.int64), counts),
            "threshold": np.concatenate([[], *(c.thresholds[rows] for c, rows in pairs)]),
            "n_low": np.concatenate([np.zeros(0, np.int64), *(c.first + r for c, r in pairs)]),
            "objective": np.concatenate([[], *(c.objective[rows] for c, rows in pairs)]),
        }
    )


@dataclass(frozen=True)
class LeastSquaresEstimate:
    """The least-squares fit of given regimes.

    Attributes
    ----------
    orders : tuple of int
        Each regime's order.
    intercept : ndarray of shape (n_regimes, n_responses)
        The intercepts.
    coef : ndarray of shape (n_regimes, n_responses, n_terms)
        The coefficients; zero for a term that a regime does not have.
    labels : ndarray of shape (n,)
        The regime of each row.
    residuals : ndarray of shape (n, n_responses)
        The residuals; in a weighted regression, each times the root of its weight.
    rss : ndarray of shape (n_regimes,)
        The sums of squares over all responses, no smaller than rounding noise.
    counts, sizes : ndarray of shape (n_regimes,)
        Each regime's rows, and its own coefficients in one equation.
    n_shared : int
        The shared coefficients in one equation.
    groups : tuple of int or None
        Where one regression serves several regimes, the regression behind each regime.
        `orders`, `rss`, `counts` and `sizes` are then those of the regressions.
    aliased : tuple of int or None
        How many of each regression's own columns, and last of the shared ones, add nothing
        to the columns before them; None if all do.
    """

    orders: tuple[int, ...]
    intercept: Floats
    coef: Floats
    labels: Ints
    residuals: Floats
    rss: Floats
    counts: Ints
    sizes: Ints
    n_shared: int
    groups: tuple[int, ...] | None = None
    aliased: tuple[int, ...] | None = None

    def without_aliased(self) -> "LeastSquaresEstimate":
        """Count no coefficient for a column that is constant or collinear in its regime."""
        if self.aliased is None:
            return self
        sizes = self.sizes - self.aliased[:-1]
        return replace(self, sizes=sizes, n_shared=self.n_shared - self.aliased[-1], aliased=None)

    def dof(self) -> Floats:
        """Return each regression's rows, less its own coefficients and its part of the shared."""
        fit = self.without_aliased()
        n = len(self.labels)
        pairs = zip(self.counts.tolist(), fit.sizes.tolist(), strict=True)
        return np.array([count - size - fit.n_shared * count / n for count, size in pairs])

    def pools(self, residuals: Floats) -> tuple[Floats, ...]:
        """Part residuals by regime, read-only. Regimes that share a regression share its noise."""
        members = self.labels if self.groups is None else np.take(self.groups, self.labels)
        pools = [residuals.compress(members == j, axis=0) for j in range(len(self.rss))]
        for pool in pools:
            pool.setflags(write=False)
        return tuple(pools if self.groups is None else (pools[j] for j in self.groups))


@dataclass(frozen=True)
class Solution:
    """The result of a search.

    Attributes
    ----------
    variable : int
        The row of the chosen threshold variable.
    thresholds : ndarray of shape (n_regimes - 1,)
        The largest value of that variable in each regime but the last, or those given.
    tolerance : float
        How far above a threshold a value still counts as equal to it.
    estimate : LeastSquaresEstimate
        The fit at those thresholds.
    profiles : tuple of Curve
        With two regimes, the objective for every variable; with more, that of each
        threshold of the chosen variable between its neighbours.
    notes : tuple of ThresholdWarning
        What the user should be warned of.
    ties : tuple of str or None
        The regime, "lower" or "upper", of a value equal to each threshold. None is "lower".
    details : object
        Whatever else a family's search finds. It must be storable.
    """

    variable: int
    thresholds: Floats
    tolerance: float
    estimate: LeastSquaresEstimate
    profiles: tuple[Profile, ...]
    notes: tuple[ThresholdWarning, ...]
    ties: tuple[str, ...] | None = None
    details: Any = None

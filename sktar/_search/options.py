"""The options of a search, and their validation."""

from dataclasses import dataclass, replace

from sktar._design.regression import Terms
from sktar._design.tables import known_range, known_thresholds
from sktar._input.sample import Sample
from sktar._search.criteria import CRITERIA, VARIANCES
from sktar._search.limits import Confined, check_confined, check_threshold_range
from sktar._storage import record
from sktar._utils.typing import Data, Floats
from sktar._utils.validation import (
    cached,
    check_choice,
    check_int,
    check_thresholds,
    check_trim,
    is_number,
)

SEARCHES = ("auto", "exact", "sequential")


@record(
    "Plan",
    "n_regimes choose_regimes order thresholds trim criterion variance search shared "
    "regime_penalty guarded threshold_range confined",
    required="n_regimes choose_regimes order thresholds trim criterion variance search shared",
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
    regime_penalty: float | str = "auto"
    extra_observations: bool = False
    threshold_range: tuple[float, float] | None = None
    confined: Confined = ()

    def absent(self, regime: int, n_regimes: int) -> frozenset[str]:
        """Return the terms that a regime lacks; none if the regimes are fewer than planned."""
        return frozenset(
            name for name, has in self.confined if len(has) == n_regimes and not has[regime]
        )

    @property
    def orders(self) -> tuple[int, ...]:
        """The orders that were given, or only 0 if they are to be chosen."""
        return (self.order,) if isinstance(self.order, int) else self.order or (0,)

    @property
    def range_advice(self) -> str:
        """Word the limit on the thresholds, to follow a statement that there is no room."""
        if self.threshold_range is None:
            return ""
        low, high = self.threshold_range
        return f" The thresholds must also lie in threshold_range=({low:g}, {high:g}); widen it."

    def checked(self, max_regimes: int = 4) -> "SearchOptions":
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


def search_options(
    sample: Sample,
    terms: Terms,
    *,
    order: int | tuple[int, ...] | None = 0,
    n_regimes: int | str = 2,
    max_regimes: int = 4,
    thresholds: object = None,
    trim: float | int = 0.15,
    criterion: str = "aic",
    variance: str = "common",
    search: str = "auto",
    shared: frozenset[str] = frozenset(),
    regime_penalty: float | str = "auto",
    threshold_range: object = None,
    term_regimes: object = None,
) -> SearchOptions:
    """Validate an estimator's parameters of these names, and return them as options.

    `order` and `shared` must be valid already. Thresholds given as dates are converted to days.
    """
    known = known_thresholds(thresholds, sample, terms)
    ends = known_range(threshold_range, sample, terms)
    fields = n_regimes, False, order, known, trim, criterion, variance, search, shared
    options = _checked(max_regimes, *fields, regime_penalty, False, ends)
    if term_regimes is None:
        return options
    count = None if options.choose_regimes else options.n_regimes
    return replace(options, confined=check_confined(terms.regimes_of(term_regimes), count))


@cached
def _checked(max_regimes: int, *fields: Data) -> SearchOptions:
    return SearchOptions(*fields).checked(max_regimes)

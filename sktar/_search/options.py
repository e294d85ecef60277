"""The options of a search, and their validation."""

from dataclasses import dataclass, replace

from sktar._design.regression import Terms
from sktar._design.tables import encode_threshold_range, encode_thresholds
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
    """The validated options of a threshold search.

    Attributes
    ----------
    n_regimes : int
        The number of regimes, or the maximum number if `choose_regimes` is true.
    choose_regimes : bool
        Whether to choose the number of regimes by a criterion.
    order : int, tuple of int or None
        The order, one for each regime, or None to choose among all in the regression.
    thresholds : ndarray or None
        Known thresholds.
    trim : float or int
        The minimum regime size, as a share of the sample or a number of observations.
    criterion : {"aic", "aicc", "bic", "hqic"}
        The information criterion that the search minimises.
    variance : {"common", "regime"}
        Whether the regimes have one error variance or one each.
    search : {"auto", "exact", "sequential"}
        How to find two or more thresholds; "auto" is exact unless that is too much work.
    shared : frozenset of str
        The terms that all regimes share, which may include "intercept".
    regime_penalty : float or "auto"
        The multiple of ln n per coefficient when choosing the number of regimes.
    extra_observations : bool
        Whether the minimum regime size is larger when each regime has its own variance.
    threshold_range : (float, float) or None
        The minimum and maximum of an estimated threshold.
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
    term_regimes: Confined = ()

    def absent(self, regime: int, n_regimes: int) -> frozenset[str]:
        """Return the terms excluded from a regime; none with fewer regimes than requested."""
        return frozenset(
            name for name, has in self.term_regimes if len(has) == n_regimes and not has[regime]
        )

    @property
    def orders(self) -> tuple[int, ...]:
        """The orders that were given, or only 0 if they are to be chosen."""
        return (self.order,) if isinstance(self.order, int) else self.order or (0,)

    @property
    def range_advice(self) -> str:
        """A sentence on `threshold_range`, if set, for a message that no split is feasible."""
        if self.threshold_range is None:
            return ""
        low, high = self.threshold_range
        return f" The thresholds must also lie in threshold_range=({low:g}, {high:g}); widen it."

    def checked(self, max_regimes: int = 4) -> "SearchOptions":
        """Return a validated copy of options taken from an estimator; `order` must be valid."""
        max_regimes = check_int("max_regimes", max_regimes, 1)
        choose = isinstance(self.n_regimes, str) and self.n_regimes == "auto"
        count = max_regimes if choose else check_int("n_regimes", self.n_regimes, 1, ", or 'auto'")
        thresholds = None if self.thresholds is None else check_thresholds(self.thresholds)
        if thresholds is not None:
            count = len(thresholds) + 1
            choose = False
        penalty = self.regime_penalty
        ok = penalty == "auto" if isinstance(penalty, str) else is_number(penalty) and penalty >= 0
        if not ok:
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
            self.term_regimes,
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
    known = encode_thresholds(thresholds, sample, terms)
    ends = encode_threshold_range(threshold_range, sample, terms)
    fields = n_regimes, False, order, known, trim, criterion, variance, search, shared
    options = _checked(max_regimes, *fields, regime_penalty, False, ends)
    if term_regimes is None:
        return options
    count = None if options.choose_regimes else options.n_regimes
    return replace(
        options, term_regimes=check_confined(terms.expand_term_regimes(term_regimes), count)
    )


@cached
def _checked(max_regimes: int, *fields: Data) -> SearchOptions:
    return SearchOptions(*fields).checked(max_regimes)

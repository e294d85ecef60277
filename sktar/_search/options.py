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
    """The validated options of a threshold search."""

    #: The number of regimes; with `choose_regimes`, the maximum that a criterion may choose.
    n_regimes: int = 2
    choose_regimes: bool = False
    #: The order, one for each regime, or None to choose among all in the regression.
    order: int | tuple[int, ...] | None = None
    #: Known thresholds; None estimates them.
    thresholds: Floats | None = None
    #: The minimum regime size, as a share of the sample or a number of observations.
    trim: float | int = 0.15
    #: The information criterion that the search minimises, one of `CRITERIA`.
    criterion: str = "aic"
    #: Whether the regimes have one error variance ("common") or one each ("regime").
    variance: str = "common"
    #: How to find several thresholds: "exact", "sequential", or "auto" for exact if affordable.
    search: str = "auto"
    #: The terms that all regimes share, which may include "intercept".
    shared: frozenset[str] = frozenset()
    #: The multiple of ln n per coefficient when choosing the number of regimes, or "auto".
    regime_penalty: float | str = "auto"
    #: Whether the minimum regime size is larger when each regime has its own variance.
    extra_observations: bool = False
    #: The minimum and maximum of an estimated threshold.
    threshold_range: tuple[float, float] | None = None
    #: The terms that only some regimes have, and whether each regime does.
    term_regimes: Confined = ()

    def absent(self, regime: int, n_regimes: int) -> frozenset[str]:
        """Return the terms that a regime lacks; none if fewer regimes are fitted than requested."""
        return frozenset(
            name for name, has in self.term_regimes if len(has) == n_regimes and not has[regime]
        )

    @property
    def orders(self) -> tuple[int, ...]:
        """The orders that were given, as a tuple; (0,) if the search is to choose them."""
        return (self.order,) if isinstance(self.order, int) else self.order or (0,)

    @property
    def range_advice(self) -> str:
        """A sentence on `threshold_range`, if set, for a message that no split is feasible."""
        if self.threshold_range is None:
            return ""
        low, high = self.threshold_range
        return f" The thresholds must also lie in threshold_range=({low:g}, {high:g}); widen it."

    def checked(self, max_regimes: int = 4) -> "SearchOptions":
        """Validate every option except `order` and `shared`, and return a normalised copy."""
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
        return replace(
            self,
            n_regimes=count,
            choose_regimes=choose,
            thresholds=thresholds,
            trim=check_trim(self.trim),
            criterion=check_choice("criterion", self.criterion, CRITERIA),
            variance=check_choice("variance", self.variance, VARIANCES),
            search=check_choice("search", self.search, SEARCHES),
            regime_penalty=penalty if isinstance(penalty, str) else float(penalty),
            extra_observations=thresholds is None,
            threshold_range=ends if thresholds is None else None,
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
    """Validate an estimator's search parameters, and return them as `SearchOptions`.

    `order` and `shared` must be valid already. Thresholds given as dates are converted to days.
    """
    known = encode_thresholds(thresholds, sample, terms)
    ends = encode_threshold_range(threshold_range, sample, terms)
    fields = n_regimes, False, order, known, trim, criterion, variance, search, shared
    options = _checked(max_regimes, *fields, regime_penalty, False, ends)
    if term_regimes is None:
        return options
    count = None if options.choose_regimes else options.n_regimes
    regimes_of = terms.expand_term_regimes(term_regimes)
    return replace(options, term_regimes=check_confined(regimes_of, count))


@cached
def _checked(max_regimes: int, *fields: Data) -> SearchOptions:
    return SearchOptions(*fields).checked(max_regimes)

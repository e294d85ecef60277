"""Validation of the order, delay and lag parameters, and the model terms that they imply."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from sktar._design.forms import (
    FORMS,
    THRESHOLD_VARIABLES,
    check_window,
    default_max_lag,
    lags_needed,
    threshold_weights,
)
from sktar._design.regression import Terms
from sktar._input.columns import Roles
from sktar._input.sample import Sample
from sktar._utils.validation import cached, check_choice, check_ints, check_optional_int


class LagOptions(NamedTuple):
    """The validated parameters that determine which lags an autoregression uses."""

    #: One order, one for each regime, or None to select it, up to `max_lag`.
    order: int | tuple[int, ...] | None
    max_lag: int | None = None
    #: The candidate delays, or None to search up to `max_delay`.
    delay: tuple[int, ...] | None = None
    max_delay: int | None = None
    form: str = "level"
    threshold_variable: str = "level"
    #: The columns of X to use as threshold variables instead of lags, as the user gave them.
    threshold_column: object = None
    #: The lags of a subset autoregression; None includes every lag up to the order.
    lags: tuple[int, ...] | None = None
    #: The length of the moving average, for threshold_variable="mean".
    window: int | None = None

    @staticmethod
    @cached
    def check(
        order: Any,
        max_lag: Any = None,
        delay: Any = None,
        max_delay: Any = None,
        form: str = "level",
        threshold_variable: str = "level",
        threshold_column: Any = None,
        lags: Any = None,
        window: Any = None,
    ) -> "LagOptions":
        """Validate an estimator's parameters of these names, and return them as options."""
        delay = check_ints("delay", delay, 1)
        if threshold_column is not None and (delay or threshold_variable != "level"):
            raise ValueError(
                f"threshold_column={threshold_column!r} is used unchanged as the threshold "
                "variable, so delay and threshold_variable do not apply. Leave them out, and shift "
                "or transform the column yourself."
            )
        order = check_ints("order", order, 0)
        lags = check_ints("lags", lags, 1)
        if lags is not None:
            lags = tuple(range(1, lags + 1) if isinstance(lags, int) else sorted(set(lags)))
            if order is None and max_lag is None:
                order = lags[-1]
        kind = check_choice("threshold_variable", threshold_variable, THRESHOLD_VARIABLES)
        max_lag = check_optional_int("max_lag", max_lag, 0)
        delay = (delay,) if isinstance(delay, int) else tuple(sorted(set(delay))) if delay else None
        max_delay = check_optional_int("max_delay", max_delay, 1)
        form = check_choice("form", form, FORMS)
        window = check_window(kind, window)
        return LagOptions(
            order, max_lag, delay, max_delay, form, kind, threshold_column, lags, window
        )

    def _given_order(self) -> int | None:
        if self.order is None:
            return self.max_lag
        return self.order if isinstance(self.order, int) else max(self.order)

    def resolve_for_length(self, n: int) -> tuple["LagOptions", int]:
        """Set the maximum order for a series of length `n`; also return how many lags X needs."""
        order = self._given_order()
        order = default_max_lag(n) if order is None else order
        width = max(1, lags_needed(self.form, order))
        if self.threshold_column is None:
            delay = max(self.delay) if self.delay else self.max_delay or max(order, 1)
            width = max(width, *threshold_weights(self.threshold_variable, delay, self.window))
        return self._replace(max_lag=order), width

    def terms(self, roles: Roles, intercept: bool) -> Terms:
        """Return the regressors up to the maximum order, and the candidate threshold variables."""
        order = self.max_order(roles)
        delays = () if roles.threshold_columns else self.candidate_delays(roles)
        kind = self.threshold_variable
        terms = Terms(
            roles, order, delays, self.form, kind, intercept, lags=self.lags, window=self.window
        )
        if self.lags and (missing := {k for k in self.lags if k <= order} - set(terms.min_orders)):
            raise ValueError(
                f"lags includes {sorted(missing)}, but X holds lags {sorted(roles.lags)}. Change "
                "lags, or build the missing columns with make_lags."
            )
        return terms

    def max_order(self, roles: Roles) -> int:
        """Return the maximum order to try; raise an error if X lacks the lags for it."""
        last_lag = max(roles.lags, default=0)
        order = self._given_order()
        if self.form != "level" and 1 not in roles.lags:
            raise ValueError(f"form={self.form!r} needs lag 1 in X. Add it, or set lag_columns.")
        if order is None:
            return last_lag - lags_needed(self.form, 0)
        if lags_needed(self.form, order) > last_lag:
            option = "max_lag" if self.order is None else "order"
            option = "lags" if self.lags and order == self.lags[-1] else option
            raise ValueError(
                f"{option}={order} needs lag {lags_needed(self.form, order)}, but X holds lags up "
                f"to {last_lag} (n_features={len(roles.names)}). Lower {option}, or build more "
                "lags with make_lags."
            )
        return order

    def candidate_delays(self, roles: Roles) -> tuple[int, ...]:
        """Return the delays to search: `delay`, or else all up to the maximum whose lags X has."""
        limit = self.max_delay or max(self.max_order(roles), 1)
        available = _available_delays(self.threshold_variable, self.window, tuple(roles.lags))
        for delay in self.delay or ():
            if delay not in available:
                raise self._delay_error("delay", delay, roles)
        if self.delay:
            return self.delay
        if not available or limit < available[0] or (self.max_delay and limit > available[-1]):
            raise self._delay_error("max_delay", limit, roles)
        delays = tuple(delay for delay in available if delay <= limit)
        if self.lags and not self.max_delay:
            return tuple(delay for delay in delays if delay in self.lags) or delays
        return delays

    def _delay_error(self, option: str, delay: int, roles: Roles) -> ValueError:
        needed = threshold_weights(self.threshold_variable, delay, self.window)
        missing = min(needed.keys() - roles.lags)
        return ValueError(
            f"{option}={delay} needs lag {missing}, but X holds lags "
            f"{sorted(roles.lags)} (n_features={len(roles.names)}). Change {option}, or build "
            "more lags with make_lags."
        )


class TermOptions(NamedTuple):
    """The unvalidated parameters that determine the deterministic terms and other regressors."""

    fit_intercept: bool = True
    seasonal: float | Sequence[float] | str | None = None
    trend: bool = False
    lag_columns: object = None
    regress_on_threshold: bool = False


@lru_cache
def _available_delays(kind: str, window: int | None, lags: tuple[int, ...]) -> tuple[int, ...]:
    delays = range(1, max(lags, default=0) + 1)
    return tuple(d for d in delays if threshold_weights(kind, d, window).keys() <= {*lags})


_SERIES_TERMS: dict[tuple[Any, ...], Terms] = {}
_MAX_CACHED = 256


def series_terms(
    assign_roles: Callable[..., Roles], sample: Sample, options: LagOptions, intercept: bool
) -> Terms:
    """Return the regressors and threshold variables for an X that holds only a series' lags.

    They depend only on the column names and the options, so they are cached for repeated fits.
    """
    names = sample.columns, repr(sample.target_name)
    key = (assign_roles, names, sample.y.ndim, options, intercept)
    if (terms := _SERIES_TERMS.get(key)) is None:
        if len(_SERIES_TERMS) >= _MAX_CACHED:
            _SERIES_TERMS.clear()
        terms = _SERIES_TERMS[key] = options.terms(assign_roles(sample, None, None), intercept)
    return terms

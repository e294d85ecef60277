"""The options that decide which lags an autoregression reads."""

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
    """The options that decide which lags an autoregression reads.

    Attributes
    ----------
    order : int, tuple of int or None
        The order, one for each regime, or None to choose.
    max_lag, max_delay : int or None
        The largest order and delay to try.
    delay : tuple of int or None
        The delays to try, if they were given.
    form, threshold_variable : str
        See `sktar._design.forms`.
    threshold_column : int, str, sequence or None
        The columns of X that are threshold variables instead, as the user gave them.
    lags : tuple of int or None
        The only lags that are terms, if they were given.
    window : int or None
        The number of values in the threshold variable "mean".
    """

    order: int | tuple[int, ...] | None
    max_lag: int | None = None
    delay: tuple[int, ...] | None = None
    max_delay: int | None = None
    form: str = "level"
    threshold_variable: str = "level"
    threshold_column: object = None
    lags: tuple[int, ...] | None = None
    window: int | None = None

    @staticmethod
    def check(
        order: object,
        max_lag: object = None,
        delay: object = None,
        max_delay: object = None,
        form: str = "level",
        threshold_variable: str = "level",
        threshold_column: object = None,
        lags: object = None,
        window: object = None,
    ) -> "LagOptions":
        """Validate an estimator's parameters of these names, and return them as options."""
        variable = threshold_variable, threshold_column
        return _checked(order, max_lag, delay, max_delay, form, *variable, lags, window)

    def _validated(self) -> "LagOptions":
        delay = check_ints("delay", self.delay, 1)
        if self.threshold_column is not None and (delay or self.threshold_variable != "level"):
            raise ValueError(
                f"threshold_column={self.threshold_column!r} is the threshold variable as it "
                "stands, so delay and threshold_variable do not apply. Leave them out, and shift "
                "or transform the column yourself."
            )
        order = check_ints("order", self.order, 0)
        lags = check_ints("lags", self.lags, 1)
        if lags is not None:
            lags = tuple(range(1, lags + 1) if isinstance(lags, int) else sorted(set(lags)))
            if order is None and self.max_lag is None:
                order = lags[-1]
        kind = check_choice("threshold_variable", self.threshold_variable, THRESHOLD_VARIABLES)
        return LagOptions(
            order,
            check_optional_int("max_lag", self.max_lag, 0),
            (delay,) if isinstance(delay, int) else tuple(sorted(set(delay))) if delay else None,
            check_optional_int("max_delay", self.max_delay, 1),
            check_choice("form", self.form, FORMS),
            kind,
            self.threshold_column,
            lags,
            check_window(kind, self.window),
        )

    def _given_order(self) -> int | None:
        if self.order is None:
            return self.max_lag
        return self.order if isinstance(self.order, int) else max(self.order)

    def for_series(self, n: int) -> tuple["LagOptions", int]:
        """Fill in the default order for a series of `n` values, and count the lags needed."""
        order = self._given_order()
        order = default_max_lag(n) if order is None else order
        width = max(1, lags_needed(self.form, order))
        if self.threshold_column is None:
            delay = max(self.delay) if self.delay else self.max_delay or max(order, 1)
            width = max(width, *threshold_weights(self.threshold_variable, delay, self.window))
        return self._replace(max_lag=order), width

    def terms(self, roles: Roles, intercept: bool) -> Terms:
        """Return the terms of the largest order, with every delay to try."""
        order = self.top_order(roles)
        delays = () if roles.threshold_columns else self.candidate_delays(roles)
        kind = self.threshold_variable
        terms = Terms(
            roles, order, delays, self.form, kind, intercept, lags=self.lags, window=self.window
        )
        if self.lags and (lacking := {k for k in self.lags if k <= order} - set(terms.entries)):
            raise ValueError(
                f"lags holds {sorted(lacking)}, but X holds lags {sorted(roles.lags)}. Change "
                "lags, or build those with make_lags."
            )
        return terms

    def top_order(self, roles: Roles) -> int:
        """Return the largest order to try, which X must be wide enough for."""
        widest = max(roles.lags, default=0)
        order = self._given_order()
        if self.form != "level" and 1 not in roles.lags:
            raise ValueError(f"form={self.form!r} needs lag 1 in X. Add it, or set lag_columns.")
        if order is None:
            return widest - lags_needed(self.form, 0)
        if lags_needed(self.form, order) > widest:
            option = "max_lag" if self.order is None else "order"
            option = "lags" if self.lags and order == self.lags[-1] else option
            raise ValueError(
                f"{option}={order} needs lag {lags_needed(self.form, order)}, but X holds lags up "
                f"to {widest} (n_features={len(roles.names)}). Lower {option}, or build more lags "
                "with make_lags."
            )
        return order

    def candidate_delays(self, roles: Roles) -> tuple[int, ...]:
        """Return the delays to try: those given, or all up to the limit that X holds."""
        limit = self.max_delay or max(self.top_order(roles), 1)
        held = _held_delays(self.threshold_variable, self.window, tuple(roles.lags))
        for delay in self.delay or ():
            if delay not in held:
                raise self._delay_error("delay", delay, roles)
        if self.delay:
            return self.delay
        if not held or limit < held[0] or (self.max_delay and limit > held[-1]):
            raise self._delay_error("max_delay", limit, roles)
        delays = tuple(delay for delay in held if delay <= limit)
        if self.lags and not self.max_delay:
            return tuple(delay for delay in delays if delay in self.lags) or delays
        return delays

    def _delay_error(self, option: str, delay: int, roles: Roles) -> ValueError:
        lacking = min(
            threshold_weights(self.threshold_variable, delay, self.window).keys() - roles.lags
        )
        return ValueError(
            f"{option}={delay} needs lag {lacking}, but X holds lags "
            f"{sorted(roles.lags)} (n_features={len(roles.names)}). Change {option}, or build "
            "more lags with make_lags."
        )


@cached
def _checked(*fields: Any) -> LagOptions:
    return LagOptions(*fields)._validated()


class TermOptions(NamedTuple):
    """An estimator's parameters, not yet validated, that decide which terms the equations have."""

    fit_intercept: bool = True
    seasonal: float | Sequence[float] | str | None = None
    trend: bool = False
    lag_columns: object = None
    regress_on_threshold: bool = False


@lru_cache
def _held_delays(kind: str, window: int | None, lags: tuple[int, ...]) -> tuple[int, ...]:
    delays = range(1, max(lags, default=0) + 1)
    return tuple(d for d in delays if threshold_weights(kind, d, window).keys() <= {*lags})


_SERIES_TERMS: dict[tuple[Any, ...], Terms] = {}
_MOST_KEPT = 256


def series_terms(
    assign_roles: Callable[..., Roles], sample: Sample, options: LagOptions, intercept: bool
) -> Terms:
    """Return the terms of rows that were cut from a series.

    They follow from its names and the options alone, so repeated fits share them, with all
    that they have worked out.
    """
    key = (
        assign_roles,
        sample.columns,
        repr(sample.target_name),
        sample.y.ndim,
        options,
        intercept,
    )
    if (terms := _SERIES_TERMS.get(key)) is None:
        if len(_SERIES_TERMS) >= _MOST_KEPT:
            _SERIES_TERMS.clear()
        terms = _SERIES_TERMS[key] = options.terms(assign_roles(sample, None, None), intercept)
    return terms

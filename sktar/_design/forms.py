"""The lag terms of an autoregression (levels, differences or ADF) and its threshold variables."""

from functools import lru_cache
from typing import Any, NamedTuple

from sktar._utils.validation import check_int

FORMS = ("level", "difference", "adf")
#: The threshold variables that are computed from one lag or from the difference of two.
SIMPLE_VARIABLES = ("level", "momentum", "change", "absolute")
THRESHOLD_VARIABLES = (*SIMPLE_VARIABLES, "mean")


class Term(NamedTuple):
    """The regressor y[t - lag], or y[t - lag] - y[t - minus] if `minus` is not zero."""

    name: str
    lag: int
    minus: int
    #: The lowest autoregressive order that includes the term.
    entry: int


@lru_cache
def lag_terms(form: str, order: int) -> tuple[Term, ...]:
    """List the regressors of an autoregression of this order, in level, difference or ADF form."""
    steps = range(1, order + 1)
    if form == "level":
        return tuple(Term(f"lag_{k}", k, 0, k) for k in steps)
    level = [Term("lag_1", 1, 0, 0)] if form == "adf" else []
    return (*level, *(Term(f"diff_{k}", k, k + 1, k) for k in steps))


def lags_needed(form: str, order: int) -> int:
    """Return the largest lag of y that an autoregression of this form and order uses."""
    return order + (form != "level")


def threshold_lags(kind: str, delay: int) -> tuple[int, int]:
    """Return (j, k) such that the threshold variable uses y[t-j] - y[t-k], or y[t-j] if k is 0."""
    if kind == "momentum":
        return delay, delay + 1
    if kind == "change":
        return 1, delay + 1
    return delay, 0


def threshold_weights(kind: str, delay: int, window: int | None = None) -> dict[int, float]:
    """Map each lag to its weight in the threshold variable, before any absolute value is taken."""
    if kind == "mean" and window:
        return dict.fromkeys(range(delay, delay + window), 1 / window)
    lag, minus = threshold_lags(kind, delay)
    return {lag: 1.0, minus: -1.0} if minus else {lag: 1.0}


def check_window(kind: str, window: Any) -> int | None:
    """Validate `window`, which threshold_variable="mean" requires and the other kinds forbid."""
    if kind == "mean":
        return check_int("window", window, 1, ": the number of values in the mean")
    if window is not None:
        raise ValueError(
            f"window={window!r} needs threshold_variable='mean', not {kind!r}. Pass "
            "threshold_variable='mean', or leave window out."
        )
    return None


def describe_threshold_variable(
    kind: str, delay: int, name: str = "y", window: int | None = None
) -> str:
    """Write a threshold variable as a formula, such as ``y[t-1] - y[t-3]``."""
    if window is not None and window > 1:
        return f"mean({name}[t-{delay}], ..., {name}[t-{delay + window - 1}])"
    lag, minus = threshold_lags(kind, delay)
    text = f"{name}[t-{lag}]" + (f" - {name}[t-{minus}]" if minus else "")
    return f"|{text}|" if kind == "absolute" else text


def default_max_lag(n: int) -> int:
    """Return the default maximum order for a series of `n` observations."""
    return min(12, max(1, n // 20))

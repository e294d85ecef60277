"""The parameters that a fit ignores, and the warning that names them."""

from collections.abc import Callable
from functools import cache
from typing import Any

from sktar._storage.storable import parameters
from sktar._utils.validation import is_int, is_sequence
from sktar._utils.warnings import UnusedParameterWarning, warn

#: Given an estimator's parameters, and "y", a rule says why an option is ignored, or None.
Rule = Callable[[dict[str, Any]], str | None]


def _given(name: str) -> Rule:
    return lambda known: None if known.get(name) is None else f"{name}={known[name]!r} is given"


def _equal(name: str, *values: Any) -> Rule:
    def rule(known: dict[str, Any]) -> str | None:
        return f"{name}={known[name]!r}" if name in known and known[name] in values else None

    return rule


def _series(known: dict[str, Any]) -> str | None:
    return "X is a series, whose lags are built here" if known["y"] is None else None


def _fixed_count(known: dict[str, Any]) -> str | None:
    count = known.get("n_regimes", "auto")
    return f"n_regimes={count!r} is not 'auto'" if is_int(count) else None


def _other_count(known: dict[str, Any]) -> str | None:
    thresholds = known.get("thresholds")
    if thresholds is not None:
        count = 1 + len(thresholds) if is_sequence(thresholds) else 2
        return None if known["n_regimes"] == count else f"thresholds make {count} regimes"
    return "band=True makes 3 regimes" if known.get("band") and known["n_regimes"] != 3 else None


def _at_most(count: int) -> Rule:
    def rule(known: dict[str, Any]) -> str | None:
        if known.get("thresholds") is not None or known.get("band"):
            return None
        return _equal("n_regimes", *range(1, count + 1))(known)

    return rule


def _nothing_to_weigh(known: dict[str, Any]) -> str | None:
    """With one size of model and one variance, every criterion ranks by the sum of squares."""
    # An estimator with `max_regimes` alone chooses their number, each with its own variance.
    count = known.get("n_regimes", "auto" if "max_regimes" in known else 2)
    if is_int(count) and known.get("variance", "common") == "common":
        return _given("order")(known)
    return None


_ASYMPTOTIC = (_equal("calibration", "asymptotic"),)

#: The options that decide which rows and columns are read, in a fit and in a test alike.
READING: dict[str, tuple[Rule, ...]] = {
    "max_lag": (_given("order"),),
    "max_delay": (_given("delay"), _given("threshold_column")),
    "lag_columns": (_series,),
    "regress_on_threshold": (_equal("threshold_column", None),),
}
#: The options of a fit's search. A test may still use them, for it searches in its own way.
SEARCHING: dict[str, tuple[Rule, ...]] = {
    "n_regimes": (_other_count,),
    "max_regimes": (_given("thresholds"), _fixed_count),
    "regime_penalty": (_given("thresholds"), _fixed_count),
    "trim": (_given("thresholds"), _at_most(1)),
    "search": (_given("thresholds"), _at_most(2)),
    "switching": (_at_most(1),),
    "threshold_range": (_given("thresholds"), _at_most(1)),
    "term_regimes": (_at_most(1),),
    "criterion": (_nothing_to_weigh,),
    "grid_step": (_equal("method", "exact"),),
    "forgetting": (_equal("min_forgetting", 1),),
    "n_boot": _ASYMPTOTIC,
    "n_jobs": _ASYMPTOTIC,
    "random_state": _ASYMPTOTIC,
}


@cache
def _watched(kind: type, searching: bool) -> tuple[tuple[str, Any, tuple[Rule, ...]], ...]:
    defaults = parameters(kind)
    rules = READING | SEARCHING if searching else READING
    return tuple((name, defaults[name], rules[name]) for name in rules if name in defaults)


def warn_of_idle_options(estimator: Any, y: Any, *, searching: bool) -> None:
    """Warn of each checked parameter that is away from its default and has no effect."""
    own = vars(estimator)
    for name, default, rules in _watched(type(estimator), searching):  # type: ignore[arg-type]
        value = own.get(name, default)
        if value is default or (not is_sequence(value) and value == default):
            continue
        known = own | {"y": y}
        if reason := next(filter(None, (rule(known) for rule in rules)), None):
            warn(
                UnusedParameterWarning,
                "unused_parameter",
                f"{name}={value!r} has no effect, since {reason}. Leave {name} out.",
            )

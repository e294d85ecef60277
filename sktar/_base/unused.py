"""The warning about parameters that were set but have no effect on a fit."""

from sktar._search.options import SearchOptions
from sktar._storage.storable import defaults
from sktar._utils.validation import is_sequence
from sktar._utils.warnings import UnusedParameterWarning, warn


def changed_parameters(estimator: object) -> dict[str, object]:
    """Return the parameters of an estimator that differ from their defaults."""
    current = estimator.__dict__
    return {
        name: value
        for name, default in defaults(type(estimator)).items()  # type: ignore[arg-type]
        if (value := current.get(name, default)) is not default
        and (is_sequence(value) or value != default)
    }


def warn_of_unused(
    changed: dict[str, object],
    from_series: bool,
    options: SearchOptions | None = None,
    other_reasons: dict[str, str] | None = None,
) -> None:
    """Warn about each `changed` parameter that has no effect, and give the reason.

    The parameters of the threshold search are checked only if its `options` are given.
    """
    reasons = {}
    if "order" in changed:
        reasons["max_lag"] = f"order={changed['order']!r} is given"
    for name in ("threshold_column", "delay"):
        if name in changed:
            reasons["max_delay"] = f"{name}={changed[name]!r} is given"
    if from_series:
        reasons["lag_columns"] = "X is a series, whose lags are built automatically"
    if "threshold_column" not in changed:
        reasons["regress_on_threshold"] = "threshold_column=None"
    reasons |= other_reasons or {}
    if options is not None and not options.choose_regimes:
        reasons |= _unused_in_search(changed, options)
    for name, value in changed.items():
        if name in reasons:
            message = f"{name}={value!r} has no effect, since {reasons[name]}. Leave {name} out."
            warn(UnusedParameterWarning, "unused_parameter", message)


def _unused_in_search(changed: dict[str, object], options: SearchOptions) -> dict[str, str]:
    """Return the parameters that are unused with a fixed number of regimes, with the reasons."""
    reasons = {}
    count = options.n_regimes
    known = options.thresholds is not None
    if known and changed.get("n_regimes", count) != count:
        reasons["n_regimes"] = f"the given thresholds define {count} regimes"
    reasons["max_regimes"] = reasons["regime_penalty"] = f"n_regimes={count} is not 'auto'"
    if count <= 2:
        reasons["search"] = f"the model has {count} regime(s)"
    if count == 1:
        names = ["trim", "switching", "threshold_range", "term_regimes"]
        reasons |= dict.fromkeys(names, "the model has one regime")
    if known:
        names = ["max_regimes", "regime_penalty", "trim", "search", "threshold_range"]
        reasons |= dict.fromkeys(names, f"thresholds={changed.get('thresholds')!r} is given")
    # With a fixed order and a common variance, all criteria rank the candidates identically.
    if "order" in changed and options.variance == "common":
        reasons["criterion"] = f"order={changed['order']!r} is given"
    return reasons

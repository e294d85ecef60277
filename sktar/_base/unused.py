"""The parameters that have no effect on a fit, and the warning that names them."""

from sktar._search.options import SearchOptions
from sktar._storage.storable import defaults
from sktar._utils.validation import is_sequence
from sktar._utils.warnings import UnusedParameterWarning, warn


def changed_parameters(estimator: object) -> dict[str, object]:
    """Return the parameters of an estimator that differ from their defaults."""
    return {
        name: value
        for name, default in defaults(type(estimator)).items()  # type: ignore[arg-type]
        if (value := getattr(estimator, name, default)) is not default
        and (is_sequence(value) or value != default)
    }


def unused_in_reading(changed: dict[str, object], from_series: bool) -> dict[str, str]:
    """Return, with the reason, the parameters that do not affect which data are read."""
    reasons = {}
    if "order" in changed:
        reasons["max_lag"] = f"order={changed['order']!r} is given"
    for name in filter(changed.__contains__, ("threshold_column", "delay")):
        reasons["max_delay"] = f"{name}={changed[name]!r} is given"
    if from_series:
        reasons["lag_columns"] = "X is a series, whose lags are built here"
    if "threshold_column" not in changed:
        reasons["regress_on_threshold"] = "threshold_column=None"
    return reasons


def unused_in_search(changed: dict[str, object], options: SearchOptions) -> dict[str, str]:
    """Return, with the reason, the parameters that do not affect the search."""
    reasons: dict[str, str] = {}
    if options.choose_regimes:
        return reasons
    count = options.n_regimes
    known = options.thresholds is not None
    if known and changed.get("n_regimes", count) != count:
        reasons["n_regimes"] = f"thresholds make {count} regimes"
    reasons["max_regimes"] = reasons["regime_penalty"] = f"n_regimes={count} is not 'auto'"
    if count <= 2:
        reasons["search"] = f"the model has {count} regime(s)"
    if count == 1:
        names = ["trim", "switching", "threshold_range", "term_regimes"]
        reasons |= dict.fromkeys(names, "the model has one regime")
    if known:
        names = ["max_regimes", "regime_penalty", "trim", "search", "threshold_range"]
        reasons |= dict.fromkeys(names, f"thresholds={changed.get('thresholds')!r} is given")
    # With one size of model and one variance, every criterion ranks the candidates alike.
    if "order" in changed and options.variance == "common":
        reasons["criterion"] = f"order={changed['order']!r} is given"
    return reasons


def warn_of_unused(changed: dict[str, object], reasons: dict[str, str]) -> None:
    """Warn of each changed parameter for which there is a reason that it has no effect."""
    for name, value in changed.items():
        if name in reasons:
            message = f"{name}={value!r} has no effect, since {reasons[name]}. Leave {name} out."
            warn(UnusedParameterWarning, "unused_parameter", message)

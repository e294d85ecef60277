"""Migrate storage format 1, which stored every attribute under its own name, to format 2."""

import dataclasses
import math
from typing import Any

from sktar._storage.checks import check_fields
from sktar._storage.kinds import BY_TAG, Fields

_PRIVATE = ("tail", "tail_index", "latest_start", "columns", "absolute", "tolerance", "terms")
#: The records that are converted to dicts, and the required fields of each.
_RECORDS = {
    "Specification": "criterion delays exog form intercept lags orders searched shared switches "
    "threshold_variable top_order trim variance",
    "SeriesSpecification": "exog intercept lags shared top_order variance",
    "Layout": "delays exog form intercept lags order switches",
    "Detection": "critical forgetting level min_forgetting order prior_weight refined statistic",
}
_TRANSFORMERS = ("LagTransformer", "ArrangedAutoregression", "RegimeFeatures")


def upgrade(tag: str, fields: Fields) -> tuple[str, Fields]:
    """Return a value's tag and fields in format 2."""
    if tag in _RECORDS:
        check_fields(tag, fields, _RECORDS[tag].split())
        return "dict", fields
    if tag in _TRANSFORMERS:
        names = {f"_{name}": name for name in _PRIVATE} | {"_n_lags": "fitted_lags"}
        return tag, {names.get(name, name): value for name, value in fields.items()}
    if "_sample" in fields:
        fields["fit"] = _fit(tag, fields)
    return tag, fields


def _new(tag: str, /, **fields: Any) -> Any:
    return BY_TAG[tag].build(**fields)


def _fit(tag: str, old: Fields) -> Any:
    """Remove the private state from a fitted regressor's fields, and build a `Fit` from it."""
    sample = old.pop("_sample")
    model = old["model_"]
    profiles, heading, labels = old.pop("_profile")
    known = old.pop("_specification", None) or old.pop("_layout")
    del old["_state_columns"]
    terms, variable = _terms(tag, old, known, sample, heading, labels)
    orders = known.get("orders") or tuple(old["orders_"].tolist())
    # Format 1 did not store the search options, so they are rebuilt from the parameters.
    searched = known.get("searched", old.get("thresholds") is None)
    choose = searched and old.get("n_regimes") == "auto"
    search_options = {
        "n_regimes": old["max_regimes"] if choose or "_detection" in old else old["n_regimes_"],
        "choose_regimes": choose,
        "order": orders if len(set(orders)) > 1 else orders[0],
        "thresholds": None if searched else model.thresholds,
        "trim": old.pop("_trim", known.get("trim", old["trim"])),
        "criterion": known.get("criterion", old.get("criterion")),
        "variance": old["_plan"].variance if "_plan" in old else known.get("variance", "common"),
        "regime_penalty": 1.0,
        "search": old.get("search", "auto"),
        "shared": frozenset(known.get("shared", ())),
    }
    if old.get("order", 0) is None:
        search_options["order"] = None
    kind, options, details = _family(tag, old, terms)
    options["plan"] = _new("Plan", **search_options)
    intercept, coef = old["intercept_"], old["coef_"]
    return _new(
        "Fit",
        specification=_new(kind, sample=sample, terms=terms, **options),
        model=model,
        variable=variable,
        orders=orders,
        intercept=intercept[:, None] if coef.ndim == 2 else intercept,
        coef=coef[:, None] if coef.ndim == 2 else coef,
        residuals=old.pop("_residuals"),
        counts=old["regime_counts_"],
        rss=old["rss_"],
        aic=old["aic_"],
        bic=old["bic_"],
        curves=profiles,
        details=details,
    )


def _terms(
    tag: str, old: Fields, known: Fields, sample: Any, heading: str, labels: tuple[Any, ...]
) -> tuple[Any, int]:
    """Return the terms with all candidate threshold variables, and the chosen one's index."""
    names = tuple(f"x{j}" for j in range(sample.X.shape[1]))
    if any(isinstance(name, str) for name in sample.columns or ()):
        names = tuple(map(str, sample.columns))
    delays = labels
    threshold_columns: tuple[int, ...] = ()
    if heading != "delay":
        delays = ()
        threshold_columns = tuple(names.index(j) if isinstance(j, str) else j for j in labels)
    name = sample.target_name if isinstance(sample.target_name, str) else None
    roles = _new(
        "Roles",
        names=names,
        lags={lag: j if isinstance(j, tuple) else (j,) for lag, j in known["lags"]},
        exog=known["exog"],
        switches=threshold_columns,
        series=tuple(old.get("series_names_", [name or "y"])),
    )
    fields: Fields = {key: known[key] for key in ("form", "threshold_variable") if key in known}
    fields |= {"roles": roles, "delays": delays, "intercept": known["intercept"]}
    fields["order"] = known.get("top_order", known.get("order"))
    if tag == "ThresholdVECMRegressor":
        beta = old["beta_"] if old.pop("_beta_given") else None
        return _new("ErrorCorrectionTerms", **fields, form="difference", beta=beta), 0
    chosen = (
        old.pop("_variable") if "_variable" in old else (*known["switches"], *known["delays"])[0]
    )
    return _new("Terms", **fields), (threshold_columns or delays).index(chosen)


def _family(tag: str, old: Fields, terms: Any) -> tuple[str, Fields, Any]:
    """Return the tag of the specification, its model-specific options, and the fit's details."""
    model = old["model_"]
    if tag == "BandTARRegressor":
        band = old.pop("_plan")
        roles = terms.roles
        lag_columns = sum(roles.lags.values(), ())
        lagged = [j in lag_columns for j in roles.threshold_columns] or terms.delays
        centers = tuple(band.center if is_lag else 0.0 for is_lag in lagged)
        band = dataclasses.replace(band, centers=centers)
        if old["order"] is None:
            band = dataclasses.replace(band, orders=None)
        center = old["center"] if isinstance(old["center"], str) else None
        return "BandSpecification", {"band": band, "center": center}, old.pop("_edges")
    if tag == "ContinuousTARRegressor":
        return "ContinuousSpecification", {}, None
    if tag == "SmoothTransitionRegressor":
        found = _new("Transition", speed=model.speed, scale=model.scale, sharp=old.pop("_sharp"))
        return "SmoothSpecification", {"transition": model.transition}, found
    if tag == "ThresholdVARRegressor":
        return "VARSpecification", {"whiten": old["whiten"]}, None
    if tag == "ThresholdVECMRegressor":
        options = {"whiten": old["whiten"], "band": old.pop("_band")}
        return "VECMSpecification", options, old["beta_"]
    if tag != "ARLSThresholdDetector":
        return "PiecewiseSpecification", {}, None
    found = old.pop("_detection")
    recursion = {key: found.pop(key) for key in ("forgetting", "min_forgetting", "prior_weight")}
    tuning = _new(
        "Tuning",
        recursion=_new("Forgetting", **recursion),
        level=found.pop("level"),
        n_boot=0 if math.isnan(old["pvalue_"]) else old["n_boot"],
        refine=found.pop("refined"),
        entropy=0,
        n_jobs=None,
    )
    verdict = _new("Verdict", **found, pvalue=old["pvalue_"], detected=old["detected_"])
    return "ARLSSpecification", {"tuning": tuning}, verdict

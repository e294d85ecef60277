"""The words and tables that describe a fitted `ThresholdForecaster`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.columns import find_series
from sktar._utils.formatting import show_label
from sktar._utils.summary import Summary
from sktar._utils.typing import Floats
from sktar.forecasting._components.adjustment import Adjustment
from sktar.forecasting._components.local import Candidate, has_thresholds
from sktar.forecasting._components.pool import Pool
from sktar.forecasting._components.smoothing import Smoothing
from sktar.forecasting._series import SeriesFit

_FOREST = "pooled forest"
#: The most failures that are listed.
_LISTED = 10


def _kind(candidate: Candidate) -> str:
    if isinstance(candidate, Smoothing):
        return "exponential smoothing"
    return "SETAR" if has_thresholds(candidate) else "linear AR"


def candidate_weights(names: pd.Index | None, fits: Sequence[SeriesFit]) -> Any:
    """Return the weights of one series' candidates, or those of each kind for many series."""
    if names is None:
        (fit,) = fits
        shares = fit.model.weights * (1 - fit.forest_weight)
        weights = dict(zip((each.name for each in fit.model.candidates), shares, strict=True))
        weights |= {_FOREST: fit.forest_weight} if fit.forest_weight else {}
        return pd.Series(weights, name="weight").rename_axis("candidate")
    kinds = ["exponential smoothing", "linear AR", "SETAR", _FOREST]
    table = np.zeros((len(fits), len(kinds)))
    for row, fit in zip(table, fits, strict=True):
        for candidate, weight in zip(fit.model.candidates, fit.model.weights, strict=True):
            row[kinds.index(_kind(candidate))] += weight * (1 - fit.forest_weight)
        row[-1] = fit.forest_weight
    frame = pd.DataFrame(table, names, kinds)
    return frame if table[:, -1].any() else frame.drop(columns=_FOREST)


def summarise(
    names: pd.Index | None,
    fits: Sequence[SeriesFit],
    pool: Pool | None,
    failures: dict[Any, str],
    series: Any,
) -> Summary:
    """Describe one series, or all of many."""
    if names is not None and series is None:
        return _of_many(names, fits, pool, failures)
    keys = [fits[0].past.name] if names is None else names.tolist()
    position = find_series("series", series, keys)[0]
    fit = fits[position]
    name = "y" if keys[position] is None else keys[position]
    count = np.count_nonzero(~np.isnan(fit.past.values))
    blocks = [_adjustments(fit), candidate_weights(None, [fit]).round(3).to_frame(), _verdict(fit)]
    if fit.effect.names:
        terms = pd.Index(fit.effect.terms, name="outside series")
        blocks.append(
            pd.DataFrame(
                {"effect on logs" if fit.effect.logs else "effect": fit.effect.slopes}, terms
            )
        )
    return Summary(f"ThresholdForecaster: {name}, {count} values", blocks)


def _season(adjustment: Adjustment, cycle: Floats) -> str:
    if not cycle.any():
        return f"The season of period {len(cycle)} is no more than noise."
    if adjustment.multiplicative:
        return f"Multiplicative season of period {len(cycle)}, with a range of {np.ptp(cycle):.1%}."
    size = np.ptp(cycle) * adjustment.unit
    return f"Additive season of period {len(cycle)}, with a range of {size:.4g}."


def _adjustments(fit: SeriesFit) -> str:
    adjustment = fit.model.adjustment
    sentences = [_season(adjustment, cycle) for cycle in adjustment.cycles]
    sentences = sentences or ["No season was taken out."]
    index = fit.past.index

    def at(places: Sequence[int]) -> str:
        return ", ".join(f"position {j}" if index is None else show_label(index[j]) for j in places)

    if adjustment.shifts:
        sentences.append(f"The level shifts at {at(adjustment.shifts)}.")
    if adjustment.wild:
        sentences.append(f"Wild values at {at(adjustment.wild)} were set aside.")
    for position, _, chance in adjustment.doubts:
        sentences.append(f"The jump at {at([position])} is given a {chance:.0%} chance of lasting.")
    if gaps := np.count_nonzero(np.isnan(fit.past.values)):
        sentences.append(f"{gaps} value(s) are missing.")
    return " ".join(sentences)


def _verdict(fit: SeriesFit) -> str:
    share = fit.model.threshold_weight * (1 - fit.forest_weight)
    if not share:
        return "Thresholds earned no weight: they fit no better, or the series is too short."
    return f"Thresholds earned {share:.0%} of the weight."


def _of_many(
    names: pd.Index, fits: Sequence[SeriesFit], pool: Pool | None, failures: dict[Any, str]
) -> Summary:
    weights = candidate_weights(names, fits)
    leaders = weights.idxmax(axis=1).value_counts().reindex(weights.columns, fill_value=0)
    table = pd.DataFrame({"mean weight": weights.mean().round(3), "series led": leaders})
    adjustments = [fit.model.adjustment for fit in fits]
    seasonal = sum(any(cycle.any() for cycle in each.cycles) for each in adjustments)
    blocks = [
        f"{seasonal} have a season, {sum(bool(each.shifts) for each in adjustments)} a level shift "
        f"and {sum(bool(each.wild) for each in adjustments)} a wild value.",
        table.rename_axis("candidates"),
        f"Thresholds earned some weight in {np.count_nonzero(weights['SETAR'])} series, and most "
        f"of it in {np.count_nonzero(weights['SETAR'] > 0.5)}.",
    ]
    if pool is not None:
        static = f", and splits on {', '.join(pool.attributes)} too" if pool.attributes else ""
        blocks.append(f"The forest learnt {pool.horizon} step(s){static}.")
    if failures:
        lines = [f"{name}: {error}" for name, error in list(failures.items())[:_LISTED]]
        blocks.append("\n".join([f"{len(failures)} series failed; see failures_.", *lines]))
    return Summary(f"ThresholdForecaster: {len(fits)} series", blocks)

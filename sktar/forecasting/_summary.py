"""The summary of a fitted `ThresholdForecaster`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sktar._input.columns import find_series
from sktar._utils.formatting import format_label
from sktar._utils.summary import Summary
from sktar.forecasting._components.local import has_thresholds
from sktar.forecasting._components.pool import PooledForest
from sktar.forecasting._components.smoothing import Smoothing
from sktar.forecasting._series import SeriesFit

_FOREST = "pooled forest"
_KINDS = ("exponential smoothing", "linear AR", "SETAR", _FOREST)
_MAX_LISTED_FAILURES = 10


def candidate_weights(names: pd.Index | None, fits: Sequence[SeriesFit]) -> Any:
    """Return the weight of each candidate for one series, or of each kind of candidate for many."""
    if names is None:
        (fit,) = fits
        shares = fit.model.weights * (1 - fit.forest_weight)
        weights = dict(zip((each.name for each in fit.model.candidates), shares, strict=True))
        weights |= {_FOREST: fit.forest_weight} if fit.forest_weight else {}
        return pd.Series(weights, name="weight").rename_axis("candidate")
    table = np.zeros((len(fits), len(_KINDS)))
    for row, fit in zip(table, fits, strict=True):
        for candidate, weight in zip(fit.model.candidates, fit.model.weights, strict=True):
            kind = "SETAR" if has_thresholds(candidate) else "linear AR"
            kind = "exponential smoothing" if isinstance(candidate, Smoothing) else kind
            row[_KINDS.index(kind)] += weight * (1 - fit.forest_weight)
        row[-1] = fit.forest_weight
    frame = pd.DataFrame(table, names, list(_KINDS))
    return frame if table[:, -1].any() else frame.drop(columns=_FOREST)


def series_summary(names: pd.Index | None, fits: Sequence[SeriesFit], series: Any) -> Summary:
    """Return the summary of the fit of one series, which is chosen by name or position."""
    keys = [fits[0].observed.name] if names is None else names.tolist()
    position = find_series("series", series, keys)[0]
    fit = fits[position]
    name = "y" if keys[position] is None else keys[position]
    count = np.count_nonzero(~np.isnan(fit.observed.values))
    weights = candidate_weights(None, [fit]).round(3).to_frame()
    conclusion = "Threshold models have no weight: they fit no better, or the series is too short."
    if fit.threshold_weight:
        conclusion = f"Threshold models have {fit.threshold_weight:.0%} of the weight."
    blocks = [_describe_adjustments(fit), weights, conclusion]
    if fit.effect.names:
        terms = pd.Index(fit.effect.terms, name="exogenous variable")
        heading = "effect on logs" if fit.effect.logs else "effect"
        blocks.append(pd.DataFrame({heading: fit.effect.slopes}, terms))
    return Summary(f"ThresholdForecaster: {name}, {count} values", blocks)


def _describe_adjustments(fit: SeriesFit) -> str:
    adjustment = fit.model.adjustment
    sentences = [] if adjustment.cycles else ["No seasonality was removed."]
    for cycle in adjustment.cycles:
        seasonality = f"seasonality of period {len(cycle)}"
        if not cycle.any():
            sentences.append(f"The {seasonality} cannot be distinguished from noise.")
        elif adjustment.multiplicative:
            sentences.append(f"Multiplicative {seasonality}, with a range of {np.ptp(cycle):.1%}.")
        else:
            size = np.ptp(cycle) * adjustment.unit
            sentences.append(f"Additive {seasonality}, with a range of {size:.4g}.")
    index = fit.observed.index

    def at(places: Sequence[int]) -> str:
        labels = (f"position {j}" if index is None else format_label(index[j]) for j in places)
        return ", ".join(labels)

    if adjustment.shifts:
        sentences.append(f"The level shifts at {at(adjustment.shifts)}.")
    if adjustment.outliers:
        sentences.append(f"Outliers at {at(adjustment.outliers)} were removed.")
    for position, _, probability in adjustment.recent_shifts:
        jump = f"The jump at {at([position])}"
        sentences.append(f"{jump} is permanent with probability {probability:.0%}.")
    if gaps := np.count_nonzero(np.isnan(fit.observed.values)):
        sentences.append(f"{gaps} value(s) are missing.")
    return " ".join(sentences)


def overview(
    names: pd.Index, fits: Sequence[SeriesFit], pool: PooledForest | None, failures: dict[Any, str]
) -> Summary:
    """Return the summary of many series: their adjustments, mean weights and failures."""
    weights = candidate_weights(names, fits)
    counts = weights.idxmax(axis=1).value_counts().reindex(weights.columns, fill_value=0)
    table = pd.DataFrame({"mean weight": weights.mean().round(3), "series where largest": counts})
    adjustments = [fit.model.adjustment for fit in fits]
    seasonal = sum(any(cycle.any() for cycle in each.cycles) for each in adjustments)
    blocks = [
        f"{seasonal} series are seasonal, {sum(bool(each.shifts) for each in adjustments)} have a "
        f"level shift and {sum(bool(each.outliers) for each in adjustments)} have an outlier.",
        table.rename_axis("candidates"),
        f"Threshold models have some weight in {np.count_nonzero(weights['SETAR'])} series, and "
        f"more than half of the weight in {np.count_nonzero(weights['SETAR'] > 0.5)}.",
    ]
    if pool is not None:
        static = f", and splits on {', '.join(pool.attributes)} too" if pool.attributes else ""
        blocks.append(f"The forest predicts {pool.horizon} step(s) ahead{static}.")
    if failures:
        lines = [f"{name}: {error}" for name, error in failures.items()][:_MAX_LISTED_FAILURES]
        blocks.append("\n".join([f"{len(failures)} series failed; see failures_.", *lines]))
    return Summary(f"ThresholdForecaster: {len(fits)} series", blocks)

"""Sample weights: integers repeat an observation, and other values are relative weights."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sktar._input.numbers import to_floats
from sktar._input.sample import Sample
from sktar._input.series import TimeSeries, align
from sktar._utils.typing import Data, Floats, Ints

#: The maximum number of entries that integer weights may add to the data by repetition (800 MB).
MAX_REPEATED_CELLS = 10**8


def read_weights(sample_weight: Data, sample: Sample, series: TimeSeries | None) -> Floats:
    """Return one weight per observation, given one for each row of X or each value of `series`."""
    n_obs = len(sample.y)
    weights = to_floats(sample_weight, "sample_weight")
    if weights.ndim == 0:
        return np.full(n_obs, weights)
    if weights.ndim != 1:
        raise ValueError(
            f"sample_weight has shape {weights.shape}. Pass one weight for each row, in one "
            "dimension."
        )
    if series is not None:
        length = series.length if series.given_index is None else len(series.given_index)
        labelled = series.index is not None and isinstance(sample_weight, pd.Series)
        if labelled or len(weights) == length or len(weights) != n_obs:
            aligned = align(sample_weight, series, "sample_weight")[0]
            return aligned[_target_positions(sample, series), 0]
    if len(weights) != n_obs:
        raise ValueError(
            f"sample_weight has {len(weights)} value(s), but X has {n_obs} row(s). Pass one "
            "weight for each row."
        )
    return weights


def _target_positions(sample: Sample, series: TimeSeries) -> Ints:
    """Return the position in the series of each observation's target."""
    length = len(series.values)
    latest = np.arange(length - len(sample.y), length)
    labels = pd.RangeIndex(length) if series.index is None else series.index
    if sample.index is None or sample.index.equals(labels[latest]):
        return latest
    return labels.get_indexer(sample.index)


def checked_weights(sample: Sample, weights: Floats) -> Floats:
    """Validate the weights of complete observations, and set the other weights to NaN."""
    complete = np.ones(len(weights), bool) if sample.keep is None else sample.keep
    for row in np.flatnonzero(complete & ~(np.isfinite(weights) & (weights >= 0)))[:1]:
        where = f"row {row}" if sample.index is None else sample.index[row]
        raise ValueError(
            f"sample_weight is {weights[row]:g} at {where}. Weights must be finite and at least 0; "
            "a zero leaves the observation out."
        )
    weights = np.where(complete, weights, np.nan)
    if not (weights > 0).any():
        raise ValueError(
            "sample_weight is zero for every complete observation, which leaves 0 samples. Give "
            "some observations a positive weight."
        )
    return weights


def with_weights(sample: Sample, weights: Floats) -> Sample:
    """Return the sample with validated weights, leaving out observations of zero weight."""
    weights = checked_weights(sample, weights)
    if (weights[~np.isnan(weights)] == 1).all():
        return sample
    positive = weights > 0
    weighted = replace(sample, keep=None if positive.all() else positive, weights=weights)
    if weighted.has_relative_weights:
        return weighted
    counts, width = weights[positive], sample.X.shape[1] + 1
    if counts.max() > MAX_REPEATED_CELLS or (counts - 1).sum() * width > MAX_REPEATED_CELLS:
        raise ValueError(
            f"Integers in sample_weight repeat their observations, here up to {counts.max():g} "
            f"times, which is past the limit of {MAX_REPEATED_CELLS:.0e} numbers. If they are "
            "relative weights, such as populations, pass sample_weight / sample_weight.sum()."
        )
    return weighted

"""The weights of the rows of a fit: whole numbers repeat a row, and others are relative."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sktar._input.numbers import to_floats
from sktar._input.sample import Sample
from sktar._input.series import TimeSeries, align
from sktar._utils.typing import Data, Floats, Ints

#: The most numbers that whole weights may add to a table by repeating its rows (800 MB).
MAX_REPEATED_CELLS = 10**8


def read_weights(sample_weight: Data, sample: Sample, series: TimeSeries | None) -> Floats:
    """Return a weight for each row of a sample, which may have been cut from a `series`."""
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
            return align(sample_weight, series, "sample_weight")[0][_targets(sample, series), 0]
    if len(weights) != n_obs:
        raise ValueError(
            f"sample_weight has {len(weights)} value(s), but X has {n_obs} row(s). Pass one "
            "weight for each row."
        )
    return weights


def _targets(sample: Sample, series: TimeSeries) -> Ints:
    """Return where each row's target lies in the series."""
    length = len(series.values)
    latest = np.arange(length - len(sample.y), length)
    labels = pd.RangeIndex(length) if series.index is None else series.index
    if sample.index is None or sample.index.equals(labels[latest]):
        return latest
    return labels.get_indexer(sample.index)


def checked_weights(sample: Sample, weights: Floats) -> Floats:
    """Check the weights of a sample's complete rows, and return them with NaN for the others."""
    complete = np.ones(len(weights), bool) if sample.keep is None else sample.keep
    for row in np.flatnonzero(complete & ~(np.isfinite(weights) & (weights >= 0)))[:1]:
        where = f"row {row}" if sample.index is None else sample.index[row]
        raise ValueError(
            f"sample_weight is {weights[row]:g} at {where}. Give every row a finite weight of at "
            "least 0; zero leaves the row out."
        )
    weights = np.where(complete, weights, np.nan)
    if not (weights > 0).any():
        raise ValueError(
            "sample_weight is zero for every complete row, which leaves 0 samples. Give some rows "
            "a positive weight."
        )
    return weights


def with_weights(sample: Sample, weights: Floats) -> Sample:
    """Check the weights of a sample's complete rows, and leave out the rows that have none."""
    weights = checked_weights(sample, weights)
    if (weights[~np.isnan(weights)] == 1).all():
        return sample
    positive = weights > 0
    weighted = replace(sample, keep=None if positive.all() else positive, weights=weights)
    if not weighted.has_relative_weights:
        _check_repeats(weights[positive], sample.X.shape[1] + 1)
    return weighted


def _check_repeats(counts: Floats, width: int) -> None:
    if counts.max() > MAX_REPEATED_CELLS or (counts - 1).sum() * width > MAX_REPEATED_CELLS:
        raise ValueError(
            f"Whole numbers in sample_weight repeat their rows, here up to {counts.max():g} times, "
            f"which is past the limit of {MAX_REPEATED_CELLS:.0e} numbers. If they are relative "
            "weights, such as populations, pass sample_weight / sample_weight.sum()."
        )

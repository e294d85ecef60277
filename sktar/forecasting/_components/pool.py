"""A forest pooled over many series, with a row per forecast origin and a response per step."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._families.forest.ensemble import ThresholdForestRegressor
from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._components.adjustment import Adjustment
from sktar.forecasting._components.gaps import filled

#: The maximum size of the pooled data (160 MB). Above it, only the latest origins are used.
MAX_CELLS = 2 * 10**7
MAX_HORIZON = 200
#: The minimum number of origins at which all the responses are observed.
MIN_ROWS = 50
_FIRST_ORIGIN = 3
#: The features include this many lags, and exponentially smoothed levels with these gains.
_N_LAGS = 8
_GAINS = (0.05, 0.15, 0.4)
#: The first features are regressors in the leaves; the other five are used only for splits.
N_REGRESSORS = _N_LAGS + len(_GAINS) + 3
N_COLUMNS = N_REGRESSORS + 5
#: Scaled features and responses are clipped at this absolute value.
_CLIP = 50.0
#: With fewer series, the trees resample blocks of time instead of whole series.
_FEW_SERIES = 5
#: A category of an attribute needs this many series to get its own code.
_MIN_SERIES_PER_LEVEL = 3
#: Neighbouring rows overlap, so leaves are larger and more shrunk than for independent data.
FOREST: dict[str, Any] = {
    "n_estimators": 12,
    "max_features": 4,
    "min_samples_leaf": 200,
    "shrinkage": 1000.0,
}


class ForestFeatures(NamedTuple):
    """The forest's features of one series, with one row per forecast origin."""

    #: The position of the last observation that each row uses.
    origins: Ints
    #: The features, of shape (n_origins, N_COLUMNS).
    table: Floats
    #: The value of the series at each origin.
    last: Floats
    #: The mean absolute change of the series up to each origin.
    scales: Floats

    def responses(self, adjustment: Adjustment, horizon: int) -> Floats:
        """Return the standardised change from each origin to each step; NaN if unobserved."""
        ahead = adjustment.after(self.origins, horizon)
        return (ahead - self.last[:, None]) / self._units(horizon)

    def forecasts(self, responses: Floats) -> Floats:
        """Convert standardised changes back to values of the adjusted series."""
        return self.last[:, None] + responses * self._units(responses.shape[1])

    def _units(self, horizon: int) -> Floats:
        # All steps share the same splits, so their errors should have similar scales.
        return self.scales[:, None] * np.sqrt(np.arange(1, horizon + 1))


def _smoothed(values: Floats, gain: float) -> Floats:
    """Return the exponentially weighted moving average of the values."""
    from scipy.signal import lfilter

    sums = lfilter([gain], [1.0, gain - 1], values)
    return np.asarray(sums / (1 - (1 - gain) ** np.arange(1, len(values) + 1)))


def features_of(adjustment: Adjustment, max_origins: int) -> ForestFeatures:
    """Return the forest's features at the latest forecast origins, each from past values only.

    Origins before the first change of the series are skipped, because they have no scale.
    """
    values = filled(adjustment.values)
    moved = values - values[0]
    changes = np.diff(values, prepend=values[0])
    counts = np.maximum(np.arange(len(values)), 1)
    scales = np.abs(changes).cumsum() / counts
    usable = (scales > 1e-12) & ~np.isnan(adjustment.values)
    origins = (_FIRST_ORIGIN + np.flatnonzero(usable[_FIRST_ORIGIN:]))[-max_origins:]
    lags = moved[np.maximum(origins - np.arange(1, _N_LAGS + 1)[:, None], 0)] - moved[origins]
    drift = moved / counts
    in_units = [
        *(_smoothed(moved, gain) - moved for gain in _GAINS),
        moved.cumsum() / (counts + 1) - moved,
        drift,
        _smoothed(changes, 0.2 / min(adjustment.period, 4)),
        _smoothed(np.abs(changes), 0.2),
    ]
    centred = changes - drift
    squares = np.square(centred).cumsum()
    autocorrelation = np.append(0.0, centred[1:] * centred[:-1]).cumsum()
    autocorrelation /= np.maximum(squares, 1e-300)
    relative_scales = scales / (np.abs(values) + scales + 1e-300)
    unitless = [autocorrelation, counts, relative_scales, np.sign(changes).cumsum() / counts]
    scaled = np.vstack([lags, np.array(in_units)[:, origins]]) / scales[origins]
    table = np.vstack([np.clip(scaled, -_CLIP, _CLIP), np.array(unitless)[:, origins]]).T
    return ForestFeatures(origins, table, values[origins], scales[origins])


@record("Pool", "forest horizon attributes")
class PooledForest(NamedTuple):
    """The fitted forest, its horizon, and the static attributes of a series that it splits on.

    `attributes` maps a categorical attribute to the codes of its levels, and a numeric one to None.
    """

    forest: ThresholdForestRegressor
    horizon: int
    attributes: dict[str, dict[Any, float] | None]

    def forecast(self, adjustment: Adjustment, attributes: dict[str, Any]) -> Floats | None:
        """Return the adjusted forecast from the end of a series; None if it has no features."""
        rows = features_of(adjustment, 1)
        if not len(rows.origins):
            return None
        table = np.append(rows.table, attribute_row(self.attributes, attributes))[None]
        return rows.forecasts(self.forest.predict(table))[0]


def attribute_row(codes: dict[str, dict[Any, float] | None], given: dict[str, Any]) -> list[float]:
    """Encode the attributes of a series as numbers. A rare or unseen level gets the average, 0."""
    if lacking := [name for name in codes if name not in given]:
        raise ValueError(
            f"The pooled model needs the attributes {lacking} of a new series. Pass them as "
            "columns of history or of exog."
        )
    return [
        float(given[name]) if levels is None else levels.get(given[name], 0.0)
        for name, levels in codes.items()
    ]


def default_horizon(adjustments: list[Adjustment]) -> int:
    """Return two seasonal cycles, kept from 8 to 48 steps and to a third of the median length."""
    period = int(np.median([each.period for each in adjustments]))
    length = int(np.median([len(each.values) for each in adjustments]))
    return max(1, min(max(8, 2 * period), 48, length // 3))


def pooled_rows(
    adjustments: list[Adjustment], horizon: int
) -> tuple[list[ForestFeatures], Floats, Floats, Ints]:
    """Return the forest's training data: features by series, responses, weights and groups."""
    max_origins = max(MAX_CELLS // (N_COLUMNS + horizon) // len(adjustments), horizon + 1)
    rows = [features_of(each, max_origins) for each in adjustments]
    pairs = zip(rows, adjustments, strict=True)
    y = np.vstack([own.responses(each, horizon) for own, each in pairs])
    complete = ~np.isnan(y).any(axis=1)
    y = np.clip(np.nan_to_num(y), -_CLIP, _CLIP)
    sizes = [len(each.origins) for each in rows]
    groups = np.repeat(np.arange(len(rows)), sizes)
    if len(np.unique(groups[complete])) < _FEW_SERIES:
        groups = 10 * groups + np.concatenate([10 * np.arange(n) // max(n, 1) for n in sizes])
    weights = np.zeros(len(y))
    if complete.sum() >= MIN_ROWS:
        table = np.vstack([each.table[:, :N_REGRESSORS] for each in rows])
        weights[complete] = _robust_weights(table[complete], y[complete])
    return rows, y, weights, groups


def _robust_weights(table: Floats, y: Floats) -> Floats:
    """Return weights inverse to the errors of a pooled regression, to downweight outliers."""
    design = np.column_stack([np.ones(len(y)), table])
    weights = 1 / (1 + np.abs(y).mean(axis=1))
    for _ in range(2):
        weighted = design.T * weights
        slopes = np.linalg.lstsq(weighted @ design, weighted @ y, rcond=1e-12)[0]
        errors = np.abs(y - design @ slopes).mean(axis=1)
        weights = 1 / (errors + 0.5 * np.median(errors) + 1e-12)
    # The weights stay below 1, because the forest treats integer weights as repeated rows.
    return np.asarray(0.5 * weights / weights.max())


def fit_pool(
    adjustments: list[Adjustment],
    attributes: list[dict[str, Any]],
    horizon: int,
    n_jobs: int | None,
    entropy: int,
) -> tuple[PooledForest, list[tuple[Ints, Floats]]] | None:
    """Fit the pooled forest; return None if there are too few complete observations.

    Also return the forecast origins of each series, and the out-of-bag forecasts from them.
    """
    rows, y, weights, groups = pooled_rows(adjustments, horizon)
    if len(np.unique(groups[weights > 0])) < 2:
        return None
    owners = np.repeat(np.arange(len(rows)), [len(each.origins) for each in rows])
    totals = np.bincount(owners, weights, len(rows))
    sums = np.bincount(owners, weights * y.mean(axis=1), len(rows))
    codes = _attribute_codes(attributes, sums / np.maximum(totals, 1e-300))
    static = np.array([attribute_row(codes, each) for each in attributes]).reshape(len(rows), -1)
    X = np.hstack([np.vstack([each.table for each in rows]), static[owners]])
    forest = ThresholdForestRegressor(
        **FOREST,
        regressors=[*range(N_REGRESSORS), *range(N_COLUMNS, X.shape[1])],
        oob_score=True,
        n_jobs=n_jobs,
        random_state=entropy,
    ).fit(X, y, weights, groups)
    # The out-of-bag predictions are large and not needed to forecast, so they are not stored.
    out_of_bag = forest.__dict__.pop("oob_prediction_")
    parts = np.split(out_of_bag, np.cumsum([len(each.origins) for each in rows])[:-1])
    found = [(each.origins, each.forecasts(part)) for each, part in zip(rows, parts, strict=True)]
    return PooledForest(forest, horizon, codes), found


def _attribute_codes(
    attributes: list[dict[str, Any]], mean_responses: Floats
) -> dict[str, dict[Any, float] | None]:
    """Select the attributes that all series have, and code each level by its mean response."""
    codes: dict[str, dict[Any, float] | None] = {}
    for name, column in pd.DataFrame(attributes).dropna(axis=1).items():
        if column.nunique() < 2:
            continue
        if column.dtype.kind in "fiub":
            codes[str(name)] = None
            continue
        centred = pd.Series(mean_responses - mean_responses.mean())
        groups = centred.groupby(column.to_numpy(), sort=False)
        codes[str(name)] = groups.mean()[groups.size() >= _MIN_SERIES_PER_LEVEL].to_dict()
    return codes

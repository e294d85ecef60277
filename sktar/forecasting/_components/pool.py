"""One forest for many series: a row for each origin, and a response for each step ahead."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sktar._families.forest.ensemble import ThresholdForestRegressor
from sktar._storage import record
from sktar._utils.typing import Floats, Ints
from sktar.forecasting._components.adjustment import Adjustment
from sktar.forecasting._components.gaps import filled

#: The most numbers in the pooled rows (160 MB). Past it, each series gives only its latest rows.
MAX_CELLS = 2 * 10**7
#: The furthest step that a forest may learn, and the fewest complete rows that it needs.
MAX_HORIZON = 200
LEAST_ROWS = 50
#: The first origin, the lags in a row, and the gains of its smoothed levels.
_FIRST = 3
_N_LAGS = 8
_GAINS = (0.05, 0.15, 0.4)
#: The columns that are regressors; the others only split.
N_REGRESSORS = _N_LAGS + len(_GAINS) + 3
N_COLUMNS = N_REGRESSORS + 5
#: No column exceeds this many mean changes.
_CLIP = 50.0
#: With fewer series, the trees draw stretches of time instead of whole series.
_FEW_SERIES = 5
#: A level of an attribute needs this many series to be told from the rest.
_LEAST_MEMBERS = 3
#: Neighbouring rows overlap, so leaves are larger and more shrunk than for independent ones.
FOREST: dict[str, Any] = {
    "n_estimators": 12,
    "max_features": 4,
    "min_samples_leaf": 200,
    "shrinkage": 1000.0,
}


class Rows(NamedTuple):
    """The rows of one series at some origins.

    Attributes
    ----------
    origins : ndarray of shape (n,)
        The last value that each row knows.
    table : ndarray of shape (n, N_COLUMNS)
        Its columns.
    last, scales : ndarray of shape (n,)
        That value, and the mean absolute change up to it.
    """

    origins: Ints
    table: Floats
    last: Floats
    scales: Floats

    def responses(self, adjustment: Adjustment, horizon: int) -> Floats:
        """Return the standardised moves over the steps ahead; NaN where they are unknown."""
        ahead = adjustment.after(self.origins, horizon)
        return (ahead - self.last[:, None]) / self._units(horizon)

    def forecasts(self, responses: Floats) -> Floats:
        """Undo `responses`."""
        return self.last[:, None] + responses * self._units(responses.shape[1])

    def _units(self, horizon: int) -> Floats:
        # The steps share the splits, so their errors should be alike in size.
        return self.scales[:, None] * np.sqrt(np.arange(1, horizon + 1))


def _smoothed(values: Floats, gain: float) -> Floats:
    """Return the exponentially weighted mean of the values up to each."""
    from scipy.signal import lfilter

    sums = lfilter([gain], [1.0, gain - 1], values)
    return np.asarray(sums / (1 - (1 - gain) ** np.arange(1, len(values) + 1)))


def rows_of(adjustment: Adjustment, most: int) -> Rows:
    """Describe a series at its latest origins, from no later value, once it has changed."""
    values = filled(adjustment.values)
    moved = values - values[0]
    changes = np.diff(values, prepend=values[0])
    counts = np.maximum(np.arange(len(values)), 1)
    scales = np.abs(changes).cumsum() / counts
    usable = (scales > 1e-12) & ~np.isnan(adjustment.values)
    origins = (_FIRST + np.flatnonzero(usable[_FIRST:]))[-most:]
    lags = moved[np.maximum(origins - np.arange(1, _N_LAGS + 1)[:, None], 0)] - moved[origins]
    drift = moved / counts
    sized = [
        *(_smoothed(moved, gain) - moved for gain in _GAINS),
        moved.cumsum() / (counts + 1) - moved,
        drift,
        _smoothed(changes, 0.2 / min(adjustment.period, 4)),
        _smoothed(np.abs(changes), 0.2),
    ]
    centred = changes - drift
    squares = np.square(centred).cumsum()
    echo = np.append(0.0, centred[1:] * centred[:-1]).cumsum() / np.maximum(squares, 1e-300)
    plain = [
        echo,
        counts,
        scales / (np.abs(values) + scales + 1e-300),
        np.sign(changes).cumsum() / counts,
    ]
    scaled = np.vstack([lags, np.array(sized)[:, origins]]) / scales[origins]
    table = np.vstack([np.clip(scaled, -_CLIP, _CLIP), np.array(plain)[:, origins]]).T
    return Rows(origins, table, values[origins], scales[origins])


@record("Pool", "forest horizon attributes")
class Pool(NamedTuple):
    """The forest, the steps that it knows, and the attributes of a series that it splits on.

    An attribute of categories maps each level to a number; one of numbers has None.
    """

    forest: ThresholdForestRegressor
    horizon: int
    attributes: dict[str, dict[Any, float] | None]

    def forecast(self, adjustment: Adjustment, attributes: dict[str, Any]) -> Floats | None:
        """Return the adjusted forecast from the end of a series; None if it has no row there."""
        rows = rows_of(adjustment, 1)
        if not len(rows.origins):
            return None
        table = np.append(rows.table, attribute_row(self.attributes, attributes))[None]
        return rows.forecasts(self.forest.predict(table))[0]


def attribute_row(codes: dict[str, dict[Any, float] | None], given: dict[str, Any]) -> list[float]:
    """Return a series' attributes as numbers. A rare or new level counts as an average one."""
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
    """Return two cycles, from 8 to 48 steps, and at most a third of the usual length."""
    period = int(np.median([each.period for each in adjustments]))
    length = int(np.median([len(each.values) for each in adjustments]))
    return max(1, min(max(8, 2 * period), 48, length // 3))


def pooled_rows(
    adjustments: list[Adjustment], horizon: int
) -> tuple[list[Rows], Floats, Floats, Ints]:
    """Return each series' rows; then all the responses, their weights, and the trees' groups."""
    most = max(MAX_CELLS // (N_COLUMNS + horizon) // len(adjustments), horizon + 1)
    rows = [rows_of(each, most) for each in adjustments]
    pairs = zip(rows, adjustments, strict=True)
    y = np.vstack([own.responses(each, horizon) for own, each in pairs])
    complete = ~np.isnan(y).any(axis=1)
    y = np.clip(np.nan_to_num(y), -_CLIP, _CLIP)
    sizes = [len(each.origins) for each in rows]
    groups = np.repeat(np.arange(len(rows)), sizes)
    if len(np.unique(groups[complete])) < _FEW_SERIES:
        groups = 10 * groups + np.concatenate([10 * np.arange(n) // max(n, 1) for n in sizes])
    weights = np.zeros(len(y))
    if complete.sum() >= LEAST_ROWS:
        table = np.vstack([each.table[:, :N_REGRESSORS] for each in rows])
        weights[complete] = _towards_absolute_error(table[complete], y[complete])
    return rows, y, weights, groups


def _towards_absolute_error(table: Floats, y: Floats) -> Floats:
    """Weigh each row inversely to its error in a pooled regression, so that no wild one leads."""
    design = np.column_stack([np.ones(len(y)), table])
    weights = 1 / (1 + np.abs(y).mean(axis=1))
    for _ in range(2):
        weighted = design.T * weights
        slopes = np.linalg.lstsq(weighted @ design, weighted @ y, rcond=1e-12)[0]
        errors = np.abs(y - design @ slopes).mean(axis=1)
        weights = 1 / (errors + 0.5 * np.median(errors) + 1e-12)
    # Whole numbers would repeat the rows.
    return np.asarray(0.5 * weights / weights.max())


def fit_pool(
    adjustments: list[Adjustment],
    attributes: list[dict[str, Any]],
    horizon: int,
    n_jobs: int | None,
    entropy: int,
) -> tuple[Pool, list[tuple[Ints, Floats]]] | None:
    """Grow the forest; None if the rows are too few.

    Also return each series' origins, and its forecasts there by the trees that did not see it.
    """
    rows, y, weights, groups = pooled_rows(adjustments, horizon)
    if len(np.unique(groups[weights > 0])) < 2:
        return None
    owners = np.repeat(np.arange(len(rows)), [len(each.origins) for each in rows])
    totals = np.bincount(owners, weights, len(rows))
    moves = np.bincount(owners, weights * y.mean(axis=1), len(rows)) / np.maximum(totals, 1e-300)
    codes = _attribute_codes(attributes, moves)
    static = np.array([attribute_row(codes, each) for each in attributes]).reshape(len(rows), -1)
    X = np.hstack([np.vstack([each.table for each in rows]), static[owners]])
    forest = ThresholdForestRegressor(
        **FOREST,
        regressors=[*range(N_REGRESSORS), *range(N_COLUMNS, X.shape[1])],
        oob_score=True,
        n_jobs=n_jobs,
        random_state=entropy,
    ).fit(X, y, weights, groups)
    # These are as large as the rows, and a forecast does not need them.
    unseen = forest.__dict__.pop("oob_prediction_")
    parts = np.split(unseen, np.cumsum([len(each.origins) for each in rows])[:-1])
    found = [(each.origins, each.forecasts(part)) for each, part in zip(rows, parts, strict=True)]
    return Pool(forest, horizon, codes), found


def _attribute_codes(
    attributes: list[dict[str, Any]], moves: Floats
) -> dict[str, dict[Any, float] | None]:
    """Keep the attributes that all series have. Order the levels of each by their mean move."""
    codes: dict[str, dict[Any, float] | None] = {}
    for name, column in pd.DataFrame(attributes).dropna(axis=1).items():
        if column.nunique() < 2:
            continue
        if column.dtype.kind in "fiub":
            codes[str(name)] = None
            continue
        groups = pd.Series(moves - moves.mean()).groupby(column.to_numpy(), sort=False)
        codes[str(name)] = groups.mean()[groups.size() >= _LEAST_MEMBERS].to_dict()
    return codes

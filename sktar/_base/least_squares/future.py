"""Future values of a fit's exogenous variables, derived from the sample or read from `exog`."""

import numpy as np
import pandas as pd

from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._design.time_terms import parse_time_term
from sktar._dynamics.starts import future_labels
from sktar._input import future
from sktar._input.exog_lags import parse_exog_lag
from sktar._input.history import History, latest_history
from sktar._input.numbers import check_finite
from sktar._utils.formatting import format_label
from sktar._utils.typing import Data, Floats, Ints


def future_inputs(
    fit: LeastSquaresFit, exog: Data, steps: int, dates: pd.Index | None, history: History | None
) -> Floats:
    """Return the exogenous variables for the steps after `history`, or else after the sample.

    Trend and seasonal terms are extrapolated. Lags of an exogenous variable are read from its past
    values and from `exog`. A column that `exog` contains by name is used unchanged.
    """
    wanted = list(fit.system.inputs)
    named = future.is_named(exog)
    not_given = [name for name in wanted if name not in future.given_exog_names(exog)]
    time_terms = [name for name in not_given if parse_time_term(name)]
    lagged: dict[str, dict[str, int]] = {}
    # An unnamed table with a row per step and a column per regressor already contains the lags.
    shape = np.shape(exog) if isinstance(exog, (np.ndarray, pd.DataFrame)) else ()
    width = shape[1] if len(shape) == 2 and shape[0] == steps and shape[1] > 1 else 0
    if named or width not in (len(wanted), fit.sample.n_columns):
        numeric = fit.specification.terms.roles.names[: fit.sample.n_columns]
        sources = {source for source, lag in map(parse_exog_lag, not_given) if lag}
        for name in wanted:
            source, lag = parse_exog_lag(name)
            if source in sources and name in numeric and (name in not_given or not lag):
                lagged.setdefault(source, {})[name] = lag
    derived = {*time_terms, *(name for each in lagged.values() for name in each)}
    if not derived:
        return _read_exog(fit, wanted, exog, steps, dates)
    table = np.empty((steps, len(wanted)))
    rest = [name for name in wanted if name not in derived]
    if lagged and not named and exog is not None:
        asked = [parse_exog_lag(name)[0] for name in wanted if name not in time_terms]
        exog = future.future_frame(exog, list(dict.fromkeys(asked)))
    if rest or not lagged:
        given = _read_exog(fit, rest, None if named and not rest else exog, steps, dates)
        table[:, list(map(wanted.index, rest))] = given
    if dates is None and history is not None:
        dates = future_labels(history, steps)
    timeline = fit.checks.timeline
    if time_terms:
        times = timeline.time_counter_after(history, dates, steps)
        table[:, list(map(wanted.index, time_terms))] = timeline.columns(time_terms, times)
    for source, lags in lagged.items():
        depth = max(lags.values())
        path = np.append(_past_values(fit, source, depth, history), np.full(steps, np.nan))
        labels = _path_labels(fit, history, depth, steps)
        future.fill_exog_path(path, exog, source, steps, labels)
        for name, lag in lags.items():
            values = path[depth - lag : depth - lag + steps]
            if len(unknown := np.flatnonzero(np.isnan(values))):
                raise _missing_exog_error(source, depth - lag + unknown, depth, labels)
            table[:, wanted.index(name)] = values
    check_finite(table, "exog", dates, wanted, nan_remedy="Fill it in")
    return table


def continue_time_terms(
    fit: LeastSquaresFit, values: Floats, rows: Ints, steps: int, exog: Data
) -> Floats:
    """Set the trend and seasonal terms in the exogenous `values` of paths that start at `rows`."""
    names, given = fit.system.inputs, future.given_exog_names(exog)
    time_terms = [j for j, name in enumerate(names) if parse_time_term(name) and name not in given]
    if not time_terms:
        return values
    timeline = fit.checks.timeline
    values = np.broadcast_to(values, (len(rows), steps, len(names))).copy()
    times = timeline.time_counter[rows, None] + np.arange(steps)
    values[:, :, time_terms] = timeline.columns([names[j] for j in time_terms], times)
    return values


def _read_exog(
    fit: LeastSquaresFit, wanted: list[str], exog: Data, steps: int, dates: pd.Index | None
) -> Floats:
    """Read the `wanted` variables from `exog`.

    Unnamed columns must be either those variables, in the order of X, or all the columns of X.
    """
    names = fit.specification.terms.roles.names
    layouts = [[name for name in names if name in wanted], names[: fit.checks.width]]
    if (encoding := fit.sample.encoding) is not None:
        sources = {encoding.source(names.index(name)) for name in wanted}
        layouts = [[names[j] for j in sorted(sources)]]
    exog = encoded_inputs(fit, wanted, exog, dates)
    return future.read_future_exog(exog, wanted, steps, dates, layouts)


def _past_values(fit: LeastSquaresFit, source: str, depth: int, history: History | None) -> Floats:
    """Return the last `depth` values of an exogenous variable before step 1; NaN if unknown."""
    timeline = fit.checks.timeline
    roles = fit.specification.terms.roles
    end = timeline.position_after(history)
    known: dict[int, float] = {}
    if end is not None:
        recent = (fit.sample.recent_exog or {}).get(source, np.empty(0))
        known |= enumerate(recent.tolist(), int(timeline.slots.max()) + 1 - len(recent))
        for column in {*roles.exog, *roles.threshold_columns}:
            name, lag = parse_exog_lag(roles.names[column])
            if name == source:
                values = timeline.in_calendar_order(fit.sample.X[:, column])
                for slot in range(max(end - depth + lag, 0), min(end + lag, len(values))):
                    if not np.isnan(values[slot]):
                        known[slot - lag] = values[slot]
    return np.array([known.get(slot, np.nan) for slot in range((end or 0) - depth, end or 0)])


def _path_labels(
    fit: LeastSquaresFit, history: History | None, depth: int, steps: int
) -> pd.Index | None:
    """Return the dates of the last `depth` periods and the forecast steps; None if unknown."""
    history = history or latest_history(fit.sample, fit.checks.lag_columns)
    dates = future_labels(history, steps)
    if dates is None or history.index is None or len(history.index) < depth:
        return None
    return history.index[-depth:].append(dates)


def _missing_exog_error(source: str, gaps: Ints, depth: int, labels: pd.Index | None) -> ValueError:
    """Return the error that names the steps at which an exogenous variable is missing."""
    first, last = gaps[0] - depth + 1, gaps[-1] - depth + 1
    where = f"step {first}" if first == last else f"steps {first} to {last}"
    if labels is not None:
        ends = dict.fromkeys(format_label(labels[j]) for j in (gaps[0], gaps[-1]))
        where += f" ({' to '.join(ends)})"
    remedy = "Pass them as exog="
    if first <= 0:
        remedy = "Step 0 is the last observed period, so pass exog= indexed like the series"
    return ValueError(f"The model needs values of {source!r} at {where}. {remedy}.")


def encoded_inputs(
    fit: LeastSquaresFit, wanted: list[str], exog: Data, dates: pd.Index | None
) -> Data:
    """Convert the categories and dates in future `exog` to numbers, as in the training data.

    `wanted` names the columns to return. If `exog` has an index, only its rows at `dates` are read.
    """
    encoding = fit.sample.encoding
    if encoding is None or exog is None or not wanted:
        return exog
    names = fit.specification.terms.roles.names
    columns = list(map(names.index, wanted))
    sources = sorted(set(map(encoding.source, columns)))
    needed = [names[j] for j in sources]
    frame = future.future_frame(exog, needed, [needed, names[: encoding.width]])
    try:
        frame = future.select_columns(frame, needed)
    except ValueError:
        # The columns may be encoded already.
        if set(wanted) <= set(map(str, frame.columns)):
            return exog
        raise
    if isinstance(exog, (pd.Series, pd.DataFrame)) and len(exog) == len(frame):
        frame = frame.iloc[future.select_dates(np.arange(len(frame)), frame.index, dates)[0]]
    else:
        frame = frame.reset_index(drop=True)
    # The encoding finds columns by their position in X, and reads only the `sources`.
    positions = [sources.index(j) if j in sources else 0 for j in range(encoding.width)]
    table = encoding.encode(frame.iloc[:, positions], sources, "exog")
    check_finite(table[:, sources], "exog", frame.index, needed, nan_remedy=future.NAN_REMEDY)
    return pd.DataFrame(table[:, columns], frame.index, wanted)

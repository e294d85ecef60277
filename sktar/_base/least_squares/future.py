"""The exogenous variables of a fit at future steps, derived from the sample or given in `exog`."""

import numpy as np
import pandas as pd

from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._design.time_terms import time_term
from sktar._dynamics.starts import future_labels
from sktar._input import future
from sktar._input.exog_lags import exog_lag
from sktar._input.history import History, latest_history
from sktar._input.numbers import check_finite
from sktar._utils.formatting import show_label
from sktar._utils.typing import Data, Floats, Ints


def future_inputs(
    fit: LeastSquaresFit, exog: Data, steps: int, dates: pd.Index | None, history: History | None
) -> Floats:
    """Return the exogenous variables at the steps after `history`, or else after the sample.

    Trend and seasonal terms are continued, and the lags of a variable are read from its past and
    from `exog`. A column that `exog` holds under its own name is taken as it is.
    """
    inputs = list(fit.system.inputs)
    named = future.is_named(exog)
    open_names = [name for name in inputs if name not in future.given_names(exog)]
    timed = [name for name in open_names if time_term(name)]
    lagged: dict[str, dict[str, int]] = {}
    if named or _width(exog, steps) not in (len(inputs), fit.sample.n_columns):
        sources = {source for source, lag in map(exog_lag, open_names) if lag}
        for name in inputs:
            source, lag = exog_lag(name)
            if source in sources and _is_number(fit, name) and (name in open_names or not lag):
                lagged.setdefault(source, {})[name] = lag
    derived = {*timed, *(name for each in lagged.values() for name in each)}
    if not derived:
        return _given(fit, inputs, exog, steps, dates)
    table = np.empty((steps, len(inputs)))
    rest = [name for name in inputs if name not in derived]
    if lagged and not named and exog is not None:
        asked = [exog_lag(name)[0] for name in inputs if name not in timed]
        exog = future.future_frame(exog, list(dict.fromkeys(asked)))
    if rest or not lagged:
        given = _given(fit, rest, None if named and not rest else exog, steps, dates)
        table[:, list(map(inputs.index, rest))] = given
    if dates is None and history is not None:
        dates = future_labels(history, steps)
    timeline = fit.checks.timeline
    if timed:
        ticks = timeline.ticks_after(history, dates, steps)
        table[:, list(map(inputs.index, timed))] = timeline.columns(timed, ticks)
    for source, lags in lagged.items():
        depth = max(lags.values())
        path = np.append(_past(fit, source, depth, history), np.full(steps, np.nan))
        labels = _path_labels(fit, history, depth, steps)
        future.fill_path(path, exog, source, steps, labels)
        for name, lag in lags.items():
            values = path[depth - lag : depth - lag + steps]
            if len(unknown := np.flatnonzero(np.isnan(values))):
                raise _lacking(source, depth - lag + unknown, depth, labels)
            table[:, inputs.index(name)] = values
    check_finite(table, "exog", dates, inputs, nan_remedy="Fill it in")
    return table


def continue_time_terms(
    fit: LeastSquaresFit, inputs: Floats, rows: Ints, steps: int, exog: Data
) -> Floats:
    """Continue the trend and seasonal columns of `inputs` from each of some observations."""
    names, given = fit.system.inputs, future.given_names(exog)
    timed = [j for j, name in enumerate(names) if time_term(name) and name not in given]
    if not timed:
        return inputs
    timeline = fit.checks.timeline
    inputs = np.broadcast_to(inputs, (len(rows), steps, len(names))).copy()
    ticks = timeline.ticks[rows, None] + np.arange(steps)
    inputs[:, :, timed] = timeline.columns([names[j] for j in timed], ticks)
    return inputs


def _width(exog: Data, steps: int) -> int:
    """Return the columns of an unnamed table that has a row for each step; else 0."""
    shape = np.shape(exog) if isinstance(exog, (np.ndarray, pd.DataFrame)) else ()
    return shape[1] if len(shape) == 2 and shape[0] == steps and shape[1] > 1 else 0


def _is_number(fit: LeastSquaresFit, name: str) -> bool:
    return fit.specification.terms.roles.names.index(name) < fit.sample.n_columns


def _given(
    fit: LeastSquaresFit, inputs: list[str], exog: Data, steps: int, dates: pd.Index | None
) -> Floats:
    """Read some variables from `exog`. Unnamed columns are those in their order in X, or all X."""
    names = fit.specification.terms.roles.names
    layouts = [[name for name in names if name in inputs], names[: fit.checks.width]]
    if (encoding := fit.sample.encoding) is not None:
        sources = {encoding.source(names.index(name)) for name in inputs}
        layouts = [[names[j] for j in sorted(sources)]]
    exog = encoded_inputs(fit, inputs, exog, dates)
    return future.read_inputs(exog, inputs, steps, dates, layouts)


def _past(fit: LeastSquaresFit, source: str, depth: int, history: History | None) -> Floats:
    """Return the last `depth` values of an exogenous variable before the steps; NaN if unknown."""
    timeline = fit.checks.timeline
    roles = fit.specification.terms.roles
    end = timeline.slot_after(history)
    known: dict[int, float] = {}
    if end is not None:
        recent = (fit.sample.ahead or {}).get(source, np.empty(0))
        known |= enumerate(recent.tolist(), int(timeline.slots.max()) + 1 - len(recent))
        for column in {*roles.exog, *roles.threshold_columns}:
            name, lag = exog_lag(roles.names[column])
            if name == source:
                values = timeline.by_slot(fit.sample.X[:, column])
                slots = range(max(end - depth + lag, 0), min(end + lag, len(values)))
                known |= {
                    slot - lag: values[slot] for slot in slots if values[slot] == values[slot]
                }
    return np.array([known.get(slot, np.nan) for slot in range((end or 0) - depth, end or 0)])


def _path_labels(
    fit: LeastSquaresFit, history: History | None, depth: int, steps: int
) -> pd.Index | None:
    """Return the labels of `depth` past values and of the steps, if they have any."""
    history = history or latest_history(fit.sample, fit.checks.lag_columns)
    dates = future_labels(history, steps)
    if dates is None or history.index is None or len(history.index) < depth:
        return None
    return history.index[-depth:].append(dates)


def _lacking(source: str, places: Ints, depth: int, labels: pd.Index | None) -> ValueError:
    """Return the error that says which values of a path are unknown."""
    first, last = places[0] - depth + 1, places[-1] - depth + 1
    where = f"step {first}" if first == last else f"steps {first} to {last}"
    if labels is not None:
        ends = dict.fromkeys(show_label(labels[place]) for place in (places[0], places[-1]))
        where += f" ({' to '.join(ends)})"
    remedy = (
        "Pass them as exog="
        if first > 0
        else "Step 0 ends the history, so pass exog= with labels like the series'"
    )
    return ValueError(f"The model needs values of {source!r} at {where}. {remedy}.")


def encoded_inputs(
    fit: LeastSquaresFit, inputs: list[str], exog: Data, dates: pd.Index | None
) -> Data:
    """Encode the categories and dates in `exog` as the numeric columns `inputs`.

    Of labelled rows, only those at `dates` are read.
    """
    encoding = fit.sample.encoding
    if encoding is None or exog is None or not inputs:
        return exog
    names = fit.specification.terms.roles.names
    columns = list(map(names.index, inputs))
    sources = sorted(set(map(encoding.source, columns)))
    needed = [names[j] for j in sources]
    frame = future.future_frame(exog, needed, [needed, names[: encoding.width]])
    try:
        frame = future.select_columns(frame, needed)
    except ValueError:
        # The columns may be encoded already.
        if set(inputs) <= set(map(str, frame.columns)):
            return exog
        raise
    if isinstance(exog, (pd.Series, pd.DataFrame)) and len(exog) == len(frame):
        frame = frame.iloc[future.at_dates(np.arange(len(frame)), frame.index, dates)[0]]
    else:
        frame = frame.reset_index(drop=True)
    # The encoding finds columns by their position in X, and reads only the `sources`.
    positions = [sources.index(j) if j in sources else 0 for j in range(encoding.width)]
    table = encoding.encode(frame.iloc[:, positions], sources, "exog")
    check_finite(table[:, sources], "exog", frame.index, needed, nan_remedy=future.NAN_REMEDY)
    return pd.DataFrame(table[:, columns], frame.index, inputs)

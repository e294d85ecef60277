"""The inputs of a fit at future steps: those that it can derive, and those that a user gives."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from sktar._base.least_squares.fit import LeastSquaresFit
from sktar._design.time_terms import time_term
from sktar._dynamics.starts import continued
from sktar._input.encoding import named_frame
from sktar._input.exog_lags import exog_lag
from sktar._input.frames import with_dates
from sktar._input.future import at_dates, find_input, read_inputs
from sktar._input.history import History, latest_history
from sktar._input.numbers import check_finite, to_floats
from sktar._time.calendar import is_calendar, parse_index
from sktar._utils.formatting import show_label
from sktar._utils.typing import Data, Floats, Ints


def future_inputs(
    fit: LeastSquaresFit, exog: Data, steps: int, dates: pd.Index | None, history: History | None
) -> Floats:
    """Return the inputs at the steps after a `history`, or after the sample if that is None.

    Time terms are continued, and lags of an outside series are read from its past and from
    `exog`. A column that `exog` holds under its own name is taken as it is.
    """
    inputs = list(fit.system.inputs)
    open_names = [name for name in inputs if name not in _labels(exog)]
    timed = [name for name in open_names if time_term(name)]
    lagged: dict[str, dict[str, int]] = {}
    if _is_named(exog) or _width(exog, steps) not in (len(inputs), fit.sample.n_columns):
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
    if lagged and not _is_named(exog) and exog is not None:
        asked = [exog_lag(name)[0] for name in inputs if name not in timed]
        exog = _future_frame(exog, list(dict.fromkeys(asked)), ())
    if rest or not lagged:
        given = _given(
            fit, rest, None if timed and not rest and _is_named(exog) else exog, steps, dates
        )
        table[:, list(map(inputs.index, rest))] = given
    if dates is None and history is not None:
        dates = continued(history, steps)
    timeline = fit.checks.timeline
    if timed:
        ticks = timeline.ticks_after(history, dates, steps)
        table[:, list(map(inputs.index, timed))] = timeline.columns(timed, ticks)
    for source, lags in lagged.items():
        depth = max(lags.values())
        path = np.append(_past(fit, source, depth, history), np.full(steps, np.nan))
        labels = _path_labels(fit, history, depth, steps)
        _overlay(path, depth, source, exog, labels)
        for name, lag in lags.items():
            values = path[depth - lag : depth - lag + steps]
            if np.isnan(values).any():
                raise _lacking(
                    source, depth - lag + np.flatnonzero(np.isnan(values)), depth, labels
                )
            table[:, inputs.index(name)] = values
    check_finite(table, "exog", dates, inputs, nan_remedy="Fill it in")
    return table


def in_season(fit: LeastSquaresFit, inputs: Floats, rows: Ints, steps: int, exog: Data) -> Floats:
    """Let the time terms among the inputs after some rows run on from each row."""
    names = fit.system.inputs
    timed = [j for j, name in enumerate(names) if time_term(name) and name not in _labels(exog)]
    if not timed:
        return inputs
    timeline = fit.checks.timeline
    inputs = np.broadcast_to(inputs, (len(rows), steps, len(names))).copy()
    ticks = timeline.ticks[rows, None] + np.arange(steps)
    inputs[:, :, timed] = timeline.columns([names[j] for j in timed], ticks)
    return inputs


def _labels(exog: Data) -> list[Hashable]:
    """Return the names in `exog`: of its columns, or of its one series or one row."""
    if isinstance(exog, pd.Series):
        return [exog.name, *(exog.index if exog.index.dtype.kind == "O" else ())]
    return list(exog if isinstance(exog, Mapping) else getattr(exog, "columns", ()))


def _is_named(exog: Data) -> bool:
    return any(isinstance(label, str) for label in _labels(exog))


def _width(exog: Data, steps: int) -> int:
    """Return the columns of an unnamed table that has a row for each step; else 0."""
    shape = np.shape(exog) if isinstance(exog, (np.ndarray, pd.DataFrame)) else ()
    return shape[1] if len(shape) == 2 and shape[0] == steps and shape[1] > 1 else 0


def _is_number(fit: LeastSquaresFit, name: str) -> bool:
    return fit.specification.terms.roles.names.index(name) < fit.sample.n_columns


def _given(
    fit: LeastSquaresFit, inputs: list[str], exog: Data, steps: int, dates: pd.Index | None
) -> Floats:
    """Read some of the inputs. Unnamed columns are those in their order in X, or all of X."""
    names = fit.specification.terms.roles.names
    layouts = [[name for name in names if name in inputs], names[: fit.checks.width]]
    if (encoding := fit.sample.encoding) is not None:
        sources = {encoding.source(names.index(name)) for name in inputs}
        layouts = [[names[j] for j in sorted(sources)]]
    return read_inputs(encoded_inputs(fit, inputs, exog, dates), inputs, steps, dates, layouts)


def _past(fit: LeastSquaresFit, source: str, depth: int, history: History | None) -> Floats:
    """Return what the sample tells of an outside series in the `depth` slots before the steps."""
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
    dates = continued(history, steps)
    if dates is None or history.index is None or len(history.index) < depth:
        return None
    return history.index[-depth:].append(dates)


def _overlay(path: Floats, depth: int, source: str, exog: Data, labels: pd.Index | None) -> None:
    """Write the user's values into a path: by their labels, or else from the first step on."""
    if exog is None:
        return
    frame = _future_frame(with_dates(exog, "exog", [source], numbers=False), [source], ())
    place = find_input(source, list(map(str, frame.columns)))
    if place is None:
        return
    values = to_floats(frame.iloc[:, place], "exog")
    index = parse_index(frame.index, "exog")
    if labels is not None and index.is_unique and not isinstance(exog, (np.ndarray, list, tuple)):
        rows = index.get_indexer(labels)
        numbered_from_zero = isinstance(index, pd.RangeIndex) and len(index) <= len(path) - depth
        if is_calendar(index) or (
            (rows >= 0).any() and not (numbered_from_zero and not index.start)
        ):
            found = np.where(rows < 0, np.nan, values[rows])
            np.copyto(path, found, where=~np.isnan(found))
            return
    if len(values) > len(path) - depth:
        raise ValueError(
            f"exog has {len(values)} row(s) of {source!r} for {len(path) - depth} step(s). Its "
            "first row is the first step; label the rows like the series to give earlier ones."
        )
    path[depth : depth + len(values)] = values


def _lacking(source: str, places: Ints, depth: int, labels: pd.Index | None) -> ValueError:
    """Word which values of a path are unknown."""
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
    """Turn the categories and dates among future inputs into the columns that the model reads.

    Of labelled rows, only those at `dates` are read.
    """
    encoding = fit.sample.encoding
    if encoding is None or exog is None or not inputs:
        return exog
    names = fit.specification.terms.roles.names
    columns = list(map(names.index, inputs))
    sources = sorted(set(map(encoding.source, columns)))
    frame = _future_frame(exog, [names[j] for j in sources], names[: encoding.width])
    given = list(map(str, frame.columns))
    places = {j: find_input(names[j], given) for j in sources}
    if lacking := [names[j] for j, place in places.items() if place is None]:
        if set(inputs) <= set(given):
            return exog
        raise ValueError(f"exog lacks {lacking}. Pass them in columns of those names.")
    if isinstance(exog, (pd.Series, pd.DataFrame)) and len(exog) == len(frame):
        frame = frame.iloc[at_dates(np.arange(len(frame)), frame.index, dates)[0]]
    else:
        frame = frame.reset_index(drop=True)
    table = encoding.encode(
        frame.iloc[:, [places.get(j) or 0 for j in range(encoding.width)]], sources, "exog"
    )
    check_finite(
        table[:, : encoding.width],
        "exog",
        frame.index,
        names,
        nan_remedy="Every step needs its value, so fill it in",
    )
    return pd.DataFrame(table[:, columns], frame.index, inputs)


def _future_frame(exog: Data, needed: list[str], every: tuple[str, ...]) -> pd.DataFrame:
    """Return future inputs as a frame. Unnamed columns are those needed, or all those of X."""
    if isinstance(exog, Mapping):
        try:
            return pd.DataFrame(dict(exog))
        except ValueError as error:
            raise ValueError(f"Each entry of exog needs a value for each step: {error}.") from error
    if isinstance(exog, pd.Series) and set(needed) <= set(map(str, exog.index)):
        return exog.to_frame().T
    frame = named_frame(exog, needed[0])
    if frame is None:
        cells = np.asarray(exog) if isinstance(exog, np.ndarray) else np.array(exog, dtype=object)
        frame = pd.DataFrame(cells if cells.ndim in (1, 2) else to_floats(exog, "exog").ravel())
    if not any(isinstance(name, str) for name in frame.columns):
        for layout in (needed, every):
            if len(layout) == frame.shape[1]:
                return frame.set_axis(list(layout), axis=1)
    return frame

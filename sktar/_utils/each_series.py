"""Apply a function to many series, so that a failure in one does not stop the others."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from sktar._utils.parallel import chunks, progress_bar, run_tasks
from sktar._utils.warnings import (
    FailedSeriesWarning,
    collect_warnings,
    emit_warning,
    merge_warnings,
    warn,
)


class SeriesCollection(NamedTuple):
    """Many series: their names, their maximum length, and a function that selects some of them.

    `take` returns a frame or a mapping of series, which is the only data sent to a worker.
    """

    names: pd.Index
    length: int
    take: Callable[[slice], Any]


class Workers(NamedTuple):
    """The number of joblib workers, and whether to show progress."""

    n_jobs: int | None
    progress: bool | None


class SeriesResult(NamedTuple):
    """The result or error message for one series, and the warnings that it raised."""

    result: Any
    error: str | None
    warnings: list[Any]


def run_per_series(
    work: Callable[[Any], Any],
    panel: SeriesCollection,
    workers: Workers,
    label: str,
    *,
    raises: bool = False,
) -> list[SeriesResult]:
    """Apply a function to each series, in chunks. With `raises`, the first error ends the loop."""
    tasks = map(panel.take, chunks(len(panel.names), panel.length, workers.n_jobs))
    outcomes = []
    with progress_bar(workers.progress, len(panel.names), label) as report:
        for chunk in run_tasks(partial(_run_chunk, work, raises), tasks, workers.n_jobs):
            outcomes += chunk
            report(len(chunk))
    return outcomes


def map_series(
    work: Callable[[Any], Any],
    items: Sequence[Any],
    names: pd.Index | None,
    length: int,
    workers: Workers,
    label: str,
) -> tuple[dict[int, Any], dict[Any, str]]:
    """Apply `work` to each series; return the results by position, and error messages by name.

    The warnings of all series are merged into one, and failures are reported in another. If `names`
    is None there is a single series, whose warnings and errors pass through unchanged.
    """
    if names is None:
        return {0: work(items[0])}, {}
    panel = SeriesCollection(names, length, lambda part: dict(enumerate(items[part])))
    outcomes = list(zip(names.tolist(), run_per_series(work, panel, workers, label), strict=True))
    errors = {key: each.error for key, each in outcomes if each.error}
    if errors:
        key, error = next(iter(errors.items()))
        text = f"{label} failed for {len(errors)} of {len(names)} series"
        if len(errors) == len(names):
            raise ValueError(f"{text}. The first is {key!r}: {error}")
        warn(
            FailedSeriesWarning,
            "failed_series",
            f"{text}, which get no forecast. The first is {key!r}: {error}",
        )
    if warned := [(key, each) for key, each in outcomes if each.warnings and not each.error]:
        notes = [note for _, each in warned for note in each.warnings]
        opening = f"{len(warned)} series gave warnings, the first {warned[0][0]!r}"
        emit_warning(merge_warnings(opening, notes))
    return {j: each.result for j, (_, each) in enumerate(outcomes) if not each.error}, errors


def _run_chunk(work: Callable[[Any], Any], raises: bool, chunk: Any) -> list[SeriesResult]:
    outcomes = []
    for name, series in chunk.items():
        with collect_warnings() as notes:
            try:
                outcomes.append(SeriesResult(work(series), None, notes))
            except Exception as error:
                if raises:
                    error.add_note(f"In the fit of series {name!r}.")
                    raise
                outcomes.append(SeriesResult(None, f"{type(error).__name__}: {error}", notes))
    return outcomes

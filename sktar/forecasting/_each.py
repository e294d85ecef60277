"""One piece of work for each of many series, so that a failure costs no other its result."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from sktar._utils.parallel import chunks, progress_bar, run_tasks
from sktar._utils.warnings import FailedSeriesWarning, collect_warnings, issue, summarize, warn


class Workers(NamedTuple):
    """The joblib workers, and whether to show progress."""

    n_jobs: int | None
    progress: bool | None


class Outcome(NamedTuple):
    """The results of the series that had one, their positions, and the errors of the others."""

    results: list[Any]
    positions: list[int]
    errors: dict[Any, str]


def for_each(
    work: Callable[[Any], Any],
    items: Sequence[Any],
    names: pd.Index | None,
    length: int,
    workers: Workers,
    doing: str,
) -> Outcome:
    """Do some work on each item. One series, which has no `names`, raises its own error.

    Many give one warning for all their warnings, and one for all their errors.
    """
    if names is None:
        return Outcome([work(items[0])], [0], {})
    found = []
    with progress_bar(workers.progress, len(items), doing) as report:
        tasks = (items[part] for part in chunks(len(items), length, workers.n_jobs))
        for chunk in run_tasks(partial(_attempt_all, work), tasks, workers.n_jobs):
            found += chunk
            report(len(chunk))
    keys = names.tolist()
    errors = {key: error for key, (_, error, _) in zip(keys, found, strict=True) if error}
    if errors:
        key, error = next(iter(errors.items()))
        text = f"{doing} failed for {len(errors)} of {len(keys)} series"
        if len(errors) == len(keys):
            raise ValueError(f"{text}. The first is {key!r}: {error}")
        warn(
            FailedSeriesWarning,
            "failed_series",
            f"{text}, which get no forecast. The first is {key!r}: {error}",
        )
    if warned := [key for key, (*_, notes) in zip(keys, found, strict=True) if notes]:
        raised = [note for *_, notes in found for note in notes]
        issue(summarize(f"{len(warned)} series gave warnings, the first {warned[0]!r}", raised))
    positions = [j for j, (_, error, _) in enumerate(found) if not error]
    return Outcome([found[j][0] for j in positions], positions, errors)


def _attempt_all(work: Callable[[Any], Any], items: Sequence[Any]) -> list[tuple[Any, str, Any]]:
    found = []
    for item in items:
        with collect_warnings() as notes:
            try:
                found.append((work(item), "", notes))
            except Exception as error:
                found.append((None, f"{type(error).__name__}: {error}", []))
    return found

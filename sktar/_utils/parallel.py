"""Run long computations in interruptible chunks, with joblib and a progress bar."""

import math
import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from sktar._utils.random import generator, seed_from
from sktar._utils.typing import Bools, Floats, Seed
from sktar._utils.validation import check_flag, check_int, check_size, is_int

Task = TypeVar("Task")
Result = TypeVar("Result")
Draw = Callable[[np.random.Generator, int], Floats]

#: The maximum number of bootstrap replications in one call.
MAX_REPLICATIONS = 10**7
#: The maximum number of series in one task, and the approximate maximum number of values.
_MAX_CHUNK_SERIES = 64
_MAX_CHUNK_VALUES = 20_000
#: The seconds before an automatic progress bar (``progress=None``) appears.
_BAR_DELAY = 1
#: True inside a computation that already has a progress bar, or that was asked to show none.
_NESTED = ContextVar("nested", default=False)


def check_n_boot(n_boot: Any) -> int:
    """Validate the number of bootstrap replications, and return it."""
    count = check_int("n_boot", n_boot, 1)
    remedy = "Lower it; with 10,000, a p-value near 0.05 has a standard error of only 0.002"
    check_size(count, MAX_REPLICATIONS, "replications", f"n_boot={count}", remedy)
    return count


def check_n_boot_for_level(n_boot: int, level: float) -> None:
    """Raise an error if `n_boot` is too small for a percentile interval at this `level`."""
    needed = math.ceil(2 / (1 - level) - 1 - 1e-9)
    if n_boot < needed:
        raise ValueError(
            f"A {100 * level:g}% interval needs n_boot of at least {needed}; got {n_boot}. Raise "
            "n_boot, or lower level."
        )


def check_n_jobs(n_jobs: Any) -> int | None:
    """Validate `n_jobs`, the number of joblib workers, and return it."""
    if n_jobs is not None and (not is_int(n_jobs) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None, a positive integer or -1 for all; got {n_jobs!r}.")
    return n_jobs


def _should_show_bar() -> bool:
    """Tell whether a progress bar would be visible, and not nested inside another."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    return on_main_thread and not _NESTED.get() and is_interactive()


def is_interactive() -> bool:
    """Tell whether this is the main process of a terminal or notebook, and not a worker."""
    if multiprocessing.parent_process() is not None:
        return False
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def suppress_progress_bars(applies: bool = True) -> Iterator[None]:
    """Suppress automatic progress bars within this context, if `applies` is True."""
    token = _NESTED.set(applies or _NESTED.get())
    try:
        yield
    finally:
        _NESTED.reset(token)


@contextmanager
def progress_bar(
    progress: bool | None, total: int, label: str, *, percent: bool = False
) -> Iterator[Callable[[int], Any]]:
    """Open a progress bar, and yield a function that advances it by a number of items.

    If `progress` is None, the bar appears in a terminal or notebook after one second, except in a
    worker or inside another bar's computation. With `percent`, the bar shows no counts.
    """
    shown = _should_show_bar() if progress is None else check_flag("progress", progress)
    with suppress_progress_bars():
        if not shown:
            yield lambda count: None
            return
        from tqdm import tqdm

        delay = 0 if progress else _BAR_DELAY
        form = "{l_bar}{bar}| [{elapsed}<{remaining}]" if percent else None
        with tqdm(
            total=total, desc=label, delay=delay, leave=bool(progress), bar_format=form, miniters=0
        ) as bar:
            yield bar.update


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    n_jobs: int | None,
    prefer: str | None = None,
) -> Iterator[Result]:
    """Yield a function's result for each task in order, using the active joblib backend.

    Tasks are consumed lazily. Pass ``prefer="threads"`` if most of the time is spent in compiled
    kernels, which release the GIL.
    """
    # Resolved here, as joblib forgets a configured n_jobs when `prefer` changes its backend.
    n_jobs = effective_n_jobs(check_n_jobs(n_jobs))
    if n_jobs == 1:
        return map(function, tasks)
    try:
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
    except ValueError:
        # Some backends, such as "multiprocessing", give their results only at the end.
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer)
    return iter(parallel(delayed(function)(task) for task in tasks))


def chunks(count: int, length: int, n_jobs: int | None) -> list[slice]:
    """Split `count` series, each of at most `length` values, into one slice per task."""
    # Several tasks for each worker even out the load.
    share = count // (4 * effective_n_jobs(check_n_jobs(n_jobs)))
    size = max(1, min(_MAX_CHUNK_SERIES, _MAX_CHUNK_VALUES // max(length, 1), share))
    return [slice(first, first + size) for first in range(0, count, size)]


class Replications(NamedTuple):
    """Bootstrap settings: the number of replications, seed, workers and progress bar."""

    n_boot: int
    entropy: int
    n_jobs: int | None = None
    progress: bool | None = False

    @classmethod
    def check(cls, n_boot: Any, random_state: Seed, n_jobs: Any, progress: Any) -> "Replications":
        """Validate the user's bootstrap parameters, and return them as `Replications`."""
        progress = None if progress is None else check_flag("progress", progress)
        return cls(check_n_boot(n_boot), seed_from(random_state), check_n_jobs(n_jobs), progress)

    def run(
        self, draw: Draw, chunk: int, prefer: str | None = "threads", label: str = "Bootstrap"
    ) -> Floats:
        """Return the statistics of all replications, as an array of shape (n_boot, ...).

        ``draw(rng, count)`` returns the statistics of `count` replications along its first axis,
        and must be picklable and thread-safe. Each `chunk` of replications has its own random
        stream. The chunk size may depend on the data, so that a chunk takes well under a second,
        but never on `n_jobs`, or the result would too. `prefer` goes to joblib, and `label` titles
        the bar.
        """
        work = partial(self._run_chunk, draw, chunk)
        results = []
        with progress_bar(self.progress, self.n_boot, label) as report:
            for result in run_tasks(work, range(-(-self.n_boot // chunk)), self.n_jobs, prefer):
                results.append(result)
                report(len(result))
        return np.concatenate(results)

    def _run_chunk(self, draw: Draw, chunk: int, number: int) -> Floats:
        return draw(generator(self.entropy, number), min(chunk, self.n_boot - number * chunk))


def exceeds(draws: Floats, statistic: Any) -> Bools:
    """Return a mask of the bootstrap draws that are at least `statistic`, up to rounding error."""
    return draws >= statistic * (1 - 1e-9 * np.sign(statistic))


def bootstrap_pvalue(statistic: float, draws: Floats) -> float:
    """Return the p-value (1 + k) / (1 + B), where k of the B draws are at least `statistic`."""
    return float((1 + np.count_nonzero(exceeds(draws, statistic))) / (1 + len(draws)))

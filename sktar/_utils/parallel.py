"""Long work in small pieces: through joblib, with a progress bar, open to Ctrl-C."""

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

from sktar._utils.random import entropy_of, generator
from sktar._utils.typing import Bools, Floats, Seed
from sktar._utils.validation import check_flag, check_int, check_size, is_int

Task = TypeVar("Task")
Result = TypeVar("Result")
Draw = Callable[[np.random.Generator, int], Floats]

#: The most replications that one call may ask for.
MAX_REPLICATIONS = 10**7
#: The most series in one task, and about the most values.
_CHUNK = 64
_CHUNK_VALUES = 20_000
#: The seconds that work lasts before a bar that was not asked for appears.
_PATIENCE = 1
#: Whether the work in hand is part of some that has a bar, or was asked to have none.
_ENCLOSED = ContextVar("enclosed", default=False)


def check_n_boot(n_boot: Any) -> int:
    """Return a number of replications that is within the limit."""
    count = check_int("n_boot", n_boot, 1)
    remedy = "Lower it; 10,000 already fix a p-value near 0.05 to about 0.002"
    check_size(count, MAX_REPLICATIONS, "replications", f"n_boot={count}", remedy)
    return count


def check_resolution(n_boot: int, level: float) -> None:
    """Refuse too few replications to place the ends of a percentile interval."""
    needed = math.ceil(2 / (1 - level) - 1 - 1e-9)
    if n_boot < needed:
        raise ValueError(
            f"A {100 * level:g}% interval needs n_boot of at least {needed}; got {n_boot}. Raise "
            "n_boot, or lower level."
        )


def check_n_jobs(n_jobs: Any) -> int | None:
    """Return a number of workers that joblib understands."""
    if n_jobs is not None and (not is_int(n_jobs) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None, a positive integer or -1 for all; got {n_jobs!r}.")
    return n_jobs


def _watched() -> bool:
    """Tell whether somebody would see a bar, and no other one covers this work."""
    in_front = threading.current_thread() is threading.main_thread()
    return in_front and not _ENCLOSED.get() and is_interactive()


def is_interactive() -> bool:
    """Tell whether this is a terminal's or a notebook's process, and not one of its workers."""
    if multiprocessing.parent_process() is not None:
        return False
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def no_inner_bars(applies: bool = True) -> Iterator[None]:
    """Keep the work inside from showing bars that were not asked for."""
    token = _ENCLOSED.set(applies or _ENCLOSED.get())
    try:
        yield
    finally:
        _ENCLOSED.reset(token)


@contextmanager
def progress_bar(
    progress: bool | None, total: int, label: str, *, percent: bool = False
) -> Iterator[Callable[[int], Any]]:
    """Yield a function that reports finished work.

    With `progress` None, a bar appears in a terminal or notebook once the work has
    lasted a second, unless it runs in a worker or inside another bar's work. With `percent`
    the bar shows no counts.
    """
    shown = _watched() if progress is None else check_flag("progress", progress)
    with no_inner_bars():
        if not shown:
            yield lambda count: None
            return
        from tqdm import tqdm

        delay = 0 if progress else _PATIENCE
        layout = "{l_bar}{bar}| [{elapsed}<{remaining}]" if percent else None
        with tqdm(
            total=total,
            desc=label,
            delay=delay,
            leave=bool(progress),
            bar_format=layout,
            miniters=0,
        ) as bar:
            yield bar.update


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    n_jobs: int | None,
    prefer: str | None = None,
) -> Iterator[Result]:
    """Yield a function's results in order, under the active joblib backend.

    Tasks are taken lazily. Prefer "threads" where the time goes to kernels, which
    release the interpreter lock.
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
    """Share `count` series, of at most some `length`, out among tasks."""
    # Several tasks for each worker even out the load.
    share = count // (4 * effective_n_jobs(check_n_jobs(n_jobs)))
    size = max(1, min(_CHUNK, _CHUNK_VALUES // max(length, 1), share))
    return [slice(first, first + size) for first in range(0, count, size)]


class Replications(NamedTuple):
    """How many replications to run, their seed, the workers, and whether to show progress."""

    n_boot: int
    entropy: int
    n_jobs: int | None = None
    progress: bool | None = False

    @classmethod
    def check(cls, n_boot: Any, random_state: Seed, n_jobs: Any, progress: Any) -> "Replications":
        """Check the options of these names."""
        progress = None if progress is None else check_flag("progress", progress)
        return cls(check_n_boot(n_boot), entropy_of(random_state), check_n_jobs(n_jobs), progress)

    def run(
        self, draw: Draw, chunk: int, prefer: str | None = "threads", label: str = "Bootstrap"
    ) -> Floats:
        """Run the replications in chunks, each with its own random stream.

        Parameters
        ----------
        draw : callable
            ``draw(rng, count)`` returns the statistics of `count` replications along its
            first axis. It must be picklable, and safe to call from several threads.
        chunk : int
            Replications in a chunk. It may depend on the data's size, so that a chunk lasts
            well under a second, but never on `n_jobs`: then neither does the result.
        prefer : str or None
            The joblib backend to prefer.
        label : str
            The title of the progress bar.

        Returns
        -------
        ndarray of shape (n_boot, ...)
            The statistics.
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
    """Tell which draws reach a statistic; one that is equal up to rounding does."""
    return draws >= statistic * (1 - 1e-9 * np.sign(statistic))


def bootstrap_pvalue(statistic: float, draws: Floats) -> float:
    """Return (1 + exceedances) / (1 + replications)."""
    return float((1 + np.count_nonzero(exceeds(draws, statistic))) / (1 + len(draws)))

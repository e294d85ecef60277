"""Cost limits, progress bars and interrupt handling.

The `work` of a computation is its estimated cost, in steps of about a nanosecond on one core; a
computation that should be rejected sooner counts more steps. Estimates depend only on the size of
the problem, so the same calls are rejected on every machine.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from sktar._utils.parallel import progress_bar

Item = TypeVar("Item")
Result = TypeVar("Result")

#: The maximum estimated cost of one call. A search of this size takes about ten minutes.
MAX_WORK = 6e11
#: A computation cheaper than this runs directly, without a progress bar or a separate thread.
SMALL_WORK = 3e8
#: The maximum number of floats in one batch of intermediate results (8 MB).
BATCH_SIZE = 2**20

# glibc returns freed memory to the system once it exceeds twice the largest block freed so far, so
# every fit would page-fault on the same memory again (a third of its time at 10,000 observations).
# Allocating and freeing one large block, without touching it, raises that limit.
np.empty(2 * BATCH_SIZE)


def check_work(work: float, what: str, remedy: str) -> None:
    """Raise an error if the estimated cost `work` exceeds `MAX_WORK`."""
    if work > MAX_WORK:
        ratio = work / MAX_WORK
        raise ValueError(
            f"{what} is past the limit on work: it needs {ratio:,.2f} times the computation "
            f"allowed. {remedy}."
        )


class _NestedProgress:
    """One progress bar for nested loops, which shows the percentage of the total cost done.

    An inner loop cannot move the bar past `ceiling`, where the current item of the outer loop ends.
    """

    def __init__(self, work: float, report: Callable[[int], Any]) -> None:
        self.work = self.ceiling = work
        self.report = report
        self.done = 0.0
        self.percent = 0

    def run(
        self, function: Callable[[Item], Result], items: Sequence[Item], work: float
    ) -> list[Result]:
        outer = self.ceiling
        share = min(work, outer - self.done) / len(items)
        results = []
        for item in items:
            self.ceiling = self.done + share
            results.append(function(item))
            self.done = self.ceiling
            gained = round(100 * self.done / self.work) - self.percent
            self.percent += gained
            self.report(gained)
        self.ceiling = outer
        return results


_PROGRESS: ContextVar[_NestedProgress | None] = ContextVar("progress", default=None)


def map_with_progress(
    function: Callable[[Item], Result], items: Sequence[Item], work: float, label: str = "Search"
) -> list[Result]:
    """Apply a function to each item, with a progress bar if the total cost `work` is large.

    A nested call advances the bar of the outer call.
    """
    if work < SMALL_WORK or not items:
        return [function(item) for item in items]
    if (progress := _PROGRESS.get()) is not None:
        return progress.run(function, items, work)
    with progress_bar(None, 100, label, percent=True) as report:
        progress = _NestedProgress(work, report)
        token = _PROGRESS.set(progress)
        try:
            return progress.run(function, items, work)
        finally:
            _PROGRESS.reset(token)


def interruptible(work: float, function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a compiled function so that Ctrl-C still interrupts the caller.

    An expensive call runs in a thread, which continues in the background after an interrupt. It
    must therefore write only to arrays that the interrupted caller discards.
    """
    if work < SMALL_WORK or threading.current_thread() is not threading.main_thread():
        return function(*arguments)
    outcome: Future[Result] = Future()

    def call() -> None:
        try:
            outcome.set_result(function(*arguments))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    # On Windows, Ctrl-C cannot interrupt a wait that has no timeout.
    while not wait([outcome], timeout=0.1).done:
        pass
    return outcome.result()

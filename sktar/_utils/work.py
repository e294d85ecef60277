"""The limit on work, progress bars and interrupt handling.

Work is counted in steps of about a nanosecond on one core; a calculation that should be refused
sooner counts more steps. An estimate depends on the sizes alone, so every machine decides alike.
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

#: Work past this is refused. A search of this size takes about ten minutes.
MAX_WORK = 6e11
#: Work below this is simply done, with no bar and no thread.
SMALL_WORK = 3e8
#: The numbers that one batch of intermediate results may hold (8 MB).
BATCH_SIZE = 2**20

# glibc hands freed memory back to the system once it passes twice the largest block freed so
# far, and each fit would then fault the same pages in again: a third of its time at 10,000 rows.
# Freeing one block, which is never touched, raises that mark as any large temporary does.
np.empty(2 * BATCH_SIZE)


def check_work(work: float, what: str, remedy: str) -> None:
    """Refuse work that is past the limit."""
    if work > MAX_WORK:
        ratio = work / MAX_WORK
        raise ValueError(f"{what} is past the limit on work by a factor of {ratio:,.2f}. {remedy}.")


class _Meter:
    """Turns the steps of nested loops into the percent of one bar.

    An inner loop moves the bar no further than the `ceiling` that the item around it ends at.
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


_METER: ContextVar[_Meter | None] = ContextVar("meter", default=None)


def map_with_progress(
    function: Callable[[Item], Result], items: Sequence[Item], work: float, label: str = "Search"
) -> list[Result]:
    """Return a function's result for each item, with a bar if their `work` together is long.

    A loop inside another moves the outer one's bar.
    """
    if work < SMALL_WORK or not items:
        return [function(item) for item in items]
    if (meter := _METER.get()) is not None:
        return meter.run(function, items, work)
    with progress_bar(None, 100, label, percent=True) as report:
        meter = _Meter(work, report)
        token = _METER.set(meter)
        try:
            return meter.run(function, items, work)
        finally:
            _METER.reset(token)


def interruptible(work: float, function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a kernel that cannot be cut into pieces, so that Ctrl-C is heard meanwhile.

    A long call runs in a thread. After an interrupt it runs on to its end unheeded, so it
    must write only to arrays that the interrupted caller abandons.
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
    # On Windows a wait without a timeout is deaf to Ctrl-C.
    while not wait([outcome], timeout=0.1).done:
        pass
    return outcome.result()

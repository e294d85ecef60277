"""The package's warning classes, and how warnings are issued and collected."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from pathlib import Path


class ThresholdWarning(UserWarning):
    """Base class of sktar's warnings: a result differs from the one requested, or needs care.

    A warning filter on this class applies to all of its subclasses.

    Attributes
    ----------
    code : str
        The kind of warning, such as ``"threshold_on_edge"``. Unlike the message, it stays the
        same between releases.
    """

    def __init__(self, *args: object, code: str = "unspecified") -> None:
        super().__init__(*args)
        self.code = code


class TrimmingWarning(ThresholdWarning):
    """An estimate lies on the edge of the range searched, so a better one may lie beyond it.

    This is usually a threshold at the limit that ``trim`` sets. It can also be the speed of a
    smooth transition, or a cointegrating coefficient.
    """


class FewerRegimesWarning(ThresholdWarning):
    """The data cannot support the requested number of regimes or kinks, so the model has fewer."""


class MisspecificationWarning(ThresholdWarning):
    """The model or the test does not suit the data.

    Examples are seasonality in the residuals, a trend or a unit root, and a lagged dependent
    variable in a panel with fixed effects.
    """


class UnusedParameterWarning(ThresholdWarning):
    """A parameter or input has no effect, because of the other parameters or a small sample."""


class DataWarning(ThresholdWarning):
    """The input may not have been interpreted as intended.

    Examples are an ambiguous time order, gaps in the dates, lag columns that are not lags of y, and
    outliers.
    """


class InferenceWarning(ThresholdWarning):
    """An interval, a p-value or an out-of-bag estimate may mislead, or could not be computed."""


class ForecastWarning(ThresholdWarning):
    """A forecast, prediction, simulation or impulse response may be unreliable.

    Examples are paths that explode, and values far outside the range that was fitted.
    """


class FailedSeriesWarning(ThresholdWarning):
    """Some of many series could not be fitted or forecast; the others have their results."""


# Pickles and tracebacks name the classes by their public path.
for _category in (ThresholdWarning, *ThresholdWarning.__subclasses__()):
    _category.__module__ = "sktar"

TEST_THRESHOLD_ON_EDGE = TrimmingWarning(
    "The test's estimate of the threshold is on the edge of the range that the trimming allows, so "
    "the statistic may be larger outside that range; repeat the test with a smaller trim.",
    code="test_threshold_on_edge",
)
_PACKAGE = str(Path(__file__).parent.with_name("_")).removesuffix("_")
_collected: ContextVar[list[ThresholdWarning] | None] = ContextVar("collected", default=None)


@contextmanager
def collect_warnings() -> Iterator[list[ThresholdWarning]]:
    """Gather the package's warnings in a list instead of issuing them.

    Unlike ``warnings.catch_warnings``, this is safe on threads.
    """
    notes: list[ThresholdWarning] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def merge_warnings(opening: str, notes: list[ThresholdWarning]) -> ThresholdWarning:
    """Merge warnings into one, whose message is `opening` and the first message of each code.

    It keeps their class if they all share one, and likewise their code.
    """
    first: dict[str, ThresholdWarning] = {}
    for note in notes:
        first.setdefault(note.code, note)
    shared = len({type(note) for note in notes}) == 1
    category = type(notes[0]) if shared else ThresholdWarning
    code = notes[0].code if len(first) == 1 else "several_kinds"
    return category(f"{opening}: {' '.join(map(str, first.values()))}", code=code)


def warn(category: type[ThresholdWarning], code: str, message: str) -> None:
    """Issue a warning of this class and code, attributed to the user's line of code."""
    emit_warning(category(message, code=code))


def emit_warning(note: ThresholdWarning) -> None:
    """Issue a warning that points at the first caller outside the package."""
    if (notes := _collected.get()) is not None:
        notes.append(note)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    # A filter may raise the warning, which would leave a traceback on a shared constant.
    warnings.warn(copy(note), stacklevel=level)

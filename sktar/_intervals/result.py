"""The confidence interval of a threshold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from sktar._input.sample import Sample
from sktar._utils.formatting import format_apart
from sktar._utils.typing import Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ThresholdInterval:
    """A confidence interval for one threshold, as ``threshold_interval`` returns it.

    It unpacks as ``lower, upper``. Ask whether it covers a number with ``value in
    interval``, which also counts the values between `upper` and `supremum`.

    Attributes
    ----------
    threshold : float
        The estimate. With ``method="smoothed"`` it is that of smoothed least squares.
    lower, upper : float
        The ends of the interval, which is the convex hull of `intervals`.
    supremum : float
        Where the interval really stops. The ends of a likelihood-ratio set are observed
        values, and every threshold short of the next one splits the rows as `upper`
        does: this is that next value. For other methods it equals `upper`.
    intervals : tuple of (float, float)
        The disjoint pieces of the confidence set.
    level : float
        The confidence level.
    method : str
        How the interval was obtained, in words.
    truncated : bool
        Whether the set reaches the edge of the trimmed range, and so may go on beyond it.
    curve : DataFrame or None
        The ``likelihood_ratio`` at each candidate ``threshold``, if the method has one.
    critical_value : float or None
        The set holds the candidates whose likelihood ratio is at most this.
    delays : tuple of int
        For a joint set, the delays that it holds, the estimate first; else empty. Its `curve`
        then has a column ``delay``.
    uncertain : ndarray or Series of bool, of shape (n_obs,)
        The fitted rows whose regime depends on where in the interval the threshold lies;
        labelled if the input was pandas.

    Examples
    --------
    >>> import numpy as np, sktar
    >>> model = sktar.SETARRegressor(order=2).fit(np.log10(sktar.datasets.load_lynx()))
    >>> interval = model.threshold_interval()
    >>> interval.threshold in interval, 2.0 in interval
    (True, False)
    """

    __module__ = "sktar.inference"

    threshold: float
    lower: float
    upper: float
    supremum: float
    intervals: tuple[tuple[float, float], ...]
    level: float
    method: str
    truncated: bool = False
    curve: pd.DataFrame | None = None
    critical_value: float | None = None
    delays: tuple[int, ...] = ()
    uncertain: Any
    _tolerance: float = 0.0

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower, self.upper))

    def __contains__(self, value: float) -> bool:
        reach = value + self._tolerance
        return bool(self.lower <= reach and (value <= self.upper or reach < self.supremum))

    def __repr__(self) -> str:
        return f"ThresholdInterval({describe_interval(self)})"


def describe_ends(interval: ThresholdInterval) -> str:
    """Write an interval. It is open at its supremum, up to which the likelihood is flat."""
    lower, upper = format_apart([interval.lower, interval.supremum])
    return f"[{lower}, {upper}{')' if interval.supremum > interval.upper else ']'}"


def qualifiers(interval: ThresholdInterval) -> list[str]:
    """Word how a confidence set differs from one stretch at one delay."""
    words = ["with gaps"] if len(interval.intervals) > 1 else []
    if len(interval.delays) > 1:
        words.append(f"over delays {', '.join(map(str, interval.delays))}")
    return words


def describe_interval(interval: ThresholdInterval) -> str:
    """Word an estimate with its interval and method."""
    threshold = format_apart([interval.threshold, interval.lower, interval.supremum])[0]
    text = f"{threshold}, {100 * interval.level:g}% interval {describe_ends(interval)}"
    return f"{text} {', '.join([*qualifiers(interval), f'by {interval.method}'])}"


def joint_interval(
    own: ThresholdInterval,
    delay: int,
    rivals: dict[int, ThresholdInterval],
    sample: Sample,
    values: Floats,
) -> ThresholdInterval:
    """Join the interval at the estimated `delay`, whose variable is `values`, with its rivals'."""
    every = [own, *rivals.values()]
    by_delay = {delay: own} | {d: each for d, each in rivals.items() if d != delay}
    pieces: list[tuple[float, float]] = []
    for start, stop in sorted(piece for each in every for piece in each.intervals):
        if pieces and start <= pieces[-1][1]:
            start, reached = pieces.pop()
            stop = max(stop, reached)
        pieces.append((start, stop))
    profiles = [
        each.curve.assign(delay=d) for d, each in by_delay.items() if each.curve is not None
    ]
    lower, upper = pieces[0][0], pieces[-1][1]
    return replace(
        own,
        lower=lower,
        upper=upper,
        supremum=max(each.supremum for each in every),
        intervals=tuple(pieces),
        truncated=any(each.truncated for each in every),
        curve=pd.concat(profiles, ignore_index=True) if profiles else None,
        delays=tuple(by_delay),
        uncertain=uncertain_rows(sample, values, lower, upper),
    )


def uncertain_rows(sample: Sample, values: Floats, lower: float, upper: float) -> Any:
    """Mark the complete rows whose threshold variable, `values`, lies inside an interval."""
    rows = (values > lower) & (values <= upper)
    return (
        rows if sample.index is None else pd.Series(rows, sample.complete_index(), name="uncertain")
    )


def interval_from_ends(
    threshold: float,
    lower: float,
    upper: float,
    level: float,
    method: str,
    sample: Sample,
    values: Floats,
) -> ThresholdInterval:
    """Wrap an interval in one piece; `values` is the threshold variable of the complete rows."""
    return ThresholdInterval(
        threshold=float(threshold),
        lower=float(lower),
        upper=float(upper),
        supremum=float(upper),
        intervals=((float(lower), float(upper)),),
        level=level,
        method=method,
        uncertain=uncertain_rows(sample, values, lower, upper),
    )

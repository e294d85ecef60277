"""The confidence interval of a threshold."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from sktar._input.sample import Sample
from sktar._utils.formatting import format_distinct
from sktar._utils.typing import Bools, Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ThresholdInterval:
    """A confidence interval for one threshold, as ``threshold_interval`` returns it.

    It unpacks as ``lower, upper``. ``value in interval`` tests whether it covers a value, and is
    also true for values between `upper` and `supremum`.

    Attributes
    ----------
    threshold : float
        The estimate. With ``method="smoothed"`` it is that of smoothed least squares.
    lower, upper : float
        The bounds of the interval, which is the convex hull of `intervals`.
    supremum : float
        For a likelihood-ratio set, the next observed value above `upper`. Any threshold from
        `upper` up to but excluding it gives the same split. For other methods it equals `upper`.
    intervals : tuple of (float, float)
        The disjoint pieces of the confidence set.
    level : float
        The confidence level.
    method : str
        A description of how the interval was computed.
    truncated : bool
        Whether the set reaches the edge of the trimmed range, and so may extend beyond it.
    curve : DataFrame or None
        The ``likelihood_ratio`` at each candidate ``threshold``, if the method has one.
    critical_value : float or None
        The set contains the candidates whose likelihood ratio is at most this value.
    delays : tuple of int
        The delays in a joint set, with the estimate first; otherwise empty. The `curve` of a
        joint set has an additional column ``delay``.
    uncertain : ndarray or Series of bool, of shape (n_obs,)
        Whether each fitted observation's regime depends on where in the interval the threshold
        lies. It is a Series if the input was pandas.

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
    uncertain: pd.Series | Bools
    _tolerance: float = 0.0

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower, self.upper))

    def __contains__(self, value: float) -> bool:
        shifted = value + self._tolerance
        return bool(self.lower <= shifted and (value <= self.upper or shifted < self.supremum))

    def __repr__(self) -> str:
        threshold = format_distinct([self.threshold, self.lower, self.supremum])[0]
        interval = f"{100 * self.level:g}% interval {format_bounds(self)}"
        details = ", ".join([*qualifiers(self), f"by {self.method}"])
        return f"ThresholdInterval({threshold}, {interval} {details})"


def format_bounds(interval: ThresholdInterval) -> str:
    """Format the bounds as [lower, upper], or as [lower, supremum) if the supremum is larger."""
    lower, upper = format_distinct([interval.lower, interval.supremum])
    return f"[{lower}, {upper}{')' if interval.supremum > interval.upper else ']'}"


def qualifiers(interval: ThresholdInterval) -> list[str]:
    """Return phrases that say whether a confidence set has gaps or covers several delays."""
    words = ["with gaps"] if len(interval.intervals) > 1 else []
    if len(interval.delays) > 1:
        words.append(f"over delays {', '.join(map(str, interval.delays))}")
    return words


def joint_interval(
    own: ThresholdInterval,
    delay: int,
    others: dict[int, ThresholdInterval],
    sample: Sample,
    values: Floats,
) -> ThresholdInterval:
    """Return the union of a threshold's confidence sets at the estimated and the other delays.

    `values` is the threshold variable at the estimated delay.
    """
    every = [own, *others.values()]
    sets = {delay: own} | {d: each for d, each in others.items() if d != delay}
    pieces: list[tuple[float, float]] = []
    for start, stop in sorted(piece for each in every for piece in each.intervals):
        if pieces and start <= pieces[-1][1]:
            start, reached = pieces.pop()
            stop = max(stop, reached)
        pieces.append((start, stop))
    profiles = [each.curve.assign(delay=d) for d, each in sets.items() if each.curve is not None]
    lower, upper = pieces[0][0], pieces[-1][1]
    return replace(
        own,
        lower=lower,
        upper=upper,
        supremum=max(each.supremum for each in every),
        intervals=tuple(pieces),
        truncated=any(each.truncated for each in every),
        curve=pd.concat(profiles, ignore_index=True) if profiles else None,
        delays=tuple(sets),
        uncertain=uncertain_rows(sample, values, lower, upper),
    )


def uncertain_rows(sample: Sample, values: Floats, lower: float, upper: float) -> pd.Series | Bools:
    """Return a mask of the observations whose threshold variable is in (lower, upper]."""
    rows = (values > lower) & (values <= upper)
    index = sample.complete_index()
    return rows if index is None else pd.Series(rows, index, name="uncertain")


def interval_from_bounds(
    threshold: float,
    lower: float,
    upper: float,
    level: float,
    method: str,
    sample: Sample,
    values: Floats,
) -> ThresholdInterval:
    """Return a `ThresholdInterval` without gaps; `values` is the threshold variable."""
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

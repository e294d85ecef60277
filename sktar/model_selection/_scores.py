"""The result of a backtest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sktar._dynamics.forecast import percent, probabilities, summary_columns
from sktar._utils.summary import Summary

MODELS = ("threshold", "linear", "naive")


@dataclass(frozen=True, repr=False, eq=False)
class BacktestResult:
    """Out-of-sample forecasts of a threshold model and two baselines, and their scores.

    Attributes
    ----------
    scores : DataFrame
        Indexed by ``model`` ("threshold", "linear", "naive"), ``horizon`` and, for several series,
        ``series``. The columns are the number of forecasts ``n``; ``mae`` and ``rmse`` of the
        mean forecast; ``pinball``, the quantile loss averaged over the median and all interval
        bounds; and ``coverage_80``, ..., the share of actual values inside each interval. With
        ``method="skeleton"`` there are only ``n``, ``mae`` and ``rmse``.
    forecasts : DataFrame
        A row for each forecast: ``model``, ``origin`` (the label or position of the last known
        observation), ``horizon``, ``target``, ``series`` if there are several, then ``actual``,
        ``mean``, ``median``, ``lower_80``, ``upper_80``, ....

    Examples
    --------
    >>> import sktar
    >>> y = sktar.datasets.load_sunspots()
    >>> result = sktar.model_selection.backtest(sktar.SETARRegressor(3), y, initial=300)
    >>> result.forecasts["target"].unique().tolist()
    [2000, 2001, 2002, 2003, 2004, 2005, 2006, 2007, 2008]
    """

    __module__ = "sktar.model_selection"

    scores: pd.DataFrame
    forecasts: pd.DataFrame

    def summary(self) -> Summary:
        """Tabulate the scores.

        Returns
        -------
        Summary
            Prints as text; see also its ``to_html`` and ``to_latex``.
        """
        labels = [
            ", ".join([model, f"horizon {horizon}", *map(str, series)])
            for model, horizon, *series in self.scores.index
        ]
        title = f"Backtest from {self.forecasts['origin'].nunique()} origin(s)"
        return Summary(title, [self.scores.set_axis(labels)])

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()


def score(forecasts: pd.DataFrame, levels: tuple[float, ...]) -> pd.DataFrame:
    """Average the losses of forecasts by model, horizon and series."""
    actual = forecasts["actual"]
    error = actual - forecasts["mean"]
    losses = pd.DataFrame({"mae": error.abs(), "rmse": error**2})
    if "median" in forecasts:
        misses = actual.to_numpy()[:, None] - forecasts[summary_columns(levels)[1:]].to_numpy()
        losses["pinball"] = (misses * (probabilities(levels) - (misses < 0))).mean(axis=1)
    # A forecast that overflowed to NaN gets an infinite loss, so that the mean does not skip it.
    losses = losses.fillna(np.inf)
    for name in map(percent, levels):
        bounds = forecasts[f"lower_{name}"], forecasts[f"upper_{name}"]
        losses[f"coverage_{name}"] = actual.between(*bounds).astype(float)

    keys = [key for key in ("model", "horizon", "series") if key in forecasts]
    # Grouping by codes keeps the models and the series in their own order.
    codes, labels = zip(*(forecasts[k].factorize(sort=k == "horizon") for k in keys), strict=True)
    groups = losses.groupby(list(codes))
    scores = groups.mean()
    scores["rmse"] **= 0.5
    scores.insert(0, "n", groups.size())
    found = [scores.index.get_level_values(j) for j in range(len(keys))]
    return scores.set_axis(pd.MultiIndex(labels, found, names=keys))

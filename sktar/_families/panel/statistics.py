"""Goodness-of-fit statistics for a fixed-effects regression, as Stata's xtreg defines them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from sktar._families.panel.effects import FixedEffects
from sktar._utils.formatting import format_value
from sktar._utils.typing import Floats

_LINES = (
    "Rows per entity: min {min_rows}, mean {mean_rows}, max {max_rows}",
    "R-squared: within {r2_within}, between {r2_between}, overall {r2_overall}",
    "sigma_u {sigma_u}, sigma_e {sigma_e}, rho {rho}, corr(u_i, Xb) {corr_u_xb}",
)


def panel_statistics(fit: Any) -> pd.Series:
    """Return the statistics of a `PanelFit`. Time effects count among the regressors."""
    specification = fit.specification
    entities = specification.entities[0]
    y = fit.sample.complete()[1]
    effects = fit.effects[0].to_numpy()
    explained = y - fit.residuals - effects[entities]
    sizes = np.bincount(entities)
    y_means, explained_means = (np.bincount(entities, each) / sizes for each in (y, explained))
    total = float(np.square(y - y_means[entities]).sum())
    dof = fit.dof
    variance = fit.rss / dof
    between = effects.var(ddof=1) if len(effects) > 1 else np.nan

    periods = specification.periods[0] if specification.time_effects else np.zeros_like(entities)
    pooled = fit.regimes().objective.estimate(fit.labels, FixedEffects(periods))
    n_slopes = len(y) - len(sizes) - dof
    n_restrictions = round(pooled.dof().sum()) - int(periods.max()) - dof
    slopes_f = _f_ratio(total - fit.rss, n_slopes, variance)
    effects_f = _f_ratio(pooled.rss.sum() - fit.rss, n_restrictions, variance)
    statistics = {
        "n_entities": len(sizes),
        "min_rows": sizes.min(),
        "mean_rows": sizes.mean(),
        "max_rows": sizes.max(),
        "r2_within": max(1 - fit.rss / total, 0.0) if total else np.nan,
        "r2_between": _correlation(y_means, explained_means) ** 2,
        "r2_overall": _correlation(y, explained) ** 2,
        "sigma_u": np.sqrt(between),
        "sigma_e": np.sqrt(variance),
        "rho": between / (between + variance),
        "corr_u_xb": _correlation(effects[entities], explained),
        "df_residual": dof,
        "df_slopes": n_slopes,
        "f_slopes": slopes_f,
        "pvalue_slopes": fdtrc(n_slopes, dof, slopes_f),
        "df_effects": n_restrictions,
        "f_effects": effects_f,
        "pvalue_effects": fdtrc(n_restrictions, dof, effects_f),
    }
    return pd.Series(statistics, dtype=float, name="statistic")


def _f_ratio(gain: float, count: int, variance: float) -> float:
    return max(float(gain), 0.0) / count / variance if count > 0 else np.nan


def _correlation(first: Floats, second: Floats) -> float:
    if not (np.ptp(first) and np.ptp(second)):
        return np.nan
    return float(np.corrcoef(first / np.ptp(first), second / np.ptp(second))[0, 1])


def statistics_note(fit: Any) -> str:
    """Format the panel statistics for the summary."""
    specification = fit.specification
    if specification.clusters is None:
        return "There is one entity, whose effect is the intercept."
    statistics = fit.statistics
    kinds = f"{specification.n_entities} entities"
    if specification.time_effects:
        kinds += f" and {len(specification.periods[1])} periods"
    lines = [f"Fixed effects of {kinds}."]
    lines += [line.format_map(statistics.map(format_value)) for line in _LINES]
    for name, subject in (("slopes", "all slopes are"), ("effects", "all u_i are")):
        df, ratio, pvalue = (statistics[f"{key}_{name}"] for key in ("df", "f", "pvalue"))
        lines.append(
            f"F({df:.0f}, {statistics['df_residual']:.0f}) that {subject} zero: "
            f"{format_value(ratio)}, p-value {pvalue:.4f}"
        )
    lines.append("These F tests assume independent, homoskedastic errors and known regimes.")
    return "\n".join(lines)

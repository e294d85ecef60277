"""Estimates of the work of a threshold search, in units of about a nanosecond."""

from sktar._core.lanes import WIDTH
from sktar._design.regression import Regression
from sktar._search.options import SearchOptions
from sktar._utils.work import BATCH_SIZE, check_work

#: ``search="auto"`` is exact up to this much work.
AUTO_WORK = 6e9
#: The minimum work of an exact search per threshold variable and pair of observations. Up to
#: about 25 columns, its limits therefore depend only on variables × observations².
PAIR_WORK = 60.0
_MANY_ORDERS = 64


def lanes_at_once(n_obs: int, n_orders: int) -> int:
    """Return how many arranged regressions to run at once: fewer if their output is large."""
    return WIDTH // 2 if n_orders > _MANY_ORDERS and n_obs * n_orders > BATCH_SIZE else WIDTH


def sweep_work(n_obs: float, width: int) -> float:
    """Estimate the work of one `sweep`: up to eight arranged regressions with `width` columns."""
    return n_obs * width * (0.85 * width + 45.0)


def qr_work(n_obs: float, width: int) -> float:
    """Estimate the work of one least-squares fit."""
    return n_obs * width * (0.2 * width + 2.0)


def merge_work(width: int) -> float:
    """Estimate the work of merging two QR factors."""
    return width * width * (0.5 * width + 10.0)


def pair_work(width: int, n_orders: int, n_regimes: int) -> float:
    """Estimate the work of an exact search, per threshold variable and pair of observations."""
    joins = 0.025 * (n_orders * (n_regimes - 2)) ** 2
    return max(PAIR_WORK, sweep_work(0.03, width) + joins)


def shared_profile_work(n_obs: int, width: int, n_trailing: int, n_regimes: int) -> float:
    """Estimate the work of one profile; `n_trailing` counts the shared terms and responses."""
    return n_obs * (width * (0.8 * width + 10.0) + 0.7 * (n_regimes - 1) * merge_work(n_trailing))


def search_work(regression: Regression, options: SearchOptions, n_regimes: int) -> float:
    """Estimate the work of a search; for three or more regimes, that of the sequential search."""
    n = regression.n_obs
    width = len(regression.columns) + 1
    n_variables = len(regression.variables)
    n_orders = 1 if options.order is not None else len({0, *regression.min_orders})
    # With shared terms each order needs its own search, on average a third of the largest one.
    joint = options.shared or options.term_regimes
    n_searches = max(n_orders / 3, 1) if joint else 1
    if n_regimes == 1:
        return n_searches * qr_work(n, width)
    if options.thresholds is not None:
        return n_variables * n_searches * qr_work(n, width)
    # The number of times that one threshold is estimated with the others held fixed.
    n_passes = 1.0 if n_regimes == 2 else 2.5 * n_regimes - 4.0
    if joint:
        n_trailing = len(options.shared) + regression.n_responses
        each = shared_profile_work(n, width, n_trailing, n_regimes)
        return n_variables * n_searches * n_passes * each
    joins = 0.15 * n_orders * (n_regimes - 1) if options.variance == "common" else 0.0
    tables = 0.7 * n * n_orders * (joins + 8.0)
    if n_regimes == 2:
        n_sweeps = -(-2 * n_variables // lanes_at_once(n, n_orders))
        return sweep_work(0.85 * n * n_sweeps, width) + n_variables * tables
    return n_variables * n_passes * (sweep_work(0.7 * n, width) + qr_work(n, width) + tables)


def describe_size(regression: Regression) -> str:
    """Describe the size of a regression, for a message about the limit on work."""
    return (
        f"{regression.n_obs} observations, {len(regression.names)} regressor(s) and "
        f"{len(regression.variables)} threshold variable(s)"
    )


def check_search(regression: Regression, options: SearchOptions, n_regimes: int) -> None:
    """Raise ValueError if the search, over all numbers of regimes tried, is too much work."""
    counts = range(2 if options.choose_regimes else n_regimes, n_regimes + 1)
    remedy = "Name a few delays (delay=[1, 24]) or threshold variables, or lower max_lag"
    if options.shared:
        remedy += "; or fix the order, or let every term switch"
    if n_regimes > 2:
        remedy += "; or fit fewer regimes"
    work = sum(search_work(regression, options, count) for count in counts)
    check_work(work, f"A search for {n_regimes} regime(s) with {describe_size(regression)}", remedy)

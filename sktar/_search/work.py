"""The work of a search, estimated from its rows and terms in the steps of `sktar._utils.work`."""

from sktar._core.lanes import WIDTH
from sktar._design.regression import Regression
from sktar._search.options import SearchOptions
from sktar._utils.work import BATCH_SIZE, check_work

#: ``search="auto"`` is exact up to this much work.
AUTO_WORK = 6e9
#: The least that an exact search counts for each threshold variable and pair of rows. Up to
#: about 25 columns, its limits are therefore those of variables × rows².
PAIR_WORK = 60.0
_MANY_ORDERS = 64


def lanes_at_once(n_obs: int, n_orders: int) -> int:
    """Return the lanes to fill in a sweep: half, where their tables would dominate the memory."""
    return WIDTH // 2 if n_orders > _MANY_ORDERS and n_obs * n_orders > BATCH_SIZE else WIDTH


def sweep_work(n_obs: float, width: int) -> float:
    """Estimate one sweep, of up to eight lanes, over rows of some width."""
    return n_obs * width * (0.85 * width + 45.0)


def qr_work(n_obs: float, width: int) -> float:
    """Estimate one least-squares fit."""
    return n_obs * width * (0.2 * width + 2.0)


def merge_work(width: int) -> float:
    """Estimate the merging of two factors."""
    return width * width * (0.5 * width + 10.0)


def pair_work(width: int, n_orders: int, n_regimes: int) -> float:
    """Estimate an exact search, for each threshold variable and pair of rows."""
    joins = 0.025 * (n_orders * (n_regimes - 2)) ** 2
    return max(PAIR_WORK, sweep_work(0.03, width) + joins)


def shared_profile_work(n_obs: int, width: int, n_trailing: int, n_regimes: int) -> float:
    """Estimate one threshold variable's curve, given the shared terms and responses."""
    return n_obs * (width * (0.8 * width + 10.0) + 0.7 * (n_regimes - 1) * merge_work(n_trailing))


def search_work(regression: Regression, options: SearchOptions, n_regimes: int) -> float:
    """Estimate the search for some number of regimes; for three or more, the sequential one."""
    n = regression.n_obs
    width = len(regression.columns) + 1
    n_variables = len(regression.variables)
    n_orders = 1 if options.order is not None else len({0, *regression.entries})
    # With shared terms each order is a search of its own, on average of a third of the work.
    joint = options.shared or options.confined
    n_searches = max(n_orders / 3, 1) if joint else 1
    if n_regimes == 1:
        return n_searches * qr_work(n, width)
    if options.thresholds is not None:
        return n_variables * n_searches * qr_work(n, width)
    # How often a cut is sought with the others held fixed.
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
    """Word what the work of a search depends on."""
    return (
        f"{regression.n_obs} rows, {len(regression.names)} regressor(s) and "
        f"{len(regression.variables)} threshold variable(s)"
    )


def check_search(regression: Regression, options: SearchOptions, n_regimes: int) -> None:
    """Refuse a search that is past the limit, counting those for fewer regimes that follow it."""
    counts = range(2 if options.choose_regimes else n_regimes, n_regimes + 1)
    remedy = "Name a few delays (delay=[1, 24]) or threshold variables, or lower max_lag"
    if options.shared:
        remedy += "; or fix the order, or let every term switch"
    if n_regimes > 2:
        remedy += "; or fit fewer regimes"
    check_work(
        sum(search_work(regression, options, count) for count in counts),
        f"A search for {n_regimes} regime(s) with {describe_size(regression)}",
        remedy,
    )

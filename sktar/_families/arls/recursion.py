"""Recursive least squares with forgetting, in square-root-free Givens form.

The recursions update the factor UᵀDU of the information matrix M (see `sktar._core.givens`), so
forgetting only scales D, and M stays positive definite. They run on the residuals of the
full-sample fit and start at zero, so their estimates are deviations from that fit.
"""

import numpy as np

from sktar._core.blocks import aligned_zeros
from sktar._core.givens import add_row, back_substitute
from sktar._core.jit import kernel
from sktar._core.lanes import WIDTH, load, prefetch, splat, store, where_greater
from sktar._families.arls.forgetting import chi2_series, forgetting_factors
from sktar._utils.typing import Bools, Floats, Ints

#: The number of recursions that run in parallel. A step is a long chain of dependent operations,
#: and four SIMD vectors give the processor four chains to overlap.
LANES = 4 * WIDTH
#: Forgetting never reduces a pivot below this fraction of its initial value, divided by n. Over a
#: long run of equal observations it would otherwise decay until rounding error dominates.
_MIN_PIVOT = 1e-8


@kernel
def recurse(
    rows: Floats,
    responses: Floats,
    variances: Floats,
    limits: Floats,
    order: Ints,
    feasible: Bools,
    start: Floats,
    prior_size: float,
    rule: int,
    min_factor: float,
    out: Floats,
    path: Floats,
) -> None:
    """Run recursive least squares for a batch of `LANES` responses in parallel.

    These are equations 7, 8 and 14 of Bermejo, Peña and Sánchez (2011). The forgetting
    factor may depend on the response, so each one has its own triangular factor.

    Parameters
    ----------
    rows, responses : ndarray of shape (n, k) and (n, LANES)
        The design matrix, of full rank, and the responses.
    variances, limits : ndarray of shape (LANES,)
        The initial error variances, and the squared errors at which Fortescue's factor reaches
        `min_factor`. Both are positive.
    order, feasible : ndarray of shape (n,)
        The observation to add at each step, and whether the step counts towards the maxima.
    start : ndarray of shape (k, k)
        The factor of the initial M.
    prior_size : float
        The weight of the initial variance, as a number of observations.
    rule, min_factor : int, float
        The index of the forgetting rule, and the smallest forgetting factor.
    out : ndarray of shape (2, k, LANES)
        Output: each coefficient's largest squared deviation at a feasible step, and its
        variance after the last step (equation 13).
    path : ndarray of shape (n, k + 1) or (0, k + 1)
        Output: the deviations and the forgetting factor of the first response at each step.
    """
    n, k = rows.shape
    # `state` is a flat matrix with k + 1 columns, whose entries are vectors of LANES numbers. Its
    # rows are the k rows of the factor (with the response in column k), the new observation, the
    # inverse pivots, the estimates and their maxima. Three entries of workspace follow.
    stride = (k + 1) * LANES
    state = aligned_zeros((k + 4) * stride + 3 * LANES)
    row = k * stride
    inverses = row + stride
    coef = row + 2 * stride
    maxima = row + 3 * stride
    weights = row + 4 * stride
    keeps = weights + LANES
    gains = weights + 2 * LANES
    signals = np.empty((4, LANES))
    factors = np.empty((2, LANES))
    series = chi2_series(k)
    zero = splat(0.0)
    one = splat(1.0)
    for i in range(LANES):
        signals[2, i] = variances[i]
        signals[3, i] = limits[i]
        for j in range(k):
            state[inverses + j * LANES + i] = 1.0 / start[j, j]
            for c in range(j, k):
                state[j * stride + c * LANES + i] = start[j, c]

    for step in range(n):
        # Prefetch, because consecutive sorted observations are scattered in memory.
        source = order[step]
        ahead = order[min(step + 2, n - 1)]
        prefetch(rows, ahead * k)
        for i in range(0, LANES, WIDTH):
            prefetch(responses, ahead * LANES + i)
        # The leverage and the prediction error, which decide the forgetting factor.
        _load_row(rows, responses, source, state, row)
        for i in range(0, LANES, WIDTH):
            store(signals, i, zero)
        for j in range(k):
            leads = row + j * LANES
            for i in range(0, LANES, WIDTH):
                lead = load(state, leads + i)
                inverse = load(state, inverses + j * LANES + i)
                store(signals, i, load(signals, i) + lead * lead * inverse)
            for c in range(j + 1, k + 1):
                _subtract(state, row + c * LANES, leads, j * stride + c * LANES)
        for i in range(0, LANES, WIDTH):
            store(signals, LANES + i, load(state, row + k * LANES + i))
        forgetting_factors(rule, min_factor, k, series, signals, factors)

        rate = splat(1.0 / (prior_size + step + 1.0))
        for i in range(0, LANES, WIDTH):
            error = load(signals, LANES + i)
            variance = load(signals, 2 * LANES + i)
            store(signals, 2 * LANES + i, variance + rate * (error * error - variance))
            store(state, weights + i, one)
        _load_row(rows, responses, source, state, row)
        for j in range(k):
            leads = row + j * LANES
            pivots = j * stride + j * LANES
            floor = splat(_MIN_PIVOT / n * start[j, j])
            for i in range(0, LANES, WIDTH):
                lead = load(state, leads + i)
                weight = load(state, weights + i)
                old = load(factors, i) * load(state, pivots + i)
                old = where_greater(old, floor, old, floor)
                pivot = old + weight * lead * lead
                inverse = one / pivot
                store(state, pivots + i, pivot)
                store(state, inverses + j * LANES + i, inverse)
                store(state, keeps + i, old * inverse)
                store(state, gains + i, weight * lead * inverse)
                store(state, weights + i, weight * (old * inverse))
            for c in range(j + 1, k + 1):
                values = row + c * LANES
                entries = j * stride + c * LANES
                for i in range(0, LANES, WIDTH):
                    value = load(state, values + i)
                    entry = load(state, entries + i)
                    mixed = load(state, keeps + i) * entry + load(state, gains + i) * value
                    store(state, values + i, value - load(state, leads + i) * entry)
                    store(state, entries + i, mixed)

        if feasible[step] or len(path):
            _back_substitute(state, k, k, coef)
        if feasible[step]:
            for i in range(0, k * LANES, WIDTH):
                value = load(state, coef + i)
                top = load(state, maxima + i)
                store(state, maxima + i, where_greater(value * value, top, value * value, top))
        if len(path):
            for j in range(k):
                path[step, j] = state[coef + j * LANES]
            path[step, k] = factors[0, 0]

    # M⁻¹ = U⁻¹D⁻¹U⁻ᵀ, and above its diagonal column c of U⁻¹ is minus the regression of
    # column c on those before it.
    for c in range(k):
        _back_substitute(state, c, k, coef)
        for i in range(LANES):
            share = signals[2, i] * state[inverses + c * LANES + i]
            out[0, c, i] = state[maxima + c * LANES + i]
            out[1, c, i] = share
            for j in range(c):
                out[1, j, i] += share * state[coef + j * LANES + i] ** 2


@kernel
def _load_row(rows: Floats, responses: Floats, source: int, state: Floats, row: int) -> None:
    """Copy observation `source` and its responses into `state`, at offset `row`."""
    k = rows.shape[1]
    for c in range(k):
        value = splat(rows[np.uint64(source), np.uint64(c)])
        for i in range(0, LANES, WIDTH):
            store(state, row + c * LANES + i, value)
    for i in range(0, LANES, WIDTH):
        store(state, row + k * LANES + i, load(responses, source * LANES + i))


@kernel
def _subtract(state: Floats, target: int, left: int, right: int) -> None:
    """Subtract the product of the entries at `left` and `right` from the entry at `target`."""
    for i in range(0, LANES, WIDTH):
        product = load(state, left + i) * load(state, right + i)
        store(state, target + i, load(state, target + i) - product)


@kernel
def _back_substitute(state: Floats, column: int, k: int, coef: int) -> None:
    """Regress a column of the factor on those before it; write the result at offset `coef`."""
    for j in range(column - 1, -1, -1):
        row = j * (k + 1) * LANES
        for i in range(0, LANES, WIDTH):
            store(state, coef + j * LANES + i, load(state, row + column * LANES + i))
        for c in range(column - 1, j, -1):
            _subtract(state, coef + j * LANES, row + c * LANES, coef + c * LANES)


@kernel
def rerun(
    rows: Floats,
    response: Floats,
    orders: Ints,
    factors: Floats,
    steps: Ints,
    start: Floats,
    out: Floats,
) -> None:
    """Run the recursion over the observations in other orders, with given forgetting factors.

    Parameters
    ----------
    rows, start : ndarray of shape (n, k) and (k, k)
        The design matrix, and the factor of the initial M.
    response, factors : ndarray of shape (n,)
        The response of each observation, and the forgetting factor of each step.
    orders : ndarray of shape (n_orders, n)
        The observation to add at each step of each run.
    steps : ndarray of shape (n_steps,)
        The steps to report, increasing.
    out : ndarray of shape (n_orders, n_steps, k)
        Output: the deviations after those steps.
    """
    n, k = rows.shape
    factor = np.zeros((k + 1, k + 1))
    row = np.empty(k + 1)
    floors = np.zeros(k + 1)
    for run in range(len(orders)):
        for j in range(k):
            for c in range(j, k + 1):
                factor[j, c] = start[j, c] if c < k else 0.0
        done = 0
        for step in range(n):
            for j in range(k):
                floor = _MIN_PIVOT / n * start[j, j]
                factor[j, j] = max(factors[step] * factor[j, j], floor)
                row[j] = rows[orders[run, step], j]
            row[k] = response[orders[run, step]]
            add_row(factor, row, 1.0, floors)
            if done < len(steps) and step == steps[done]:
                back_substitute(factor, k, k, out[run, done])
                done += 1

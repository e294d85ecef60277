"""The t-ratio of adjustment towards a band, for every band width and many series at a time."""

from typing import NamedTuple

import numpy as np

from sktar._families.unit_root.adf import DickeyFuller
from sktar._utils.typing import Floats, Ints

#: The band is centred midway between this quantile and the opposite one. The tails locate the
#: band, because inside it the series is a random walk.
_CENTRE_QUANTILE = 0.1
#: A residual sum of squares below this fraction of the total is treated as rounding error.
_ROUNDING = 1e-12
#: Distances from the centre are tied if they differ by less than this fraction of the largest.
_TIE = 1e-7


class BandFits(NamedTuple):
    """Each series' band of minimum t-ratio; `t` is infinite if ties leave no feasible band."""

    t: Floats
    slope: Floats
    centre: Floats
    half_width: Floats
    n_outside: Ints
    linear_t: Floats


def scan_bands(series: Floats, design: DickeyFuller) -> BandFits:
    """Regress Δy on the shared terms and on the distance of y[t-1] beyond each candidate band.

    `series` has shape (n_series, length), and is scaled to a range near one. With z the centred
    y[t-1] and θ the half-width, the distance is z - θ sign(z) where |z| > θ. Once sorted by
    decreasing |z|, its cross-product with any column is linear in θ and in two cumulative sums,
    so all the bands together cost about as much as one.
    """
    n = design.n_obs
    level = design.lag(series, 1)
    centre = np.quantile(level, [_CENTRE_QUANTILE, 1 - _CENTRE_QUANTILE], axis=1).mean(axis=0)
    z = level - centre[:, None]
    columns = _orthogonal_columns(series, design)
    dof = n - design.n_terms
    total = (columns[:, -1] ** 2).sum(axis=1, keepdims=True)
    linear = _regress(columns @ z[..., None], (z**2).sum(axis=1, keepdims=True), total, dof)

    order = np.argsort(-np.abs(z), axis=1)
    z = np.take_along_axis(z, order, 1)
    columns = np.take_along_axis(columns, order[:, None], 2)
    distance = np.abs(z)
    counts = np.arange(design.min_size, n - design.min_size + 1)
    widths = distance[:, counts]

    def sum_outside(values: Floats) -> Floats:
        return values.cumsum(axis=-1)[..., counts - 1]

    signed = columns * np.sign(z)[:, None]
    products = sum_outside(signed * distance[:, None]) - widths[:, None] * sum_outside(signed)
    squares = sum_outside(distance**2) - 2 * widths * sum_outside(distance) + counts * widths**2
    slopes, t = _regress(products, squares, total, dof)
    t[distance[:, counts - 1] - widths <= _TIE * distance[:, :1]] = np.inf
    best = t.argmin(axis=1)
    pick = (np.arange(len(series)), best)
    return BandFits(t[pick], slopes[pick], centre, widths[pick], counts[best], linear[1][:, 0])


def _orthogonal_columns(series: Floats, design: DickeyFuller) -> Floats:
    """Return an orthonormal basis of the shared terms, then the response's residual on them.

    The shape is (n_series, n_shared + 1, n_obs). An aliased term gives a row of zeros.
    """
    shared = np.empty((len(series), len(design.shared), design.n_obs))
    for j, name in enumerate(design.shared):
        shared[:, j] = design.term(series, name)
    shared /= np.maximum(np.linalg.norm(shared, axis=2, keepdims=True), 1e-300)
    sizes, directions = np.linalg.eigh(shared @ shared.swapaxes(1, 2))
    sizes[sizes <= _ROUNDING] = np.inf
    basis = directions.swapaxes(1, 2) @ shared / np.sqrt(sizes)[..., None]
    response = design.term(series, "diff_0")[:, None]
    residual = response - response @ basis.swapaxes(1, 2) @ basis
    return np.concatenate([basis, residual], axis=1)


def _regress(products: Floats, squares: Floats, total: Floats, dof: int) -> tuple[Floats, Floats]:
    """Return the slopes and t-ratios of candidate regressors, which run along the last axis.

    `products` holds their cross-products with `_orthogonal_columns`, and `squares` their sums of
    squares. `total` is the RSS without them. A candidate aliased with the shared terms gives zeros.
    """
    remaining = squares - (products[:, :-1] ** 2).sum(axis=1)
    remaining[remaining <= _ROUNDING * np.abs(squares)] = np.inf
    slopes = products[:, -1] / remaining
    rss = np.maximum(total - slopes * products[:, -1], _ROUNDING * total + 1e-300)
    return slopes, products[:, -1] / np.sqrt(remaining) * np.sqrt(dof) / np.sqrt(rss)

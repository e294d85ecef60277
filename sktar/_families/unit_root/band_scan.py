"""The t-ratio of the pull towards a band, for every width and many series at a time."""

from typing import NamedTuple

import numpy as np

from sktar._families.unit_root.adf import DickeyFuller
from sktar._utils.typing import Floats, Ints

#: The centre of a band is midway between this quantile and its mirror image. Inside a band a
#: series wanders, so its tails say where the band is.
_CENTRE_QUANTILE = 0.1
#: A sum of squares below this share of what it was reduced from is rounding.
_ROUNDING = 1e-12
#: Distances from the centre within this share of the largest are equal.
_TIE = 1e-7


class BandFits(NamedTuple):
    """For each series, the band with the least t-ratio; `t` is infinite if ties allow none."""

    t: Floats
    slope: Floats
    centre: Floats
    half_width: Floats
    n_outside: Ints
    linear_t: Floats


def scan_bands(series: Floats, design: DickeyFuller) -> BandFits:
    """Regress Δy on the shared terms and on the distance of y[t-1] beyond each band.

    With z the centred y[t-1], that distance is z - θ sign(z) on the rows with |z| > θ. In the
    order of falling |z|, its products with any column are linear in θ and in two running
    sums, so all the bands together cost about as much as one.

    Parameters
    ----------
    series : ndarray of shape (n_series, length)
        The series, of a size near one.
    design : DickeyFuller
        The rows, the shared terms and the trimming.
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
    counts = np.arange(design.least, n - design.least + 1)
    widths = distance[:, counts]

    def outside(values: Floats) -> Floats:
        return values.cumsum(axis=-1)[..., counts - 1]

    signed = columns * np.sign(z)[:, None]
    products = outside(signed * distance[:, None]) - widths[:, None] * outside(signed)
    squares = outside(distance**2) - 2 * widths * outside(distance) + counts * widths**2
    slopes, t = _regress(products, squares, total, dof)
    t[distance[:, counts - 1] - widths <= _TIE * distance[:, :1]] = np.inf
    best = t.argmin(axis=1)
    pick = (np.arange(len(series)), best)
    return BandFits(t[pick], slopes[pick], centre, widths[pick], counts[best], linear[1][:, 0])


def _orthogonal_columns(series: Floats, design: DickeyFuller) -> Floats:
    """Return an orthonormal basis of the shared terms, then the response's residual on them.

    The shape is (n_series, n_shared + 1, n_rows). A collinear term leaves a row of zeros.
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

    `products` are theirs with `_orthogonal_columns`, and `squares` with themselves. `total` is
    the sum of squares without them. A candidate that the shared terms span gives zeros.
    """
    remaining = squares - (products[:, :-1] ** 2).sum(axis=1)
    remaining[remaining <= _ROUNDING * np.abs(squares)] = np.inf
    slopes = products[:, -1] / remaining
    rss = np.maximum(total - slopes * products[:, -1], _ROUNDING * total + 1e-300)
    return slopes, products[:, -1] / np.sqrt(remaining) * np.sqrt(dof) / np.sqrt(rss)

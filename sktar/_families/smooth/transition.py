"""The sum of squares of a smooth transition, with the linear coefficients concentrated out."""

import numpy as np
from scipy.linalg import svd
from scipy.linalg.lapack import dpotrf
from scipy.optimize import least_squares
from scipy.special import expit

from sktar._search.design import SortedDesign
from sktar._search.runs import qr_factor
from sktar._search.solve import nested_rss
from sktar._search.work import qr_work
from sktar._utils.typing import Floats
from sktar._utils.work import interruptible

#: From this many regressors on, a grid is evaluated from cross-products, which BLAS forms
#: several times faster than rows are rotated. The grid only picks the points to refine.
WIDE = 100
#: Cross-products serve only if every column keeps this share of its sum of squares once those
#: before it are taken out. That leaves the sums about eight digits.
_LEAST_SHARE = 1e-7


def point_work(n_obs: int, width: int) -> float:
    """Estimate one point of a grid."""
    return qr_work(n_obs, width) / (8 if width > WIDE else 1)


def solve_work(n_obs: int, width: int) -> float:
    """Estimate one step of a descent."""
    return 1.6 * qr_work(n_obs, width)


def transition_weight(transition: str, gaps: Floats, speed: float) -> Floats:
    """Return the second equation's weight at standardised distances from the centre."""
    return expit(speed * gaps) if transition == "logistic" else -np.expm1(-speed * gaps * gaps)


def weight_derivatives(transition: str, gaps: Floats, speed: float) -> Floats:
    """Return the weight's derivatives by log speed and by the centre, as two columns."""
    if transition == "logistic":
        slope = speed * expit(speed * gaps) * expit(-speed * gaps)
        return np.column_stack([slope * gaps, -slope])
    slope = speed * gaps * np.exp(-speed * gaps * gaps)
    return np.column_stack([slope * gaps, -2 * slope])


def _decompose(design: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the thin SVD. A wide design is overwritten, as numpy would hold two more copies."""
    if design.shape[1] < WIDE:
        return np.linalg.svd(design, full_matrices=False)
    return svd(design, full_matrices=False, overwrite_a=True, check_finite=False)


class Surface:
    """The fit at any speed and centre, for one threshold variable.

    The regressors are all terms and the weight times each switching term, sorted so that
    smaller orders are leading columns. Speeds and centres refer to `z`.

    Attributes
    ----------
    mean, scale : float
        The mean and standard deviation of the threshold variable.
    z : ndarray of shape (n,)
        The standardised threshold variable.
    """

    def __init__(self, design: SortedDesign, variable: int, transition: str) -> None:
        self.design = design
        self.variable = variable
        self.transition = transition
        values = design.regression.variables[variable]
        self.mean = float(values.mean())
        self.scale = float(values.std())
        self.z = self.standardised(values)
        terms = [(design.entries[j], False, j) for j in range(design.n_terms)]
        terms += [(design.entries[j], True, j) for j in range(design.n_switching)]
        self._entries, self._weighted, self._sources = map(
            np.array, zip(*sorted(terms), strict=True)
        )

    def standardised(self, values: Floats) -> Floats:
        """Return values of the threshold variable in standard deviations from its mean."""
        return (values - self.mean) / self.scale

    def size(self, order: int) -> int:
        """Count the linear coefficients of some order."""
        return int((self._entries <= order).sum())

    def grid(self, points: list[tuple[float, float]], step: int = 1) -> Floats:
        """Return the RSS of each (speed, centre) on every `step`-th row, by leading columns."""
        if len(self._sources) >= WIDE:
            return self._grid_from_products(points, step)
        return self._grid_from_rotations(points, step)

    def _grid_from_products(self, points: list[tuple[float, float]], step: int) -> Floats:
        design = self.design
        rows = np.ascontiguousarray(design.rows[::step])
        width = rows.shape[1]
        plain = rows[:, : design.n_switching]
        columns = np.append(self._sources + width * self._weighted, design.n_terms)
        noise = len(rows) * design.floors[[*self._sources, design.n_terms]]
        own = rows.T @ rows
        rss = np.empty((len(points), len(columns)))
        for i, (speed, centre) in enumerate(points):
            weight = transition_weight(self.transition, self.z[::step] - centre, speed)
            # A weight this small adds nothing to a sum, and subnormal products are slow.
            weight[weight < 1e-50] = 0.0
            weighted = plain * weight[:, None]
            mixed = weighted.T @ rows
            products = np.block([[own, mixed.T], [mixed, weighted.T @ weighted]])
            products = products[np.ix_(columns, columns)]
            root, failed = dpotrf(products, lower=True)
            least = np.maximum(_LEAST_SHARE * products.diagonal(), noise)
            if failed or (root.diagonal() ** 2 <= least).any():
                rss[i] = self._grid_from_rotations([(speed, centre)], step)[0]
            else:
                rss[i] = np.cumsum(root[-1, ::-1] ** 2)[::-1]
        return rss

    def _grid_from_rotations(self, points: list[tuple[float, float]], step: int) -> Floats:
        design = self.design
        weighted = np.flatnonzero(self._weighted)
        columns = [*self._sources, design.n_terms]
        rows = np.ascontiguousarray(design.rows[::step, columns])
        z = self.z[::step]
        plain = rows[:, weighted]
        floors = design.floors[columns]
        factors = np.empty((len(points), len(columns), len(columns)))
        for i, (speed, centre) in enumerate(points):
            weight = transition_weight(self.transition, z - centre, speed)
            rows[:, weighted] = plain * weight[:, None]
            factors[i] = qr_factor(rows, floors)
        return np.maximum(nested_rss(factors, len(self._sources)), len(z) * design.rss_floor)

    def _solve(self, order: int, speed: float, centre: float) -> tuple[Floats, Floats, Floats]:
        """Return the minimum-norm coefficients, the residuals and their Jacobian."""
        sorted_design = self.design
        size = self.size(order)
        sources = self._sources[:size]
        weighted = self._weighted[:size]
        gaps = self.z - centre
        # A column that is nothing but rounding noise has been scaled up like any other.
        real = sorted_design.floors[sources] < 1e-4
        design = sorted_design.rows[:, sources]
        design *= real
        weight = transition_weight(self.transition, gaps, speed)
        np.multiply(design, weight[:, None], out=design, where=weighted)
        left, singular, right = interruptible(solve_work(sorted_design.n, size), _decompose, design)
        del design
        live = singular > np.sqrt(
            sorted_design.n * sorted_design.floors[sources][real].max(initial=0.0)
        )
        basis = left[:, : np.count_nonzero(live)]
        target = sorted_design.rows[:, -1]
        rotated = target @ basis
        beta = (rotated / singular[live]) @ right[live]
        # Kaufman's Jacobian: it drops a term that is orthogonal to the residuals, so the
        # gradient is exact.
        derivatives = weight_derivatives(self.transition, gaps, speed)
        change = np.bincount(sources, beta * weighted * real, sorted_design.rows.shape[1])
        moves = derivatives * (sorted_design.rows @ change)[:, None]
        return beta, target - basis @ rotated, basis @ (basis.T @ moves) - moves

    def refine(
        self, order: int, start: tuple[float, float], speeds: Floats, centres: Floats
    ) -> tuple[float, float, float]:
        """Descend from a (speed, centre) within two ranges; return the RSS, speed and centre."""
        unit = float(np.linalg.norm(self.design.rows[:, -1])) or 1.0
        cache: dict[bytes, tuple[Floats, Floats, Floats]] = {}

        def solved(point: Floats) -> tuple[Floats, Floats, Floats]:
            if point.tobytes() not in cache:
                cache.clear()
                cache[point.tobytes()] = self._solve(order, np.exp(point[0]), point[1])
            return cache[point.tobytes()]

        low, high = np.column_stack([np.log(speeds), centres])
        point = np.clip([np.log(start[0]), start[1]], low, high)
        _, residuals, jacobian = solved(point)
        # An exact fit, or a weight that is a step already, leaves nowhere to go.
        if np.abs(residuals @ jacobian).max() > 1e-13 * unit**2:
            point = least_squares(
                lambda point: solved(point)[1] / unit,
                point,
                lambda point: solved(point)[2] / unit,
                bounds=(low, high),
                ftol=1e-10,
                gtol=1e-14,
                max_nfev=100,
            ).x
        rss = max(float(np.square(solved(point)[1]).sum()), self.design.n * self.design.rss_floor)
        return rss, float(np.exp(point[0])), float(point[1])

    def equations(self, order: int, speed: float, centre: float) -> tuple[Floats, Floats, Floats]:
        """Return the two equations' intercepts and slopes in the user's units, and residuals."""
        beta, residuals, _ = self._solve(order, speed, centre)
        parts = np.zeros((2, 1, self.design.n_terms))
        parts[self._weighted[: len(beta)].astype(int), 0, self._sources[: len(beta)]] = beta
        return *self.design.user_units(parts.cumsum(axis=0)), residuals

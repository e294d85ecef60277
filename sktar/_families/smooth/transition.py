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

#: With at least this many regressors, the grid is evaluated from cross-products, which BLAS
#: computes several times faster than a QR factor. The grid only selects starting values.
WIDE = 100
#: Cross-products are used only if every column keeps this fraction of its sum of squares after
#: the earlier columns are projected out. The sums are then accurate to about eight digits.
_MIN_FRACTION = 1e-7


def point_work(n_obs: int, width: int) -> float:
    """Estimate the cost of evaluating one grid point."""
    return qr_work(n_obs, width) / (8 if width > WIDE else 1)


def solve_work(n_obs: int, width: int) -> float:
    """Estimate the cost of one iteration of nonlinear least squares."""
    return 1.6 * qr_work(n_obs, width)


def transition_weight(transition: str, distances: Floats, speed: float) -> Floats:
    """Return the second equation's weight at standardised distances from the centre."""
    if transition == "logistic":
        return expit(speed * distances)
    return -np.expm1(-speed * distances * distances)


def weight_derivatives(transition: str, distances: Floats, speed: float) -> Floats:
    """Return the weight's derivatives by log speed and by the centre, as two columns."""
    if transition == "logistic":
        slope = speed * expit(speed * distances) * expit(-speed * distances)
        return np.column_stack([slope * distances, -slope])
    slope = speed * distances * np.exp(-speed * distances * distances)
    return np.column_stack([slope * distances, -2 * slope])


def _decompose(design: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the thin SVD. A wide design matrix is overwritten, to save two copies of it."""
    if design.shape[1] < WIDE:
        return np.linalg.svd(design, full_matrices=False)
    return svd(design, full_matrices=False, overwrite_a=True, check_finite=False)


class RSSSurface:
    """The least-squares fit as a function of speed and centre, for one threshold variable.

    The regressors are all terms, and the weight times each switching term. They are sorted so that
    the model of a smaller order uses the leading columns. Speeds and centres refer to `z`, the
    threshold variable standardised by its `mean` and its standard deviation `scale`.
    """

    def __init__(self, design: SortedDesign, variable: int, transition: str) -> None:
        self.design = design
        self.variable = variable
        self.transition = transition
        values = design.regression.variables[variable]
        self.mean = float(values.mean())
        self.scale = float(values.std())
        self.z = self.standardised(values)
        terms = [(design.min_orders[j], False, j) for j in range(design.n_terms)]
        terms += [(design.min_orders[j], True, j) for j in range(design.n_switching)]
        terms.sort()
        self._min_orders, self._weighted, self._sources = map(np.array, zip(*terms, strict=True))

    def standardised(self, values: Floats) -> Floats:
        """Return values of the threshold variable in standard deviations from its mean."""
        return (values - self.mean) / self.scale

    def size(self, order: int) -> int:
        """Return the number of linear coefficients in the model of the given order."""
        return int((self._min_orders <= order).sum())

    def grid(self, points: list[tuple[float, float]], step: int = 1) -> Floats:
        """Return the RSS at each speed and centre of a grid, for each nested order.

        Only every `step`-th observation is used.
        """
        if len(self._sources) >= WIDE:
            return self._grid_from_products(points, step)
        return self._grid_from_rotations(points, step)

    def _grid_from_products(self, points: list[tuple[float, float]], step: int) -> Floats:
        design = self.design
        rows = np.ascontiguousarray(design.rows[::step])
        width = rows.shape[1]
        plain = rows[:, : design.n_switching]
        columns = np.append(self._sources + width * self._weighted, design.n_terms)
        rounding = len(rows) * design.floors[[*self._sources, design.n_terms]]
        unweighted = rows.T @ rows
        rss = np.empty((len(points), len(columns)))
        for i, (speed, centre) in enumerate(points):
            weight = transition_weight(self.transition, self.z[::step] - centre, speed)
            # A weight this small adds nothing to a sum, and subnormal products are slow.
            weight[weight < 1e-50] = 0.0
            weighted = plain * weight[:, None]
            mixed = weighted.T @ rows
            products = np.block([[unweighted, mixed.T], [mixed, weighted.T @ weighted]])
            products = products[np.ix_(columns, columns)]
            root, failed = dpotrf(products, lower=True)
            minimum = np.maximum(_MIN_FRACTION * products.diagonal(), rounding)
            if failed or (root.diagonal() ** 2 <= minimum).any():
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
        design = self.design
        size = self.size(order)
        sources = self._sources[:size]
        weighted = self._weighted[:size]
        distances = self.z - centre
        # Zero the columns that hold only rounding error, which scaling has magnified.
        usable = design.floors[sources] < 1e-4
        matrix = design.rows[:, sources]
        matrix *= usable
        weight = transition_weight(self.transition, distances, speed)
        np.multiply(matrix, weight[:, None], out=matrix, where=weighted)
        left, singular, right = interruptible(solve_work(design.n, size), _decompose, matrix)
        del matrix
        nonzero = singular > np.sqrt(design.n * design.floors[sources][usable].max(initial=0.0))
        basis = left[:, : np.count_nonzero(nonzero)]
        target = design.rows[:, -1]
        rotated = target @ basis
        beta = (rotated / singular[nonzero]) @ right[nonzero]
        # Kaufman's Jacobian: it drops a term that is orthogonal to the residuals, so the
        # gradient is exact.
        derivatives = weight_derivatives(self.transition, distances, speed)
        change = np.bincount(sources, beta * weighted * usable, design.rows.shape[1])
        gradients = derivatives * (design.rows @ change)[:, None]
        return beta, target - basis @ rotated, basis @ (basis.T @ gradients) - gradients

    def refine(
        self, order: int, start: tuple[float, float], speeds: Floats, centres: Floats
    ) -> tuple[float, float, float]:
        """Minimise the RSS from `start` within the two ranges; return the RSS, speed and centre."""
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
        # The gradient is zero if the fit is exact or the weight is already a step function.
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
        """Return the two equations' intercepts and slopes in the data's units, and residuals."""
        beta, residuals, _ = self._solve(order, speed, centre)
        parts = np.zeros((2, 1, self.design.n_terms))
        parts[self._weighted[: len(beta)].astype(int), 0, self._sources[: len(beta)]] = beta
        return *self.design.original_units(parts.cumsum(axis=0)), residuals

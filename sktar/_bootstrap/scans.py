"""Statistics of two regimes against one, at every split, for many responses on fixed regressors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from sktar._core.replay import BLOCK, record, replay
from sktar._core.scores import inverse_forms, score_norms, whiten
from sktar._search.design import SortedDesign
from sktar._search.runs import factor_batches
from sktar._search.solve import linear_factor
from sktar._search.work import describe_size, merge_work
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import BATCH_SIZE, check_work, map_with_progress

#: A scan caches up to this many numbers (128 MB) that depend only on the regressors;
#: the rest are recomputed for each chunk of replications.
MAX_CACHED = 2**24
#: A batch of splits holds about this many numbers, so that it is quick and fits the CPU cache.
_BATCH = 2**17
#: With this many switching terms or more, recomputing the covariances costs far more than a chunk
#: of replications, so chunks are enlarged until their errors hold `_CHUNK_NUMBERS` (20 MB).
_MANY_TERMS = 32
_CHUNK_NUMBERS = 2_500_000


def candidate_splits(design: SortedDesign) -> list[Ints]:
    """Return the feasible split indices of each threshold variable, for two regimes."""
    order = max(design.min_orders)
    variables = range(len(design.values))
    if (known := design.options.thresholds) is None:
        return [design.split_indices(variable, order) for variable in variables]
    below = np.array([[design.n - design.labels(v, known).sum()] for v in variables])
    return [each[np.minimum(each, design.n - each) >= design.min_size(order)] for each in below]


def _whitening_work(n_splits: int, width: int) -> float:
    return 2.0 * n_splits * merge_work(width)


def _enlarged_chunk(design: SortedDesign, split_indices: list[Ints]) -> int | None:
    """Return a larger number of replications per batch if covariances are costly; else None."""
    p = design.n_switching
    n_variables = sum(1 for each in split_indices if len(each))
    if p < _MANY_TERMS or n_variables * design.n * (p * p + 1) <= MAX_CACHED:
        return None
    return BLOCK * min(max(_CHUNK_NUMBERS // (BLOCK * design.n), 1), 32)


def check_score_work(
    design: SortedDesign, split_indices: list[Ints], n_boot: int, fixed: bool
) -> None:
    """Raise ValueError if computing a robust test's covariances exceeds the limit on work."""
    chunk = _enlarged_chunk(design, split_indices)
    passes = 1 + (-(-n_boot // (chunk or n_boot)) if fixed else n_boot)
    check_work(
        passes * _whitening_work(sum(map(len, split_indices)), design.n_terms),
        f"A robust test with {describe_size(design.regression)}, at n_boot={n_boot},",
        "Name one delay or threshold variable, or use fewer lags or regressors"
        + ("" if fixed else ", or pass bootstrap='fixed_wild'"),
    )


def padded(responses: Floats, multiple: int = BLOCK) -> Floats:
    """Pad the last axis with zeros to a `multiple`, the block size that a kernel requires."""
    count = responses.shape[-1]
    if count % multiple == 0:
        return np.ascontiguousarray(responses)
    out = np.zeros((*responses.shape[:-1], count + -count % multiple))
    out[..., :count] = responses
    return out


class Scan(ABC):
    """Computes a statistic at every split for many responses on the same regressors.

    Whatever depends only on the regressors is computed once. Both regimes must have every term of
    `design`, and `split_indices` is the result of `candidate_splits`.
    """

    def __init__(self, design: SortedDesign, split_indices: list[Ints]) -> None:
        self.design = design
        self.split_indices = split_indices
        self.variables = [variable for variable, each in enumerate(split_indices) if len(each)]
        self._kept: dict[int, Any] = {}

    @abstractmethod
    def _prepare(self, variable: int) -> Any:
        """Compute what depends only on the regressors, for one threshold variable."""

    @abstractmethod
    def _numbers_per_row(self) -> int:
        """Estimate the floats that are cached for each observation and threshold variable."""

    @abstractmethod
    def profiles(self, responses: Floats) -> Iterator[Floats]:
        """Yield each threshold variable's statistics, of shape (n_splits, n_responses)."""

    def keep(self) -> None:
        """Cache what depends only on the regressors, for as many variables as memory allows."""
        n_kept = MAX_CACHED // (self.design.n * self._numbers_per_row())
        self._kept = {variable: self._prepare(variable) for variable in self.variables[:n_kept]}

    def chunk(self) -> int:
        """Return how many replications to scan at a time."""
        return BLOCK * min(max(2**11 // self.design.n, 1), 4)

    def _prepared(self, variable: int) -> Any:
        return self._kept[variable] if variable in self._kept else self._prepare(variable)


class RotationScan(Scan):
    """Computes the ratio RSS(two regimes) / RSS(linear) when all terms switch."""

    def _numbers_per_row(self) -> int:
        return 6 * self.design.n_terms + 6

    def _rows(self, regime: int) -> Floats:
        """Return the design matrix of regime 0 or 1; that of regime 0 is also the null model's."""
        return self.design.rows

    def _prepare(self, variable: int) -> list[tuple[Floats, Ints, Ints]]:
        design, splits = self.design, self.split_indices[variable]
        ascending = design.order[variable]
        descending = ascending[: splits[0] - 1 : -1].copy()
        # The upward pass continues to the last observation, which gives the linear model's RSS.
        directions = (ascending, np.append(splits, design.n)), (descending, design.n - splits)
        passes = []
        for regime, (order, counts) in enumerate(directions):
            rotations = np.empty((len(order), 3 * design.n_terms + 1))
            record(self._rows(regime), design.floors, order, rotations, np.empty((len(order), 1)))
            slots = np.full(len(order), -1)
            slots[counts - 1] = np.arange(len(counts))
            passes.append((rotations, order, slots))
        return passes

    def profiles(self, responses: Floats) -> Iterator[Floats]:
        count = responses.shape[1]
        responses = padded(responses)
        for variable in self.variables:
            rss = np.zeros((len(self.split_indices[variable]) + 1, responses.shape[1]))
            for rotations, order, slots in self._prepared(variable):
                replay(rotations, order, responses, slots, rss)
            ratios = rss[:-1, :count]
            ratios *= 1.0 / np.maximum(rss[-1, :count], 1e-300)
            yield ratios


class ScoreScan(Scan):
    """Computes the score statistic for given error variances; see `sktar._core.scores`.

    With the squared residuals as `weights`, this is the robust LM statistic. Without weights it
    is the reduction in the residual sum of squares.
    """

    def __init__(
        self, design: SortedDesign, split_indices: list[Ints], weights: Floats | None = None
    ) -> None:
        super().__init__(design, split_indices)
        pivots = linear_factor(design).diagonal()[: design.n_terms]
        unaliased = np.flatnonzero(pivots)
        self.basis = np.ascontiguousarray(np.linalg.qr(design.rows[:, unaliased])[0])
        self.n_switching = int(np.count_nonzero(unaliased < design.n_switching))
        self._roots = np.ones(design.n) if weights is None else np.sqrt(weights)
        self._floors = design.floors[unaliased] / pivots[unaliased] * (self._roots @ self._roots)

    def _numbers_per_row(self) -> int:
        return self.n_switching**2 + 1

    def _fits(self, variable: int, size: int) -> Iterator[tuple[slice, Floats]]:
        """Yield batches of `size` splits, each as a slice and an array of regression coefficients.

        A split adds the switching columns times the lower regime's indicator. The coefficients are
        those of these columns on `basis`, an orthonormal basis of the linear model's regressors.
        """
        split_indices = self.split_indices[variable]
        order = self.design.order[variable]
        run = self.basis[order[: split_indices[0] - 1]]
        total = run.T @ run[:, : self.n_switching]
        for start in range(split_indices[0], split_indices[-1] + 1, size):
            run = self.basis[order[start - 1 : start - 1 + size]]
            sums = total + np.cumsum(run[:, :, None] * run[:, None, : self.n_switching], axis=0)
            total = sums[-1]
            batch = slice(*split_indices.searchsorted([start, start + size]))
            yield batch, sums[split_indices[batch] - start]

    def chunk(self) -> int:
        return _enlarged_chunk(self.design, self.split_indices) or super().chunk()

    def _whiten(
        self, variable: int, numbers: int, use: Callable[[slice, Floats, Floats], None]
    ) -> None:
        """Compute for each split a whitener W, such that WᵀW is the score's inverse covariance.

        For each batch of about `numbers` values, ``use`` gets the output of `_fits`, then the Ws.
        """
        split_indices = self.split_indices[variable]
        p = self.n_switching
        k = self.basis.shape[1]
        size = max(1, numbers // (k * k + 1))
        order = self.design.order[variable]
        rows = self.basis[order]
        rows *= self._roots[order, None]
        # Only `whiten` should drop aliased columns, so these QR factors get negligible floors.
        tiny = self._floors * 1e-20 + 1e-300
        runs = factor_batches(rows, rows, tiny, split_indices[0], split_indices[-1], k, size)
        batches = self._fits(variable, size)

        def next_batch(start: int) -> None:
            below, above = next(runs)[1:]
            batch, fits = next(batches)
            wanted = split_indices[batch] - start
            whiteners = np.empty((len(fits), p, p))
            whiten(fits, below[wanted], above[wanted], self._floors[:p], whiteners)
            if len(fits):
                use(batch, fits, whiteners)

        starts = range(split_indices[0], split_indices[-1] + 1, size)
        map_with_progress(next_batch, starts, _whitening_work(len(split_indices), k), "Covariances")

    def _prepare(self, variable: int) -> Floats:
        out = np.empty((len(self.split_indices[variable]), self.n_switching, self.n_switching))
        self._whiten(variable, _BATCH, lambda batch, _, part: np.copyto(out[batch], part))
        return out

    def _fits_in_memory(self, variable: int) -> bool:
        """Tell whether the whitening matrices of all splits of a variable may be held at once."""
        numbers = len(self.split_indices[variable]) * self.n_switching**2
        return variable in self._kept or numbers <= 4 * BATCH_SIZE

    def table(
        self, variable: int, count: int, fill: Callable[[Ints, Floats, Floats], None]
    ) -> Floats:
        """Return the statistics of `count` responses at each split of one threshold variable.

        ``fill(split_indices, whiteners, out)`` computes them, in batches if memory is short.
        """
        split_indices = self.split_indices[variable]
        out = np.empty((len(split_indices), count))
        if self._fits_in_memory(variable):
            fill(split_indices, self._prepared(variable), out)
            return out
        pending: list[Floats] = []

        # Each call of `fill` sums the scores from the first observation, so batches are combined.
        def collect(batch: slice, _: Floats, whiteners: Floats) -> None:
            pending.append(whiteners)
            if batch.stop == len(split_indices) or sum(each.size for each in pending) >= BATCH_SIZE:
                together = np.concatenate(pending)
                pending.clear()
                span = slice(batch.stop - len(together), batch.stop)
                fill(split_indices[span], together, out[span])

        self._whiten(variable, _BATCH, collect)
        return out

    def residuals(self, responses: Floats) -> Floats:
        """Return the linear model's residuals for each column of `responses`."""
        fitted = self.basis @ (self.basis.T @ responses)
        return np.subtract(responses, fitted, out=fitted)

    def profiles(self, responses: Floats) -> Iterator[Floats]:
        residuals = padded(self.residuals(responses))

        def fill(order: Ints, split_indices: Ints, whiteners: Floats, out: Floats) -> None:
            score_norms(self.basis, order, split_indices, whiteners, residuals, out)

        for variable in self.variables:
            order = self.design.order[variable]
            out = self.table(variable, residuals.shape[1], partial(fill, order))
            yield out[:, : responses.shape[1]]


class SharedScan(ScoreScan):
    """Computes the ratio RSS(two regimes) / RSS(linear) when the regimes share terms."""

    def profiles(self, responses: Floats) -> Iterator[Floats]:
        totals = np.maximum((self.residuals(responses) ** 2).sum(axis=0), 1e-300)
        return (1.0 - reductions / totals for reductions in super().profiles(responses))


class WaldScan(ScoreScan):
    """Computes the Wald statistic with White's covariance from the two-regime fit at each split.

    In an orthonormal basis T of the columns that a split adds, their coefficients are t = Tᵀe,
    with covariance Tᵀ diag(e - Tt)² T. This takes a pass over the observations for each split,
    which matrix products make for all responses at once.
    """

    def profiles(self, responses: Floats) -> Iterator[Floats]:
        residuals = self.residuals(responses)
        # The statistic is scale-free, so rescaling lets one rounding tolerance serve all responses.
        residuals /= np.maximum(np.sqrt((residuals**2).mean(axis=0)), 1e-300)
        return (self._profile(variable, residuals) for variable in self.variables)

    def chunk(self) -> int:
        """Return the default chunk size, since each replication has its own covariances anyway."""
        return Scan.chunk(self)

    def _profile(self, variable: int, residuals: Floats) -> Floats:
        n, count = residuals.shape
        p = self.n_switching
        split_indices = self.split_indices[variable]
        order = self.design.order[variable]
        basis = self.basis[order].T.copy()
        errors = residuals[order]
        out = np.zeros((len(split_indices), count))

        def add(batch: slice, fits: Floats, whiteners: Floats) -> None:
            below = np.arange(n) < split_indices[batch, None, None]
            added = whiteners @ (basis[:p] * below - fits.swapaxes(1, 2) @ basis)
            coef = added @ errors
            squares = added.swapaxes(1, 2) @ coef
            squares -= errors
            squares *= squares
            inverse_forms(_covariances(added, squares), coef, 1e-14, out[batch])

        size = max(1, _BATCH // (n * max(count, p * (p + 1) // 2)))
        if self._fits_in_memory(variable):
            all_whiteners = self._prepared(variable)
            for batch, fits in self._fits(variable, size):
                add(batch, fits, all_whiteners[batch])
        else:
            self._whiten(variable, size * (len(basis) ** 2 + 1), add)
        return out


def _covariances(columns: Floats, squares: Floats) -> Floats:
    """Return White's covariance at each split for each response, as packed upper triangles."""
    count, p, n = columns.shape
    run = max(1, 2 * BATCH_SIZE // max(count * p * (p + 1) // 2, 1))
    total = _products(columns[:, :, :run]) @ squares[:, :run]
    for start in range(run, n, run):
        total += _products(columns[:, :, start : start + run]) @ squares[:, start : start + run]
    return total


def _products(columns: Floats) -> Floats:
    """Return the products of all pairs along the second axis, in upper-triangular order."""
    count, p, n = columns.shape
    out = np.empty((count, p * (p + 1) // 2, n))
    top = 0
    for i in range(p):
        np.multiply(columns[:, i : i + 1], columns[:, i:], out=out[:, top : top + p - i])
        top += p - i
    return out

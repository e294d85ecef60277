"""Two regimes against one, at every cut, for many responses on the same regressors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from sktar._core.replay import BLOCK, record, replay
from sktar._core.scores import inverse_forms, score_norms, whiten
from sktar._search.design import SortedDesign
from sktar._search.runs import factor_runs
from sktar._search.solve import linear_factor
from sktar._search.work import describe_size, merge_work
from sktar._utils.typing import Floats, Ints
from sktar._utils.work import BATCH_SIZE, check_work, map_with_progress

#: What a scan works out from the regressors is kept up to this many numbers (128 MB);
#: beyond that it is worked out again for each chunk of replications.
MAX_KEPT = 2**24
#: Batches of cuts hold about this many numbers, which keeps them in the cache and brief.
_BATCH = 2**17
#: From this many switching terms on, working it out again costs far more than a chunk.
_MANY_TERMS = 32
#: The errors of such a scan's chunk hold up to this many numbers (20 MB).
_CHUNK_NUMBERS = 2_500_000


def candidate_splits(design: SortedDesign) -> list[Ints]:
    """Return, for each threshold variable, the rows below each candidate threshold."""
    order = max(design.entries)
    variables = range(len(design.values))
    if (known := design.options.thresholds) is None:
        return [design.split_indices(variable, order) for variable in variables]
    below = np.array([[design.n - design.labels(v, known).sum()] for v in variables])
    return [
        split_index[np.minimum(split_index, design.n - split_index) >= design.min_size(order)]
        for split_index in below
    ]


def _whitening_work(n_cuts: int, width: int) -> float:
    return 2.0 * n_cuts * merge_work(width)


def _long_chunk(design: SortedDesign, split_indices: list[Ints]) -> int | None:
    """Return the replications that share one pass of a wide `ScoreScan` too large to keep."""
    p = design.n_switching
    n_variables = sum(1 for each in split_indices if len(each))
    if p < _MANY_TERMS or n_variables * design.n * (p * p + 1) <= MAX_KEPT:
        return None
    return BLOCK * min(max(_CHUNK_NUMBERS // (BLOCK * design.n), 1), 32)


def check_score_work(
    design: SortedDesign, split_indices: list[Ints], n_boot: int, fixed: bool
) -> None:
    """Refuse a robust test whose covariances, on `fixed` regressors or not, are past the limit."""
    chunk = _long_chunk(design, split_indices)
    passes = 1 + (-(-n_boot // (chunk or n_boot)) if fixed else n_boot)
    check_work(
        passes * _whitening_work(sum(map(len, split_indices)), design.n_terms),
        f"A robust test with {describe_size(design.regression)}, at n_boot={n_boot},",
        "Name one delay or threshold variable, or use fewer lags or regressors"
        + ("" if fixed else ", or pass bootstrap='fixed_wild'"),
    )


def padded(responses: Floats, multiple: int = BLOCK) -> Floats:
    """Return responses with zeros along the last axis that fill a kernel's last block."""
    count = responses.shape[-1]
    if count % multiple == 0:
        return np.ascontiguousarray(responses)
    out = np.zeros((*responses.shape[:-1], count + -count % multiple))
    out[..., :count] = responses
    return out


class Scan(ABC):
    """The work on the regressors that all responses share.

    Parameters
    ----------
    design : SortedDesign
        The regressors; every term is in both regimes.
    cuts : list of ndarray
        From `candidate_splits`.
    """

    def __init__(self, design: SortedDesign, split_indices: list[Ints]) -> None:
        self.design = design
        self.split_indices = split_indices
        self.variables = [variable for variable, each in enumerate(split_indices) if len(each)]
        self._kept: dict[int, Any] = {}

    @abstractmethod
    def _prepare(self, variable: int) -> Any:
        """Work out what one threshold variable needs."""

    @abstractmethod
    def _numbers_per_row(self) -> int:
        """Return about how large the result of `_prepare` is."""

    @abstractmethod
    def profiles(self, responses: Floats) -> Iterator[Floats]:
        """Yield a (cuts, responses) table for each of `variables`."""

    def keep(self) -> None:
        """Prepare for repeated use, as far as `MAX_KEPT` allows."""
        room = MAX_KEPT // (self.design.n * self._numbers_per_row())
        self._kept = {variable: self._prepare(variable) for variable in self.variables[:room]}

    def chunk(self) -> int:
        """Return how many replications to scan at a time."""
        return BLOCK * min(max(2**11 // self.design.n, 1), 4)

    def _prepared(self, variable: int) -> Any:
        return self._kept[variable] if variable in self._kept else self._prepare(variable)


class RotationScan(Scan):
    """Gives the share of the linear fit's sum of squares that is left; all terms switch."""

    def _numbers_per_row(self) -> int:
        return 6 * self.design.n_terms + 6

    def _rows(self, regime: int) -> Floats:
        """Return the columns of the lower or the upper regime; the lower's are the null's."""
        return self.design.rows

    def _prepare(self, variable: int) -> list[tuple[Floats, Ints, Ints]]:
        design = self.design
        split_indices = self.split_indices[variable]
        n = self.design.n
        up = design.order[variable]
        passes: list[tuple[Floats, Ints, Ints]] = []
        # The pass up runs on to the end, which gives the linear fit one more slot.
        for order, counts in (
            (up, np.append(split_indices, n)),
            (up[: split_indices[0] - 1 : -1].copy(), n - split_indices),
        ):
            rotations = np.empty((len(order), 3 * design.n_terms + 1))
            record(
                self._rows(len(passes)), design.floors, order, rotations, np.empty((len(order), 1))
            )
            slots = np.full(len(order), -1)
            slots[counts - 1] = np.arange(len(counts))
            passes.append((rotations, order, slots))
        return passes

    def profiles(self, responses: Floats) -> Iterator[Floats]:
        """Yield a (cuts, responses) table for each of `variables`."""
        count = responses.shape[1]
        responses = padded(responses)
        for variable in self.variables:
            rss = np.zeros((len(self.split_indices[variable]) + 1, responses.shape[1]))
            for rotations, order, slots in self._prepared(variable):
                replay(rotations, order, responses, slots, rss)
            shares = rss[:-1, :count]
            shares *= 1.0 / np.maximum(rss[-1, :count], 1e-300)
            yield shares


class ScoreScan(Scan):
    """Gives the score statistic under given variances; see `sktar._core.scores`.

    With the squared residuals as `weights` that is the robust LM statistic. With none it
    is the fall in the sum of squares.
    """

    def __init__(
        self, design: SortedDesign, split_indices: list[Ints], weights: Floats | None = None
    ) -> None:
        super().__init__(design, split_indices)
        pivots = linear_factor(design).diagonal()[: design.n_terms]
        live = np.flatnonzero(pivots)
        self.basis = np.ascontiguousarray(np.linalg.qr(design.rows[:, live])[0])
        self.n_switching = int(np.count_nonzero(live < design.n_switching))
        self._roots = np.ones(design.n) if weights is None else np.sqrt(weights)
        self._floors = design.floors[live] / pivots[live] * (self._roots @ self._roots)

    def _numbers_per_row(self) -> int:
        return self.n_switching**2 + 1

    def _fits(self, variable: int, size: int) -> Iterator[tuple[slice, Floats]]:
        """Yield batches of cuts, with the coefficients on the basis of the columns they add."""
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
        """Return how many replications to scan at a time."""
        return _long_chunk(self.design, self.split_indices) or super().chunk()

    def _whiten(
        self, variable: int, numbers: int, use: Callable[[slice, Floats, Floats], None]
    ) -> None:
        """Pass on batches of cuts, of about so many `numbers`, with their fits and whiteners."""
        split_indices = self.split_indices[variable]
        p = self.n_switching
        k = self.basis.shape[1]
        size = max(1, numbers // (k * k + 1))
        order = self.design.order[variable]
        rows = self.basis[order]
        rows *= self._roots[order, None]
        # Rank is judged once, on the columns that a cut adds, so these factors drop nothing.
        tiny = self._floors * 1e-20 + 1e-300
        runs = factor_runs(rows, rows, tiny, split_indices[0], split_indices[-1], k, size)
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
        whole = np.empty((len(self.split_indices[variable]), self.n_switching, self.n_switching))
        self._whiten(variable, _BATCH, lambda batch, _, part: np.copyto(whole[batch], part))
        return whole

    def _is_whole(self, variable: int) -> bool:
        """Tell whether the whiteners of all of a variable's cuts may be held at once."""
        numbers = len(self.split_indices[variable]) * self.n_switching**2
        return variable in self._kept or numbers <= 4 * BATCH_SIZE

    def table(
        self, variable: int, count: int, fill: Callable[[Ints, Floats, Floats], None]
    ) -> Floats:
        """Return a (cuts, `count`) table, whose rows ``fill(cuts, whiteners, rows)`` writes."""
        split_indices = self.split_indices[variable]
        out = np.empty((len(split_indices), count))
        if self._is_whole(variable):
            fill(split_indices, self._prepared(variable), out)
            return out
        pending: list[Floats] = []

        # Each call of `fill` sums the scores from the first row on, so it takes many batches.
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
        """Return what the linear model leaves of each response."""
        fitted = self.basis @ (self.basis.T @ responses)
        return np.subtract(responses, fitted, out=fitted)

    def profiles(self, responses: Floats) -> Iterator[Floats]:
        """Yield a (cuts, responses) table for each of `variables`."""
        residuals = padded(self.residuals(responses))

        def fill(order: Ints, split_indices: Ints, whiteners: Floats, out: Floats) -> None:
            score_norms(self.basis, order, split_indices, whiteners, residuals, out)

        for variable in self.variables:
            order = self.design.order[variable]
            out = self.table(variable, residuals.shape[1], partial(fill, order))
            yield out[:, : responses.shape[1]]


class SharedScan(ScoreScan):
    """Gives what `RotationScan` does when the regimes share terms."""

    def profiles(self, responses: Floats) -> Iterator[Floats]:
        """Yield a (cuts, responses) table for each of `variables`."""
        totals = np.maximum((self.residuals(responses) ** 2).sum(axis=0), 1e-300)
        return (1.0 - falls / totals for falls in super().profiles(responses))


class WaldScan(ScoreScan):
    """Gives the Wald statistic with White's covariance from the fit at each cut.

    In an orthonormal basis T of the columns that a cut adds, their coefficients are
    t = Tᵀe, and have the covariance Tᵀ diag(e - Tt)² T. That takes a pass over the rows
    for each cut, which matrix products make for all responses at once.
    """

    def profiles(self, responses: Floats) -> Iterator[Floats]:
        """Yield a (cuts, responses) table for each of `variables`."""
        residuals = self.residuals(responses)
        # The statistic has no units; with these, one floor serves every response.
        residuals /= np.maximum(np.sqrt((residuals**2).mean(axis=0)), 1e-300)
        return (self._curve(variable, residuals) for variable in self.variables)

    def chunk(self) -> int:
        """Return how many replications to scan at a time; each has covariances of its own."""
        return Scan.chunk(self)

    def _curve(self, variable: int, residuals: Floats) -> Floats:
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
        if self._is_whole(variable):
            whole = self._prepared(variable)
            for batch, fits in self._fits(variable, size):
                add(batch, fits, whole[batch])
        else:
            self._whiten(variable, size * (len(basis) ** 2 + 1), add)
        return out


def _covariances(columns: Floats, squares: Floats) -> Floats:
    """Sum the `_products` of some columns under each response's weights, in runs of rows."""
    count, p, n = columns.shape
    run = max(1, 2 * BATCH_SIZE // max(count * p * (p + 1) // 2, 1))
    total = _products(columns[:, :, :run]) @ squares[:, :run]
    for start in range(run, n, run):
        total += _products(columns[:, :, start : start + run]) @ squares[:, start : start + run]
    return total


def _products(columns: Floats) -> Floats:
    """Multiply each pair along the second axis, in the order of an upper triangle."""
    count, p, n = columns.shape
    out = np.empty((count, p * (p + 1) // 2, n))
    top = 0
    for i in range(p):
        np.multiply(columns[:, i : i + 1], columns[:, i:], out=out[:, top : top + p - i])
        top += p - i
    return out

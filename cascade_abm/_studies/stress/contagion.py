"""Who fails in the best equilibrium after each of many shocks, without solving for each.

A loss is passed from holder to holder only until what is left to pass on provably cannot topple
anyone. If the loss `r` still to be passed is at most `θ·w`, company i has at most
`θ·(C(I − C)⁻¹w)_i` to come; once that fits in every cushion, the failed set is exact. The value
lost needs no values at all: it is the shock plus the failure costs.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._economy.arrays import (
    Floats,
    Ints,
    Mask,
    Matrix,
    Progress,
    canonical,
    entry_rows,
    ratio,
    with_data,
)
from ..._economy.solutions import Solution, best

_FAILED = -np.inf  # marks a company among the losses as failed, and survives any sum
_BATCH_ENTRIES = 2_000_000
_ROUNDS = 300
_WORTH_SHARING = 4


@dataclass
class Outcomes:
    """Counts leave out companies that had failed before the shock."""

    failures: Ints
    costs: Floats
    falls: Ints
    """For each company, the number of shocks after which it has failed."""


class Contagion:
    """Shocks on top of one equilibrium."""

    def __init__(self, base: Solution) -> None:
        self.base = base
        books = self.books = base.books
        self.cushion = np.where(base.failed, np.inf, base.equity - books.failure_line)
        weight = np.abs(base.equity) + np.abs(books.equity_thresholds) + books.failure_costs
        self.weight = weight + (1e-12 * weight.max() or 1.0)
        self.reach = (
            books.cross_holdings @ books.claims.linear_solver.solve(self.weight)[0] * (1 + 1e-9)
        )
        self.safe = float(ratio(self.cushion, self.reach, np.inf).min())
        """The `θ` that no untouched company needs to fear."""
        self.holders = canonical(books.cross_holdings.T)

    def of_companies(self, companies: Ints, progress: Progress | None = None) -> Outcomes:
        """Force each of these companies to fail, in turn."""
        size, fresh = len(self.weight), ~self.base.failed[companies]
        where = companies[fresh], np.concatenate([[0], np.cumsum(fresh)])
        shocks = sparse.csr_array((np.ones(len(where[0])), *where), shape=(len(companies), size))
        passing = with_data(shocks, self.books.failure_costs[shocks.indices])
        losses = with_data(shocks, np.full(shocks.nnz, _FAILED))
        return self._run(losses, passing, companies, progress)

    def of_losses(self, losses: Matrix, progress: Progress | None = None) -> Outcomes:
        """Take each row, in turn, from the companies' assets."""
        return self._run(losses, losses, None, progress)

    def _run(
        self, losses: Matrix, passing: Matrix, forced: Ints | None, progress: Progress | None
    ) -> Outcomes:
        total, size = losses.shape
        out = Outcomes(np.zeros(total, np.intp), np.zeros(total), np.zeros(size, np.intp))
        # A cascade that topples k contains k's own cascade, so large ones need solving only once.
        leader = np.full(size, -1)
        followers: dict[int, list[int]] = defaultdict(list)
        widest = max(size // 8, 300)
        batch = max(_BATCH_ENTRIES // min(widest, size), 1)
        for start in range(0, total, batch):
            part = slice(start, min(start + batch, total))
            shocks = np.arange(total)[part]
            for shock, loss, rest in self._together(
                shocks, losses[part], passing[part], widest, out
            ):
                direct = None if forced is not None else passing[[shock]]
                led = self._alone(loss, rest, direct, leader if forced is not None else None)
                if led >= 0:
                    followers[led].append(shock)
                else:
                    self._count(out, [shock], np.flatnonzero(loss == _FAILED))
                if forced is not None and (led >= 0 or out.failures[shock] > 20):
                    leader[forced[shock]] = led if led >= 0 else forced[shock]
            if progress is not None:
                progress(part.stop, total)
        for led, group in followers.items():
            assert forced is not None
            self._follow(out, led, np.array(group), forced[group])
        return out

    def _follow(self, out: Outcomes, leader: int, shocks: Ints, companies: Ints) -> None:
        if len(shocks) < _WORTH_SHARING:
            for shock, company in zip(shocks, companies, strict=True):
                self._count(out, [shock], np.flatnonzero(self._cascade_of(company)))
            return
        shared = self._cascade_of(leader)
        after = best(self.books, self.books.own_assets, self.base.failed | shared)
        self._count(out, shocks, np.flatnonzero(shared))
        further = Contagion(after).of_companies(companies)
        out.failures[shocks] += further.failures
        out.costs[shocks] += further.costs
        out.falls += further.falls

    def _cascade_of(self, company: int) -> Mask:
        loss, rest = np.zeros((2, len(self.weight)))
        loss[company], rest[company] = _FAILED, self.books.failure_costs[company]
        self._alone(loss, rest, None, None)
        failed: Mask = loss == _FAILED
        return failed

    def _count(self, out: Outcomes, shocks: Ints | list[int], failed: Ints) -> None:
        out.failures[shocks] += len(failed)
        out.costs[shocks] += self.books.failure_costs[failed].sum()
        out.falls[failed] += len(shocks)

    def _together(
        self, shocks: Ints, losses: Matrix, passing: Matrix, widest: int, out: Outcomes
    ) -> Iterator[tuple[int, Floats, Floats]]:
        """Spread many small cascades as rows of sparse matrices. Yields those that grow wide."""
        costs = self.books.failure_costs
        losses = losses.copy()
        for number in range(_ROUNDS + 1):
            fallen = np.flatnonzero(losses.data > self.cushion[losses.indices])
            if len(fallen):
                losses.data[fallen] = _FAILED
                columns = losses.indices[fallen]
                parts = costs[columns], columns, np.searchsorted(fallen, losses.indptr)
                passing = passing + sparse.csr_array(parts, shape=losses.shape)
            room = ratio(
                self.cushion[losses.indices] - losses.data, self.reach[losses.indices], np.inf
            )
            bearable = np.minimum(_by_row(np.minimum, room, losses, np.inf), self.safe)
            sizes = passing.data / self.weight[passing.indices]
            largest = _by_row(np.maximum, sizes, passing, 0.0)
            done = largest <= bearable
            wide = ~done & ((np.diff(losses.indptr) > widest) | (number == _ROUNDS))
            marks = np.flatnonzero(losses.data == _FAILED)
            rows = np.searchsorted(losses.indptr, marks, side="right") - 1
            rows, failed = shocks[rows[done[rows]]], losses.indices[marks[done[rows]]]
            np.add.at(out.failures, rows, 1)
            np.add.at(out.costs, rows, costs[failed])
            np.add.at(out.falls, failed, 1)
            for row in np.flatnonzero(wide):
                yield int(shocks[row]), _dense(losses, row), _dense(passing, row)
            going = np.flatnonzero(~done & ~wide)
            if not len(going):
                return
            # Small pieces wait: they may never need passing on.
            cut = np.maximum(bearable, largest / 16)[entry_rows(passing)]
            now = with_data(passing, np.where(sizes > cut, passing.data, 0.0))[going]
            later = with_data(passing, np.where(sizes > cut, 0.0, passing.data))[going]
            now.eliminate_zeros()
            passed = now @ self.holders
            shocks, losses, passing = shocks[going], losses[going] + passed, later + passed

    def _alone(self, loss: Floats, rest: Floats, direct: Matrix | None, leader: Ints | None) -> int:
        """Finish one cascade, marking failures in `loss`. Or return a leader that it meets."""
        books = self.books
        fallen = np.flatnonzero(loss == _FAILED)
        for _ in range(_ROUNDS):
            if leader is not None and len(met := leader[fallen][leader[fallen] >= 0]):
                return int(met.min())
            rest = books.cross_holdings @ rest
            loss += rest
            fallen = np.flatnonzero(loss > self.cushion)
            if len(fallen):
                loss[fallen] = _FAILED
                rest[fallen] += books.failure_costs[fallen]
            elif (loss + (rest / self.weight).max() * self.reach <= self.cushion).all():
                return -1
        # Losses die away slowly here, so solve outright.
        assets = books.own_assets - (0 if direct is None else _dense(direct, 0))
        failed = best(books, assets, self.base.failed | (loss == _FAILED)).failed
        loss[failed & ~self.base.failed] = _FAILED
        return -1


def _by_row(operation: np.ufunc, values: Floats, matrix: Matrix, empty: float) -> Floats:
    result = np.full(matrix.shape[0], empty)
    filled = np.diff(matrix.indptr) > 0
    result[filled] = operation.reduceat(values, matrix.indptr[:-1][filled])
    return result


def _dense(matrix: Matrix, row: int | np.integer) -> Floats:
    part = slice(matrix.indptr[row], matrix.indptr[row + 1])
    values = np.zeros(matrix.shape[1])
    values[matrix.indices[part]] = matrix.data[part]
    return values

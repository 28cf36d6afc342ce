"""Follow many cascades at once, touching only the companies that each one reaches.

A batch of cascades shares one flat table, with a *row* for each cascade and a *cell* for each
member of its component. Nothing ever passes over the whole table: a round costs only the links that
it follows. For that, three lists of cells are kept, each within the one before:

- *reached*: it has any loss, so it must be cleared for the next batch;
- *active*: it is shocked, or its loss may be above the cutoff or the watch level;
- *watched*: it is shocked, or its loss is above the watch level, so it may fail or need a lower
  cutoff.

`pre_shock.py` explains cutoffs and watch levels.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Ints, Mask, sorted_unique, sum_by
from .pre_shock import LEAST_CUTOFF, Hits, has_deepened
from .totals import CascadeTotals

_CELLS, _MOST_CELLS = 3 << 20, 24 << 20  # the table grows past the first to fit `_FEWEST_ROWS`
_FEWEST_ROWS, _MOST_ROWS = 128, 4_000
_LINK_COST = 20  # of a link that is followed alone, against one in a product with the whole matrix
_ALWAYS_SPARSE = 100  # links in a round
_SPARE_ROUNDS = 300  # beyond two for each member, which a chain can need
_REPORT_EVERY = 64  # rounds
_REVIEW_EVERY = 512  # rounds, and whenever there is nothing to pass on


class SparsePropagator:
    """The table. Its arrays have an entry for each cell, unless they say otherwise."""

    def __init__(self, totals: CascadeTotals) -> None:
        pre = self.pre = totals.pre
        self.totals, self.components = totals, pre.components
        self.widths = self.components.sizes[totals.component]
        """The cells that each cascade needs. They never fall from one cascade to the next."""
        widest = int(self.widths[-1])
        cells = max(_CELLS, min(_FEWEST_ROWS * widest, _MOST_CELLS), widest)
        cells = min(cells, len(self.widths) * widest)
        self.loss, self.failed = np.zeros(cells), np.zeros(cells, dtype=bool)
        self.shocked, self.forced = np.zeros((2, cells), dtype=bool)
        """Whether the shock itself hits it, and whether that forces it to fail."""
        self.sent, self.written = np.zeros((2, cells))
        """The loss on its shares, and the write-down of its debt, that it has passed on."""
        self.degrees = np.diff(pre.owners.indptr).astype(np.intp)
        """For each claim, its number of owners."""
        self.receivers = self.components.position.astype(np.int32)[pre.owners.indices]
        """For each link, the position of its holder or lender in `components.order`."""
        watch = pre.watch_level / pre.cutoff[self.components.of] * (1 - tolerances.NOISE)
        self.activation = np.minimum(pre.scale, watch)[self.components.order]
        """For each such position, the loss that makes a cell active, per unit of cutoff."""

    def batches(self) -> Iterator[slice]:
        """Ranges of cascades that each fit in the table."""
        start = 0
        while start < len(self.widths):
            widths = self.widths[start : start + _MOST_ROWS]
            fitting = np.count_nonzero(widths * np.arange(1, len(widths) + 1) <= len(self.loss))
            yield slice(start, start + int(fitting))
            start += int(fitting)

    def propagate(self, batch: slice, shocks: Hits) -> Hits:
        """Follow a batch from its direct hits, which are sorted by cascade and company.

        Returns the active hits of the cascades that grew too wide or took too long.
        """
        cells = self._begin(batch, shocks)
        for number in range(1, _SPARE_ROUNDS + 2 * self.width):
            self.running &= self.open
            if not len(cells) or number % _REVIEW_EVERY == 0:
                cells = np.concatenate([cells, self._review(busy=cells // self.width)])
            if not self.running.any():
                break
            if number % _REPORT_EVERY == 0:
                # On a ring all cascades end together, so count part of each that is under way.
                self.totals.report(int(self.running.sum()) * number / (number + self.width))
            rows, claims, amounts = self._outflows(cells)
            self.running &= sum_by(rows, self.degrees[claims], len(self.running)) <= self.most_links
            kept = np.flatnonzero(self.running[rows])
            cells = self._pass_on(rows[kept], claims[kept], amounts[kept])
            self._note_failures(cells)
        unfinished = self._hits(_unique(self.active.in_rows(self.open)))
        self._clear()
        return unfinished

    def _begin(self, batch: slice, shocks: Hits) -> Ints:
        """Set up the arrays that have an entry for each row. Returns the shocked cells."""
        self.first, self.width = batch.start, int(self.widths[batch.stop - 1])
        component, components = self.totals.component[batch], self.components
        self.open = self.totals.open[batch]  # a view, which changes as cascades are closed
        self.running = self.open.copy()
        """Whether it is open, and has not been left to the dense propagator."""
        self.most_links = np.maximum(components.work[component] / _LINK_COST, _ALWAYS_SPARSE)
        """The links in one round beyond which the dense propagator is quicker."""
        self.shift = components.starts[component] - self.width * np.arange(len(component))
        """What to add to a cell to get its company's position in `components.order`."""
        self.cutoff = self.pre.cutoff[component]
        if self.totals.query.depletion:
            self.cutoff[:] = LEAST_CUTOFF
        cells: Ints = components.position[shocks.company] - self.shift[shocks.cascade - self.first]
        self.loss[cells], self.failed[cells] = shocks.loss, shocks.failed
        self.shocked[cells], self.forced[cells] = True, shocks.forced
        self.shocks, self.shocked_cells = shocks, cells
        self.reached = _CellList(cells, self.width, len(self.loss))
        self.active = _CellList(cells, self.width, len(self.loss))
        self.watched = _CellList(cells, self.width, len(self.loss))
        return cells

    def _outflows(self, cells: Ints) -> tuple[Ints, Ints, Floats]:
        """What these cells pass on now: in which row, on which claim, and how much."""
        pre, (rows, company) = self.pre, self._locate(cells)
        total = pre.share_loss(company, self.loss[cells], self.forced[cells])
        unsent = total - self.sent[cells]
        due = np.flatnonzero(unsent > self.cutoff[rows] * pre.scale[company])
        self.sent[cells[due]] = total[due]
        if pre.loans is None:
            return rows[due], company[due], unsent[due]
        total = pre.write_down(self._hits(cells))
        further = total - self.written[cells]
        deeper = np.flatnonzero(has_deepened(further))
        self.written[cells[deeper]] = total[deeper]
        return (
            np.concatenate([rows[due], rows[deeper]]),
            np.concatenate([company[due], company[deeper] + len(pre.equity)]),
            np.concatenate([unsent[due], further[deeper]]),
        )

    def _pass_on(self, rows: Ints, claims: Ints, amounts: Floats | None) -> Ints:
        """Charge the owners of claims their part of any amounts. Returns those that are active."""
        owners, counts = self.pre.owners, self.degrees[claims]
        # Where the links of these claims are stored: their ranges in `owners`, end to end.
        links = np.repeat(owners.indptr[claims] - np.cumsum(counts) + counts, counts)
        links += np.arange(len(links))
        receivers = self.receivers.take(links)
        cells = receivers - np.repeat(self.shift[rows], counts)
        if amounts is not None:
            np.add.at(self.loss, cells, np.repeat(amounts, counts) * owners.data.take(links))
            self.reached.add(cells)
        levels = np.repeat(self.cutoff[rows], counts) * self.activation.take(receivers)
        active = self.loss.take(cells) > levels
        if self.pre.debts is not None:
            # Those levels are for unshocked companies. Any loss may change what a shocked one pays.
            active |= self.shocked.take(cells)
        return self.active.add(_unique(cells[np.flatnonzero(active)]))

    def _note_failures(self, cells: Ints) -> None:
        """Watch those of these cells that need it, and charge those that fail."""
        pre, company, loss = self.pre, self._locate(cells)[1], self.loss[cells]
        watched = np.flatnonzero(loss > pre.watch_level[company])
        cells, company = self.watched.add(cells[watched]), company[watched]
        new = np.flatnonzero((loss[watched] > pre.fatal_loss[company]) & ~self.failed[cells])
        if len(failing := cells[new]):
            self.failed[failing] = True
            self.loss[failing] += pre.costs[company[new]]
            self.totals.note_failures(self._hits(failing))

    def _review(self, busy: Ints) -> Ints:
        """Finish each idle cascade whose cutoff still suits all its cells, and lower the others'.

        `busy` are the rows that have something to pass on. Returns the cells to look at again.
        """
        idle, to_the_end = self.running.copy(), self.totals.query.depletion
        idle[busy] = False
        hits = self._hits(_unique((self.active if to_the_end else self.watched).in_rows(idle)))
        rows, cutoff = hits.cascade - self.first, self.cutoff.copy()
        if not to_the_end:
            np.minimum.at(cutoff, rows, self.pre.largest_cutoff(hits))
        lowered, self.cutoff = cutoff < self.cutoff, cutoff
        self.totals.finish(hits[np.flatnonzero(~lowered[rows])] if lowered.any() else hits)
        self.running &= self.open
        if not lowered.any():
            return busy[:0]
        # Charging nothing along the same links again finds the cells that have become active.
        cells = _unique(self.active.in_rows(lowered))
        rows, claims = self._locate(cells[self.sent[cells] > 0])
        if self.pre.loans is not None:
            debtors_rows, debtors = self._locate(cells[self.written[cells] > 0])
            rows = np.concatenate([rows, debtors_rows])
            claims = np.concatenate([claims, debtors + len(self.pre.equity)])
        return _unique(np.concatenate([cells, self._pass_on(rows, claims, None)]))

    def _clear(self) -> None:
        for cells in self.reached.chunks:
            self.loss[cells] = 0
        self.shocked[self.shocked_cells] = self.forced[self.shocked_cells] = False
        cells = self.active.all()
        self.sent[cells] = self.failed[cells] = 0
        if self.pre.loans is not None:
            self.written[cells] = 0

    def _locate(self, cells: Ints) -> tuple[Ints, Ints]:
        """The row and the company of each cell."""
        rows = cells // self.width
        return rows, self.components.order[cells + self.shift[rows]]

    def _hits(self, cells: Ints) -> Hits:
        rows, company = self._locate(cells)
        # A cell that is not shocked gets some other's index here, and `shocked` makes its loss 0.
        shock = np.searchsorted(self.shocked_cells[:-1], cells)
        direct = self.shocks.direct[shock] * self.shocked[cells]
        forced = self.forced[cells] | self.pre.forced[company]
        failed = self.failed[cells] | self.pre.failed[company]
        return Hits(rows + self.first, company, direct, forced, self.loss[cells], failed)


class _CellList:
    """A list of cells that is cheap to add to. It drops repeats only at twice the table's size."""

    def __init__(self, cells: Ints, width: int, table_size: int) -> None:
        self._reset(cells)
        self._width, self._longest = width, 2 * table_size

    def add(self, cells: Ints) -> Ints:
        self.chunks.append(cells)
        self._length += len(cells)
        if self._length > self._longest:
            self._reset(_unique(self.all()))
        return cells

    def in_rows(self, rows: Mask) -> Ints:
        if not rows.any():
            return np.zeros(0, np.intp)
        cells = self.all()
        return cells.compress(rows.take(cells // self._width))

    def all(self) -> Ints:
        if len(self.chunks) > 1:
            self._reset(np.concatenate(self.chunks))
        return self.chunks[0]

    def _reset(self, cells: Ints) -> None:
        self.chunks, self._length = [cells], len(cells)


def _unique(cells: Ints) -> Ints:
    """The distinct cells. They fit in 32 bits, in which they sort more quickly."""
    return sorted_unique(cells.astype(np.int32)).astype(np.intp)

"""Follow many cascades at once, touching only the companies that each one reaches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask, sum_by
from .ground import NEGLIGIBLE, Hits
from .tally import Tally

_CELLS, _MOST_CELLS = 3 << 20, 24 << 20  # in the table; more than the first only to fit enough
_ENOUGH, _MOST = 128, 4_000  # cascades in a batch
_DEARER = 20  # a link followed alone, against one in a product with the whole matrix
_ALWAYS_NARROW = 100  # links in a round
_SPARE_ROUNDS = 300
_REPORT_EVERY = 64  # rounds
_REVIEW_EVERY = 512  # rounds, and whenever nothing is due


class Narrow:
    """A table with a row for each cascade of a batch, and a cell for each member of its group.

    Nothing ever passes over the whole table. A round costs only the links that it follows, and
    the cells that were used are listed, so that they can be cleared for the next batch.
    """

    def __init__(self, tally: Tally) -> None:
        ground = self.ground = tally.ground
        self.tally, self.groups = tally, ground.groups
        self.widths = self.groups.sizes[tally.group]
        widest = int(self.widths[-1])
        cells = max(_CELLS, min(_ENOUGH * widest, _MOST_CELLS), widest)
        cells = min(cells, len(self.widths) * widest)
        self.loss, self.failed = np.zeros(cells), np.zeros(cells, dtype=bool)
        self.shocked, self.forced = np.zeros((2, cells), dtype=bool)
        """The cells that the shock itself hits, and those that it forces to fail."""
        self.sent, self.written = np.zeros((2, cells))
        """The loss on its shares, and the write-down of its debt, that each has passed on."""
        self.links = np.diff(ground.outlets.indptr).astype(np.intp)
        self.receivers = self.groups.position.astype(np.int32)[ground.outlets.indices]
        """For each link, the position of its holder or lender among the groups' members."""
        alarm = ground.alarm / ground.safe[self.groups.of] * (1 - 1e-9)
        self.triggers = np.minimum(ground.weight, alarm)[self.groups.order]
        """By position. A loss below `cut` times this is neither due nor alarming."""

    def batches(self) -> Iterator[slice]:
        start = 0
        while start < len(self.widths):
            widths = self.widths[start : start + _MOST]
            fitting = np.count_nonzero(widths * np.arange(1, len(widths) + 1) <= len(self.loss))
            yield slice(start, start + int(fitting))
            start += int(fitting)

    def spread(self, batch: slice, shocks: Hits) -> Hits:
        """Follow a batch from its first hits, in order. Returns the cascades left unfinished."""
        cells = self._begin(batch, shocks)
        for number in range(1, _SPARE_ROUNDS + 2 * self.width):
            self.going &= self.open
            if not len(cells) or number % _REVIEW_EVERY == 0:
                cells = np.concatenate([cells, self._review(busy=cells // self.width)])
            if not self.going.any():
                break
            if number % _REPORT_EVERY == 0:
                # On a ring all cascades end together, so count part of each that is under way.
                self.tally.report(int(self.going.sum()) * number / (number + self.width))
            rows, outlets, amounts = self._due(cells)
            self.going &= sum_by(rows, self.links[outlets], len(self.going)) <= self.widest
            going = np.flatnonzero(self.going[rows])
            cells = self._pass_on(rows[going], outlets[going], amounts[going])
            self._note_failures(cells)
        unfinished = self._hits(_distinct(self.stirred.among(self.open)))
        self._clear()
        return unfinished

    def _begin(self, batch: slice, shocks: Hits) -> Ints:
        tally = self.tally
        self.first, self.width = batch.start, int(self.widths[batch.stop - 1])
        self.group, self.open = tally.group[batch], tally.open[batch]
        self.widest = np.maximum(self.groups.work[self.group] / _DEARER, _ALWAYS_NARROW)
        self.shift = self.groups.starts[self.group] - self.width * np.arange(len(self.group))
        """For each row, what turns a cell into a position among the groups' members."""
        self.going = self.open.copy()
        """The open cascades that are still narrow."""
        self.cut = self.ground.safe[self.group]
        """For each cascade, the `θ` below which a loss waits: it may never need passing on."""
        if tally.question.strain:
            self.cut[:] = NEGLIGIBLE
        cells: Ints = self.groups.position[shocks.company] - self.shift[shocks.cascade - self.first]
        self.loss[cells], self.failed[cells] = shocks.loss, shocks.failed
        self.shocked[cells], self.forced[cells] = True, shocks.forced
        self.shocks, self.struck = shocks, cells
        self.reached = _Cells(cells, self.width, len(self.loss))
        self.stirred = _Cells(cells, self.width, len(self.loss))
        """Those of the cells reached whose loss may be due, or may be alarming."""
        self.watched = _Cells(cells, self.width, len(self.loss))
        """Those of the cells stirred that were struck, or whose loss is alarming."""
        return cells

    def _due(self, cells: Ints) -> tuple[Ints, Ints, Floats]:
        """What these cells pass on now: in which row, along which outlet, and how much."""
        ground, (rows, company) = self.ground, self._whose(cells)
        total = ground.share_loss(company, self.loss[cells], self.forced[cells])
        more = total - self.sent[cells]
        due = np.flatnonzero(more > self.cut[rows] * ground.weight[company])
        self.sent[cells[due]] = total[due]
        if ground.loans is None:
            return rows[due], company[due], more[due]
        total = ground.write_down(self._hits(cells))
        further = total - self.written[cells]
        owing = np.flatnonzero(ground.owing(further))
        self.written[cells[owing]] = total[owing]
        return (
            np.concatenate([rows[due], rows[owing]]),
            np.concatenate([company[due], company[owing] + len(ground.equity)]),
            np.concatenate([more[due], further[owing]]),
        )

    def _pass_on(self, rows: Ints, outlets: Ints, amounts: Floats | None) -> Ints:
        """Charge holders and lenders their part of any amounts. Returns the cells now stirred."""
        matrix, counts = self.ground.outlets, self.links[outlets]
        links = np.repeat(matrix.indptr[outlets] - np.cumsum(counts) + counts, counts)
        links += np.arange(len(links))
        receivers = self.receivers.take(links)
        cells = receivers - np.repeat(self.shift[rows], counts)
        if amounts is not None:
            np.add.at(self.loss, cells, np.repeat(amounts, counts) * matrix.data.take(links))
            self.reached.add(cells)
        triggers = np.repeat(self.cut[rows], counts) * self.triggers.take(receivers)
        stirring = self.loss.take(cells) > triggers
        if self.ground.debts is not None:
            # Triggers are for unshocked companies. Any loss may change what a shocked one pays.
            stirring |= self.shocked.take(cells)
        return self.stirred.add(_distinct(cells[np.flatnonzero(stirring)]))

    def _note_failures(self, cells: Ints) -> None:
        ground, company, loss = self.ground, self._whose(cells)[1], self.loss[cells]
        alarmed = np.flatnonzero(loss > ground.alarm[company])
        cells, company = self.watched.add(cells[alarmed]), company[alarmed]
        under = np.flatnonzero((loss[alarmed] > ground.cushion[company]) > self.failed[cells])
        if len(falling := cells[under]):
            self.failed[falling] = True
            self.loss[falling] += ground.costs[company[under]]
            self.tally.note_failures(self._hits(falling))

    def _review(self, busy: Ints) -> Ints:
        """Finish the idle cascades in which what waits is harmless, and lower the others' cut.

        Returns the cells that the lower cut stirs.
        """
        idle = self.going.copy()
        idle[busy] = False
        telling = self.stirred if self.tally.question.strain else self.watched
        hits = self._hits(_distinct(telling.among(idle)))
        rows, bearable = hits.cascade - self.first, self.cut.copy()
        if not self.tally.question.strain:
            np.minimum.at(bearable, rows, self.ground.bearable(hits))
        lower, self.cut = bearable < self.cut, bearable
        self.tally.finish(hits[np.flatnonzero(~lower[rows])] if lower.any() else hits)
        self.going &= self.open
        if not lower.any():
            return busy[:0]
        # Charging nothing along the same links again finds those whose loss now matters.
        cells = _distinct(self.stirred.among(lower))
        rows, outlets = self._whose(cells[self.sent[cells] > 0])
        if self.ground.loans is not None:
            owing, debtors = self._whose(cells[self.written[cells] > 0])
            rows = np.concatenate([rows, owing])
            outlets = np.concatenate([outlets, debtors + len(self.ground.equity)])
        stirred = self._pass_on(rows, outlets, None)
        return _distinct(np.concatenate([cells, stirred]))

    def _clear(self) -> None:
        for cells in self.reached.parts:
            self.loss[cells] = 0
        self.shocked[self.struck] = self.forced[self.struck] = False
        cells = self.stirred.all()
        self.sent[cells] = self.failed[cells] = 0
        if self.ground.loans is not None:
            self.written[cells] = 0

    def _whose(self, cells: Ints) -> tuple[Ints, Ints]:
        """The row and the company of each cell."""
        rows = cells // self.width
        return rows, self.groups.order[cells + self.shift[rows]]

    def _hits(self, cells: Ints) -> Hits:
        rows, company = self._whose(cells)
        shock = np.searchsorted(self.struck[:-1], cells)
        return Hits(
            rows + self.first,
            company,
            self.shocks.direct[shock] * self.shocked[cells],
            self.forced[cells] | self.ground.forced[company],
            self.loss[cells],
            self.failed[cells] | self.ground.failed[company],
        )


class _Cells:
    """A list of cells, with repeats, that stays shorter than twice the table."""

    def __init__(self, cells: Ints, width: int, table: int) -> None:
        self.parts, self._length = [cells], len(cells)
        self._width, self._longest = width, 2 * table

    def add(self, cells: Ints) -> Ints:
        self.parts.append(cells)
        self._length += len(cells)
        if self._length > self._longest:
            self._become(_distinct(self.all()))
        return cells

    def among(self, rows: Mask) -> Ints:
        """The cells in these rows."""
        if not rows.any():
            return np.zeros(0, np.intp)
        cells = self.all()
        return cells.compress(rows.take(cells // self._width))

    def all(self) -> Ints:
        if len(self.parts) > 1:
            self._become(np.concatenate(self.parts))
        return self.parts[0]

    def _become(self, cells: Ints) -> None:
        self.parts, self._length = [cells], len(cells)


def _distinct(cells: Ints) -> Ints:
    """As `np.unique`, which is several times slower."""
    cells = np.sort(cells.astype(np.int32))
    first = np.ones(len(cells), dtype=bool)
    first[1:] = cells[1:] != cells[:-1]
    return cells[first].astype(np.intp)

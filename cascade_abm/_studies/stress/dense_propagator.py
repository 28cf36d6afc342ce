"""Follow cascades that reach much of their component, by fixed-point iteration on their losses.

The cascades are the columns of one array, so a round is one product with the component's matrix.
Unlike `fixed_point`, it stops at the cutoff that `pre_shock.py` explains, long before convergence.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask
from .pre_shock import LEAST_CUTOFF, Hits, has_deepened
from .totals import CascadeTotals

_CELLS = 80_000  # so that the arrays stay in the processor's cache
_MOST_QUIET_ROUNDS = 200  # with no failure, after which a solve is quicker
_FEWEST_COLUMNS = 32  # with fewer, NumPy is quicker on one at a time


def propagate_dense(totals: CascadeTotals, hits: Hits) -> Iterator[Hits]:
    """Go on from these hits, which are sorted by cascade. Yields those that converge too slowly."""
    cascades = np.unique(hits.cascade)
    components, firsts = np.unique(totals.component[cascades], return_index=True)
    for component, waiting in zip(components, np.split(cascades, firsts[1:]), strict=False):
        propagator = DensePropagator(totals, component)
        fitting = _CELLS // len(propagator.members)
        step = fitting if fitting >= _FEWEST_COLUMNS else 1
        for start in range(0, len(waiting), step):
            batch = waiting[start : start + step]
            first, last = np.searchsorted(hits.cascade, [batch[0], batch[-1] + 1])
            if len(slow := propagator.propagate(batch, hits[first:last])):
                yield slow


class DensePropagator:
    """Arrays with a row for each member of one component, and a column for each open cascade.

    `direct`, `loss`, `forced` and `failed` are as in `Hits`, and `shocked`, `sent` and `written` as
    in `SparsePropagator`. `own` is what a company loses of itself: its direct loss and any new
    failure cost. A cell is an index into one of these arrays, flattened.
    """

    def __init__(self, totals: CascadeTotals, component: int) -> None:
        pre = self.pre = totals.pre
        self.totals, self.cutoff = totals, pre.cutoff[component]
        self.members = members = pre.components.members(component)
        self.shares = pre.components.submatrix(pre.shares, members)
        self.loans = None if pre.loans is None else pre.components.submatrix(pre.loans, members)
        self.rows = rows = members[:, None]
        self.fatal_loss, self.watch_level = pre.fatal_loss[rows], pre.watch_level[rows]
        self.scale = pre.scale[rows]
        self.forced_before, self.failed_before = pre.forced[rows], pre.failed[rows]

    def _begin(self, cascades: Ints, hits: Hits) -> None:
        pre, shape = self.pre, (len(self.members), len(cascades))
        where = pre.components.local[hits.company], np.searchsorted(cascades, hits.cascade)
        self.cascades = cascades
        self.direct, self.loss, self.own = np.zeros((3, *shape))
        self.forced, self.failed, self.shocked = np.zeros((3, *shape), dtype=bool)
        self.forced[:], self.failed[:] = self.forced_before, self.failed_before
        self.direct[where], self.loss[where] = hits.direct, hits.loss
        self.forced[where], self.failed[where] = hits.forced, hits.failed
        self.shocked[where] = hits.forced | (hits.direct != 0)
        newly_failed = hits.failed & ~pre.failed[hits.company]
        self.own[where] = hits.direct + pre.costs[hits.company] * newly_failed

    def propagate(self, cascades: Ints, hits: Hits) -> Hits:
        """Follow these cascades. Returns the shocked and failed hits of any that are too slow."""
        self._begin(cascades, hits)
        quiet_rounds = 0
        while quiet_rounds < _MOST_QUIET_ROUNDS:
            sent = self.pre.share_loss(self.rows, self.loss, self.forced)
            written = self._write_downs()
            if quiet_rounds % 2 == 1:  # the test costs about as much as a round
                self._finish(self._converged(sent, written))
            self.sent, self.written = sent, written
            still_open = self.totals.open[self.cascades]
            if not still_open.any():
                return hits[:0]
            if not still_open.all():
                self._keep(still_open)
            self.loss = self.shares @ self.sent
            self.loss += self.own
            if self.loans is not None:
                self.loss += self.loans @ self.written
            quiet_rounds = 0 if self._note_failures() else quiet_rounds + 1
        return self._hits(np.flatnonzero(self.shocked | self.failed))

    def _write_downs(self) -> Floats:
        if self.loans is None:
            return np.zeros((0, len(self.cascades)))
        cells, written = np.flatnonzero(self._watched()), np.zeros(self.loss.shape)
        written.ravel()[cells] = self.pre.write_down(self._hits(cells))
        return written

    def _note_failures(self) -> bool:
        """Mark and charge new failures. Returns whether there were any."""
        cells = np.flatnonzero((self.loss > self.fatal_loss) & ~self.failed)
        if len(cells):
            costs = self.pre.costs[self.members[cells // len(self.cascades)]]
            self.failed.ravel()[cells] = True
            self.loss.ravel()[cells] += costs
            self.own.ravel()[cells] += costs
            self.totals.note_failures(self._hits(cells))
        return len(cells) > 0

    def _converged(self, sent: Floats, written: Floats) -> Mask:
        """The cascades with no new write-down, and no loss to pass on that is above the cutoff."""
        done: Mask = has_deepened(written - self.written).sum(axis=0) == 0
        if not (done.any() and self.shares.nnz):
            return done
        unsent = sent - self.sent
        unsent /= self.scale
        largest = unsent.max(axis=0)
        cutoff = np.full(len(done), LEAST_CUTOFF if self.totals.query.depletion else self.cutoff)
        if (done & (largest > LEAST_CUTOFF) & (largest <= cutoff)).any():
            cells = np.flatnonzero(self._watched())
            np.minimum.at(cutoff, cells % len(done), self.pre.largest_cutoff(self._hits(cells)))
        done &= largest <= cutoff
        return done

    def _finish(self, done: Mask) -> None:
        """Add up the cascades in these columns, and offer the large ones as cores."""
        if not done.any():
            return
        totals = self.totals
        counted = (self.loss > 0) | self.shocked if totals.query.depletion else self._watched()
        totals.finish(self._hits(np.flatnonzero(done & counted)))
        if totals.cores is not None:
            large = totals.cores.are_large(totals.failures[self.cascades], len(self.members))
            for column in np.flatnonzero(done & large):
                rows = np.flatnonzero(self.failed[:, column])
                totals.cores.add(self._hits(rows * len(done) + column))

    def _keep(self, columns: Mask) -> None:
        for name in ("direct", "loss", "own", "sent", "written", "forced", "failed", "shocked"):
            setattr(self, name, getattr(self, name).compress(columns, axis=1))
        self.cascades = self.cascades[columns]

    def _watched(self) -> Mask:
        watched: Mask = (self.loss > self.watch_level) | self.shocked
        return watched

    def _hits(self, cells: Ints) -> Hits:
        rows = cells // len(self.cascades)
        cascade = self.cascades[cells - rows * len(self.cascades)]
        direct, loss = self.direct.take(cells), self.loss.take(cells)
        forced, failed = self.forced.take(cells), self.failed.take(cells)
        return Hits(cascade, self.members[rows], direct, forced, loss, failed)

"""Follow cascades that reach much of their group, as the columns of one array."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask
from .ground import NEGLIGIBLE, Hits
from .tally import Tally

_CELLS = 80_000  # so that the arrays stay in the processor's cache
_PATIENCE = 200  # rounds with no failure
_FEWEST = 32  # columns; with fewer, NumPy is quicker on one at a time
_REVIEW_EVERY = 2


def spread_wide(tally: Tally, hits: Hits) -> Iterator[Hits]:
    """Take cascades on from these hits, which are in order. Yields those that settle too slowly."""
    cascades = np.unique(hits.cascade)
    groups, firsts = np.unique(tally.group[cascades], return_index=True)
    for group, waiting in zip(groups, np.split(cascades, firsts[1:]), strict=False):
        wide = _Wide(tally, group)
        fitting = _CELLS // len(wide.members)
        step = fitting if fitting >= _FEWEST else 1
        for start in range(0, len(waiting), step):
            batch = waiting[start : start + step]
            first, last = np.searchsorted(hits.cascade, [batch[0], batch[-1] + 1])
            if len(slow := wide.spread(batch, hits[first:last])):
                yield slow


class _Wide:
    """A row for each member of one group, and a column for each cascade."""

    direct: Floats
    loss: Floats
    own: Floats
    """What a company loses of itself: the fall in its assets, and any new failure cost."""
    sent: Floats
    """The loss on its shares that it has passed on."""
    written: Floats
    """The write-down of its debt that it has passed on."""
    forced: Mask
    failed: Mask
    struck: Mask

    def __init__(self, tally: Tally, group: int) -> None:
        ground = self.ground = tally.ground
        groups, loans = ground.groups, ground.loans
        self.tally, self.members, self.safe = tally, groups.members(group), ground.safe[group]
        self.shares = groups.within(ground.shares, self.members)
        self.loans = None if loans is None else groups.within(loans, self.members)
        self.rows = rows = self.members[:, None]
        self.cushion, self.alarm = ground.cushion[rows], ground.alarm[rows]
        self.weight = ground.weight[rows]
        self.forced_before, self.failed_before = ground.forced[rows], ground.failed[rows]

    def spread(self, cascades: Ints, hits: Hits) -> Hits:
        """Returns what is known of the cascades that did not settle."""
        self._lay_out(cascades, hits)
        calm = 0
        while calm < _PATIENCE:
            sent = self.ground.share_loss(self.rows, self.loss, self.forced)
            written = self._write_downs()
            if calm % _REVIEW_EVERY == 1:
                self._finish(self._harmless(sent, written))
            self.sent, self.written = sent, written
            going = self.tally.open[self.cascades]
            if not going.any():
                return hits[:0]
            if not going.all():
                self._keep(going)
            self.loss = self.shares @ self.sent
            self.loss += self.own
            if self.loans is not None:
                self.loss += self.loans @ self.written
            calm = 0 if self._note_failures() else calm + 1
        return self._hits(np.flatnonzero(self.struck | self.failed))

    def _lay_out(self, cascades: Ints, hits: Hits) -> None:
        ground, shape = self.ground, (len(self.members), len(cascades))
        where = ground.groups.place[hits.company], np.searchsorted(cascades, hits.cascade)
        self.cascades = cascades
        self.direct, self.loss, self.own = np.zeros((3, *shape))
        self.forced, self.failed, self.struck = np.zeros((3, *shape), dtype=bool)
        self.forced[:], self.failed[:] = self.forced_before, self.failed_before
        self.direct[where], self.loss[where] = hits.direct, hits.loss
        self.forced[where], self.failed[where] = hits.forced, hits.failed
        self.struck[where] = hits.forced | (hits.direct != 0)
        fallen = hits.failed & ~ground.failed[hits.company]
        self.own[where] = hits.direct + ground.costs[hits.company] * fallen

    def _write_downs(self) -> Floats:
        if self.loans is None:
            return np.zeros((0, len(self.cascades)))
        cells, written = np.flatnonzero(self._watched()), np.zeros(self.loss.shape)
        written.ravel()[cells] = self.ground.write_down(self._hits(cells))
        return written

    def _note_failures(self) -> bool:
        cells = np.flatnonzero((self.loss > self.cushion) & ~self.failed)
        if len(cells):
            costs = self.ground.costs[self.members[cells // len(self.cascades)]]
            self.failed.ravel()[cells] = True
            self.loss.ravel()[cells] += costs
            self.own.ravel()[cells] += costs
            self.tally.note_failures(self._hits(cells))
        return len(cells) > 0

    def _harmless(self, sent: Floats, written: Floats) -> Mask:
        """The cascades in which what waits to be passed on can change nothing."""
        done: Mask = self.ground.owing(written - self.written).sum(axis=0) == 0
        if not (done.any() and self.shares.nnz):
            return done
        waiting = sent - self.sent
        waiting /= self.weight
        largest = waiting.max(axis=0)
        bearable = np.full(len(largest), NEGLIGIBLE if self.tally.question.strain else self.safe)
        if (done & (largest > NEGLIGIBLE) & (largest <= bearable)).any():
            cells = np.flatnonzero(self._watched())
            np.minimum.at(bearable, cells % len(largest), self.ground.bearable(self._hits(cells)))
        done &= largest <= bearable
        return done

    def _finish(self, done: Mask) -> None:
        if not done.any():
            return
        telling = (self.loss > 0) | self.struck if self.tally.question.strain else self._watched()
        self.tally.finish(self._hits(np.flatnonzero(done & telling)))
        if self.tally.forces is not None:
            for column in np.flatnonzero(done & self.tally.large(self.cascades)):
                rows = np.flatnonzero(self.failed[:, column])
                self.tally.offer_leader(self._hits(rows * len(done) + column))

    def _keep(self, going: Mask) -> None:
        for name in ("direct", "loss", "own", "sent", "written", "forced", "failed", "struck"):
            setattr(self, name, getattr(self, name).compress(going, axis=1))
        self.cascades = self.cascades[going]

    def _watched(self) -> Mask:
        return (self.loss > self.alarm) | self.struck

    def _hits(self, cells: Ints) -> Hits:
        rows = cells // len(self.cascades)
        return Hits(
            self.cascades[cells - rows * len(self.cascades)],
            self.members[rows],
            self.direct.take(cells),
            self.forced.take(cells),
            self.loss.take(cells),
            self.failed.take(cells),
        )

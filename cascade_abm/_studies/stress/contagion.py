"""Who fails in the best equilibrium after each of many shocks, without solving for each.

A shock starts one cascade in each group that it touches. A cascade is followed link by link while
it is `narrow`, and for its whole group at once if it grows `wide`. One that settles too slowly for
either is solved outright.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._economy.arrays import Floats, Ints, Matrix, entry_rows, sum_by
from .ground import Ground, Hits
from .narrow import Narrow
from .tally import Question, Tally, Tick, note_weakest, within
from .wide import spread_wide

_PLAIN = Question()
_WORTH_SHARING = 8  # cascades with one leader
_BROAD = 8  # shocks that each hit one company in so many are not worth splitting by group


@dataclass(frozen=True)
class Shocks:
    """The first hits of each shock, before any failure. `hits.cascade` numbers the shocks."""

    hits: Hits
    total: int

    @staticmethod
    def forcing(ground: Ground, companies: Ints) -> Shocks:
        """Force each of these companies to fail, in turn."""
        hits = ground.hits(np.arange(len(companies)), companies)
        hits.forced[:] = True
        return Shocks(hits, len(companies))

    @staticmethod
    def taking(ground: Ground, losses: Matrix) -> Shocks:
        """Take each row, in turn, from the companies' assets."""
        hits = ground.hits(entry_rows(losses), losses.indices.astype(np.intp))
        hits.direct[:] = hits.loss[:] = losses.data
        return Shocks(hits, losses.shape[0])


@dataclass
class Outcomes:
    """An entry for each shock. Counts leave out companies that had failed before it."""

    failures: Ints
    lost: Floats
    """What outside shareholders and creditors lose."""
    by_creditors: Floats
    falls: Ints
    """For each company, the number of shocks after which it has failed."""
    strain: Floats
    """The largest part of its distance to failure that any survivor loses, if asked for."""
    weakest: Ints
    """That survivor."""
    hits: Hits
    """If asked for. `hits.cascade` numbers the shocks."""


def outcomes(
    ground: Ground,
    shocks: Shocks,
    question: Question = _PLAIN,
    tick: Tick = lambda _: None,
    *,
    share: bool = False,
) -> Outcomes:
    """With `share`, shocks that each force one company build on each other's cascades."""
    if len(shocks.hits) > shocks.total * len(ground.equity) / _BROAD and not share:
        ground = ground.as_one_group()
    total, groups = shocks.total, ground.groups
    keys = groups.of[shocks.hits.company] * total + shocks.hits.cascade
    order = np.argsort(keys, kind="stable")
    hits = shocks.hits[order]
    keys, hits.cascade = np.unique(keys[order], return_inverse=True)
    group, shock = np.divmod(keys, max(total, 1))
    tally = Tally(ground, group, question, tick)
    if share:
        tally.forces = hits.company
    if len(hits):
        _follow(tally, hits)
    if share:
        _build_on_leaders(tally, hits.company)
    strain, weakest = np.zeros(total), np.full(total, len(ground.equity))
    note_weakest(strain, weakest, shock, tally.strain, tally.weakest)
    kept = Hits.joined([hits[:0], *tally.kept])
    kept.cascade = shock[kept.cascade]
    return Outcomes(
        np.bincount(shock, tally.failures, total).astype(np.intp),
        sum_by(shock, tally.lost, total) + sum_by(shocks.hits.cascade, shocks.hits.direct, total),
        sum_by(shock, tally.by_creditors, total),
        tally.falls,
        strain,
        weakest,
        kept,
    )


def own_losses(ground: Ground, shocks: Shocks) -> Floats:
    """What each shock costs the outsiders of those that it hits, before anything is passed on."""
    hits = shocks.hits[np.arange(len(shocks.hits))]
    _strike(ground, hits)
    return sum_by(hits.cascade, ground.borne_outside(hits), shocks.total)


def _strike(ground: Ground, hits: Hits) -> Ints:
    """Fail those that their first hit topples, and return where they are among the hits."""
    under = hits.forced | (hits.loss > ground.cushion[hits.company])
    falling = np.flatnonzero(under & ~hits.failed)
    hits.failed[falling] = True
    hits.loss[falling] += ground.costs[hits.company[falling]]
    return falling


def _follow(tally: Tally, hits: Hits) -> None:
    tally.note_failures(hits[_strike(tally.ground, hits)])
    narrow = Narrow(tally)
    for batch in narrow.batches():
        first, last = np.searchsorted(hits.cascade, [batch.start, batch.stop])
        wide = narrow.spread(batch, hits[first:last])
        if slow := list(spread_wide(tally, wide)):
            _solve_outright(tally, Hits.joined(slow))


def _solve_outright(tally: Tally, hits: Hits) -> None:
    """Groups are independent, so one solve serves a cascade in each."""
    ground = tally.ground
    cascades = np.unique(hits.cascade)
    group = tally.group[cascades]
    turns = np.arange(len(cascades)) - np.searchsorted(group, group)
    turn_of_hit = turns[np.searchsorted(cascades, hits.cascade)]
    order = np.argsort(turn_of_hit, kind="stable")
    for part in np.split(order, np.flatnonzero(np.diff(turn_of_hit[order])) + 1):
        now = hits[part]
        cascade_of = np.full(len(ground.groups.sizes), -1)
        cascade_of[tally.group[now.cascade]] = now.cascade
        after = ground.hits(cascade_of[ground.groups.of], np.arange(len(ground.equity)))
        after.direct[now.company], after.forced[now.company] = now.direct, now.forced
        after.failed[now.company] = now.failed
        ground.solve(after)
        after = after[after.cascade >= 0]
        tally.failures[now.cascade] = 0
        np.add.at(tally.failures, after.cascade, after.failed & ~ground.failed[after.company])
        tally.finish(after)


def _build_on_leaders(tally: Tally, companies: Ints) -> None:
    """Finish each cascade that contains a leader's, as a shock on top of the leader's end."""
    ground = tally.ground
    leaders, followers = np.unique(tally.leader[tally.leader >= 0], return_counts=True)
    for leader in leaders[followers >= _WORTH_SHARING]:
        led = np.flatnonzero(tally.leader == leader)
        after, spared = ground.after_failure_of(int(companies[leader]))
        shocks = Shocks.forcing(after, companies[led])
        further = outcomes(after, shocks, tick=_next_stage(tally, len(led)), share=True)
        tally.failures[led] = tally.failures[leader] + further.failures
        tally.lost[led] = tally.lost[leader] - spared + further.lost
        tally.by_creditors[led] = tally.by_creditors[leader] - spared + further.by_creditors
        tally.falls += len(led) * (after.failed & ~ground.failed) + further.falls
    if len(few := np.flatnonzero(np.isin(tally.leader, leaders[followers < _WORTH_SHARING]))):
        shocks = Shocks.forcing(ground, companies[few])
        alone = outcomes(ground, shocks, tick=_next_stage(tally, len(few)))
        tally.failures[few], tally.lost[few] = alone.failures, alone.lost
        tally.by_creditors[few] = alone.by_creditors
        tally.falls += alone.falls


def _next_stage(tally: Tally, cascades: int) -> Tick:
    start, total = tally.settled, len(tally.open)
    tally.settled += cascades
    return within(tally.tick, start / total, cascades / total)

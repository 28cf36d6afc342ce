"""Two quick paths through the plans of any network: down from the full rescue, and up from none.

Dropping sees companies that are cheap only together, and adding sees those that are cheap alone.
Each step is chosen by an estimate and then costed. Independent groups step side by side.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask, entry_rows, safe_divide, sum_by
from .network import Network, Outcome

_DEPTH = 4  # holdings through which a knock-on is followed
_LINKS = 12  # for each company, on average: only the largest can tip their holder alone
_SMALL = 1_000
_RETRIES = 8
_ROUGH = 2e-3
_FINE = 1e-6


class Walker:
    def __init__(self, network: Network, groups: Ints) -> None:
        self.network, self.groups = network, groups
        matrix, most = network.matrix, _LINKS * len(network)
        major = np.arange(matrix.nnz)
        if matrix.nnz > most:
            major = np.sort(np.argpartition(matrix.data, -most)[-most:])
        self.rows, self.columns = entry_rows(matrix)[major], matrix.indices[major]
        self.shares = matrix.data[major]
        # Where steps are dear they are longer, and look less far.
        self.work = matrix.nnz / 4 + 6 * len(network)
        self.stride = float(np.interp(self.work, [4e3, 4e4, 2e5, 1.2e6], [0.01, 0.04, 0.05, 0.3]))
        self.depth = _DEPTH if matrix.nnz < 1e6 else _DEPTH // 2
        # In a large group no one step matters much.
        sizes = np.bincount(groups, network.at_risk)
        tries = int(np.interp(self.work, [4e3, 3e4], [24, 5]))
        self.tries = tries if sizes[sizes <= _SMALL].sum() > sizes.sum() / 4 else 1

    def down(self, plan: Outcome) -> Iterator[Outcome]:
        yield plan
        while plan.support.any():
            before, plan = plan, self._drop(plan)
            if plan.saved.sum() >= before.saved.sum():
                return
            yield plan

    def up(self) -> Iterator[Outcome]:
        plan = self.network.nobody
        yield plan
        while (self.network.at_risk & ~plan.saved).any():
            plan = self._add(plan)
            yield plan

    def trimmed(self, plan: Outcome, budget: float) -> Outcome:
        """The plan without its dearest, until it fits. For plans that are not far over."""
        network = self.network
        while plan.cost > budget:
            held, gain, scores = self._worth_dropping(plan)
            order = np.argsort(-scores, kind="stable")
            enough = np.searchsorted(np.cumsum(np.maximum(gain[order], 0)), plan.cost - budget)
            pledged = plan.saved.copy()
            pledged[held[order[: int(min(enough / 2, self.stride * len(held))) + 1]]] = False
            before, plan = plan, network.settle(pledged, plan.inflow, _FINE)
            if plan.saved.sum() >= before.saved.sum():
                return network.nobody
        return plan

    def filled(self, plan: Outcome, budget: float) -> Outcome:
        """The plan, with as many more companies as the rest of the budget buys."""
        network, allowed = self.network, self.network.at_risk.copy()
        retries, most = _RETRIES, len(network)
        net, gain = self._price_of_adding(plan)
        while retries:
            left = budget - plan.cost
            open_ = np.flatnonzero(allowed & ~plan.saved & (gain > 0) & (net <= 1.5 * left))
            if not len(open_):
                break
            order = open_[np.argsort(net[open_] / gain[open_], kind="stable")]
            size = max(min(int(np.searchsorted(np.cumsum(net[order]), left)), most), 1)
            pledged = plan.saved.copy()
            pledged[order[:size]] = True
            attempt = network.settle(pledged, plan.inflow, _FINE)
            if attempt.cost <= budget:
                plan = attempt
                net, gain = self._price_of_adding(plan)
            elif size > 1:
                most = size // 2
            else:
                allowed[order[0]] = False
                retries -= 1
        return plan

    def overshot(self, plan: Outcome) -> Outcome:
        """Two steps up. Trimming that back often drops others than were added."""
        return self._add(self._add(plan))

    def _drop(self, plan: Outcome) -> Outcome:
        held, _, scores = self._worth_dropping(plan)
        changes = self._changes(plan, held, scores, self.tries)
        chosen = changes[0]
        if self.tries > 1:  # the estimate misses long knock-ons, so look at the runners-up too
            inflow = np.tile(plan.inflow, (self.tries, 1))
            rough = self.network.glance(plan.saved & ~changes, inflow, _DEPTH)
            extra = self._by_group(rough.support - plan.support)
            lost = self._by_group(changes * self.network.weights)
            scores = np.where(extra < 0, safe_divide(extra, lost, -np.inf), extra)
            best = np.where(self._by_group(changes) > 0, scores, np.inf).argmin(axis=0)
            chosen = changes[best[self.groups], np.arange(len(chosen))]
        return self.network.settle(plan.saved & ~chosen, plan.inflow, _ROUGH)

    def _add(self, plan: Outcome) -> Outcome:
        open_ = np.flatnonzero(self.network.at_risk & ~plan.saved)
        net, gain = self._price_of_adding(plan)
        chosen = self._changes(plan, open_, safe_divide(gain, net, np.inf)[open_], 1)[0]
        return self.network.settle(plan.saved | chosen, plan.inflow, _ROUGH)

    def _changes(self, plan: Outcome, candidates: Ints, scores: Floats, rows: int) -> Mask:
        """Each group's best few, its next best in the next row, and so on.

        A few is one near either end of a path, and more in between.
        """
        groups = self.groups
        done = np.bincount(groups, plan.saved)
        left = np.bincount(groups, self.network.at_risk) - done
        few = np.maximum(self.stride * np.minimum(done, left), 1).astype(np.intp)
        order = candidates[np.lexsort((-scores, groups[candidates]))]
        place = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
        turn = np.full(len(groups), rows)
        turn[order] = place // few[groups[order]]
        changes: Mask = turn == np.arange(rows)[:, None]
        return changes

    def _by_group(self, rows: Floats | Mask) -> Floats:
        return np.array([np.bincount(self.groups, row) for row in rows])

    def _knock_on(self, plan: Outcome) -> Floats:
        """The support that others need, roughly, for each unit that a piece no longer passes on."""
        network, held = self.network, plan.support > 0
        moving: Mask | float = 1.0
        if (pieces := network.pieces) is not None:
            along = network.rise(plan.inflow, plan.saved)[pieces.company] - pieces.start
            moving = (along >= 0) & (along < pieces.width)
        values = np.zeros(len(network.sources))
        for _ in range(self.depth):
            values = network.value_of_pieces(np.where(held, 1, network.by_company(values * moving)))
        return values

    def _worth_dropping(self, plan: Outcome) -> tuple[Ints, Floats, Floats]:
        """Those who get support, what dropping each would save in all, and each drop's score."""
        network = self.network
        passed = network.passed(network.rise(plan.inflow, plan.saved), plan.saved)
        fall = passed - network.passed(plan.inflow, np.zeros_like(plan.saved))
        afloat = plan.saved & (plan.support == 0)
        headroom = np.where(afloat, plan.inflow - network.need, np.inf)
        sunk = np.maximum(self.shares * fall[self.columns] - headroom[self.rows], 0)
        harm = fall * self._knock_on(plan) + sum_by(self.columns, sunk, len(fall))
        held = np.flatnonzero(plan.support)
        gain = (plan.support - network.by_company(harm))[held]
        # Where no drop saves anything yet, start with the one that comes nearest.
        nearest = gain / plan.support[held]
        return (
            held,
            gain,
            np.where(gain > 0, safe_divide(gain, network.weights[held], np.inf), nearest),
        )

    def _price_of_adding(self, plan: Outcome) -> tuple[Floats, Floats]:
        """What each would cost in all, and its worth with that of those it brings nearer safety."""
        network = self.network
        lack = np.maximum(network.need - plan.inflow, 0)
        passed = network.passed(network.rise(plan.inflow, plan.saved), plan.saved)
        lift = network.passed(network.rise(plan.inflow, network.at_risk), network.at_risk) - passed
        net = np.maximum(lack - network.by_company(lift * self._knock_on(plan)), 1e-3 * lack)
        nearer = np.minimum(safe_divide(self.shares * lift[self.columns], lack[self.rows], 0.0), 1)
        others = nearer * (network.weights * ~plan.saved)[self.rows]
        return net, network.weights + network.by_company(sum_by(self.columns, others, len(lift)))

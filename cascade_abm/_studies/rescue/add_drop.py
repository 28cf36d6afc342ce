"""The add and drop heuristics: save one more company at a time from none, or one fewer from all.

Dropping finds companies that are cheap only together, and adding finds those that are cheap alone.
Each step is chosen by an estimate, and then solved in the model. Independent groups of companies
take their steps at the same time.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Ints, Mask, entry_rows, safe_divide, sum_by
from .model import Candidate, PiecewiseLinearModel

_DEPTH = 4  # holdings through which a knock-on is followed
_LINKS = 12  # for each company, on average: only the largest can tip their holder alone
_SMALL_GROUP = 1_000  # companies at risk; in a larger group no one step matters much
_MISSES = 8  # companies that may turn out too dear before `filled` gives up
_PATH_PRECISION = 2e-3  # enough to rank the plans on a path; the one that is used is solved again
_OVERESTIMATE = 1.5  # an estimated cost may be this many times the true one
_LEAST_NET_COST = 1e-3  # of a company's own need, so that those who pay for themselves still rank


class AddDropSearch:
    """Steps from plan to plan in one model. `groups` numbers each company's independent group."""

    def __init__(self, model: PiecewiseLinearModel, groups: Ints) -> None:
        self.model, self.groups = model, groups
        matrix, most = model.matrix, _LINKS * len(model)
        largest = np.arange(matrix.nnz)
        if matrix.nnz > most:
            largest = np.sort(np.argpartition(matrix.data, -most)[-most:])
        self.rows, self.columns = entry_rows(matrix)[largest], matrix.indices[largest]
        self.shares = matrix.data[largest]
        # The more work a step is, the more companies it changes and the less far it looks.
        self.work = matrix.nnz / 4 + 6 * len(model)
        self.stride = float(np.interp(self.work, [4e3, 4e4, 2e5, 1.2e6], [0.01, 0.04, 0.05, 0.3]))
        self.depth = _DEPTH if matrix.nnz < 1e6 else _DEPTH // 2
        sizes = np.bincount(groups, model.at_risk)
        tries = int(np.interp(self.work, [4e3, 3e4], [24, 5]))
        self.tries = tries if sizes[sizes <= _SMALL_GROUP].sum() > sizes.sum() / 4 else 1

    def drop_path(self, plan: Candidate) -> Iterator[Candidate]:
        """Ever smaller plans, from this one until nobody gets support."""
        yield plan
        while plan.support.any():
            before, plan = plan, self._drop(plan)
            if plan.saved.sum() >= before.saved.sum():
                return
            yield plan

    def add_path(self) -> Iterator[Candidate]:
        """Ever larger plans, from saving nobody to saving all."""
        plan = self.model.none_saved
        yield plan
        while (self.model.at_risk & ~plan.saved).any():
            plan = self.add(plan)
            yield plan

    def trimmed(self, plan: Candidate, budget: float) -> Candidate:
        """The plan without its dearest companies, so that it fits. For one that is not far over."""
        while plan.cost > budget:
            supported, saving, scores = self._estimate_drops(plan)
            order = np.argsort(-scores, kind="stable")
            enough = np.searchsorted(np.cumsum(np.maximum(saving[order], 0)), plan.cost - budget)
            count = int(min(enough / 2, self.stride * len(supported))) + 1
            chosen = plan.saved.copy()
            chosen[supported[order[:count]]] = False
            before, plan = plan, self.model.solve(chosen, plan.inflow, tolerances.ROUGH)
            if plan.saved.sum() >= before.saved.sum():
                return self.model.none_saved
        return plan

    def filled(self, plan: Candidate, budget: float) -> Candidate:
        """The plan, with as many more companies as the rest of the budget buys."""
        allowed, misses, most = self.model.at_risk.copy(), 0, len(self.model)
        net, gain = self._estimate_adds(plan)
        while misses < _MISSES:
            left = budget - plan.cost
            may_fit = net <= _OVERESTIMATE * left
            options = np.flatnonzero(allowed & ~plan.saved & (gain > 0) & may_fit)
            if not len(options):
                break
            order = options[np.argsort(net[options] / gain[options], kind="stable")]
            count = max(min(int(np.searchsorted(np.cumsum(net[order]), left)), most), 1)
            chosen = plan.saved.copy()
            chosen[order[:count]] = True
            attempt = self.model.solve(chosen, plan.inflow, tolerances.ROUGH)
            if attempt.cost <= budget:
                plan = attempt
                net, gain = self._estimate_adds(plan)
            elif count > 1:
                most = count // 2
            else:
                allowed[order[0]] = False
                misses += 1
        return plan

    def add(self, plan: Candidate) -> Candidate:
        """Also save, in each group, those with the most benefit for their cost."""
        unsaved = np.flatnonzero(self.model.at_risk & ~plan.saved)
        net, gain = self._estimate_adds(plan)
        added = self._moves(plan, unsaved, safe_divide(gain, net, np.inf)[unsaved], 1)[0]
        return self.model.solve(plan.saved | added, plan.inflow, _PATH_PRECISION)

    def _drop(self, plan: Candidate) -> Candidate:
        """Give up, in each group, those with the most cost for their benefit."""
        supported, _, scores = self._estimate_drops(plan)
        moves = self._moves(plan, supported, scores, self.tries)
        dropped = moves[0]
        if self.tries > 1:  # the estimate misses long knock-ons, so look at the runners-up too
            inflow = np.tile(plan.inflow, (self.tries, 1))
            rough = self.model.iterate(plan.saved & ~moves, inflow, _DEPTH)
            extra = self._by_group(rough.support - plan.support)
            lost = self._by_group(moves * self.model.weights)
            scores = np.where(extra < 0, safe_divide(extra, lost, -np.inf), extra)
            best = np.where(self._by_group(moves) > 0, scores, np.inf).argmin(axis=0)
            dropped = moves[best[self.groups], np.arange(len(dropped))]
        return self.model.solve(plan.saved & ~dropped, plan.inflow, _PATH_PRECISION)

    def _moves(self, plan: Candidate, options: Ints, scores: Floats, count: int) -> Mask:
        """A row for each of `count` moves: each group's best few options, its next best, and so on.

        A few is one near either end of a path, and more in between.
        """
        groups = self.groups
        saved = np.bincount(groups, plan.saved)
        unsaved = np.bincount(groups, self.model.at_risk) - saved
        few = np.maximum(self.stride * np.minimum(saved, unsaved), 1).astype(np.intp)
        order = options[np.lexsort((-scores, groups[options]))]
        rank = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
        row = np.full(len(groups), count)
        row[order] = rank // few[groups[order]]
        moves: Mask = row == np.arange(count)[:, None]
        return moves

    def _by_group(self, rows: Floats | Mask) -> Floats:
        return np.array([np.bincount(self.groups, row) for row in rows])

    def _knock_on(self, plan: Candidate) -> Floats:
        """The support that others need, roughly, for each unit that a piece no longer passes on."""
        model, supported = self.model, plan.support > 0
        sloping: Mask | float = 1.0
        if (pieces := model.pieces) is not None:
            along = model.rise(plan.inflow, plan.saved)[pieces.company] - pieces.start
            sloping = (along >= 0) & (along < pieces.width)
        values = np.zeros(len(model.sources))
        for _ in range(self.depth):
            prices = np.where(supported, 1, model.by_company(values * sloping))
            values = model.value_of_pieces(prices)
        return values

    def _estimate_drops(self, plan: Candidate) -> tuple[Ints, Floats, Floats]:
        """Those who get support; and for each, the net saving from dropping it, and a score."""
        model = self.model
        passed = model.passed(model.rise(plan.inflow, plan.saved), plan.saved)
        fall = passed - model.passed(plan.inflow, np.zeros_like(plan.saved))
        headroom = np.where(plan.saved & (plan.support == 0), plan.inflow - model.need, np.inf)
        new_need = np.maximum(self.shares * fall[self.columns] - headroom[self.rows], 0)
        harm = fall * self._knock_on(plan) + sum_by(self.columns, new_need, len(fall))
        supported = np.flatnonzero(plan.support)
        saving = (plan.support - model.by_company(harm))[supported]
        per_benefit = safe_divide(saving, model.weights[supported], np.inf)
        # Where no drop saves anything yet, start with the one that comes nearest.
        scores = np.where(saving > 0, per_benefit, saving / plan.support[supported])
        return supported, saving, scores

    def _estimate_adds(self, plan: Candidate) -> tuple[Floats, Floats]:
        """The net cost of adding each company, and the benefit with credit for those it helps."""
        model = self.model
        lack = np.maximum(model.need - plan.inflow, 0)
        passed = model.passed(model.rise(plan.inflow, plan.saved), plan.saved)
        lift = model.passed(model.rise(plan.inflow, model.at_risk), model.at_risk) - passed
        net = lack - model.by_company(lift * self._knock_on(plan))
        covered = np.minimum(safe_divide(self.shares * lift[self.columns], lack[self.rows], 0.0), 1)
        credit = covered * (model.weights * ~plan.saved)[self.rows]
        gain = model.weights + model.by_company(sum_by(self.columns, credit, len(lift)))
        return np.maximum(net, _LEAST_NET_COST * lack), gain

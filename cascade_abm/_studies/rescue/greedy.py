"""A good plan for any budget, without a solver.

The work is done once, for all budgets: each independent group gets a menu of plans from `paths`,
and from `beam` if it is small. A budget is then shared between the groups, and any rest is spent.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph

from ..._economy.arrays import Floats, Ints, Mask, sum_by
from . import beam, sharing
from .meter import Meter
from .network import Network, Outcome
from .paths import Walker

_BEAM_WORK = 3.0  # in all, in the units of `beam.work`
_WIDEST = 8
_LONGEST_MENU = 300
_SHAKES = 3
_SHAKE_WORK = 100_000


class Greedy:
    def __init__(self, network: Network, meter: Meter) -> None:
        self.network = network
        self.groups: Ints = csgraph.connected_components(network.links, connection="weak")[1]
        self.walker = Walker(network, self.groups)
        # An offer is one group's part of one row, which says who is saved.
        self._rows: list[Mask] = []
        self._offers: list[tuple[Ints, Ints, Floats, Floats]] = []
        widths = self._beam_widths()
        self._walk(meter.part(0.3 if widths.any() else 1))
        self._search(widths, meter)
        rows, groups, costs, worths = map(np.concatenate, zip(*self._offers, strict=True))
        kept = sharing.efficient(groups, costs, worths)
        self._row_of, self._menu = rows[kept], (groups[kept], costs[kept], worths[kept])

    def plan(self, budget: float) -> Outcome:
        walker = self.walker
        plan, reckoned = self._from_menu(budget)
        if plan.cost > budget:  # the menu's costs are rough, so ask for less, or cut the plan down
            smaller, _ = self._from_menu(max(reckoned - 2 * (plan.cost - budget), 0))
            plans = [walker.filled(walker.trimmed(p, budget), budget) for p in (plan, smaller)]
            plan = max(plans, key=self._worth)
        else:
            plan = walker.filled(plan, budget)
        for _ in range(_SHAKES if walker.work < _SHAKE_WORK else 0):
            other = walker.filled(walker.trimmed(walker.overshot(plan), budget), budget)
            if self._worth(other) <= self._worth(plan):
                break
            plan = other
        return plan

    def _worth(self, plan: Outcome) -> float:
        return float(self.network.weights[plan.saved].sum())

    def _from_menu(self, budget: float) -> tuple[Outcome, float]:
        """The menus' best plan, and what they say that it costs."""
        network, (groups, costs, worths) = self.network, self._menu
        chosen = sharing.share(groups, costs, worths, budget)
        rows = self._row_of[chosen][self.groups]
        pledged = np.zeros_like(network.at_risk)
        for row in np.unique(rows):
            pledged |= self._rows[row] & (rows == row)
        return network.settle(pledged, network.nobody.inflow, 1e-7), float(costs[chosen].sum())

    def _walk(self, meter: Meter) -> None:
        network, count = self.network, self.network.at_risk.sum()
        for path, part in (self.walker.up(), 0.5), (self.walker.down(), 1):
            stage, first = meter.part(part), len(self._rows)
            for plan in path:
                changed = np.arange(self.groups.max() + 1)
                if len(self._rows) > first:
                    changed = np.unique(self.groups[plan.saved != self._rows[-1]])
                costs = sum_by(self.groups, plan.support, 0)[changed]
                worths = sum_by(self.groups, plan.saved * network.weights, 0)[changed]
                self._offers.append(
                    (np.full(len(changed), len(self._rows)), changed, costs, worths)
                )
                self._rows.append(plan.saved)
                stage((plan.saved != self._rows[first]).sum() / count)

    def _beam_widths(self) -> Ints:
        """The smallest groups first, for as long as the work allowed lasts."""
        network, groups = self.network, self.groups
        choices = np.bincount(groups, network.at_risk)
        links = np.bincount(groups, np.diff(network.matrix.indptr))
        pieces = np.bincount(groups[network.sources], minlength=len(choices))
        work = beam.work(choices, np.bincount(groups), pieces, links)
        work[choices < 3] = np.inf  # the paths leave nothing to find
        order = np.argsort(work, kind="stable")
        taken = order[np.cumsum(work[order]) <= _BEAM_WORK]
        widths = np.zeros(len(work), dtype=np.intp)
        if len(taken):
            widths[taken] = min(int(_BEAM_WORK / work[taken].sum()), _WIDEST)
        return widths

    def _search(self, widths: Ints, meter: Meter) -> None:
        first, groups = len(self._rows), np.flatnonzero(widths)
        for done, group in enumerate(groups):
            members = np.flatnonzero(self.groups == group)
            part = self.network.part(members)
            saved, costs = beam.search(part, widths[group], meter.part(1 / (len(groups) - done)))
            worths = saved @ part.weights
            kept = sharing.efficient(np.zeros(len(costs), dtype=np.intp), costs, worths)
            kept = kept[np.unique(np.linspace(0, len(kept) - 1, _LONGEST_MENU).astype(np.intp))]
            rows = first + np.arange(len(kept))
            self._rows += [
                np.zeros(len(self.groups), bool) for _ in rows[len(self._rows) - first :]
            ]
            for row, plan in zip(rows, saved[kept], strict=True):
                self._rows[row][members] = plan
            self._offers.append((rows, np.full(len(kept), group), costs[kept], worths[kept]))
        meter(1)

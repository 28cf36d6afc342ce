"""A good plan for any budget, without a solver.

The work is done once, for all budgets: each independent group gets a menu of plans from `paths`,
and from `beam` if it is small. A budget is then shared between the groups, and any rest is spent.
"""

from __future__ import annotations

from collections.abc import Iterator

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
_CHEAP_STEP = 100_000  # in the units of `Walker.work`
_TURNS = (0.6, 0.75, 0.9)
_WAY_BACK = 0.2


class Greedy:
    def __init__(self, network: Network, meter: Meter) -> None:
        self.network = network
        self.groups: Ints = csgraph.connected_components(network.links, connection="weak")[1]
        self.walker = Walker(network, self.groups)
        # An offer is one group's part of one row, which says who is saved.
        self._rows: list[Mask] = []
        self._offers: list[tuple[Ints, Ints, Floats, Floats]] = []
        work, multiple = self._beam_shares()
        # Detours are for where steps are cheap, and no wide beam makes them needless.
        choices = np.bincount(self.groups, network.at_risk)
        searched = work[choices >= 3].all() and (multiple >= _WIDEST or not work.any())
        self._detours = self.walker.work < _CHEAP_STEP and not searched
        self._walk(meter.part(0.3 if work.any() else 1))
        self._search(work, multiple, meter)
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
        for _ in range(_SHAKES if self._detours else 0):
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
        walker, count = self.walker, self.network.at_risk.sum()
        turns = [part * count for part in _TURNS] if self._detours else []
        starts: list[Outcome] = []
        stage = meter.part(0.4)
        for plan in self._recorded(walker.up()):
            stage(plan.saved.sum() / count)
            if len(starts) < len(turns) and plan.saved.sum() >= turns[len(starts)]:
                starts.append(plan)
        stage = meter.part(0.7 if starts else 1)
        for plan in self._recorded(walker.down(self.network.everybody)):
            stage(1 - plan.saved.sum() / count)
        # Part of the way down again from the upward path finds clusters that neither path does.
        for done, start in enumerate(starts):
            stage = meter.part(1 / (len(starts) - done))
            for plan in self._recorded(walker.down(start)):
                stage((start.saved.sum() - plan.saved.sum()) / (_WAY_BACK * count))
                if stage.done == 1:
                    break

    def _recorded(self, path: Iterator[Outcome]) -> Iterator[Outcome]:
        """Put each group's plans on its menu, as they change along a path."""
        groups, weights, before = self.groups, self.network.weights, None
        for plan in path:
            changed = np.unique(groups if before is None else groups[plan.saved != before])
            costs = sum_by(groups, plan.support, 0)[changed]
            worths = sum_by(groups, plan.saved * weights, 0)[changed]
            self._offers.append((np.full(len(changed), len(self._rows)), changed, costs, worths))
            self._rows.append(before := plan.saved)
            yield plan

    def _beam_shares(self) -> tuple[Floats, float]:
        """Each group's work at a width of one, smallest first while it lasts, and its multiple."""
        network, groups = self.network, self.groups
        choices = np.bincount(groups, network.at_risk)
        links = np.bincount(groups, np.diff(network.matrix.indptr))
        pieces = np.bincount(groups[network.sources], minlength=len(choices))
        work = beam.work(choices, np.bincount(groups), pieces, links)
        work[choices < 3] = 0  # the paths leave nothing to find
        order = np.argsort(work, kind="stable")
        work[order[np.cumsum(work[order]) > _BEAM_WORK]] = 0
        return work, _BEAM_WORK / (work.sum() or 1)

    def _search(self, work: Floats, multiple: float, meter: Meter) -> None:
        first, groups = len(self._rows), np.flatnonzero(work)
        width = int(np.clip(multiple, 1, _WIDEST))
        for done, group in enumerate(groups):
            members = np.flatnonzero(self.groups == group)
            part = self.network.part(members)
            stage = meter.part(1 / (len(groups) - done))
            saved, costs = beam.search(part, width, 1.5 * multiple * work[group], stage)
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

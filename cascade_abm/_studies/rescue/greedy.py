"""A good plan for any budget, without a solver.

The work is done once, for all budgets. Each independent group of companies gets a menu of offers,
which are plans for that group alone: from `add_drop.py`, and from `beam.py` if the group is small.
`knapsack.py` then shares a budget between the groups, and any rest is spent on single companies.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Ints, Mask, sum_by
from ..._progress import Progress
from . import beam, knapsack
from .add_drop import AddDropSearch
from .model import Candidate, PiecewiseLinearModel

_BEAM_WORK = 8.5e6  # for all groups, in the units of `beam.work`: a few seconds
_WIDEST_BEAM = 8
_FEWEST_FOR_A_BEAM = 3  # companies at risk; with fewer, adding and dropping find every good plan
_LONGEST_MENU = 300
_CHEAP_STEP = 100_000  # in the units of `AddDropSearch.work`
_SWAPS = 3
# Shares of those at risk: where further drop paths leave the add path, and how many they drop.
_BRANCH_POINTS = (0.6, 0.75, 0.9)
_BRANCH_LENGTH = 0.2


class GreedySearch:
    """Makes the menus for one model, and then a plan for any budget."""

    def __init__(self, model: PiecewiseLinearModel, progress: Progress) -> None:
        self.model = model
        self.groups: Ints = csgraph.connected_components(model.links, connection="weak")[1]
        self.steps = AddDropSearch(model, self.groups)
        self._rows: list[Mask] = []
        """Each says who is saved in the whole model. An offer is one group's part of one row."""
        self._offers: list[tuple[Ints, Ints, Floats, Floats]] = []
        """Batches of offers: their rows, groups, costs and benefits."""
        at_risk = np.bincount(self.groups, model.at_risk).astype(float)
        work = self._beam_work(at_risk)
        width = _BEAM_WORK / (work.sum() or 1)
        # Branches and swaps are for where steps are cheap, and no wide beam makes them needless.
        widely_searched = work[at_risk >= _FEWEST_FOR_A_BEAM].all() and width >= _WIDEST_BEAM
        self._thorough = self.steps.work < _CHEAP_STEP and not widely_searched
        self._offer_paths(progress.part(0.3 if work.any() else 1))
        self._offer_beams(work, width, progress)
        rows, groups, costs, benefits = map(np.concatenate, zip(*self._offers, strict=True))
        kept = knapsack.efficient(costs, benefits, groups)
        self._row_of, self._menus = rows[kept], (groups[kept], costs[kept], benefits[kept])

    def plan(self, budget: float) -> Candidate:
        """A plan whose cost in the model is within the budget."""
        steps = self.steps
        # The menus' costs are rough, so their plan may be a little over the budget, or under it.
        plan = steps.filled(steps.trimmed(self._from_menus(budget), budget), budget)
        for _ in range(_SWAPS if self._thorough else 0):
            # Trimming back after two steps up often drops others than were added.
            other = steps.filled(steps.trimmed(steps.add(steps.add(plan)), budget), budget)
            if self.model.weights[other.saved].sum() <= self.model.weights[plan.saved].sum():
                break
            plan = other
        return plan

    def _from_menus(self, budget: float) -> Candidate:
        """The best offer of each group, put together."""
        rows = self._row_of[knapsack.solve(*self._menus, budget)][self.groups]
        chosen = np.zeros_like(self.model.at_risk)
        for row in np.unique(rows):
            chosen |= self._rows[row] & (rows == row)
        return self.model.solve(chosen, self.model.none_saved.inflow, tolerances.NOISE)

    def _offer_paths(self, progress: Progress) -> None:
        """Offer the plans along the add path, the drop path and any branches."""
        steps, count = self.steps, self.model.at_risk.sum()
        points = [share * count for share in _BRANCH_POINTS] if self._thorough else []
        starts: list[Candidate] = []
        stage = progress.part(0.4)
        for plan in self._offered(steps.add_path()):
            stage.update(plan.saved.sum() / count)
            if len(starts) < len(points) and plan.saved.sum() >= points[len(starts)]:
                starts.append(plan)
        stage = progress.part(0.7 if starts else 1)
        for plan in self._offered(steps.drop_path(self.model.all_saved)):
            stage.update(1 - plan.saved.sum() / count)
        # Dropping from part of the way along the add path finds clusters that neither path does.
        for done, start in enumerate(starts):
            stage = progress.part(1 / (len(starts) - done))
            for plan in self._offered(steps.drop_path(start)):
                dropped = start.saved.sum() - plan.saved.sum()
                stage.update(dropped / (_BRANCH_LENGTH * count))
                if dropped >= _BRANCH_LENGTH * count:
                    break

    def _offered(self, path: Iterator[Candidate]) -> Iterator[Candidate]:
        """Pass on the plans of a path, and make an offer for each group that they change."""
        groups, before = self.groups, None
        for plan in path:
            changed = np.unique(groups if before is None else groups[plan.saved != before])
            costs = sum_by(groups, plan.support, 0)[changed]
            benefits = sum_by(groups, plan.saved * self.model.weights, 0)[changed]
            self._offers.append((np.full(len(changed), len(self._rows)), changed, costs, benefits))
            self._rows.append(before := plan.saved)
            yield plan

    def _beam_work(self, at_risk: Floats) -> Floats:
        """Each group's `beam.work`, or 0 if it gets no beam. The smallest are served first."""
        pieces = np.bincount(self.groups[self.model.sources], minlength=len(at_risk))
        work = beam.work(at_risk, np.maximum(np.bincount(self.groups), pieces))
        work[at_risk < _FEWEST_FOR_A_BEAM] = 0
        order = np.argsort(work, kind="stable")
        work[order[np.cumsum(work[order]) > _BEAM_WORK]] = 0
        return work

    def _offer_beams(self, work: Floats, width: float, progress: Progress) -> None:
        """Offer each group's best plans from a beam, given the width that the work allows."""
        first, groups = len(self._rows), np.flatnonzero(work)
        for done, group in enumerate(groups):
            members = np.flatnonzero(self.groups == group)
            model, stage = self.model.restricted(members), progress.part(1 / (len(groups) - done))
            search = beam.BeamSearch(model, int(np.clip(width, 1, _WIDEST_BEAM)))
            saved, costs = search.run(width * work[group], stage)
            benefits = saved @ model.weights
            kept = knapsack.efficient(costs, benefits)
            kept = kept[np.unique(np.linspace(0, len(kept) - 1, _LONGEST_MENU).astype(np.intp))]
            # Groups have no company in common, so all of them use the same rows.
            rows = first + np.arange(len(kept))
            while len(self._rows) <= rows[-1]:
                self._rows.append(np.zeros_like(self.model.at_risk))
            for row, plan in zip(rows, saved[kept], strict=True):
                self._rows[row][members] = plan
            self._offers.append((rows, np.full(len(kept), group), costs[kept], benefits[kept]))
        progress.update(1)

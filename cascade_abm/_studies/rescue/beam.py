"""The cheapest ways to save each number of companies in a small group, by beam search.

From the full rescue and from none, try dropping and adding each company, work out what every such
plan costs, and go on from the few cheapest of each size. A plan is kept even where a larger one
costs less, because that is how the search gets over a tipping point. Arrays have a row for each
plan, and a column for each company of the group.
"""

import numpy as np

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Ints, Mask, random_stream, safe_divide
from ..._progress import Progress
from .model import Candidate, PiecewiseLinearModel

_SHORTLIST_ROUNDS = 5
_BATCH = 40_000  # numbers in an array of plans: what stays in the processor's cache
_STEP_OVERHEAD = 2_800  # what Python adds to each step, in the units of `work`
_OVERRUN = 2.25  # a search stops at this many times the work that was expected
_MOST_STEPS_PER_LEVEL = 6


def work(at_risk: Floats, sizes: Ints) -> Floats:
    """The work of a beam of width 1 in each group, in entries of arrays of plans.

    It takes about a step for each company at risk, and each step tries as many plans. A plan's
    size is the number of companies, or of pieces if that is more. Work is counted and not timed,
    so that answers repeat.
    """
    return at_risk * (at_risk * sizes + _STEP_OVERHEAD)


class BeamSearch:
    """The beam has `width` slots at each level of benefit, for the plans that cost least there."""

    def __init__(self, model: PiecewiseLinearModel, width: int) -> None:
        self.model, self.width = model, width
        weights = model.weights[model.at_risk]
        self.counting = bool((weights == 1).all())
        self.levels = len(weights) + 1 if self.counting else 3 * len(weights) + 1
        # A plan's hash is the sum of a random key for each company that it saves.
        self.keys = random_stream(0, "rescue").integers(2**40, size=len(model)).astype(float)
        self.seen: set[float] = set()
        self.plans: list[Mask] = []
        self.costs: list[Floats] = []
        slots = self.levels * width
        self.scores = np.full(slots, np.inf)
        self.unexpanded = np.zeros(slots, dtype=bool)
        self.saved = np.zeros((slots, len(model)), dtype=bool)
        self.inflow = np.zeros((slots, len(model)))
        ends = model.none_saved, model.all_saved
        self._try(np.array([end.saved for end in ends]), np.array([end.inflow for end in ends]))

    def run(self, expected_work: float, progress: Progress) -> tuple[Mask, Floats]:
        """Who is saved in every plan that was shortlisted, and their costs."""
        most_plans = _OVERRUN * expected_work / max(len(self.model), len(self.model.sources))
        for done in range(_MOST_STEPS_PER_LEVEL * self.levels):
            if len(self.seen) > most_plans or not self._expand():
                break
            progress.update(done / (done + self.levels / 2))
        progress.update(1)
        return np.concatenate(self.plans), np.concatenate(self.costs)

    def _expand(self) -> bool:
        """Try the neighbours of every plan that is new to the beam. Returns whether it had any."""
        saved, inflow = self.saved[self.unexpanded], self.inflow[self.unexpanded]
        self.unexpanded[:] = False
        # Dropping a company that needs no support changes nothing.
        parent, company = np.nonzero(self.model.at_risk & (inflow < self.model.need))
        signs = np.where(saved[parent, company], -1, 1)
        hashes = (saved @ self.keys)[parent] + signs * self.keys[company]
        neighbours = dict(zip(hashes.tolist(), range(len(hashes)), strict=True))
        new = np.array([i for key, i in neighbours.items() if key not in self.seen], dtype=np.intp)
        self.seen.update(neighbours)
        rows = max(_BATCH // len(self.model), 1)
        for first in range(0, len(new), rows):
            batch = new[first : first + rows]
            chosen = saved[parent[batch]]
            chosen[np.arange(len(batch)), company[batch]] ^= True
            self._try(chosen, inflow[parent[batch]])
        return bool(len(new))

    def _try(self, chosen: Mask, inflow: Floats) -> None:
        """Shortlist plans by a few iterations, solve those, and put the best in the beam."""
        rough = self.model.iterate(chosen, inflow, _SHORTLIST_ROUNDS)
        shortlist, _ = self._entrants(rough)
        if not len(shortlist):
            return
        plans = self.model.solve(chosen[shortlist], rough.inflow[shortlist], tolerances.NOISE)
        self.plans.append(plans.saved)
        self.costs.append(plans.support.sum(axis=1))
        rows, slots = self._entrants(plans)
        self.scores[slots] = self._rank(plans[rows])[1]
        self.saved[slots], self.inflow[slots] = plans.saved[rows], plans.inflow[rows]
        self.unexpanded[slots] = True

    def _rank(self, plans: Candidate) -> tuple[Ints, Floats]:
        """Each plan's level, and its score: its cost for each unit of benefit."""
        level = benefit = plans.saved @ self.model.weights
        if not self.counting:  # levels lie closer together where little is saved
            level = np.sqrt(benefit / (self.model.weights.sum() or 1)) * (self.levels - 1)
        return np.rint(level).astype(np.intp), safe_divide(plans.support.sum(axis=1), benefit, 0.0)

    def _entrants(self, plans: Candidate) -> tuple[Ints, Ints]:
        """The rows of the plans that beat one in the beam, and the slots that they would take."""
        levels, scores = self._rank(plans)
        table = self.scores.reshape(self.levels, self.width)
        rows = np.flatnonzero(scores < table.max(axis=1)[levels])
        hashes, first = np.unique(plans.saved[rows] @ self.keys, return_index=True)
        rows = rows[first[~np.isin(hashes, self.saved[np.isfinite(self.scores)] @ self.keys)]]
        rows = rows[np.lexsort((scores[rows], levels[rows]))]
        # At each level the best newcomer meets the worst in the beam, the next the next, and so on.
        rank = np.arange(len(rows)) - np.searchsorted(levels[rows], levels[rows])
        rows, rank = rows[rank < self.width], rank[rank < self.width]
        slots = levels[rows] * self.width + np.argsort(-table, kind="stable")[levels[rows], rank]
        wins = scores[rows] < self.scores[slots]
        return rows[wins], slots[wins]

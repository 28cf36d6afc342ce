"""The cheapest ways to save each number of companies in a small group, by beam search.

From the full rescue and from none, try dropping and adding each company, work out what every such
plan costs, and go on from the few cheapest of each size. A plan is kept even where a larger one
costs less, because that is how the search gets over a tipping point.
"""

from typing import Any

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask, random_stream, safe_divide
from .meter import Meter
from .network import Network, Outcome

_GLANCE = 5  # rounds by which plans are shortlisted
_BATCH = 40_000  # numbers in an array of plans: what stays in the processor's cache
_PASSES = 6


def work(choices: Any, companies: Any, pieces: Any, links: Any) -> Floats:
    """About how many seconds a beam one plan wide takes. It is not timed, so answers repeat."""
    seconds: Floats = 1e-3 * choices + 1.5 * choices**2 * _per_plan(companies, pieces, links)
    return seconds


def _per_plan(companies: Any, pieces: Any, links: Any) -> Any:
    elementwise = 180.0 * companies + 360.0 * (pieces - companies).clip(0)
    return 1e-9 * (elementwise + np.minimum(1.0 * companies * pieces, 10 * links))


def search(network: Network, width: int, most_work: float, meter: Meter) -> tuple[Mask, Floats]:
    """Good plans, as a row each of who is saved, and their costs."""
    beam = _Beam(network, width)
    most = most_work / _per_plan(
        *np.array([len(network), len(network.sources), network.matrix.nnz])
    )
    for done in range(_PASSES * beam.levels):
        if len(beam.seen) > most or not beam.advance():
            break
        meter(done / (done + beam.levels / 2))
    meter(1)
    return np.concatenate(beam.found), np.concatenate(beam.costs)


class _Beam:
    def __init__(self, network: Network, width: int) -> None:
        self.network, self.width = network, width
        weights = network.weights[network.at_risk]
        self.counting = bool((weights == 1).all())
        self.levels = len(weights) + 1 if self.counting else 3 * len(weights) + 1
        self.marks = random_stream(0, "rescue").integers(2**40, size=len(network)).astype(float)
        self.seen: set[float] = set()
        self.found: list[Mask] = []
        self.costs: list[Floats] = []
        # The beam: `width` places at each level of worth.
        places = self.levels * width
        self.scores = np.full(places, np.inf)
        self.fresh = np.zeros(places, dtype=bool)
        self.saved = np.zeros((places, len(network)), dtype=bool)
        self.inflow = np.zeros((places, len(network)))
        ends = network.nobody, network.everybody
        self.offer(np.array([end.saved for end in ends]), np.array([end.inflow for end in ends]))

    def advance(self) -> bool:
        """Try the neighbours of every plan that is new to the beam."""
        parents = np.flatnonzero(self.fresh)
        self.fresh[:] = False
        saved, inflow = self.saved[parents], self.inflow[parents]
        # Dropping a company that needs no support changes nothing.
        parent, company = np.nonzero(self.network.at_risk & (inflow < self.network.need))
        signs = np.where(saved[parent, company], -1, 1)
        new = self.unseen((saved @ self.marks)[parent] + signs * self.marks[company])
        rows = max(_BATCH // len(self.network), 1)
        for first in range(0, len(new), rows):
            batch = new[first : first + rows]
            pledged = saved[parent[batch]]
            pledged[np.arange(len(batch)), company[batch]] ^= True
            self.offer(pledged, inflow[parent[batch]])
        return bool(len(new))

    def unseen(self, marks: Floats) -> Ints:
        places = dict(zip(marks.tolist(), range(len(marks)), strict=True))
        new = [place for mark, place in places.items() if mark not in self.seen]
        self.seen.update(places)
        return np.array(new, dtype=np.intp)

    def offer(self, pledged: Mask, inflow: Floats) -> None:
        rough = self.network.glance(pledged, inflow, _GLANCE)
        shortlist, _ = self.entrants(rough)
        if not len(shortlist):
            return
        plans = self.network.settle(pledged[shortlist], rough.inflow[shortlist], 1e-8)
        self.found.append(plans.saved)
        self.costs.append(plans.support.sum(axis=1))
        rows, places = self.entrants(plans)
        self.scores[places] = self.rank(plans[rows])[1]
        self.saved[places], self.inflow[places] = plans.saved[rows], plans.inflow[rows]
        self.fresh[places] = True

    def rank(self, plans: Outcome) -> tuple[Ints, Floats]:
        """Each plan's level of worth, and its cost for each unit of worth."""
        worth = plans.saved @ self.network.weights
        level = worth
        if not self.counting:  # levels lie closer together where little is saved
            level = np.sqrt(worth / (self.network.weights.sum() or 1)) * (self.levels - 1)
        return np.rint(level).astype(np.intp), safe_divide(plans.support.sum(axis=1), worth, 0.0)

    def entrants(self, plans: Outcome) -> tuple[Ints, Ints]:
        """The plans that beat one in the beam, and the places that they would take."""
        levels, scores = self.rank(plans)
        table = self.scores.reshape(self.levels, self.width)
        rows = np.flatnonzero(scores < table.max(axis=1)[levels])
        marks = plans.saved[rows] @ self.marks
        marks, first = np.unique(marks, return_index=True)
        rows = rows[first[~np.isin(marks, self.saved[np.isfinite(self.scores)] @ self.marks)]]
        rows = rows[np.lexsort((scores[rows], levels[rows]))]
        # At each level the best newcomer meets the worst holder, the next the next, and so on.
        turn = np.arange(len(rows)) - np.searchsorted(levels[rows], levels[rows])
        rows, turn = rows[turn < self.width], turn[turn < self.width]
        places = levels[rows] * self.width + np.argsort(-table, kind="stable")[levels[rows], turn]
        wins = scores[rows] < self.scores[places]
        return rows[wins], places[wins]

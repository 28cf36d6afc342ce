"""Find buffers: shape several plans on some draws, then set their level and choose on others."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._economy.arrays import Floats, Ints, canonical_csr
from ..._economy.debts import SolvencyState
from ..._economy.sheets import BalanceSheets
from ..._errors import InputError
from .crew import Crew
from .estimates import rank_of
from .ladder import HALVINGS, Ladder, Spillover
from .sampler import Sampler
from .shaping import Gaps, Solved, reshaped

_WIDTHS = (1.0, 0.5, 0.25, 0.1)  # in spreads; the widest suits few draws for each company
_MOST_GAPS = 10_000_000
_MOST_SOLVED = 400_000  # companies and links, in all the draws that are solved under each plan
_FEWEST_SOLVED = 30
_CHEAP_DRAWS = 20_000
_PILOT = 200


@dataclass(frozen=True)
class Goal:
    confidence: float
    budget: float | None

    def level(self, ladder: Ladder, levels: Floats, caution: float = 0) -> float:
        """Where to stand on a ladder, given the level that each of some draws needs.

        `caution` is in standard errors. A budget is spent as far as any of the draws gains by it.
        """
        if self.budget is not None:
            return min(ladder.level_for(self.budget), float(levels.max()))
        q, draws = self.confidence, len(levels)
        rank = rank_of(q + caution * math.sqrt(q * (1 - q) / draws), draws)
        return float(np.partition(levels, rank)[rank])


class Choice(NamedTuple):
    ladder: Ladder
    level: float
    """Infinite if no level is enough."""
    covered: float

    @property
    def support(self) -> Floats:
        return self.ladder.support(self.level)

    @property
    def cost(self) -> float:
        return self.ladder.cost(self.level) if self.level < math.inf else math.inf


def is_straight(sampler: Sampler) -> bool:
    """Whether `nobody fails` is `(I − C)⁻¹(Dp + s + A·1 − L) ≥ V̲`, with one `C` for all draws."""
    sheets, sources = sampler.sheets, sampler.sources
    linked = sheets.cross_holdings.nnz or sheets.loans.nnz
    if sources.holdings or (sources.other_events and linked):  # an event may change anything
        return False
    return not (sheets.claims.limited_liability and linked) or sampler.safe_at_face_value


class Search:
    def __init__(self, crew: Crew, goal: Goal, draws: int) -> None:
        """The first `draws` are left alone, to judge by."""
        self.crew, self.goal = crew, goal
        self.sheets = sheets = crew.sampler.sheets
        self.straight, size = is_straight(crew.sampler), len(sheets.names)
        # Every draw more brings the cost nearer the least, so where they are cheap, many are used.
        more = min(_CHEAP_DRAWS, 100 * _CHEAP_DRAWS // size) // (1 if self.straight else 4)
        more *= _needed(crew.sampler, self.straight).only_prices_differ
        self.shaping = draws + np.arange(min(max(draws, more // 2), max(_MOST_GAPS // size, 2)))
        self.levelling = self.shaping[-1] + 1 + np.arange(max(2 * draws, more))
        nothing = canonical_csr(sparse.csr_array(sheets.cross_holdings.shape))
        self.spillover = Spillover(
            nothing if crew.sampler.sources.holdings else sheets.cross_holdings
        )

    @property
    def rough(self) -> bool:
        """Whether plans need the true equations, and these are too large to shape them on."""
        return not self.straight and self._room < _FEWEST_SOLVED

    @property
    def _room(self) -> int:
        sheets = self.sheets
        return int(
            _MOST_SOLVED // (len(sheets.names) + sheets.cross_holdings.nnz + sheets.loans.nnz)
        )

    @property
    def work(self) -> int:
        """About how many draws the search goes through."""
        return (len(self.shaping) + len(self.levelling) + _PILOT) * (1 if self.straight else 2)

    def best(self, in_proportion: Ladder) -> tuple[Choice, Choice]:
        """The plan, and the best that `in_proportion` can do."""
        gaps = self._gathered(partial(_gaps, self.straight))
        spreads = _spreads(gaps)
        ladders = [*self._shapes(gaps, spreads, _WIDTHS)]
        if not self.straight:
            for cushions in _cushions(self.sheets):
                ladders += [*self._shapes(gaps + cushions, spreads, _WIDTHS[:2])][-1:]
            # Lenders also lose on loans to those who are only in distress.
            gaps = self._gathered(_gaps_in_distress)
            spreads = _spreads(gaps)
            ladders += [*self._shapes(gaps, spreads, _WIDTHS[:2])][1:]
        *choices, uniform = self._levelled([*ladders, in_proportion])
        chosen = self._best_of([*choices, uniform])
        if chosen.level == math.inf:
            raise InputError(
                "No buffers reach that confidence: in too many draws some company fails whatever "
                "it is given. Ask for a lower one."
            )
        if not (self.straight or self.rough) and chosen.cost > 0:
            finer = list(self._refined(chosen, gaps, spreads))
            chosen = self._best_of([chosen, *self._levelled(finer)])
        return chosen, uniform

    def _gathered(self, work: Callable[[Sampler, Ints], Floats]) -> Floats:
        parts = self.crew.each(work, self._blocks(self.shaping))
        return _finite(np.concatenate([part for _, part in parts]))

    def _shapes(self, gaps: Floats, spreads: Floats, widths: tuple[float, ...]) -> Iterator[Ladder]:
        """A ladder with each company at the same quantile of its gap; then one for each width."""
        sample, highest = Gaps(gaps, self.spillover), gaps.max(axis=0)
        start = np.quantile(gaps, self.goal.confidence, axis=0)
        yield (ladder := Ladder.through(self.spillover, start, spreads))
        for width in widths:
            level = self.goal.level(ladder, ladder.levels_of_gaps(gaps, self._floor(ladder, gaps)))
            if not (support := ladder.support(min(level, ladder.top))).any():
                return
            support = reshaped(sample, support, spreads, width, 150, self.crew.advance)
            yield (ladder := self._ladder_through(support, highest, spreads))

    def levels(
        self,
        ladders: list[Ladder],
        draws: Ints,
        floors: list[float] | None = None,
        halvings: int = HALVINGS,
    ) -> Floats:
        """A row for each ladder: the least level, from its floor, at which each draw is safe."""
        pairs = list(zip(ladders, floors or [0.0] * len(ladders), strict=True))
        work = partial(_levels, self.straight, pairs, halvings)
        return np.hstack([part for _, part in self.crew.each(work, self._blocks(draws))])

    def _refined(self, chosen: Choice, gaps: Floats, spreads: Floats) -> Iterator[Ladder]:
        """Ladders shaped on the true equations, in as many of the hardest draws as is quick."""
        sampler, part = self.crew.sampler, min(4 * max(1 - chosen.covered, 0.01), 1)
        draws = self.shaping[: int(self._room / part)]
        levels = self.levels([chosen.ladder], draws)[0]
        hardest = draws[np.argsort(-levels, kind="stable")[: math.ceil(part * len(draws))]]
        sample = Solved(sampler.batch(sampler.seeds(hardest)), len(draws) - len(hardest))
        support, highest = chosen.support, gaps.max(axis=0)
        for width in (2.0, *_WIDTHS[:3]):
            support = reshaped(sample, support, spreads, width, 25, self.crew.advance)
            yield (ladder := self._ladder_through(support, highest, spreads))
            levels = np.append(ladder.levels_of(sample.batch), np.zeros(sample.others))
            support = ladder.support(min(self.goal.level(ladder, levels), ladder.top))

    def _ladder_through(self, support: Floats, highest: Floats, spreads: Floats) -> Ladder:
        """Those who get nothing are given something only where their own gaps could call for it."""
        rises = self.spillover.rise(support)
        rises = np.where(support > 0, rises, np.minimum(rises, highest))
        return Ladder.through(self.spillover, rises, spreads)

    def _floor(self, ladder: Ladder, gaps: Floats) -> float:
        return self._well_below(ladder, ladder.levels_of_gaps(gaps[:_PILOT]))

    def _well_below(self, ladder: Ladder, pilot: Floats) -> float:
        """A level below the one sought. Most draws are safe there, and so need no search."""
        fraction = 1 - max(3 * (1 - self.goal.confidence), 0.1)
        floor = min(float(np.sort(pilot)[rank_of(fraction, len(pilot))]), ladder.top)
        if self.goal.budget is not None:
            floor = min(floor, ladder.level_for(self.goal.budget))
        return floor if fraction > 0 else 0.0

    def _levelled(self, ladders: list[Ladder]) -> list[Choice]:
        if not ladders:
            return []
        pilots = self.levels(ladders, self.levelling[:_PILOT])
        floors = [self._well_below(*pair) for pair in zip(ladders, pilots, strict=True)]
        found, choices = self.levels(ladders, self.levelling, floors), []
        for ladder, floor, levels in zip(ladders, floors, found, strict=True):
            sought = (
                self.goal.level(ladder, levels, 1) if self.goal.budget is None else levels.max()
            )
            if 0 < floor == sought:  # the pilot misled, and a lower level may do
                levels = self.levels([ladder], self.levelling)[0]
            level = self.goal.level(ladder, levels, 1)
            choices.append(Choice(ladder, level, float((levels <= level).mean())))
        return choices

    def _blocks(self, draws: Ints) -> list[Ints]:
        return _needed(self.crew.sampler, self.straight).blocks(draws)

    def _best_of(self, choices: list[Choice]) -> Choice:
        if self.goal.budget is None:
            return min(choices, key=lambda choice: choice.cost)
        return min(choices, key=lambda choice: (-choice.covered, choice.cost))


def _needed(sampler: Sampler, straight: bool) -> Sampler:
    """While nobody fails, such loans are worth their face: who lends to whom does not matter."""
    return sampler.on_one_network if straight else sampler


def _gaps(straight: bool, sampler: Sampler, draws: Ints) -> Floats:
    batch = _needed(sampler, straight).batch(sampler.seeds(draws))
    return batch.gaps(batch.face_values)


def _gaps_in_distress(sampler: Sampler, draws: Ints) -> Floats:
    batch = sampler.batch(sampler.seeds(draws))
    return batch.gaps(batch.held_up())


def _levels(
    straight: bool,
    ladders: list[tuple[Ladder, float]],
    halvings: int,
    sampler: Sampler,
    draws: Ints,
) -> Floats:
    if straight:
        gaps = _gaps(straight, sampler, draws)
        return np.array([ladder.levels_of_gaps(gaps, floor, halvings) for ladder, floor in ladders])
    batch = sampler.batch(sampler.seeds(draws))
    return np.array([ladder.levels_of(batch, floor, halvings) for ladder, floor in ladders])


def _finite(gaps: Floats) -> Floats:
    """A forced failure asks for nothing, and nor does a company that no draw moves or fails."""
    if (forced := np.isinf(gaps)).any():
        gaps = np.where(forced, np.where(forced, 0, gaps).min(axis=0), gaps)
    ranges = np.ptp(gaps, axis=0)
    gaps[:, (ranges == 0) & (gaps[0] <= 0)] = -(float(ranges.max()) or 1.0)
    return gaps


def _spreads(gaps: Floats) -> Floats:
    """A gap that never changes gets a small spread, so that it is closed with little to spare."""
    spreads: Floats = np.maximum(gaps.std(axis=0), 1e-3 * np.abs(gaps.mean(axis=0)))
    return spreads


def _cushions(sheets: BalanceSheets) -> Iterator[Floats]:
    """Where debt loses value before its debtor fails, it may be cheaper to keep debtors whole.

    Each yield is what that adds to the gaps: for those whose distress costs their lenders more than
    it would cost to prevent, and then for all debtors.
    """
    claims, line, baseline = sheets.claims, sheets.equity_thresholds, sheets.origin.baseline_equity
    nobody = np.zeros(len(line), dtype=bool)
    values = claims.debt_values(SolvencyState(line, line, nobody, None, sheets.origin.own_assets))
    if claims.debts is None or values is None:
        return
    cushions, harm = np.maximum(baseline - line, 0), claims.debts.owed_inside * (1 - values)
    hubs, debtors = harm > cushions, harm > 0
    if hubs.any():
        yield cushions * hubs
    if (debtors & ~hubs).any():
        yield cushions * debtors

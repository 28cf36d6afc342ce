"""Follow each failure back to the first shock.

A step is a failure, or a company that passed a loss on while it had not failed. Its parent is the
step of the company that cost it most. Every parent is at an earlier tick, so the steps form a tree.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..._economy.arrays import Floats, Ints
from ..._economy.debts import Standing
from ..._model.history import Record
from ..._model.log import CAUSES, Failures
from ..._model.recorder import Frame

_GIVEN = ("forced", "threshold", "initial value", "baseline")


@dataclass(eq=False)
class Step:
    company: int
    tick: int
    failed: bool
    cause: str = "own assets"
    loss: float = np.nan
    cushion: float = np.nan
    from_own_assets: float = np.nan
    source: int = -1
    """The company that toppled it, or that its loss came from."""
    from_holding: float = 0.0
    from_loan: float = 0.0
    parent: Step | None = None
    children: list[Step] = field(default_factory=list)

    def blame(self, source: int, holding: float, loan: float) -> None:
        self.source, self.from_holding, self.from_loan = source, holding, loan
        self.cause = "holding and loan" if holding and loan else "loan" if loan else "holding"


class Tracer:
    """`frames` gives every company's values at the ticks up to one, as far as they are known."""

    def __init__(self, record: Record, frames: Callable[[int], Mapping[int, Frame]]) -> None:
        self.record, self._frames = record, frames
        self.failures: dict[int, Step] = {}
        """Each company's first, earliest first."""
        self._passed: dict[tuple[int, Step | None], Step] = {}
        self._forced_from = np.full(len(record.first_failure), np.inf)
        for entry in record.log:
            if isinstance(entry, Failures):
                self._link(self._first_failures(entry), entry.tick)

    def roots(self) -> list[Step]:
        return [s for s in (*self.failures.values(), *self._passed.values()) if s.parent is None]

    def survivor(self, company: int) -> Step:
        """Where the loss came from that a company ends the run with."""
        tick = self.record.tick
        (step,) = self._standing({company: frozenset()}, tick)
        if step.source >= 0:
            sources = self._passed_on({step.source: frozenset([company])}, tick - 1)
            step.parent = sources[step.source]
        return step

    def _first_failures(self, entry: Failures) -> list[Step]:
        parts = [
            (entry.which[these], entry.held[these], entry.losses[these])
            for these in (~entry.is_loan, entry.is_loan)
        ]
        costs = _by_source(len(entry.companies), parts)
        steps = []
        for k, company in enumerate(entry.companies.tolist()):
            if company in self.failures:
                continue
            own, realised = float(entry.own[k]), float(entry.realised[k])
            step = Step(company, entry.tick, True, cushion=entry.cushion[k], from_own_assets=own)
            step.loss = own + realised + sum(map(sum, costs[k].values()))
            source, worst = _dearest(costs[k], ())
            if (given := CAUSES[entry.causes[k]]) in _GIVEN:
                step.cause = given
                if given == "forced":
                    self._forced_from[company] = entry.tick
            elif worst > 0 and (worst > own or own <= step.cushion):
                step.blame(source, *costs[k][source])
            elif realised > own:
                step.cause = "changed holdings"
            steps.append(step)
        self.failures |= {step.company: step for step in steps}
        return steps

    def _link(self, steps: list[Step], tick: int) -> None:
        steps = [step for step in steps if step.source >= 0]
        wanted = {step.source: frozenset[int]() for step in steps}
        parents = self._passed_on(wanted, tick - 1)
        for step in steps:
            _adopt(parents[step.source], step)

    def _passed_on(self, wanted: dict[int, frozenset[int]], tick: int) -> dict[int, Step]:
        """The step that accounts for each company's value at this tick.

        With each company come those that it passed its loss to, which cannot also be its source.
        """
        levels: list[tuple[dict[int, Step], list[Step]]] = []
        while wanted:
            fallen = {c: self.failures[c] for c in wanted if self._failed_by(c, tick)}
            standing = self._standing({c: to for c, to in wanted.items() if c not in fallen}, tick)
            levels.append((fallen, standing))
            wanted = {s.source: wanted[s.company] | {s.company} for s in standing if s.source >= 0}
            tick -= 1
        found: dict[int, Step] = {}
        for fallen, standing in reversed(levels):
            found = fallen | {s.company: self._merged(s, found.get(s.source)) for s in standing}
        return found

    def _failed_by(self, company: int, tick: int) -> bool:
        return company in self.failures and self.failures[company].tick <= tick

    def _merged(self, step: Step, parent: Step | None) -> Step:
        """A company that passes on a loss from one source, tick after tick, is one step."""
        known = self._passed.setdefault((step.company, parent), step)
        known.tick = min(known.tick, step.tick)
        if known is step and parent is not None:
            _adopt(parent, step)
        return known

    def _standing(self, wanted: dict[int, frozenset[int]], tick: int) -> list[Step]:
        """Split these companies' losses as a failure's are, from the values of the tick before."""
        steps = [Step(company, tick, False) for company in wanted]
        frames = self._frames(tick) if steps and tick > 0 else {}
        if not (tick in frames and tick - 1 in frames):
            for step in steps:
                step.cause = "not recorded" if tick > 0 else "initial value"
            return steps
        books, before, now = self.record.books, frames[tick - 1].equity, frames[tick]
        companies, baseline = np.array(list(wanted)), books.baseline_equity
        shares = books.claims.holding_losses(companies, baseline, before)
        loans = books.claims.loan_losses(companies, self._debt_values(frames[tick - 1], now, tick))
        costs = _by_source(len(steps), [shares, loans])
        for step, cost in zip(steps, costs, strict=True):
            i = step.company
            heading_for = before[i] + (now.equity[i] - before[i]) / self.record.dt
            step.loss, step.cushion = (
                baseline[i] - heading_for,
                baseline[i] - now.equity_thresholds[i],
            )
            step.from_own_assets = own = books.own_assets[i] - now.assets[i]
            source, worst = _dearest(cost, wanted[i])
            unexplained = step.loss - own - sum(map(sum, cost.values()))
            if abs(unexplained) > 0.01 * abs(step.loss) + 1e-9 * abs(baseline[i]):
                step.cause = "changed holdings"
            elif worst > max(own, 0):
                step.blame(source, *cost[source])
            elif own <= 0:
                step.cause = "earlier losses"
        return steps

    def _debt_values(self, before: Frame, now: Frame, tick: int) -> Floats | None:
        """What debts were worth on the way to this tick, after the events of the one before."""
        forced = (self._forced_from < tick) & now.failed
        standing = Standing(
            before.equity, now.equity_thresholds, before.failed | forced, forced, now.assets
        )
        return self.record.books.claims.debt_values(standing)


def _adopt(parent: Step, child: Step) -> None:
    child.parent = parent
    parent.children.append(child)


def _by_source(size: int, parts: list[tuple[Ints, Ints, Floats]]) -> list[dict[int, list[float]]]:
    """For each of `size` companies: what each other one cost it, by holding and by loan."""
    costs: list[dict[int, list[float]]] = [{} for _ in range(size)]
    for kind, (which, held, losses) in enumerate(parts):
        for k, source, loss in zip(which.tolist(), held.tolist(), losses.tolist(), strict=True):
            costs[k].setdefault(source, [0.0, 0.0])[kind] += loss
    return costs


def _dearest(costs: dict[int, list[float]], but: Container[int]) -> tuple[int, float]:
    totals = {source: sum(parts) for source, parts in costs.items() if source not in but}
    return max(totals.items(), key=lambda item: item[1], default=(-1, 0.0))

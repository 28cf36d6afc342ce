"""The least buffers, set before the shock, with which nobody fails in most draws."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask
from ..._economy.labels import checked_number
from ..._economy.sheets import BalanceSheets
from ..._errors import CascadeWarning
from ..._facade import Facade, shown, wrap
from ..._presented import Presented
from ..._progress import ProgressCallback
from ..._scenario.scenario import Scenario
from ..._scenario.setup import Setup
from ..._text import amount, count, percent
from .crew import Crew
from .estimates import Estimate, chance, in_percent
from .ladder import Ladder
from .sampler import Sampler
from .search import Choice, Goal, Search
from .setting import CONFIDENCE, DRAWS, checked, sampler_for, thin_tail

if TYPE_CHECKING:
    import pandas as pd

_POINTS = 16  # on a curve, after the one that costs nothing


class Judged(NamedTuple):
    """A plan in the fresh draws."""

    support: Floats
    achieved: Estimate
    failure_probability: Floats

    @property
    def cost(self) -> float:
        return float(self.support.sum())


@dataclass(frozen=True, eq=False)
class Buffering:
    """`Buffers` is the public face."""

    setup: Setup
    goal: Goal
    draws: int
    plan: Judged
    unaided: Judged
    uniform: Judged | None
    """`None` if no common rise in equity is enough."""
    uniform_rise: float
    curve: dict[str, Floats]
    forced: Mask
    by_totals: bool
    """Whether there are loans, and yet only their totals have a bearing on the plan."""
    warnings: tuple[str, ...]

    @property
    def support(self) -> dict[str, float]:
        amounts, names = self.plan.support, self.setup.sheets.names
        return {
            names[i]: float(amounts[i]) for i in np.argsort(-amounts, kind="stable") if amounts[i]
        }

    @property
    def replay(self) -> dict[str, Any]:
        """The keys that put the buffers into the scenario. The other events keep their numbers."""
        support = self.support
        cash = {"kind": "cash", "company": list(support), "amount": list(support.values())}
        return {"events": [*self.setup.raw.get("events", ()), cash]} if support else {}


class Buffers(Facade[Buffering], Presented):
    """What `buffers` returns. Every chance is from fresh draws, which had no part in the plan."""

    support: dict[str, float] = shown("support", "Who gets what, largest first.")
    cost: float = shown("plan.cost")
    achieved: float = shown("plan.achieved.estimate", "The fraction in which nobody fails.")
    unaided: float = shown("unaided.achieved.estimate", "The same with no buffers.")
    confidence: float = shown("goal.confidence")
    budget: float | None = shown("goal.budget")
    draws: int = shown("draws")
    warnings: tuple[str, ...] = shown("warnings")

    def __repr__(self) -> str:
        return f"<Buffers: {self.verdict}>"

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95% interval around `achieved`."""
        return self._inner.plan.achieved.low, self._inner.plan.achieved.high

    @property
    def uniform(self) -> dict[str, float] | None:
        """Raising everyone's equity by one fraction, for the same confidence or the same budget.

        It has that `rise`, its `cost` and what it `achieved`; or is `None` if no rise is enough.
        """
        if (found := self._inner.uniform) is None:
            return None
        rise = self._inner.uniform_rise
        return {"rise": rise, "cost": found.cost, "achieved": found.achieved.estimate}

    @property
    def verdict(self) -> str:
        """The answer in a sentence or two."""
        sheets = self._inner.setup.sheets
        nobody = "nobody else" if self._inner.forced.any() else "nobody"
        low, high = map(in_percent, self.interval)
        safe = (
            f"{nobody} fails in {in_percent(self.achieved)} of {count(self.draws, 'fresh draw')} "
            f"({low} to {high})"
        )
        if not self.cost:
            buys = "No buffers are needed" if self.budget != 0 else "With no buffers"
            return f"{buys}: {safe}."
        return (
            f"With buffers of {amount(self.cost, sheets.unit)} in {count(len(self.support))}, "
            f"{safe}, against {in_percent(self.unaided)} with none."
        )

    def table(self) -> pd.DataFrame:
        """A row for each company, largest buffer first."""
        import pandas as pd

        found, sheets = self._inner, self._inner.setup.sheets
        equity, support = sheets.baseline_equity, found.plan.support
        columns = {
            **({} if sheets.groups is None else {"group": sheets.groups}),
            "support": support,
            "equity": equity,
            "share_of_equity": support / np.where(equity > 0, equity, np.nan),
            "failure_probability_unaided": found.unaided.failure_probability,
            "failure_probability": found.plan.failure_probability,
        }
        table = pd.DataFrame(columns, index=pd.Index(sheets.names, name="company"))
        return table.sort_values("support", ascending=False, kind="stable")

    def curve(self) -> pd.DataFrame:
        """What each `cost` has `achieved` with the plan scaled to it, and with a `uniform` rise."""
        import pandas as pd

        return pd.DataFrame(self._inner.curve)

    def replay(self) -> Scenario:
        """The scenario with the buffers as cash from tick 0. `risk` of it has the fresh draws."""
        return wrap(Scenario, self._inner.setup.with_overrides(self._inner.replay))

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm rescue --confidence Q --json` prints."""
        keys = ["verdict", "support", "cost", "achieved", "interval", "unaided", "uniform"]
        keys += ["confidence", "budget", "draws"]
        lists = {"interval": list(self.interval), "warnings": list(self.warnings)}
        return {key: getattr(self, key) for key in keys} | lists


def buffers(
    scenario: Scenario,
    confidence: float = CONFIDENCE,
    *,
    budget: float | None = None,
    draws: int = DRAWS,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: ProgressCallback | None = None,
) -> Buffers:
    """Choose cash `s ≥ 0`, given before the shock, so that nobody fails in most draws.

    Plans are shaped on one set of draws, and levelled on a second. The cheapest
    is judged on the first `draws`, which are those of `risk`. It is not proven to be the least.

    Args:
        scenario: It must leave something to chance.
        confidence: The fraction of draws in which nobody is to fail.
        budget: The most in all. With it, the plan has the highest chance that this buys, whether
            that is above the confidence or below.
        draws: How many to judge the plan on.
        workers: The number of local processes. By default one per core, if the work is long.
        scheduler: The address of a `dask.distributed` scheduler, in place of local processes.
        progress: Called often with the work done and the work in all.
    """
    draws, confidence = checked(draws, confidence)
    goal = Goal(confidence, None if budget is None else checked_number(budget, "budget", 0))
    sampler, notes = sampler_for(scenario)
    fresh = np.arange(draws)
    with Crew(sampler, workers, scheduler, progress, 2 * draws) as crew:
        search = Search(crew, goal, draws)
        crew.planned += search.work
        equity = sampler.setup.sheets.baseline_equity
        in_proportion, doubling = Ladder.in_proportion(sampler.sheets.cross_holdings, equity)
        chosen, uniform = search.best(in_proportion)
        supports = [chosen.support, np.zeros(len(equity))]
        supports += [uniform.support] if uniform.cost < math.inf else []
        (plan, unaided, *others), forced = _judged(crew, supports, fresh)
        curve = _curve(search, chosen, uniform, fresh)
        crew.finish()
    own = _cautions(sampler.sheets, goal, plan, forced, draws)
    if search.rough and plan.cost:
        own.append(
            "The network is too large to work out how far each buffer protects others, so the plan "
            "may cost well above the least. What it achieves is measured all the same."
        )
    for note in own:
        warnings.warn(note, CascadeWarning, stacklevel=2)
    rise, same = uniform.cost / (doubling or 1), others[0] if others else None
    by_totals = search.straight and sampler.sheets.loans.nnz > 0
    parts = plan, unaided, same, rise, curve, forced, by_totals, (*notes, *own)
    return wrap(Buffers, Buffering(sampler.setup, goal, draws, *parts))


def _judged(crew: Crew, supports: list[Floats], fresh: Ints) -> tuple[list[Judged], Mask]:
    """Each plan; and who is forced to fail in any draw."""
    totals, forced = np.zeros((len(supports), 1)), np.zeros(len(supports[0]), dtype=bool)
    for _, (counts, some) in crew.each(partial(_count, supports), crew.sampler.blocks(fresh)):
        totals, forced = totals + counts, forced | some
    judged = [
        Judged(support, chance(int(counts[0]), len(fresh)), counts[1:] / len(fresh))
        for support, counts in zip(supports, totals, strict=True)
    ]
    return judged, forced


def _count(supports: list[Floats], sampler: Sampler, draws: Ints) -> tuple[Floats, Mask]:
    """For each plan, in the true equilibria: the safe draws, and then each company's failures."""
    batch, counts = sampler.batch(sampler.seeds(draws)), []
    forced = batch.rows(batch.sheets.forced_failures)
    for support in supports:
        failed = batch.supported(support).failed
        unsafe = (failed & ~forced).any(axis=1)
        counts.append(np.append(len(draws) - unsafe.sum(), failed.sum(axis=0)))
    return np.array(counts, dtype=np.float64), forced.sum(axis=0) > 0


def _curve(search: Search, chosen: Choice, uniform: Choice, fresh: Ints) -> dict[str, Floats]:
    """Both ladders at the same costs, up to somewhat more than either plan's."""
    most = 1.25 * max(chosen.cost, min(uniform.cost, 3 * chosen.cost))
    costs = np.linspace(0, most, _POINTS + 1 if most else 1)
    ladders = [choice.ladder.at_costs(costs) for choice in (chosen, uniform)]
    levels = search.levels(ladders, fresh, halvings=4)
    ours, theirs = (levels[:, :, np.newaxis] <= np.arange(len(costs))).mean(axis=1)
    return {"cost": costs, "achieved": ours, "uniform": theirs}


def _cautions(
    sheets: BalanceSheets, goal: Goal, plan: Judged, forced: Mask, draws: int
) -> list[str]:
    achieved, q = plan.achieved, goal.confidence
    notes = thin_tail(draws, q) if goal.budget is None else []
    if forced.any():
        names = sheets.companies.listed(forced, 3)
        notes.append(f"No buffer can save {names} from a forced failure, so that is not counted.")
    if goal.budget is None and achieved.high < q:
        notes.append(
            f"In fresh draws the plan falls short of {percent(q)} by more than the sampling error. "
            "Ask for more draws."
        )
    if goal.budget is not None and plan.cost < 0.999 * goal.budget:
        notes.append(
            f"Only {amount(plan.cost, sheets.unit)} of the budget is spent: more would buy nothing "
            "that so many draws can show."
        )
    return notes

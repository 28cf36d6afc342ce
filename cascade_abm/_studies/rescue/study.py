"""The least support that stops a cascade, and the best use of a budget."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from ..._economy.arrays import Floats
from ..._economy.caveats import forced_terms
from ..._economy.economy import Economy
from ..._economy.equilibria import Equilibrium, best
from ..._economy.labels import checked_number
from ..._errors import InputError
from ..._facade import unwrap
from ..._model.policies import Plan
from ..._presented import Presented
from ..._progress import ProgressCallback
from ..._scenario.scenario import Scenario
from ..._text import amount, count, listing, rounded_up
from ..subject import economy_of, overstated, stranded
from .meter import Meter
from .planner import Found, Planner

if TYPE_CHECKING:
    import pandas as pd

Objective: TypeAlias = Literal["failures", "cost"]
Method: TypeAlias = Literal["auto", "milp", "greedy"]

_STEPS = np.linspace(0, 1, 21) ** 1.5


@dataclass(frozen=True, eq=False, repr=False)
class Rescue(Presented):
    """A plan, with the exact equilibrium that it gives. Every figure is read from that."""

    budget: float | None
    objective: Objective
    method: str
    """"exact" when no choice had to be made, else "milp" or "greedy"."""
    optimal: bool
    """True only if it is proven that no plan does better, or as well for less."""
    gap: float
    """The most failures (or failure cost) that another plan could still avoid."""
    unaided: Equilibrium
    equilibrium: Equilibrium
    warnings: tuple[str, ...]
    _amounts: Floats
    _stranded: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Rescue: {self.verdict}>"

    @property
    def support(self) -> dict[str, float]:
        """Who gets what, largest first."""
        given = np.flatnonzero(self._amounts)
        given = given[np.argsort(-self._amounts[given], kind="stable")]
        return {self.unaided.economy.names[i]: float(self._amounts[i]) for i in given}

    @property
    def cost(self) -> float:
        return float(self._amounts.sum())

    @property
    def failed(self) -> list[str]:
        """Those who fail all the same."""
        return self.equilibrium.failed_names

    @property
    def saved(self) -> list[str]:
        """Those who would have failed."""
        return self.unaided._sheets.companies.pick(self.unaided.failed & ~self.equilibrium.failed)

    @property
    def costs_averted(self) -> float:
        """The failure costs that the saved would have paid."""
        saved = self.unaided.failed & ~self.equilibrium.failed
        return float(self.unaided.economy.failure_costs[saved].sum())

    @property
    def verdict(self) -> str:
        """The answer in a sentence or two."""
        if not self._stranded:
            return self._at_best()
        best = "Nobody fails" if not self.unaided.failed.any() else self._at_best().rstrip(".")
        return (
            f"{best} in the best equilibrium, but the run's start leads to a worse one, with "
            f"{listing(self._stranded, 3)} failed. Support for a time is needed to get past that."
        )

    def _at_best(self) -> str:
        at_risk, saved = int(self.unaided.failed.sum()), len(self.saved)
        if not at_risk:
            return "No company fails, so no support is needed."
        if not saved:
            why = "Support"
            if self.budget is not None:
                why = f"A budget of {amount(self.budget, self._unit)}"
            return f"{why} saves none of the {count(at_risk)} that would fail."
        whom = {1: "the one company", 2: "both companies"}.get(saved, f"all {count(saved)}")
        if saved < at_risk:
            whom = f"{saved:,} of the {count(at_risk)}"
        unit, averted = self._unit, []
        if self.costs_averted:
            averted.append(f"failure costs of {amount(self.costs_averted, unit)}")
        spared = self.unaided.lost_by_creditors - self.equilibrium.lost_by_creditors
        if spared > 0:
            averted.append(f"losses of {amount(spared, unit)} to outside creditors")
        saves = f"Support of {rounded_up(self.cost, unit)} saves {whom} that would fail"
        return f"{saves}, and averts {listing(averted)}." if averted else f"{saves}."

    @property
    def _unit(self) -> str:
        return self.unaided._sheets.unit

    def table(self) -> pd.DataFrame:
        """A row for each company that gets support or would fail unaided, largest support first."""
        table = self.equilibrium.table().drop(columns=["wave", "distance_to_failure"])
        table.insert(0, "support", self._amounts)
        table["failure_cost"] = self.unaided.economy.failure_costs
        table["failed_unaided"] = self.unaided.failed
        involved = table[self.unaided.failed | (self._amounts > 0)]
        return involved.sort_values(["support", "failed"], ascending=[False, True])

    def policy(self) -> Plan:
        """The plan as a policy, for `CascadeModel(policy=…)`."""
        return Plan(self.support, self.failed)

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm rescue --json` prints."""
        keys = ["verdict", "support", "cost", "failed", "saved", "costs_averted", "budget"]
        keys += ["objective", "method", "optimal", "gap"]
        return {key: getattr(self, key) for key in keys} | {"warnings": list(self.warnings)}


def rescue(
    subject: Economy | Scenario,
    budget: float | None = None,
    *,
    objective: Objective = "failures",
    method: Method = "auto",
    time_limit: float = 20.0,
    progress: ProgressCallback | None = None,
) -> Rescue:
    """Choose support `s ≥ 0`, added to companies' assets, so that the best equilibrium is best.

    Args:
        subject: An economy, or a scenario, which is taken after its events.
        budget: The most support in all. With none, the least that saves everyone.
        objective: Minimise the number of "failures", or the failure "cost" paid. Among equal
            plans, the cheapest is taken.
        method: "greedy", "milp" (which starts from the greedy plan), or "auto": the MILP when at
            most 3,000 companies and 30,000 holdings are involved.
        time_limit: The seconds that the MILP may take.
        progress: Called often with the per cent done, and 100.
    """
    return RescueStudy(subject, objective, method, time_limit).plan(budget, progress)


def rescue_curve(
    subject: Economy | Scenario,
    budgets: Iterable[float] | None = None,
    *,
    objective: Objective = "failures",
    method: Method = "auto",
    time_limit: float = 20.0,
    progress: ProgressCallback | None = None,
) -> pd.DataFrame:
    """A row for each `budget`: its plan's `cost`, `failed`, `failure_costs`, `optimal` and `gap`.

    By default the budgets run from 0 to the cost of saving everyone, closer together near 0. More
    money never does worse. `time_limit` is shared among them; for the rest, see `rescue`.
    """
    return RescueStudy(subject, objective, method, time_limit).curve(budgets, progress)


class RescueStudy:
    """One economy's plans and curves, which share their work."""

    def __init__(
        self,
        subject: Economy | Scenario,
        objective: Objective = "failures",
        method: Method = "auto",
        time_limit: float = 20.0,
    ) -> None:
        if objective not in ("failures", "cost"):
            raise InputError(f"objective is {objective!r}. Give 'failures' or 'cost'.")
        if method not in ("auto", "milp", "greedy"):
            raise InputError(f"method is {method!r}. Give 'auto', 'milp' or 'greedy'.")
        self.subject, self.objective = subject, objective
        self.seconds = checked_number(time_limit, "time_limit", 0)
        self.economy, self.notes = economy_of(subject, after_events=True)
        sheets = unwrap(self.economy)
        if sheets.forced_failures.any():
            forced = sheets.companies.listed(sheets.forced_failures, 3)
            terms = forced_terms(sheets, sheets.forced_failures)
            note = f"No support can save {forced}, whose failure is forced"
            self.notes += (f"{note}: {terms}." if terms else f"{note}.",)
        self.unaided = best(sheets)
        self.notes += overstated(self.unaided, "With no support")
        if objective == "cost" and not sheets.failure_costs.any():
            self.notes += (
                "No company has a failure cost, so with the objective 'cost' a budget buys "
                "nothing. Use the objective 'failures'.",
            )
        weights = sheets.failure_costs if objective == "cost" else np.ones(len(sheets.names))
        self.planner = Planner(self.unaided, weights, method)

    def plan(self, budget: float | None = None, progress: ProgressCallback | None = None) -> Rescue:
        limit = None if budget is None else checked_number(budget, "budget", 0)
        found = self.planner.plan(limit, self.seconds, Meter(progress))
        plan = Rescue(
            limit,
            self.objective,
            found.method,
            found.optimal,
            found.gap,
            replace(self.unaided, economy=self.economy),
            replace(found.solution, economy=self.economy),
            self.notes + self._doubts(found),
            found.support,
        )
        if not (lost := stranded(self.subject, found.solution, plan.support)):
            return plan
        note = (
            f"From where the run starts, this plan alone leaves {listing(lost, 3)} failed: a worse "
            "equilibrium. Its replay carries them for as long as they need, and shows what that "
            "takes."
        )
        return replace(plan, warnings=(*plan.warnings, note), _stranded=tuple(lost))

    def _doubts(self, found: Found) -> tuple[str, ...]:
        if found.optimal or self.planner.rescuer.survey.exact:
            return ()
        return (
            "The plan holds under this valuation, but a better one is not ruled out: "
            "here the proof can use only upper limits on what loans are worth.",
        )

    def curve(
        self, budgets: Iterable[float] | None = None, progress: ProgressCallback | None = None
    ) -> pd.DataFrame:
        import pandas as pd

        if budgets is None:
            budgets = self.planner.plan(None, self.seconds, Meter()).cost * _STEPS
        points = sorted({checked_number(budget, "A budget", 0) for budget in budgets})
        plans = self.planner.curve(points, self.seconds, Meter(progress))
        rows = [(budget, *_row(found)) for budget, found in zip(points, plans, strict=True)]
        columns = ["budget", "cost", "failed", "failure_costs", "optimal", "gap"]
        return pd.DataFrame(rows, columns=columns)


def _row(found: Found) -> tuple[float, int, float, bool, float]:
    failed = found.solution.failed
    paid = float(found.solution._sheets.failure_costs[failed].sum())
    return found.cost, int(failed.sum()), paid, found.optimal, found.gap

"""One tab's model, its history and the user's interventions. It knows nothing of Solara.

Every change is a change to the scenario, which is then replayed to the tick on screen. So what is
seen is always what the downloaded scenario gives.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from cascade_abm import Allocation, CascadeModel, RunResult, Scenario, _limits
from cascade_abm._economy.arrays import Floats, Mask
from cascade_abm._economy.losses import Losses
from cascade_abm._economy.sheets import BalanceSheets
from cascade_abm._facade import unwrap
from cascade_abm._model.log import Entry, Failures
from cascade_abm._model.recorder import Frame, Totals
from cascade_abm._studies.stress.replay import shocked_scenario

MOST_COMPANIES = 50_000
MOST_VALUES = 20_000_000
_TICKS_AFTER_SHOCK = 20
_SWITCH = ("regulator.policy", "regulator.start")

opening: list[Scenario] = []
"""The scenario named on the command line, with which every tab starts."""


@dataclass(frozen=True, eq=False)
class Moment:
    frame: Frame
    totals: Totals
    losses: Losses
    sheets: BalanceSheets
    debt_values: Floats | None
    """What a unit of each company's debt is worth."""
    allocation: Allocation | None
    regulator_on: bool
    unregulated: int
    """How many have failed in the same scenario with no regulator."""
    lost_alone: float
    logged: int
    """How long the log was."""


class Run:
    """A scenario's model with every tick kept, beside its twin with no regulator."""

    def __init__(self, scenario: Scenario) -> None:
        mend = "Use the command line for this one."
        size = unwrap(scenario).spec.network.companies or len(unwrap(scenario).inputs.names)
        _limits.require_within(size, MOST_COMPANIES, "Companies in the app", mend)
        _limits.require_within(
            size * scenario.ticks, MOST_VALUES, "Ticks × companies in the app", mend
        )
        self.scenario = scenario
        bare = scenario.with_overrides({"record.companies": "none"})
        unwrap(bare).check()
        self.model: CascadeModel = bare.build()
        self.regulated = unwrap(scenario).spec.regulator.policy != "none"
        self._twin = unwrap(bare).with_policy("none").build() if self.regulated else self.model
        self.moments: list[Moment] = []
        self._result: tuple[int, RunResult] | None = None
        self._keep()

    def reach(self, tick: int) -> None:
        while self.model.tick < tick:
            self.model.step()
            if self.regulated:
                self._twin.step()
            self._keep()

    @property
    def result(self) -> RunResult:
        """For the reasons for failure, which are put into a table only when the log grows."""
        if self._result is None or self._result[0] != len(unwrap(self.model).observer.log):
            self._result = len(unwrap(self.model).observer.log), self.model.result()
        return self._result[1]

    def _keep(self) -> None:
        model, state = self.model, self.model.state
        moment = Moment(
            unwrap(model).observer.frame(),
            unwrap(model).observer.recorder.totals[-1],
            unwrap(model).observer.losses(),
            unwrap(state).sheets,
            unwrap(state).now.debt_values,
            model.market.allocation,
            self.regulated and state.regulator_on,
            self._twin.failed_count,
            self._twin.value_lost,
            len(unwrap(model).observer.log),
        )
        self.moments.append(moment)


@dataclass(frozen=True, eq=False)
class Work:
    """What a user has made of a scenario. It is small, and a run can be made again from it."""

    base: Scenario
    overrides: dict[str, Any] = field(default_factory=dict)
    interventions: tuple[dict[str, Any], ...] = ()
    before_switch: dict[str, Any] | None = None
    """The regulator's keys before it was switched on in mid-run."""
    before_shock: Work | None = None
    """What was set aside, while `base` is the replay of one shock of a stress test."""

    def scenario(self) -> Scenario:
        scenario = self.base
        for key, value in self.overrides.items():
            scenario = scenario.with_overrides({key: value})
        if not self.interventions:
            return scenario
        events = [*unwrap(scenario).raw.get("events", []), *self.interventions]
        return scenario.with_overrides({"events": events})

    def changed(self, overrides: Mapping[str, Any]) -> Work:
        kept = {key: value for key, value in self.overrides.items() if key not in overrides}
        return replace(self, overrides=kept | dict(overrides))

    def without(self, *prefixes: str) -> Work:
        kept = {k: v for k, v in self.overrides.items() if not k.startswith(prefixes)}
        return replace(self, overrides=kept)

    def unshocked(self) -> Work:
        """What was set aside, with any parameter of the economy that has been changed since."""
        if self.before_shock is None:
            return self
        return self.before_shock.changed(self.without("regulator", "market").overrides)


class Session:
    def __init__(self, start: Scenario | Work, tick: int = 0) -> None:
        self.selected: int | None = None
        self.tick = 0
        self._replay(start if isinstance(start, Work) else Work(start), tick)

    def open(self, base: Scenario) -> None:
        self._replay(Work(base), 0)
        self.selected = None

    @property
    def scenario(self) -> Scenario:
        return self.run.scenario

    @property
    def sheets(self) -> BalanceSheets:
        return unwrap(self.run.model.economy)

    @property
    def now(self) -> Moment:
        return self.run.moments[self.tick]

    @property
    def past(self) -> list[Moment]:
        return self.run.moments[: self.tick + 1]

    @property
    def log(self) -> list[Failures | Entry]:
        """As it stood at the tick on screen, whose own events and deals are still to come."""
        return unwrap(self.run.model).observer.log[: self.now.logged]

    @property
    def has_failed(self) -> Mask:
        """Who has failed by the tick on screen, even if it has recovered."""
        first = unwrap(self.run.model).observer.first_failure
        return ((first >= 0) & (first < self.tick)) | self.now.frame.failed

    @property
    def network_key(self) -> tuple[object, ...]:
        """Equal for as long as the companies and their ties at the baseline are the same."""
        sheets = self.sheets
        ties = sheets.cross_holdings.indices.tobytes() + sheets.loans.indices.tobytes()
        return self.work.base, sheets.names, hash(ties)

    def go(self, tick: int) -> None:
        tick = max(min(tick, self.scenario.ticks), 0)
        try:
            self.run.reach(tick)
        except Exception:
            self._replay(self.work, self.tick)  # the step was half done
            raise
        self.tick = tick

    def reset(self) -> None:
        """Back to tick 0, without the interventions."""
        work = self.work
        if work.before_switch is not None:
            work = work.without(*_SWITCH).changed(work.before_switch)
        self._replay(replace(work, interventions=(), before_switch=None), 0)

    def change(self, overrides: Mapping[str, Any]) -> None:
        """Change keys, and show the same tick under them."""
        work = self.work.changed(overrides)
        if set(overrides) & set(_SWITCH):
            work = replace(work, before_switch=None)
        self._replay(work, self.tick)

    def intervene(self, event: dict[str, Any]) -> None:
        """Add an event at the tick on screen, in place of any later ones, and take a step."""
        earlier = [old for old in self.work.interventions if old["tick"] <= self.tick]
        events = (*earlier, event | {"tick": self.tick})
        self._replay(replace(self._with_room(), interventions=events), self.tick + 1)

    def switch_regulator(self) -> None:
        if self.run.regulated:
            self.intervene({"kind": "regulator", "on": not self.now.regulator_on})
            return
        before = {key: value for key, value in self.work.overrides.items() if key in _SWITCH}
        started = dict(zip(_SWITCH, ("least-cost", self.tick), strict=True))
        work = replace(self._with_room().changed(started), before_switch=before)
        self._replay(work, self.tick + 1)

    def apply_plan(self, overrides: Mapping[str, Any]) -> None:
        """Start again, with the regulator carrying out a rescue plan."""
        work = self.work.without("regulator", "market.mode").changed(overrides)
        shocks = tuple(event for event in work.interventions if event["kind"] != "regulator")
        self._replay(replace(work, interventions=shocks, before_switch=None), 0)

    def open_shock(self, name: str, loss: float | None) -> None:
        """Set the work aside, and run one shock of a stress test to its end."""
        before = self.work.unshocked()
        shocked = shocked_scenario(before.scenario(), name, loss)
        self._replay(Work(shocked, before_shock=before), shocked.ticks)

    def close_shock(self) -> None:
        self._replay(self.work.unshocked(), 0)

    def as_seen(self) -> Scenario:
        """The scenario that ends at the tick on screen, or the whole one at tick 0."""
        return self.scenario.with_overrides({"ticks": self.tick or self.scenario.ticks})

    def _with_room(self) -> Work:
        if self.tick < self.scenario.ticks:
            return self.work
        return self.work.changed({"ticks": self.tick + _TICKS_AFTER_SHOCK})

    def _replay(self, work: Work, tick: int) -> None:
        """Nothing changes unless all of it works."""
        run = Run(work.scenario())
        tick = min(tick, run.scenario.ticks)
        run.reach(tick)
        if self.selected is not None and run.model.economy.names != self.sheets.names:
            self.selected = None
        self.run: Run = run
        self.work: Work = work
        self.tick = tick

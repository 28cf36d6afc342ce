"""One tab's model, its history and the user's interventions. It knows nothing of Solara.

Every change is a change to the scenario, which is then replayed to the tick on screen. So what is
seen is always what the downloaded scenario gives.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cascade_abm import Allocation, CascadeModel, RunResult, Scenario, _limits
from cascade_abm._economy.arrays import Matrix
from cascade_abm._face import inner
from cascade_abm._model.recorder import Frame, Totals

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
    holdings: Matrix
    allocation: Allocation | None
    regulator_on: bool
    unregulated: int
    """How many have failed in the same scenario with no regulator."""
    lost_alone: float


class Run:
    """A scenario's model with every tick kept, beside its twin with no regulator."""

    def __init__(self, scenario: Scenario) -> None:
        mend = "Use the command line for this one."
        size = inner(scenario).spec.network.companies or len(inner(scenario).inputs.names)
        _limits.require_within(size, MOST_COMPANIES, "Companies in the app", mend)
        _limits.require_within(
            size * scenario.ticks, MOST_VALUES, "Ticks × companies in the app", mend
        )
        self.scenario = scenario
        bare = scenario.with_overrides({"record.companies": "none"})
        inner(bare).check()
        self.model: CascadeModel = bare.build()
        self.regulated = inner(scenario).spec.regulator.policy != "none"
        self._twin = inner(bare).with_policy("none").build() if self.regulated else self.model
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
        """For the log and the reasons for failure, which are put into words only when they grow."""
        if self._result is None or self._result[0] != len(inner(self.model).witness.log):
            self._result = len(inner(self.model).witness.log), self.model.result()
        return self._result[1]

    def _keep(self) -> None:
        model, state = self.model, self.model.state
        moment = Moment(
            inner(model).witness.frame(),
            inner(model).witness.recorder.totals[-1],
            inner(state).stakes.snapshot(),
            model.market.allocation,
            self.regulated and state.regulator_on,
            self._twin.failed_count,
            self._twin.value_lost,
        )
        self.moments.append(moment)


class Session:
    def __init__(self, base: Scenario) -> None:
        self.open(base)

    def open(self, base: Scenario) -> None:
        self.run = Run(base)
        self.base, self.tick = base, 0
        self.overrides: dict[str, Any] = {}
        self.interventions: list[dict[str, Any]] = []
        self.selected: int | None = None
        self._before_switch: dict[str, Any] | None = None

    @property
    def scenario(self) -> Scenario:
        return self.run.scenario

    @property
    def now(self) -> Moment:
        return self.run.moments[self.tick]

    @property
    def past(self) -> list[Moment]:
        return self.run.moments[: self.tick + 1]

    @property
    def network_key(self) -> tuple[object, ...]:
        """Equal for as long as the companies and their holdings at the baseline are the same."""
        economy = self.scenario.economy
        return self.base, economy.names, hash(economy.cross_holdings.indices.tobytes())

    def go(self, tick: int) -> None:
        tick = max(min(tick, self.scenario.ticks), 0)
        try:
            self.run.reach(tick)
        except Exception:
            self._replay(self.overrides, self.interventions, self.tick)  # the step was half done
            raise
        self.tick = tick

    def reset(self) -> None:
        """Back to tick 0, without the interventions."""
        overrides = self.overrides
        if self._before_switch is not None:
            overrides = {
                k: v for k, v in overrides.items() if k not in _SWITCH
            } | self._before_switch
        self._replay(overrides, [], 0)
        self._before_switch = None

    def change(self, overrides: Mapping[str, Any]) -> None:
        """Change keys, and show the same tick under them."""
        kept = {key: value for key, value in self.overrides.items() if key not in overrides}
        self._replay(kept | dict(overrides), self.interventions, self.tick)
        if set(overrides) & set(_SWITCH):
            self._before_switch = None

    def intervene(self, event: dict[str, Any]) -> None:
        """Add an event at the tick on screen, in place of any later ones, and take a step."""
        earlier = [old for old in self.interventions if old["tick"] <= self.tick]
        self._replay(self._with_room(), [*earlier, event | {"tick": self.tick}], self.tick + 1)

    def switch_regulator(self) -> None:
        if self.run.regulated:
            self.intervene({"kind": "regulator", "on": not self.now.regulator_on})
            return
        before = {key: value for key, value in self.overrides.items() if key in _SWITCH}
        started = dict(zip(_SWITCH, ("least-cost", self.tick), strict=True))
        self._replay(self._with_room() | started, self.interventions, self.tick + 1)
        self._before_switch = before

    def apply_plan(self, overrides: Mapping[str, Any]) -> None:
        """Start again, with the regulator carrying out a rescue plan."""
        kept = {
            k: v
            for k, v in self.overrides.items()
            if not k.startswith(("regulator", "market.mode"))
        }
        shocks = [event for event in self.interventions if event["kind"] != "regulator"]
        self._replay(kept | dict(overrides), shocks, 0)
        self._before_switch = None

    def as_seen(self) -> Scenario:
        """The scenario that ends at the tick on screen, or the whole one at tick 0."""
        return self.scenario.with_overrides({"ticks": self.tick or self.scenario.ticks})

    def _with_room(self) -> dict[str, Any]:
        if self.tick < self.scenario.ticks:
            return self.overrides
        return self.overrides | {"ticks": self.tick + _TICKS_AFTER_SHOCK}

    def _replay(self, overrides: dict[str, Any], events: list[dict[str, Any]], tick: int) -> None:
        """Nothing changes unless all of it works."""
        scenario = self.base
        for key, value in overrides.items():
            scenario = scenario.with_overrides({key: value})
        if events:
            scenario = scenario.with_overrides(
                {"events": [*inner(scenario).raw.get("events", []), *events]}
            )
        run, tick = Run(scenario), min(tick, scenario.ticks)
        run.reach(tick)
        if run.model.economy.names != self.run.model.economy.names:
            self.selected = None
        self.run, self.overrides, self.interventions, self.tick = run, overrides, events, tick

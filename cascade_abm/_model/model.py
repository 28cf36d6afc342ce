"""The Mesa model: the public facade of the engine."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import mesa
import numpy as np

from .._docstrings import with_attributes
from .._economy.arrays import Floats, Mask
from .._economy.economy import Economy, sheets_of
from .._economy.labels import checked_integer, checked_number
from .._errors import InputError
from .._facade import Facade, unwrap
from .._presented import Presented
from .._progress import ProgressCallback
from .._text import listing
from . import mesa_compat
from .assignments import read_only
from .company import Company, Kind
from .engine import Engine
from .events import Event, start_regulator
from .history import History
from .institutions import AssetMarket, Regulator
from .markets import Market, as_market
from .policies import Policy, as_policy
from .population import Population
from .recorder import Recorder, Totals
from .regulation import Regulation
from .result import RunResult
from .running import Runner
from .simulation import SimulationState
from .state import State, checked_dt

_REPORTERS = ("tick", "failed_count", "total_market_value", "value_lost", "support", "shortfall")


@with_attributes
@read_only({"failed": "Schedule a ForcedFailure.", "tick": "Call step or run."})
class CascadeModel(mesa_compat.Model, Facade[Engine[History]], Presented):
    """Companies, a regulator and an asset market, stepping together.

    Args:
        economy: Where the model starts. It is never changed.
        initial_values: Market values at tick 0. By default, the baseline.
        dt: The step, above 0 and at most 1. With 1, a tick is the paper's equation (1).
        rng: A seed or a NumPy generator. With `None` a seed is drawn; `model.seed` has it.
        permanent_failure: Whether a failed company stays failed when its value recovers.
        policy: "none", "feedforward", "bounded", "feedback", "least-cost", or a `Policy`.
        start: The tick at which the regulator is switched on.
        budget: The most support that may be outstanding at one time.
        market: "allocate", "cash", "ideal", or a `Market`. By default, the policy's choice.
        events: Events to schedule.
        company_types: A `Company` subclass for each company named, or one for all.
        record: Whose values to keep at each tick: "all", "none", a list of names, or "auto",
            which keeps all up to 10,000 companies and thins a long run to 5 million values.
        record_every: Keep companies' values every so many ticks. Totals are always kept.

    Raises:
        InputError: If an argument is out of range, or an event does not fit the economy.

    Example:
        >>> from cascade_abm import CascadeModel, Economy, events
        >>> economy = Economy(
        ...     [[0, 0.4], [0, 0]], prices=[10, 100], names=["Parent", "Child"],
        ...     threshold_ratio=0.8, failure_costs=20,
        ... )
        >>> model = CascadeModel(economy, events=[events.PriceChange(0, "Child", factor=0.78)])
        >>> model.run(10).first_failure
        {'Child': 1, 'Parent': 3}
    """

    seed: int
    """The seed of every random number in the model."""
    economy: Economy
    """The economy with which the model started."""
    state: State
    """The economy at the current tick."""
    companies: tuple[Company, ...]
    """The companies' agents, in the order of `economy.names`."""
    regulator: Regulator
    """The agent that sets the demand for assets."""
    market: AssetMarket
    """The agent that supplies them."""
    datacollector: mesa.DataCollector
    """Mesa's collector, with this class's totals for every tick. It may be replaced."""

    def __init__(
        self,
        economy: Economy,
        initial_values: Any = None,
        dt: float = 1.0,
        rng: int | np.random.Generator | None = None,
        *,
        permanent_failure: bool = False,
        policy: str | Policy = "none",
        start: int = 0,
        budget: float | None = None,
        market: str | Market | None = None,
        events: Iterable[Event] = (),
        company_types: Mapping[str, type[Company] | Kind] | type[Company] | Kind | None = None,
        record: str | Sequence[str] = "auto",
        record_every: int = 1,
    ) -> None:
        sheets = sheets_of(economy)
        dt = checked_dt(dt)
        if isinstance(rng, np.random.Generator):
            rng = int(rng.integers(2**63))
        self.seed = secrets.randbits(63) if rng is None else checked_integer(rng, "rng")
        super().__init__(rng=self.seed)
        simulation = SimulationState(economy, initial_values, dt, permanent_failure, self.seed)
        policy = as_policy(policy)
        mode = as_market(policy.default_market if market is None else market)
        limit = None if budget is None else checked_number(budget, "budget", 0)
        regulation = Regulation(simulation, policy, mode, limit)
        history = History(regulation, Recorder(sheets.companies, record, record_every))
        self._inner = engine = Engine(simulation, regulation, history)
        self.economy, self.state = economy, engine.state
        start_regulator(simulation, checked_integer(start, "start"), policy.name)
        for event in events:
            self.schedule(event)

        self._agents_made = 0
        self._other_agents: dict[Any, None] = {}
        self._population = population = Population(self, company_types, self._other_agents)
        engine.agents, engine.orders.kind_of = population, population.kind_of
        history.kinds = population.kinds
        self.companies = population.companies
        self.regulator = population.regulator
        self.market = population.market

        self.datacollector = mesa.DataCollector(model_reporters={name: name for name in _REPORTERS})
        self._collector_checked = self.datacollector
        self.datacollector.collect(self)

    @property
    def tick(self) -> int:
        """The number of ticks taken so far."""
        return self.state.tick

    @property
    def market_values(self) -> Floats:
        """`v`: each company's market value, an amount. Read-only."""
        return self.state.market_values

    @property
    def failed(self) -> Mask:
        """`f`: whether each company has failed. Read-only."""
        return self.state.failed

    @property
    def failed_count(self) -> int:
        """How many companies are failed."""
        return self._totals.failed_count

    @property
    def total_market_value(self) -> float:
        """The sum of all market values, an amount."""
        return self._totals.market_value

    @property
    def value_lost(self) -> float:
        """The amount that outside shareholders and creditors have lost against the baseline."""
        return self._totals.value_lost

    @property
    def support(self) -> float:
        """The amount of support that was outstanding in the latest tick."""
        return self._totals.support

    @property
    def shortfall(self) -> float:
        """The amount of demand that went unmet in the latest tick."""
        return self._totals.shortfall

    def company(self, name: str) -> Company:
        """Look up a company's agent.

        Args:
            name: The company's name.

        Returns:
            Its `Company`.

        Raises:
            InputError: If there is no such company.
        """
        return self.companies[self._inner.simulation.sheets.companies.index(name)]

    def schedule(self, event: Event) -> None:
        """Queue an event for this tick or a later one.

        Args:
            event: The event.

        Raises:
            InputError: If its tick is past, or it does not fit the economy.
        """
        if not isinstance(event, Event):
            raise InputError(f"{event!r} is not an Event. See cascade_abm.events.")
        self.state.schedule(event)

    def step(self) -> None:
        """Move from tick t to t + 1.

        If an agent, policy or market raises while it decides, the next call takes up the tick
        there. If the state itself was left half changed, the model refuses to go on.
        """
        self._inner.tick()
        self._check_collector()
        self.datacollector.collect(self)
        self._inner.observer.raise_warnings()

    def run(self, ticks: int, *, progress: ProgressCallback | None = None) -> RunResult:
        """Take more steps.

        Once the state repeats to the last digit, the run skips to the next event.

        Args:
            ticks: How many more.
            progress: Called after each step with the ticks done and the ticks in all.

        Returns:
            The `RunResult` from tick 0 on.

        Raises:
            ActionError: If an agent, policy or market asks for something impossible.
        """
        _MesaRunner(self, self._population).run(checked_integer(ticks, "ticks"), progress)
        return self.result()

    def result(self) -> RunResult:
        """The `RunResult` from tick 0 to now."""
        return self._inner.observer.result()

    def register_agent(self, agent: Any) -> None:
        """Mesa calls this for each new agent.

        Args:
            agent: The new agent.
        """
        mesa_compat.release(self)
        self._agents_made += 1
        agent.unique_id = self._agents_made
        super().register_agent(agent)
        if not isinstance(agent, Company | Regulator | AssetMarket):
            self._other_agents[agent] = None

    def deregister_agent(self, agent: Any) -> None:
        """Mesa calls this for each agent that is removed.

        Args:
            agent: The agent that is removed.
        """
        self._other_agents.pop(agent, None)
        super().deregister_agent(agent)

    @property
    def _totals(self) -> Totals:
        return self._inner.observer.recorder.totals[-1]

    def _check_collector(self) -> None:
        if self.datacollector is self._collector_checked:
            return
        self._collector_checked = self.datacollector
        if kinds := mesa_compat.left_out_by(self.datacollector, self):
            self.state.warn(
                "collector",
                f"Mesa's agenttype_reporters leave out subclasses, here {listing(kinds)}. "
                "Use agent_reporters, or name each class.",
            )
            self._inner.observer.log_warnings()


class _MesaRunner(Runner):
    def __init__(self, model: CascadeModel, population: Population) -> None:
        super().__init__(unwrap(model))
        self.model, self.population = model, population

    def step(self) -> None:
        self.model.step()

    def may_skip(self) -> bool:
        model, collector = self.model, self.model.datacollector
        return (
            super().may_skip()
            and type(model).step is CascadeModel.step
            and not self.population.has_own_steps
            and list(collector.model_reporters.values()) == list(_REPORTERS)
            and not (collector.agent_reporters or collector.agenttype_reporters)
            and not mesa_compat.has_own_events(model)
        )

    def skip(self, period: int, ticks: int) -> None:
        super().skip(period, ticks)
        mesa_compat.skip(self.model, ticks, period, "tick")

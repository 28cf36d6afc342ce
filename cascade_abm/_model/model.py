"""The Mesa model, and the order of a tick."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import mesa
import numpy as np

from .._economy.arrays import Floats, Mask, Progress, dot
from .._economy.economy import Economy
from .._economy.labels import number, whole
from .._errors import CascadeWarning, InputError
from .._text import listing
from . import interrupts, mesa_compat
from .actions import Actions
from .company import Company, Kind
from .events import Event, RegulatorSwitch
from .institutions import AssetMarket, Regulator
from .log import Entry, Failures, explain
from .markets import Market, as_market
from .policies import Policy, as_policy
from .population import Population
from .recorder import Frame, Recorder, Status, Totals, at_rest
from .result import RunResult
from .skipping import REPORTERS, Skipper
from .state import State


class CascadeModel(mesa_compat.Model):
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
    """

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
        if not isinstance(economy, Economy):
            raise InputError(f"economy is a {type(economy).__name__}. Give an Economy.")
        if not 0 < number(dt, "dt") <= 1:
            raise InputError(f"dt is {dt}. Give a number above 0 and at most 1.")
        if isinstance(rng, np.random.Generator):
            rng = int(rng.integers(2**63))
        self.seed = secrets.randbits(63) if rng is None else whole(rng, "rng")
        super().__init__(rng=self.seed)
        self.economy = economy
        self.state = State(economy, initial_values, float(dt), permanent_failure, self.seed)
        self._recorder = Recorder(economy._companies, record, record_every)
        policy = as_policy(policy)
        mode = as_market(policy.default_market if market is None else market)
        if whole(start, "start") > 0:
            self.state.regulator_on = False
            if policy.name != "none":
                self.schedule(RegulatorSwitch(start))
        for event in events:
            self.schedule(event)

        self._agent_count = 0
        self._others: dict[Any, None] = {}
        self._stage = "ready"
        self._collector_seen: Any = None
        self._actions = Actions(self.state, self._kind_of)
        self._population = Population(self, company_types)
        self.companies: tuple[Company, ...] = self._population.companies
        self.regulator = Regulator(
            self, policy, None if budget is None else number(budget, "budget", 0)
        )
        self.market = AssetMarket(self, mode)

        size = len(economy.names)
        self._log: list[Failures | Entry] = []
        self._warnings = list(economy._warnings)
        self._first_failure = np.full(size, -1)
        self._peak_support, self._peak_shortfall = np.zeros(size), np.zeros(size)
        self._short: Mask | None = None
        self._previous = self.state.equity
        self._last_event = self._skipped = 0
        self.datacollector = mesa.DataCollector(model_reporters={name: name for name in REPORTERS})
        self._classify(moved=False)
        self._record()

    @property
    def tick(self) -> int:
        return self.state.tick

    @property
    def market_values(self) -> Floats:
        """`v`, read-only."""
        return self.state.market_values

    @property
    def failed(self) -> Mask:
        """`f`, read-only."""
        return self.state.failed

    @property
    def failed_count(self) -> int:
        return self._recorder.totals[-1].failed_count

    @property
    def total_market_value(self) -> float:
        return self._recorder.totals[-1].market_value

    @property
    def value_lost(self) -> float:
        """All market value at the baseline, less that now."""
        return self._recorder.totals[-1].value_lost

    @property
    def support(self) -> float:
        """The support outstanding in the latest tick."""
        return self._recorder.totals[-1].support

    @property
    def shortfall(self) -> float:
        """The demand that went unmet in the latest tick."""
        return self._recorder.totals[-1].shortfall

    def company(self, name: str) -> Company:
        """The company with this name."""
        return self.companies[self.economy._companies.index(name)]

    def schedule(self, event: Event) -> None:
        """Queue an event for this tick or a later one."""
        if not isinstance(event, Event):
            raise InputError(f"{event!r} is not an Event. See cascade_abm.events.")
        self.state.schedule(event)

    def step(self) -> None:
        """Move from tick t to t + 1.

        If an agent, policy or market raises while it decides, the next call takes up the tick
        there. If the state itself was left half changed, the model refuses to go on.
        """
        state = self.state
        if self._stage == "changing":
            raise InputError(
                f"The step at tick {state.tick} was cut short while it changed the state, so this "
                "model cannot go on. Build a new one."
            )
        if self._stage != "decided":
            if self._stage == "deciding":
                self._actions.clear()
            self._stage = "changing"
            self._fire()
            self._stage = "deciding"
            if self._others:
                line, forced = state._line, state._forced
                for agent in list(self._others):
                    agent.step()
                self._fire(state._line is not line or state._forced is not forced)
            line = state._line
            self._population.decide()
            self._stage = "changing"
            self._actions.commit(self.market._reprice)
            if state._line is not line:
                self._classify(moved=False)
            self._stage = "decided"

        self.regulator.step()
        self.market.step()
        self._report_notices()
        self._stage = "changing"
        self._previous = state.equity
        state._advance(self.market.received)
        self._note_shortfalls()
        self._classify(moved=True)
        state._watch_zero()
        self._record()
        self._report_notices()

    def _fire(self, changed: bool = False) -> None:
        state = self.state
        line, forced = state._line, state._forced
        for event in state._fire():
            self._log.append(Entry(state.tick, "event", event.describe()))
            self._last_event = state.tick
        if changed or state._line is not line or state._forced is not forced:
            self._classify(moved=False)

    def run(self, ticks: int, *, progress: Progress | None = None) -> RunResult:
        """Take `ticks` more steps, and return the result from tick 0 on.

        Once the state repeats to the last digit, the run skips to the next event.
        `progress` is called with the ticks done and the ticks in all.
        """
        first = self.tick
        end = first + whole(ticks, "ticks")
        self._recorder.expect(end)
        skipper = Skipper(self, end)
        with interrupts.held_back() as let_through:
            idle = 0
            while (tick := self.tick) < end:
                self.step()
                idle = idle + 1 if self.tick == tick else 0
                if idle > 1_000:
                    name = type(self).__name__
                    raise InputError(f"{name}.step takes no tick. Call super().step() in it.")
                if type(self).step is CascadeModel.step:  # a subclass may do more in a tick
                    self._skipped += skipper.after_step()
                if progress is not None:
                    progress(self.tick - first, end - first)
                let_through()
        return self.result()

    def result(self) -> RunResult:
        """The result so far."""
        recorder, final = self._recorder, self._frame()
        frames = dict(recorder.frames)
        if recorder.width:
            frames.setdefault(self.tick, recorder.cut(final))
        status, period = self._status()
        return RunResult(
            economy=self.economy,
            tick=self.tick,
            dt=self.state.dt,
            seed=self.seed,
            policy=self.regulator.policy.name,
            market=self.market.mode.name,
            status=status,
            period=period,
            skipped_ticks=self._skipped,
            warnings=tuple(self._warnings),
            _totals=list(recorder.totals),
            _frames=frames,
            _recorded=recorder.chosen,
            _final=final,
            _log=list(self._log),
            _first_failure=self._first_failure.copy(),
            _peak_support=self._peak_support.copy(),
            _peak_shortfall=self._peak_shortfall.copy(),
            _kinds=self._population.kinds,
        )

    def register_agent(self, agent: Any) -> None:
        """Mesa calls this for each new agent."""
        mesa_compat.release(self)
        self._agent_count += 1
        agent.unique_id = self._agent_count
        super().register_agent(agent)
        if not isinstance(agent, Company | Regulator | AssetMarket):
            self._others[agent] = None

    def deregister_agent(self, agent: Any) -> None:
        """Mesa calls this for each agent that is removed."""
        self._others.pop(agent, None)
        super().deregister_agent(agent)

    def _kind_of(self, index: int) -> str:
        return type(self.companies[index]).__name__

    def _classify(self, *, moved: bool) -> None:
        state = self.state
        changed = state._classify()
        if not len(changed):
            return
        now_failed = state.failed[changed]
        if len(fallen := changed[now_failed]):
            equity, assets = self._previous, self.market.received
            if not moved:
                equity, assets = state.equity, state.own_assets
            self._log.append(explain(state, fallen, equity, assets, moved))
            self._first_failure[fallen[self._first_failure[fallen] < 0]] = state.tick
        if len(fallen) < len(changed):
            self._log.append(Entry(state.tick, "recovery", "recovers", changed[~now_failed]))

    def _report_notices(self) -> None:
        while self.state._notices:
            message = self.state._notices.pop(0)
            self._log.append(Entry(self.tick, "warning", message))
            self._warnings.append(message)
            warnings.warn(message, CascadeWarning, stacklevel=2)

    def _note_shortfalls(self) -> None:
        """Log each shortfall when it begins; the record has its size at every tick."""
        market, before, self._short = self.market, self._short, None
        if self.regulator._demand is None:
            return
        np.maximum(self._peak_support, market._support, out=self._peak_support)
        if not market.shortfall.any():
            return
        np.maximum(self._peak_shortfall, market.shortfall, out=self._peak_shortfall)
        self._short = market.shortfall > 0
        begun = np.flatnonzero(self._short if before is None else self._short & ~before)
        unsupplied = market.received[begun] < market._granted[begun]
        for which, why in (
            (begun[unsupplied], "the market has too few assets"),
            (begun[~unsupplied], "the budget is too small"),
        ):
            if len(which):
                self._log.append(Entry(self.tick, "shortfall", why, which, market.shortfall[which]))

    def _frame(self) -> Frame:
        state, regulator, market = self.state, self.regulator, self.market
        return Frame(
            state.equity,
            state.equity_thresholds,
            state.outside_shares,
            state.failed,
            regulator.u1,
            regulator.u2,
            market.received,
            market._support,
            market.shortfall,
        )

    def _record(self) -> None:
        state, frame = self.state, self._frame()
        total = dot(state.outside_shares, state.equity)
        controls = [0.0] * 5
        if self.regulator._demand is not None:
            parts: tuple[Floats, ...] = (frame.u1, frame.u2, frame.support, frame.shortfall)
            parts += (np.maximum(state.own_assets - frame.assets, 0),)
            controls = [float(part.sum()) for part in parts]
        failed = int(np.count_nonzero(state.failed))
        self._recorder.add(Totals(failed, total, state._value_lost(total), *controls), frame)
        self._stage = "ready"
        if self.datacollector is not self._collector_seen:
            self._collector_seen = self.datacollector
            if kinds := mesa_compat.left_out_by(self.datacollector, self):
                state.warn(
                    "collector",
                    f"Mesa's agenttype_reporters leave out subclasses, here {listing(kinds)}. "
                    "Use agent_reporters, or name each class.",
                )
        self.datacollector.collect(self)

    def _status(self) -> tuple[Status, int | None]:
        state = self.state
        scale = dot(state.outside_shares, np.abs(state.equity))
        if period := self._recorder.cycle(self._last_event, scale):
            return "cycling", period
        changing = self.tick == 0 or self._recorder.patterns[-1] != self._recorder.patterns[-2]
        if changing or not at_rest(state, self._previous, state.equity):
            return "moving", None
        return "settled", None

"""Many draws as one simulation, so that the engine steps them all with each operation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._economy.arrays import Ints, Mask, block_diagonal, frozen
from .._economy.claims import Claims
from .._economy.economy import Economy
from .._economy.sheets import BalanceSheets
from .._facade import unwrap, wrap
from .engine import Engine, Observer
from .events import Event
from .regulation import Regulation
from .simulation import SimulationState
from .state import State

_SET_BY_EVENTS = ("prices", "cash", "equity_thresholds", "forcings")


class BatchedState(SimulationState):
    """Worlds at tick 0, end to end. Each company does the same sums as in its own.

    They have the same companies and step, and only our own events, at the same ticks. Those fire
    in each draw's own simulation, which also gets that draw's warnings.
    """

    def __init__(self, parts: list[SimulationState]) -> None:
        first, self.parts, self.draws = parts[0], parts, len(parts)
        sheets = BalanceSheets(
            companies=first.sheets.companies,
            assets=first.sheets.assets,
            claims=Claims.stack([part.claims for part in parts]),
            asset_shares=block_diagonal([part.asset_shares for part in parts]),
            prices=self._joined("prices"),
            cash=self._joined("cash"),
            equity_thresholds=self._joined("equity_thresholds"),
            failure_costs=self._joined("failure_costs"),
            forced_failures=self._joined("forcings") > 0,
            known_equity=self._joined("equity"),
        )
        super().__init__(wrap(Economy, sheets), None, first.dt, first.permanent_failure)
        self.regulator_on = first.regulator_on
        self._await_events()

    @cached_property
    def precedence(self) -> Ints:
        size = len(self.sheets.companies)
        return np.concatenate([part.precedence + k * size for k, part in enumerate(self.parts)])

    def hand_back(self, draw: int) -> SimulationState:
        """Bring one draw's own simulation up to this tick."""
        simulation = self.parts[draw]
        simulation.tick, simulation.equity = (
            self.tick,
            frozen(self.by_draw(self.equity)[draw].copy()),
        )
        simulation.previous_equity = self.by_draw(self.previous_equity)[draw]
        simulation.set_failed(self.by_draw(self.failed)[draw])
        simulation.aid = self.by_draw(self.aid)[draw] if isinstance(self.aid, np.ndarray) else 0.0
        return simulation

    def warn_about(self, topic: str, companies: Mask, say: Callable[[str], str]) -> None:
        if topic in self.warnings or not companies.any():
            return
        rows = self.by_draw(companies)
        for draw in np.flatnonzero(rows.any(axis=1)).tolist():
            if topic not in (part := self.parts[draw]).warnings:
                part.tick = self.tick
                part.warn_about(topic, rows[draw], say)
        if all(topic in part.warnings for part in self.parts):
            self.warn(topic, "Every draw is warned.")

    def fire_in_each(self) -> None:
        """Fire each draw's events, and take up what they changed."""
        first = self.parts[0]
        before = {name: getattr(first, name) for name in (*_SET_BY_EVENTS, "claims", "version")}
        for engine in self._engines:
            engine.simulation.tick = self.tick
            engine.fire_events()
        for name in _SET_BY_EVENTS:
            if getattr(first, name) is not before[name]:
                setattr(self, name, self._joined(name))
        if first.claims is not before["claims"]:
            self.claims = Claims.stack([part.claims for part in self.parts])
        self.version += first.version - before["version"]
        self.regulator_on = first.regulator_on
        self._await_events()

    @cached_property
    def _engines(self) -> list[Engine[Observer]]:
        return [Engine(part, Regulation(part), Observer()) for part in self.parts]

    def _await_events(self) -> None:
        if (tick := self.parts[0].event_queue.next_tick) is not None:
            self.event_queue.add(_EachDrawsEvents(tick))

    def _joined(self, name: str) -> Any:
        return frozen(np.concatenate([getattr(part, name) for part in self.parts]))


@dataclass(frozen=True)
class _EachDrawsEvents(Event):
    def apply(self, state: State) -> None:
        draws = unwrap(state)
        assert isinstance(draws, BatchedState)
        draws.fire_in_each()

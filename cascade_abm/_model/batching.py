"""Many draws as one simulation, so that the engine steps them all with each operation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._economy.arrays import Ints, Mask, frozen
from .._economy.economy import Economy
from .._economy.stacking import stack
from .._facade import unwrap, wrap
from .engine import Engine, Observer
from .events import Event
from .regulation import Regulation
from .simulation import SimulationState
from .snapshot import Snapshot
from .state import State


class BatchedState(SimulationState):
    """Simulations at tick 0, end to end. Each company does the same sums as in its own.

    They have the same companies and `dt`, and only batchable events, at the same ticks. Those fire
    in each draw's own simulation, which also gets that draw's warnings.
    """

    def __init__(self, parts: list[SimulationState]) -> None:
        first, self.parts, self.draws = parts[0], parts, len(parts)
        sheets = stack([part.sheets for part in parts])
        super().__init__(wrap(Economy, sheets), None, first.dt, first.permanent_failure)
        equity = frozen(np.concatenate([part.first_equity for part in parts]))
        self.first_equity = self.previous_equity = equity
        self.now = Snapshot(sheets, equity, self.now.failed)
        self.regulator_on = first.regulator_on
        self._await_events()

    @cached_property
    def precedence(self) -> Ints:
        size = len(self.sheets.companies)
        return np.concatenate([part.precedence + k * size for k, part in enumerate(self.parts)])

    def hand_back(self, draw: int) -> SimulationState:
        """Bring one draw's own simulation up to this tick, and return it."""
        simulation, now = self.parts[draw], self.now
        equity = frozen(self.by_draw(now.equity)[draw].copy())
        support = None if now.support is None else self.by_draw(now.support)[draw]
        simulation.now = Snapshot(
            simulation.sheets, equity, self.by_draw(now.failed)[draw], support
        )
        simulation.tick = self.tick
        simulation.previous_equity = self.by_draw(self.previous_equity)[draw]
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
        before = first.sheets
        for engine in self._engines:
            engine.simulation.tick = self.tick
            engine.fire_events()
        if first.sheets is not before:
            self.replace_sheets(stack([part.sheets for part in self.parts], self.sheets.origin))
        self.regulator_on = first.regulator_on
        self._await_events()

    @cached_property
    def _engines(self) -> list[Engine[Observer]]:
        return [Engine(part, Regulation(part), Observer()) for part in self.parts]

    def _await_events(self) -> None:
        if (tick := self.parts[0].event_queue.next_tick) is not None:
            self.event_queue.add(_EachDrawsEvents(tick))


@dataclass(frozen=True)
class _EachDrawsEvents(Event):
    def apply(self, state: State) -> None:
        batch = unwrap(state)
        assert isinstance(batch, BatchedState)
        batch.fire_in_each()

"""Many draws as one world, so that the engine steps them all with each operation."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._economy.arrays import Floats, block_diagonal, frozen
from .._economy.books import Books
from .._economy.claims import Claims
from .._economy.economy import Economy
from .._economy.labels import Labels
from .._face import faced
from .world import World


class Draws(World):
    """Worlds of one size and one step, end to end. Each company does the same sums as alone."""

    def __init__(self, parts: list[World]) -> None:
        first = parts[0]

        def joined(name: str) -> Floats:
            return frozen(np.concatenate([getattr(part, name) for part in parts]))

        books = Books(
            companies=Labels(()),
            assets=Labels(()),
            claims=Claims.side_by_side([part.claims for part in parts]),
            asset_shares=block_diagonal([part.asset_shares for part in parts]),
            prices=joined("prices"),
            cash=joined("cash"),
            equity_thresholds=joined("equity_thresholds"),
            failure_costs=joined("failure_costs"),
            forced_failures=joined("forcings") > 0,
            known_equity=joined("equity"),
        )
        super().__init__(faced(Economy, books), None, first.dt, first.permanent_failure)
        self.parts, self.tick = parts, first.tick
        self.failed = frozen(np.concatenate([part.failed for part in parts]))
        self.failure_line, self.zero_line = joined("failure_line"), joined("zero_line")

    def by_draw(self, values: NDArray[Any]) -> NDArray[Any]:
        """An array of all companies, with a row for each draw."""
        return values.reshape(len(self.parts), -1)

    def hand_back(self, draw: int) -> World:
        """Bring one draw's own world up to this tick."""
        world, size = self.parts[draw], len(self.equity) // len(self.parts)
        own = slice(draw * size, (draw + 1) * size)
        world.tick, world.equity = self.tick, frozen(self.equity[own].copy())
        world.previous_equity = self.previous_equity[own]
        world.set_failed(self.failed[own])
        return world

    def warn_of_negative_values(self) -> None:
        if not (sunk := self.equity < self.zero_line).any():
            return
        draws = np.flatnonzero(self.by_draw(sunk).any(axis=1))
        for draw in draws.tolist():
            self.hand_back(draw).warn_of_negative_values()
        line = self.zero_line.copy()
        self.by_draw(line)[draws] = -np.inf  # each is warned once
        self.zero_line = line

"""What companies hold in each other, and what that is worth. All valuing is done here."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Floats, Ints, Matrix, block_diagonal, entries_of
from .linear import Solver


@dataclass(frozen=True, eq=False)
class Claims:
    cross_holdings: Matrix
    outside_shares: Floats

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "linear_solver"}

    def holdings_value(self, equity: Floats) -> Floats:
        """`CV`: what each company's shares in the others are worth."""
        value: Floats = self.cross_holdings @ equity
        return value

    def market_values(self, equity: Floats) -> Floats:
        """`ĉ·V`: what outside holders' shares are worth."""
        return self.outside_shares * equity

    def holding_losses(
        self, holders: Ints, before: Floats, equity: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """For each holding of these: which of them has it, in whom, and its fall from `before`."""
        which, positions = entries_of(self.cross_holdings, holders)
        held = self.cross_holdings.indices[positions]
        return which, held, self.cross_holdings.data[positions] * (before[held] - equity[held])

    def assets_for(self, equity: Floats) -> Floats:
        """The own assets that sustain these equity values when nobody has failed."""
        return equity - self.holdings_value(equity)

    def book_values(self, assets: Floats) -> Floats:
        """The equity that these own assets sustain when nobody has failed."""
        return self.linear_solver.solve(assets)[0]

    def size_of_terms(self, size: Floats) -> Floats:
        """How large the terms of each company's equation are, when values are of this size."""
        total: Floats = size + self.cross_holdings @ size
        return total

    @cached_property
    def linear_solver(self) -> Solver:
        """Applies `(I − C)⁻¹`: a shortcut for the linear model."""
        return Solver(self.cross_holdings)

    def with_holdings(self, cross_holdings: Matrix, outside_shares: Floats) -> Claims:
        return replace(self, cross_holdings=cross_holdings, outside_shares=outside_shares)

    @staticmethod
    def side_by_side(parts: list[Claims]) -> Claims:
        """Separate economies as one, in which every company does the same sums as before."""
        return Claims(
            block_diagonal([part.cross_holdings for part in parts]),
            np.concatenate([part.outside_shares for part in parts]),
        )

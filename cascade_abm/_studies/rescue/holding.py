"""Where values settle when support keeps companies from falling below given floors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._economy.arrays import Floats, Mask, Matrix, entry_rows, with_data
from ..._economy.claims import Claims
from ..._economy.debts import SolvencyState
from ..._economy.dynamics import net_assets
from ..._economy.linear import Solver
from ..._economy.settling import Settling
from ..._economy.sheets import BalanceSheets


def hold(
    sheets: BalanceSheets,
    assets: Floats,
    forced: Mask | None,
    failed: Mask,
    floors: Floats,
    above: Floats,
) -> tuple[Floats, Floats]:
    """The highest `V = max(floors, F(V))` below `above`, and the support in it."""
    claims = sheets.claims
    least = floors - net_assets(assets, sheets.failure_costs, failed)
    topped_up = _ToppedUp(
        claims.cross_holdings,
        claims.outside_shares,
        claims.debts,
        claims.limited_liability,
        least=least,
    )
    settling = _Held(
        replace(sheets, claims=topped_up), assets, forced, failed, others_may_fail=False
    )
    equity = settling.settle(above, downward=True)[0]
    return equity, np.maximum(least - claims.worth(settling.solvency(equity)), 0)


def hold_linear(
    matrix: Matrix, net: Floats, floors: Floats, guess: Floats
) -> tuple[Floats, Floats]:
    """The linear shortcut: solve `V = max(floors, matrix @ V + net)`, and give its support.

    Policy iteration: hold some at their floors, solve for the others, and revise.
    """
    sizes = np.diff(matrix.indptr)
    values, held, first = guess, floors > matrix @ guess + net, True
    while True:
        solver = Solver(with_data(matrix, matrix.data * np.repeat(~held, sizes)))
        values = solver.solve(np.where(held, floors, net), values)[0]
        lack = floors - matrix @ values - net
        # Values only rise after the first revision, so then the held set can only shrink.
        revised = (lack > 0) & (first | held)
        if np.array_equal(revised, held):
            return values, np.where(held, lack, 0.0)
        held, first = revised, False


@dataclass(frozen=True, eq=False, kw_only=True)
class _ToppedUp(Claims):
    """Claims together with the support that makes them worth `least`."""

    least: Floats

    def worth(self, solvency: SolvencyState) -> Floats:
        return np.maximum(super().worth(solvency), self.least)

    def supported(self, solvency: SolvencyState) -> Mask:
        return super().worth(solvency) <= self.least

    def linearised(self, solvency: SolvencyState) -> tuple[Matrix, bool]:
        matrix, exact = super().linearised(solvency)
        return with_data(matrix, matrix.data * ~self.supported(solvency)[entry_rows(matrix)]), exact


class _Held(Settling):
    def _regime(self, equity: Floats) -> Floats:
        """A floor is one more kink, past which no leap may go."""
        claims = self.sheets.claims
        assert isinstance(claims, _ToppedUp)
        return np.vstack([super()._regime(equity), claims.supported(self.solvency(equity))])

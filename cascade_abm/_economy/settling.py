"""Equilibria where values are not linear: `V = F(V)`, by iteration from above or from below.

`F` is monotone, so the iteration never passes the nearest equilibrium. Where it is slow, and `F` is
straight between kinks, a linear solve leaps to the equilibrium or to the next kink.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import InputError
from .arrays import Floats, Mask, Matrix
from .debts import SolvencyState
from .dynamics import net_assets
from .linear import TOLERANCE, Convergence, Solver
from .sheets import BalanceSheets

_ROUNDS_BETWEEN_LEAPS = 60
_MOST_ROUNDS = 200_000  # beyond one for each company, which a chain can need
_ACCEPTABLE = 1e-9
# A circle that passes on all of a loss, or more, has no solution until it is damped a little.
_DAMPING = (1.0, 1 - 1e-9, 1 - 1e-6, 1 - 1e-3)


@dataclass(frozen=True, eq=False)
class Settling:
    sheets: BalanceSheets
    assets: Floats
    forced: Mask | None
    failed: Mask
    """Those who count as failed whatever their value."""
    others_may_fail: bool = True

    def solvency(self, equity: Floats) -> SolvencyState:
        sheets, failed = self.sheets, self.failed
        if self.others_may_fail:
            failed = failed | (equity < sheets.failure_line)
        return SolvencyState(equity, sheets.equity_thresholds, failed, self.forced, self.assets)

    def image(self, equity: Floats) -> Floats:
        """`F(V)`."""
        solvency = self.solvency(equity)
        net = self.assets
        if self._costly:
            net = net_assets(net, self.sheets.failure_costs, solvency.failed)
        return self.sheets.claims.worth(solvency) + net

    def settle(self, equity: Floats, *, downward: bool) -> tuple[Floats, Convergence]:
        """The highest equilibrium below `equity`, or the lowest above it."""
        sheets, onward = self.sheets, np.minimum if downward else np.maximum
        scale = sheets.claims.size_of_terms(np.abs(equity)) + np.abs(self.assets)
        scale += sheets.failure_costs + (1e-14 * scale.max() + 1e-300)
        enough, method, regime = TOLERANCE * scale, "monotone iteration", None
        for rounds in range(1, _MOST_ROUNDS + len(equity)):
            image = self.image(equity)
            before, equity = equity, onward(equity, image)  # so that rounding cannot go round
            step = before - equity if downward else equity - before
            if (step <= enough).all() and self._same_failures(before, equity):
                residual = float((np.abs(image - before) / scale).max())
                if residual > _ACCEPTABLE:
                    raise InputError(
                        f"{self._valuation} has no best and worst equilibrium: a debt must never "
                        "be worth less when its debtor's equity is higher."
                    )
                return equity, Convergence(method, rounds, residual)
            if rounds % _ROUNDS_BETWEEN_LEAPS == 0:
                earlier, regime = regime, self._regime(equity)
                if earlier is not None and np.array_equal(earlier, regime):
                    leap = self._leap(equity, regime, -1.0 if downward else 1.0)
                    if leap is not None:
                        equity, method = leap, "monotone iteration and linear solves"
        raise InputError(
            f"Under {self._valuation}, values still move after {rounds:,} rounds: some circle of "
            "companies passes on almost all of every loss. Give them some debt outside the network."
        )

    def _same_failures(self, one: Floats, other: Floats) -> bool:
        return bool(np.array_equal(self.solvency(one).failed, self.solvency(other).failed))

    def _regime(self, equity: Floats) -> Floats:
        """Which side of each kink every company is on. Between two equal ones, `F` is straight."""
        sheets, solvency = self.sheets, self.solvency(equity)
        sides: list[Mask | Floats] = [
            solvency.failed,
            equity > 0,
            equity > sheets.equity_thresholds,
        ]
        debts, values = sheets.claims.debts, sheets.claims.debt_values(solvency)
        if debts is not None and values is not None:
            slopes, exact = debts.slopes(solvency, values)
            sides += [values > 0, slopes if exact else slopes > 0]
        return np.array(sides, dtype=np.float64)

    def _leap(self, equity: Floats, regime: Floats, sign: float) -> Floats | None:
        matrix, exact = self.sheets.claims.linearised(self.solvency(equity))
        pull = np.maximum(sign * (self.image(equity) - equity), 0)
        way = whole_way(matrix, pull, _DAMPING) if exact else None
        if way is None:
            return None
        way *= sign
        if np.array_equal(self._regime(equity + way), regime):
            return equity + way
        short, too_far = 0.0, 1.0
        while too_far - short > 1e-9 * too_far > 1e-40:
            middle = (short + too_far) / 2
            same = np.array_equal(self._regime(equity + middle * way), regime)
            short, too_far = (middle, too_far) if same else (short, middle)
        return equity + short * way

    @cached_property
    def _costly(self) -> bool:
        return bool(self.sheets.failure_costs.any())

    @property
    def _valuation(self) -> str:
        debts = self.sheets.claims.debts
        return "limited liability" if debts is None else f"the {debts.valuation.name} valuation"


def whole_way(matrix: Matrix, pull: Floats, dampings: tuple[float, ...] = (1.0,)) -> Floats | None:
    """`pull + M·pull + M²·pull + …`, for `pull ≥ 0`; `None` if that has no end."""
    for damping in dampings:
        try:
            with np.errstate(all="ignore"):
                way = Solver(damping * matrix).solve(pull)[0]
        except (InputError, RuntimeError, ValueError):  # singular, to us or to SciPy
            continue
        if np.isfinite(way).all() and (way >= pull * (1 - 1e-6) - 1e-12 * way.max()).all():
            return np.maximum(way, 0)
    return None

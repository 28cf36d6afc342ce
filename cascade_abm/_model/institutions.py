"""The regulator and the asset market: the two agents that are not companies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import mesa

from .._economy.arrays import Floats, Matrix
from .._face import Face, inner, shown
from .._paper.allocation import Allocation
from .markets import Market
from .policies import Policy
from .regulation import Regulation

if TYPE_CHECKING:
    from .model import CascadeModel


class _Institution(mesa.Agent, Face[Regulation]):  # type: ignore[misc]
    # So that a selection or a reporter over `model.agents` needs no test of type.
    failed = False
    market_value = threshold = equity = float("nan")

    def __init__(self, model: CascadeModel) -> None:
        super().__init__(model)
        self._inner = inner(model).regulation


class Regulator(_Institution):
    """Reads the state each tick and sets the assets that each company should hold.

    `u1`, `u2` and `support` are per company, for the latest tick. Under a `budget`, which caps the
    level of support, it fills the smallest gaps first and so protects as many as it can.
    """

    name = "regulator"
    policy: Policy = shown("policy", settable=True)
    budget: float | None = shown("budget", settable=True)
    active: bool = shown("world.regulator_on")
    u1: Floats = shown("u1")
    u2: Floats = shown("u2")
    support: Floats = shown("support", "`max(0, received − own)`.")

    @property
    def bound_exceeded_at(self) -> int | None:
        """The first tick at which the `bounded` policy's constant bound did not hold."""
        warning = self._inner.world.warnings.get("bound")
        return None if warning is None else warning[0]

    def step(self) -> None:
        self._inner.set_demand()


class AssetMarket(_Institution):
    """Supplies the assets that the regulator demands, in the way that its `mode` sets.

    `received` is each company's `Dp` in the latest tick, and `shortfall` what it asked for and
    did not get, whether for want of assets or of budget.
    """

    name = "market"
    mode: Market = shown("mode", settable=True)
    received: Floats = shown("received", settable=True)
    shortfall: Floats = shown("shortfall")
    allocation: Allocation | None = shown(
        "allocation", "The latest solution of LP2, or `None` if companies held their own assets."
    )

    @property
    def shares(self) -> Matrix:
        """`D` in the latest tick."""
        allocation = self.allocation
        return self._inner.world.asset_shares if allocation is None else allocation.shares

    def step(self) -> None:
        self._inner.supply()

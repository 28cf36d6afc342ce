"""The regulator and the asset market: the two agents that are not companies."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import mesa

from .._economy.arrays import Floats, Matrix
from .._economy.labels import checked_number
from .._facade import Facade, unwrap
from .._paper.allocation import Allocation
from .assignments import read_only
from .markets import Market, as_market
from .policies import Policy, as_policy
from .regulation import Regulation

if TYPE_CHECKING:
    from .model import CascadeModel

_DEMANDS = ("u1", "u2", "support")


class _Institution(mesa.Agent, Facade[Regulation]):  # type: ignore[misc]
    # So that a selection or a reporter over `model.agents` needs no test of type.
    failed = False
    market_value = threshold = equity = float("nan")

    def __init__(self, model: CascadeModel) -> None:
        super().__init__(model)
        self._inner = unwrap(model).regulation


@read_only({"active": "Schedule a RegulatorSwitch.", **dict.fromkeys(_DEMANDS, "Write a Policy.")})
class Regulator(_Institution):
    """Reads the state each tick and sets the assets that each company should hold.

    `u1`, `u2` and `support` are per company, for the latest tick. Under a `budget`, which caps the
    level of support, it fills the smallest gaps first and so protects as many as it can.
    """

    name = "regulator"

    @property
    def active(self) -> bool:
        """Whether it is switched on."""
        return self._inner.simulation.regulator_on

    @property
    def u1(self) -> Floats:
        """The feedforward demand of the latest tick: an amount for each company."""
        return self._inner.u1

    @property
    def u2(self) -> Floats:
        """The feedback demand of the latest tick: an amount for each company."""
        return self._inner.u2

    @property
    def support(self) -> Floats:
        """`max(0, received − own)`: the amount that each company was given in the latest tick."""
        return self._inner.support

    @property
    def policy(self) -> Policy:
        """What sets the demand. It may be assigned a `Policy`, or the name of one."""
        return self._inner.policy

    @policy.setter
    def policy(self, policy: str | Policy) -> None:
        self._inner.policy = as_policy(policy)

    @property
    def budget(self) -> float | None:
        """The most support outstanding at one time, or `None` for no limit. It may be assigned."""
        return self._inner.budget

    @budget.setter
    def budget(self, budget: float | None) -> None:
        self._inner.budget = (
            None if budget in (None, math.inf) else checked_number(budget, "budget", 0)
        )

    @property
    def bound_exceeded_at(self) -> int | None:
        """The first tick at which the `bounded` policy's constant bound did not hold."""
        warning = self._inner.simulation.warnings.get("bound")
        return None if warning is None else warning[0]

    def step(self) -> None:
        self._inner.set_demand()


@read_only(dict.fromkeys(("shortfall", "allocation", "shares"), "Write a Market."))
class AssetMarket(_Institution):
    """Supplies the assets that the regulator demands, in the way that its `mode` sets.

    `received` is each company's `Dp` in the latest tick, and `shortfall` what it asked for and
    did not get, whether for want of assets or of budget.
    """

    name = "market"

    @property
    def shortfall(self) -> Floats:
        """The amount that each company asked for in the latest tick, and did not get."""
        return self._inner.shortfall

    @property
    def allocation(self) -> Allocation | None:
        """The latest solution of LP2, or `None` if companies held their own assets."""
        return self._inner.allocation

    @property
    def mode(self) -> Market:
        """How the demand is met. It may be assigned a `Market`, or the name of one."""
        return self._inner.mode

    @mode.setter
    def mode(self, mode: str | Market) -> None:
        self._inner.mode = as_market(mode)

    @property
    def received(self) -> Floats:
        """Each company's own assets in the latest tick, after the regulator."""
        return self._inner.received

    @received.setter
    def received(self, assets: Any) -> None:
        self._inner.received = self._inner.simulation.sheets.companies.values(assets, "received")

    @property
    def shares(self) -> Matrix:
        """`D` in the latest tick."""
        allocation = self.allocation
        return (
            self._inner.simulation.sheets.asset_shares if allocation is None else allocation.shares
        )

    def step(self) -> None:
        self._inner.supply()

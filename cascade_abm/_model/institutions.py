"""The regulator and the asset market: the two agents that are not companies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from .._economy.arrays import Floats, Matrix, frozen
from .._errors import ActionError, InputError
from .._paper import control
from .._paper.allocation import Allocation
from .markets import Allocate, Cash, Market
from .policies import Demand, Policy
from .state import State

if TYPE_CHECKING:
    from .model import CascadeModel


class _Institution(mesa.Agent):  # type: ignore[misc]
    # So that a selection or a reporter over `model.agents` needs no test of type.
    failed = False
    market_value = threshold = equity = float("nan")

    def __init__(self, model: CascadeModel) -> None:
        super().__init__(model)
        self._state: State = model.state
        self._zeros = frozen(np.zeros(len(model.state.equity)))

    def _checked(self, values: Any, source: Policy | Market, *, gaps: bool = False) -> Floats:
        """A policy's or a market's answer, which may be a user's, as a number per company."""
        array: Floats = np.asarray(values, dtype=np.float64)
        where = f"At tick {self._state.tick}, {type(source).__name__} gave"
        if array.shape != self._zeros.shape:
            raise ActionError(
                f"{where} shape {array.shape}. Give one number for each of {len(self._zeros)} "
                "companies."
            )
        if (bad := np.isinf(array) if gaps else ~np.isfinite(array)).any():
            names = self._state.economy._companies.listed(bad)
            raise ActionError(f"{where} no finite number for {names}.")
        # Our own arrays are never written again; a user's might be.
        return frozen(array if type(source).__module__.startswith("cascade_abm.") else array.copy())


class Regulator(_Institution):
    """Reads the state each tick and sets the assets that each company should hold.

    `u1`, `u2` and `support` are per company, for the latest tick. Under a `budget`, which caps the
    level of support, it fills the smallest gaps first and so protects as many as it can.
    """

    name = "regulator"

    def __init__(self, model: CascadeModel, policy: Policy, budget: float | None) -> None:
        super().__init__(model)
        self.policy = policy
        self.budget = budget
        self.u1 = self.u2 = self._zeros
        self._demand: Floats | None = None

    @property
    def active(self) -> bool:
        return self._state.regulator_on

    @property
    def support(self) -> Floats:
        """`max(0, received − own)`."""
        support: Floats = self.model.market._support
        return support

    @property
    def bound_exceeded_at(self) -> int | None:
        """The first tick at which the `bounded` policy's constant bound did not hold."""
        return self._state._warned.get("bound")

    def step(self) -> None:
        demand = self.policy.demand(self._state) if self.active else None
        self.u1 = self.u2 = self._zeros
        self._demand = None
        if demand is None:
            return
        if not isinstance(demand, Demand):
            demand = Demand(demand)
        self._demand = self._checked(demand.u1, self.policy, gaps=True)
        self.u1 = frozen(np.where(np.isnan(self._demand), 0.0, self._demand))
        if demand.u2 is not None:
            self.u2 = self._checked(demand.u2, self.policy)
            self._demand = self._demand + self.u2

    def _within_budget(self, request: Floats) -> Floats:
        state = self._state
        if self.budget is None:
            return request
        gaps = np.maximum(request - state.own_assets, 0)
        if gaps.sum() <= self.budget:
            return request
        refused = control.unfunded(gaps, state.failed, self.budget, state.economy._precedence)
        granted = request.copy()
        granted[refused] = state.own_assets[refused]
        return granted


class AssetMarket(_Institution):
    """Supplies the assets that the regulator demands, in the way that its `mode` sets.

    `received` is each company's `Dp` in the latest tick, and `shortfall` what it asked for and
    did not get, whether for want of assets or of budget.
    """

    name = "market"

    def __init__(self, model: CascadeModel, mode: Market) -> None:
        super().__init__(model)
        self.mode = mode
        self.allocation: Allocation | None = None
        """The latest solution of LP2, or `None` if companies held their own assets."""
        self.received = self._granted = self._state.own_assets
        self.shortfall = self._support = self._zeros
        self._asked: tuple[Market, int, Floats] | None = None

    @property
    def shares(self) -> Matrix:
        """`D` in the latest tick."""
        return self._state.asset_shares if self.allocation is None else self.allocation.shares

    def step(self) -> None:
        state, regulator = self._state, self.model.regulator
        if regulator._demand is None:
            self.received, self.allocation, self._asked = state.own_assets, None, None
            self.shortfall = self._support = self._zeros
            return
        request = self._checked(self.mode.request(regulator._demand, state), self.mode)
        self._warn_if_ignored(regulator, request)
        self._granted = regulator._within_budget(request)
        self.received = self._supply(self._granted)
        self._support = frozen(np.maximum(self.received - state.own_assets, 0))
        self.shortfall = frozen(np.maximum(request - self.received, 0))

    def _warn_if_ignored(self, regulator: Regulator, request: Floats) -> None:
        """Our own policies count on the cash market to cut their demands off; a user's may not."""
        state, policy, demand = self._state, regulator.policy, regulator._demand
        ours = type(policy).demand.__module__.startswith("cascade_abm.")
        if ours or demand is None or not isinstance(self.mode, Cash):
            return
        for ignored, what in (
            (demand < request, "less than their own assets for"),
            (state.failed & (demand > request), "support for the failed"),
        ):
            if what not in state._warned and ignored.any():
                state.warn(
                    what,
                    f"At tick {state.tick} {policy.name} demands {what} "
                    f"{state.economy._companies.listed(ignored, 3)}. The cash market ignores "
                    "that: it only tops up healthy companies. The ideal market would carry it out.",
                )

    def _supply(self, request: Floats) -> Floats:
        state = self._state
        if self._asked is not None and type(self.mode) is Allocate:
            mode, version, before = self._asked
            if (mode, version) == (self.mode, state._version) and np.array_equal(before, request):
                return self.received
        self._asked = self.mode, state._version, request
        supplied = self.mode.supply(request, state)
        self.allocation = supplied if isinstance(supplied, Allocation) else None
        if isinstance(supplied, Allocation):
            supplied = request - supplied.shortfall
        return self._checked(supplied, self.mode)

    def _reprice(self, sold: Floats) -> None:
        prices = self.mode.reprice(sold, self._state)
        if prices is not None:
            try:
                self._state.set_prices(prices)
            except InputError as error:
                where = f"At tick {self._state.tick}, {type(self.mode).__name__}"
                raise ActionError(f"{where}: {error}") from None

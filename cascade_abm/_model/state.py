"""The one copy of a running economy's state. Agents are views on it, and events change it."""

from __future__ import annotations

import heapq
from typing import TYPE_CHECKING, Any

import numpy as np

from .._economy.arrays import Floats, Ints, Mask, Matrix, frozen, stream
from .._economy.cautions import NET_WORTH, below_zero, zero_line
from .._economy.dynamics import advance, assets_for, classify, net_assets
from .._economy.economy import Economy, to_equity
from .._economy.labels import whole
from .._economy.matrices import require_open
from .._economy.ownership import snapped
from .._errors import InputError
from .._paper.control import rounding_margin
from .._text import percent
from .ledger import Ledger

if TYPE_CHECKING:
    from .events import Event


class State:
    """The economy at the current tick, as policies, markets and events see it.

    Arrays are read-only and in the order of `economy.names`; the model makes new ones as it goes.
    The two matrices are updated in place, so copy one to keep it.
    """

    def __init__(
        self,
        economy: Economy,
        initial_values: Any = None,
        dt: float = 1.0,
        permanent_failure: bool = False,
        seed: int = 0,
    ) -> None:
        self.economy = economy
        self.dt = dt
        self.tick = 0
        self.regulator_on = True
        self.prices = economy.prices
        self.cash = economy.cash
        self.outside_shares = economy.outside_shares
        self.equity_thresholds = economy.equity_thresholds
        self.failure_costs = economy.failure_costs
        self.equity = economy.baseline_equity
        if initial_values is not None:
            labels = economy._companies
            values = labels.values(initial_values, "initial_values")
            mend = "Leave it out, to start at the baseline."
            self.equity = frozen(
                to_equity(values, self.outside_shares, labels, "An initial value", mend)
            )
        parts = (self.equity, economy.equity_thresholds, economy.failure_costs)
        self._initial_size = max(float(np.abs(part).max()) for part in parts)
        self._stakes = Ledger(economy.cross_holdings)
        self._assets = Ledger(economy.asset_shares)
        self._permanent = permanent_failure
        self._seed = seed
        self._streams: dict[str, np.random.Generator] = {}
        self._queue: list[tuple[int, int, Event]] = []
        self._scheduled = 0
        self._line = economy._failure_line
        self._forcings = economy.forced_failures.astype(np.int32)
        self._forced: Mask | None = economy.forced_failures if self._forcings.any() else None
        self._paid_in = 0.0
        """What outsiders have paid into the network since tick 0."""
        self._realised = np.zeros(len(self.equity))
        """Each company's loss against the baseline on holdings that it no longer has."""
        self._proceeds = np.zeros(len(self.equity))
        """The part of each company's cash that came from trading holdings."""
        self._warned: dict[str, int] = {}
        """The tick of the first warning on each topic."""
        self._notices: list[str] = []
        self._version = 0
        """Counts changes from outside the dynamics."""
        self._own: Floats | None = economy.own_assets
        self._asset_values: Floats | None = None
        self._holdings_value: Floats | None = None
        self._need: Floats | None = None
        self._thresholds: Floats | None = economy.thresholds
        self._market_values: Floats | None = None
        self._net: tuple[Floats, Floats] | None = None
        self._margin: tuple[int, Floats, Floats] | None = None
        self.failed: Mask = frozen(np.zeros(len(self.equity), dtype=bool))

    @property
    def cross_holdings(self) -> Matrix:
        """`C`."""
        return self._stakes.matrix

    @property
    def asset_shares(self) -> Matrix:
        """`D` with no regulator."""
        return self._assets.matrix

    @property
    def market_values(self) -> Floats:
        """`v = ĉ·V`."""
        if self._market_values is None:
            self._market_values = frozen(self.outside_shares * self.equity)
        return self._market_values

    @property
    def thresholds(self) -> Floats:
        """`v̲ = ĉ·V̲`."""
        if self._thresholds is None:
            self._thresholds = frozen(self.outside_shares * self.equity_thresholds)
        return self._thresholds

    @property
    def asset_values(self) -> Floats:
        """`Dp` with no regulator."""
        if self._asset_values is None:
            self._asset_values = frozen(self.asset_shares @ self.prices)
        return self._asset_values

    @property
    def own_assets(self) -> Floats:
        """`Dp` with no regulator, and cash."""
        if self._own is None:
            self._own = frozen(self.asset_values + self.cash)
        return self._own

    @property
    def holdings_value(self) -> Floats:
        """`CV`, the value of each company's holdings in others."""
        if self._holdings_value is None:
            self._holdings_value = frozen(self.cross_holdings @ self.equity)
        return self._holdings_value

    @property
    def outlook(self) -> Floats:
        """`CV + Dp − β·f`: the equity value that each company moves toward with no regulator."""
        return self.holdings_value + self._net_of(self.own_assets)

    @property
    def need(self) -> Floats:
        """`(I − C)V̲`, the assets that would hold every company exactly at its threshold."""
        if self._need is None:
            self._need = frozen(assets_for(self.cross_holdings, self.equity_thresholds))
        return self._need

    def company_indices(self, names: Any) -> Ints:
        """The positions of one company or several, by name; of all, for `None`."""
        return self.economy._companies.indices(names)

    def asset_indices(self, names: Any) -> Ints:
        """The positions of one asset or several, by name; of all, for `None`."""
        return self.economy._assets.indices(names)

    def random(self, purpose: str) -> np.random.Generator:
        """A seeded random stream that belongs to `purpose` alone."""
        if purpose not in self._streams:
            self._streams[purpose] = stream(self._seed, purpose)
        return self._streams[purpose]

    def schedule(self, event: Event) -> None:
        """Queue an event. Those of one tick fire in the order in which they were queued."""
        whole(event.tick, f"The tick of {type(event).__name__}", self.tick)
        event.check(self.economy)
        heapq.heappush(self._queue, (event.tick, self._scheduled, event))
        self._scheduled += 1

    def warn(self, topic: str, message: str) -> None:
        """Put a warning in the log and the result. Only the first on each topic is kept."""
        if topic not in self._warned:
            self._warned[topic] = self.tick
            self._notices.append(message)

    def set_prices(self, prices: Any) -> None:
        """Replace every asset's price."""
        assets, before = self.economy._assets, self.prices
        self.prices = assets.values(prices, "The price")
        if self.economy._net_worth_only:
            self.warn("net worth", NET_WORTH)
        if before.min(initial=0) < 0 and (eased := (before < 0) & (self.prices > before)).any():
            self.warn(
                "debts",
                f"An asset with a negative value is a debt, and at tick {self.tick} a change of "
                f"prices shrinks that of {assets.listed(eased, 3)}, which is a gain. If a loss "
                "was meant, leave debts out of the event.",
            )
        self._assets_changed()

    def add_cash(self, amounts: Any) -> None:
        """Add to each company's cash. Like `Dp` it is a level: it stays until it is taken back."""
        self._set_cash(self.cash + self.economy._companies.values(amounts, "The cash"))

    def set_equity_thresholds(self, thresholds: Any) -> None:
        """Replace every company's `V̲`."""
        self._set_thresholds(self.economy._companies.values(thresholds, "The threshold"))

    def set_holding(self, holder: str, held: str, share: float) -> None:
        """Set `C[holder, held]`. Nothing is paid; outside holders take up the difference."""
        rows, columns = self.company_indices(holder), self.company_indices(held)
        if rows[0] == columns[0]:
            raise InputError(f"{holder} cannot hold itself. Name another company.")
        change = share - self._stakes.lookup(rows, columns)
        left = snapped(self.outside_shares[columns] - change)[0]
        if left < 0 or not share >= 0:
            raise InputError(
                f"If {holder} holds {percent(share)} of {held}, then {percent(1 - left)} of it is "
                f"held. Give a share from 0 to {share + left:.6g}."
            )
        self._change_stakes(rows, columns, change, np.zeros(1))

    def force_failure(self, companies: Any, on: bool = True) -> None:
        """Make companies pay their failure cost whatever their value, or undo one such call."""
        chosen = self.company_indices(companies)
        self._forcings[chosen] = np.maximum(self._forcings[chosen] + (1 if on else -1), 0)
        self._forced = frozen(self._forcings > 0) if self._forcings.any() else None
        self._version += 1

    def _set_cash(self, cash: Floats) -> None:
        self.cash = frozen(cash)
        self._own = None
        self._version += 1

    def _set_thresholds(self, thresholds: Floats) -> None:
        self.equity_thresholds = thresholds
        self._line = thresholds - self.economy._slack
        self._thresholds = self._need = None
        self._version += 1

    def _assets_changed(self) -> None:
        self._own = self._asset_values = None
        self._version += 1

    def _change_stakes(self, holders: Ints, held: Ints, changes: Floats, prices: Floats) -> None:
        outside = self.outside_shares.copy()
        np.subtract.at(outside, held, changes)
        outside[held] = snapped(outside[held])
        self._stakes.add(holders, held, changes)
        if (outside[held] == 0).any():
            try:
                require_open(self.cross_holdings, outside, self.economy._companies)
            except InputError:
                self._stakes.add(holders, held, -changes)
                raise
        np.add.at(self._realised, holders, changes * (prices - self.economy.baseline_equity[held]))
        np.subtract.at(self._proceeds, holders, changes * prices)
        self.outside_shares = frozen(outside)
        self._holdings_value = self._need = self._thresholds = self._market_values = None
        self._version += 1

    def _next_event(self) -> int | None:
        return self._queue[0][0] if self._queue else None

    def _fire(self) -> list[Event]:
        """Apply the events that are due."""
        fired = []
        while self._queue and self._queue[0][0] <= self.tick:
            event = heapq.heappop(self._queue)[2]
            try:
                event.apply(self)
            except InputError as error:
                raise InputError(f"{type(event).__name__} at tick {self.tick}: {error}") from None
            fired.append(event)
        return fired

    def _least_margin(self) -> Floats:
        """A `ξ` clear of rounding. It stays the same until values outgrow what it allows for."""
        size = np.abs(self.equity)
        if (
            self._margin is None
            or self._margin[0] != self._version
            or (size > self._margin[1]).any()
        ):
            room = 2 * np.maximum(size, np.abs(self.equity_thresholds)) + self.failure_costs
            margin = rounding_margin(room + self.cross_holdings @ room, self.dt)
            self._margin = self._version, room, frozen(margin)
        return self._margin[2]

    def _net_of(self, assets: Floats) -> Floats:
        """`Dp − β·f`, kept from tick to tick for as long as the assets are the same array."""
        if self._net is None or self._net[0] is not assets:
            self._net = assets, net_assets(assets, self.failure_costs, self.failed)
        return self._net[1]

    def _advance(self, assets: Floats) -> None:
        moved = advance(self.equity, self.holdings_value, self._net_of(assets), self.dt)
        self.equity = frozen(moved)
        self._holdings_value = self._market_values = None
        self.tick += 1

    def _classify(self) -> Ints:
        """Update who has failed, and return who changed."""
        lasting = self.failed if self._permanent else None
        failed = classify(self.equity, self._line, self._forced, lasting)
        changed: Ints = (failed != self.failed).nonzero()[0]
        if len(changed):
            self.failed = frozen(failed)
            if self._net is not None:
                assets, net = self._net
                parts = assets[changed], self.failure_costs[changed], failed[changed]
                net[changed] = net_assets(*parts)
        return changed

    def _watch_zero(self) -> None:
        if "below zero" not in self._warned and self.equity.min() < 0:
            sunk = self.equity < zero_line(self.outside_shares, self.economy._slack)
            if sunk.any():
                when = f"At tick {self.tick}"
                self.warn("below zero", below_zero(self.economy._companies, sunk, when))

    def _value_lost(self, total: float) -> float:
        """The fall to this total market value from the baseline, net of what outsiders paid in."""
        return self.economy._baseline_total + self._paid_in - total

    def _as_economy(self) -> Economy:
        return self.economy._changed(
            cross_holdings=self._stakes.snapshot(),
            asset_shares=self._assets.snapshot(),
            outside_shares=self.outside_shares,
            prices=self.prices,
            cash=self.cash,
            equity_thresholds=self.equity_thresholds,
            forced_failures=frozen(self._forcings > 0),
        )

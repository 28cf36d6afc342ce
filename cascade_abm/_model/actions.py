"""What companies ask for in one tick, checked together and carried out together."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np

from .. import _tolerances as tolerances
from .._economy.arrays import Floats, Ints, Mask, Matrix, column_sums, frozen, sum_by
from .._economy.trading import entries_at, with_changes, with_rows_scaled
from .._errors import ActionError, InputError
from .._text import percent
from .events import Event
from .simulation import SimulationState


class Deals(NamedTuple):
    """Orders of one sort that were carried out."""

    sort: Literal["capital", "payment", "holding", "assets", "asset"]
    actors: Ints | None
    """`None` stands for every company, in order."""
    targets: Ints | None
    """The company that was paid, or the company or asset that was traded."""
    amounts: Floats
    """The cash that changed hands. In a trade it is what the trader got."""
    shares: Floats | None = None
    """In a trade, the share bought: negative if it was sold."""


class Orders:
    """Orders of one sort: who, on what, and how much."""

    def __init__(self) -> None:
        self.single: list[tuple[int, int, float]] = []
        self.batches: list[tuple[Ints, Ints, Floats]] = []

    def __bool__(self) -> bool:
        return bool(self.single or self.batches)

    def drain(self) -> tuple[Ints, Ints, Floats]:
        parts = self.batches
        if self.single:
            # Sorted, so that even the rounding of sums ignores the order in which agents ran.
            actors, targets, sizes = zip(*sorted(self.single), strict=True)
            parts.append((np.array(actors), np.array(targets), np.array(sizes, dtype=np.float64)))
        self.single, self.batches = [], []
        if len(parts) == 1:
            return parts[0]
        actors, targets, sizes = zip(*parts, strict=True)
        return np.concatenate(actors), np.concatenate(targets), np.concatenate(sizes)


class Actions:
    """Trades are with outside investors, at the prices and values that all companies saw."""

    def __init__(self, simulation: SimulationState) -> None:
        self._simulation = simulation
        self.kind_of: Callable[[int], str] = _plain
        self.deals: list[Deals] = []
        """What the latest `commit` carried out."""
        self.clear()

    def clear(self) -> None:
        self.thresholds = Orders()
        self.capital = Orders()
        self.transfers = Orders()
        self.liquidations = Orders()
        self.asset_trades = Orders()
        self.stake_trades = Orders()
        self.events: list[tuple[int, Event]] = []

    def refuse(self, actors: Any, problem: str) -> NoReturn:
        names = self._simulation.sheets.names
        who = [f"{names[i]} ({self.kind_of(i)})" for i in np.unique(actors)[:3].tolist()]
        raise ActionError(f"At tick {self._simulation.tick}, {' and '.join(who)} {problem}")

    def commit(self, reprice: Callable[[Floats], bool]) -> None:
        """Carry out every order. `reprice` is given the net sales, and says if prices moved."""
        simulation, self.deals = self._simulation, []
        if self.thresholds:
            self._set_thresholds()
        if self.events:
            self._schedule()
        trading = self.liquidations or self.asset_trades
        if not (trading or self.capital or self.transfers or self.stake_trades):
            return
        cash = simulation.sheets.cash.copy()
        owned, paid_in = simulation.sheets.own_assets, simulation.paid_in
        if self.capital:
            actors, _, amounts = self._drain(self.capital, "raised capital of")
            np.add.at(cash, actors, amounts)
            simulation.paid_in += float(amounts.sum())
            self.deals.append(Deals("capital", actors, None, amounts))
        if self.transfers:
            payers, payees, amounts = self._drain(self.transfers, "paid")
            np.subtract.at(cash, payers, amounts)
            np.add.at(cash, payees, amounts)
            self.deals.append(Deals("payment", payers, payees, amounts))
        if self.stake_trades:
            self._trade_stakes(cash)
        if not trading:
            simulation.change(cash=frozen(cash))
            return
        asset_shares, sold = self._trade_assets(cash)
        simulation.change(cash=frozen(cash), asset_shares=asset_shares)
        if reprice(sold):
            fall = float((owned - simulation.sheets.own_assets).sum())
            simulation.fire_sales += fall + simulation.paid_in - paid_in

    def _drain(
        self, orders: Orders, did: str, least: float = 0.0, most: float = np.inf
    ) -> tuple[Ints, Ints, Floats]:
        actors, targets, sizes = orders.drain()
        if not (fine := np.isfinite(sizes) & (sizes >= least) & (sizes <= most)).all():
            first = int(np.argmin(fine))
            bounds = f" from {least:g} to {most:g}" if most < np.inf else ", 0 or more"
            fix = f"Give a finite number{bounds if least > -np.inf else ''}."
            self.refuse(actors[first], f"{did} {sizes[first]:g}. {fix}")
        return actors, targets, sizes

    def _set_thresholds(self) -> None:
        actors, _, values = self._drain(self.thresholds, "set a threshold of", -np.inf)
        thresholds = self._simulation.sheets.equity_thresholds.copy()
        thresholds[actors] = values
        if (torn := thresholds[actors] != values).any():
            self.refuse(actors[torn][0], "set two different thresholds. Set one a tick.")
        self._simulation.change(equity_thresholds=frozen(thresholds))

    def _schedule(self) -> None:
        simulation, events, self.events = self._simulation, self.events, []
        for actor, event in sorted(events, key=lambda item: simulation.sheets.names[item[0]]):
            if event.tick <= simulation.tick:
                self.refuse(actor, f"scheduled an event for tick {event.tick}. Give a later tick.")
            try:
                simulation.schedule(event)
            except InputError as error:
                self.refuse(actor, f"scheduled an impossible event. {error}")

    def _trade_stakes(self, cash: Floats) -> None:
        simulation = self._simulation
        holders, held, changes = self._drain(self.stake_trades, "traded a share of", -1, 1)
        if (own := holders == held).any():
            self.refuse(holders[own][0], "traded its own shares. A company cannot hold itself.")
        names = simulation.sheets.names
        self._check_sales(simulation.sheets.cross_holdings, holders, held, changes, names)
        self._check_purchases(
            holders, held, changes, simulation.sheets.claims.outside_shares, names
        )
        prices = simulation.now.share_values[held]
        try:
            simulation.change_holdings(holders, held, changes, prices)
        except InputError as error:
            self.refuse(holders[changes > 0], f"bought too much: {error}")
        received = -changes * prices
        np.add.at(cash, holders, received)
        simulation.paid_in += float(received.sum())
        self.deals.append(Deals("holding", holders, held, received, changes))

    def _trade_assets(self, cash: Floats) -> tuple[Matrix, Floats]:
        """Settle trades of assets in `cash`. Returns the new `D`, and each asset's net sales."""
        simulation = self._simulation
        shares, size = simulation.sheets.asset_shares, len(cash)
        sold = np.zeros(len(simulation.sheets.prices))
        if self.liquidations:
            actors, _, parts = self._drain(
                self.liquidations, "sold, of its assets, a fraction", 0, 1
            )
            fractions = sum_by(actors, parts, size)
            if fractions.max() > 1 + tolerances.ROUNDING:
                self.refuse(np.argmax(fractions), "sold more than all its assets. Sell less.")
            received = fractions * simulation.sheets.asset_values
            cash += received
            self.deals.append(Deals("assets", None, None, received))
            sold = shares.T @ fractions
            shares = with_rows_scaled(shares, np.maximum(1 - fractions, 0))
        if self.asset_trades:
            holders, assets, changes = self._drain(self.asset_trades, "traded a share of", -1, 1)
            names = simulation.sheets.asset_names
            self._check_sales(shares, holders, assets, changes, names)
            if changes.max(initial=0) > 0:
                free = 1 - column_sums(shares)
                self._check_purchases(holders, assets, changes, free, names)
            shares = with_changes(shares, holders, assets, changes)
            received = -changes * simulation.sheets.prices[assets]
            np.add.at(cash, holders, received)
            self.deals.append(Deals("asset", holders, assets, received, changes))
            np.subtract.at(sold, assets, changes)
        return shares, sold

    def _check_sales(
        self,
        shares: Matrix,
        holders: Ints,
        items: Ints,
        changes: Floats,
        names: tuple[str, ...],
    ) -> None:
        _, pair = np.unique(holders * len(names) + items, return_inverse=True)
        net, owned = sum_by(pair, changes, len(pair))[pair], entries_at(shares, holders, items)
        if (short := owned + net < -tolerances.ROUNDING).any():
            k = int(np.argmax(short))
            self.refuse(
                holders[k],
                f"sold {percent(-net[k])} of {names[items[k]]} but holds {percent(owned[k])}. "
                "Sell no more than is held.",
            )

    def _check_purchases(
        self, holders: Ints, items: Ints, changes: Floats, free: Floats, names: tuple[str, ...]
    ) -> None:
        if changes.max(initial=0) <= 0:
            return
        left = free - sum_by(items, changes, len(free))
        over: Mask = (left[items] < -tolerances.ROUNDING) & (changes > 0)
        if over.any():
            item = items[over][0]
            self.refuse(
                holders[over & (items == item)],
                f"would take the ownership of {names[item]} to {percent(1 - left[item])}. "
                f"Only {percent(max(free[item], 0))} is for sale.",
            )


def _plain(index: int) -> str:
    return "Company"

"""The engine's arrays: the one copy of a running economy. `State` is the public face."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._economy import caveats
from .._economy.arrays import Floats, Ints, Mask, frozen, random_stream, sum_by
from .._economy.debts import SolvencyState
from .._economy.dynamics import advance, classify, net_assets
from .._economy.economy import Economy
from .._economy.labels import checked_integer
from .._economy.linear import neumann_sum
from .._economy.losses import Losses, split_losses
from .._economy.matrices import require_open
from .._economy.ownership import snapped
from .._economy.sheets import BalanceSheets, to_equity
from .._errors import InputError
from .._facade import unwrap
from .._paper.control import rounding_margin
from .attribution import Accounts
from .caching import Caching, derived
from .copy_on_write import CopyOnWriteMatrix
from .event_queue import EventQueue

if TYPE_CHECKING:
    from .events import Event

_AT_REST = 1e-6
_NOBODY: Ints = frozen(np.empty(0, np.intp))


class SimulationState(Caching):
    """Arrays are read-only and replaced, never changed, so records and caches can share them."""

    draws = 1
    """How many separate economies the arrays hold, end to end."""

    def __init__(
        self,
        economy: Economy,
        initial_values: Any = None,
        dt: float = 1.0,
        permanent_failure: bool = False,
        seed: int = 0,
    ) -> None:
        sheets = unwrap(economy)
        self.economy, self.sheets = economy, sheets
        self.dt, self.permanent_failure, self.seed = dt, permanent_failure, seed
        self.tick = 0
        self.version = 0
        """Counts changes from outside the dynamics."""
        self.regulator_on = True
        self.event_queue = EventQueue()

        self.claims, self.asset_shares = sheets.claims, sheets.asset_shares
        self.stakes, self.asset_ledger = (
            CopyOnWriteMatrix(sheets.cross_holdings),
            CopyOnWriteMatrix(sheets.asset_shares),
        )
        self.prices, self.cash = sheets.prices, sheets.cash
        self.equity_thresholds, self.failure_costs = sheets.equity_thresholds, sheets.failure_costs
        self.forcings = sheets.forced_failures.astype(np.int32)
        """How many events force each company to fail."""
        self.ever_forced = sheets.forced_failures
        self.equity = self.previous_equity = _starting_equity(sheets, initial_values)
        self.first_equity = self.equity
        self.failed: Mask = frozen(np.zeros(len(self.equity), dtype=bool))
        self.aid: Floats | float = 0.0
        """What the regulator added to own assets in the latest tick, if debts' worth needs it."""
        self.last_accounts: Accounts | None = None
        """What the latest tick was worked out from."""
        self.steps = {0: dt}
        """Each `dt` that the run has had, by the tick from which it held."""

        self.paid_in = 0.0
        """What outsiders have paid into the network since tick 0."""
        self.fire_sales = 0.0
        """The fall in all own assets that companies' trades have caused."""
        self.realised = frozen(np.zeros(len(self.equity)))
        """Each company's loss against the baseline on holdings that it no longer has."""
        self.proceeds = self.realised
        """The part of each company's cash that came from trading holdings."""
        self.warnings: dict[str, tuple[int, str]] = {}
        """The first warning on each topic, with its tick."""
        self._streams: dict[str, np.random.Generator] = {}
        self._net: tuple[Floats, Floats, Floats] | None = None
        self._margin: tuple[int, Floats, Floats] | None = None

    @derived("asset_shares", "prices")
    def asset_values(self) -> Floats:
        values: Floats = self.asset_shares @ self.prices
        return frozen(values)

    @derived("asset_values", "cash")
    def own_assets(self) -> Floats:
        return frozen(self.asset_values + self.cash)

    @derived("claims", "equity", "forced")
    def share_values(self) -> Floats:
        return frozen(self.claims.share_values(self.equity, self.forced))

    @derived("claims", "equity", "forced")
    def market_values(self) -> Floats:
        return frozen(self.claims.market_values(self.equity, self.forced))

    @derived("claims", "equity", "forced")
    def holdings_value(self) -> Floats:
        return frozen(self.claims.holdings_value(self.equity, self.forced))

    @derived("equity", "equity_thresholds", "failed", "forced", "own_assets", "aid")
    def solvency(self) -> SolvencyState:
        assets = self.own_assets + self.aid if np.ndim(self.aid) else self.own_assets
        return SolvencyState(self.equity, self.equity_thresholds, self.failed, self.forced, assets)

    @derived("solvency")
    def debt_values(self) -> Floats | None:
        return None if self.claims.debts is None else self.claims.debt_values(self.solvency)

    @derived("debt_values")
    def net_lending(self) -> Floats | float:
        return self.claims.net_lending(self.debt_values)

    @property
    def worth(self) -> Floats:
        """What each company's claims on the others are worth, less its liabilities."""
        if self.claims.debts is None:
            return self.holdings_value
        return self.holdings_value + self.net_lending

    @derived("claims", "equity_thresholds")
    def thresholds(self) -> Floats:
        sheets = self.sheets
        if self.claims is sheets.claims and self.equity_thresholds is sheets.equity_thresholds:
            return sheets.thresholds  # to the last digit as given
        return frozen(self.claims.outside_shares * self.equity_thresholds)

    @derived("claims", "equity_thresholds", "forced")
    def need_for_shares(self) -> Floats:
        """`V̲ − C·e(V̲)`."""
        thresholds = self.equity_thresholds
        return frozen(thresholds - self.claims.holdings_value(thresholds, self.forced))

    @property
    def need(self) -> Floats:
        if self.claims.debts is None:
            return self.need_for_shares
        return frozen(self.need_for_shares - self.net_lending)

    @derived("equity_thresholds")
    def failure_line(self) -> Floats:
        return self.equity_thresholds - self.sheets.slack

    @derived("claims")
    def zero_line(self) -> Floats:
        return caveats.insolvency_line(self.claims, self.sheets.slack)

    @derived("forcings")
    def forced(self) -> Mask | None:
        return frozen(self.forcings > 0) if self.forcings.any() else None

    @derived("first_equity")
    def initial_size(self) -> Floats:
        """The largest figure at the start, in each draw."""
        parts = (self.first_equity, self.sheets.equity_thresholds, self.sheets.failure_costs)
        largest: Floats = self.by_draw(np.abs(parts).max(axis=0)).max(axis=1)
        return largest

    @property
    def precedence(self) -> Ints:
        return self.sheets.precedence

    @property
    def outlook(self) -> Floats:
        return self.worth + self._net_of(self.own_assets)

    def by_draw(self, values: NDArray[Any]) -> NDArray[Any]:
        """An array of all companies, with a row for each draw."""
        return values.reshape(self.draws, -1)

    def market_value_of(self, company: int) -> float:
        """For one company, without the cost of working out everyone's."""
        return self.claims.outside_shares.item(company) * self.share_values.item(company)

    def accounts(self, assets: Floats) -> Accounts:
        """The figures that the next tick starts from, if companies hold these assets."""
        debt_values = None if self.claims.debts is None else self.debt_values
        return Accounts(
            self.claims,
            self.equity,
            self.failed,
            self.forced,
            debt_values,
            assets,
            self.realised,
            self.proceeds,
        )

    def advance(self, assets: Floats) -> None:
        """Move all companies at once, while they hold these assets."""
        moved = advance(self.equity, self.worth, self._net_of(assets), self.dt)
        self.last_accounts = self.accounts(assets)
        if self.claims.debts is not None:
            self.aid = 0.0 if assets is self.own_assets else assets - self.own_assets
        self.previous_equity, self.equity = self.equity, frozen(moved)
        self.tick += 1
        if not (self.claims.limited_liability or "below zero" in self.warnings) and moved.min() < 0:
            when = f"At tick {self.tick}"
            say = partial(caveats.holders_overpay, when=when)
            self.warn_about("below zero", moved < self.zero_line, say)

    def classify(self) -> Ints:
        """Update who has failed, and return who changed."""
        lasting = self.failed if self.permanent_failure else None
        failed = classify(self.equity, self.failure_line, self.forced, lasting)
        if failed.tobytes() == self.failed.tobytes():  # the usual case, told quickly
            return _NOBODY
        changed: Ints = (failed != self.failed).nonzero()[0]
        self.failed = frozen(failed)
        if self._net is not None:
            assets, costs, net = self._net
            net[changed] = net_assets(assets[changed], costs[changed], failed[changed])
        return changed

    def set_failed(self, failed: Mask) -> None:
        self.failed, self._net = failed, None

    def value_lost(self) -> tuple[float, float, float]:
        """All market value now; what outsiders have lost, net of what they paid in; and the
        creditors' part of that."""
        claims = self.claims
        total = claims.total_market_value(self.equity, self.forced)
        lost = self.sheets.baseline_total + self.paid_in - total
        if claims.debts is None:
            return total, lost, 0.0
        by_creditors = claims.lost_by_creditors(self.solvency, self.debt_values)
        return total, lost + by_creditors, by_creditors

    def losses(self, value_lost: float, support: float) -> Losses:
        """Split the value lost by now, given the regulator's net support."""
        fall = float((self.sheets.own_assets - self.own_assets).sum())
        return split_losses(
            self.sheets.changed(claims=self.claims, failure_costs=self.failure_costs),
            self.solvency,
            value_lost,
            shock=fall + self.paid_in - self.fire_sales,
            fire_sales=self.fire_sales,
            support=support,
        )

    def at_rest(self) -> bool:
        """Whether every company is within a millionth of the value at which it would stop."""
        scale = np.abs(self.equity) + np.abs(self.equity_thresholds)
        near = _AT_REST * (scale + 1e-9 * scale.max())
        pull = (self.equity - self.previous_equity) / self.dt
        if not self.claims.linear:  # equity may be a small difference of large sums
            near += 100 * self.sheets.slack
            pull = np.where(np.abs(pull) > 0.02 * self.sheets.slack / self.dt, np.abs(pull), 0)
        if not (np.abs(pull) <= near).all():
            return False
        # In a slow network, small steps still add up to a long way.
        if self.claims.linear:
            return bool((np.abs(self.claims.linear_solver.solve(pull)[0]) <= near).all())
        way = neumann_sum(self.claims.jacobian(self.solvency)[0], pull) if pull.any() else pull
        return way is not None and bool((way <= near).all())

    def least_margin(self) -> Floats:
        """A `ξ` clear of rounding. It stays the same until values outgrow what it allows for."""
        size = np.abs(self.equity)
        kept = self._margin if self._margin and self._margin[0] == self.version else None
        if kept and not (size > kept[1]).any():
            return kept[2]
        room = 2 * np.maximum(size, np.abs(self.equity_thresholds)) + self.failure_costs
        if kept:
            still_fits = ~self.by_draw(size > kept[1]).any(axis=1)
            self.by_draw(room)[still_fits] = self.by_draw(kept[1])[still_fits]
        margin = frozen(rounding_margin(self.claims.size_of_terms(room), self.dt))
        self._margin = self.version, room, margin
        return margin

    def random(self, purpose: str) -> np.random.Generator:
        if purpose not in self._streams:
            self._streams[purpose] = random_stream(self.seed, purpose)
        return self._streams[purpose]

    def schedule(self, event: Event) -> None:
        checked_integer(event.tick, f"The tick of {type(event).__name__}", self.tick)
        event.check(self.economy)
        self.event_queue.add(event)

    def warn(self, topic: str, message: str) -> None:
        self.warnings.setdefault(topic, (self.tick, message))

    def warn_about(self, topic: str, companies: Mask, say: Callable[[str], str]) -> None:
        """Warn if there are any such companies. `say` makes the message from their names."""
        if topic not in self.warnings and companies.any():
            self.warn(topic, say(self.sheets.companies.listed(companies, 3)))

    def set_prices(self, prices: Floats) -> None:
        before, self.prices = self.prices, prices
        self.version += 1
        if self.sheets.net_worth_only:
            self.warn("net worth", caveats.NET_WORTH)
        if before.min(initial=0) < 0 and (eased := (before < 0) & (prices > before)).any():
            self.warn(
                "debts",
                f"An asset with a negative value is a debt, and at tick {self.tick} a change of "
                f"prices shrinks that of {self.sheets.assets.listed(eased, 3)}, which is a gain. "
                "If a loss was meant, leave debts out of the event.",
            )

    def set_cash(self, cash: Floats) -> None:
        self.cash = frozen(cash)
        self.version += 1

    def set_thresholds(self, thresholds: Floats) -> None:
        self.equity_thresholds = frozen(thresholds)
        self.version += 1

    def set_failure_costs(self, costs: Floats) -> None:
        self.failure_costs = costs
        self.version += 1

    def set_equity(self, equity: Floats) -> None:
        self.equity = equity
        self.version += 1

    def set_dt(self, dt: float) -> None:
        self.dt, self.steps = dt, self.steps | {self.tick: dt}
        self.version += 1

    def force(self, companies: Ints, on: bool) -> None:
        forcings = self.forcings.copy()
        forcings[companies] = np.maximum(forcings[companies] + (1 if on else -1), 0)
        self.forcings, self.ever_forced = forcings, self.ever_forced | (forcings > 0)
        self.version += 1

    def take_up_asset_trades(self) -> None:
        """Call it after changing `asset_ledger`."""
        self.asset_shares = self.asset_ledger.matrix
        self.version += 1

    def change_stakes(self, holders: Ints, held: Ints, changes: Floats, prices: Floats) -> None:
        """Move shares between companies and outside holders. The caller moves the cash."""
        outside = self.claims.outside_shares.copy()
        np.subtract.at(outside, held, changes)
        outside[held] = snapped(outside[held])
        self.stakes.add(holders, held, changes)
        if (outside[held] == 0).any():
            try:
                require_open(self.stakes.matrix, outside, self.sheets.companies)
            except InputError:
                self.stakes.add(holders, held, -changes)
                self.claims = self.claims.with_holdings(
                    self.stakes.matrix, self.claims.outside_shares
                )
                raise
        book_values = self.claims.share_values(self.sheets.baseline_equity[held], None)
        size = len(outside)
        self.realised = self.realised + sum_by(holders, changes * (prices - book_values), size)
        self.proceeds = self.proceeds - sum_by(holders, changes * prices, size)
        self.claims = self.claims.with_holdings(self.stakes.matrix, frozen(outside))
        self.version += 1

    def as_sheets(self) -> BalanceSheets:
        """The economy as it is now, safe from later changes."""
        self.stakes.snapshot()
        return self.sheets.changed(
            claims=self.claims,
            asset_shares=self.asset_ledger.snapshot(),
            prices=self.prices,
            cash=self.cash,
            equity_thresholds=self.equity_thresholds,
            failure_costs=self.failure_costs,
            forced_failures=frozen(self.forcings > 0),
        )

    def _net_of(self, assets: Floats) -> Floats:
        """`Dp − β·f`, kept from tick to tick for as long as it is of the same arrays."""
        costs = self.failure_costs
        if self._net is None or self._net[0] is not assets or self._net[1] is not costs:
            self._net = assets, costs, net_assets(assets, costs, self.failed)
        return self._net[2]


def _starting_equity(sheets: BalanceSheets, initial_values: Any) -> Floats:
    if initial_values is None:
        return sheets.baseline_equity
    values = sheets.companies.values(initial_values, "initial_values")
    what, mend = "An initial value", "Leave it out, to start at the baseline."
    return frozen(to_equity(values, sheets.outside_shares, sheets.companies, what, mend))

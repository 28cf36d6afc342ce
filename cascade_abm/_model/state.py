"""The running economy as users' policies, markets and events see it."""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from .._economy.arrays import Floats, Ints, Mask, Matrix, frozen
from .._economy.economy import Economy
from .._economy.labels import checked_number
from .._economy.ownership import snapped
from .._errors import InputError
from .._facade import Facade, shown, unwrap
from .._text import nearest, percent, suggestion
from .assignments import DEBTS_ARE_FIXED, read_only
from .simulation import SimulationState

if TYPE_CHECKING:
    from .events import Event


def _assignable(name: str, doc: str, assign: Callable[[State, Any], None]) -> Any:
    """A property of the state that is checked when it is assigned."""
    found = property(attrgetter(f"_inner.{name}"), assign)
    found.__doc__ = doc
    return found


def _set_dt(state: State, dt: Any) -> None:
    unwrap(state).set_dt(checked_dt(dt))


def _switch_regulator(state: State, on: Any) -> None:
    if not isinstance(on, int | np.bool_ | np.integer):
        raise InputError(f"regulator_on is {on!r}. Give True or False.")
    unwrap(state).regulator_on = bool(on)


def _set_equity(state: State, equity: Any) -> None:
    simulation = unwrap(state)
    simulation.set_equity(simulation.sheets.companies.values(equity, "The equity"))


def _set_cash(state: State, cash: Any) -> None:
    simulation = unwrap(state)
    simulation.set_cash(simulation.sheets.companies.values(cash, "The cash"))


def checked_dt(dt: Any) -> float:
    if not 0 < checked_number(dt, "dt") <= 1:
        raise InputError(f"dt is {dt}. Give a number above 0 and at most 1.")
    return float(dt)


@read_only(
    {
        "economy": "Build a new model.",
        "tick": "Step the model, or schedule an event.",
        "thresholds": "Call set_equity_thresholds.",
        "failed": "Call force_failure.",
        "cross_holdings": "Call set_holding.",
        "outside_shares": "Call set_holding.",
        "loans": DEBTS_ARE_FIXED,
        "liabilities": DEBTS_ARE_FIXED,
        "asset_shares": "Let companies call sell_asset and buy_asset.",
        "asset_values": "Call set_prices.",
        "own_assets": "Call set_prices or add_cash.",
    }
)
class State(Facade[SimulationState]):
    """The economy at the current tick, as policies, markets and events see it.

    Arrays are read-only and in the order of `economy.names`; the model makes new ones as it goes.
    The two matrices are updated in place, so copy one to keep it. `prices`, `cash`, `equity`,
    `equity_thresholds`, `failure_costs`, `dt` and `regulator_on` may be assigned whole.
    """

    economy: Economy = shown("economy", "Where the model started.")
    tick: int = shown("tick")
    dt: float = _assignable("dt", "The step, above 0 and at most 1.", _set_dt)
    regulator_on: bool = _assignable("regulator_on", "Whether it acts.", _switch_regulator)
    equity: Floats = _assignable("equity", "`V`.", _set_equity)
    market_values: Floats = shown("market_values", "`v = ĉ·V`.")
    equity_thresholds: Floats = _assignable(
        "equity_thresholds", "`V̲`.", lambda state, values: state.set_equity_thresholds(values)
    )
    thresholds: Floats = shown("thresholds", "`v̲ = ĉ·V̲`.")
    failed: Mask = shown("failed", "`f`.")
    failure_costs: Floats = _assignable(
        "failure_costs", "`β`.", lambda state, costs: state.set_failure_costs(costs)
    )
    cross_holdings: Matrix = shown("claims.cross_holdings", "`C`.")
    outside_shares: Floats = shown("claims.outside_shares", "`ĉ`.")
    holdings_value: Floats = shown("holdings_value", "`CV`: each company's holdings in others.")
    loans: Matrix = shown("sheets.loans", "`A`, where `loans[i, j]` is what j owes i.")
    liabilities: Floats = shown("sheets.liabilities", "`L`.")
    asset_shares: Matrix = shown("asset_shares", "`D` with no regulator.")
    prices: Floats = _assignable("prices", "`p`.", lambda state, prices: state.set_prices(prices))
    cash: Floats = _assignable("cash", "Own assets that no price moves.", _set_cash)
    asset_values: Floats = shown("asset_values", "`Dp` with no regulator.")
    own_assets: Floats = shown("own_assets", "`Dp` with no regulator, and cash.")
    outlook: Floats = shown(
        "outlook", "The equity value that each company moves toward with no regulator."
    )
    need: Floats = shown(
        "need", "`(I − C)V̲ + L − A·w`: the assets that would hold all at their thresholds."
    )

    def __init__(
        self,
        economy: Economy,
        initial_values: Any = None,
        dt: float = 1.0,
        permanent_failure: bool = False,
        seed: int = 0,
    ) -> None:
        self._inner = SimulationState(economy, initial_values, dt, permanent_failure, seed)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if not (name.startswith("_") or hasattr(type(self), name)):
            known = [key for key, it in vars(State).items() if isinstance(it, property)]
            hint = suggestion(name, known) if nearest(name, known) else ""
            note = f"state.{name} is no part of the model, so assigning it changes nothing."
            self.warn(f"state.{name}", f"{note} {hint}".strip())

    @property
    def debt_values(self) -> Floats:
        """`w`: what a unit of each company's debt is worth, from 0 to 1."""
        values = self._inner.debt_values
        return frozen(np.ones(len(self.equity)) if values is None else values)

    def company_indices(self, names: Any) -> Ints:
        """The positions of one company or several, by name; of all, for `None`."""
        return self._inner.sheets.companies.indices(names)

    def asset_indices(self, names: Any) -> Ints:
        """The positions of one asset or several, by name; of all, for `None`."""
        return self._inner.sheets.assets.indices(names)

    def random(self, purpose: str) -> np.random.Generator:
        """A seeded random stream that belongs to `purpose` alone."""
        return self._inner.random(purpose)

    def schedule(self, event: Event) -> None:
        """Queue an event. Those of one tick fire in the order in which they were queued."""
        self._inner.schedule(event)

    def warn(self, topic: str, message: str) -> None:
        """Put a warning in the log and the result. Only the first on each topic is kept."""
        self._inner.warn(topic, message)

    def set_prices(self, prices: Any) -> None:
        """Replace every asset's price."""
        self._inner.set_prices(self._inner.sheets.assets.values(prices, "The price"))

    def add_cash(self, amounts: Any) -> None:
        """Add to each company's cash. Like `Dp` it is a level: it stays until it is taken back."""
        self._inner.set_cash(self.cash + self._inner.sheets.companies.values(amounts, "The cash"))

    def set_equity_thresholds(self, thresholds: Any) -> None:
        """Replace every company's `V̲`."""
        self._inner.set_thresholds(self._inner.sheets.companies.values(thresholds, "The threshold"))

    def set_failure_costs(self, costs: Any) -> None:
        """Replace every company's `β`."""
        labels = self._inner.sheets.companies
        self._inner.set_failure_costs(labels.values(costs, "The failure cost", least=0))

    def set_holding(self, holder: str, held: str, share: float) -> None:
        """Set `C[holder, held]`. Nothing is paid; outside holders take up the difference."""
        rows, columns = self.company_indices(holder), self.company_indices(held)
        if rows[0] == columns[0]:
            raise InputError(f"{holder} cannot hold itself. Name another company.")
        change = share - self._inner.stakes.lookup(rows, columns)
        left = snapped(self.outside_shares[columns] - change)[0]
        if left < 0 or not share >= 0:
            raise InputError(
                f"If {holder} holds {percent(share)} of {held}, then {percent(1 - left)} of it is "
                f"held. Give a share from 0 to {share + left:.6g}."
            )
        self._inner.change_stakes(rows, columns, change, np.zeros(1))

    def force_failure(self, companies: Any, on: bool = True) -> None:
        """Make companies fail whatever their value, as `ForcedFailure` does; or undo one call."""
        self._inner.force(self.company_indices(companies), on)

"""A stress test's shocks: which there are, and each as an event that a run can take."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ..._economy.arrays import Ints, Matrix, canonical_csr
from ..._economy.labels import checked_number
from ..._economy.sheets import BalanceSheets
from ..._errors import InputError
from ..._facade import unwrap
from ..._model.events import Event, ForcedFailure, PriceChange
from ..._scenario.scenario import Scenario, setup_of


def shockable(sheets: BalanceSheets) -> Ints:
    """The assets that can fall: one with a negative value is a debt."""
    return np.flatnonzero(sheets.prices >= 0)


def exposures(sheets: BalanceSheets, assets: Ints) -> Matrix:
    """A row for each of these assets, with what it is worth to every company."""
    values = sparse.diags_array(sheets.prices) @ sheets.asset_shares.T
    return canonical_csr(sparse.csr_array(values)[assets])


def position_of(sheets: BalanceSheets, name: str, loss: float | None) -> int:
    """The company that fails if `loss` is None, and otherwise the asset that falls."""
    if loss is None:
        return sheets.companies.index(name)
    checked_number(loss, "loss", 0, 1)
    position = sheets.assets.index(name)
    if sheets.prices[position] < 0:
        raise InputError(
            f"The asset {name} has a negative value: it is a debt, and no price moves it. "
            "Name another asset."
        )
    return position


def shock_event(sheets: BalanceSheets, name: str, loss: float | None) -> Event:
    """One shock as an event at tick 0: a forced failure if `loss` is None, else a fall in price."""
    position_of(sheets, name, loss)
    if loss is None:
        return ForcedFailure(0, str(name))
    return PriceChange(0, str(name), factor=1 - loss)


def shocked_scenario(scenario: Scenario, name: str, loss: float | None) -> Scenario:
    """The scenario as `stress` sees it, with one shock: a failure if `loss` is None, else a fall.

    It starts at the baseline, with plain companies, no regulator and no other event.
    """
    position_of(setup_of(scenario).sheets, name, loss)
    event: dict[str, Any] = {"kind": "failure", "company": str(name)}
    if loss is not None:
        event = {"kind": "price", "asset": str(name), "factor": 1 - loss}
    left_out = ["kinds", "regulator", "market", "sweep", "companies.initial_value"]
    ticks = max(unwrap(scenario).ticks, 1)
    return scenario.with_overrides({**dict.fromkeys(left_out), "events": [event], "ticks": ticks})

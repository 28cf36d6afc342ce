"""A stress test's shocks: which there are, and each as an event that a run can take."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ..._economy.arrays import Ints, Matrix, canonical_csr
from ..._economy.labels import checked_integer, checked_number
from ..._economy.sheets import BalanceSheets
from ..._errors import InputError
from ..._facade import unwrap, wrap
from ..._model.events import Event, ForcedFailure, PriceChange
from ..._scenario.scenario import Scenario, setup_of
from ..._scenario.setup import Setup
from ..._text import named, percent
from ..simulating import simulates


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


def describe_shock(sheets: BalanceSheets, name: str, loss: float | None) -> str:
    """The same in words, such as "Spain fails"."""
    if loss is None:
        return f"{named(name, sheets.noun)} fails"
    return f"{named(name, 'asset')} falls by {percent(loss)}"


def shocked_scenario(
    scenario: Scenario, name: str, loss: float | None, simulate: bool | None = None
) -> Scenario:
    """The scenario as `stress` sees it, with a failure if `loss` is None, else with a fall."""
    position_of(setup_of(scenario).sheets, name, loss)
    event: dict[str, Any] = {"kind": "failure", "company": str(name)}
    if loss is not None:
        event = {"kind": "price", "asset": str(name), "factor": 1 - loss}
    calm = without_shocks(unwrap(scenario), simulated=simulates(scenario, simulate))
    return wrap(Scenario, calm.with_overrides({"events": [event]}))


def without_shocks(setup: Setup, *, simulated: bool) -> Setup:
    """The scenario at its baseline, with no events. Only a simulated one keeps its agents."""
    left_out = ["events", "sweep", "companies.initial_value"]
    if not simulated:
        left_out += ["kinds", "regulator", "market"]
    return setup.with_overrides({**dict.fromkeys(left_out), "ticks": max(setup.ticks, 1)})


def chosen_shocks(
    sheets: BalanceSheets, loss: float | None, companies: Any, largest: int | None
) -> Ints:
    """The companies to force if `loss` is None, else the assets to mark down."""
    if companies is not None and (largest is not None or loss is not None):
        other = "largest" if largest is not None else "a shock to assets"
        raise InputError(f"A list of companies does not go with {other}. Give one of the two.")
    if loss is None:
        positions = np.unique(sheets.companies.indices(companies))
        labels, sizes = sheets.companies, sheets.baseline_equity + sheets.liabilities
    else:
        positions, labels, sizes = shockable(sheets), sheets.assets, sheets.prices
    if largest is None:
        return positions
    by_name = labels.alphabetical[np.isin(labels.alphabetical, positions)]
    by_size = by_name[np.argsort(-sizes[by_name], kind="stable")]
    return np.sort(by_size[: checked_integer(largest, "largest", 1)])

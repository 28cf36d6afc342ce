"""A stress test's shocks: which there are, and each as an event that a run can take."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ..._economy.arrays import Ints, Matrix, canonical
from ..._economy.books import Books
from ..._economy.labels import number
from ..._errors import InputError
from ..._face import inner
from ..._model.events import Event, ForcedFailure, PriceChange
from ..._scenario.scenario import Scenario, setup_of


def shockable(books: Books) -> Ints:
    """The assets that can fall: one with a negative value is a debt."""
    return np.flatnonzero(books.prices >= 0)


def exposures(books: Books, assets: Ints) -> Matrix:
    """A row for each of these assets, with what it is worth to every company."""
    values = sparse.diags_array(books.prices) @ books.asset_shares.T
    return canonical(sparse.csr_array(values)[assets])


def position_of(books: Books, name: str, loss: float | None) -> int:
    """The company that fails if `loss` is None, and otherwise the asset that falls."""
    if loss is None:
        return books.companies.index(name)
    number(loss, "loss", 0, 1)
    position = books.assets.index(name)
    if books.prices[position] < 0:
        raise InputError(
            f"The asset {name} has a negative value: it is a debt, and no price moves it. "
            "Name another asset."
        )
    return position


def shock_event(books: Books, name: str, loss: float | None) -> Event:
    position_of(books, name, loss)
    if loss is None:
        return ForcedFailure(0, str(name))
    return PriceChange(0, str(name), factor=1 - loss)


def shocked_scenario(scenario: Scenario, name: str, loss: float | None) -> Scenario:
    """The scenario as `stress` sees it, with one shock: a failure if `loss` is None, else a fall.

    It starts at the baseline, with plain companies, no regulator and no other event.
    """
    position_of(setup_of(scenario).books, name, loss)
    event: dict[str, Any] = {"kind": "failure", "company": str(name)}
    if loss is not None:
        event = {"kind": "price", "asset": str(name), "factor": 1 - loss}
    left_out = ["kinds", "regulator", "market", "sweep", "companies.initial_value"]
    ticks = max(inner(scenario).ticks, 1)
    return scenario.with_overrides({**dict.fromkeys(left_out), "events": [event], "ticks": ticks})

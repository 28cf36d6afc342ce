"""Equilibria and dependency, of an economy or of a scenario after its events."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from .._economy import dependency as dependencies
from .._economy import equilibria
from .._economy.economy import Economy
from .subject import economy_of

if TYPE_CHECKING:
    import pandas as pd

    from .._scenario.scenario import Scenario


def equilibrium(
    economy: Economy | Scenario, which: Literal["best", "worst"] = "best"
) -> equilibria.Equilibrium:
    return equilibria.equilibrium(economy_of(economy, after_events=True)[0], which)


def dependency(
    economy: Economy | Scenario,
    *,
    of: str | None = None,
    on: str | None = None,
    basis: Literal["market", "equity"] = "market",
) -> pd.DataFrame:
    found = economy_of(economy, after_events=True)[0]
    return dependencies.dependency(found, of=of, on=on, basis=basis)


equilibrium.__doc__ = equilibria.equilibrium.__doc__
dependency.__doc__ = dependencies.dependency.__doc__

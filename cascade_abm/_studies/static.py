"""Equilibria and dependency, of an economy or of a scenario after its events."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from .._economy import equilibria
from .._economy.dependency import dependency_table
from .._economy.economy import Economy
from .._economy.equilibria import Equilibrium
from .._errors import InputError
from .._facade import unwrap
from .subject import economy_of

if TYPE_CHECKING:
    import pandas as pd

    from .._scenario.scenario import Scenario


def equilibrium(
    economy: Economy | Scenario, which: Literal["best", "worst"] = "best"
) -> Equilibrium:
    """The equilibrium with the fewest failures, or the most. A scenario is taken after its events.

    Best: start with no failures, solve `V = CV + Dp − β·f`, add those now below threshold, and
    repeat until nobody is added. Worst: start with all failed, and remove. The map is monotone, so
    every other equilibrium lies between the two (Elliott, Golub and Jackson, 2014).
    """
    if which not in ("best", "worst"):
        raise InputError(f"which is {which!r}. Give 'best' or 'worst'.")
    economy, _ = economy_of(economy, after_events=True)
    sheets = unwrap(economy)
    found = equilibria.best(sheets) if which == "best" else equilibria.worst(sheets)
    return replace(found, economy=economy)


def dependency(
    economy: Economy | Scenario,
    *,
    of: str | None = None,
    on: str | None = None,
    basis: Literal["market", "equity"] = "market",
) -> pd.DataFrame:
    """One row, one column, one entry or the whole of `Ĉ(I − C)⁻¹`, as a table of pairs.

    Columns: `company`; `on`; `weight`, the fraction of `on`'s own assets that ends up in
    `company`'s market value; `value`, that fraction's worth; and `share`, its part of `company`'s
    whole value when nobody has failed. Pairs with no weight are left out; the largest come first.

    Args:
        economy: An economy, or a scenario, which is taken after its events.
        of: Only this company's dependence: a row, by one sparse solve.
        on: Only the dependence on this company's assets: a column, by one sparse solve.
        basis: "equity" gives `(I − C)⁻¹`, which wholly owned companies have too.
    """
    economy, _ = economy_of(economy, after_events=True)
    return dependency_table(unwrap(economy), of, on, basis)

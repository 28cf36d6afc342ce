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
    """Find the equilibrium with the fewest failures, or the one with the most.

    An equilibrium is equity `V` that solves `V = C·e(V) + A·w(V) − L + Dp − β·f(V)`. Here `C` has
    the holdings and `e` is what each company's shares are worth; `A` has the loans and `w` is what
    a unit of each company's debt is worth under the economy's valuation; `L` is liabilities, `Dp`
    own assets, `β` failure costs, and `f` marks the failed. With no debts and unlimited liability
    this is the linear model, `V = CV + Dp − β·f` (Elliott, Golub and Jackson, 2014).

    No company's equity falls because another's rises, so every equilibrium lies between a best
    and a worst. The best is reached from above, by adding failures and writing debts down until
    nothing changes. The worst is reached from below, starting with every company failed.

    Args:
        economy: An economy, or a scenario, which is taken after its events.
        which: "best" or "worst".

    Returns:
        An `Equilibrium`, with each company's equity and whether it has failed.

    Raises:
        InputError: If `which` is neither of those, or the valuation makes a debt worth less when
            its debtor's equity is higher.

    Example:
        >>> from cascade_abm import equilibrium, load_scenario
        >>> equilibrium(load_scenario("europe-2011")).waves[0]
        ['Greece']
    """
    if which not in ("best", "worst"):
        raise InputError(f"which is {which!r}. Give 'best' or 'worst'.")
    economy, _ = economy_of(economy, after_events=True)
    sheets = unwrap(economy)
    solution = equilibria.best(sheets) if which == "best" else equilibria.worst(sheets)
    return replace(solution, economy=economy)


def dependency(
    economy: Economy | Scenario,
    *,
    of: str | None = None,
    on: str | None = None,
    basis: Literal["market", "equity"] = "market",
) -> pd.DataFrame:
    """Find how much of each company's value rests on each company's own assets.

    This is one entry, one row, one column or the whole of the dependency matrix `Ĉ(I − C)⁻¹` of
    the linear model.

    Args:
        economy: An economy, or a scenario, which is taken after its events.
        of: Only this company's dependence: a row, by one sparse solve.
        on: Only the dependence on this company's assets: a column, by one sparse solve.
        basis: "market" for market values. "equity" gives `(I − C)⁻¹`, which wholly owned
            companies have too.

    Returns:
        A row for each pair of companies that has any weight, the largest value first.

    Columns:
        company: The company whose value it is.
        on: The company on whose own assets that value rests.
        weight: The fraction of `on`'s own assets that ends up in `company`'s value.
        value: What that fraction is worth, in the economy's unit.
        share: `value` as a fraction of `company`'s whole value at the baseline.

    Raises:
        InputError: If the economy has liabilities or limited liability, a name or the basis is
            unknown, or the whole matrix is asked for and is too large.

    Example:
        >>> from cascade_abm import dependency, load_scenario
        >>> dependency(load_scenario("europe-2011"), of="France")["on"][0]
        'France'
    """
    economy, _ = economy_of(economy, after_events=True)
    return dependency_table(unwrap(economy), of, on, basis)

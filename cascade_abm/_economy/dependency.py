"""How much of a company's value rests on each company's assets: `Ĉ(I − C)⁻¹`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from .. import _limits
from .._errors import InputError
from .arrays import canonical
from .economy import Economy
from .linear import Solver

if TYPE_CHECKING:
    import pandas as pd


def dependency(
    economy: Economy,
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
        economy: The economy.
        of: Only this company's dependence: a row, by one sparse solve.
        on: Only the dependence on this company's assets: a column, by one sparse solve.
        basis: "equity" gives `(I − C)⁻¹`, which wholly owned companies have too.
    """
    import pandas as pd

    if basis not in ("market", "equity"):
        raise InputError(f"basis is {basis!r}. Give 'market' or 'equity'.")
    labels, size = economy._companies, len(economy.names)
    rows, columns = labels.indices(of), labels.indices(on)
    if on is not None:
        block = economy._solver.solve(labels.mask(on).astype(float))[0][rows, None]
    elif of is not None:
        transposed = Solver(canonical(economy.cross_holdings.T))
        block = transposed.solve(labels.mask(of).astype(float))[0][None, :]
    else:
        mend = "Ask for a row with of=, or a column with on=."
        _limits.require_within(size, _limits.DENSE_COMPANIES, "Companies in a full matrix", mend)
        block = np.linalg.inv(np.eye(size) - economy.cross_holdings.toarray())
        block[block < 1e-15] = 0
    scale = economy.outside_shares if basis == "market" else np.ones(size)
    i, j = np.nonzero(block * scale[rows, None])
    company, source = rows[i], columns[j]
    weight = block[i, j] * scale[company]
    value = weight * economy.own_assets[source]
    whole = (scale * economy.baseline_equity)[company]
    names = np.array(economy.names, dtype=object)
    table = pd.DataFrame(
        {
            "company": names[company],
            "on": names[source],
            "weight": weight,
            "value": value,
            "share": value / np.where(whole == 0, np.nan, whole),
        }
    )
    return table.sort_values("value", ascending=False, kind="stable", ignore_index=True)

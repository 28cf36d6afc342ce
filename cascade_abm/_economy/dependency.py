"""How much of a company's value rests on each company's assets: `Ĉ(I − C)⁻¹`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _limits
from .. import _tolerances as tolerances
from .._errors import InputError
from .arrays import canonical_csr
from .linear import Solver
from .sheets import BalanceSheets

if TYPE_CHECKING:
    import pandas as pd


def dependency_table(
    sheets: BalanceSheets, of: str | None, on: str | None, basis: str
) -> pd.DataFrame:
    """A row or a column by one sparse solve, or the whole by an inverse. For the linear model."""
    import pandas as pd

    sheets.claims.require_linear("Dependency")
    if basis not in ("market", "equity"):
        raise InputError(f"basis is {basis!r}. Give 'market' or 'equity'.")
    labels, size = sheets.companies, len(sheets.names)
    rows, columns = labels.indices(of), labels.indices(on)
    if on is not None:
        block = sheets.claims.linear_solver.solve(labels.mask(on).astype(float))[0][rows, None]
    elif of is not None:
        transposed = Solver(canonical_csr(sheets.cross_holdings.T))
        block = transposed.solve(labels.mask(of).astype(float))[0][None, :]
    else:
        fix = "Ask for a row with of=, or a column with on=."
        _limits.require_within(size, _limits.DENSE_COMPANIES, "Companies in a full matrix", fix)
        block = np.linalg.inv(np.eye(size) - sheets.cross_holdings.toarray())
        block[block < tolerances.SOLVED] = 0
    scale = sheets.outside_shares if basis == "market" else np.ones(size)
    i, j = np.nonzero(block * scale[rows, None])
    company, source = rows[i], columns[j]
    weight = block[i, j] * scale[company]
    value = weight * sheets.own_assets[source]
    whole = (scale * sheets.baseline_equity)[company]
    names = np.array(sheets.names, dtype=object)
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

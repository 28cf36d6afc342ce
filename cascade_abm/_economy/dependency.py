"""How much of a company's value rests on each company's assets: `Ĉ(I − C)⁻¹`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _limits
from .._errors import InputError
from .arrays import canonical
from .books import Books
from .linear import Solver

if TYPE_CHECKING:
    import pandas as pd


def dependency_table(books: Books, of: str | None, on: str | None, basis: str) -> pd.DataFrame:
    """A row or a column by one sparse solve, or the whole by an inverse. For the linear model."""
    import pandas as pd

    books.claims.require_linear("Dependency")
    if basis not in ("market", "equity"):
        raise InputError(f"basis is {basis!r}. Give 'market' or 'equity'.")
    labels, size = books.companies, len(books.names)
    rows, columns = labels.indices(of), labels.indices(on)
    if on is not None:
        block = books.claims.linear_solver.solve(labels.mask(on).astype(float))[0][rows, None]
    elif of is not None:
        transposed = Solver(canonical(books.cross_holdings.T))
        block = transposed.solve(labels.mask(of).astype(float))[0][None, :]
    else:
        mend = "Ask for a row with of=, or a column with on=."
        _limits.require_within(size, _limits.DENSE_COMPANIES, "Companies in a full matrix", mend)
        block = np.linalg.inv(np.eye(size) - books.cross_holdings.toarray())
        block[block < 1e-15] = 0
    scale = books.outside_shares if basis == "market" else np.ones(size)
    i, j = np.nonzero(block * scale[rows, None])
    company, source = rows[i], columns[j]
    weight = block[i, j] * scale[company]
    value = weight * books.own_assets[source]
    whole = (scale * books.baseline_equity)[company]
    names = np.array(books.names, dtype=object)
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

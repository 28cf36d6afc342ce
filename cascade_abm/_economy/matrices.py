"""Checked sparse matrices from NumPy, SciPy, pandas or NetworkX input."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from .. import _limits
from .._errors import InputError
from .._text import count, listing, percent
from .arrays import Floats, Matrix, canonical_csr, entry_rows, frozen, frozen_matrix
from .labels import Labels, as_floats
from .ownership import closed_circles, outside_shares

# What each matrix's rows, columns and entries are.
_SIDES = {"cross_holdings": ("holder", "held", "share"), "loans": ("lender", "borrower", "amount")}


def read_square(given: Any, names: Labels | None, what: str) -> tuple[Matrix, Labels]:
    """A matrix with a row and a column for each company, in the order of `names` if given."""
    found = None
    if hasattr(given, "is_directed"):
        found, given = Labels(given.nodes), _from_graph(given, *_SIDES[what])
    elif hasattr(given, "columns"):
        found = Labels(given.index)
        given = given.iloc[:, found.order_of(given.columns, f"{what}' columns")]
    matrix = _matrix(given, what)
    size, (row, column, _) = matrix.shape[0], _SIDES[what]
    if matrix.shape != (size, size) or size == 0:
        raise InputError(
            f"{what} has shape {matrix.shape}. It must be square, with a row (as {row}) and a "
            f"column (as {column}) for each company."
        )
    labels = (found or Labels(range(size))) if names is None else names
    if len(labels) != size:
        raise InputError(
            f"There are {len(labels)} names for {count(size)} in {what}. Give one for each."
        )
    if found is not None and found is not labels:
        order = labels.order_of(found.names, what)
        matrix = canonical_csr(matrix[order][:, order])
    return matrix, labels


def read_loans(given: Any, names: Labels | None) -> tuple[Matrix, Labels]:
    """`A` and the companies' names."""
    matrix, labels = read_square(given, names, "loans")
    if found := _unusable(matrix, labels, labels, "{} has lent {:g} to {}"):
        raise InputError(
            f"loans has a negative, NaN or infinite amount: {listing(found, 3)}. "
            "Give what each borrower owes, and 0 for no loan."
        )
    if (own := matrix.diagonal() != 0).any():
        raise InputError(
            f"A company cannot lend to itself, but {labels.listed(own)} does. "
            "Set the diagonal of loans to 0."
        )
    return frozen_matrix(matrix), labels


def read_cross_holdings(given: Any, names: Labels | None) -> tuple[Matrix, Labels, Floats]:
    """`C`, the companies' names and `ĉ`."""
    matrix, labels = read_square(given, names, "cross_holdings")
    outside = _check_shares(matrix, labels, labels, "cross_holdings")
    if (own := matrix.diagonal() != 0).any():
        raise InputError(
            f"A company cannot hold itself, but {labels.listed(own)} does. "
            "Set the diagonal of cross_holdings to 0."
        )
    require_open(matrix, outside, labels)
    return frozen_matrix(matrix), labels, frozen(outside)


def read_asset_shares(
    given: Any, companies: Labels, names: Iterable[object] | None
) -> tuple[Matrix, Labels]:
    """`D` and the assets' names. By default each company owns one asset, named after it."""
    if given is None:
        assets = companies.called("asset") if names is None else Labels(names, "asset")
        if len(assets) != len(companies):
            raise InputError(
                f"There are {len(assets)} asset_names for {count(len(companies))}. "
                "Give asset_shares to say who owns them."
            )
        return frozen_matrix(canonical_csr(sparse.eye_array(len(companies)))), assets
    if hasattr(given, "columns"):
        names = Labels(given.columns if names is None else names, "asset").names
        columns = Labels(names, "asset").order_of(given.columns, "asset_shares' columns")
        given = given.iloc[companies.order_of(given.index, "asset_shares' rows"), columns]
    matrix = _matrix(given, "asset_shares")
    assets = Labels(range(matrix.shape[1]) if names is None else names, "asset")
    if matrix.shape != (len(companies), len(assets)):
        raise InputError(
            f"asset_shares has shape {matrix.shape}. It needs a row for each of "
            f"{count(len(companies))} and a column for each of {count(len(assets), 'asset')}."
        )
    _check_shares(matrix, companies, assets, "asset_shares")
    return frozen_matrix(matrix), assets


def require_open(matrix: Matrix, outside: Floats, labels: Labels) -> None:
    """Refuse a closed circle: companies of which no outsider holds any part."""
    if circles := closed_circles(matrix, outside):
        raise InputError(
            f"{labels.listed(circles[0])} are held wholly by each other, so they have no defined "
            "value. Leave a part of one of them to outside holders."
        )


def _from_graph(graph: Any, row: str, column: str, key: str) -> Matrix:
    if not graph.is_directed() or graph.is_multigraph():
        raise InputError(f"The graph must be a DiGraph, with one edge from {row} to {column}.")
    position = {node: i for i, node in enumerate(graph.nodes)}
    holders, held, shares = [], [], []
    for source, target, data in graph.edges(data=True):
        share = data.get(key, data.get("weight"))
        if share is None:
            raise InputError(f"The edge from {source} to {target} needs its {key!r} or a 'weight'.")
        holders.append(position[source])
        held.append(position[target])
        shares.append(share)
    values = as_floats(shares, f"The edges' {key}s")
    return sparse.csr_array((values, (holders, held)), shape=(len(position), len(position)))


def _matrix(given: Any, what: str) -> Matrix:
    if not sparse.issparse(given):
        given = as_floats(given, what)
    if given.ndim != 2:
        raise InputError(f"{what} has shape {given.shape}. It must be a matrix.")
    _limits.require_within(max(given.shape), _limits.COMPANIES, f"{what}' size", "Use fewer.")
    entries = given.nnz if sparse.issparse(given) else int(np.count_nonzero(given))
    _limits.require_within(entries, _limits.HOLDINGS, f"{what}' entries", "Drop the smallest.")
    return canonical_csr(given)


def _unusable(matrix: Matrix, rows: Labels, columns: Labels, form: str) -> list[str]:
    """Each negative, NaN or infinite entry, in words."""
    bad = np.flatnonzero(~((matrix.data >= 0) & (matrix.data < np.inf)))
    if not len(bad):
        return []
    holders, held = rows.pick(entry_rows(matrix)[bad]), columns.pick(matrix.indices[bad])
    return [form.format(*entry) for entry in zip(holders, matrix.data[bad], held, strict=True)]


def _check_shares(matrix: Matrix, rows: Labels, columns: Labels, what: str) -> Floats:
    """Refuse shares that are negative or add up to over 1. Returns what is left of each column."""
    if found := _unusable(matrix, rows, columns, "{} holds {:g} of {}"):
        raise InputError(
            f"{what} has a negative, NaN or infinite share: {listing(found, 3)}. "
            "Give a fraction from 0 to 1, and 0 for no holding."
        )
    outside = outside_shares(matrix)
    if len(over := np.flatnonzero(outside < 0)):
        found = [f"{columns.names[j]} ({percent(1 - outside[j])})" for j in over]
        raise InputError(
            f"{what}: held above 100%: {listing(found)}. Each column must sum to 1 or less: "
            "check that rows are the holders, and that shares are fractions."
        )
    return outside

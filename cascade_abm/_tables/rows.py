"""The rows below a header, with empty cells filled in (`fill_down`) and some chosen (`where`)."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from .._economy.arrays import Mask
from .._errors import InputError
from .._text import suggestion
from .dates import same_day
from .grid import Grid
from .names import NameColumn, normalised


def filled_down(body: Grid, names: Sequence[int], amounts: Sequence[int]) -> Grid:
    """Empty cells in these columns repeat the one above, in rows that have anything at all.

    An amount belongs to its name: it is not carried into a row that begins another.
    """
    empty = [body.is_empty(k) for k in range(len(body.columns))]
    used, positions = ~np.all(empty, axis=0), np.arange(len(body))
    begins = np.any([~empty[k] for k in names], axis=0)
    columns, typed = list(body.columns), list(body.typed or ())
    stored = dict(body.stored)
    for k in (*names, *amounts):
        own = ~empty[k] | begins if k in amounts else ~empty[k]
        origin = np.where(used, np.maximum.accumulate(np.where(own, positions, 0)), positions)
        columns[k] = columns[k].take(pa.array(origin))
        if typed:
            typed[k] = typed[k][origin]
        if k in stored:
            stored[k] = stored[k].take(pa.array(origin))
    return replace(body, columns=columns, typed=typed or None, stored=stored)


def matching(cells: NameColumn, wanted: Any, key: str, file: str) -> Mask:
    """The rows whose cell reads as `wanted`: a value, a list of them, or `{ not = … }`."""
    if isinstance(wanted, dict):
        return ~matching(cells, wanted["not"], key, file)
    texts = np.array([normalised(cell) for cell in cells.distinct], dtype=object)
    hits = np.zeros(len(texts), dtype=bool)
    for value in wanted if isinstance(wanted, list) else [wanted]:
        equal = texts == normalised(str(value))
        if isinstance(value, int | float) and not isinstance(value, bool):
            equal |= np.array([_number(cell) == value for cell in texts], dtype=bool)
        if not equal.any() and re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
            equal = np.array(same_day(cells.distinct, str(value)), dtype=bool)
        if not equal.any():  # a typo in one of several values would silently lose its rows
            hint = suggestion(str(value), filter(None, cells.distinct))
            raise InputError(f"{key} asks for {value!r}, which no row of {file} has. {hint}")
        hits |= equal
    result: Mask = hits[cells.codes]
    return result


def _number(cell: str) -> float | None:
    """A cell's value, with either decimal mark. `None` if it is no number."""
    try:
        return float(cell.replace(",", ".") if re.fullmatch(r"-?\d+,\d\d?", cell) else cell)
    except ValueError:
        return None

"""Text that stands for a number: codes such as WO, and bands such as 25-50% and >50."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from .._economy.arrays import Floats, Mask
from .._text import shorten
from .grid import ERRORS, UNCOMPUTED, Cells
from .names import Names, tidy
from .numbers import Numbers, Readings, read_both
from .rows import toml_key
from .source import Source

COMPUTE = "Open the workbook in a spreadsheet program, and save it."
_FIGURE = r"([.,]?\d[\d.,' ]*?) ?%?"
_BANDS = (
    # Each has two groups, the low end and the high end. An open end is empty.
    rf"(?:between |from |> ?)?{_FIGURE} ?(?:-|–|—|to|and) ?(?:< ?)?{_FIGURE}",
    rf"(?:>=?|≥|over|above|more than|at least) ?{_FIGURE}()",
    rf"{_FIGURE} ?(?:\+|or more) ?%?()",
    rf"()(?:<=?|≤|under|below|less than|up to|at most) ?{_FIGURE}",
)
_WEIGHT = {"low": 0.0, "middle": 0.5, "high": 1.0}


def band_ends(cell: str) -> tuple[str, str] | None:
    for pattern in _BANDS if len(cell) < 60 else ():
        if found := re.fullmatch(pattern, cell, re.IGNORECASE):
            return found[1], found[2]
    return None


def with_codes(both: Readings, cells: Cells, codes: Mapping[str, float]) -> Readings:
    """A code counts as if its number were written in the cell."""
    known = {tidy(code).casefold(): value for code, value in codes.items()}
    names = Names.of(cells)
    values = np.array([known.get(cell.casefold(), np.nan) for cell in names.distinct])[names.codes]
    rows = np.flatnonzero(~np.isnan(values))
    point, comma = (_put(read, rows, values[rows], False) for read in (both.point, both.comma))
    return Readings(point, point if both.point is both.comma else comma)


def with_bands(both: Readings, cells: Cells, rule: str, whole: float) -> Readings:
    """A band counts as its low end, middle or high end. `whole` is the top of one that is open."""
    rows = np.flatnonzero(both.point.bad & ~both.found)
    if not len(rows):
        return both
    texts = Names.of(cells.take(rows))
    ends = [band_ends(text) or ("?", "?") for text in texts.distinct]
    lows = read_both(pa.array([low or "0" for low, _ in ends], pa.string()), None)
    highs = read_both(pa.array([high for _, high in ends], pa.string()), None)
    signed = np.array(["%" in text for text in texts.distinct])

    def settled(read: Numbers, low: Floats, high: Numbers) -> Numbers:
        # Where shares were expected, >50 is a percentage all the same, and is reported as one.
        top = np.where(signed | ((whole == 1) & (low > 1)), 100.0, whole)
        top = np.where(high.blank, top, high.values)
        span = top - low if rule != "low" else np.zeros(len(low))
        values = np.where(low <= top, low + _WEIGHT[rule] * span, np.nan)
        known = np.isfinite(values)[texts.codes]
        chosen = texts.codes[known]
        return _put(read, rows[known], values[chosen], signed[chosen])

    return Readings(
        settled(both.point, lows.point.values, highs.point),
        settled(both.comma, lows.comma.values, highs.comma),
    )


def sorted_out(texts: Names, source: Source) -> list[tuple[str, Mask, str]]:
    """Cells that are no numbers, by what is wrong: its title, which cells, and the mend."""
    section = source.section
    formulas = texts.matching(UNCOMPUTED)
    bands = np.array([band_ends(text) is not None for text in texts.distinct])[texts.codes]
    choose = f'Set {section}.bands = "low", "middle" or "high" for the point of each to take.'
    if source.bands is not None:
        choose = f"Write the low end first, and both ends of an amount; or use {section}.codes."
    mend = "Write a plain number."
    if source.decimal:
        mend = f'Write a number with the decimal mark "{source.decimal}" ({section}.decimal).'
    if errors := [text for text in texts.distinct if text in ERRORS]:
        mend += f" Fix the formula, or give the error a value: {section}.codes = {to_fill(errors)}."
    if codes := codes_among(texts.distinct):
        mend += f" If these are codes, give each its value: {section}.codes = {to_fill(codes)}."
    return [
        ("formula_never_computed", formulas, COMPUTE),
        ("not_a_number", ~formulas & ~bands, mend),
        ("a_band_not_a_number", bands, choose),
    ]


def codes_among(texts: Iterable[str]) -> list[str]:
    """Those of these cells, none of which is a number, that may be codes."""
    return [
        text
        for text in texts
        if re.match(r"[^\W\d]", text) and not (band_ends(text) or text.endswith(UNCOMPUTED))
    ]


def to_fill(codes: list[str]) -> str:
    """A table of codes as TOML, with the values left for the user."""
    return f"{{ {', '.join(f'{toml_key(shorten(code, 60))} = ?' for code in codes[:20])} }}"


def _put(read: Numbers, rows: np.ndarray, values: Floats, percent: np.ndarray | bool) -> Numbers:
    changed = {}
    for name, new in (("values", values), ("percent", percent), ("blank", 0), ("missing", 0)):
        changed[name] = getattr(read, name).copy()
        changed[name][rows] = new
    return replace(read, **changed)

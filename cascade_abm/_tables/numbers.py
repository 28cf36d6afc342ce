"""Numbers as people write them, and which decimal mark a set of cells uses."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._economy.arrays import Floats, Mask
from .grid import Cells

_BLANK = ["", "-", "--", "–", "—", "‐"]
_MISSING = ["na", "n/a", "n.a.", "n.a", "#n/a", "nan", "null", "none", "?", ".", "..", "...", ":"]
_CURRENCY = r"US\$|[$€£¥₩₹]|EUR|USD|GBP|CHF"


def _pattern(mark: str, group: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}([{group}]\d{{3}})+|[1-9]\d{{0,2}}([ ']\d{{3}})+"
    indian = rf"[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}}"
    return rf"^[+-]?((\d+|{grouped}|{indian})([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?$"


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """As written (12.5 for `12.5%`), and NaN where there is no number."""
    percent: Mask
    blank: Mask
    """Empty, or a dash."""
    missing: Mask
    """Marked as not known, such as `n/a` or a null."""

    @property
    def found(self) -> Mask:
        result: Mask = ~np.isnan(self.values)
        return result

    @property
    def fractions(self) -> Floats:
        """The values, with 12.5% as 0.125."""
        return np.where(self.percent, self.values / 100, self.values)

    @property
    def bad(self) -> Mask:
        return ~(self.found | self.blank | self.missing)

    def __getitem__(self, chosen: object) -> Numbers:
        parts = (self.values, self.percent, self.blank, self.missing)
        return Numbers(*(part[chosen] for part in parts))  # type: ignore[call-overload]


@dataclass(frozen=True)
class Readings:
    """Cells read with a decimal point, and with a decimal comma."""

    point: Numbers
    comma: Numbers

    @property
    def found(self) -> Mask:
        """The cells that make sense with either mark."""
        return self.point.found | self.comma.found

    def only(self, mark: str) -> Mask:
        """The cells that make sense with this decimal mark alone."""
        one, other = (self.point, self.comma) if mark == "." else (self.comma, self.point)
        return one.found & ~other.found

    @property
    def torn(self) -> Mask:
        """The cells that make sense both ways, with different values."""
        result: Mask = (
            self.point.found & self.comma.found & (self.point.values != self.comma.values)
        )
        return result


def read_both(cells: Cells, typed: Mask | None, *, point_only: bool = False) -> Readings:
    """`point_only` spares the second reading when the first cells already settle the matter."""
    if cells.null_count:
        return _with_nulls(cells, typed, point_only)
    plain = _plain(cells)
    if plain is not None:
        if point_only or (typed is not None and typed.all()):
            return Readings(plain, plain)
        if len(cells) > 2_000 and typed is None and read_both(cells[:2_000], None).only(".").any():
            return Readings(plain, plain)
    text = pc.utf8_trim_whitespace(cells)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        # Normalising would turn a footnote mark such as ¹ into one more digit.
        text = pc.utf8_normalize(pc.replace_substring_regex(text, r"\p{No}", "#"), "NFKC")
        text = pc.replace_substring(pc.replace_substring(text, "−", "-"), "’", "'")
    text = _without_currency(pc.utf8_ltrim(text, "'"))
    blank = _mask(pc.is_in(text, pa.array(_BLANK)))
    missing = _mask(pc.is_in(pc.utf8_lower(text), pa.array(_MISSING)))
    percent = _mask(pc.ends_with(text, "%"))
    text = pc.replace_substring_regex(text, r"^\((.*)\)$|^(.*\d)-$|^–(.+)$", r"-\1\2\3")
    if percent.any():
        text = pc.replace_substring_regex(text, " ?%$", "")
    point, comma = _with_mark(text, ".", ","), _with_mark(text, ",", ".")
    if typed is not None:
        comma = np.where(typed, point, comma)
    return Readings(
        Numbers(point, percent, blank, missing), Numbers(comma, percent, blank, missing)
    )


def _with_nulls(cells: Cells, typed: Mask | None, point_only: bool) -> Readings:
    """A null is a missing value, and not an empty cell."""
    null = _mask(cells.is_null())
    both = read_both(pc.fill_null(cells, ""), typed, point_only=point_only)
    point, comma = (
        replace(read, blank=read.blank & ~null, missing=read.missing | null)
        for read in (both.point, both.comma)
    )
    return Readings(point, point if both.point is both.comma else comma)


def looks_grouped(cells: Cells) -> bool:
    """Whether `1.960` stands beside `444`: no program writes decimals so, but thousands are."""
    text = pc.utf8_trim_whitespace(cells)
    return (
        all(
            pc.any(pc.match_substring_regex(text, pattern)).as_py()
            for pattern in (r"^-?[1-9]\d{0,2}\.\d\d0$", r"^-?[1-9]\d{0,2}$")
        )
        and not pc.any(pc.match_substring_regex(text, r"^-?\d{4}")).as_py()
    )


def _without_currency(text: Cells) -> Cells:
    """Only the first sign that turns up is taken off: sums in another currency are no numbers."""
    found = pc.extract_regex(text, rf"(?P<sign>{_CURRENCY})").drop_null()
    if not len(found):
        return text
    sign = re.escape(found[0].as_py()["sign"])
    return pc.replace_substring_regex(text, rf"^([-+(]?) ?{sign} ?| ?{sign}$", r"\1")


def _plain(cells: Cells) -> Numbers | None:
    blank = _mask(pc.equal(cells, ""))
    try:
        filled = pc.if_else(pa.array(blank), None, cells) if blank.any() else cells
        values = filled.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    none = np.zeros(len(cells), dtype=bool)
    return Numbers(values, none, blank, none) if (np.isfinite(values) | blank).all() else None


def _with_mark(text: Cells, mark: str, group: str) -> Floats:
    text = pc.if_else(pc.match_substring_regex(text, _pattern(mark, group)), text, None)
    for old, new in ((group, ""), (" ", ""), ("'", ""), ("+", ""), (mark, ".")):
        text = pc.replace_substring(text, old, new)
    values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def _mask(flags: pa.Array) -> Mask:
    result: Mask = flags.to_numpy(zero_copy_only=False)
    return result

"""Names stay text. Only what cannot be seen is tidied: spacing and the form of accents."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._economy.arrays import Ints, Mask
from .grid import ERRORS, UNCOMPUTED, Cells
from .write import unguard

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_UNTIDY = r"[^ -~]|^[ ']| $|  "
_MIDNIGHT = re.compile(r"[ t]00:00(:00(\.0+)?)?z?$")
_WHOLE = re.compile(r"^(-?\d+)[.,]0{1,2}$")
_AMOUNT = re.compile(
    r"amount|exposure|notional|balance|outstanding|(market|book|fair|face).?value|betrag|montant"
    r"|[$€£¥₩]|(^|[\W_])(loans?|claims?|usd|eur|gbp|chf|jpy|krw|[mb]n|[mb]illions?)($|[\W_])",
    re.IGNORECASE,
)


def tidy(name: str) -> str:
    """A name without invisible characters, extra spaces, or an apostrophe that guards a formula."""
    return str(unguard(" ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", name)).split())))


def normalised(cell: str) -> str:
    """A cell's text for comparing: without capitals, the .0 of 2022.0, or a time of 00:00."""
    return _without_zero_suffix(tidy(cell).casefold())


def where_value(cell: str) -> str | int:
    """The value that a scenario's `where` would give to choose this cell."""
    text = _without_zero_suffix(cell)
    return int(text) if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text) else text


def _without_zero_suffix(cell: str) -> str:
    return _WHOLE.sub(r"\1", _MIDNIGHT.sub("", cell))


def heading(text: str) -> str:
    """A column's name without its case, spacing and punctuation."""
    folded = unicodedata.normalize("NFKC", text).casefold().replace("%", "percent")
    return re.sub(r"[\W_]+", "", folded) or folded.strip()


def says_percent(text: str) -> bool:
    """Whether a header says that the figures under it are percentages."""
    return bool(re.search(r"%|per ?cent|(^|[\W_])pct($|[\W_])", text, re.IGNORECASE))


def says_amount(text: str) -> bool:
    """Whether a header says that the figures under it are sums of money."""
    return bool(_AMOUNT.search(text)) and not re.search("share|fraction|ratio", text, re.IGNORECASE)


class NameColumn:
    """A column of names: each distinct one once, and a code for each row.

    The distinct names stay in Arrow until someone needs them in Python, which is far slower.
    """

    def __init__(self, dictionary: pa.Array, codes: Ints) -> None:
        self.dictionary, self.codes = dictionary, codes

    @staticmethod
    def of(cells: Cells) -> NameColumn:
        """Tidy and encode a column of text. Names that are equal once tidied get one code."""
        encoded = cells.dictionary_encode()
        if isinstance(encoded, pa.ChunkedArray):  # the chunks share one dictionary
            chunks = encoded.chunks or [pa.array([], pa.string()).dictionary_encode()]
            codes = np.concatenate([chunk.indices.to_numpy() for chunk in chunks])
            dictionary = chunks[-1].dictionary
        else:
            dictionary, codes = encoded.dictionary, encoded.indices.to_numpy()
        if not pc.any(pc.match_substring_regex(dictionary, _UNTIDY)).as_py():
            return NameColumn(dictionary, codes)
        merged = pa.array(map(tidy, dictionary.to_pylist()), pa.string()).dictionary_encode()
        return NameColumn(merged.dictionary, merged.indices.to_numpy()[codes])

    def __len__(self) -> int:
        return len(self.codes)

    @cached_property
    def distinct(self) -> list[str]:
        names: list[str] = self.dictionary.to_pylist()
        return names

    def at(self, row: int | np.integer) -> str:
        return self.distinct[int(self.codes[row])]

    def tolist(self) -> list[str]:
        names: list[str] = self.dictionary.take(self.codes).to_pylist()
        return names

    def take(self, rows: Mask | Ints) -> NameColumn:
        return NameColumn(self.dictionary, self.codes[rows])

    def matching(self, pattern: str) -> Mask:
        """The rows whose name matches, whatever its case."""
        return self._rows(pc.match_substring_regex(self.dictionary, pattern, ignore_case=True))

    def equal_to(self, name: str) -> Mask:
        return self._rows(pc.equal(self.dictionary, name))

    @cached_property
    def empty(self) -> Mask:
        """The rows with no name."""
        return self.equal_to("")

    @cached_property
    def is_error(self) -> Mask:
        """The rows with a spreadsheet's error, such as #REF!, for a name."""
        errors = pc.is_in(self.dictionary, pa.array(ERRORS))
        return self._rows(pc.or_(errors, pc.ends_with(self.dictionary, UNCOMPUTED)))

    def among(self, known: Sequence[str] | pa.Array) -> Ints:
        """Each distinct name's position in `known`, or −1."""
        positions = pc.index_in(self.dictionary, pa.array(known, pa.string()))
        return np.array(pc.fill_null(positions, -1), dtype=np.int32)

    def _rows(self, hits: pa.Array) -> Mask:
        """Turn a flag for each distinct name into a flag for each row."""
        flags: Mask = hits.to_numpy(zero_copy_only=False)
        return flags[self.codes] if flags.any() else np.zeros(len(self.codes), dtype=bool)


def names_in(*columns: NameColumn) -> list[str]:
    """The names that some row has, in order of first appearance, a column at a time."""
    used = []
    for column in columns:
        present = np.zeros(len(column.dictionary), dtype=bool)
        present[column.codes] = True
        used.append(column.dictionary.filter(present))
    names: list[str] = pa.concat_arrays(used).unique().to_pylist()
    return names

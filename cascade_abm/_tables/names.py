"""Names stay text. Only what cannot be seen is tidied: spacing and the form of accents."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._math.arrays import Ints, Mask
from .grid import Cells
from .write import unguard

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_UNTIDY = r"[^ -~]|^[ ']| $|  "


def tidy(name: str) -> str:
    return str(unguard(" ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", name)).split())))


def heading(text: str) -> str:
    """A column's name without its case, spacing and punctuation."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"[\W_]+", "", folded) or ("percent" if "%" in folded else folded.strip())


@dataclass(frozen=True)
class Names:
    """A column of names: each distinct one once, and a code for each row."""

    distinct: list[str]
    codes: Ints

    @staticmethod
    def of(cells: Cells) -> Names:
        encoded = cells.dictionary_encode()
        distinct, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        if not pc.any(pc.match_substring_regex(encoded.dictionary, _UNTIDY)).as_py():
            return Names(distinct, codes)
        merged = pa.array(map(tidy, distinct), pa.string()).dictionary_encode()
        return Names(merged.dictionary.to_pylist(), merged.indices.to_numpy()[codes])

    def __len__(self) -> int:
        return len(self.codes)

    def at(self, row: int | np.integer) -> str:
        return self.distinct[int(self.codes[row])]

    def tolist(self) -> list[str]:
        return [self.distinct[code] for code in self.codes.tolist()]

    def take(self, rows: Mask | Ints) -> Names:
        return Names(self.distinct, self.codes[rows])

    def used(self) -> list[str]:
        """The names that some row has, in order of first appearance in the file."""
        present = np.zeros(len(self.distinct), dtype=bool)
        present[self.codes] = True
        if present.all():
            return self.distinct
        return [self.distinct[code] for code in np.flatnonzero(present).tolist()]

    def matching(self, pattern: str) -> Mask:
        """The rows whose name matches, whatever its case."""
        names = pa.array(self.distinct, pa.string())
        hits = pc.match_substring_regex(names, pattern, ignore_case=True)
        result: Mask = hits.to_numpy(zero_copy_only=False)[self.codes]
        return result

    def among(self, known: Sequence[str]) -> Ints:
        """Each distinct name's position in `known`, or −1."""
        found = pc.index_in(pa.array(self.distinct, pa.string()), pa.array(known, pa.string()))
        return np.array(pc.fill_null(found, -1), dtype=np.intp)

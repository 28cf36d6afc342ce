"""The state of the companies that cascades have reached, as a sparse table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask


@dataclass
class Hits:
    """A hit is one company in one cascade. Each array has an entry for each hit."""

    cascade: Ints
    company: Ints
    direct: Floats
    """The direct loss: what the shock takes from its own assets."""
    forced: Mask
    loss: Floats
    """The fall in its equity so far, with the direct loss and any failure cost."""
    failed: Mask

    def __len__(self) -> int:
        return len(self.company)

    def __getitem__(self, chosen: Ints | Mask | slice) -> Hits:
        return Hits(*(column[chosen] for column in vars(self).values()))

    @staticmethod
    def concatenate(tables: list[Hits]) -> Hits:
        columns = zip(*(vars(table).values() for table in tables), strict=True)
        return Hits(*map(np.concatenate, columns))

"""A table file, and how the scenario says it is to be read."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Source:
    """A file's bytes, and what the scenario says about reading them under the key `section`."""

    name: str
    data: bytes
    section: str
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    totals: Sequence[str] | None = None

    @property
    def label(self) -> str:
        return self.name if self.sheet is None else f"{self.name} (sheet {self.sheet})"

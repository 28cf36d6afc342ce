"""What there is to say of a result, apart from where it is shown."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from .._text import bare_amount, listing, percent, rounded_up

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from .._tables.write import StoredTable

Tone: TypeAlias = Literal["plain", "good", "caution", "bad", "muted"]
Kind: TypeAlias = Literal["text", "company", "count", "amount", "needed", "percent"]
"""What is "needed" is an amount that must be enough when it is typed back, so it is rounded up."""
Draw: TypeAlias = "Callable[[Figure], None]"


@dataclass(frozen=True)
class Names:
    """Companies in a sentence. A page can link to each."""

    names: Sequence[str]
    most: int = 6

    def __str__(self) -> str:
        return listing(self.names, self.most)


Words: TypeAlias = str | tuple[str | Names, ...]


def plain(words: Words) -> str:
    return words if isinstance(words, str) else "".join(map(str, words))


@dataclass(frozen=True)
class Paragraph:
    words: Words
    tone: Tone = "plain"
    title: str = ""


@dataclass(frozen=True)
class Facts:
    """Short statements, each with a label, which may be empty."""

    rows: Sequence[tuple[str, Words]]
    title: str = ""


@dataclass(frozen=True)
class Column:
    heading: str
    source: str | Callable[[Any], str]
    """A column of the table's frame, or what puts a row of it (a named tuple) into words."""
    kind: Kind = "text"
    bar: Tone | None = None
    """Also draw the value as a bar, where that can be done."""
    missing: str = ""
    indent: str | None = None
    """A column of the frame with what stands before each cell, such as the branches of a tree."""

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "company")

    def heading_with(self, unit: str) -> str:
        return (
            f"{self.heading} ({unit})"
            if unit and self.kind in ("amount", "needed")
            else self.heading
        )


class Cell(NamedTuple):
    column: Column
    text: str
    indent: str
    bar: float
    """From 0 to 1."""
    is_company: bool


@dataclass(frozen=True, eq=False)
class Table:
    """All the rows, with their values as they are. Only those that are shown become text."""

    frame: pd.DataFrame
    columns: Sequence[Column]
    title: str = ""
    shown: int = 12
    """How many rows a short view has."""
    folded: pd.DataFrame | None = None
    """The short view, where it sums rows up rather than leaving the last ones out."""
    opens: str | None = None
    """The column of the frame that names the shock whose path a row can open into."""

    @property
    def hidden(self) -> int:
        return max(len(self.frame) - self.shown, 0) if self.folded is None else 0

    def cells(self, unit: str = "", rows: Sequence[int] | None = None) -> list[list[Cell]]:
        """The rows at these positions, or else those of the short view."""
        if rows is not None:
            part = self.frame.iloc[list(rows)]
        else:
            part = self.frame.head(self.shown) if self.folded is None else self.folded
        columns = [self._cells_of(column, part, unit) for column in self.columns]
        return [list(row) for row in zip(*columns, strict=True)]

    def whole(self, unit: str = "") -> pd.DataFrame:
        """Every row under its headings, with numbers as numbers: to sort, search or download."""
        import pandas as pd

        values = [_values(column, self.frame).reset_index(drop=True) for column in self.columns]
        return pd.concat(values, axis=1, keys=[c.heading_with(unit) for c in self.columns])

    def _cells_of(self, column: Column, part: pd.DataFrame, unit: str) -> list[Cell]:
        values = _values(column, part)
        texts = [
            column.missing if absent else _written(value, column.kind, unit)
            for value, absent in zip(values.tolist(), values.isna(), strict=True)
        ]
        indents = part[column.indent] if column.indent in part.columns else [""] * len(part)
        bars = [0.0] * len(part)
        if column.bar and len(part):
            sizes = values.astype(float).fillna(0).clip(lower=0)
            bars = list(sizes / (sizes.max() or 1))
        companies = (values.notna() & (column.kind == "company")).tolist()
        return [Cell(column, *rest) for rest in zip(texts, indents, bars, companies, strict=True)]


@dataclass(frozen=True)
class Chart:
    """A figure that belongs among the words."""

    draw: Draw
    caption: str
    title: str = ""
    instead: Table | None = None
    """The same as a table, for where nothing can be drawn."""


Block: TypeAlias = Paragraph | Facts | Table | Chart


@dataclass(frozen=True, eq=False, kw_only=True)
class Description:
    """One result, answer first."""

    headline: str
    tone: Tone = "plain"
    blocks: Sequence[Block] = ()
    warnings: Sequence[str] = ()
    unit: str = ""
    draw: Draw | None = None
    """The figure of the whole result, for `plot()` and for its folder."""
    command: str = ""
    summary: Callable[[], dict[str, Any]] = dict
    """What `--json` prints."""
    stored: Callable[[], Mapping[str, StoredTable]] = dict
    """The tables of its folder."""
    variants: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Further scenario files for its folder, each with the keys that it changes."""


def _values(column: Column, frame: pd.DataFrame) -> pd.Series:
    import pandas as pd

    if isinstance(column.source, str):
        return frame[column.source]
    return pd.Series([column.source(row) for row in frame.itertuples()], dtype=object)


def _written(value: Any, kind: str, unit: str) -> str:
    if isinstance(value, str):
        return value
    if kind == "amount":
        return bare_amount(value, unit)
    if kind == "needed":
        return rounded_up(value, unit).removesuffix(f" {unit}")
    if kind == "percent":
        return percent(value)
    if kind == "count":
        return f"{value:,}" if isinstance(value, int) else f"{value:,.1f}"
    return str(value)

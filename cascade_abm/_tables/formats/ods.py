"""An OpenDocument spreadsheet (ods), read as it is shown.

Its XML is read here because the quick libraries for it turn errors into empty cells and lose merged
ones, and the others hold the whole document in memory.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Any
from xml.parsers import expat

from ... import _limits
from ..findings import DataReport
from ..grid import ERRORS, OTHER_ERROR, Grid, NumberText, require_size
from ..source import Source
from . import archives
from .cell_formats import as_percentage, with_percent_sign
from .workbooks import Sheet, choose_sheet, sheet_grid, uncomputed

_CELLS = {"table:table-cell", "table:covered-table-cell"}
_SPACES = {"text:s", "text:tab", "text:line-break"}
_ASIDES = ("office:annotation", "draw:", "table:shapes", "table:dde-links")
"""Comments, drawings and links, whose text and tables are no part of the sheet."""
_ERROR = re.compile(r"#[^#]+|Err:\d+")


def read_ods(source: Source, report: DataReport) -> Grid:
    tables = _ContentParser(source.label).parse(archives.parts_of(source)["content.xml"])
    visible = [title for title, table in tables.items() if table.visible]
    title = choose_sheet(source, list(tables), visible, lambda title: tables[title].rows)
    sheet = tables[title].expanded(source.label)
    return replace(sheet_grid(sheet, source, report), shows_percent=False)


@dataclass
class _StoredSheet:
    """A sheet as the file has it: a run of equal rows is stored once."""

    visible: bool
    rows: list[list[Any]] = field(default_factory=list)
    repeats: list[int] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    height: int = 0

    def expanded(self, label: str) -> Sheet:
        """The sheet with each repeated row written out."""
        while self.rows and not self.rows[-1]:  # often a million, down to the sheet's edge
            self.rows.pop()
            self.height -= self.repeats.pop()
        require_size(label, self.height, max(map(len, self.rows), default=0))
        rows = self.rows
        if self.height > len(rows):
            runs = zip(rows, self.repeats, strict=True)
            rows = [row.copy() for row, times in runs for _ in range(times)]
        hidden = [k for run in self.hidden for k in range(run.start, min(run.stop, len(rows)))]
        return Sheet(rows, hidden, self.merged)


class _ContentParser:
    """Collects the tables of content.xml, an element at a time."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._tables: dict[str, _StoredSheet] = {}
        self._table = _StoredSheet(visible=False)
        self._style = ""
        self._hidden_styles: set[str] = set()
        self._row: list[Any] = []
        self._column = 0
        self._repeated_cells = 0
        self._cell: dict[str, str] = {}
        """The attributes of the cell that is open."""
        self._paragraphs: list[str] = []
        self._text: list[str] = []
        """The pieces of the paragraph that is open."""
        self._aside_depth = 0
        self._expat = expat.ParserCreate()

    def parse(self, xml: bytes) -> dict[str, _StoredSheet]:
        self._expat.EntityDeclHandler = _refuse_entities
        self._listen()
        self._expat.Parse(xml, True)
        return self._tables

    def _listen(self) -> None:
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._text.append

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "text:p":
            self._text.clear()
        elif tag in _CELLS:
            self._cell = attributes
            self._paragraphs.clear()
        elif tag == "table:table-row":
            self._start_row(attributes)
        elif tag in _SPACES:
            self._text.append(" ")
        elif tag.startswith(_ASIDES):
            self._aside_depth = 1
            self._expat.StartElementHandler = self._start_in_aside
            self._expat.EndElementHandler = self._end_in_aside
            self._expat.CharacterDataHandler = None
        elif tag == "table:table":
            self._table = _StoredSheet(
                attributes.get("table:style-name") not in self._hidden_styles
            )
            self._tables[attributes.get("table:name", "")] = self._table
        elif tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)

    def _end(self, tag: str) -> None:
        if tag == "text:p":
            self._paragraphs.append("".join(self._text))
        elif tag in _CELLS:
            self._end_cell()

    def _start_in_aside(self, tag: str, attributes: dict[str, str]) -> None:
        self._aside_depth += 1

    def _end_in_aside(self, tag: str) -> None:
        self._aside_depth -= 1
        if not self._aside_depth:
            self._listen()

    def _start_row(self, attributes: dict[str, str]) -> None:
        table, times = self._table, 1
        if attributes:
            times = max(int(attributes.get("table:number-rows-repeated", 1)), 1)
            if attributes.get("table:visibility", "visible") != "visible":
                table.hidden.append(range(table.height, table.height + times))
        self._row, self._column = [], 0
        table.rows.append(self._row)
        table.repeats.append(times)
        table.height += times

    def _end_cell(self) -> None:
        cell, row, column = self._cell, self._row, self._column
        value = _value(cell, self._paragraphs)
        if value is None and "table:formula" in cell:
            value = uncomputed(self._table.height - self._table.repeats[-1], column)
        self._column += 1
        if "table:number-columns-repeated" in cell:
            self._column += max(int(cell["table:number-columns-repeated"]) - 1, 0)
        if value is None:
            return
        if self._column == len(row) + 1:
            row.append(value)
        else:
            self._repeated_cells += self._column - len(row)
            what, fix = f"Cells in {self._label}", "Drop unused columns."
            _limits.require_within(self._repeated_cells, _limits.CELLS, what, fix)
            row += [None] * (column - len(row))
            row += [value] * (self._column - column)
        if "table:number-rows-spanned" in cell:
            top = self._table.height - 1
            bottom = top + int(cell["table:number-rows-spanned"]) - 1
            if cell.get("table:number-columns-spanned", "1") == "1":
                self._table.merged += [(k, top, bottom) for k in range(column, self._column)]


def _refuse_entities(*declaration: object) -> None:
    raise ValueError("it declares XML entities")


def _value(cell: dict[str, str], paragraphs: list[str]) -> Any:
    """What a cell with these attributes and this text holds. `None` if it has nothing at all."""
    text = paragraphs[0] if len(paragraphs) == 1 else "\n".join(paragraphs)
    if "table:formula" in cell and _is_error(cell, text):
        return text if text in ERRORS else OTHER_ERROR
    kind = cell.get("office:value-type")
    if kind == "string":
        return cell.get("office:string-value") or text
    if "office:value" in cell:
        number = float(cell["office:value"])
        return as_percentage(number) if kind == "percentage" else _as_shown(number, text)
    if kind == "boolean":
        return cell.get("office:boolean-value", "").lower() == "true"
    if "office:date-value" in cell:
        return cell["office:date-value"].replace("T", " ")
    return text if paragraphs else None


def _is_error(cell: dict[str, str], text: str) -> bool:
    """Only LibreOffice marks an error as one. Others store 0, and show the error as its text."""
    marked = cell.get("calcext:value-type") == "error"
    return marked or ("office:value" in cell and _ERROR.fullmatch(text) is not None)


def _as_shown(number: float, text: str) -> NumberText | float:
    """A number with the % sign or the leading zeros that its `text` has."""
    if not text:
        return number
    if text[-1] == "%" and (digits := re.match(r"-?\d+([.,]\d+)?", text)):
        shown = float(digits[0].replace(",", "."))
        multiplied = not shown or abs(shown - 100 * number) < abs(shown - number)
        return as_percentage(number) if multiplied else with_percent_sign(number)
    if text[0] == "0" and text.isdecimal() and float(text) == number:
        return NumberText(text)
    return number

"""The rows under a header: finding columns, reading numbers, and setting other rows aside."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._economy.arrays import Ints, Mask
from .._errors import InputError
from .._text import listing, shorten, suggestion
from .grid import Cells, Grid, end_to_end
from .names import Names, heading, tidy
from .numbers import Numbers, Readings, looks_grouped, read_both
from .report import Item, Report
from .source import Source

HEADER_WITHIN = 60
_EMPTY = r"^[\s\pZ]*$"
_LABELLED_NOTE = r"^(data )?(sources?|notes?|nb|units?|quelle|fuente|fonte|출처|자료|주)\s*:"
_NOTE = re.compile(rf"{_LABELLED_NOTE}|^[*#†©※]|^\(?\w\)|^\[\w\]", re.IGNORECASE)


def top_rows(grid: Grid, source: Source) -> dict[int, list[str]]:
    """The rows that may be the header, by position."""
    positions: Iterable[int] = range(min(len(grid), HEADER_WITHIN))
    if source.header_row is not None:
        positions = [source.header_row - grid.first_row]
        if source.header_row - grid.first_row >= len(grid):
            raise InputError(f"{source.section}.header_row is past the end of {source.label}.")
    rows = dict(zip(positions, grid.rows(list(positions)), strict=True))
    if not (rows := {position: row for position, row in rows.items() if any(row)}):
        raise InputError(f"{source.label} is empty where its header should be. Add the table.")
    return rows


def fullest(rows: dict[int, list[str]]) -> int:
    """The first row that is about as full as any: titles have few cells."""
    filled = {position: sum(map(bool, row)) for position, row in rows.items()}
    usual = sorted(filled.values())[len(filled) * 2 // 3]
    return next(p for p, cells in filled.items() if cells >= max(usual - 1, min(usual, 2)))


def header_with(rows: dict[int, list[str]], test: Callable[[set[str]], bool]) -> int | None:
    return next((p for p, row in rows.items() if test({heading(cell) for cell in row})), None)


class Table:
    """The rows of a grid below `header`. Row and column numbers here count from 0."""

    def __init__(self, grid: Grid, header: int, source: Source, report: Report) -> None:
        self.grid, self.source, self.report = grid, source, report
        self.label = source.label
        self.header = [tidy(cell) for cell in grid.rows([header])[0]]
        self.header_row = header + grid.first_row
        self.size = len(grid) - header - 1
        self.width = len(self.header) if grid.lengths is None else int(grid.lengths[header])
        self._start = header + 1
        titles = [
            Item(position + grid.first_row, None, " ".join(filter(None, row)))
            for position, row in enumerate(grid.rows(range(min(header, HEADER_WITHIN))))
            if any(row) and not row[0].lower().startswith("sep=")
        ]
        report.note("Skipped above the header", self.label, len(titles), titles)
        self.asides = [title.text for title in titles]
        """Titles and notes, which may say what the unit is."""

    def row_number(self, row: int | np.integer) -> int:
        """The number that the row has in a spreadsheet."""
        return int(row) + self._start + self.grid.first_row

    def cells(self, column: int) -> Cells:
        return self.grid.columns[column][self._start :]

    def text(self, row: int | np.integer, column: int) -> str:
        return str(self.cells(column)[int(row)].as_py()).strip()

    def names(self, column: int) -> Names:
        return Names.of(self.cells(column))

    def find(self, name: str) -> int | None:
        exact = [k for k, cell in enumerate(self.header) if cell == tidy(name)]
        found = exact or [k for k, cell in enumerate(self.header) if heading(cell) == heading(name)]
        if len(found) > 1:
            raise InputError(f"{self.label} has {len(found)} columns named {name!r}. Rename one.")
        return found[0] if found else None

    def column(self, name: str, key: str) -> int:
        if (found := self.find(name)) is None:
            raise InputError(
                f"{key} names the column {name!r}, which is not in {self.label} (header in row "
                f"{self.header_row}). {suggestion(name, filter(None, self.header))}"
            )
        return found

    def choices(self) -> str:
        return listing([repr(shorten(cell, 40)) for cell in self.header if cell], 12, last="or")

    def readings(self, columns: Sequence[int], most: int | None = None) -> Readings:
        """The cells of these columns, one column after another, under both decimal marks."""
        cells = end_to_end([self.cells(k)[:most] for k in columns])
        typed = self.grid.typed
        flags = np.concatenate([typed[k][self._start :][:most] for k in columns]) if typed else None
        return read_both(cells, flags, point_only=self.source.decimal == ".")

    def is_numeric(self, column: int) -> bool:
        both = self.readings([column], 500)
        return bool(both.found.sum() > (~both.found & both.point.bad).sum())

    def numbers(
        self, columns: Sequence[int], rows: Mask, both: Readings, largest: float = np.inf
    ) -> Numbers:
        """Settle the decimal mark for the kept `rows` of `both`. None can be above `largest`."""
        kept = np.tile(rows, len(columns))
        mark = self.source.decimal or self._mark(columns, kept, both, largest)
        return both.point if mark == "." else both.comma

    def report_bad(self, columns: Sequence[int], bad: Mask, who: Callable[[int], str]) -> None:
        """Report the cells, given as for `readings`, that should be numbers and are not."""
        places = (divmod(int(k), self.size) for k in np.flatnonzero(bad))
        items = (
            Item(
                self.row_number(row),
                who(row),
                f"{who(row)} has {self.text(row, columns[k])!r} under {self.header[columns[k]]}",
            )
            for k, row in places
        )
        mend = "Write a plain number."
        if mark := self.source.decimal:
            mend = f'Write a number with the decimal mark "{mark}" ({self.source.section}.decimal).'
        self.report.problem("Not a number", self.label, int(bad.sum()), items, mend)

    def body(
        self, label: Names, has_number: Mask, known: Callable[[], Collection[str]], *, lone: bool
    ) -> Mask:
        """Which rows are data, and not blank, a repeated header or a note.

        With `lone`, any row with a single cell that is no known name is a note; otherwise it may
        be a company whose values are missing, and must also look like a note.
        """
        keep = np.ones(self.size, dtype=bool)
        doubtful = np.flatnonzero(~has_number | label.matching(_LABELLED_NOTE))
        if len(doubtful):
            names, notes, gap = known(), [], -1
            last = np.setdiff1d(np.flatnonzero(has_number), doubtful, assume_unique=True).max(
                initial=-1
            )
            header = [heading(cell) for cell in self.header]
            for row, cells in zip(
                doubtful.tolist(), self.grid.rows(doubtful + self._start), strict=True
            ):
                filled = [tidy(cell) for cell in cells if tidy(cell)]
                if not filled or all(set(cell) <= set("-=_") for cell in filled):
                    keep[row], gap = False, row
                    continue
                below = 0 <= last < row
                wordy = len(filled[0].split()) > 3 or ":" in filled[0]
                keep[row] = [heading(cell) for cell in cells] != header and (
                    (label.at(row) in names and not has_number[row])
                    or not (
                        _NOTE.match(filled[0])
                        or (below and gap > last)
                        or (row < 2 and not label.at(row))  # units, under the header
                        or (len(filled) == 1 and (lone or (below and wordy)))
                    )
                )
                if not keep[row]:
                    notes.append(Item(self.row_number(row), None, " ".join(filled)))
            self.report.note("Skipped as a note", self.label, len(notes), notes)
            self.asides += [note.text for note in notes]
        self._note_short(keep & has_number, label)
        return keep & ~self._overlong(keep)

    def lengths(self) -> Ints | None:
        return None if self.grid.lengths is None else self.grid.lengths[self._start :]

    def _note_short(self, rows: Mask, label: Names) -> None:
        """A cell that was left out, rather than left empty, has shifted those after it."""
        if (lengths := self.lengths()) is not None:
            named = max((k + 1 for k in range(self.width) if self.header[k]), default=0)
            short = np.flatnonzero(rows & (lengths < named))
            items = (Item(self.row_number(k), label.at(k), label.at(k)) for k in short)
            title = "Shorter than the header, so read from the left"
            self.report.note(title, self.label, len(short), items)

    def _overlong(self, rows: Mask) -> Mask:
        """A row with more cells than the header has had a name or a number split in two."""
        over = self._split_into_gap(rows)
        for column in range(self.width, len(self.header)):
            over |= rows & ~self._matches(column, _EMPTY)
        found = np.flatnonzero(over)
        shown = zip(found, self.grid.rows(found[:100] + self._start), strict=False)
        self.report.problem(
            "More cells than the header",
            self.label,
            len(found),
            (Item(self.row_number(row), None, " | ".join(cells)) for row, cells in shown),
            f"Put quotation marks round a name or number that contains {self.grid.delimiter!r}.",
        )
        return over

    def _split_into_gap(self, rows: Mask) -> Mask:
        """`A,1,250,` beside `B,900,`: the cell that was pushed past the header is an empty one."""
        split, lengths = np.zeros(self.size, dtype=bool), self.lengths()
        if lengths is None or self.grid.delimiter != "," or len(self.header) == self.width:
            return split
        if (rows & (lengths == self.width) & self._matches(self.width - 1, _EMPTY)).any():
            for k in range(self.width - 1):
                split |= self._matches(k, r"^\W*\d+$") & self._matches(k + 1, r"^\d")
        result: Mask = split & rows & (lengths > self.width)
        return result

    def _matches(self, column: int, pattern: str) -> Mask:
        return np.asarray(pc.match_substring_regex(self.cells(column), pattern))

    def _mark(self, columns: Sequence[int], kept: Mask, both: Readings, largest: float) -> str:
        if both.point is both.comma:
            return "."
        points, commas, torn = both.only(".") & kept, both.only(",") & kept, both.torn & kept
        section = self.source.section

        def example(cells: Mask) -> tuple[int, str]:
            k, row = divmod(int(np.argmax(cells)), self.size)
            return self.row_number(row), self.text(row, columns[k])

        if points.any() and commas.any():
            items = [Item(row, None, text) for row, text in (example(points), example(commas))]
            mend = "Use one decimal mark throughout."
            self.report.problem(
                "Both decimal points and decimal commas", self.label, 2, items, mend
            )
            return "." if points.sum() >= commas.sum() else ","
        if points.any() or commas.any() or not torn.any():
            return "," if commas.any() else "."
        possible = [
            mark
            for mark, read in ((".", both.point), (",", both.comma))
            if (np.abs(read.values[torn]) <= np.where(read.percent[torn], 100, largest)).all()
        ]
        if len(possible) == 1:
            return possible[0]
        cells = end_to_end([self.cells(k) for k in columns]).filter(pa.array(kept))
        possible = list(proofs := self._marks_elsewhere(columns))
        if len(possible) == 1 and not (possible == ["."] and looks_grouped(cells)):
            if (possible[0], self.grid.delimiter) != (".", ","):
                row, text = example(torn)
                said = (
                    f'{text} has the decimal mark "{possible[0]}", as under {proofs[possible[0]]}'
                )
                self.report.note(
                    "Read as in another column", self.label, 1, [Item(row, None, said)]
                )
            return possible[0]
        has_comma = pc.any(pc.match_substring(cells, ",")).as_py()
        row, text = example(torn)
        first = int(np.argmax(torn))
        point, comma = (f"{read.values[first]:.12g}" for read in (both.point, both.comma))
        if self.grid.delimiter == "," and not (has_comma or possible or looks_grouped(cells)):
            said = f'{text} is {point}; for {comma}, set {section}.decimal = ","'
            self.report.note("Read with a decimal point", self.label, 1, [Item(row, None, said)])
            return "."  # what every program writes
        self.report.problem(
            "Ambiguous number",
            self.label,
            1,
            [Item(row, None, f"{text} could be {point} or {comma}, and no other cell tells which")],
            f'Set {section}.decimal = "." for the first, or "," for the second.',
        )
        return "." if both.point.values[first] < both.comma.values[first] else ","

    def _marks_elsewhere(self, columns: Sequence[int]) -> dict[str, str]:
        """The decimal marks that the table's other columns of numbers prove, and which does."""
        marks: dict[str, str] = {}
        for column in set(range(1, min(self.width, 50))) - set(columns):
            both = self.readings([column], 500)
            if self.is_numeric(column):
                marks |= {mark: self.header[column] for mark in ".," if both.only(mark).any()}
        return marks

"""The rows under a header: finding columns, reading numbers, and setting other rows aside."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._economy.arrays import Ints, Mask
from .._errors import InputError
from .._text import listing, shorten, suggestion
from .coded import COMPUTE, sorted_out, to_fill, with_bands, with_codes
from .grid import UNCOMPUTED, Cells, Grid, end_to_end
from .marks import decimal_mark
from .names import Names, heading, tidy
from .numbers import Numbers, Readings, read_both
from .periods import all_periods, names_period
from .report import Item, Report
from .rows import filled_down, matching, quoted
from .source import Source
from .value_labels import read_for_label, values_to_read

HEADER_WITHIN = 60
_SAMPLE = 500
_VAST = 1e150  # beyond it, a product of two overflows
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


def table_of(
    grid: Grid,
    rows: dict[int, list[str]],
    header: int | None,
    source: Source,
    report: Report,
    names: Sequence[str] | None = None,
) -> Table:
    """The table under `header`, or else under the first full row.

    With `header = false` its columns are `names`, or else 1, 2, 3.
    """
    if source.header is not False:
        return Table(grid, fullest(rows) if header is None else header, source, report)
    width = len(grid.columns)
    if grid.lengths is not None:
        width = int(np.bincount(grid.lengths[list(rows)]).argmax())
    titles = [*(names or map(str, range(1, width + 1))), *[""] * width][:width]
    return Table(grid, fullest(rows), source, report, titles)


class Table:
    """The rows of a grid below `header`, as far as `where` keeps them. They count from 0 here.

    Given `titles` for its columns, the table has no header, and starts at that row.
    """

    def __init__(
        self,
        grid: Grid,
        header: int,
        source: Source,
        report: Report,
        titles: Sequence[str] | None = None,
    ) -> None:
        self.source, self.report, self.label = source, report, source.label
        self._first = [tidy(cell) for cell in grid.rows([header])[0]]
        self.header_row = header + grid.first_row
        if titles is None:
            self.header, start = list(self._first), header + 1
            self.width = len(self.header) if grid.lengths is None else int(grid.lengths[header])
        else:
            self.header = [*map(tidy, titles), *[""] * (len(grid.columns) - len(titles))]
            self.width, start = len(titles), header
        self.grid = grid.take(slice(start, None))
        self.row_numbers: Ints = np.arange(start, len(grid)) + grid.first_row
        """The number that each row has in a spreadsheet."""
        if titles is None and self._has_row_numbers():
            self.shift_header()
        above = [
            Item(position + grid.first_row, None, " ".join(filter(None, row)))
            for position, row in enumerate(grid.rows(range(min(header, HEADER_WITHIN))))
            if any(row) and not row[0].lower().startswith("sep=")
        ]
        report.note("skipped_above_the_header", self.label, len(above), above)
        self.asides = [title.text for title in above]
        """Titles and notes, which may say what the unit is."""
        self.chosen_by: set[int] = set()
        """The columns that `where` names."""
        if source.fill_down:
            self._fill_down(source.fill_down)
        if source.where:
            self._choose(source.where)

    @property
    def size(self) -> int:
        return len(self.row_numbers)

    def shift_header(self) -> None:
        """Give the first column an empty title, and move the others along."""
        self.header, self.width = ["", *self.header[:-1]], self.width + 1

    def row_number(self, row: int | np.integer) -> int:
        return int(self.row_numbers[row])

    def rows_numbered(self, numbers: Ints) -> Ints:
        return np.searchsorted(self.row_numbers, numbers)

    def cells(self, column: int) -> Cells:
        return self.grid.columns[column]

    def text(self, row: int | np.integer, column: int) -> str:
        return str(self.cells(column)[int(row)].as_py()).strip()

    def names(self, column: int) -> Names:
        return Names.of(self.cells(column))

    def find(self, name: str) -> int | None:
        exact = [k for k, cell in enumerate(self.header) if cell == tidy(name)]
        found = exact or [k for k, cell in enumerate(self.header) if heading(cell) == heading(name)]
        if not found and self.source.header is False:
            found = [k for k, cell in enumerate(self._first) if cell == tidy(name)][:1]
        if len(found) > 1:
            raise InputError(f"{self.label} has {len(found)} columns named {name!r}. Rename one.")
        return found[0] if found else None

    def column(self, name: str, key: str) -> int:
        found = self.find(name)
        if found is None and self.source.header is False:
            raise InputError(f"{key} is {name!r}, but with no header give {self.choices()}.")
        if found is None:
            raise InputError(
                f"{key} names the column {name!r}, which is not in {self.label} (header in row "
                f"{self.header_row}). {suggestion(name, filter(None, self.header))}"
            )
        return found

    def choices(self, last: str = "or") -> str:
        titles = [repr(shorten(cell, 40)) for cell in self.header if cell]
        if self.source.header is False:
            cells = zip(filter(None, self.header), self._first, strict=False)
            titles = [f"{title} ({shorten(cell, 20)}, …)" for title, cell in cells]
        return listing(titles, 12, last=last)

    def readings(
        self, columns: Sequence[int], most: int | None = None, whole: float = np.inf
    ) -> Readings:
        """The cells of these columns, one column after another, under both decimal marks.

        `whole` is the most that a value can be, and so the top of a band such as >50.
        """
        shown = end_to_end([self.cells(k)[:most] for k in columns])
        cells = shown
        if any(k in self.grid.stored for k in columns):
            cells = end_to_end([values_to_read(self.grid, k, most) for k in columns])
        typed, source = self.grid.typed, self.source
        flags = np.concatenate([typed[k][:most] for k in columns]) if typed else None
        both = read_both(cells, flags, point_only=source.decimal == ".")
        if source.codes:
            both = with_codes(both, shown, source.codes)
        return with_bands(both, shown, source.bands, whole) if source.bands else both

    def is_numeric(self, column: int) -> bool:
        """Whether more of a column's first cells show numbers than show words."""
        both = self.readings([column], _SAMPLE, whole=1e300)
        labelled = read_for_label(self.grid, column, self.source, _SAMPLE)
        words = labelled | (~both.found & both.point.bad)
        if words.any():  # a formula's error says nothing of what its column holds
            words &= ~Names.of(self.cells(column)[:_SAMPLE]).broken
        return bool((both.found & ~labelled).sum() > words.sum())

    def is_all_missing(self, column: int) -> bool:
        """Whether a column's first cells have missing values or errors, and nothing else."""
        read = self.readings([column], _SAMPLE).point
        missing = read.missing | Names.of(self.cells(column)[:_SAMPLE]).broken
        return bool(missing.any() and (missing | read.blank).all())

    def is_period(self, column: int) -> bool:
        """Whether a column is headed as a period, or holds only years, quarters or dates."""
        sample = Names.of(self.cells(column)[:200]).distinct
        return names_period(self.header[column]) or all_periods(sample)

    def numbers(
        self, columns: Sequence[int], rows: Mask, both: Readings, largest: float = np.inf
    ) -> Numbers:
        """Settle the decimal mark for the kept `rows` of `both`. None can be above `largest`."""
        kept = np.tile(rows, len(columns))
        mark = self.source.decimal or decimal_mark(self, columns, kept, both, largest)
        read = both.point if mark == "." else both.comma
        for column in set(columns).intersection(self.grid.stored):
            self._warn_of_labels(column, rows)
        vast = np.abs(read.values) > _VAST
        if not vast.any():
            return read
        places = (divmod(k, self.size) for k in np.flatnonzero(vast & kept).tolist())
        items = (Item(self.row_number(row), None, self.text(row, columns[k])) for k, row in places)
        kind, mend = "a_number_too_large_to_work_with", "Mend it, or count in larger units."
        self.report.problem(kind, self.label, int((vast & kept).sum()), items, mend)
        return replace(read, values=np.where(vast, 0.0, read.values))

    def report_bad(self, columns: Sequence[int], bad: Mask, who: Callable[[int], str]) -> None:
        """Report the cells, given as for `readings`, that should be numbers and are not."""
        if not bad.any():
            return
        places = np.flatnonzero(bad)
        texts = Names.of(end_to_end([self.cells(k) for k in columns]).take(places))

        def item(place: int) -> Item:
            k, row = divmod(place, self.size)
            text, title = self.text(row, columns[k]), self.header[columns[k]]
            said = text if text.endswith(UNCOMPUTED) else f"{who(row)} has {text!r} under {title}"
            return Item(self.row_number(row), who(row), said)

        for kind, chosen, mend in sorted_out(texts, self.source):
            items = map(item, places[chosen].tolist())
            self.report.problem(kind, self.label, int(chosen.sum()), items, mend)

    def report_broken(self, names: Names, rows: Mask) -> Mask:
        """Report the `rows` that have a spreadsheet's error for a name, and return them."""
        broken = rows & names.broken
        if not broken.any():
            return broken
        formulas = broken & names.matching(UNCOMPUTED)
        items = (Item(self.row_number(k), None, names.at(k)) for k in np.flatnonzero(formulas))
        self.report.problem(
            "formula_never_computed", self.label, int(formulas.sum()), items, COMPUTE
        )
        errors = np.flatnonzero(broken & ~formulas)
        items = (Item(self.row_number(k), None, f"{names.at(k)} is no name") for k in errors)
        self.report.repairable("missing_value", self.label, len(errors), items)
        return broken

    def advice_on_gaps(self, column: int, names: Names, rows: Mask) -> str:
        """How to fill a column's empty cells, if they may continue the row above."""
        gaps = names.empty[rows]
        if not gaps.any() or gaps[0]:
            return ""
        title = self.header[column]
        key = f"{self.source.section}.fill_down = {quoted([*(self.source.fill_down or ()), title])}"
        return f"If an empty cell under {title} continues the row above, set {key}."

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
            for row, cells in zip(doubtful.tolist(), self.grid.rows(doubtful), strict=True):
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
            self.report.note("skipped_as_a_note", self.label, len(notes), notes)
            self.asides += [note.text for note in notes]
        self._note_short(keep & has_number, label)
        return keep & ~self._overlong(keep)

    def _warn_of_labels(self, column: int, rows: Mask) -> None:
        """A labelled number may be a code, as 99 often is for "no answer"."""
        found = np.flatnonzero(rows & read_for_label(self.grid, column, self.source))
        if not len(found):
            return
        values, title = self.grid.values(column), self.header[column]
        items = (
            Item(
                self.row_number(k),
                None,
                f"{self.text(k, column)!r} under {title} is read as {values[k].as_py()}",
            )
            for k in found.tolist()
        )
        codes = to_fill(Names.of(self.cells(column).take(found)).distinct)
        mend = f"To confirm or change that, set {self.source.section}.codes = {codes}."
        self.report.warn("a_label_read_as_its_number", self.label, len(found), items, mend)

    def _fill_down(self, titles: Sequence[str]) -> None:
        columns = [self.column(title, f"{self.source.section}.fill_down") for title in titles]
        amounts = [k for k in columns[1:] if self.is_numeric(k) and not self.is_period(k)]
        names = [k for k in columns if k not in amounts]
        self.grid = filled_down(self.grid, names, amounts)

    def _choose(self, where: Mapping[str, Any]) -> None:
        key, everything = f"{self.source.section}.where", np.ones(self.size, dtype=bool)
        kept, possible, advice = everything.copy(), everything.copy(), ""
        for title, wanted in where.items():
            column = self.column(title, key)
            self.chosen_by.add(column)
            cells = self.names(column)
            hits = matching(cells, wanted, f"{key}.{title}", self.label)
            kept &= hits
            possible &= hits | cells.empty | cells.broken
            advice = advice or self.advice_on_gaps(column, cells, everything)
        if not kept.any():
            raise InputError(f"No row of {self.label} meets all of {key}. Ask for less.")
        unsure = np.flatnonzero(possible & ~kept)
        shown = zip(unsure, self.grid.rows(unsure[:1_000]), strict=False)
        lost = [(row, cells) for row, cells in shown if sum(map(bool, cells)) > 2]
        items = (Item(self.row_number(row), None, " | ".join(cells)) for row, cells in lost)
        kind = "left_out_by_where_for_an_empty_cell"
        self.report.warn(kind, self.label, len(lost), items, advice or "Fill the cell in.")
        # In a row with too many cells the tested ones may have shifted, so it stays to be refused.
        for column in range(self.width, len(self.header)):
            kept |= ~self.grid.is_empty(column)
        rows = np.flatnonzero(kept)
        self.grid, self.row_numbers = self.grid.take(rows), self.row_numbers[rows]

    def _has_row_numbers(self) -> bool:
        """R numbers the rows from 1, and leaves that column out of the header."""
        lengths = self.grid.lengths
        if lengths is None or not len(lengths) or (lengths[:200] != self.width + 1).any():
            return False
        cells = self.cells(0)[:200].to_pylist()
        return self.grid.delimiter != "," and cells == [str(k + 1) for k in range(len(cells))]

    def _note_short(self, rows: Mask, label: Names) -> None:
        """A cell that was left out, rather than left empty, has shifted those after it."""
        if (lengths := self.grid.lengths) is not None:
            named = max((k + 1 for k in range(self.width) if self.header[k]), default=0)
            short = np.flatnonzero(rows & (lengths < named))
            items = (Item(self.row_number(k), label.at(k), label.at(k)) for k in short)
            kind = "shorter_than_the_header_so_read_from_the_left"
            self.report.note(kind, self.label, len(short), items)

    def _overlong(self, rows: Mask) -> Mask:
        """A row with more cells than the header has had a name or a number split in two."""
        over = self._split_into_gap(rows)
        for column in range(self.width, len(self.header)):
            over |= rows & ~self.grid.is_empty(column)
        found = np.flatnonzero(over)
        shown = zip(found, self.grid.rows(found[:100]), strict=False)
        self.report.problem(
            "more_cells_than_the_header",
            self.label,
            len(found),
            (Item(self.row_number(row), None, " | ".join(cells)) for row, cells in shown),
            f"Put quotation marks round a name or number that contains {self.grid.delimiter!r}.",
        )
        return over

    def _split_into_gap(self, rows: Mask) -> Mask:
        """`A,1,250,` beside `B,900,`: the cell that was pushed past the header is an empty one."""
        split, lengths = np.zeros(self.size, dtype=bool), self.grid.lengths
        if lengths is None or self.grid.delimiter != "," or len(self.header) == self.width:
            return split
        if (rows & (lengths == self.width) & self.grid.is_empty(self.width - 1)).any():
            for k in range(self.width - 1):
                split |= self.grid.matches(k, r"^\W*\d+$") & self.grid.matches(k + 1, r"^\d")
        result: Mask = split & rows & (lengths > self.width)
        return result

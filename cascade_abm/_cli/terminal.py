"""Printing. Results go to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import re
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from .._errors import CascadeWarning
from .._present.description import Block, Chart, Description, Facts, Paragraph, plain
from .._progress import ProgressCallback
from .._text import printable

_QUIET_SECONDS = 1.0
"""How long work may take before a terminal shows its progress."""
_GAP = 3
"""The characters between two columns."""
_WRAPPED = 26
"""The width beyond which a column's text may wrap."""
_STYLES = {"plain": "", "good": "green", "caution": "yellow", "bad": "red", "muted": "dim"}
_seen: set[str] = set()


def console(*, errors: bool = False) -> Console:
    """A console on standard output, or on standard error, that takes no text for markup."""
    stream = sys.stderr if errors else sys.stdout
    # Into a pipe or a file, nothing is folded to a width that nobody asked for.
    width = None if stream.isatty() else 200
    return Console(file=stream, markup=False, highlight=False, emoji=False, width=width)


def say(text: str = "", style: str = "", *, errors: bool = False) -> None:
    out = console(errors=errors)
    out.print(Text(printable(text), style), soft_wrap=not out.is_terminal)


def warn(text: object) -> None:
    """Print a warning once, whether it was raised or came with a result."""
    if (text := str(text)) not in _seen:
        _seen.add(text)
        say(f"Warning: {text}", "yellow", errors=True)


def show_warnings_plainly() -> None:
    """Send every `CascadeWarning` to `warn`, without Python's file name and line number."""
    standard = warnings.showwarning

    def show(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
        if issubclass(category, CascadeWarning):
            warn(message)
        else:
            standard(message, category, *rest, **more)

    _seen.clear()
    warnings.simplefilter("always", CascadeWarning)
    warnings.showwarning = show


def show(description: Description) -> None:
    """Print a result. Its warnings go to standard error, and are the caller's to give."""
    has_folder = description.stored is not dict  # the default, which gives no tables
    rest = " (--out writes them all)" if has_folder else ""
    say(description.headline, f"bold {_STYLES[description.tone]}")
    for block in description.blocks:
        _show_block(block, description.unit, rest)


def _show_block(block: Block, unit: str, rest: str) -> None:
    """Print one block. `rest` says where to find the rows that a long table leaves out."""
    if isinstance(block, Chart):
        if block.instead is not None:
            _show_block(block.instead, unit, rest)
        return
    say()
    if block.title:
        say(block.title, "bold")
    if isinstance(block, Paragraph):
        say(plain(block.words), _STYLES[block.tone])
    elif isinstance(block, Facts):
        table(["", ""], [(label, plain(words)) for label, words in block.rows])
    else:
        heads = [column.heading_with(unit) for column in block.columns]
        rows = [[cell.indent + cell.text for cell in row] for row in block.cells(unit)]
        table(heads, rows, [k for k, column in enumerate(block.columns) if column.numeric])
        if block.hidden:
            say(f"… and {block.hidden:,} more{rest}", "dim")


def table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], right: Sequence[int] = ()
) -> None:
    """Print a table, in several parts if it is too wide for the terminal.

    `right` has the positions of the columns that are aligned to the right.
    """
    out, heads = console(), [printable(column) for column in columns]
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    if sum(_widths(heads, cells)) > out.width + _GAP:  # better a tall heading than a broken name
        heads = ["\n".join(re.findall(r"\(.*\)|\S+", head)) for head in heads]
    widths = _widths(heads, cells)
    narrowest = accumulate(min(width, _WRAPPED) for width in widths)
    fitting = max(sum(total <= out.width + _GAP for total in narrowest), 3)
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(columns))
    for k, (head, width) in enumerate(zip(heads[:fitting], widths, strict=False)):
        unbroken = width <= _WRAPPED and out.width >= 3 * _WRAPPED
        justify: JustifyMethod = "right" if k in right else "left"
        grid.add_column(Text(head), justify=justify, overflow="fold", no_wrap=unbroken)
    for row in cells:
        grid.add_row(*map(Text, row[:fitting]))
    with out.capture() as captured:
        out.print(grid)
    out.file.write("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))
    if fitting < len(columns):  # the rest go below, and the first column is repeated
        say()
        rest = [0, *range(fitting, len(columns))]
        aligned = [new for new, old in enumerate(rest) if old in right]
        table([columns[k] for k in rest], [[row[k] for k in rest] for row in cells], aligned)


def _widths(heads: list[str], cells: list[list[str]]) -> list[int]:
    """The width of each column's longest line, with its gap."""
    columns = zip(heads, *cells, strict=True)
    return [_GAP + max(cell_len(line) for text in c for line in text.split("\n")) for c in columns]


@contextmanager
def progress(noun: str) -> Iterator[ProgressCallback]:
    """Yield a callback that shows progress on standard error, counted in `noun`.

    A terminal gets a bar once the work has taken a second, and a log gets a line now and then.
    """
    out, started = console(errors=True), time.monotonic()
    bar: Any = None
    first: tuple[float, int] | None = None  # the time and the count of the first report
    shown = started
    first_wait, interval = (_QUIET_SECONDS, 0.1) if out.is_terminal else (2, 10)  # seconds

    def update(done: int, total: int) -> None:
        nonlocal bar, first, shown
        now = time.monotonic()
        first = first or (now, done)
        if now - shown < (first_wait if shown == started else interval) or done <= first[1]:
            return
        left = round((total - done) * (now - first[0]) / (done - first[1]))
        text, shown = f"{done:,} of {total:,} {noun}, {left // 60}:{left % 60:02} left", now
        if not out.is_terminal:
            say(text, errors=True)
            return
        if bar is None:
            from rich.progress import BarColumn, Progress

            bar = Progress(BarColumn(), "{task.description}", console=out, transient=True)
            bar.add_task(text, total=total)
            bar.start()
        bar.update(bar.task_ids[0], completed=done, description=text)

    try:
        yield update
    finally:
        if bar is not None:
            bar.stop()

"""Printing. Results go to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import re
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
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
from .._text import printable

_QUIET_SECONDS = 1.0
_GAP, _WRAPPED = 3, 26  # between columns; and the width beyond which a column's text may wrap
_STYLES = {"plain": "", "good": "green", "caution": "yellow", "bad": "red", "muted": "dim"}
_seen: set[str] = set()


def console(*, errors: bool = False) -> Console:
    stream = sys.stderr if errors else sys.stdout
    # Into a pipe or a file, nothing is folded to a width that nobody asked for.
    width = None if stream.isatty() else 200
    return Console(file=stream, markup=False, highlight=False, emoji=False, width=width)


def say(text: str = "", style: str = "", *, errors: bool = False) -> None:
    out = console(errors=errors)
    out.print(Text(printable(text), style), soft_wrap=not out.is_terminal)


def warn(text: object) -> None:
    """Each warning once, whether it was raised or came with a result."""
    if (text := str(text)) not in _seen:
        _seen.add(text)
        say(f"Warning: {text}", "yellow", errors=True)


def show_warnings_plainly() -> None:
    standard = warnings.showwarning

    def show(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
        if issubclass(category, CascadeWarning):
            warn(message)
        else:
            standard(message, category, *rest, **more)

    _seen.clear()
    warnings.simplefilter("always", CascadeWarning)
    warnings.showwarning = show


def show(described: Description) -> None:
    """Print a result. Its warnings go to standard error, and are the caller's to give."""
    rest = " (--out writes them all)" if described.stored is not dict else ""
    say(described.headline, f"bold {_STYLES[described.tone]}")
    for block in described.blocks:
        _show_block(block, described.unit, rest)


def _show_block(block: Block, unit: str, rest: str) -> None:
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
        heads = [column.heading_with(unit) + ">" * column.numeric for column in block.columns]
        rows = [[cell.indent + cell.text for cell in row] for row in block.cells(unit)]
        table(heads, rows)
        if block.hidden:
            say(f"… and {block.hidden:,} more{rest}", "dim")


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A column whose name ends in > is aligned to the right."""
    out, right = console(), [column.endswith(">") for column in columns]
    heads = [printable(column.rstrip(">")) for column in columns]
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    if sum(_widths(heads, cells)) > out.width + _GAP:  # better a tall heading than a broken name
        heads = ["\n".join(re.findall(r"\(.*\)|\S+", head)) for head in heads]
    widths = _widths(heads, cells)
    least = accumulate(min(width, _WRAPPED) for width in widths)
    fit = max(sum(total <= out.width + _GAP for total in least), 3)
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(columns))
    for head, number, width in list(zip(heads, right, widths, strict=True))[:fit]:
        whole = width <= _WRAPPED and out.width >= 3 * _WRAPPED
        justify: JustifyMethod = "right" if number else "left"
        grid.add_column(Text(head), justify=justify, overflow="fold", no_wrap=whole)
    for row in cells:
        grid.add_row(*map(Text, row[:fit]))
    with out.capture() as captured:
        out.print(grid)
    out.file.write("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))
    if fit < len(columns):  # the rest go below, with the first again
        say()
        table([columns[0], *columns[fit:]], [[row[0], *row[fit:]] for row in cells])


def _widths(heads: list[str], cells: list[list[str]]) -> list[int]:
    columns = zip(heads, *cells, strict=True)
    return [_GAP + max(cell_len(line) for text in c for line in text.split("\n")) for c in columns]


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar that appears once the work has taken a second; in a log, a line now and then."""
    out, started = console(errors=True), time.monotonic()
    bar: Any = None
    first: tuple[float, int] | None = None
    shown = started

    def update(done: int, total: int) -> None:
        nonlocal bar, first, shown
        now = time.monotonic()
        first = first or (now, done)
        wait = (
            (0.1 if bar else _QUIET_SECONDS) if out.is_terminal else 2 if shown == started else 10
        )
        if now - shown < wait or done <= first[1]:
            return
        left = round((total - done) * (now - first[0]) / (done - first[1]))
        text, shown = f"{done:,} of {total:,} {what}, {left // 60}:{left % 60:02} left", now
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

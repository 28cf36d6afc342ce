"""A result's description on the page, with every table whole."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import solara

from cascade_abm import Scenario
from cascade_abm._facade import unwrap
from cascade_abm._present.description import Chart, Description, Table
from cascade_abm._present.pages import fragment
from cascade_abm._text import count, printable

from . import panels
from .rows import Rows
from .tab import Download, Tab
from .widgets import Box, Words

_FEWEST_ROWS, _MOST_ROWS = 10, 25


@solara.component_vue("grid.vue")
def _Grid(
    title: str,
    columns: list[dict[str, Any]],
    rows: list[dict[str, Any]],
    extent: str,
    page: int,
    pages: int,
    openable: bool,
    event_sorted: Any,
    event_searched: Any,
    event_paged: Any,
    event_picked: Any,
    event_opened: Any,
    event_wanted: Any,
) -> None: ...


class Rendered:
    """A description with every block but its tables rendered as HTML.

    Figures are slow to draw, so make it in the background.
    """

    def __init__(self, description: Description, scenario: Scenario) -> None:
        position, unit = unwrap(scenario).sheets.companies.index, description.unit
        self.description = description
        self.blocks: list[str | Table] = []
        for block in description.blocks:
            if isinstance(block, Table):
                self.blocks.append(block)
                continue
            alone = Description(headline="", blocks=[block], unit=unit)
            self.blocks.append(fragment(alone, position))
            if isinstance(block, Chart) and block.instead is not None:
                self.blocks.append(replace(block.instead, title=block.instead.title or "In full"))


@solara.component
def Described(
    tab: Tab,
    rendered: Rendered,
    open_row: Callable[[str], None] | None = None,
    pick: Callable[[int], None] | None = None,
) -> None:
    """Show a rendered description, without the warnings that the page has above it.

    `open_row` is called with the name of a row's shock, and `pick` with the index of a company that
    was clicked.
    """
    description, notices = rendered.description, panels.notice_texts(tab.session)
    warnings = [warning for warning in description.warnings if warning not in notices]
    with Box("scroll described"):
        Words(tab, fragment(replace(description, blocks=(), warnings=warnings)), "")
        for number, block in enumerate(rendered.blocks):
            if isinstance(block, Table):
                grid = Grid(tab, block, description.unit, open_row if block.opens else None, pick)
                grid.key(f"{number} {[column.heading for column in block.columns]}")
            else:
                Words(tab, block, "", pick)


@solara.component
def Grid(
    tab: Tab,
    table: Table,
    unit: str,
    open_row: Callable[[str], None] | None = None,
    pick: Callable[[int], None] | None = None,
    marked: str | None = None,
) -> None:
    """Show a table that can be sorted, searched, paged and downloaded.

    `marked` is a column of the frame that gives each row's CSS class.
    """
    order, set_order = solara.use_state((None, False))  # the column, and whether descending
    query, set_query = solara.use_state("")
    page, set_page = solara.use_state(0)
    rows = solara.use_memo(lambda: Rows(table, unit), [table, unit])
    matches = solara.use_memo(lambda: rows.search(query, *order), [rows, query, order])
    size = min(max(table.shown, _FEWEST_ROWS), _MOST_ROWS)
    pages = max(-(-len(matches) // size), 1)
    page = min(page, pages - 1)
    shown = matches[page * size : (page + 1) * size].tolist()

    def sort(column: int) -> None:
        """Cycle through the largest first (or from A), the reverse, and the table's own order."""
        first = table.columns[column].numeric
        if order[0] != column:
            set_order((column, first))
        else:
            set_order((column, not first) if order[1] == first else (None, False))
        set_page(0)

    def search(text: str) -> None:
        set_query(text)
        set_page(0)

    name = re.sub(r"\W+", "-", table.title.split(".")[0].lower()).strip("-")[:40] or "table"
    sorted_as = {order[0]: "descending" if order[1] else "ascending"}
    _Grid(
        title=printable(table.title),
        columns=[
            {
                "heading": printable(column.heading),
                "unit": printable(column.unit_label(unit)),
                "css": "right" if column.numeric else f"as-{column.kind}",
                "bar": column.bar,
                "order": sorted_as.get(k, "none"),
            }
            for k, column in enumerate(table.columns)
        ],
        rows=solara.use_memo(lambda: _page(tab, table, unit, shown, marked), [rows, shown]),
        extent=_extent(page * size, len(shown), len(matches), len(table.frame)),
        page=page,
        pages=pages,
        openable=open_row is not None,
        event_sorted=sort,
        event_searched=search,
        event_paged=set_page,
        event_picked=pick or tab.select,
        event_opened=open_row,
        event_wanted=lambda _: tab.download.set(
            Download(f"{name}.csv", lambda _: rows.csv(matches))
        ),
    )


def _page(
    tab: Tab, table: Table, unit: str, shown: list[int], marked: str | None
) -> list[dict[str, Any]]:
    """Write the rows at the positions `shown` as grid.vue takes them."""
    position, frame = tab.session.baseline.companies.index, table.frame
    # Against the largest of all rows, so that bars on two pages can be compared.
    scales = [
        frame[column.source].iloc[shown].max() / (frame[column.source].max() or 1)
        if column.bar and isinstance(column.source, str) and shown
        else 1
        for column in table.columns
    ]
    return [
        {
            "cells": [
                {
                    "text": printable(cell.text),
                    "company": position(cell.text) if cell.is_company else None,
                    "bar": float(cell.bar * scale) if cell.bar else 0,
                }
                for cell, scale in zip(cells, scales, strict=True)
            ],
            "opens": table.opens and frame[table.opens].iloc[row],
            "css": marked and f"log-{frame[marked].iloc[row]}",
        }
        for row, cells in zip(shown, table.cells(unit, shown), strict=True)
    ]


def _extent(start: int, shown: int, matches: int, total: int) -> str:
    """Say which rows are on screen, unless all are."""
    if not matches:
        return f"Nothing found in {count(total, 'row')}." if total else "No rows so far."
    if shown == total:
        return ""
    among = f" found in {total:,}" if matches < total else ""
    return f"{start + 1:,}–{start + shown:,} of {matches:,}{among}"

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


class Laid:
    """A description laid out as HTML and tables. Figures are slow, so make it in the background."""

    def __init__(self, description: Description, scenario: Scenario) -> None:
        position, unit = unwrap(scenario).sheets.companies.index, description.unit
        self.description = description
        self.parts: list[str | Table] = []
        for block in description.blocks:
            if isinstance(block, Table):
                self.parts.append(block)
                continue
            self.parts.append(
                fragment(Description(headline="", blocks=[block], unit=unit), position)
            )
            if isinstance(block, Chart) and block.instead is not None:
                self.parts.append(replace(block.instead, title=block.instead.title or "In full"))


@solara.component
def Described(
    tab: Tab,
    laid: Laid,
    open_row: Callable[[str], None] | None = None,
    pick: Callable[[int], None] | None = None,
) -> None:
    """`open_row` is given the name of a row's shock, and `pick` a company that was clicked."""
    description, above = laid.description, panels.notice_texts(tab.session)
    warnings = [warning for warning in description.warnings if warning not in above]
    with Box("scroll described"):
        Words(tab, fragment(replace(description, blocks=(), warnings=warnings)), "")
        for number, part in enumerate(laid.parts):
            if isinstance(part, Table):
                grid = Grid(tab, part, description.unit, open_row if part.opens else None, pick)
                grid.key(f"{number} {[column.heading for column in part.columns]}")
            else:
                Words(tab, part, "", pick)


@solara.component
def Grid(
    tab: Tab,
    table: Table,
    unit: str,
    open_row: Callable[[str], None] | None = None,
    pick: Callable[[int], None] | None = None,
    marked: str | None = None,
) -> None:
    """`marked` is a column of the frame that says how each row is to look."""
    order, set_order = solara.use_state((None, False))
    query, set_query = solara.use_state("")
    page, set_page = solara.use_state(0)
    rows = solara.use_memo(lambda: Rows(table, unit), [table, unit])
    found = solara.use_memo(lambda: rows.found(query, *order), [rows, query, order])
    size = min(max(table.shown, _FEWEST_ROWS), _MOST_ROWS)
    pages = max(-(-len(found) // size), 1)
    page = min(page, pages - 1)
    shown = found[page * size : (page + 1) * size].tolist()

    def sort(column: int) -> None:
        """The largest first, or from A; then the other way; then as the table came."""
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
                "unit": printable(column.heading_with(unit).removeprefix(column.heading).strip()),
                "css": "right" if column.numeric else f"as-{column.kind}",
                "bar": column.bar,
                "order": sorted_as.get(k, "none"),
            }
            for k, column in enumerate(table.columns)
        ],
        rows=solara.use_memo(lambda: _page(tab, table, unit, shown, marked), [rows, shown]),
        extent=_extent(page * size, len(shown), len(found), len(table.frame)),
        page=page,
        pages=pages,
        openable=open_row is not None,
        event_sorted=sort,
        event_searched=search,
        event_paged=set_page,
        event_picked=pick or tab.select,
        event_opened=open_row,
        event_wanted=lambda _: tab.download.set(Download(f"{name}.csv", lambda _: rows.csv(found))),
    )


def _page(
    tab: Tab, table: Table, unit: str, shown: list[int], marked: str | None
) -> list[dict[str, Any]]:
    position, frame = tab.session.sheets.companies.index, table.frame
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


def _extent(start: int, shown: int, found: int, every: int) -> str:
    if not found:
        return f"Nothing found in {count(every, 'row')}." if every else "No rows so far."
    if shown == every:
        return ""
    among = f" found in {every:,}" if found < every else ""
    return f"{start + 1:,}–{start + shown:,} of {found:,}{among}"

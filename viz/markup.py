"""Small pieces of HTML. Every text passes through `text`, so users' names stay text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from cascade_abm._text import printable, shorten

LEFT, RIGHT = "", "right"
"""The CSS classes that align a table's cells."""


class Html(str):
    """Markup that is already safe."""


def text(value: object, most: int | None = None) -> Html:
    """Escape a value, cut to `most` characters. `Html` passes unchanged."""
    if isinstance(value, Html):
        return value
    return Html(escape(printable(shorten(str(value), most) if most else str(value))))


def tag(name: str, content: object = "", css: str = "") -> Html:
    return Html(f'<{name} class="{css}">{text(content)}</{name}>')


def svg(name: str, *content: object, css: str = "", **attributes: object) -> Html:
    """An SVG element. Attributes are ours, never users' text; in their names, _ stands for -."""
    shown = {"class": css, **attributes} if css else attributes
    pairs = "".join(
        f' {key.replace("_", "-")}="{round(value, 2) if isinstance(value, float) else value}"'
        for key, value in shown.items()
        if value is not None
    )
    return Html(f"<{name}{pairs}>{joined(content)}</{name}>")


def joined(parts: Iterable[object], between: str = "") -> Html:
    return Html(between.join(map(text, parts)))


def link(index: int, name: str) -> Html:
    """A company's name, which selects it when clicked."""
    return Html(f'<a data-company="{index}" title="{text(name)}">{text(name, 34)}</a>')


def view_link(place: str, words: str, css: str = "") -> Html:
    """A link to a view, or to `view/part`."""
    return Html(f'<button class="way {css}" data-go="{place}">{text(words)}</button>')


def table(
    columns: Sequence[tuple[str, str]],
    rows: Iterable[Sequence[object]],
    more: int = 0,
    place: str = "",
) -> Html:
    """Write a small table. Each column is a heading and an alignment, `LEFT` or `RIGHT`.

    If `more` rows are left out, a link leads to the `place` that has them.
    """
    heads, aligns = zip(*columns, strict=True)
    lines = [joined(tag("th", head, align) for head, align in columns)] if any(heads) else []
    for row in rows:
        lines.append(joined(tag("td", *cell) for cell in zip(row, aligns, strict=True)))
    rest = tag("p", view_link(place, f"… and {more:,} more")) if more > 0 else ""
    return joined([tag("table", joined(tag("tr", line) for line in lines)), rest])

"""Descriptions as HTML. Jinja escapes every text, so users' names stay text."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .._text import printable
from .description import Description, DrawFunction, Names


def render(template: str, **values: Any) -> str:
    """Fill in one of the files in `templates`."""
    return _environment().get_template(template).render(values)


def fragment(description: Description, position: Callable[[str], int] | None = None) -> str:
    """Render a description with no style sheet, for a page that has its own.

    If `position` gives each company's index, names become `<a data-company="index">`.
    """
    return render("fragment.html", description=description, position=position)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["svg"] = _svg
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["thousands"] = "{:,}".format
    environment.tests["names"] = lambda piece: isinstance(piece, Names)
    return environment


def _printable(value: object) -> object:
    """Spell out control characters in every text that a template writes."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _svg(draw: DrawFunction) -> Markup:
    from .figures.style import svg

    return Markup(svg(draw))  # Matplotlib has escaped its texts

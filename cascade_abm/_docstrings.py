"""Make the docstring under each attribute of a class show in `help()` too.

Editors read such docstrings from the source, but Python throws them away.
"""

import inspect
import textwrap
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def with_attributes(cls: _Class) -> _Class:
    """Add a section "Attributes" to a class's docstring, when that is first read."""
    cls.__doc__ = _Docstring(cls)  # type: ignore[assignment]
    return cls


def attribute_docstrings(cls: type) -> dict[str, str]:
    """The docstring under each public attribute that the body of a class declares."""
    import ast

    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(cls))).body
    except (OSError, SyntaxError):  # installed without its source
        return {}
    found = {}
    for first, second in pairwise(getattr(definition, "body", ())):
        if isinstance(first, ast.AnnAssign) and isinstance(second, ast.Expr):
            name = ast.unparse(first.target)
            if not name.startswith("_") and isinstance(second.value, ast.Constant):
                found[name] = inspect.cleandoc(str(second.value.value))
    return found


class _Docstring:
    """Stands in for `__doc__`, so that importing a class does not parse its source."""

    def __init__(self, cls: type) -> None:
        self._cls, self._written = cls, inspect.cleandoc(cls.__doc__ or "")

    def __get__(self, instance: object, owner: type | None = None) -> str:
        return self._text

    @cached_property
    def _text(self) -> str:
        entries = [
            f"    {name}: {textwrap.indent(text, ' ' * 8).lstrip()}"
            for name, text in attribute_docstrings(self._cls).items()
        ]
        return "\n".join([self._written, "", "Attributes:", *entries]) if entries else self._written

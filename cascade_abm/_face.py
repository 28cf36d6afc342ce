"""Released classes are thin faces on inner objects.

What a face shows stays for ever. The inner object has ordinary names, and is private by its module.
"""

from operator import attrgetter
from typing import Any, Generic, TypeVar

_Inner = TypeVar("_Inner")
_Face = TypeVar("_Face", bound="Face[Any]")


class Face(Generic[_Inner]):
    _inner: _Inner


def inner(face: Face[_Inner]) -> _Inner:
    """The object behind a face. Call it where a face comes in, and pass that object on."""
    return face._inner  # noqa: SLF001


def faced(kind: type[_Face], behind: Any) -> _Face:
    """A face of this class on an inner object that exists already."""
    face = kind.__new__(kind)
    face._inner = behind  # noqa: SLF001
    return face


def shown(name: str, doc: str | None = None) -> Any:
    """A property that shows the inner object's attribute of this name."""
    found = property(attrgetter(f"_inner.{name}"))
    found.__doc__ = doc
    return found

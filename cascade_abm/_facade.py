"""The public classes that wrap a working object, and the way across that boundary.

A public name stays for ever. So `Economy`, `Scenario`, `State` and the model's agents are facades:
they show a few things, and wrap an object that has ordinary names and is private by its module.
"""

from typing import Any, Generic, TypeVar

_Inner = TypeVar("_Inner")
_Facade = TypeVar("_Facade", bound="Facade[Any]")


class Facade(Generic[_Inner]):
    _inner: _Inner


def unwrap(facade: Facade[_Inner]) -> _Inner:
    """The working object behind a facade. Call it where a facade comes in, and pass that on."""
    return facade._inner  # noqa: SLF001


def wrap(kind: type[_Facade], inner: Any) -> _Facade:
    """A facade of this class around a working object that exists already."""
    facade = kind.__new__(kind)
    facade._inner = inner  # noqa: SLF001
    return facade

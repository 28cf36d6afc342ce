"""Values that are worked out when first read, and forgotten when what they rest on is set."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

_Value = TypeVar("_Value")


class _Derived(Generic[_Value]):
    def __init__(self, compute: Callable[[Any], _Value], inputs: tuple[str, ...]) -> None:
        self.compute, self.inputs, self.name = compute, inputs, compute.__name__

    def __get__(self, owner: Any, kind: type | None = None) -> _Value:
        if owner is None:
            return self  # type: ignore[return-value]
        value = owner.__dict__[self.name] = self.compute(owner)
        return value


def derived(*inputs: str) -> Callable[[Callable[[Any], _Value]], _Derived[_Value]]:
    """A cached property of a `Caching` class. `inputs` are the attributes that it reads."""
    return lambda compute: _Derived(compute, inputs)


class Caching:
    _stale_after: ClassVar[dict[str, set[str]]] = {}

    def __init_subclass__(cls) -> None:
        members = [member for base in cls.__mro__ for member in vars(base).values()]
        values = [member for member in members if isinstance(member, _Derived)]

        def resting_on(name: str) -> set[str]:
            direct = {value.name for value in values if name in value.inputs}
            return direct.union(*map(resting_on, direct))

        cls._stale_after = {name: resting_on(name) for value in values for name in value.inputs}

    def __setattr__(self, name: str, value: Any) -> None:
        kept = self.__dict__
        kept[name] = value
        for stale in self._stale_after.get(name, ()):
            kept.pop(stale, None)

"""Values that are worked out when first read, and forgotten when what they rest on is set."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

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


class _Input:
    """It has no `__get__`, so reading the attribute is as quick as reading any other."""

    def __init__(self, name: str, stale: set[str]) -> None:
        self.name, self.stale = name, stale

    def __set__(self, owner: Any, value: Any) -> None:
        kept = owner.__dict__
        kept[self.name] = value
        for name in self.stale:
            kept.pop(name, None)


class Caching:
    def __init_subclass__(cls) -> None:
        values = {
            name: member for name, member in vars(cls).items() if isinstance(member, _Derived)
        }

        def resting_on(name: str) -> set[str]:
            direct = {other for other, value in values.items() if name in value.inputs}
            return direct.union(*map(resting_on, direct))

        for name in {name for value in values.values() for name in value.inputs} - set(values):
            setattr(cls, name, _Input(name, resting_on(name)))

"""What a class of ours promises, so that a fast way may be used with it.

A trait is false unless the class itself declares it. It is not inherited, because a subclass can
break any promise.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


class Trait(Enum):
    PIECEWISE_LINEAR = auto()
    """A valuation whose debt values are straight lines in equity, between a few kinks.

    Only with such a valuation can a rescue be proven optimal.
    """

    BATCHABLE = auto()
    """It keeps no state, and gives each of many draws what it would give that draw alone.

    A policy, market or event gets the draws end to end. A valuation may also get a row for each,
    and its answers are not checked.
    """

    COUNTS_ON_CUT_OFF = auto()
    """A policy that means the cash market to ignore a demand below a company's own assets."""


def declares(*traits: Trait) -> Callable[[_Class], _Class]:
    """Give the decorated class these traits."""

    def decorate(cls: _Class) -> _Class:
        cls._traits = traits  # type: ignore[attr-defined]
        return cls

    return decorate


def has_trait(cls: type, trait: Trait) -> bool:
    return trait in cls.__dict__.get("_traits", ())

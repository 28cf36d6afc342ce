"""Let users put `@dataclass` on their own policies, markets and the like, frozen or not."""

from abc import ABCMeta
from typing import Any

_OPTIONS = "__dataclass_params__"


# `dataclass` refuses a class that is not as frozen as its bases, and ours are frozen. It sets the
# class's options before it looks at the bases', so this metaclass makes those agree.
class FrozenOrNot(ABCMeta):
    # A docstring here would hide from `help()` those that `with_attributes` makes on demand.
    __doc__ = vars(type)["__doc__"]

    def __setattr__(cls, name: str, value: Any) -> None:
        if name == _OPTIONS:
            for base in cls.__mro__[1:]:
                if isinstance(base, FrozenOrNot) and _OPTIONS in vars(base):
                    vars(base)[_OPTIONS].frozen = value.frozen
            if not value.frozen and "__setattr__" not in vars(cls):
                super().__setattr__("__setattr__", object.__setattr__)
        super().__setattr__(name, value)

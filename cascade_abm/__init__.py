"""Cascading failures among companies that hold shares in each other.

The public names are those below and those in `events`, `kinds`, `markets`, `networks`, `plots`,
`policies` and `theory`. Anything with a leading underscore in its path is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._errors import ActionError, CascadeWarning, InputError
    from ._math.allocation import Allocation, allocate
    from ._math.economy import Economy
    from ._model.company import Company
    from ._model.institutions import AssetMarket, Regulator
    from ._model.model import CascadeModel
    from ._model.result import RunResult
    from ._model.state import State

__version__ = "0.1.0"

__all__ = [
    "ActionError",
]

# Loaded on first use: Mesa, pandas and Matplotlib take a second or two to import.
_HOMES = {
    "_errors": ("ActionError", "CascadeWarning", "InputError"),
    "_math.allocation": ("Allocation", "allocate"),
    "_math.economy": ("Economy",),
    "_model.company": ("Company",),
    "_model.institutions": ("AssetMarket", "Regulator"),
    "_model.model": ("CascadeModel",),
    "_model.result": ("RunResult",),
    "_model.state": ("State",),
}
_MODULES = ("events", "kinds", "markets", "networks", "plots", "policies", "theory")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES, "__version__"])

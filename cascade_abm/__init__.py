"""Cascading failures among companies that hold shares in each other.

The public names are those below and those in `events`, `kinds`, `markets`, `networks`, `plots`,
`policies`, `theory` and `valuations`. Anything with a leading underscore in its path is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._economy.economy import Economy
    from ._economy.equilibria import Equilibrium
    from ._errors import ActionError, CascadeWarning, InputError
    from ._model.company import Company
    from ._model.institutions import AssetMarket, Regulator
    from ._model.model import CascadeModel
    from ._model.result import RunResult
    from ._model.state import State
    from ._paper.allocation import Allocation, allocate
    from ._scenario.loading import bundled_scenarios, load_scenario
    from ._scenario.scenario import Scenario
    from ._store.folders import StoredResults, load_results, save_results
    from ._store.report import report
    from ._store.sweep import sweep
    from ._studies.analysis import Analysis, analyze
    from ._studies.compare import Comparison, compare
    from ._studies.explain.study import Explanation, explain
    from ._studies.rescue.study import Rescue, rescue, rescue_curve
    from ._studies.risk.buffers import Buffers, buffers
    from ._studies.risk.study import Risk, risk
    from ._studies.static import dependency, equilibrium
    from ._studies.stress.result import StressTest
    from ._studies.stress.study import reverse_stress, stress
    from ._studies.sweeps.results import SweepResult
    from ._tables.findings import DataError

__version__ = "0.3.0"

__all__ = [
    "ActionError",
    "Allocation",
    "Analysis",
    "AssetMarket",
    "Buffers",
    "CascadeModel",
    "CascadeWarning",
    "Company",
    "Comparison",
    "DataError",
    "Economy",
    "Equilibrium",
    "Explanation",
    "InputError",
    "Regulator",
    "Rescue",
    "Risk",
    "RunResult",
    "Scenario",
    "State",
    "StoredResults",
    "StressTest",
    "SweepResult",
    "allocate",
    "analyze",
    "buffers",
    "bundled_scenarios",
    "compare",
    "dependency",
    "equilibrium",
    "explain",
    "load_results",
    "load_scenario",
    "report",
    "rescue",
    "rescue_curve",
    "reverse_stress",
    "risk",
    "save_results",
    "stress",
    "sweep",
]

# Loaded on first use: Mesa, pandas and Matplotlib take a second or two to import.
_HOMES = {
    "_errors": ("ActionError", "CascadeWarning", "InputError"),
    "_paper.allocation": ("Allocation", "allocate"),
    "_studies.static": ("dependency", "equilibrium"),
    "_economy.economy": ("Economy",),
    "_economy.equilibria": ("Equilibrium",),
    "_model.company": ("Company",),
    "_model.institutions": ("AssetMarket", "Regulator"),
    "_model.model": ("CascadeModel",),
    "_model.result": ("RunResult",),
    "_model.state": ("State",),
    "_scenario.loading": ("bundled_scenarios", "load_scenario"),
    "_scenario.scenario": ("Scenario",),
    "_studies.analysis": ("Analysis", "analyze"),
    "_studies.compare": ("Comparison", "compare"),
    "_store.folders": ("StoredResults", "load_results", "save_results"),
    "_studies.explain.study": ("Explanation", "explain"),
    "_studies.rescue.study": ("Rescue", "rescue", "rescue_curve"),
    "_studies.stress.result": ("StressTest",),
    "_studies.stress.study": ("reverse_stress", "stress"),
    "_studies.risk.buffers": ("Buffers", "buffers"),
    "_studies.risk.study": ("Risk", "risk"),
    "_studies.sweeps.results": ("SweepResult",),
    "_store.report": ("report",),
    "_store.sweep": ("sweep",),
    "_tables.findings": ("DataError",),
}
_MODULES = ("events", "kinds", "markets", "networks", "plots", "policies", "theory", "valuations")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES, "__version__"])

"""Each result in words, tables and figures: a module for each, with one `describe`.

They import Matplotlib only when a figure is drawn, so that printing a result stays quick.
"""

from collections.abc import Callable
from typing import Any

from ..._errors import InputError
from ..description import Description
from . import analysis, buffers, comparison, explanation, rescue, risk, run, stress, sweep

# By name, so that describing one result does not import the studies behind all the others.
_DESCRIBERS: dict[str, Callable[[Any], Description]] = {
    "RunResult": run.describe,
    "CascadeModel": run.describe_model,
    "Equilibrium": analysis.describe_equilibrium,
    "Explanation": explanation.describe,
    "Analysis": analysis.describe,
    "StressTest": stress.describe,
    "Rescue": rescue.describe,
    "Risk": risk.describe,
    "Buffers": buffers.describe,
    "Comparison": comparison.describe,
    "SweepResult": sweep.describe,
}


def describe(result: object) -> Description:
    """Describe any result, by the nearest of its classes that has a describer."""
    for kind in type(result).__mro__:
        if kind.__name__ in _DESCRIBERS:
            return _DESCRIBERS[kind.__name__](result)
    raise InputError(f"A {type(result).__name__} is no result. Give what a run or a study returns.")

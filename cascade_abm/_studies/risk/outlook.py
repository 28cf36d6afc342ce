"""Risk and buffers in brief, for a report or the app: with as many draws as are quick."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._facade import unwrap
from ..._scenario.scenario import Scenario
from .buffers import Buffers, buffers
from .sampler import Sampler
from .setting import DRAWS
from .study import Risk, risk

_CONFIDENCES = (0.95, 0.99)


class Outlook(NamedTuple):
    risk: Risk
    buffers: Buffers | None
    """`None` if the shock is known, or failures are rare enough already."""


def outlook(scenario: Scenario) -> Outlook | None:
    """`None` unless the scenario draws its shock, or its estimate of the loans."""
    sources = Sampler(unwrap(scenario)).sources
    shocks = sources.shocks or bool(sources.uniform_prices)
    if not (shocks or sources.loans):
        return None
    found = risk(scenario, quick_draws(scenario), workers=1)
    safe = 1 - unwrap(found).figures["any_failure"].estimate
    sought = next((confidence for confidence in _CONFIDENCES if confidence > safe), None)
    if not shocks or sought is None:
        return Outlook(found, None)
    return Outlook(found, buffers(scenario, sought, draws=found.draws, workers=1))


def quick_draws(scenario: Scenario) -> int:
    """What takes seconds rather than minutes. It depends on sizes alone, so results repeat."""
    sampler = Sampler(unwrap(scenario))
    block = len(sampler.blocks(np.arange(DRAWS))[0])
    if sampler.only_prices_differ:
        return DRAWS if block >= 250 else 1_000
    return DRAWS // 2 if block >= 200 else 1_000 if block >= 50 else 100

"""What `risk` and `buffers` check before they draw, and what both must warn of."""

from __future__ import annotations

import math
from typing import Any

from ... import _limits
from ..._economy.labels import number, whole
from ..._errors import InputError
from ..._scenario.scenario import Scenario, setup_of
from ..._text import count, percent
from ..subject import economy_of
from .estimates import ENOUGH_IN_TAIL
from .sampler import Sampler
from .sources import require_chance

DRAWS = 10_000
CONFIDENCE = 0.95


def checked(draws: Any, confidence: Any) -> tuple[int, float]:
    draws = whole(draws, "draws", 2)
    _limits.require_within(draws, _limits.SWEEP_RUNS, "Draws", "Ask for fewer.")
    if not 0 < (confidence := number(confidence, "confidence")) < 1:
        raise InputError(
            f"confidence is {confidence:g}. Give a fraction above 0 and below 1: 0.99 for 99%."
        )
    return draws, confidence


def sampler_for(scenario: Scenario) -> tuple[Sampler, list[str]]:
    """The scenario's draws, and the warnings that belong with any result about them."""
    setup = setup_of(scenario)
    sampler = Sampler(setup)
    notes = [*economy_of(scenario, after_events=False)[1], *setup.cautions]
    require_chance(sampler.sources, setup.name)
    notes += setup.aftermath.warnings
    if len({event.tick for event in sampler.fired}) > 1 and setup.aftermath.gains:
        notes.append(
            "This result sees only where each draw's events end. In a run, companies may also fail "
            "on the way: a sweep shows that."
        )
    starts_failed = (setup.books.baseline_equity < setup.books.failure_line).any()
    if setup.spec.companies.initial_value is not None or (starts_failed and setup.aftermath.gains):
        notes.append(
            "Each draw is solved for its best equilibrium. From where this scenario starts, a run "
            "may end in a worse one: a sweep shows that."
        )
    return sampler, notes


def thin_tail(draws: int, confidence: float) -> list[str]:
    """A warning if too few draws lie beyond the confidence."""
    beyond = (1 - confidence) * draws + 1e-6
    if beyond >= ENOUGH_IN_TAIL:
        return []
    needed = math.ceil(ENOUGH_IN_TAIL / (1 - confidence) - 1e-6)
    few = f"only {count(int(beyond), 'draw')}" if beyond >= 1 else "less than one draw"
    return [
        f"The tail beyond {percent(confidence)} has {few}, too few to trust its figures or their "
        f"errors. Ask for at least {needed:,} draws."
    ]

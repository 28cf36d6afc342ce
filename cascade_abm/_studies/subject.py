"""What a static study looks at, and what of a scenario it leaves out."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import numpy as np

from .._economy.cautions import below_zero, zero_line
from .._economy.economy import Economy
from .._economy.equilibria import Equilibrium
from .._errors import CascadeWarning, InputError
from .._model.recorder import at_rest
from .._scenario.scenario import Scenario
from .._text import listing

_PATIENCE = 1_000  # full steps after the last tick, for a run that never comes to rest


def economy_of(
    subject: Economy | Scenario, *, after_events: bool
) -> tuple[Economy, tuple[str, ...]]:
    """The economy, and the warnings that belong with any result about it."""
    if isinstance(subject, Economy):
        return subject, tuple(subject._warnings)
    if not isinstance(subject, Scenario):
        raise InputError(f"This is a {type(subject).__name__}. Give an Economy or a Scenario.")
    spec, left_out = subject._spec, []
    if kinds := sorted({keys.kind for keys in spec.kinds} - {"Company"}):
        left_out.append(f"the behaviour of {listing(kinds)} companies")
    if spec.regulator.policy != "none":
        left_out.append(f"the regulator's {spec.regulator.policy} policy")
    notes = (
        [f"This result leaves out {listing(left_out)}. Only a run shows that."] if left_out else []
    )
    if after_events and subject._aftermath[1]:
        lasting = ", and failure here is permanent" if spec.permanent_failure else ""
        notes.append(
            "This result sees only where the events end. Some are gains, or undo a shock, so in a "
            f"run companies may fail on the way{lasting}."
        )
    if after_events:
        notes += subject._aftermath[2]
    for note in notes:
        warnings.warn(note, CascadeWarning, stacklevel=3)
    if not after_events:
        return subject.economy, (*subject.economy._warnings, *notes)
    return subject.economy_after_events, (*subject.economy._warnings, *subject._cautions, *notes)


def stranded(
    subject: Economy | Scenario, best: Equilibrium, support: Mapping[str, float] | None = None
) -> list[str]:
    """Those who survive in `best`, yet end failed in the scenario's run with this lasting support.

    A run that starts at the baseline and only takes losses ends in the best equilibrium. Any
    other is simulated, with no regulator and plain companies.
    """
    if not isinstance(subject, Scenario) or best.failed.all():
        return []
    if subject._spec.companies.initial_value is None and not subject._aftermath[1]:
        return []
    state = subject._state()
    given = np.zeros(len(state.equity))
    given[state.company_indices(support or ())] = list((support or {}).values())
    state._classify()
    while state.tick < subject.ticks + _PATIENCE / state.dt:
        if state.tick < subject.ticks:
            state._fire()
            state._classify()
        before, upcoming = state.equity, state._next_event()
        state._advance(state.own_assets + given)
        changed = len(state._classify())
        quiet = state.tick >= subject.ticks or upcoming is None
        if quiet and not changed and at_rest(state, before, state.equity):
            break
    return best.economy._companies.pick(state.failed & ~best.failed)


def overstated(found: Equilibrium, when: str) -> tuple[str, ...]:
    """A warning if holders lose more than their stake."""
    economy = found.economy
    sunk = found.equity < zero_line(economy.outside_shares, economy._slack)
    return (below_zero(economy._companies, sunk, when),) if sunk.any() else ()

"""What a static study looks at, and what of a scenario it leaves out."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

from .._economy.cautions import below_zero, zero_line
from .._economy.economy import Economy
from .._economy.solutions import Solution
from .._errors import CascadeWarning, InputError
from .._face import inner
from .._model.engine import Engine, Witness
from .._model.regulation import Regulation
from .._scenario.scenario import Scenario
from .._text import listing

_PATIENCE = 1_000  # full steps after the last tick, for a run that never comes to rest


def economy_of(
    subject: Economy | Scenario, *, after_events: bool
) -> tuple[Economy, tuple[str, ...]]:
    """The economy, and the warnings that belong with any result about it."""
    if isinstance(subject, Economy):
        return subject, inner(subject).warnings
    if not isinstance(subject, Scenario):
        raise InputError(f"This is a {type(subject).__name__}. Give an Economy or a Scenario.")
    setup = inner(subject)
    spec, left_out = setup.spec, []
    if kinds := sorted({keys.kind for keys in spec.kinds} - {"Company"}):
        left_out.append(f"the behaviour of {listing(kinds)} companies")
    if spec.regulator.policy != "none":
        left_out.append(f"the regulator's {spec.regulator.policy} policy")
    notes = (
        [f"This result leaves out {listing(left_out)}. Only a run shows that."] if left_out else []
    )
    if after_events and setup.aftermath.gains:
        lasting = ", and failure here is permanent" if spec.permanent_failure else ""
        notes.append(
            "This result sees only where the events end. Some are gains, or undo a shock, so in a "
            f"run companies may fail on the way{lasting}."
        )
    if after_events and setup.aftermath.sets_equity:
        notes.append(
            "An event sets equity. No equilibrium depends on that, but a run may end worse."
        )
    if after_events:
        notes += setup.aftermath.warnings
    for note in notes:
        warnings.warn(note, CascadeWarning, stacklevel=3)
    if not after_events:
        return setup.economy, (*setup.books.warnings, *notes)
    return setup.aftermath.economy, (*setup.books.warnings, *setup.cautions, *notes)


def stranded(
    subject: Economy | Scenario, best: Solution, support: Mapping[str, float] | None = None
) -> list[str]:
    """Those who survive in `best`, yet end failed in the scenario's run with this lasting support.

    A run that starts at the baseline and only takes losses ends in the best equilibrium. Any
    other is simulated, with no regulator and plain companies.
    """
    if not isinstance(subject, Scenario) or best.failed.all():
        return []
    setup = inner(subject)
    aftermath = setup.aftermath
    if setup.spec.companies.initial_value is None and not (
        aftermath.gains or aftermath.sets_equity
    ):
        return []
    world, companies = setup.world(), best.books.companies
    if support:
        cash = world.cash.copy()
        cash[companies.indices(support)] += list(support.values())
        world.set_cash(cash)
    engine = Engine(world, Regulation(world), Witness())
    while world.tick < setup.ticks + _PATIENCE / world.dt:
        if world.tick == setup.ticks:
            world.agenda.clear()
        before = world.failed
        engine.tick()
        if world.agenda.next_tick is None and world.failed is before and world.at_rest():
            break
    return companies.pick(world.failed & ~best.failed)


def overstated(found: Solution, when: str) -> tuple[str, ...]:
    """A warning if holders lose more than their stake."""
    books = found.books
    sunk = found.equity < zero_line(books.claims, books.slack)
    return (below_zero(books.companies, sunk, when),) if sunk.any() else ()

"""The economy that a static study solves, and warnings of what that leaves out of a scenario."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping

from .._economy.arrays import frozen
from .._economy.caveats import below_zero, insolvency_line
from .._economy.economy import Economy
from .._economy.equilibria import Equilibrium
from .._errors import CascadeWarning, InputError
from .._facade import unwrap
from .._model.engine import Engine, Observer
from .._model.regulation import Regulation
from .._model.running import Runner
from .._scenario.scenario import Scenario
from .._text import count, listing
from .simulating import added_by_behaviour, only_in_runs

_MOST_EXTRA_STEPS = 1_000  # after the last tick, in case a run never comes to rest


def economy_of(
    subject: Economy | Scenario, *, after_events: bool
) -> tuple[Economy, tuple[str, ...]]:
    """The subject's economy, before or after its events, and the warnings that go with it."""
    if isinstance(subject, Economy):
        return subject, unwrap(subject).warnings
    if not isinstance(subject, Scenario):
        raise InputError(f"This is a {type(subject).__name__}. Give an Economy or a Scenario.")
    setup = unwrap(subject)
    spec, left_out = setup.spec, []
    companies = spec.company_noun.plural
    if kinds := sorted({keys.kind for keys in spec.kinds} - {"Company"}):
        left_out.append(f"the behaviour of {listing(kinds)} agents")
    if spec.regulator.policy != "none":
        left_out.append(f"the regulator's {spec.regulator.policy} policy")
    notes = []
    if left_out:
        notes.append(f"This result leaves out {listing(left_out)}. Only simulation shows that.")
    if after_events and setup.after_events.gains:
        permanent = ", and default here is permanent" if spec.permanent_failure else ""
        notes.append(
            "This result sees only where the events end. Some are gains, or undo a shock, so in a "
            f"run {companies} may fail on the way{permanent}."
        )
    if after_events and setup.after_events.sets_equity:
        notes.append(
            "An event sets equity. No equilibrium depends on that, but a run may end worse."
        )
    if after_events and setup.after_events.moves_loans:
        notes.append(
            "This result takes every change of a loan as made. In a run, a borrower that has "
            "failed by then repays nothing, so more may fail: simulation shows that."
        )
    if after_events:
        notes += setup.after_events.warnings
    for note in notes:
        warnings.warn(note, CascadeWarning, stacklevel=3)
    if not after_events:
        return setup.economy, (*setup.sheets.warnings, *notes)
    return setup.after_events.economy, (*setup.sheets.warnings, *setup.cautions, *notes)


def failed_only_in_run(
    subject: Economy | Scenario, best: Equilibrium, support: Mapping[str, float] | None = None
) -> list[str]:
    """Those who survive in `best`, yet end failed in the scenario's run with this lasting support.

    A run that starts at the baseline and only takes losses ends in the best equilibrium. Any
    other is simulated, with no regulator and plain companies.
    """
    if not isinstance(subject, Scenario) or best.failed.all():
        return []
    setup = unwrap(subject)
    after_events = setup.after_events
    if setup.spec.companies.initial_value is None and not (
        after_events.gains or after_events.sets_equity or after_events.moves_loans
    ):
        return []
    simulation, companies = setup.simulation(), best._sheets.companies
    if support:
        cash = simulation.sheets.cash.copy()
        cash[companies.indices(support)] += list(support.values())
        simulation.change(cash=frozen(cash))
    runner = Runner(Engine(simulation, Regulation(simulation), Observer()))
    runner.run(setup.ticks, until_rest=True)
    simulation.event_queue.clear()
    runner.run(math.ceil(_MOST_EXTRA_STEPS / simulation.dt), until_rest=True)
    return companies.pick(simulation.now.failed & ~best.failed)


def worse_run(subject: Economy | Scenario, best: Equilibrium) -> str:
    """How the scenario's run ends, if its kinds or regulator leave more failed than `best` has."""
    if not isinstance(subject, Scenario) or not (agents := only_in_runs(subject)):
        return ""
    with warnings.catch_warnings(action="ignore", category=CascadeWarning):
        run = unwrap(subject).with_overrides({"record.companies": "none"}).run()
    if (failed := len(run.failed)) <= best.failed.sum():
        return ""
    size = count(len(best.failed), best._sheets.noun)
    ends = f"with {agents}, the run ends with {failed:,} of {size} failed"
    return f"{ends}: {added_by_behaviour(run, best.failed)}" if run._members else ends


def negative_equity_warning(equilibrium: Equilibrium, when: str) -> tuple[str, ...]:
    """A warning if some equity is negative in the linear model, where holders bear all of it."""
    sheets = equilibrium._sheets
    insolvent = equilibrium.equity < insolvency_line(sheets)
    return (below_zero(sheets.companies, insolvent, when),) if insolvent.any() else ()

"""The views that show a command's answer. They render its description, and compute nothing."""

from __future__ import annotations

import threading
from dataclasses import replace
from typing import Any

import solara

from cascade_abm import Scenario, analyze, explain, stress
from cascade_abm._facade import unwrap
from cascade_abm._present.results import describe, readback
from cascade_abm._present.results.rescue import curve_chart, replay
from cascade_abm._present.results.rescue import describe as describe_rescue
from cascade_abm._progress import ProgressCallback
from cascade_abm._studies.rescue.study import RescueStudy
from cascade_abm._text import shorten

from . import tables
from .background import in_background
from .described import Described, Laid
from .parameters import typed_amount, typed_percentage
from .tab import Tab, use_kept
from .widgets import Box, Button, Choice, Field, Toggle

_SHOCKS = {"Each company fails": "companies", "Each asset falls": "assets"}
_RANKS = {"Companies that fail": "failures", "Value lost": "value", "Loss to others": "others"}
_OBJECTIVES = {"Failures": "failures", "Failure costs": "cost"}
_WHO_HURTS = "Whose failure would hurt most?"
_SECONDS = 8


@solara.component
def Path(tab: Tab) -> None:
    session, _ = tab.session, tab.revision.value
    scenario, part = session.scenario, use_kept(tab, "Path", "all")
    labels, company = {"all": "The whole run"}, None
    if session.selected is not None:
        name = session.sheets.names[session.selected]
        labels["chain"] = f"The chain to {shorten(name, 24)}"
        company = name if part.value == "chain" else None

    def work(_: ProgressCallback) -> tuple[Laid, dict[str, int]]:
        found = explain(scenario, company=company)
        return Laid(describe(found), scenario), found.run.first_failure

    with Box("card study path"):
        controls = Box("controls")
        described, ticks = in_background(tab, "path", work, [scenario, company]) or (None, None)
        with controls:
            with Box("grow"):
                if len(labels) > 1:
                    Toggle(labels, "all" if company is None else "chain", part.set)
                else:
                    solara.Text(f"The whole run, to tick {scenario.ticks:,}", classes=["muted"])
            Button(_WHO_HURTS, lambda: tab.show("Stress"), main=ticks == {})
            Button("What stops it?", lambda: tab.show("Rescue"), main=bool(ticks))
        if described is not None:
            Traced(tab, described, ticks)


@solara.component
def Traced(tab: Tab, described: Laid, ticks: dict[str, int]) -> None:
    """Apart from `Path`, so that a step of the run does not draw it again."""

    def pick(company: int) -> None:
        """Move on to its failure, so that what is said of it agrees with the path."""
        session = tab.session
        tab.do(session.go, max(session.tick, ticks.get(session.sheets.names[company], 0)))
        tab.select(company)

    Described(tab, described, pick=pick)


@solara.component
def Stress(tab: Tab) -> None:
    _ = tab.setup.value
    work = tab.session.work.unshocked()
    shock = use_kept(tab, "stress.shock", next(iter(_SHOCKS)))
    rank = use_kept(tab, "stress.rank", next(iter(_RANKS)))
    fall = use_kept(tab, "stress.fall", "50")
    options: dict[str, Any] = {"shock": _SHOCKS[shock.value], "rank": _RANKS[rank.value]}

    def loss() -> float | None:
        return typed_percentage(fall.value) if options["shock"] == "assets" else None

    def test(progress: ProgressCallback) -> Laid:
        scenario = work.scenario()
        found = stress(scenario, **options, loss=loss() or 0, progress=progress)
        return Laid(describe(found), scenario)

    def open_row(name: str) -> None:
        tab.do(tab.session.open_shock, name, loss())
        if not tab.error:
            tab.show("Path/all")

    source = [work.base, work.overrides, len(work.interventions), options, fall.value]
    with Box("card study"):
        with Box("controls"):
            Choice("In turn", shock.value, list(_SHOCKS), shock.set)
            Choice("Rank by", rank.value, list(_RANKS), rank.set)
            if options["shock"] == "assets":
                Field("Fall in price, %", fall.value, fall.set)
        if (described := in_background(tab, "stress", test, source)) is not None:
            Described(tab, described, open_row)


class _Rescuer:
    """A scenario's plans and curve. They share their work, and so must take turns."""

    def __init__(self, scenario: Scenario, objective: Any) -> None:
        self.study = RescueStudy(scenario, objective, time_limit=_SECONDS)
        self.turn = threading.Lock()


@solara.component
def Rescue(tab: Tab) -> None:
    session, _ = tab.session, tab.setup.value
    scenario = session.scenario
    limit = unwrap(scenario).spec.regulator.budget
    budget, set_budget = solara.use_state("" if limit is None else f"{limit:.12g}")
    objective = use_kept(tab, "rescue.objective", next(iter(_OBJECTIVES)))
    source: list[object] = [scenario, objective.value]

    def rescuer() -> _Rescuer:
        return tab.made("rescuer", source, lambda: _Rescuer(scenario, _OBJECTIVES[objective.value]))

    def find_plan(progress: ProgressCallback) -> tuple[Any, Laid]:
        shared = rescuer()
        with shared.turn:
            found = shared.study.plan(typed_amount(budget, session.sheets.unit), progress)
        return found, Laid(describe_rescue(found), scenario)

    def add_curve(progress: ProgressCallback) -> Laid:
        shared = rescuer()
        with shared.turn:
            curve = tab.made("curve", source, lambda: shared.study.curve(progress=progress))
        whole = describe_rescue(plan, curve)
        blocks = [*whole.blocks, curve_chart(curve, whole.unit)]
        return Laid(replace(whole, blocks=blocks), scenario)

    def apply() -> None:
        tab.do(session.apply_plan, replay(plan))
        tab.show("Cascade")

    with Box("card study"):
        controls = Box("controls")
        outcome: Any = in_background(tab, "plan", find_plan, [*source, budget]) or (None, None)
        plan, first = outcome
        needed = plan is not None and plan.unaided.failed.any()
        described = in_background(tab, "rescue", add_curve if needed else None, [first]) or first
        with controls:
            Field("Rescue budget", budget, set_budget, "enough for all")
            Choice("To cut", objective.value, list(_OBJECTIVES), objective.set)
            Button("Apply this plan", apply, main=True, disabled=not (plan and plan.support))
        if described is not None:
            Described(tab, described)


@solara.component
def Analysis(tab: Tab) -> None:
    scenario, _ = tab.session.scenario, tab.setup.value

    def work(_: ProgressCallback) -> Laid:
        return Laid(describe(analyze(scenario)), scenario)

    with Box("card study"):
        if (found := in_background(tab, "analysis", work, [scenario])) is not None:
            Described(tab, found)


@solara.component
def Data(tab: Tab) -> None:
    """The tables read back, with whatever was repaired or skipped in them."""
    scenario, _ = tab.session.scenario, tab.setup.value

    def read_back() -> Laid:
        found = readback.describe(scenario)
        every = [tables.findings(scenario)] if unwrap(scenario).findings else []
        return Laid(replace(found, blocks=[*found.blocks, *every]), scenario)

    with Box("card study prose"):
        with Box("controls"):
            solara.Text("If this is how you meant your tables:", classes=["muted", "grow"])
            Button(_WHO_HURTS, lambda: tab.show("Stress"), main=True)
        Described(tab, tab.made("data", [scenario], read_back))

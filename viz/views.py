"""The views under the tabs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import solara
from solara.lab import use_task

from cascade_abm import InputError, analyze, rescue, rescue_curve, stress
from cascade_abm._economy.arrays import Progress
from cascade_abm._face import inner
from cascade_abm._present.results import describe
from cascade_abm._present.results.rescue import describe as describe_rescue
from cascade_abm._present.results.rescue import replay
from cascade_abm._scenario.overrides import parse_value

from . import charts, network, panels
from .markup import tag
from .widgets import Box, Button, Choice, Drawing, Field, Tab, Words, explained

_LAYOUTS = {"Free": "spring", "Two clusters": "clusters"}


@solara.component
def Cascade(tab: Tab) -> None:
    session, _ = tab.session, tab.setup.value
    kind, set_kind = solara.use_state("Free")
    depends_on_events = kind != "Free" or len(session.now.frame.failed) > network.MOST_SHOWN
    layout = solara.use_memo(
        lambda: network.Layout.of(session.scenario, _LAYOUTS[kind]),
        [kind, session.network_key, depends_on_events and session.scenario],
    )
    with Box("cascade"):
        with Box("map"):
            Network(tab, layout)
            with solara.v.BtnToggle(
                v_model=kind, on_v_model=set_kind, mandatory=True, dense=True, class_="layouts"
            ):
                for name in _LAYOUTS:
                    solara.v.Btn(children=[name], value=name, small=True)
        Drawing(tab, "trajectories", partial(charts.trajectories, session, layout.shown))
        Drawing(tab, "failures", partial(charts.failures, session))


@solara.component
def Network(tab: Tab, layout: network.Layout) -> None:
    session, _ = tab.session, tab.revision.value
    matrix = session.now.holdings
    arrows = partial(network.holdings, layout, matrix, session.selected)
    Drawing(
        tab,
        "network",
        partial(network.companies, layout, session),
        arrows,
        [layout, id(matrix), session.run, session.selected],
    )


@solara.component
def Regulator(tab: Tab) -> None:
    session, _ = tab.session, tab.revision.value
    with Box("regulator"):
        Words(tab, panels.allocation(session), "card scroll allocation")
        Drawing(tab, "", partial(charts.controls, session, "Support", ("support", "shortfall")))
        Drawing(tab, "", partial(charts.controls, session, "Assets demanded", ("u1", "u2")))


@solara.component
def Log(tab: Tab) -> None:
    _ = tab.revision.value
    Words(tab, panels.log(tab.session, 200), "card scroll log")


@solara.component
def Data(tab: Tab) -> None:
    _ = tab.setup.value
    Words(tab, panels.data_notes(tab.session), "card scroll prose")


@solara.component
def Analysis(tab: Tab) -> None:
    scenario, _ = tab.session.scenario, tab.setup.value
    with Box("card study"):
        if (found := _in_background(tab, lambda _: analyze(scenario), [scenario])) is not None:
            Words(tab, panels.study(tab.session, describe(found)), "scroll")


@solara.component
def Stress(tab: Tab) -> None:
    scenario, _ = tab.session.scenario, tab.setup.value
    shock, set_shock = solara.use_state("companies")
    loss, set_loss = solara.use_state("50")
    with Box("card study"):
        with Box("controls"):
            Choice("Shock each of the", shock, ["companies", "assets"], set_shock)
            if shock == "assets":
                Field("Fall in price, %", loss, set_loss)

        def work(progress: Progress) -> Any:
            return stress(
                scenario, shock, loss=_fall(loss) if shock == "assets" else 0, progress=progress
            )

        if (test := _in_background(tab, work, [scenario, shock, loss])) is not None:
            Words(tab, panels.study(tab.session, describe(test)), "scroll")


@solara.component
def Rescue(tab: Tab) -> None:
    session, _ = tab.session, tab.setup.value
    scenario = session.scenario
    limit = inner(scenario).spec.regulator.budget
    budget, set_budget = solara.use_state("" if limit is None else f"{limit:.12g}")

    def apply() -> None:
        tab.do(session.apply_plan, replay(plan))
        tab.view.set("Cascade")

    with Box("card study"):
        controls = Box("controls")
        plan = _in_background(
            tab,
            lambda _: rescue(scenario, parse_value("budget", budget), time_limit=10),
            [scenario, budget],
        )
        curve = _in_background(
            tab,
            lambda progress: rescue_curve(scenario, time_limit=6, progress=progress),
            [scenario],
        )
        with controls:
            Field("Rescue budget", budget, set_budget, "enough for all")
            Button("Apply this plan", apply, main=True, disabled=not (plan and plan.support))
        if plan is not None:
            Words(tab, panels.study(session, describe_rescue(plan, curve)), "scroll")


@solara.component
def Inspector(tab: Tab) -> None:
    with Box("inspector"):
        Selection(tab)
        Intervene(tab)


@solara.component
def Selection(tab: Tab) -> None:
    session, _ = tab.session, tab.revision.value
    with Box("card company"):
        CompanyChoice(tab, session.selected, session.run)
        Words(tab, panels.company(session), "scroll details")


@solara.component
def CompanyChoice(tab: Tab, selected: int | None, run: Any) -> None:
    labels = inner(run.model.economy).companies
    name = None if selected is None else labels.names[selected]

    def choose(new: str | None) -> None:
        if new != name:
            tab.select(labels.index(new) if new else None)

    Choice("Company", name, labels.names, choose, search=True)


@solara.component
def Intervene(tab: Tab) -> None:
    session, _ = tab.session, tab.setup.value
    names, everything = session.run.model.economy.asset_names, "All assets"
    asset, set_asset = solara.use_state(everything)
    fall, set_fall = solara.use_state("10")
    asset = asset if asset in names else everything

    def shock() -> None:
        which = {} if asset == everything else {"asset": asset}
        session.intervene({"kind": "price", "factor": 1 - _fall(fall), **which})

    with Box("card intervene"):
        solara.Text("Intervene at this tick", classes=["section"])
        with Box("fields wide"):
            Choice("Asset", asset, [everything, *names], set_asset, search=True)
            Field("Fall, %", fall, set_fall)
        Button("Shock the asset", lambda: tab.do(shock))
        Switches(tab)


@solara.component
def Switches(tab: Tab) -> None:
    session, _ = tab.session, tab.revision.value

    def fail() -> None:
        name = session.run.model.economy.names[session.selected or 0]
        session.intervene({"kind": "failure", "company": name})

    with Box("switches"):
        Button("Fail the selected company", lambda: tab.do(fail), disabled=session.selected is None)
        Button(
            f"Switch the regulator {'off' if session.now.regulator_on else 'on'}",
            lambda: tab.do(session.switch_regulator),
        )


def _fall(text: str) -> float:
    value = parse_value("fall", text.removesuffix("%"))
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 100:
        raise InputError(f"The fall is {text!r}. Give a percentage from 0 to 100.")
    return float(value) / 100


class _Superseded(Exception):
    """The work is no longer wanted."""


def _in_background(tab: Tab, work: Callable[[Progress], Any], dependencies: list[Any]) -> Any:
    """A hook: the result of long work, or `None` while progress or an error shows instead."""

    def report(done: int, total: int) -> None:
        if not task.is_current():
            raise _Superseded
        task.progress = 100 * done // total

    def attempt() -> tuple[list[Any], Any, str]:
        try:
            return dependencies, work(report), ""
        except _Superseded:
            return [], None, ""
        except Exception as error:  # shown on the page
            return dependencies, None, explained(error)

    task = use_task(attempt, dependencies=dependencies, raise_error=False)
    if not task.finished or task.value[0] != dependencies:
        solara.ProgressLinear(task.progress or True, classes=["progress"])
        return None
    if task.value[2]:
        Words(tab, tag("pre", task.value[2]), "problem")
    return task.value[1]


VIEWS = {view.name: view for view in (Cascade, Regulator, Log, Analysis, Stress, Rescue, Data)}

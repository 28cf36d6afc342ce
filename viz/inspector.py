"""The selected company, and interventions."""

from __future__ import annotations

from typing import Any

import solara

from cascade_abm._facade import unwrap
from cascade_abm._text import shorten

from . import panels
from .parameters import typed_percentage
from .tab import Tab
from .widgets import Box, Button, Choice, Field, Words


@solara.component
def Inspector(tab: Tab) -> None:
    with Box("inspector"):
        Selection(tab)
        Intervene(tab)


@solara.component
def Selection(tab: Tab) -> None:
    """The card on the selected company, or on the whole run if none is selected."""
    session, _ = tab.session, tab.revision.value
    with Box("card company"):
        CompanyChoice(tab, session.selected, session.run)
        Words(tab, panels.company(session), "scroll details")


@solara.component
def CompanyChoice(tab: Tab, selected: int | None, run: Any) -> None:
    """The list of companies. It is apart so that a tick does not send all the names again."""
    labels = unwrap(run.model.economy).companies
    name = None if selected is None else labels.names[selected]

    def choose(new: str | None) -> None:
        if new != name:
            tab.select(labels.index(new) if new else None)

    Choice(labels.noun.heading, name, labels.names, choose, search=True)


@solara.component
def Intervene(tab: Tab) -> None:
    """The card that adds events at the tick on screen."""
    session, _ = tab.session, tab.scenario_revision.value
    names, everything = session.run.model.economy.asset_names, "All assets"
    asset, set_asset = solara.use_state(everything)
    fall, set_fall = solara.use_state("10")
    asset = asset if asset in names else everything

    def shock() -> None:
        which = {} if asset == everything else {"asset": asset}
        session.intervene({"kind": "price", "factor": 1 - typed_percentage(fall), **which})

    with Box("card intervene"):
        solara.Text("Intervene at this tick", classes=["section"])
        with Box("fields wide"):
            Choice("Asset", asset, [everything, *names], set_asset, search=True)
            Field("Fall, %", fall, set_fall)
        Button("Shock the asset", lambda: tab.do(shock))
        Switches(tab)


@solara.component
def Switches(tab: Tab) -> None:
    """The buttons that change with the tick or the selection."""
    session, _ = tab.session, tab.revision.value

    def fail() -> None:
        name = session.run.model.economy.names[session.selected or 0]
        session.intervene({"kind": "failure", "company": name})

    with Box("switches"):
        label = f"Fail the selected {shorten(session.baseline.noun, 16)}"
        Button(label, lambda: tab.do(fail), disabled=session.selected is None)
        Button(
            f"Switch the regulator {'off' if session.now.regulator_on else 'on'}",
            lambda: tab.do(session.switch_regulator),
        )

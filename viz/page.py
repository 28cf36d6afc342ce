"""The page. Each browser tab gets a `Tab`, and with it a model, of its own."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import solara

from . import panels
from .background import Downloads
from .inspector import Inspector
from .markup import tag
from .sidebar import Chooser, Sidebar, Takeaway
from .tab import Tab, explained
from .views import VIEWS
from .widgets import Box, Button, Transport, Words

_STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")


@solara.component_vue("keeper.vue")
def _Keeper(has_work: bool | None, event_arrived: Any) -> None: ...


@solara.component
def Page() -> None:
    """Empty until the browser has said which tab it is, and so what to carry on from."""
    tab, set_tab = solara.use_state(None)
    solara.Style(_STYLE)
    with Box("app"):
        solara.Title("cascade-abm")
        solara.Text("cascade-abm", classes=["brand"])
        with solara.Div(style="display: none"):
            Keeper(tab, lambda said: tab or set_tab(Tab(*said)))
        if tab is not None:
            for part in (Header, Figures, Chooser, Main, Inspector, Sidebar, Takeaway, Downloads):
                part(tab)


@solara.component
def Keeper(tab: Tab | None, arrived: Any) -> None:
    _ = tab and tab.setup.value
    _Keeper(has_work=tab and tab.has_work, event_arrived=arrived)


@solara.component
def Layout(children: list[solara.Element]) -> None:
    """In place of Solara's app bar and margins."""
    solara.Div(children=children)


@solara.component
def Header(tab: Tab) -> None:
    session = tab.session
    with Box("header"):
        Transport(
            tick=session.tick,
            last=session.scenario.ticks,
            revision=tab.revision.value,
            halted=bool(tab.error),
            event_stepped=lambda _: tab.do(session.go, session.tick + 1),
            event_moved=lambda tick: tab.do(session.go, int(tick)),
            event_restarted=lambda _: tab.do(session.reset),
        )


@solara.component
def Figures(tab: Tab) -> None:
    _ = tab.revision.value
    Words(tab, panels.headline(tab.session), "figures")


@solara.component
def About(tab: Tab) -> None:
    session, _ = tab.session, tab.setup.value
    shocked = session.work.before_shock is not None
    with Box("about shocked" if shocked else "about"):
        Words(tab, panels.about(session), "")
        if shocked:
            Button("Back to the scenario", lambda: tab.do(session.close_shock))


@solara.component
def Main(tab: Tab) -> None:
    names = list(VIEWS)
    with Box(f"main at-{tab.view.value}"):
        About(tab)
        with solara.v.Tabs(
            v_model=names.index(tab.view.value),
            on_v_model=lambda k: tab.show(names[k or 0]),
            height=36,
        ):
            for name in names:
                solara.v.Tab(children=[name])
        Messages(tab)
        Guarded(tab, tab.view.value).key(tab.view.value)


@solara.component
def Guarded(tab: Tab, view: str) -> None:
    """A view that cannot be drawn leaves a message, and the rest of the page still works."""
    error, _ = solara.use_exception()
    if error is None:
        VIEWS[view](tab)
    else:
        message = f"This view cannot be drawn: {explained(error)} Choose another, then come back."
        Words(tab, tag("pre", message), "problem")


@solara.component
def Messages(tab: Tab) -> None:
    _ = tab.revision.value
    with Box("messages"):
        Words(tab, tag("pre", tab.error) if tab.error else "", "problem")
        Words(tab, panels.notices(tab.session), "notices")

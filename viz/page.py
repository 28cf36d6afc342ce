"""The page. Each browser tab gets a `Tab`, and with it a model, of its own."""

from __future__ import annotations

from pathlib import Path

import solara

from . import panels
from .markup import tag
from .session import opening
from .sidebar import Sidebar
from .views import VIEWS, Inspector
from .widgets import Box, Tab, Transport, Words, explained

_STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")


@solara.component
def Page() -> None:
    tab = solara.use_memo(lambda: Tab(opening[0]), [])
    solara.Style(_STYLE)
    with Box("app"):
        solara.Title("cascade-abm")
        solara.Text("cascade-abm", classes=["brand"])
        Header(tab)
        Sidebar(tab)
        Main(tab)
        Inspector(tab)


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
        Words(tab, panels.headline(session), "figures")


@solara.component
def Main(tab: Tab) -> None:
    names = list(VIEWS)
    with Box("main"):
        with solara.v.Tabs(
            v_model=names.index(tab.view.value),
            on_v_model=lambda k: tab.view.set(names[k or 0]),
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

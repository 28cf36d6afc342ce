"""The page. Each browser tab gets a `Tab`, and with it a model, of its own."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import solara

from cascade_abm._facade import unwrap

from . import panels
from .background import Downloads
from .inspector import Inspector
from .markup import tag
from .session import Session
from .sidebar import Chooser, DownloadButtons, Sidebar
from .tab import Tab, error_text
from .views import VIEWS, label_of
from .widgets import Box, Button, Transport, Words

_STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")


@solara.component_vue("keeper.vue")
def _Keeper(has_work: bool | None, event_arrived: Any) -> None: ...


@solara.component
def Page() -> None:
    """The whole page. It is empty until the browser has said which tab it is."""
    tab, set_tab = solara.use_state(None)
    solara.Style(_STYLE)
    with Box("app"):
        solara.Title("cascade-abm")
        solara.Text("cascade-abm", classes=["brand"])
        with solara.Div(style="display: none"):
            Keeper(tab, lambda identity: tab or set_tab(Tab(*identity)))
        if tab is not None:
            for component in (Header, Figures, Chooser, Main, Inspector, Sidebar):
                component(tab)
            DownloadButtons(tab)
            Downloads(tab)


@solara.component
def Keeper(tab: Tab | None, arrived: Any) -> None:
    """Exchange with the browser the secret by which a tab is known again after a reload."""
    _ = tab and tab.scenario_revision.value
    _Keeper(has_work=tab and tab.has_work, event_arrived=arrived)


@solara.component
def Layout(children: list[solara.Element]) -> None:
    """Replace Solara's app bar and margins. Solara looks for a component of this name."""
    solara.Div(children=children)


@solara.component
def Header(tab: Tab) -> None:
    """The controls that play, step and reset the run."""
    session = tab.session
    with Box("header"):
        Transport(
            scenario=session.edits.base.name,
            tick=session.tick,
            last=session.scenario.ticks,
            revision=tab.revision.value,
            halted=bool(tab.error),
            pause=_pause(session),
            event_stepped=lambda _: tab.do(session.go, session.tick + 1),
            event_moved=lambda tick: tab.do(session.go, int(tick)),
            event_restarted=lambda _: tab.do(session.reset),
        )


def _pause(session: Session) -> int:
    """The milliseconds for a tick at automatic speed: slow enough to follow a short cascade."""
    spec = unwrap(session.scenario).spec
    gradual = spec.dt < 1 and spec.ticks > 60
    return 700 if not gradual and session.tick <= min(session.run.activity.until, 25) else 30


@solara.component
def Figures(tab: Tab) -> None:
    """The headline figures at the tick on screen."""
    _ = tab.revision.value
    Words(tab, panels.headline(tab.session), "figures")


@solara.component
def About(tab: Tab) -> None:
    """What the scenario is, and the way back from a stress test's shock or from changes."""
    session, _ = tab.session, tab.scenario_revision.value
    shocked = session.edits.before_shock is not None
    with Box("about shocked" if shocked else "about"):
        Words(tab, panels.about(session), "")
        if shocked:
            Button("Back to the scenario", lambda: tab.do(session.close_shock))
        elif session.changed:
            Button("Undo changes", lambda: tab.do(session.open, session.edits.base))


@solara.component
def Main(tab: Tab) -> None:
    """The tabs, with the chosen view below them."""
    names, _ = list(VIEWS), tab.scenario_revision.value
    with Box(f"main at-{tab.view.value}"):
        About(tab)
        with solara.v.Tabs(
            v_model=names.index(tab.view.value),
            on_v_model=lambda k: tab.show(names[k or 0]),
            height=36,
        ):
            for name in names:
                solara.v.Tab(children=[label_of(name, tab.session.baseline.noun)])
        Messages(tab)
        Guarded(tab, tab.view.value).key(tab.view.value)


@solara.component
def Guarded(tab: Tab, view: str) -> None:
    """Show a view, or a message if it cannot be drawn, so that the rest of the page works."""
    error, _ = solara.use_exception()
    if error is None:
        VIEWS[view](tab)
    else:
        message = f"This view cannot be drawn: {error_text(error)} Choose another, then come back."
        Words(tab, tag("pre", message), "problem")


@solara.component
def Messages(tab: Tab) -> None:
    """The error of the last action, and the warnings."""
    _ = tab.revision.value
    with Box("messages"):
        Words(tab, tag("pre", tab.error) if tab.error else "", "problem")
        Words(tab, panels.notices(tab.session), "notices")

"""The page's own widgets, and the tab's state that they share."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from typing import Any

import solara

from cascade_abm import InputError, Scenario

from .session import Session


class Tab:
    """A session, and the signals that redraw what depends on it."""

    def __init__(self, scenario: Scenario) -> None:
        self.session = Session(scenario)
        self.error = ""
        self.view = solara.reactive("Cascade")
        self.revision = solara.reactive(0)
        """Rises with every action."""
        self.setup = solara.reactive(0)
        """Rises when the scenario may have changed, which is rare and costs more to redraw."""

    def do(self, action: Callable[..., object], *arguments: Any) -> None:
        """Carry out an action. What goes wrong becomes a message on the page."""
        run, self.error = self.session.run, ""
        try:
            action(*arguments)
        except Exception as error:  # users' own classes may raise anything
            self.error = explained(error)
        if self.error or self.session.run is not run:
            self.setup.set(self.setup.peek() + 1)
        self.revision.set(self.revision.peek() + 1)

    def show_data(self) -> None:
        """After an upload, read the data back, so that a transposed matrix is noticed."""
        self.error = ""
        self.view.set("Data")
        self.setup.set(self.setup.peek() + 1)
        self.revision.set(self.revision.peek() + 1)

    def select(self, company: int | None) -> None:
        if company is None or 0 <= company < len(self.session.now.frame.failed):
            self.do(setattr, self.session, "selected", company)


def explained(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger(__name__).error("An action failed", exc_info=error)
    return f"{type(error).__name__}: {error}"


@solara.component_vue("pane.vue")
def _Pane(
    html: str, under: str, look: str, measured: bool, event_resized: Any, event_picked: Any
) -> None: ...


@solara.component_vue("transport.vue")
def Transport(
    tick: int,
    last: int,
    revision: int,
    halted: bool,
    event_stepped: Any,
    event_moved: Any,
    event_restarted: Any,
) -> None: ...


@solara.component_vue("picker.vue")
def Picker(limit: int, event_received: Any) -> None: ...


def Words(tab: Tab, html: str, css: str) -> Any:
    """Safe HTML, in which a click on a company selects it."""
    return _Pane(
        html=str(html),
        under="",
        look=css,
        measured=False,
        event_resized=None,
        event_picked=tab.select,
    )


@solara.component
def Drawing(
    tab: Tab,
    css: str,
    draw: Callable[[int, int], str],
    backdrop: Callable[[int, int], str] | None = None,
    backdrop_key: Sequence[object] = (),
) -> None:
    """An SVG at the size of its pane. The backdrop is drawn again only when its key changes."""
    size, set_size = solara.use_state((0, 0))
    _ = tab.revision.value
    under = solara.use_memo(
        lambda: backdrop(*size) if backdrop and size[0] else "", [size, *backdrop_key]
    )
    _Pane(
        html=str(draw(*size)) if size[0] else "",
        under=str(under),
        look=f"card drawing {css}",
        measured=True,
        event_resized=lambda found: set_size((max(int(found[0]), 200), max(int(found[1]), 130))),
        event_picked=tab.select,
    )


def Box(css: str) -> Any:
    return solara.Div(classes=css.split())


@solara.component
def Field(
    label: str, value: str, on_value: Callable[[str], None], hint: str = "", version: int = 0
) -> None:
    """Text that is sent on Enter or on leaving, and put back when `version` says it was refused."""
    typed, set_typed = solara.use_state(value)
    solara.use_effect(lambda: set_typed(value), [value, version])
    field = solara.v.TextField(
        label=label,
        v_model=typed,
        on_v_model=set_typed,
        placeholder=hint,
        dense=True,
        outlined=True,
        hide_details=True,
    )
    solara.v.use_event(field, "change", lambda _widget, _event, data: on_value(str(data or "")))


def Choice(
    label: str,
    value: Any,
    values: Sequence[Any],
    on_value: Callable[[Any], None],
    search: bool = False,
) -> Any:
    kind = solara.v.Autocomplete if search else solara.v.Select
    return kind(
        label=label,
        v_model=value,
        on_v_model=on_value,
        items=list(values),
        dense=True,
        outlined=True,
        hide_details=True,
        **({"clearable": True, "auto_select_first": True} if search else {}),
    )


def Button(
    label: str, on_click: Callable[[], object] | None = None, *, main: bool = False, **more: Any
) -> Any:
    return solara.Button(
        label, on_click=on_click, color="primary" if main else None, depressed=True, **more
    )

"""The page's own widgets."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import solara

from .tab import Tab


@solara.component_vue("pane.vue")
def _Pane(
    html: str, look: str, measured: bool, event_resized: Any, event_picked: Any, event_went: Any
) -> None: ...


@solara.component_vue("options.vue")
def _Options(
    label: str, value: str, items: list[dict[str, str]], version: int, event_chosen: Any
) -> None: ...


@solara.component_vue("transport.vue")
def Transport(
    scenario: str,
    tick: int,
    last: int,
    revision: int,
    halted: bool,
    pause: int,
    event_stepped: Any,
    event_moved: Any,
    event_restarted: Any,
) -> None: ...


@solara.component_vue("picker.vue")
def Picker(limit: int, event_received: Any) -> None: ...


def Words(tab: Tab, html: str, css: str, pick: Callable[[int], None] | None = None) -> Any:
    """Show safe HTML. A click on a company calls `pick`, or else selects it."""
    return _Pane(
        html=str(html),
        look=css,
        measured=False,
        event_resized=None,
        event_picked=pick or tab.select,
        event_went=tab.show,
    )


@solara.component
def Drawing(tab: Tab, css: str, draw: Callable[[int, int], str]) -> None:
    """Show the SVG that `draw` gives for the width and height of its pane."""
    size, set_size = solara.use_state((0, 0))
    _ = tab.revision.value
    _Pane(
        html=str(draw(*size)) if size[0] else "",
        look=f"card drawing {css}",
        measured=True,
        event_resized=lambda pixels: set_size((max(int(pixels[0]), 200), max(int(pixels[1]), 110))),
        event_picked=tab.select,
        event_went=None,
    )


def Options(
    label: str, value: str, about: Mapping[str, str], on_value: Callable[[str], None], version: int
) -> Any:
    """A list in which each option is explained. A new `version` undoes a refused choice."""
    items = [{"value": name, "about": words} for name, words in about.items()]
    return _Options(label=label, value=value, items=items, version=version, event_chosen=on_value)


def Toggle(labels: Mapping[str, str], value: str, on_value: Callable[[str], None]) -> Any:
    """A row of buttons of which one is pressed. `labels` maps each value to its text."""
    buttons = [
        solara.v.Btn(children=[words], value=key, small=True) for key, words in labels.items()
    ]
    return solara.v.BtnToggle(
        children=buttons, v_model=value, on_v_model=on_value, mandatory=True, dense=True
    )


def Box(css: str) -> Any:
    return solara.Div(classes=css.split())


@solara.component
def Field(
    label: str, value: str, on_value: Callable[[str], None], hint: str = "", version: int = 0
) -> None:
    """Text that is sent on Enter or on leaving. A new `version` undoes a refused entry."""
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


@solara.component
def Checkbox(label: str, value: bool, on_value: Callable[[str], None], version: int) -> None:
    """A `Field` that is "true" or "false"."""
    ticked, set_ticked = solara.use_state(value)
    solara.use_effect(lambda: set_ticked(value), [value, version])
    box = solara.v.Checkbox(
        label=label, v_model=ticked, on_v_model=set_ticked, dense=True, hide_details=True
    )
    solara.v.use_event(box, "change", lambda _w, _e, data: on_value("true" if data else "false"))


def Choice(
    label: str,
    value: Any,
    values: Sequence[Any],
    on_value: Callable[[Any], None],
    search: bool = False,
) -> Any:
    """A drop-down list. With `search` it can be typed into and cleared."""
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

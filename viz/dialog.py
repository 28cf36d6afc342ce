"""The dialog in which users bring their own tables."""

from __future__ import annotations

import base64
from functools import partial
from typing import Any

import solara

from cascade_abm import Scenario
from cascade_abm._face import inner
from cascade_abm._scenario.overrides import parse_value

from . import uploads
from .markup import tag
from .session import opening
from .widgets import Box, Button, Choice, Field, Picker, Tab, Words, explained

_NONE = "(none)"


@solara.component
def Upload(tab: Tab, close: Any) -> None:
    files = solara.use_reactive({})
    form = solara.use_reactive(
        {"measure": "equity", "column": "equity", "threshold": "0.9", "cost": "0.5"}
    )
    keys, problem = solara.use_reactive(""), solara.use_reactive(None)
    values = form.value

    def put(key: str, value: Any) -> None:
        form.set(form.peek() | {key: None if value == _NONE else value})

    def receive(file: dict[str, Any]) -> None:
        name, data = str(file["name"]), file["data"]
        try:
            files.set(
                uploads.add_file(
                    files.peek(), name, None if data is None else base64.b64decode(data)
                )
            )
        except ValueError as error:
            problem.set(error)
            return
        problem.set(None)
        role = uploads.likely_role(name, form.peek())
        if role is not None:
            put(role, name)

    def load() -> None:
        def scenario() -> Scenario:
            return uploads.uploaded(
                files.peek(), _keys_of(form.peek()), keys.peek(), inner(opening[0]).plugins
            )

        try:
            tab.session.open(scenario())
        except Exception as error:  # shown in the dialog, beside the controls that mend it
            problem.set(error)
            return
        problem.set(None)
        close()
        tab.show_data()

    def add_repairs() -> None:
        keys.set(f"{keys.peek().strip()}\n{uploads.usual_repairs(problem.peek())}".strip())
        problem.set(None)

    def start_again() -> None:
        files.set({})
        keys.set("")
        problem.set(None)
        form.set(form.peek() | {"network.file": None, "companies.file": None})

    def choice(label: str, key: str, options: list[str]) -> None:
        Choice(label, values.get(key) or options[0], options, partial(put, key))

    def fields() -> None:
        choice("Holdings file", "network.file", [_NONE, *files.value])
        choice("Its values are", "network.values", ["shares", "percent", "amounts"])
        choice("If a matrix, its rows are", "network.rows", [_NONE, "holders", "held"])
        choice("Companies file", "companies.file", [_NONE, *files.value])
        choice("It gives each company's", "measure", ["equity", "assets", "market_value"])
        Field("In the column", values["column"], partial(put, "column"))
        Field("Threshold, as a ratio of value", values["threshold"], partial(put, "threshold"))
        Field("Failure cost, as a ratio of that", values["cost"], partial(put, "cost"))

    # Solara knows a widget by its place among its siblings. Were one to come or go before the
    # buttons, they would be made anew, and a click already on its way would be lost.
    with Box("dialog"):
        solara.Text("Use your own tables", classes=["section"])
        with Box("form"):
            Picker(limit=uploads.MOST_BYTES, event_received=receive)
            if files.value:
                solara.Text(f"Files: {', '.join(files.value)}", classes=["muted", "files"])
                with Box("fields three"):
                    if uploads.scenario_file(files.value) is None:
                        fields()
                solara.v.Textarea(
                    label='Any other keys, a line each, such as network.decimal = ","',
                    v_model=keys.value,
                    on_v_model=keys.set,
                    rows=2,
                    auto_grow=True,
                    outlined=True,
                    dense=True,
                    hide_details=True,
                )
        Words(tab, "" if problem.value is None else tag("pre", explained(problem.value)), "problem")
        with Box("buttons"):
            repairable = bool(uploads.usual_repairs(problem.value))
            Button("Add the usual repairs", add_repairs, disabled=not repairable)
            Button("Start again", start_again, disabled=not files.value)
            Button("Cancel", close)
            Button("Load", load, main=True)


def _keys_of(form: dict[str, Any]) -> dict[str, Any]:
    keys = {key: value for key, value in form.items() if "." in key and value}
    column = form["column"] if "companies.file" in keys else parse_value("column", form["column"])
    return keys | {
        f"companies.{form['measure']}": column,
        "companies.threshold_ratio": parse_value("ratio", form["threshold"]),
        "companies.failure_cost_ratio": parse_value("ratio", form["cost"]),
        "companies.failure_cost_basis": "equity",
        "ticks": 50,
    }

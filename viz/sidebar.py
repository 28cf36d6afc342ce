"""Choosing: the scenario, its parameters, the regulator, and what to take away."""

from __future__ import annotations

import base64
from functools import partial, reduce
from typing import Any

import solara

from cascade_abm import Scenario, bundled_scenarios
from cascade_abm._model import markets, policies
from cascade_abm._scenario.overrides import parse_value
from cascade_abm._scenario.scenario import bundled

from . import uploads
from .markup import tag
from .session import Session, opening
from .widgets import Box, Button, Choice, Field, Picker, Tab, Words, explained

# Shown when the scenario gives them as one number.
_PARAMETERS = {
    "companies.threshold_ratio": "Threshold ratio",
    "companies.threshold": "Threshold",
    "companies.failure_cost_ratio": "Cost ratio",
    "companies.failure_cost": "Failure cost",
    "network.companies": "Companies",
    "network.link_probability": "Link chance",
    "network.diversification": "Holders each",
    "network.share": "Share",
    "network.integration": "Integration",
    "market.price_impact": "Price impact",
    "ticks": "Ticks",
    "dt": "Step dt",
    "seed": "Seed",
}
_DEFAULT_MODE = "the policy's own"
_NONE = "(none)"


@solara.component
def Sidebar(tab: Tab) -> None:
    version, session = tab.setup.value, tab.session
    spec, plugins = session.scenario._spec, opening[0]._plugins
    uploading, set_uploading = solara.use_state(False)
    bundled_names = solara.use_memo(lambda: list(bundled_scenarios()), [])

    def choose(name: str) -> None:
        if name != session.base.name:
            tab.do(
                lambda: session.open(
                    opening[0] if name == opening[0].name else bundled(name, plugins)
                )
            )

    def change(key: str, text: str) -> None:
        value = None if text == _DEFAULT_MODE else parse_value(key, text)
        if value != _setting(session, key):
            tab.do(session.change, {key: value})

    def field(key: str, label: str, hint: str = "") -> None:
        value = _setting(session, key)
        shown = "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
        Field(label, shown, partial(change, key), hint, version).key(key)

    with Box("sidebar"):
        names = dict.fromkeys([*bundled_names, opening[0].name, session.base.name])
        Choice("Scenario", session.base.name, list(names), choose)
        Button("Use your own tables", lambda: set_uploading(True))
        with Box("fields"):
            for key, label in _PARAMETERS.items():
                if isinstance(_setting(session, key), int | float):
                    field(key, label)
        solara.Text("Regulator", classes=["section"])
        known = [
            *(p.name for p in policies.STANDARD),
            *plugins.names(policies.Policy),
            spec.regulator.policy,
        ]
        known += ["plan"] * (spec.regulator.support is not None)
        Choice(
            "Policy",
            spec.regulator.policy,
            list(dict.fromkeys(known)),
            partial(change, "regulator.policy"),
        )
        with Box("fields"):
            field("regulator.start", "Start tick")
            field("regulator.budget", "Budget", "no limit")
        modes = [_DEFAULT_MODE, *(m.name for m in markets.STANDARD), *plugins.names(markets.Market)]
        Choice(
            "Market mode", spec.market.mode or _DEFAULT_MODE, modes, partial(change, "market.mode")
        )
        solara.Text("Download, up to the tick on screen", classes=["section"])
        with Box("fields"):
            for label, pack in (
                ("Results", uploads.results_zip),
                ("Scenario", uploads.scenario_zip),
            ):
                with solara.FileDownload(
                    lambda pack=pack: pack(session.as_seen()), f"{label.lower()}.zip"
                ):
                    Button(label, block=True)
        with solara.v.Dialog(v_model=uploading, on_v_model=set_uploading, max_width=760):
            Upload(tab, lambda: set_uploading(False))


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
                files.peek(), _keys_of(form.peek()), keys.peek(), opening[0]._plugins
            )

        try:
            tab.session.open(scenario())
        except Exception as error:  # shown in the dialog, beside the controls that mend it
            problem.set(error)
            return
        problem.set(None)
        close()
        tab.show_data()

    def choice(label: str, key: str, options: list[str]) -> None:
        Choice(label, values.get(key) or options[0], options, partial(put, key))

    with Box("dialog"):
        solara.Text("Use your own tables", classes=["section"])
        Picker(limit=uploads.MOST_BYTES, event_received=receive)
        if files.value:
            solara.Text(f"Files: {', '.join(files.value)}", classes=["muted", "files"])
        if files.value and uploads.scenario_file(files.value) is None:
            with Box("fields three"):
                choice("Holdings file", "network.file", [_NONE, *files.value])
                choice("Its values are", "network.values", ["shares", "percent", "amounts"])
                choice("If a matrix, its rows are", "network.rows", [_NONE, "holders", "held"])
                choice("Companies file", "companies.file", [_NONE, *files.value])
                choice("It gives each company's", "measure", ["equity", "assets", "market_value"])
                Field("In the column", values["column"], partial(put, "column"))
                Field(
                    "Threshold, as a ratio of value", values["threshold"], partial(put, "threshold")
                )
                Field("Failure cost, as a ratio of that", values["cost"], partial(put, "cost"))
        if files.value:
            hint = 'Any other keys, a line each, such as network.decimal = ","'
            solara.v.Textarea(
                label=hint,
                v_model=keys.value,
                on_v_model=keys.set,
                rows=2,
                auto_grow=True,
                outlined=True,
                dense=True,
                hide_details=True,
            )
        if problem.value is not None:
            Words(tab, tag("pre", explained(problem.value)), "problem")
        with Box("buttons"):
            if repairs := uploads.usual_repairs(problem.value):
                Button(
                    "Add the usual repairs",
                    lambda: (
                        keys.set(f"{keys.peek().strip()}\n{repairs}".strip()),
                        problem.set(None),
                    ),
                )
            Button(
                "Start again",
                lambda: (
                    files.set({}),
                    keys.set(""),
                    problem.set(None),
                    put("network.file", _NONE),
                    put("companies.file", _NONE),
                ),
                disabled=not files.value,
            )
            Button("Cancel", close)
            Button("Load", load, main=True)


def _setting(session: Session, key: str) -> Any:
    return reduce(getattr, key.split("."), session.scenario._spec)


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

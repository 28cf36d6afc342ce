"""The sidebar: the scenario, its parameters, the regulator, and the downloads."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import solara

from cascade_abm import Scenario, bundled_scenarios
from cascade_abm._facade import unwrap
from cascade_abm._present import report
from cascade_abm._progress import ProgressCallback
from cascade_abm._scenario.loading import bundled
from cascade_abm._scenario.overrides import parse_value
from cascade_abm._studies.report import run_studies

from . import choices, parameters, uploads
from .dialog import Upload
from .session import opening
from .tab import Download, Tab
from .widgets import Box, Button, Checkbox, Field, Options


@solara.component
def Chooser(tab: Tab) -> None:
    """The list of scenarios, and the button that opens the upload dialog."""
    version, edits = tab.scenario_revision.value, tab.session.edits.unshocked()
    uploading, set_uploading = solara.use_state(False)
    own: dict[str, Scenario] = {s.name: s for s in (opening[0], tab.memory.get("upload")) if s}
    titles = solara.use_memo(bundled_scenarios, []) | {name: s.title for name, s in own.items()}

    def choose(name: str) -> None:
        if name != edits.base.name:
            tab.open(lambda: own.get(name) or bundled(name, unwrap(opening[0]).plugins))

    with Box("chooser"):
        Options("Scenario", edits.base.name, titles, choose, version)
        Button("Use your own tables", lambda: set_uploading(True))
        with solara.v.Dialog(
            v_model=uploading, on_v_model=set_uploading, max_width="max(760px, 50vw)"
        ):
            Upload(tab, lambda: set_uploading(False))


@solara.component
def Sidebar(tab: Tab) -> None:
    """The parameters of the economy, the loans, each kind of company and the regulator."""
    version, session = tab.scenario_revision.value, tab.session
    scenario = session.scenario

    def fields(offered: list[parameters.Parameter]) -> None:
        _fields(offered, partial(_change, tab), version)

    def options(label: str, key: str, about: Mapping[str, str]) -> None:
        ClassChoice(tab, label, key, about, scenario, version)

    with Box("sidebar"):
        with Box("settings").key("economy"):
            fields(parameters.of_economy(scenario))
        if unwrap(scenario).spec.loans is not None:
            with Box("settings").key("loans"):
                solara.Text("Loans", classes=["section"])
                options("Valuation", "loans.valuation", parameters.valuations(scenario))
                fields(parameters.of_valuation(scenario))
        for number, kind in enumerate(parameters.kinds(scenario)):
            with Box("settings").key(f"kind {number}"):
                with Box("kind"):
                    solara.Text(kind.name, classes=["section"])
                    solara.Text(kind.about, classes=["caption-line"])
                fields(kind.parameters)
        with Box("settings").key("regulator"):
            solara.Text("Regulator", classes=["section"])
            options("Policy", "regulator.policy", parameters.policies(scenario))
            fields(parameters.of_regulator(scenario))
            options("Market mode", "market.mode", parameters.modes(scenario))


@solara.component
def ClassChoice(
    tab: Tab, label: str, key: str, about: Mapping[str, str], scenario: Scenario, version: int
) -> None:
    """A list of policies, markets or valuations, with fields for a user's class's parameters.

    A class that needs parameters is held back as a draft until its fields are filled in.
    """
    draft, set_draft = solara.use_state(None)  # the keys that choose it
    solara.use_effect(lambda: set_draft(None), [scenario])
    own_key = choices.parameters_key(key)

    def offered(keys: dict[str, Any]) -> list[parameters.Parameter]:
        chosen = choices.users_class(scenario, key, keys[key])
        return parameters.of_users_class(scenario, key, chosen, keys[own_key] or {})

    def propose(keys: dict[str, Any]) -> None:
        set_draft(keys)
        if not any(it.value is None and it.hint == parameters.NEEDED for it in offered(keys)):
            tab.do(tab.session.change, keys)
            if not offered(keys):  # if it was refused, no field could fix that
                set_draft(None)

    def choose(name: str) -> None:
        needed = {it.key: it.value for it in parameters.lacking(scenario, name)}
        value = None if name == parameters.OWN_MODE else name
        if value == parameters.setting(scenario, key):
            set_draft(None)
        else:
            propose(needed | choices.switched(scenario, tab.session.edits.base, key, value))

    def fill_in(field: str, text: str) -> None:
        given = (draft[own_key] or {}) | {field.rpartition(".")[2]: parse_value(field, text)}
        propose(draft | {own_key: {name: it for name, it in given.items() if it is not None}})

    keys = draft or {name: parameters.setting(scenario, name) for name in (key, own_key)}
    with Box("settings"):
        Options(label, keys[key] or parameters.OWN_MODE, about, choose, version)
        if draft and offered(keys):
            solara.Text("Not in force until its parameters are accepted.", classes=["notice"])
        if offered(keys):
            _fields(offered(keys), fill_in if draft else partial(_change, tab), version)


def _change(tab: Tab, key: str, text: str) -> None:
    tab.do(lambda: tab.session.change(parameters.changes(tab.session.scenario, key, text)))


def _fields(
    offered: list[parameters.Parameter], change: Callable[[str, str], None], version: int
) -> None:
    """Lay out a field for each parameter. `change` is called with a key and its new text."""

    def send(parameter: parameters.Parameter, text: str) -> None:
        if text.strip() != parameter.text:
            change(parameter.key, text)

    with Box("fields"):
        for it in offered:
            is_flag = isinstance(it.value, bool)
            with Box("explained whole" if is_flag else "explained").key(it.key):
                if is_flag:
                    Checkbox(it.label, it.value, partial(send, it), version)
                else:
                    Field(it.label, it.text, partial(send, it), it.hint, version)
                solara.Text(it.about, classes=["tip"])


@solara.component
def DownloadButtons(tab: Tab) -> None:
    def offer_report() -> None:
        tab.download.set(Download("report.html", partial(_report, tab.session.scenario)))

    def offer(name: str, pack: Callable[[Scenario], bytes]) -> None:
        scenario = tab.session.as_seen()
        tab.download.set(Download(name, lambda _: pack(scenario)))

    whole = {"title": "One page on the whole scenario, to read or print"}
    so_far = {"title": "Up to the tick on screen; at tick 0, all of it"}
    with Box("takeaway"):
        solara.Text("Download", classes=["section"])
        Button("Report", offer_report, attributes=whole)
        Button("Results", partial(offer, "results.zip", uploads.results_zip), attributes=so_far)
        Button("Scenario", partial(offer, "scenario.zip", uploads.scenario_zip), attributes=so_far)


def _report(scenario: Scenario, progress: ProgressCallback) -> bytes:
    return report.page(report.compose(run_studies(scenario, progress=progress))).encode()

"""The sidebar: the scenario, its parameters, the regulator, and the downloads."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

import solara

from cascade_abm import Scenario, bundled_scenarios
from cascade_abm._facade import unwrap
from cascade_abm._present import report
from cascade_abm._progress import ProgressCallback
from cascade_abm._scenario.loading import bundled
from cascade_abm._studies.report import run_studies

from . import parameters, uploads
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

    def change(key: str, shown: str, text: str) -> None:
        if text.strip() != shown:
            tab.do(lambda: session.change(parameters.changes(scenario, key, text)))

    def fields(offered: list[parameters.Parameter]) -> None:
        with Box("fields"):
            for parameter in offered:
                send, is_flag = (
                    partial(change, parameter.key, parameter.text),
                    isinstance(parameter.value, bool),
                )
                with Box("explained whole" if is_flag else "explained").key(parameter.key):
                    if is_flag:
                        Checkbox(parameter.label, parameter.value, send, version)
                    else:
                        Field(parameter.label, parameter.text, send, parameter.hint, version)
                    solara.Text(parameter.about, classes=["tip"])

    def options(label: str, key: str, about: Mapping[str, str]) -> None:
        value = parameters.setting(scenario, key) or parameters.OWN_MODE
        Options(label, value, about, partial(change, key, value), version)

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
    return report.page(run_studies(scenario, progress=progress)).encode()

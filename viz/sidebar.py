"""Choosing: the scenario, its parameters, the regulator, and what to take away."""

from __future__ import annotations

from functools import partial, reduce
from typing import Any

import solara

from cascade_abm import bundled_scenarios
from cascade_abm._face import inner
from cascade_abm._model import markets, policies
from cascade_abm._scenario.loading import bundled
from cascade_abm._scenario.overrides import parse_value

from . import uploads
from .dialog import Upload
from .session import Session, opening
from .widgets import Box, Button, Choice, Field, Tab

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


@solara.component
def Sidebar(tab: Tab) -> None:
    version, session = tab.setup.value, tab.session
    spec, plugins = inner(session.scenario).spec, inner(opening[0]).plugins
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
        with solara.v.Dialog(
            v_model=uploading, on_v_model=set_uploading, max_width="max(760px, 50vw)"
        ):
            Upload(tab, lambda: set_uploading(False))


def _setting(session: Session, key: str) -> Any:
    return reduce(getattr, key.split("."), inner(session.scenario).spec)

"""The view of `risk` and of buffers, for when shocks or the network are left to chance."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import solara

from cascade_abm import Scenario, buffers, risk
from cascade_abm._facade import unwrap
from cascade_abm._present.description import Chart
from cascade_abm._present.results import describe
from cascade_abm._progress import ProgressCallback
from cascade_abm._scenario.overrides import parse_value
from cascade_abm._studies.risk.outlook import quick_draws
from cascade_abm._studies.risk.sources import sources_of

from .background import in_background
from .described import Described, Laid
from .parameters import typed_amount, typed_percentage
from .tab import Tab, use_kept
from .widgets import Box, Button, Choice, Field, Toggle

_QUESTIONS = {"risk": "How bad could it be?", "buffers": "Which buffers are enough?"}
_CONFIDENCES = {"90%": 0.9, "95%": 0.95, "99%": 0.99}


@solara.component
def Risk(tab: Tab) -> None:
    scenario, _ = tab.session.scenario, tab.setup.value
    (Drawn if sources_of(unwrap(scenario).spec).in_words else Certain)(tab, scenario)


@solara.component
def Certain(tab: Tab, scenario: Scenario) -> None:
    """Every draw would be the same, so offer a random shock."""
    volatility, set_volatility = solara.use_state("5")
    correlation, set_correlation = solara.use_state("50")

    def add() -> None:
        tab.session.intervene(
            {
                "kind": "shock",
                "volatility": typed_percentage(volatility, "The volatility"),
                "correlation": typed_percentage(correlation, "The correlation"),
            }
        )

    with Box("card study"):
        with Box("controls"):
            solara.Text(
                "Nothing in this scenario is random. To see the chances of failure and loss, add a "
                "shock that moves every asset's price at random: the volatility is the spread of "
                "each price, and the correlation how far they move together. Reset removes it."
            )
        with Box("controls"):
            Field("Volatility, %", volatility, set_volatility)
            Field("Correlation, %", correlation, set_correlation)
            Button("Add a random shock", lambda: tab.do(add), main=True)


@solara.component
def Drawn(tab: Tab, scenario: Scenario) -> None:
    question, level = use_kept(tab, "Risk", "risk"), use_kept(tab, "risk.confidence", "95%")
    draws, budget = use_kept(tab, "risk.draws", ""), use_kept(tab, "risk.budget", "")
    asked, confidence, how_many, most = question.value, level.value, draws.value, budget.value

    def work(progress: ProgressCallback) -> Laid:
        number = parse_value("draws", how_many.replace(",", ""))
        options: dict[str, Any] = {
            "draws": quick_draws(scenario) if number is None else number,
            "confidence": _CONFIDENCES[confidence],
            "workers": 1,
            "progress": progress,
        }
        if asked == "risk":
            found = describe(risk(scenario, **options))
        else:
            limit = typed_amount(most, unwrap(scenario).spec.unit)
            found = describe(buffers(scenario, budget=limit, **options))
        figure = [Chart(found.draw, "")] if found.draw else []
        return Laid(replace(found, blocks=[*figure, *found.blocks]), scenario)

    with Box("card study"):
        with Box("controls short"):
            Toggle(_QUESTIONS, asked, question.set)
            Choice("Confidence", confidence, list(_CONFIDENCES), level.set)
            Field("Draws", how_many, draws.set, "a quick look")
            if asked == "buffers":
                Field("Buffers' budget", most, budget.set, "no limit")
        source = [scenario, asked, confidence, how_many, most]
        if (laid := in_background(tab, asked, work, source)) is not None:
            Described(tab, laid)

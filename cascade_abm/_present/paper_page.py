"""The reproduction of the paper's experiments, as a description and as one HTML page."""

from __future__ import annotations

import base64
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._paper.estimate import large_network_estimate
from .._studies.reproduce import CASCADES, FEEDBACK, FEEDFORWARD, REPORTED, Reproduction
from .._versions import written_with
from .description import Column, Description, Table
from .figures import network, runs, studies, style, sweeps
from .figures.layout import FAILED

_SECTIONS = {
    "paper-sparse": (
        "A sparse random network",
        "Each company holds 0.1% of each other one with probability 0.2.",
    ),
    "paper-dense": ("A dense random network", "The same, with probability 0.8."),
    "paper-scale-free": (
        "A scale-free network",
        "A company has k holdings with probability proportional to k to the power −2.1.",
    ),
    FEEDFORWARD: (
        "Feedforward control",
        "The dense network with larger shares. The u1 of Theorem 5 starts at tick 60.",
    ),
    FEEDBACK: (
        "Feedback control",
        "A network that is almost wholly held inside, and so is slow. It has settled when every "
        "value stays near its limit: within 1% of the largest distance at the start.",
    ),
}
_CHOICES = (
    "The paper shows one draw of each network and gives no seed, so we compare distributions.",
    "Shares are 0.1%, as its formula 1/(10n) gives; its text says 0.001%.",
    "The estimate needs a bound ξ̄ that the paper never gives. We take the mean of ĉβ, and "
    "also show β.",
    "For the scale-free network the text gives 20 holdings per company and the caption 2. An "
    "exponent of 2.1 gives about 2.8, so we follow the caption.",
    "The fourth experiment gives no share. We take 0.15%, at which all fail with no control.",
    "The fifth gives no shares, step or ε. We hold 99% of each company inside the network, step "
    "with dt = 1, and give the closed loop rows that sum to 0.5.",
)
_STYLE = """
body{font:16px/1.55 system-ui,sans-serif;color:#1f2933}
body{max-width:62rem;margin:2rem auto;padding:0 1rem}
h1{line-height:1.2}h2{margin-top:2.6rem;border-bottom:1px solid #d9dee4;padding-bottom:.2rem}
table{border-collapse:collapse;width:100%;font-size:.94rem}img{width:100%;margin-top:1rem}
th,td{padding:.3rem .6rem;text-align:left;border-bottom:1px solid #e6e9ed}
.n{text-align:right;font-variant-numeric:tabular-nums}.off{color:#c0262d;font-weight:600}
tbody th{background:#f3f5f7}li{margin:.3rem 0}footer{color:#616e7c;font-size:.85rem;margin:3rem 0}
"""


def _summary(reproduction: Reproduction) -> dict[str, Any]:
    """What `reproduce --json` prints: our mean and range beside each of the paper's numbers."""
    rows = []
    for name, quantities in reproduction.measured.items():
        for quantity, values in quantities.items():
            number, words = REPORTED.get((name, quantity), (None, None))
            low, high = float(values.min()), float(values.max())
            row: dict[str, Any] = {"experiment": name, "quantity": quantity, "paper": words}
            within = None if number is None else low <= number <= high
            row |= {"mean": float(values.mean()), "min": low, "max": high, "within_range": within}
            rows.append(row)
    return {"draws": reproduction.draws, "results": rows}


def describe(reproduction: Reproduction) -> Description:
    summary = _summary(reproduction)
    checked = [r["within_range"] for r in summary["results"] if r["within_range"] is not None]
    draws = [
        (name, quantity, seed, value)
        for name, quantities in reproduction.measured.items()
        for quantity, values in quantities.items()
        for seed, value in enumerate(values)
    ]
    columns = [
        Column("Experiment", "experiment"),
        Column("Quantity", "quantity"),
        Column("Paper", "paper"),
        Column("Our mean", "mean", "count"),
        Column("Our range", lambda row: f"{row.min:g} to {row.max:g}", "count"),
    ]
    stored = {"draws": pd.DataFrame(draws, columns=["experiment", "quantity", "seed", "value"])}
    return Description(
        headline=f"{sum(checked)} of the paper's {len(checked)} numbers lie within our range.",
        blocks=[Table(pd.DataFrame(summary["results"]), columns, shown=len(summary["results"]))],
        command="reproduce",
        summary=lambda: summary,
        stored=lambda: stored,
    )


def page(reproduction: Reproduction, folder: Path) -> str:
    """Return the HTML page, with its figures embedded. They are also saved in `folder`."""
    sections = []
    for name, (title, text) in _SECTIONS.items():
        figures = {name: partial(_draw_experiment, reproduction=reproduction, name=name)}
        if name in CASCADES:
            result = reproduction.examples[name]["run"]
            ticks = (0, 30, 60, result.tick)
            figures[f"{name}-network"] = partial(network.draw_ticks, result=result, ticks=ticks)
        sections.append(f"<h2>{title}</h2><p>{text} Scenario: <code>{name}</code>.</p>")
        for stem, draw in figures.items():
            style.save(draw, path := folder / f"{stem}.png")
            data = base64.b64encode(path.read_bytes()).decode()
            sections.append(f'<img alt="Figures for {stem}" src="data:image/png;base64,{data}">')
    return _page(reproduction, "\n".join(sections))


def _draw_experiment(figure: Figure, reproduction: Reproduction, name: str) -> None:
    """Draw the three panels of one of the paper's experiments."""
    figure.set_size_inches(13, 4.2)
    left, middle, right = figure.subplots(1, 3)
    examples = reproduction.examples[name]
    if name in CASCADES:
        runs.trajectories(examples["run"], left)
        studies.estimate(large_network_estimate(examples["run"].economy), middle)
        sweeps.histogram(reproduction.measured[name]["fail"], right)
        reported = REPORTED[name, "fail"][0] or 0
        right.axvline(reported, color=FAILED, linestyle="--", label="the paper's draw")
        low, high = right.get_xlim()
        right.set_xlim(min(low, reported - 1), max(high, reported + 1))
        right.set_ylim(top=1.15 * right.get_ylim()[1])
        right.legend(fontsize=9, edgecolor="none")
        return
    for ax, (title, result) in zip((left, middle), examples.items(), strict=True):
        runs.trajectories(result, ax)
        style.prepared(ax, title, "tick", "market value")
    runs.control_effort(result, right)
    if name == FEEDBACK:
        middle.set_xlim(0, 20)
        right.set_xlim(0, 20)


def _page(reproduction: Reproduction, sections: str) -> str:
    """Put the table of results and our remarks above the experiments' sections."""
    rows, experiment, draws = [], None, reproduction.draws
    for row in _summary(reproduction)["results"]:
        if row["experiment"] != experiment:
            experiment = row["experiment"]
            rows.append(f'<tr><th colspan="5">{_SECTIONS[experiment][0]}</th></tr>')
        verdict = {None: "", True: "yes", False: '<span class="off">no</span>'}[row["within_range"]]
        low, high = row["min"], row["max"]
        span = f"{low:g} to {high:g}" if low < high else f"always {low:g}"
        rows.append(
            f"<tr><td>{escape(row['quantity'])}</td><td>{row['paper'] or '–'}</td>"
            f'<td class="n">{row["mean"]:.1f}</td><td>{span}</td><td>{verdict}</td></tr>'
        )
    choices = "".join(f"<li>{escape(text)}</li>" for text in _CHOICES)
    differences = "".join(f"<li>{escape(text)}</li>" for text in _differences(reproduction))
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Cascading failures: the paper's experiments, reproduced</title><style>{_STYLE}</style>
<h1>The paper's five experiments, reproduced</h1>
<p>Ramirez, Odijk and Bauso, <cite>Cascading failures: dynamics, stability and control</cite>.
Each experiment was run on {draws} draws, with seeds from 0 up. Trajectories and networks
show seed 0. In the networks, the companies that violate Lemma 1 are on the left,
and size shows assets.</p>
<table><thead><tr><th>Of 100 companies</th><th>The paper</th><th class="n">Our mean</th>
<th>Our range</th><th>Paper in range?</th></tr></thead><tbody>{"".join(rows)}</tbody></table>
<h2>What we had to choose</h2><ul>{choices}</ul>
<h2>Where we disagree</h2><ul>{differences}</ul>
{sections}
<footer>{escape(written_with())}</footer></html>
"""


def _differences(reproduction: Reproduction) -> list[str]:
    """Say where our results or formulas differ from the paper's."""

    def mean(name: str, quantity: str) -> str:
        return f"{np.mean(reproduction.measured[name][quantity]):.0f}"

    settles = mean(FEEDBACK, "ticks to settle with u1 + u2")
    theorem4 = mean(FEEDFORWARD, "fail with Theorem 4's u1")
    return [
        "The feedback result needs negative investment, which the paper's own LP2 forbids. With "
        f"it, values settle in {settles} ticks; with negative "
        f"demands set to 0, in {mean(FEEDBACK, 'ticks to settle with no negative investment')}.",
        "Theorem 4's u1 alone does not stop a cascade where healthy companies hold failed ones: "
        f"{theorem4} fail with it, against {mean(FEEDFORWARD, 'fail with u1')} with Theorem 5's.",
        f"The estimate hangs on ξ̄. For the dense network it is {mean('paper-dense', 'estimate')} "
        f"with our default and {mean('paper-dense', 'estimate with ξ̄ = β')} with ξ̄ = β, while "
        f"{mean('paper-dense', 'fail')} fail. For the sparse one it is "
        f"{mean('paper-sparse', 'estimate')}, where the paper reads a little under 20.",
        "LP1 as printed stacks the gain by columns and divides by the wrong ĉ; we follow its "
        "proof. Its optimum makes the closed-loop rows sum to 1 − εĉ, so a small ε is slow.",
        "Theorem 3's statement drops a factor 1/ĉ that its proof has; we follow the proof.",
    ]

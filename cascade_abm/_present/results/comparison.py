"""A comparison: every policy on the same draw."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from ..._text import without_noise
from ..description import Column, Description, Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..._studies.compare import Comparison

_AMOUNTS = {
    "value_lost": "Value lost",
    "peak_support": "Peak support",
    "peak_taken": "Taken",
    "peak_shortfall": "Shortfall",
}


def describe(comparison: Comparison) -> Description:
    run = next(iter(comparison.results.values()))
    sheets = run._sheets
    table = comparison.table.reset_index()
    for key in _AMOUNTS:
        table[key] = [without_noise(value, sheets.baseline_total) for value in table[key]]
    effort = table["peak_support"] + table["peak_taken"]
    best = table.assign(effort=effort).sort_values(["failed", "effort"], kind="stable").iloc[0]
    fail = f"{best['failed']:,} {'fail' if best['status'] == 'settled' else 'fail so far'}"
    columns = [
        Column("Policy", "policy"),
        Column("Market", lambda row: "" if row.policy == "none" else row.market),
        Column("Failed", "failed", "count", bar="bad"),
        *(Column(kind, f"failed_{kind}", "count") for kind in run._members),
        *(Column(heading, key, "amount") for key, heading in _AMOUNTS.items()),
        Column("State", "status"),
    ]
    return Description(
        headline=f"Fewest failures for the least given and taken: {best['policy']} ({fail}).",
        blocks=[Table(table, columns, shown=len(table))],
        warnings=comparison.warnings,
        unit=sheets.unit,
        draw=partial(_draw, table.set_index("policy"), sheets.unit),
        command="compare",
        summary=comparison.summary,
        stored=partial(_stored, comparison),
    )


def _draw(table: pd.DataFrame, unit: str, figure: Figure) -> None:
    from ..figures.studies import draw_comparison

    draw_comparison(figure, table, unit)


def _stored(comparison: Comparison) -> dict[str, pd.DataFrame]:
    import pandas as pd

    ticks = pd.concat(
        {name: run.ticks for name, run in comparison.results.items()}, names=["policy"]
    )
    return {"policies": comparison.table.reset_index(), "ticks": ticks.reset_index()}

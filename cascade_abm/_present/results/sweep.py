"""A sweep: a row for each combination of values."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from ..._text import count
from ..description import Column, Description, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..._studies.sweeps.results import SweepResult

# These columns are shown only if some combination has a value in them.
_IF_ANY = (
    Column("Taken", "peak_taken_mean", "amount"),
    Column("Still moving", "moving", "count"),
    Column("Cycling", "cycling", "count"),
)


def describe(result: SweepResult, unit: str = "") -> Description:
    table = result.combinations
    runs = f"{count(len(result.runs), 'run')} in {count(len(table), 'combination')}"
    moving = int(table["moving"].sum())
    unfinished = f"; {moving:,} still moving at the last tick" if moving else ""
    columns = [
        *(Column(key.rpartition(".")[2].replace("_", " "), key) for key in result.keys),
        Column("Failed", "failed_mean", "count", bar="bad", missing="error"),
        Column("95% interval", _interval, "count"),
        Column("Large cascade", "large_cascade", "percent"),
        Column("Value lost", "value_lost_mean", "amount"),
        Column("Peak support", "peak_support_mean", "amount"),
        *(column for column in _IF_ANY if table[column.source].any()),
    ]
    return Description(
        headline=f"{runs}{unfinished}.",
        blocks=[Table(table, columns, shown=25)],
        warnings=result.warnings,
        unit=unit,
        draw=partial(_draw, result),
        command="sweep",
        summary=result.summary,
        stored=lambda: {
            "runs": result.runs,
            "summary": table,
            "failure_probability": result.failure_probability,
        },
    )


def _interval(row: Any) -> str:
    return f"{row.failed_ci_low:.1f} to {row.failed_ci_high:.1f}" if row.runs > 1 else ""


def _draw(result: SweepResult, figure: Figure) -> None:
    from ..figures.sweeps import draw_sweep

    draw_sweep(figure, result)

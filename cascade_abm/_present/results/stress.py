"""A stress test: whose failure would hurt most, and who falls most often."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from ..._text import percent
from ..description import Block, Column, Description, Paragraph, Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..._studies.stress.result import StressTest


def describe(
    test: StressTest, reverse: pd.DataFrame | None = None, fraction: float = 0.5
) -> Description:
    """`reverse` is what `reverse_stress` gave for this `fraction`."""
    blocks = [_shocks(test), _fragile(test)]
    tables = {"shocks": test.shocks, "companies": test.companies}
    if reverse is not None:
        blocks.append(_falls(reverse, fraction))
        tables["reverse"] = reverse

    def summary() -> dict[str, Any]:
        return test.summary() | ({} if reverse is None else {"reverse": reverse.to_dict("records")})

    return Description(
        headline=test.verdict,
        blocks=blocks,
        warnings=test.warnings,
        draw=partial(_draw, test),
        command="stress",
        summary=summary,
        stored=lambda: tables,
    )


def shock_in_words(test: StressTest) -> str:
    return "fails" if test.loss is None else f"falls by {percent(test.loss)}"


def _shocks(test: StressTest) -> Block:
    columns = [
        Column(
            f"If this {shock_in_words(test)}", "name", "company" if test.loss is None else "text"
        ),
        Column("Failed", "failed", "count", bar="bad"),
        Column("Value lost", "value_lost", "amount"),
    ]
    return Table(test.shocks, columns, "Whose trouble hurts most", shown=10, opens="name")


def _fragile(test: StressTest) -> Block:
    fragile, title = test.companies[test.companies["falls"] > 0], "Who falls most often"
    if fragile.empty:
        return Paragraph("No shock brings down another company.", title=title)
    columns = [
        Column("Company", "name", "company"),
        Column("Times", "falls", "count", bar="plain"),
        Column("Of shocks to others" if test.loss is None else "Of shocks", "frequency", "percent"),
    ]
    return Table(fragile, columns, title, shown=5)


def _falls(reverse: pd.DataFrame, fraction: float) -> Block:
    columns = [
        Column("Asset", "asset"),
        Column("Until one fails", "first_failure", "percent", missing="never"),
        Column("Who", "first_to_fail", "company"),
        Column(f"Until {percent(fraction)} of all fail", "cascade", "percent", missing="never"),
    ]
    return Table(reverse, columns, "The smallest fall in price that does harm", shown=8)


def _draw(test: StressTest, figure: Figure) -> None:
    from ..figures.studies import draw_stress

    draw_stress(figure, test)

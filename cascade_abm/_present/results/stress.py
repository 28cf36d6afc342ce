"""A stress test: whose failure would hurt most, and who falls most often."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from ..._facade import unwrap
from ..._text import percent
from ..description import Block, Column, Description, Facts, Names, Paragraph, Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..._studies.stress.result import StressTest

_OTHERS, _FALLEN = 5, 3
_TITLES = {
    "failures": "The worst by failures",
    "value": "The worst by value lost",
    "others": "The worst by loss to others",
}


def describe(
    test: StressTest, reverse: pd.DataFrame | None = None, fraction: float = 0.5
) -> Description:
    """`reverse` is what `reverse_stress` gave for this `fraction`."""
    blocks = [*_rankings(test), _fragile(test)]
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
        unit=unwrap(test.economy).unit,
        draw=partial(_draw, test),
        command="stress",
        summary=summary,
        stored=lambda: tables,
    )


def _rankings(test: StressTest) -> Iterator[Block]:
    """The ranking that was asked for, the top of the others, and who falls in the worst."""
    from ..._studies.stress.result import headline_ranks, ranked

    tops = {rank: ranked(test.shocks, rank, _OTHERS) for rank in headline_ranks(test)}
    columns = _columns(test)
    yield Table(test.shocks, columns, _TITLES[test.rank], shown=10, opens="name")
    shown = [list(tops[test.rank]["name"])]
    for rank, top in tops.items():
        if list(top["name"]) not in shown:
            shown.append(list(top["name"]))
            yield Table(top, columns, _TITLES[rank], opens="name")
    yield Paragraph(
        "Value lost is what shareholders and creditors outside the network lose. Its own part is "
        "what they lose at once on the companies that are hit; the rest is passed on to others.",
        "muted",
    )
    worst = dict.fromkeys(name for names in shown for name in names[:_FALLEN])
    fallen = {name: test.fallen(name) for name in worst}
    rows = [
        ("", (f"If {name} {_what(test)}: ", Names(names, 5), "."))
        for name, names in fallen.items()
        if names
    ]
    if rows:
        yield Facts(rows, "Who is brought down, the largest first")


def _what(test: StressTest) -> str:
    return "fails" if test.loss is None else f"falls by {percent(test.loss)}"


def _columns(test: StressTest) -> list[Column]:
    columns = [
        Column(f"If this {_what(test)}", "name", "company" if test.loss is None else "text"),
        Column("Failed", "failed", "count", bar="bad"),
        Column("Value lost", "value_lost", "amount", bar="plain"),
        Column("Own part", "own_loss", "amount"),
        Column("To others", "loss_to_others", "amount"),
    ]
    if test.shocks["lost_by_creditors"].any():
        columns.append(Column("Borne by creditors", "lost_by_creditors", "amount"))
    return columns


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

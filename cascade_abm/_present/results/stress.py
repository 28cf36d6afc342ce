"""A stress test: whose failure would hurt most, and who falls most often."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from ..._face import inner
from ..._text import percent
from ..description import Block, Column, Description, Facts, Names, Paragraph, Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..._studies.stress.result import Rank, StressTest

_OTHERS, _FALLEN = 5, 3
_TITLES = {"failures": "The worst by failures", "value": "The worst by value lost"}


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
        unit=inner(test.economy).unit,
        draw=partial(_draw, test),
        command="stress",
        summary=summary,
        stored=lambda: tables,
    )


def _rankings(test: StressTest) -> Iterator[Block]:
    """The ranking that was asked for, the top of the other one, and who falls in the worst."""
    from ..._studies.stress.result import ranked

    other: Rank = "value" if test.rank == "failures" else "failures"
    ours, theirs = test.shocks.head(_OTHERS), ranked(test.shocks, other, _OTHERS)
    columns = _columns(test)
    yield Table(test.shocks, columns, _TITLES[test.rank], shown=10, opens="name")
    if list(ours["name"]) != list(theirs["name"]):
        yield Table(theirs, columns, _TITLES[other], opens="name")
    yield Paragraph(
        "Value lost is what shareholders and creditors outside the network lose. Its own part is "
        "what they lose at once on the companies that are hit; the rest is passed on to others.",
        "muted",
    )
    worst = dict.fromkeys([*ours["name"][:_FALLEN], *theirs["name"][:_FALLEN]])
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

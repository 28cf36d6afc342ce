"""Risk: the distribution of losses, who is likely to fail, and who bears the tail."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from ..._facade import unwrap
from ..._studies.risk.estimates import in_percent
from ..._text import amount, bare_amount, listing, percent
from ..description import Block, Column, Description, Paragraph, Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..._studies.risk.study import Findings, Risk

_CHANCES = {"failure_probability": 6, "without_contagion": 6}  # decimals


def describe(result: Risk) -> Description:
    found, table, groups = unwrap(result), result.table(), result.by_group()
    blocks: list[Block] = [_figures(found), Paragraph(_contagion(found)), _companies(table)]
    if groups is not None:
        blocks.append(_groups(groups))
    note = (
        f"Drawn at random: {listing(found.drawn)}. ± is one standard error. A loss is what outside "
        "shareholders and creditors lose; the companies' parts add up to the expected shortfall."
    )

    def stored() -> dict[str, pd.DataFrame]:
        tables = {"figures": result.figures, "companies": table, "groups": groups}
        tables["draws"] = result.outcomes
        return {name: each.reset_index() for name, each in tables.items() if each is not None}

    return Description(
        headline=result.verdict,
        blocks=[*blocks, Paragraph(note, "muted")],
        warnings=result.warnings,
        unit=found.sheets.unit,
        draw=partial(_draw, result),
        command="risk",
        summary=result.summary,
        stored=stored,
    )


def _figures(found: Findings) -> Table:
    import pandas as pd

    def money(value: float, digits: int = 4) -> str:
        return bare_amount(value, found.sheets.unit, digits)

    def chance(value: float, digits: int = 4) -> str:
        return in_percent(float(f"{value:.{digits}g}") if value < 0.99 else value)

    def number(value: float, digits: int = 4) -> str:
        return bare_amount(value, digits=digits)

    rows = []
    for key, label in _labels(found):
        write = chance if "any" in key else number if "failures" in key else money
        value, error, low, high = found.figures[key]
        rows.append((label, write(value), write(error, 2), f"{write(low)} to {write(high)}"))
    headings = ["Figure", "Estimate", "±", "95% interval"]
    columns = [Column(text, text, "text" if text == "Figure" else "count") for text in headings]
    return Table(pd.DataFrame(rows, columns=headings), columns, shown=len(rows))


def _labels(found: Findings) -> Iterator[tuple[str, str]]:
    at, unit = percent(found.tail.confidence), f" ({found.sheets.unit})" * bool(found.sheets.unit)
    yield "any_failure", "Chance that any company fails"
    yield "expected_failures", "Expected failures"
    yield "expected_failures_without_contagion", "… without contagion"
    yield "failures_at_risk", f"Failures at {at}"
    yield "expected_loss", f"Expected loss{unit}"
    if found.sheets.claims.debts is not None:
        yield "lost_by_creditors", "… by outside creditors"
    yield "amplification", "… beyond the direct loss"
    yield "value_at_risk", f"Value at risk at {at}{unit}"
    yield "expected_shortfall", f"Expected shortfall at {at}{unit}"


def _contagion(found: Findings) -> str:
    figures = {name: figure.estimate for name, figure in found.figures.items()}
    failures, added = figures["expected_failures"], figures["amplification"]
    if not failures:
        most = percent(found.figures["any_failure"].high)
        return f"The chance of any failure is below {most}, with 95% confidence."
    spread = 1 - figures["expected_failures_without_contagion"] / failures
    causes = f"Contagion causes {in_percent(spread) if spread else 'none'} of the failures."
    if added > 0:
        return (
            f"{causes} On average {amount(added, found.sheets.unit)} more is lost than on assets."
        )
    if not added:
        return f"{causes} Failure destroys no value here, so losses only change hands."
    return causes


def _companies(table: pd.DataFrame) -> Table:
    columns = [
        Column("Company", "company", "company"),
        Column("Fails", "failure_probability", "percent", bar="bad"),
        Column("±", "failure_probability_error", "percent"),
        Column("Without contagion", "without_contagion", "percent"),
        *_tail_columns(),
    ]
    return Table(_with_short_errors(table), columns, "Who bears the tail, and who fails")


def _groups(groups: pd.DataFrame) -> Table:
    columns = [
        Column("Group", lambda row: row.group or "(none)"),
        Column("Companies", "companies", "count"),
        Column("Expected failures", _failures, "count"),
        *_tail_columns(),
    ]
    return Table(_with_short_errors(groups), columns, "By group", shown=8)


def _failures(row: Any) -> str:
    return f"{bare_amount(row.expected_failures, digits=3)} ± {row.expected_failures_error:g}"


def _tail_columns() -> list[Column]:
    return [
        Column("Loss in the tail", "contribution", "amount"),
        Column("±", "contribution_error", "amount"),
    ]


def _with_short_errors(table: pd.DataFrame) -> pd.DataFrame:
    """An error is itself an estimate, and good for two digits."""
    errors = [name for name in table.columns if name.endswith("_error")]
    short = {name: [float(f"{value:.2g}") for value in table[name]] for name in errors}
    return table.assign(**short).round(_CHANCES).reset_index()


def _draw(result: Risk, figure: Figure) -> None:
    from ..figures.risk import draw_risk

    draw_risk(figure, result)

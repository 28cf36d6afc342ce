"""An analysis: the plain answer first, and the paper's theorems below it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from ..._facade import unwrap
from ..._studies.fragility import unmet_assumption, weak_points
from ..._text import amount, count, listing, lost_or_gained, percent
from ..description import Block, Column, Description, Facts, Names, Table, Tone, Words
from .losses import loss_facts, loss_table, made_up_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..._economy.equilibria import Equilibrium
    from ..._paper.theorems import Check
    from ..._studies.analysis import Analysis

_WAVES = 6
_NOT_LINEAR = (
    "The paper's theorems, its estimate and dependency are of the linear model. They say nothing "
    "where there are liabilities or limited liability."
)
_TONES: dict[str, Tone] = {"Safe": "good", "Fragile": "caution", "Not safe": "bad"}


def describe(found: Analysis) -> Description:
    best = found.best
    how = best.convergence
    solved = f"{how.method}, {count(how.iterations, 'step')}, residual {how.residual:.0e}."
    blocks: list[Block] = []
    if who := [*_waves(found.best.waves), *_losses(found), *_panic(found)]:
        blocks.append(Facts(who, "Who fails"))
    blocks += _weak_points(best)
    theory: list[tuple[str, Words]] = [("Theorems", _NOT_LINEAR)]
    if best._sheets.claims.linear:
        theory = [("Dependency", _dependence(found)), *_theorems(found), _estimate(found)]
    blocks.append(Facts([*theory, ("Solved by", solved)], "What the paper's theory says"))
    return Description(
        headline=found.verdict,
        tone=_TONES[found.verdict.partition(":")[0]],
        blocks=blocks,
        warnings=found.warnings,
        unit=best._sheets.unit,
        draw=partial(_draw, found),
        command="analyze",
        summary=found.summary,
        stored=partial(_stored, found),
    )


def describe_equilibrium(found: Equilibrium) -> Description:
    solution = found
    failed, size = int(solution.failed.sum()), len(solution.failed)
    who = list(_waves(found.waves)) or [("Failed", (Names(found.failed_names),))] * bool(failed)
    return Description(
        headline=f"{failed:,} of {count(size)} {'has' if failed == 1 else 'have'} failed.",
        tone="bad" if failed else "good",
        blocks=[
            Facts([*who, *loss_facts(found, solution._sheets.forced_failures)]),
            *_weak_points(solution),
        ],
        unit=solution._sheets.unit,
        draw=partial(_draw_equilibrium, found),
    )


def _waves(waves: list[list[str]]) -> Iterator[tuple[str, Words]]:
    for number, wave in enumerate(waves[:_WAVES], start=1):
        yield f"Wave {number}", (Names(wave),)
    if later := [name for wave in waves[_WAVES:] for name in wave]:
        yield "Later", (f"In {count(len(waves) - _WAVES, 'more wave')}: ", Names(later))


def _losses(found: Analysis) -> Iterator[tuple[str, Words]]:
    """The verdict has the total, so that is repeated only where creditors share it."""
    best = found.best
    if best.failed.any() and best._sheets.claims.debts is not None:
        yield from loss_facts(found.best, best._sheets.forced_failures)
    elif best.failed.any():
        yield from (
            ("Value lost", words) for _, words in made_up_of(found.best.losses, best._sheets.unit)
        )


def _panic(found: Analysis) -> Iterator[tuple[str, Words]]:
    """Those who fail in the worst equilibrium only, by what keeps them down."""
    best, worst = found.best, found.worst
    if not (worst.failed & ~best.failed).any():
        if best.failed.any():
            yield "In a panic", "Nobody else fails: there is one equilibrium."
        return
    mutual, trapped, dragged = (found.panic[key] for key in ("mutual", "trapped", "dragged"))
    if mutual:
        why = f"{count(len(mutual))} could fail together, just because it is expected: "
        yield "In a panic", (why, Names(mutual, 4), ".")
    else:
        yield "In a panic", "Nobody else fails just because others are expected to."
    if trapped:
        why = "once failed, would be kept down by its own failure cost alone"
        who = f"Each of {count(len(trapped))}" if len(trapped) > 1 else "One company"
        more = f" Their losses would bring down {len(dragged):,} more." if dragged else ""
        yield "No way back", (f"{who}, {why}: ", Names(trapped, 4), f".{more}")
    failed, lost = int(worst.failed.sum()), lost_or_gained(worst.value_lost, best._sheets.unit)
    yield "At worst", f"{failed:,} of {count(len(worst.failed))} fail, and {lost}."


def _weak_points(solution: Equilibrium) -> list[Block]:
    weak = weak_points(solution)
    columns = [
        Column("Survivor", "company", "company"),
        Column("Equity to spare", "cushion", "amount"),
        Column("Of its equity", "distance", "percent"),
        Column("Toppled by a fall of", "fall", "percent", missing="no single one"),
        Column("In", _exposure),
    ]
    return [Table(weak, columns, "Weak points", shown=5)] if len(weak) else []


def _exposure(row: Any) -> str:
    places = {"holding": f"its holding in {row.held}", "loan": f"its loan to {row.held}"}
    return places.get(row.source, "its own assets") if row.fall <= 1 else ""


def _dependence(found: Analysis) -> str:
    top, whose = found.dependence.dropna().head(3), {found.focus: "its own assets"}
    parts = [
        f"{percent(share)} on {whose.get(name, f'the assets of {name}')}"
        for name, share in zip(top["on"], top["share"], strict=True)
    ]
    geared = " That passes 100% because debts are set against it." * bool(
        top["share"].sum() > 1.001
    )
    return f"The value of {found.focus} {f'rests {listing(parts)}' if parts else 'is 0'}.{geared}"


def _theorems(found: Analysis) -> Iterator[tuple[str, Words]]:
    checks, failed, unit = found.checks, found.best.failed, unwrap(found.economy).unit
    if checks["lemma1"]:
        yield "Lemma 1", "Holds: every healthy company's assets sustain its threshold."
    else:
        short = _violators(checks["lemma1"], unit)
        yield "Lemma 1", f"Assets do not sustain the threshold of {short}."
    if failed.any() and not failed.all():
        if exposed := int((checks["lemma2"].violated & ~failed).sum()):
            holders = f"{count(exposed, 'survivor')} with a holding in a failed company"
            yield "Theorem 1", f"No promise: {holders}."
        else:
            yield "Theorem 1", "No survivor holds a failed company."
        if checks["theorem3"]:
            yield "Theorem 3", "Holds: every survivor can bear the losses of the failed."
        else:
            yield "Theorem 3", f"No promise for {_violators(checks['theorem3'], unit)}."
    rows = int((checks["theorem2"].margins["row_sum"] < 0).sum())
    test = f"fails for {count(rows)}, but is only sufficient" if rows else "passes"
    rate = f"at rate {found.spectral_radius:.4g} (the spectral radius)"
    yield "Theorem 2", f"Between failures values converge, {rate}. The row-sum test {test}."


def _estimate(found: Analysis) -> tuple[str, Words]:
    unmet = unmet_assumption(unwrap(found.economy))
    if unmet or found.estimate is None:
        return "Estimate", f"Not shown: the paper's estimate assumes {unmet}."
    failures = count(found.estimate.failures, "failure")
    return "Estimate", f"About {failures}, by the paper's estimate for large networks."


def _violators(check: Check, unit: str) -> str:
    violators = list(check.violators.items())
    first = [f"{name} ({amount(-margin, unit)} short)" for name, margin in violators[:3]]
    return listing(first + [""] * (len(violators) - 3), 3)


def _stored(found: Analysis) -> dict[str, pd.DataFrame]:
    tables = {
        "companies": found.companies.reset_index(),
        "weak_points": weak_points(found.best),
        "losses": loss_table(found.best.losses),
    }
    return tables | ({"dependency": found.dependence} if found.checks else {})


def _draw(found: Analysis, figure: Figure) -> None:
    from ..figures.studies import draw_equilibrium

    estimate = None if unmet_assumption(unwrap(found.economy)) else found.estimate
    draw_equilibrium(figure, found.best, "Best equilibrium", estimate)


def _draw_equilibrium(found: Equilibrium, figure: Figure) -> None:
    from ..figures.studies import draw_equilibrium

    draw_equilibrium(figure, found, "Equilibrium")

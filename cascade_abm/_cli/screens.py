"""Each result in words, answer first."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from .._face import inner
from .._text import amount, count, listing, percent, without_noise
from .terminal import say, table, warn

if TYPE_CHECKING:
    import pandas as pd

    from .._model.result import RunResult
    from .._scenario.scenario import Scenario
    from .._studies.analysis import Analysis
    from .._studies.compare import Comparison
    from .._studies.rescue.study import Rescue
    from .._studies.stress.study import StressTest
    from .._studies.sweeps.results import SweepResult

_ROWS = 12


def run(result: RunResult, title: str) -> None:
    from .._model.log import reason

    size, failed, ever = len(result.economy.names), len(result.failed), len(result.first_failure)
    say(title, "dim")
    if ever:
        recovered = f" ({ever - failed:,} more failed and recovered)" if ever > failed else ""
        have = "has" if failed == 1 else "have"
        say(
            f"{failed:,} of {count(size)} {have} failed by tick {result.tick:,}{recovered}.\n",
            "bold red",
        )
        first = result.failures.drop_duplicates("company").head(_ROWS).itertuples()
        rows = [(row.tick, row.company, (why := reason(row))[0].upper() + why[1:]) for row in first]
        table(["Tick>", "Company", "Why"], rows, ever - _ROWS)
    elif result.status == "moving":
        ticks = count(result.tick, "tick")
        say(f"None of {count(size)} fails in {ticks}, but values are still moving.", "bold yellow")
    else:
        say(f"None of {count(size)} fails in {count(result.tick, 'tick')}.", "bold green")
    if inner(result).kinds:
        say()
        kinds = [
            (k.Index, k.companies, k.failed, amount(k.equity_lost))
            for k in result.kinds.itertuples()
        ]
        table(["Kind", "Companies>", "Failed>", "Equity lost>"], kinds)
    lost, baseline = result.value_lost, inner(result.economy).baseline_total
    lost = without_noise(lost, baseline)
    part = f" ({percent(abs(lost) / baseline)} of the baseline)" if baseline > 0 and lost else ""
    facts = [("Value lost" if lost >= 0 else "Value gained", amount(abs(lost)) + part)]
    if result.policy == "none":
        facts.append(("Support", "none: there is no regulator"))
    else:
        facts.append(("Policy", f"{result.policy}, with the {result.market} market"))
        integral = f"{amount(result.support_integral)} summed over time"
        facts.append(("Support", f"{amount(result.peak_support)} at its peak; {integral}"))
        if taken := without_noise(result.peak_taken, baseline):
            facts.append(("Taken", f"{amount(taken)} of companies' own assets, at its peak"))
        if alone := inner(result).unregulated:
            left = amount(without_noise(alone.value_lost, baseline))
            facts.append(("No regulator", f"{alone.failed_count:,} would fail, and {left} be lost"))
        if result.peak_shortfall:
            facts.append(
                ("Shortfall", f"{amount(result.peak_shortfall)} at its peak: demand was not met")
            )
    states = {
        "settled": "settled",
        "cycling": f"cycling: the same companies fail and recover every {result.period} ticks",
        "moving": "still moving; raise ticks to see where it ends",
    }
    say()
    table(["", ""], [*facts, ("State", states[result.status])])


def analysis(found: Analysis) -> None:
    say(
        found.verdict,
        "bold red"
        if found.best.failed.any() or found._stranded
        else "bold yellow"
        if found.worst.failed.any()
        else "bold green",
    )
    waves = found.best.waves
    rows = [(f"Wave {number}", listing(wave)) for number, wave in enumerate(waves[:6], start=1)]
    if later := waves[6:]:
        rows.append(("Later", f"{count(sum(map(len, later)))} in {count(len(later), 'wave')}"))
    if panic := found.self_fulfilling:
        lost = f"The worst equilibrium loses {amount(found.worst.value_lost)}."
        rows.append(
            ("In a panic", f"{listing(panic)} could fail just because it is expected. {lost}")
        )
    elif waves:
        rows.append(("In a panic", "Nobody else fails: there is one equilibrium."))
    if weak := found.weak_points():
        near = [f"{name} ({percent(distance)})" for name, distance in weak.items()]
        rows.append(
            ("Weak points", f"These can lose the least value before failing: {listing(near)}.")
        )
    rows.append(("Dependency", found._dependence_sentence()))
    how = found.best.convergence
    solved = (
        "Solved by",
        f"{how.method}, {count(how.iterations, 'step')}, residual {how.residual:.0e}.",
    )
    say()
    table(["", ""], [*rows, ("", ""), *found._sentences(), solved])


def stress(test: StressTest, reverse: pd.DataFrame | None, fraction: float) -> None:
    say(f"{test.verdict}\n", "bold")
    rows = [
        (r.name, f"{r.failed:,}", amount(r.value_lost)) for r in test.shocks.head(10).itertuples()
    ]
    table([f"If this {test._what}", "Failed>", "Value lost>"], rows, len(test.shocks) - 10)
    fragile = test.companies[test.companies["falls"] > 0]
    say()
    if len(fragile):
        rows = [
            (r.name, f"{r.falls:,}", percent(r.frequency)) for r in fragile.head(5).itertuples()
        ]
        table(
            [
                "Brought down most often",
                "Times>",
                "Of shocks to others>" if test.loss is None else "Of shocks>",
            ],
            rows,
            len(fragile) - 5,
        )
    else:
        say("No shock brings down another company.")
    if reverse is not None:
        say("\nThe smallest fall in price that does harm:\n", "bold")
        falls = [
            (
                r.asset,
                _fall(r.first_failure),
                r.first_to_fail if r.first_failure >= 0 else "",
                _fall(r.cascade),
            )
            for r in reverse.head(8).itertuples()
        ]
        table(
            ["Asset", "Until one fails>", "Who", f"Until {percent(fraction)} of all fail>"],
            falls,
            len(reverse) - 8,
        )


def rescue(plan: Rescue, curve: pd.DataFrame | None) -> None:
    say(plan.verdict, "bold")
    if support := plan.support:
        say()
        rows = [(name, amount(value)) for name, value in list(support.items())[:_ROWS]]
        table(["Company", "Support>"], rows, len(support) - _ROWS)
        say()
    if free := [name for name in plan.saved if name not in support]:
        say(f"Saved with no support of their own: {listing(free)}.")
    if plan.failed:
        say(f"Still failing: {listing(plan.failed)}.")
    if plan.unaided.failed.any():
        say(plan._assurance())
    if curve is not None:
        say()
        steps = curve.drop_duplicates(["failed", "failure_costs"]).itertuples()
        points = [
            (amount(r.cost), f"{r.failed:,}", amount(r.failure_costs), "yes" if r.optimal else "no")
            for r in steps
        ]
        table(["Support>", "Failed>", "Failure costs>", "Proven best"], points)


def comparison(found: Comparison) -> None:
    figures = found.table
    effort = figures["peak_support"] + figures["peak_taken"]
    best = figures.assign(effort=effort).sort_values(["failed", "effort"], kind="stable").iloc[0]
    fail = f"{best['failed']:,} fail{' so far' * (best['status'] != 'settled')}"
    say(f"Fewest failures for the least given and taken: {best.name} ({fail}).\n", "bold")
    baseline = inner(next(iter(found.results.values()))).books.baseline_total
    kinds = [column for column in figures.columns if column.startswith("failed_")]
    money = ("value_lost", "peak_support", "peak_taken", "peak_shortfall")
    rows = [
        (
            name,
            row["market"] if name != "none" else "",
            *(f"{row[k]:,}" for k in ("failed", *kinds)),
            *(amount(without_noise(row[k], baseline)) for k in money),
            row["status"],
        )
        for name, row in figures.iterrows()
    ]
    heads = [f"{kind.removeprefix('failed_')}>" for kind in kinds]
    heads += ["Value lost>", "Peak support>", "Taken>", "Shortfall>", "State"]
    table(["Policy", "Market", "Failed>", *heads], rows)


def sweep(result: SweepResult) -> None:
    summary = result.combinations
    moving = int(summary["moving"].sum())
    unfinished = f"; {moving:,} still moving at the last tick" if moving else ""
    runs = f"{count(len(result.runs), 'run')} in {count(len(summary), 'combination')}"
    say(f"{runs}{unfinished}.\n", "bold")
    extras = {"peak_taken_mean": "Taken>", "moving": "Still moving>", "cycling": "Cycling>"}
    extras = {column: head for column, head in extras.items() if summary[column].any()}
    rows = [
        (
            *(row[key] for key in result.keys),
            f"{row['failed_mean']:.1f}",
            f"{row['failed_ci_low']:.1f} to {row['failed_ci_high']:.1f}" if row["runs"] > 1 else "",
            percent(row["large_cascade"]),
            amount(row["value_lost_mean"]),
            amount(row["peak_support_mean"]),
            *(amount(row[column]) for column in extras),
        )
        if row["runs"]
        else (*(row[key] for key in result.keys), "error")
        for row in summary.head(25).to_dict("records")
    ]
    heads = ["Failed>", "95% interval>", "Large cascade>", "Value lost>", "Peak support>"]
    heads += extras.values()
    table(
        [*(key.rpartition(".")[2].replace("_", " ") for key in result.keys), *heads],
        rows,
        len(summary) - 25,
    )


def check(found: dict[str, Any], scenario: Scenario) -> None:
    from .._studies.readback import HEADINGS

    owned = (
        f" ({found['wholly_owned']:,} companies are wholly owned)" if found["wholly_owned"] else ""
    )
    say(f"{scenario.name} is valid: {inner(scenario.economy).size_in_words}{owned}.", "bold green")
    for part, head in HEADINGS.items():
        if lines := found["readback"][part]:
            say(f"\n{head}", "bold")
            table(["", ""], [("", line) for line in lines])
    if below := found["failed_at_start"]:
        say(f"\nFailed from the start: {listing(below)}.", "yellow")
    for text in found["warnings"]:
        warn(text)
    for finding in inner(scenario).findings:
        if finding.level == "note":
            say("\n" + "\n".join(finding.lines()), "dim")


def _fall(fraction: float) -> str:
    return "never" if math.isnan(fraction) else percent(fraction)

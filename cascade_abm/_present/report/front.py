"""The front page: what the shock was, how bad it is, and what to do."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ..._facade import unwrap
from ..._studies.risk.estimates import in_percent
from ..._studies.simulating import only_in_runs, without
from ..._studies.toll import Toll, toll_of_draws, toll_of_run
from ..._text import (
    amount,
    bare_amount,
    capitalised,
    count,
    listing,
    lost_or_gained,
    named,
    percent,
    rounded_up,
    shorten,
    without_noise,
)
from ..description import Chart, Description, Facts, Tone
from ..results.losses import capital_facts
from .caveat import main_caveat
from .scope import coverage, late_events, shock_in_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..._model.result import RunResult
    from ..._studies.report import Case, ReportStudies
    from ..._studies.risk.study import Risk

_LONGEST_NAME = 40
_MODEST = 0.25
"""A smaller budget is worth a mention if it is at most this fraction of the full rescue."""


def describe(studies: ReportStudies) -> Description:
    """Describe the front page. It is about the risk if anything is drawn, else about one run."""
    main = studies.main
    scope = [("The shock", shock_in_words(studies)), ("Covered", coverage(unwrap(main.scenario)))]
    tone: Tone
    if studies.over_draws is None:
        run = main.path.run
        toll = toll_of_run(run, unwrap(main.scenario))
        headline, tone = _headline(main, toll)
        figure, harm = partial(_draw_run, toll, run), list(_harm_in_run(main, toll))
    else:
        risk = studies.over_draws.risk
        toll = toll_of_draws(risk)
        headline, tone = risk._headline, "caution" if toll.number.total else "plain"
        figure, harm = partial(_draw_draws, toll, risk), list(_harm_over_draws(risk, toll))
    advice = [("What stops it", " ".join(_remedy(studies))), ("Main caveat", main_caveat(studies))]
    return Description(
        headline=headline,
        tone=tone,
        blocks=[Facts(scope), Chart(figure, ""), Facts([*harm, *advice])],
        unit=main.path.run._sheets.unit,
    )


def _headline(case: Case, toll: Toll) -> tuple[str, Tone]:
    run, sheets = case.path.run, case.path.run._sheets
    size, failed = count(len(sheets.names), sheets.noun), len(run.failed)
    lost = lost_or_gained(without_noise(run.value_lost, sheets.baseline_total), sheets.unit)
    lost = "No value is lost" if lost.startswith("0 ") else lost
    finished = run.status == "settled" and not late_events(unwrap(case.scenario))
    so_far = "" if finished else f" by tick {run.tick:,}"
    if failed:
        fail = "fails" if failed == 1 else "fail"
        opening = "" if case.shocked is None else f"If {_called(case.shocked, run)} fails, "
        share = f"with {percent(toll.assets.total)} of all assets"
        return f"{opening}{failed:,} of {size} {fail}{so_far}, {share}. {lost}.", "bad"
    if recovered := len(run.first_failure):
        return (
            f"{recovered:,} of {size} failed for a time, and recovered{so_far}. {lost}.",
            "caution",
        )
    if not unwrap(case.scenario).events:
        return "The scenario has no shock of its own, and without one nobody fails.", "plain"
    none = "None" if run.policy == "none" else "With the regulator, none"
    tone: Tone = "caution" if so_far or _taken(run) else "good"
    return f"{none} of {size} fails{so_far}. {lost}.", tone


def _harm_in_run(case: Case, toll: Toll) -> Iterator[tuple[str, str]]:
    """Yield the failures by cause, the largest of them, who bears the loss, and the capital."""
    run, sheets = case.path.run, case.path.run._sheets
    if run.failed:
        table = run.companies[run.companies["failed"]]
        sizes = table["baseline_equity"] + sheets.liabilities[run._final.failed]
        largest = [_called(name, run) for name in sizes.nlargest(3).index]
        who = f"The largest are {listing(largest)}" if len(table) > 1 else f"It is {largest[0]}"
        sentences = [f"{_by_cause(toll)}.", f"{who}."]
        if run._members:
            static = int(case.study.unaided.failed.sum())
            would_fail = f"{static:,} would fail" if static else "none would fail"
            sentences.append(f"{without(only_in_runs(case.scenario))}, {would_fail}.")
        yield "Failures", " ".join(sentences)
    for label, words in capital_facts(run._final_sheets, run._final.equity):
        # The books of one that has defaulted may look sound, and would flatter the ratio.
        if label != "Capital ratio" or not run._ever_forced.any():
            yield label, f"{capitalised(words)}."
    if run.policy != "none":
        yield "Regulator", " ".join(_regulator(run))


def _regulator(run: RunResult) -> Iterator[str]:
    money = partial(amount, unit=run._sheets.unit)
    yield f"This counts its {run.policy} policy, with support of {money(run.peak_support)} at most."
    if taken := _taken(run):
        yield f"It also takes up to {money(taken)} of {run._sheets.noun.plural_possessive} assets."
    if alone := run._unregulated:
        lost = without_noise(alone.value_lost, run._sheets.baseline_total)
        yield f"With none, {alone.failed_count:,} would fail, and the loss would be {money(lost)}."


def _taken(run: RunResult) -> float:
    return without_noise(run.peak_taken, run._sheets.baseline_total)


def _harm_over_draws(risk: Risk, toll: Toll) -> Iterator[tuple[str, str]]:
    if toll.number.total:
        if toll.is_split:
            yield "Failures", f"When any fail, on average {_by_cause(toll)}."
        chances = risk.table()["failure_probability"].nlargest(3)
        names = [
            f"{named(shorten(name, _LONGEST_NAME), risk._sheets.noun)} ({in_percent(chance)})"
            for name, chance in chances[chances > 0].items()
        ]
        yield "Who fails", f"The likeliest are {listing(names)}."
    if remarks := risk._remarks:
        yield "Behaviour", " ".join(remarks)


def _by_cause(toll: Toll) -> str:
    causes = "with no shock", "by the shock itself", f"by contagion {toll.channel}".strip()
    parts = [
        f"{bare_amount(round(number, 1))} {cause} ({percent(assets)} of assets)"
        for cause, number, assets in zip(causes, toll.number, toll.assets, strict=True)
        if number
    ]
    return listing(parts if toll.number.contagion else [*parts, "none by contagion"])


def _remedy(studies: ReportStudies) -> Iterator[str]:
    """Yield the least support that stops the failures, who gets it, and what less would buy."""
    plan, run = studies.main.plan, studies.main.path.run
    if (over_draws := studies.over_draws) is not None:
        if (buffers := over_draws.buffers) is not None:
            yield buffers._headline
            yield from _recipients(buffers.support, run)
            return
        if studies.has_random_shock:
            yield "Failures are rarer than 1 in 100 with no further buffers."
            return
        yield "For one draw of the loans:"
    if run.first_failure and not (run.failed or plan.unaided.failed.any()):
        yield "All recover with no lasting support. Support for a time could spare them failure."
        return
    yield plan._headline
    yield from _recipients(plan.support, run)
    if plan.failed:
        yield f"No support saves {listing([_called(name, run) for name in plan.failed], 3)}."
    if plan.cost and not plan.optimal:
        yield "It is the cheapest plan found, and is not proven the least."
    if studies.curve is not None:
        modest = studies.curve[studies.curve["cost"].between(0, _MODEST * plan.cost, "right")]
        if len(modest):
            best = modest.sort_values(["failed", "cost"]).iloc[0]
            saved = int(plan.unaided.failed.sum() - best["failed"])
            yield f"A budget of {rounded_up(best['cost'], run._sheets.unit)} would save {saved:,}."


def _recipients(support: dict[str, float], run: RunResult) -> Iterator[str]:
    largest = [
        f"{_called(name, run)} ({amount(size, run._sheets.unit)})"
        for name, size in list(support.items())[:3]
    ]
    if len(support) == 1:
        yield f"It all goes to {_called(next(iter(support)), run)}."
    elif support:
        yield f"{'The largest sums go' if len(support) > 3 else 'It goes'} to {listing(largest)}."


def _called(name: str, run: RunResult) -> str:
    return named(shorten(name, _LONGEST_NAME), run._sheets.noun)


def _draw_run(toll: Toll, run: RunResult, figure: Figure) -> None:
    from ..figures.front_page import draw_run

    draw_run(figure, toll, run)


def _draw_draws(toll: Toll, risk: Risk, figure: Figure) -> None:
    from ..figures.front_page import draw_draws

    draw_draws(figure, toll, risk)

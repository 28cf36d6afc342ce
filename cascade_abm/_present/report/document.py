"""The order of a report's parts, and the whole as HTML or in brief."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

from ..._economy.caveats import topic_of
from ..._facade import unwrap
from ..._text import count, named, percent, shorten
from ..._versions import written_with
from ..description import Description
from ..pages import render
from . import appendix, front, sections

if TYPE_CHECKING:
    from ..._studies.report import ReportStudies

_RANKS = {"failures": "largest", "others": "costliest"}


@dataclass(frozen=True)
class Section:
    """One titled part of the report."""

    title: str
    description: Description


@dataclass(frozen=True)
class Report:
    """The studies in words, for `page` and `verdict` to render."""

    studies: ReportStudies
    front_page: Description
    body: list[Section]
    appendix: list[Section]
    warnings: list[str]


def compose(studies: ReportStudies) -> Report:
    """Describe every part. That takes a further run, with no shock, so do it once."""
    body, rest = _parts(studies)
    return Report(studies, front.describe(studies), body, rest, _warnings(studies, [*body, *rest]))


def page(report: Report) -> str:
    """Render the report as one HTML page that needs no other file."""
    setup, today = unwrap(report.studies.own.scenario), date.today()
    size = count(len(setup.sheets.names), setup.sheets.noun)
    return render(
        "report.html",
        title=shorten(setup.spec.title, 110) or f"Stress test of {size}",
        date=f"{today.day} {today:%B %Y}",
        unit=setup.sheets.unit,
        noun=setup.sheets.noun,
        front=report.front_page,
        sections=report.body,
        appendix=report.appendix,
        warnings=report.warnings,
        versions=written_with(),
    )


def verdict(report: Report) -> Description:
    """Describe the front page for the terminal, with the warnings of the whole report."""
    first, parts = report.front_page, [*report.body, *report.appendix]
    summary = {
        "verdict": first.headline,
        "simulated": report.studies.test.simulated,
        "sections": [{"title": s.title, "headline": s.description.headline} for s in parts],
        "warnings": report.warnings,
    }
    return replace(first, warnings=report.warnings, command="report", summary=lambda: summary)


def _parts(studies: ReportStudies) -> tuple[list[Section], list[Section]]:
    """The sections of the body, which fill at most four pages, and those of the appendix."""
    ranking = Section("Whose failure would hurt most", sections.ranking(studies.test))
    assumptions = Section("Assumptions and repairs", appendix.assumptions(studies.own.scenario))
    one_shock, others = list(_one_shock(studies)), [*_worst_cascades(studies), assumptions]
    if studies.over_draws is None:
        return [*one_shock, ranking], others
    if studies.has_random_shock:
        one_draw = one_shock if studies.main.path.causes else []
        return [*_over_draws(studies), ranking], [*one_draw, *others]
    return [*_over_draws(studies), *one_shock[:2]], [*one_shock[2:], ranking, *others]


def _one_shock(studies: ReportStudies) -> Iterator[Section]:
    """Yield the sections on the main shock. A new one is a line here."""
    main, which = studies.main, ""
    if main.shocked is not None:
        which = f": if {named(main.shocked, main.path.run._sheets.noun)} fails"
    elif studies.over_draws is not None:
        which = ": one draw of many"
    if main.path.causes:
        yield Section(f"The path{which}", sections.path(main))
    if main.plan.unaided.failed.any() or main.path.causes:
        yield Section(f"The cheapest rescue{which}", sections.cheapest_rescue(main, studies.curve))
    if studies.groups is not None:
        yield Section(f"By group{which}", sections.by_group(studies.groups, main))
    yield Section(f"Sensitivity{which}", sections.sensitivity(studies))


def _over_draws(studies: ReportStudies) -> Iterator[Section]:
    assert studies.over_draws is not None
    risk, buffers = studies.over_draws
    yield Section("Risk over many draws", sections.over_draws(risk))
    if buffers is not None:
        title = f"Buffers for a confidence of {percent(buffers.confidence)}"
        yield Section(title, sections.buffers_for(buffers))


def _worst_cascades(studies: ReportStudies) -> Iterator[Section]:
    """Yield the path of each of the stress test's worst failures, with what stops it."""
    for case in dict.fromkeys(studies.worst.values()):
        ranks = " and ".join(_RANKS[rank] for rank in studies.worst if studies.worst[rank] is case)
        if case is not studies.main:
            yield Section(f"The {ranks} cascade from one failure", sections.path_and_stop(case))


def _warnings(studies: ReportStudies, parts: list[Section]) -> list[str]:
    """Every warning of the run and the sections, with one for each topic."""
    by_topic: dict[str, str] = {}
    for text in studies.own.path.run.warnings:
        by_topic.setdefault(topic_of(text), text)
    for section in parts:
        for text in section.description.warnings:
            by_topic.setdefault(topic_of(text), text)
    return list(by_topic.values())

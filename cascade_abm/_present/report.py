"""The report: the descriptions of several results, as the sections of one page."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .._facade import unwrap
from .._text import amount, capitalised, count, listing, percent, rounded_up
from .._versions import written_with
from .description import Block, Chart, Column, Description, Facts, Paragraph, Table, Words
from .pages import render
from .results import buffers, explanation, readback, rescue, risk, run, stress

if TYPE_CHECKING:
    import pandas as pd

    from .._scenario.scenario import Scenario
    from .._studies.risk.outlook import Outlook
    from .._studies.survey import Case, Survey

_ROWS = 15
_GROUPS = 100
_ENDING = 140
_WORST = "Worst failure"
_OVER_DRAWS = ("Over draws", "Buffers")
_RANKS = {"failures": "largest", "others": "costliest"}


@dataclass(frozen=True)
class Section:
    title: str
    description: Description
    in_brief: str = ""
    """The label under which its headline also stands at the top of the page, if it does."""


def page(found: Survey) -> str:
    """One HTML page that needs no other file."""
    setup, parts = unwrap(found.own.scenario), list(sections(found))
    told = found.own.path.run.warnings
    return render(
        "report.html",
        title=setup.title,
        about=setup.spec.description,
        size=setup.sheets.size_in_words,
        unit=setup.sheets.unit,
        verdict=replace(_verdict(found, parts), warnings=told),
        sections=_each_warning_once(parts, told),
        versions=written_with(),
    )


def verdict(found: Survey) -> Description:
    """The top of the page: how the scenario's own run ends, and each section in a sentence."""
    return _verdict(found, list(sections(found)))


def _verdict(found: Survey, parts: list[Section]) -> Description:
    result = found.own.path.run
    headline, tone = run.outcome(result)
    rows: list[tuple[str, Words]] = [
        (p.in_brief, p.description.headline) for p in parts if p.in_brief
    ]
    # Kept apart from the rows that are about one shock.
    rows.sort(key=lambda row: (row[0] == _WORST) == (found.main is found.own))
    rows.sort(key=lambda row: row[0] in _OVER_DRAWS)
    if unwrap(found.own.scenario).events or result.first_failure:
        rows[:0] = run.facts(result).rows
    else:
        headline, tone = (
            "The scenario has no shock of its own, and without one nobody fails.",
            "plain",
        )
    if found.outlook is not None:  # one lucky draw must not read as an all-clear
        headline = f"{headline} That is one random draw of many."
        tone = "plain" if tone == "good" else tone
    once = _each_warning_once(parts, result.warnings)
    warnings = [*result.warnings, *(text for part in once for text in part.description.warnings)]
    summary = {
        "verdict": headline,
        "sections": [{"title": p.title, "headline": p.description.headline} for p in parts],
        "warnings": warnings,
    }
    return Description(
        headline=headline,
        tone=tone,
        blocks=[Facts(rows)],
        warnings=warnings,
        command="report",
        summary=lambda: summary,
    )


def sections(found: Survey) -> Iterator[Section]:
    """In the order of the page. A new section is a line here, and a field of `Survey`."""
    main = found.main
    shock = "the scenario's own shock"
    if main.shocked is not None:
        shock = f"if {_named(main.shocked)} fails"
    if found.own.path.causes:
        yield Section("The path", explanation.describe(found.own.path), "The path")
    yield Section(
        "Whose failure would hurt most",
        _static(stress.describe(found.test), found.own.scenario),
        _WORST,
    )
    yield from _worst_paths(found)
    if main.plan.unaided.failed.any() or main.path.causes:
        yield Section(f"The cheapest rescue: {shock}", _rescue(main, found.curve), "What stops it")
    if found.groups is not None:
        yield Section(f"By group: {shock}", _groups(found.groups, main))
    yield Section(
        f"How sure the answer is: {shock}", _static(_sensitivity(found), main.scenario), "How sure"
    )
    if found.outlook is not None:
        yield from _over_draws(found.outlook)
    yield Section("Assumptions and repairs", _assumptions(found.own.scenario))


def _named(name: str) -> str:
    return f"company {name}" if name.isdigit() else name


def _worst_paths(found: Survey) -> Iterator[Section]:
    for case in dict.fromkeys(found.worst.values()):
        ranks = " and ".join(_RANKS[rank] for rank, it in found.worst.items() if it is case)
        path = explanation.describe(case.path)
        if case is not found.main:
            stop = Paragraph(case.plan.verdict, title="What stops it")
            path = replace(path, blocks=[*path.blocks, stop])
        yield Section(
            f"The {ranks} cascade from one failure", path, "The path" * (case is found.main)
        )


def _over_draws(found: Outlook) -> Iterator[Section]:
    others = "The sections above are about one draw: that of the scenario's own seed."
    yield Section("Risk over many draws", _drawn(risk.describe(found.risk), others), "Over draws")
    if found.buffers is not None:
        caption = "The point is the plan, with its 95% interval."
        title = f"Buffers for a confidence of {percent(found.buffers.confidence)}"
        yield Section(title, _drawn(buffers.describe(found.buffers), caption), "Buffers")


def _drawn(described: Description, caption: str) -> Description:
    assert described.draw is not None
    return replace(described, blocks=[Chart(described.draw, caption), *described.blocks])


def _each_warning_once(parts: list[Section], told: Sequence[str]) -> list[Section]:
    """Several studies give one warning, each with an opening of its own."""
    seen = {text[-_ENDING:] for text in told}
    shown = []
    for part in parts:
        new = [text for text in part.description.warnings if text[-_ENDING:] not in seen]
        seen.update(text[-_ENDING:] for text in new)
        shown.append(replace(part, description=replace(part.description, warnings=new)))
    return shown


def _static(described: Description, scenario: Scenario) -> Description:
    """Beside the run's own headline, an equilibrium's must say what it leaves out."""
    spec = unwrap(scenario).spec
    left_out = ["companies' own behaviour"] * any(keys.kind != "Company" for keys in spec.kinds)
    left_out += ["the regulator"] * (spec.regulator.policy != "none")
    if not left_out:
        return described
    return replace(described, headline=f"Leaving out {listing(left_out)}: {described.headline}")


def _rescue(case: Case, curve: pd.DataFrame | None) -> Description:
    described = _static(rescue.describe(case.plan), case.scenario)
    if (result := case.regulated) is not None:
        peak = rounded_up(result.peak_support, described.unit)
        left = f"{len(result.failed):,} failed" if result.failed else "nobody failed"
        acting = (
            f"Under the least-cost regulator the run ends with {left}, for support of {peak} at "
            "its peak."
        )
        described = replace(described, headline=f"{acting} {described.headline}")
    if curve is None:
        return described
    return replace(described, blocks=[*described.blocks, rescue.curve_chart(curve, described.unit)])


def _groups(groups: pd.DataFrame, case: Case) -> Description:
    hit = int((groups["failed"] > 0).sum())
    headline = f"None of {count(len(groups), 'group')} has a failed company."
    if hit:
        top, most = groups.iloc[0], "the most" if hit > 1 else "them all"
        headline = (
            f"The failures are in {hit:,} of {count(len(groups), 'group')}. "
            f"{top['group'] or 'The group with no name'} has {most}: "
            f"{top['failed']:,} of its {count(top['companies'])}."
        )
    columns = [
        Column("Group", lambda row: row.group or "(none)"),
        Column("Companies", "companies", "count"),
        Column("Failed", "failed", "count", bar="bad"),
        Column("Market value lost", "lost", "amount"),
        Column("Of its baseline", "fraction", "percent"),
        Column("Support needed", "support", "needed"),
    ]
    touched = int(((groups["failed"] > 0) | (groups["lost"] != 0)).sum())
    table = Table(groups, columns, shown=min(max(touched, 1), _GROUPS))
    return Description(headline=headline, blocks=[table], unit=unwrap(case.scenario.economy).unit)


def _sensitivity(found: Survey) -> Description:
    import pandas as pd

    grid, unit = found.sensitivity, unwrap(found.main.scenario.economy).unit
    given = grid[grid["given"]].iloc[0]
    low, high, failed = grid["failed"].min(), grid["failed"].max(), given["failed"]
    changed = "With thresholds and failure costs a little different"
    if low == high:
        headline, steady = f"{changed}, the number of failures is still {failed:,}.", True
    else:
        steady = high - low <= 0.25 * failed
        judged = "The answer is steady." if steady else "The answer hangs on these guesses."
        headline = f"{changed}, from {low:,} to {high:,} fail, against {failed:,}. {judged}"
    cells = [f"{r.failed:,} ({amount(r.value_lost, unit)})" for r in grid.itertuples()]
    table = grid.assign(cell=cells).pivot(index="cushion", columns="cost", values="cell")
    costs = {cost: _cost_in_words(cost, given["cost"]) for cost in table.columns}
    table = pd.DataFrame({heading: table[cost] for cost, heading in costs.items()}).reset_index()
    columns = [
        Column("Each company can bear", lambda row: _relative(row.cushion, "more", "less")),
        *(Column(heading, heading, "count") for heading in costs.values()),
    ]
    note = (
        "Each cell has the failures and, in brackets, the value lost, in the best equilibrium with "
        "no regulator. What a company can bear is the loss from its baseline to its threshold."
    )
    blocks: list[Block] = [Table(table, columns), Paragraph(note, "muted")]
    return Description(headline=headline, tone="plain" if steady else "caution", blocks=blocks)


def _relative(scale: float, up: str, down: str) -> str:
    return "as given" if scale == 1 else f"{percent(abs(scale - 1))} {up if scale > 1 else down}"


def _cost_in_words(cost: float, given: float) -> str:
    if given:
        return f"Failure costs {_relative(cost, 'higher', 'lower')}"
    return f"Failure costs {percent(cost)} of equity" if cost else "No failure costs, as given"


def _assumptions(scenario: Scenario) -> Description:
    data = readback.describe(scenario, findings=())
    found = readback.finding_blocks(scenario, ("repair", "warning", "note"))
    repaired = sum(f.count for f in unwrap(scenario).findings if f.level == "repair")
    blocks: list[Block] = [
        Facts(list(_settings(scenario.settings())), "The scenario"),
        *data.blocks,
    ]
    if found:
        blocks += [replace(found[0], title="Repairs and notes"), *found[1:]]
    mended = f"{capitalised(count(repaired, 'problem'))} in the tables had to be repaired."
    headline = "Thresholds and failure costs are assumptions, and the answers rest on them. " + (
        mended if repaired else "Nothing in the data was repaired."
    )
    return Description(headline=headline, blocks=blocks, warnings=data.warnings, unit=data.unit)


def _settings(settings: Mapping[str, Any]) -> Iterator[tuple[str, Words]]:
    """Every key in force, a line for each section of the file."""
    told = ("format", "title", "description", "events", "record", "sweep")
    kept = {key: value for key, value in settings.items() if key not in told}
    plain = {key: value for key, value in kept.items() if not isinstance(value, dict | list)}
    yield "general", _keys(plain)
    for name, section in kept.items():
        if name not in plain and section:
            for entry in section[:_ROWS] if isinstance(section, list) else [section]:
                yield name, _keys(entry) if isinstance(entry, dict) else _value(entry)


def _keys(section: Mapping[str, Any]) -> str:
    shown = [f"{key} = {_value(value)}" for key, value in section.items() if value not in ({}, [])]
    return "; ".join(shown[: 2 * _ROWS]) + "; …" * (len(shown) > 2 * _ROWS)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{_keys(value)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value[:5]))}{', …' * (len(value) > 5)}]"
    return str(value).lower() if isinstance(value, bool) else str(value)

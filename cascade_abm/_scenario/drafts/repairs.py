"""Read the tables as a draft would, and ask about what that turns up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..._errors import InputError
from ..._tables.finding_kinds import REPAIRS, repairs_of
from ..._tables.findings import DataError, Finding, findings_of
from ..._tables.source import Source
from ..._tables.totals import skipped_labels
from ..._text import listing
from ..files import Files
from ..inputs import wanted_columns
from ..overrides import overridden
from ..parse import validate
from ..reading import read_inputs
from .choices import Option, SectionDraft
from .draft import Draft


def with_repairs(
    draft: Draft, files: Mapping[str, bytes], answers: Mapping[str, Option] | None = None
) -> Draft:
    """The draft with a choice for each problem, and each doubtful total, that its tables have.

    They are read with the `answers` so far, and with the likeliest for the other choices.
    """
    repairs = SectionDraft("repairs")
    if any(choice.required for choice in draft.choices):
        repairs.remark = "With other picks above, `check` may find other problems."
    sections = draft.sections
    while True:  # one repair may bring another problem to light
        draft = replace(draft, sections=[*sections, repairs] if repairs.choices else sections)
        asked = len(draft.choices)
        findings = _findings(draft.keys(_likeliest(draft) | dict(answers or {})), files)
        sections = [_with_totals(drafted, findings) for drafted in sections]
        # A total that is read as a company causes problems that need no repair.
        if sections == draft.sections[: len(sections)]:
            _ask_repairs(repairs, findings, draft.roles)
        if sum(len(drafted.choices) for drafted in [*sections, repairs]) == asked:
            return draft


def repair_options(kind: str, loans: bool = False) -> list[Option]:
    """The repairs for a kind of problem, the usual one first."""
    does = repairs_of(kind, loans)[1]
    if kind == "negative_equity":
        does = {
            "drop": does["drop"],
            "keep": f"{does['keep']}: the company may have failed before any shock",
            "zero": f"{does['zero']}: the least loss then fails it, which crowds every ranking",
        }
    return [Option(kind, name, remark) for name, remark in does.items()]


def _findings(keys: Mapping[str, Any], files: Mapping[str, bytes]) -> Sequence[Finding]:
    """All that is found when the tables are read with these dotted keys."""
    try:
        spec = validate(overridden({"format": 1}, keys), "The draft")
        return read_inputs(spec, Files(None, files), *wanted_columns(spec, set())).findings
    except DataError as error:
        return findings_of(error)
    except InputError:
        return ()  # `check` will say it, once the choices are made


def _ask_repairs(
    drafted: SectionDraft, findings: Sequence[Finding], roles: Mapping[str, str]
) -> None:
    """Add a choice for each kind of problem that has repairs, and no choice yet."""
    for finding in findings:
        kind, is_new = finding.kind, all(o.key != finding.kind for o in drafted.options)
        if finding.level == "problem" and kind in REPAIRS and is_new:
            loans = roles.get(finding.file) == "loans"
            cases = f" ({finding.count:,} cases), such as" if finding.count > 1 else ""
            question = f"{finding.title} in {finding.file}{cases}: {finding.items[0].text}."
            drafted.ask(question, repair_options(kind, loans))


def _with_totals(drafted: SectionDraft, findings: Sequence[Finding]) -> SectionDraft:
    """The section with a question on the names in its table that may be sums of the others."""
    file = drafted.value_of("file")
    if file is None or any(option.key == "totals" for option in drafted.options):
        return drafted
    sheet = drafted.latest("sheet")
    table = Source(file, b"", drafted.section, sheet=sheet, transpose=drafted.value_of("transpose"))
    cases = [(f.kind, item) for f in findings if f.file == table.label for item in f.items]
    doubts = {"a_total_or_a_company"}
    if drafted.section != "companies":
        doubts.add("an_aggregate_among_the_names")
    names = list(dict.fromkeys(str(item.company) for kind, item in cases if kind in doubts))
    if not names:
        return drafted
    skipped = skipped_labels(findings, table.label)
    options = [
        Option("totals", list(dict.fromkeys(skipped + names)), "yes: leave it out"),
        Option("totals", skipped, "no: it is one like the others"),
    ]
    drafted = replace(drafted, choices=list(drafted.choices))
    drafted.ask(f"Is {listing(names, last='or')} in {table.label} a sum of the others?", options)
    return drafted


def _likeliest(draft: Draft) -> dict[str, Option]:
    """The likeliest answer to each choice that the tables cannot be read without."""
    answers = {}
    for drafted in draft.sections:
        asked: list[list[object]] = []
        for choice in drafted.choices:
            values = [option.value for option in choice.options]
            if choice.asks_number:
                key = choice.options[0].key  # a code may be 0, and an amount may not
                answers[choice.name] = replace(choice.options[0], value=0 if "." in key else 1)
            elif choice.required or choice.options[0].key == "fill_down":
                # The two sides of a list have the same options, and cannot both take the first.
                answers[choice.name] = choice.options[asked.count(values) % len(values)]
            asked.append(values)
    return answers

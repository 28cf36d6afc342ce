"""Give each of a user's tables its place in a scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..._tables.pairs import HELD, HOLDER
from ..._tables.profiles import TableProfile, profile_tables
from ..._text import listing
from . import sections
from .choices import DraftChoice, Option, SectionDraft

ROLES = {
    "network": "shareholdings",
    "loans": "loans",
    "companies": "companies",
    "assets": "shared assets",
    "prices": "prices over time",
    "none": "nothing that is needed",
}
_OTHERWISE = {
    "network": "Taken as shareholdings. For loans, head this [loans], remove values, and write\n"
    "lender, borrower, lenders and borrowers for holder, held, holders and held.",
    "loans": "Taken as loans. For shareholdings, head this [network], and write holder, held,\n"
    "holders and held for lender, borrower, lenders and borrowers.",
}
_TOTALS = (
    "\nIt seems to have totals lent and borrowed. To estimate the loans from them, add [loans] with"
    '\nreconstruct = "max-entropy", and with lent and borrowed set to those columns.'
)


@dataclass(frozen=True)
class Draft:
    """A scenario as far as its tables tell it, section by section."""

    sections: list[SectionDraft]
    roles: dict[str, str]
    """What each table is taken to hold, by its label."""

    @property
    def choices(self) -> list[DraftChoice]:
        return [choice for drafted in self.sections for choice in drafted.choices]

    def keys(self, answers: Mapping[str, Option]) -> dict[str, Any]:
        """The scenario as dotted keys, with the `answers` filed under their choices' names."""
        keys: dict[str, Any] = {}
        for drafted in self.sections:
            picked = [answers[choice.name] for choice in drafted.choices if choice.name in answers]
            if drafted.section == "events.0":
                keys["events"] = [{}]
            for option in [*drafted.certain, *drafted.assumed, *picked]:
                keys[f"{drafted.section}.{option.key}"] = option.value
        return keys


def draft_scenario(
    files: Mapping[str, bytes],
    roles: Mapping[str, str] | None = None,
    encodings: Mapping[str, str] | None = None,
) -> Draft:
    """Draft a scenario from files. `roles` and `encodings` overrule what they seem to be."""
    tables = profile_tables(files, encodings or {})
    for table in tables:
        table.role = (roles or {}).get(_label(table), table.role)
    by_role = {role: [table for table in tables if table.role == role] for role in ROLES}
    linked: set[str] = set()  # the names in the tables of holdings and loans
    for table in by_role["network"][:1] + by_role["loans"][:1]:
        linked |= table.names()
    listed: set[str] = set()  # the names in the table of companies
    if by_role["companies"] and (columns := sections.name_columns(by_role["companies"][0], linked)):
        listed = columns[0].values
    drafts = [_links(role, by_role[role], listed) for role in ("network", "loans") if by_role[role]]
    drafts.append(_companies(by_role["companies"], linked, has_loans=bool(by_role["loans"])))
    if assets := _assets(by_role["assets"], by_role["companies"], linked):
        drafts.append(assets)
    if by_role["prices"]:
        drafts.append(_price_path(by_role["prices"]))
    return Draft(drafts, {_label(table): table.role for table in tables})


def _label(table: TableProfile) -> str:
    """What the user sees a table called. A graph's nodes are a table beside its edges."""
    label = table.source.label
    return f"{label} (nodes)" if table.source.section == "companies" else label


def _doubt_about_role(table: TableProfile, role: str) -> str:
    """A remark on how to change the role, unless a header says whether it is shares or loans."""
    words = [*HOLDER, *HELD]
    return "" if table.shape == "list" and table.headed(words) else _OTHERWISE[role]


def _links(role: str, tables: list[TableProfile], listed: set[str]) -> SectionDraft:
    drafted = _section_for(role, tables)
    drafted.remark = "\n".join(filter(None, [_doubt_about_role(tables[0], role), drafted.remark]))
    sections.links(drafted, tables[0], listed)
    return drafted


def _companies(tables: list[TableProfile], linked: set[str], has_loans: bool) -> SectionDraft:
    if tables:
        drafted = _section_for("companies", tables)
        sections.companies(drafted, tables[0], linked)
        if not has_loans and sections.has_totals(tables[0]):
            drafted.remark += _TOTALS
    else:
        equity = Option("equity", 100.0, "no table has the companies")
        drafted = SectionDraft("companies", assumed=[equity])
    if not (has_loans or any(option.key == "liabilities" for option in drafted.certain)):
        drafted.assumed += [
            Option("threshold_ratio", 0.9, "a company fails below this fraction of its value"),
            Option("failure_cost_ratio", 0.5, "and then loses this fraction of its threshold too"),
            Option("failure_cost_basis", "equity", "which suits wholly owned companies as well"),
        ]
    return drafted


def _assets(
    tables: list[TableProfile], companies: list[TableProfile], linked: set[str]
) -> SectionDraft | None:
    """`[assets]`, from a table of their own or else from a long table of companies."""
    if tables:
        drafted = _section_for("assets", tables)
        sections.assets(drafted, tables[0], linked)
        return drafted
    if companies and (line_items := sections.item_column(companies[0], linked)):
        drafted = _section_for("assets", companies)
        drafted.remark = "The same table has each company's assets, item by item."
        sections.assets(drafted, companies[0], linked, line_items)
        return drafted
    return None


def _price_path(tables: list[TableProfile]) -> SectionDraft:
    drafted = _section_for("events.0", tables)
    drafted.certain.insert(0, Option("kind", "price_path"))
    remark = "only the changes count; else these are the assets' values"
    question = "Are these quotations, such as the price of one share?"
    drafted.ask(question, [Option("relative", "first", remark)], required=False)
    return drafted


def _section_for(section: str, tables: list[TableProfile]) -> SectionDraft:
    """A section with the keys that open the first of these tables, all of which would suit it."""
    drafted, source = SectionDraft(section), tables[0].source
    drafted.set_certain("file", source.name)
    if source.sheet is not None:
        sheets = [table.source.sheet for table in tables if table.source.name == source.name]
        drafted.set_or_ask("sheet", "Which sheet?", dict.fromkeys(sheets, ""))
    if others := [table.source.label for table in tables if table.source.name != source.name]:
        drafted.remark = f"Not used, though of the same kind: {listing(others)}."
    if tables[0].encodings:
        options = (Option("encoding", page, reads) for page, reads in tables[0].encodings.items())
        drafted.ask("Which encoding reads it rightly?", options)
    if source.header is False:
        bare = tables[0].shape == "bare"
        remark = (
            "its rows are the companies, in their table's order" if bare else "columns go by number"
        )
        drafted.set_certain("header", False, remark)
    if any(finding.kind == "named_by_id_though_they_have_labels" for finding in tables[0].opening):
        drafted.set_or_ask("node_name", "What names a node?", {"label": "", "id": ""})
    return drafted

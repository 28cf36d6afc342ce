"""Give each of a user's tables its place in a scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..._tables.pairs import HELD, HOLDER
from ..._tables.profiles import TableProfile, profile_tables
from ..._text import listing
from . import sections
from .choices import Choice, Option, Part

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
    parts: list[Part]
    roles: dict[str, str]
    """What each table is taken to hold, by its label."""

    @property
    def choices(self) -> list[Choice]:
        return [choice for part in self.parts for choice in part.choices]

    def keys(self, answers: Mapping[str, Option]) -> dict[str, Any]:
        """The scenario as dotted keys, with the `answers` filed under their choices' names."""
        keys: dict[str, Any] = {}
        for part in self.parts:
            picked = [answers[choice.name] for choice in part.choices if choice.name in answers]
            if part.section == "events.0":
                keys["events"] = [{}]
            for option in [*part.settled, *part.assumed, *picked]:
                keys[f"{part.section}.{option.key}"] = option.value
        return keys


def draft_scenario(
    files: Mapping[str, bytes],
    roles: Mapping[str, str] | None = None,
    encodings: Mapping[str, str] | None = None,
) -> Draft:
    """What is certain and what is open. `roles` and `encodings` overrule the first look."""
    tables = profile_tables(files, encodings or {})
    for table in tables:
        table.role = (roles or {}).get(_label(table), table.role)
    having = {role: [table for table in tables if table.role == role] for role in ROLES}
    linked = set().union(*(t.names() for t in having["network"][:1] + having["loans"][:1]))
    known: set[str] = set()
    for table in having["companies"][:1]:
        known = known.union(*(column.values for column in sections.name_columns(table, linked)[:1]))
    parts = []
    for role in ("network", "loans"):
        if having[role]:
            parts.append(part := _part(role, having[role]))
            part.remark = "\n".join(filter(None, [_doubt(having[role][0], role), part.remark]))
            sections.links(part, having[role][0], known)
    parts.append(firms := _companies(having["companies"], linked))
    if having["assets"]:
        parts.append(part := _part("assets", having["assets"]))
        sections.assets(part, having["assets"][0], linked)
    elif having["companies"] and (item := sections.item_column(having["companies"][0], linked)):
        parts.append(part := _part("assets", having["companies"]))
        part.remark = "The same table has each company's assets, item by item."
        sections.assets(part, having["companies"][0], linked, item)
    if having["companies"] and not having["loans"] and sections.has_totals(having["companies"][0]):
        firms.remark += _TOTALS
    if not (having["loans"] or any(option.key == "liabilities" for option in firms.settled)):
        firms.assumed += [
            Option("threshold_ratio", 0.9, "a company fails below this fraction of its value"),
            Option("failure_cost_ratio", 0.5, "and then loses this fraction of its threshold too"),
            Option("failure_cost_basis", "equity", "which suits wholly owned companies as well"),
        ]
    if having["prices"]:
        parts.append(part := _part("events.0", having["prices"]))
        part.settled.insert(0, Option("kind", "price_path"))
        option = Option(
            "relative", "first", "only the changes count; else these are the assets' values"
        )
        part.ask("Are these quotations, such as the price of one share?", [option], required=False)
    return Draft(parts, {_label(table): table.role for table in tables})


def _label(table: TableProfile) -> str:
    return table.source.label + " (nodes)" * (table.source.section == "companies")


def _doubt(table: TableProfile, role: str) -> str:
    """Nothing, if a header says whether it holds shares or loans."""
    words = [*HOLDER, *HELD]
    return "" if table.shape == "list" and table.headed(words) else _OTHERWISE[role]


def _companies(tables: list[TableProfile], linked: set[str]) -> Part:
    if not tables:
        return Part("companies", assumed=[Option("equity", 100.0, "no table has the companies")])
    part = _part("companies", tables)
    sections.companies(part, tables[0], linked)
    return part


def _part(section: str, tables: list[TableProfile]) -> Part:
    """The keys that open the first of these tables, all of which would suit the section."""
    part, source = Part(section), tables[0].source
    part.settle("file", source.name)
    if source.sheet is not None:
        sheets = [table.source.sheet for table in tables if table.source.name == source.name]
        part.pick("sheet", "Which sheet?", dict.fromkeys(sheets, ""))
    if others := [table.source.label for table in tables if table.source.name != source.name]:
        part.remark = f"Not used, though of the same kind: {listing(others)}."
    if tables[0].encodings:
        options = (Option("encoding", page, reads) for page, reads in tables[0].encodings.items())
        part.ask("Which encoding reads it rightly?", options)
    if source.header is False:
        bare = tables[0].shape == "bare"
        remark = (
            "its rows are the companies, in their table's order" if bare else "columns go by number"
        )
        part.settle("header", False, remark)
    if any(finding.kind == "named_by_id_though_they_have_labels" for finding in tables[0].opening):
        part.pick("node_name", "What names a node?", {"label": "", "id": ""})
    return part

"""One report of everything found in the tables: problems, repairs and notes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import Any, Literal

from .._errors import InputError
from .._text import listing, shorten

_KEPT = 10_000
_SHOWN = 5

# Each problem that has repairs: its heading, and what each repair does.
REPAIRS: dict[str, tuple[str, dict[str, str]]] = {
    "missing_value": (
        "Missing value",
        {"drop": "leave out the company or holding", "zero": "count own assets or the value as 0"},
    ),
    "negative_equity": (
        "Negative equity",
        {"zero": "count it as 0", "drop": "leave out the company", "keep": "keep it"},
    ),
    "repeated_company": (
        "Company listed twice",
        {"first": "keep the first row", "last": "keep the last row", "sum": "add the rows up"},
    ),
    "unknown_name": (
        "Unknown name",
        {
            "drop": "leave out its holdings",
            "add": "add it, with no assets of its own",
            "nearest": "take the nearest match",
        },
    ),
    "small_percentages": (
        "Percentages that look like fractions",
        {"fractions": "read 0.25 as 25%", "keep": "read 0.25 as 0.25%"},
    ),
    "negative_share": ("Negative holding", {"drop": "leave out the holding"}),
    "self_holding": ("Self-holding", {"drop": "leave out the holding"}),
    "repeated_pair": (
        "Repeated pair",
        {
            "sum": "add the rows up",
            "first": "keep the first row",
            "last": "keep the last row",
            "largest": "keep the largest",
        },
    ),
    "held_above_100": (
        "Held above 100%",
        {"scale": "scale the holdings in it down to 100%", "drop": "leave out the holdings in it"},
    ),
    "closed_circle": (
        "Held wholly by each other",
        {"scale": "scale the holdings in them down to 99%", "drop": "leave out those holdings"},
    ),
}


@dataclass(frozen=True)
class Item:
    row: int | None
    company: str | None
    text: str


@dataclass(frozen=True)
class Finding:
    """All cases of one kind in one file."""

    level: Literal["problem", "repair", "note"]
    kind: str
    title: str
    file: str
    count: int
    items: tuple[Item, ...]
    action: str
    """The mend for a problem, or what a repair did."""

    def lines(self, most: int = _SHOWN) -> list[str]:
        where = f" in {self.file}" if self.file else ""
        lines = [f"{self.title}{where}" + (f" ({self.count:,})" if self.count > 1 else "")]
        for item in self.items[:most]:
            row = "" if item.row is None else f"row {item.row}: "
            lines.append(f"  {row}{shorten(item.text, 200)}")
        if self.count > most:
            lines.append(f"  … and {self.count - most:,} more")
        return lines + ([f"  → {self.action}"] if self.action else [])


class DataError(InputError):
    """The tables have problems. The message reports them all; `problems` has them as records."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self._findings = tuple(findings)
        total = sum(finding.count for finding in self._findings)
        head = f"The tables have {total:,} problem{'s' * (total != 1)}."
        super().__init__("\n\n".join([head, *("\n".join(f.lines()) for f in self._findings)]))

    def __reduce__(self) -> tuple[type[DataError], tuple[Any, ...]]:
        return DataError, (self._findings,)

    @property
    def problems(self) -> list[dict[str, Any]]:
        """A record per case, with `kind`, `file`, `row`, `company`, `text` and `action`."""
        return records(self._findings)


def records(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    return [
        {"level": f.level, "kind": f.kind, "file": f.file, **asdict(item), "action": f.action}
        for f in findings
        for item in f.items
    ]


def warnings_of(findings: Iterable[Finding]) -> list[str]:
    """What a user must be told even without asking."""
    return ["\n".join(finding.lines()) for finding in findings if finding.level == "repair"]


@dataclass
class Report:
    repairs: Mapping[str, str | None] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def repairable(self, kind: str, file: str, total: int, items: Iterable[Item]) -> str:
        """Report cases of a kind in `REPAIRS`, and return the repair to carry out.

        With none switched on they are problems, and the first repair stands in, so that the checks
        that follow can still run and the user is refused only once.
        """
        title, options = REPAIRS[kind]
        chosen = self.repairs.get(kind)
        if chosen is not None:
            self._add("repair", kind, title, file, total, items, f"Repaired: {options[chosen]}.")
            return chosen
        choices = listing([f'"{name}" ({does})' for name, does in options.items()], last="or")
        mend = f"Mend the file, or set repairs.{kind} = {choices}."
        self._add("problem", kind, title, file, total, items, mend)
        return next(iter(options))

    def problem(self, title: str, file: str, total: int, items: Iterable[Item], mend: str) -> None:
        self._add("problem", _slug(title), title, file, total, items, mend)

    def note(self, title: str, file: str, total: int, items: Iterable[Item]) -> None:
        self._add("note", _slug(title), title, file, total, items, "")

    def refuse_if_needed(self) -> None:
        if problems := [finding for finding in self.findings if finding.level == "problem"]:
            raise DataError(problems)

    def _add(
        self,
        level: Literal["problem", "repair", "note"],
        kind: str,
        title: str,
        file: str,
        total: int,
        items: Iterable[Item],
        action: str,
    ) -> None:
        if total:
            kept = tuple(islice(items, _KEPT))
            self.findings.append(Finding(level, kind, title, file, int(total), kept, action))


def _slug(title: str) -> str:
    return "_".join(title.lower().replace(",", "").split())

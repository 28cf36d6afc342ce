"""One report of everything found in the tables: problems, repairs and notes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import Any, Literal

from .._errors import CascadeWarning, InputError
from .._text import count, listing, shorten
from .finding_kinds import REPAIRS as REPAIRS
from .finding_kinds import TITLES, repairs_of

_KEPT = 10_000
_SHOWN = 5

Level = Literal["problem", "repair", "warning", "note"]
"""A warning is a reading that may have been meant, but more likely was not."""


@dataclass(frozen=True)
class Item:
    row: int | None
    company: str | None
    text: str


@dataclass(frozen=True)
class Finding:
    """All cases of one kind in one file."""

    level: Level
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

    def __init__(self, findings: Iterable[Finding], warnings: Iterable[Finding] = ()) -> None:
        self._findings, self._warnings = tuple(findings), tuple(warnings)
        total = sum(finding.count for finding in self._findings)
        head = f"The tables have {total:,} problem{'s' * (total != 1)}."
        # A warning, such as of several years, often names the cause of the problems.
        parts = ["Warning: " + "\n".join(finding.lines()) for finding in self._warnings]
        parts += ["\n".join(finding.lines()) for finding in self._findings]
        super().__init__("\n\n".join([head, *parts]))

    def __reduce__(self) -> tuple[type[DataError], tuple[Any, ...]]:
        return DataError, (self._findings, self._warnings)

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


class ReadingWarning(CascadeWarning):
    """A repair or a doubtful reading, in one line. `check` has them in full."""


def warnings_of(findings: Iterable[Finding]) -> list[str]:
    """What a user must be told even without asking: a line for each kind of repair or doubt."""
    repairs: dict[str, list[Finding]] = {}
    lines = []
    for finding in findings:
        if finding.level == "repair":
            repairs.setdefault(finding.title, []).append(finding)
        elif finding.level == "warning":
            example = shorten(finding.items[0].text, 100)
            lines.append(f"{finding.title} in {finding.file}: {example}. {finding.action}")
    for title, found in repairs.items():
        places = listing([f"{finding.file} ({finding.count:,})" for finding in found])
        lines.append(f"{title} in {places}. {found[0].action}")
    return lines


@dataclass
class Report:
    repairs: Mapping[str, str | None] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def repairable(
        self,
        kind: str,
        file: str,
        total: int,
        items: Iterable[Item],
        *,
        advice: str = "",
        loans: bool = False,
    ) -> str:
        """Report cases of a kind in `REPAIRS`, and return the repair to carry out.

        With none switched on they are problems, and the first repair stands in, so that the checks
        that follow can still run and the user is refused only once. `advice` is a likelier mend
        than any repair: it comes first, and is a warning if a repair is on.
        """
        title, options = repairs_of(kind, loans)
        chosen = self.repairs.get(kind)
        if chosen is not None:
            self._add("repair", kind, title, file, total, items, f"Repaired: {options[chosen]}.")
            if advice and total:
                item = Item(
                    None, None, f'repairs.{kind} = "{chosen}" changes {count(total, "case")}'
                )
                self.warn("a_repair_that_may_hide_a_misreading", file, 1, [item], advice)
            return chosen
        choices = listing([f'"{name}" ({does})' for name, does in options.items()], last="or")
        mend = f"{advice} Otherwise mend" if advice else "Mend"
        mend += f" the file, or set repairs.{kind} = {choices}."
        self._add("problem", kind, title, file, total, items, mend)
        return next(iter(options))

    def problem(self, kind: str, file: str, total: int, items: Iterable[Item], mend: str) -> None:
        self._add("problem", kind, TITLES[kind], file, total, items, mend)

    def note(self, kind: str, file: str, total: int, items: Iterable[Item]) -> None:
        self._add("note", kind, TITLES[kind], file, total, items, "")

    def warn(self, kind: str, file: str, total: int, items: Iterable[Item], mend: str) -> None:
        self._add("warning", kind, TITLES[kind], file, total, items, mend)

    def refuse_if_needed(self) -> None:
        if problems := [finding for finding in self.findings if finding.level == "problem"]:
            raise DataError(problems, [f for f in self.findings if f.level == "warning"])

    def _add(
        self,
        level: Level,
        kind: str,
        title: str,
        file: str,
        total: int,
        items: Iterable[Item],
        action: str,
    ) -> None:
        if total:
            kept = tuple(islice(items, _KEPT))
            finding = Finding(level, kind, title, file, int(total), kept, action)
            # One file may be read twice, as two tables.
            if level == "repair" or finding not in self.findings:
                self.findings.append(finding)

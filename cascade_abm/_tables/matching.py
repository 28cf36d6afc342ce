"""Match the names in a table of holdings to the list of companies."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa

from .._economy.arrays import Ints
from .._text import nearest
from .names import Names
from .pairs import LOANS, Pairs
from .report import Item, Report
from .roster import Roster

_SUGGESTIONS = 20  # each takes a pass over all names


def match(
    pairs: Pairs,
    sides: Sequence[Names],
    roster: Roster,
    report: Report,
) -> tuple[list[Ints], list[str]]:
    """For each of `sides`, each row's position in the roster (−1 to leave the row out).

    Also returns the names that must be added to its end.
    """
    known = pa.array(roster.names, pa.string())
    positions = [side.among(known) for side in sides]
    strays: dict[str, int | None] = {}
    for side, found in zip(sides, positions, strict=True):
        rows = np.flatnonzero((found < 0)[side.codes] if (found < 0).any() else found[:0])
        for k in rows[np.sort(np.unique(side.codes[rows], return_index=True)[1])]:
            strays.setdefault(side.at(k), int(pairs.rows[k]))
    if pairs.names:
        strays |= {n: None for n in sorted(set(pairs.names) - set(roster.names)) if n not in strays}
    added: list[str] = []
    if strays:
        settled, added, lost = _settle(strays, roster, pairs, report)
        _note_left_out(pairs, sides, lost, report)
        for side, found in zip(sides, positions, strict=True):
            for code in np.flatnonzero(found < 0).tolist():
                found[code] = settled.get(side.distinct[code], -1)
    return [found.take(side.codes) for side, found in zip(sides, positions, strict=True)], added


def lookalikes(names: Sequence[str], fold: Callable[[str], str] = str.casefold) -> list[Item]:
    """The names that are another's once they are folded."""
    folded = {fold(name): name for name in names}
    if len(folded) == len(names):
        return []
    pairs = ((name, folded[fold(name)]) for name in names)
    return [Item(None, name, f"{name} and {other}") for name, other in pairs if name != other]


def _note_left_out(pairs: Pairs, sides: Sequence[Names], lost: list[str], report: Report) -> None:
    gone = [(side.among(lost) >= 0)[side.codes] for side in sides]
    rows = np.flatnonzero(np.any(gone, axis=0))
    items = (
        Item(
            int(pairs.rows[k]),
            sides[0 if gone[0][k] else 1].at(k),
            pairs.kind.link(pairs.holders.at(k), pairs.held.at(k)),
        )
        for k in rows
    )
    if pairs.kind is LOANS:
        report.note("loans_left_out_with_their_company", pairs.file, len(rows), items)
    else:
        report.note("holdings_left_out_with_their_company", pairs.file, len(rows), items)


def _folded(name: str) -> str:
    """Without capitals, and without the .0 of an id that passed through a column of floats."""
    return name[:-2] if name.endswith(".0") and name[:-2].isdigit() else name.casefold()


def _settle(
    strays: dict[str, int | None],
    roster: Roster,
    pairs: Pairs,
    report: Report,
) -> tuple[dict[str, int], list[str], list[str]]:
    """The position of each stray that has one, those to add, and those dropped by a repair."""
    known, file = roster.names, pairs.file
    gone = {_folded(name) for name in roster.dropped}
    position = {_folded(name): k for k, name in enumerate(known)}
    spellings = Counter(_folded(name) for name in known)
    settled = {name: position[_folded(name)] for name in strays if spellings[_folded(name)] == 1}
    for kind, by_case in (("matched_despite_capitals", True), ("matched_despite_a_.0", False)):
        items = [
            Item(strays[name], name, f"{name} is {known[k]}")
            for name, k in settled.items()
            if (name.casefold() == known[k].casefold()) == by_case
        ]
        report.note(kind, file, len(items), items)
    lost = [name for name in strays if name not in settled and _folded(name) in gone]

    unknown = [name for name in strays if name not in settled and _folded(name) not in gone]
    taking = report.repairs.get("unknown_name") == "nearest"
    searched = unknown if taking else unknown[:_SUGGESTIONS]
    near = {name: nearest(name, known, 0.8 if taking else 0.6) for name in searched}
    items = [
        Item(
            strays[name],
            name,
            f"{name!r} is not in {roster.file}"
            + (f"; the nearest is {near[name]!r}" if near.get(name) else ""),
        )
        for name in unknown
    ]
    if taking:
        hopeless = [item for item in items if not near[str(item.company)]]
        mend = 'Mend the name, or set repairs.unknown_name = "drop" or "add".'
        report.problem("unknown_name_with_no_near_match", file, len(hopeless), hopeless, mend)
        items = [item for item in items if near[str(item.company)]]
        settled |= {name: known.index(found) for name, found in near.items() if found}
    report.repairable("unknown_name", file, len(items), items, loans=pairs.kind is LOANS)
    if taking or report.repairs.get("unknown_name") == "drop":
        return settled, [], lost
    return settled | {name: len(known) + k for k, name in enumerate(unknown)}, unknown, lost

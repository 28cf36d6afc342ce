"""Match the names in a table of holdings to the list of companies."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .._economy.arrays import Ints
from .._text import nearest
from .names import Names
from .pairs import Pairs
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
        settled, added = _settle(strays, roster, pairs.file, report)
        for side, found in zip(sides, positions, strict=True):
            for code in np.flatnonzero(found < 0).tolist():
                found[code] = settled.get(side.distinct[code], -1)
    return [found.take(side.codes) for side, found in zip(sides, positions, strict=True)], added


def _settle(
    strays: dict[str, int | None],
    roster: Roster,
    file: str,
    report: Report,
) -> tuple[dict[str, int], list[str]]:
    known = roster.names
    gone = {name.casefold() for name in roster.dropped}
    position = {name.casefold(): k for k, name in enumerate(known)}
    spellings = Counter(name.casefold() for name in known)
    settled = {
        name: position[name.casefold()] for name in strays if spellings[name.casefold()] == 1
    }
    items = [Item(strays[name], name, f"{name} is {known[k]}") for name, k in settled.items()]
    report.note("Matched despite capitals", file, len(items), items)
    lost = [name for name in strays if name not in settled and name.casefold() in gone]
    items = [Item(strays[name], name, name) for name in lost]
    report.note("Holdings left out with their company", file, len(items), items)

    unknown = [name for name in strays if name not in settled and name.casefold() not in gone]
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
        report.problem("Unknown name with no near match", file, len(hopeless), hopeless, mend)
        items = [item for item in items if near[str(item.company)]]
        settled |= {name: known.index(found) for name, found in near.items() if found}
    report.repairable("unknown_name", file, len(items), items)
    if taking or report.repairs.get("unknown_name") == "drop":
        return settled, []
    return settled | {name: len(known) + k for k, name in enumerate(unknown)}, unknown

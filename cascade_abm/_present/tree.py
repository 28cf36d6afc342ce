"""The steps of an explanation as the rows of a tree, folded until they fit on a page."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._text import amount, amounts_apart, count, listing

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 28
_MOST_FOLDS = 5
_DEEPEST = 8

_ROOTS = {
    "forced": "forced to fail",
    "threshold": "its threshold was raised above its value",
    "equity set": "its equity was set below its threshold",
    "not recorded": "passed on a loss whose source was not recorded",
    "earlier losses": "still bore earlier losses",
}


class Row(NamedTuple):
    """One step, or several folded together, which have no `company`."""

    parent: int
    """A row above this one, or −1."""
    tick: int
    last_tick: int
    company: str | None
    label: str
    failed: bool
    by_loan: bool
    why: str
    brief: str
    """The same without the name of the source, for where a line already shows that."""


def rows_of(
    steps: pd.DataFrame, unit: str, groups: Mapping[str, str], most: int = MOST_ROWS
) -> list[Row]:
    """The steps that matter most, each with one row for the rest of what hangs under it.

    Cascades that are left out whole are folded by group, or else by the tick at which they fail.
    """
    every = list(steps.itertuples())
    parents = steps["parent"].fillna(-1).tolist()
    shown = _chosen(every, parents, most)
    anchors = _anchors(parents, shown)
    under: dict[int, list[int]] = defaultdict(list)
    folded: dict[int, list[Any]] = defaultdict(list)
    for k, step in enumerate(every):
        if k in shown:
            under[anchors[k]].append(k)
        elif step.failed:
            folded[anchors[k]].append(step)
    rows: list[Row] = []

    def add(anchor: int, row: int) -> None:
        for k in under[anchor]:
            rows.append(_row(row, every[k], unit))
            add(k, len(rows) - 1)
        if anchor >= 0 and folded[anchor]:
            rows.append(_fold(row, folded[anchor], "", unit, groups))

    add(-1, -1)
    return rows + [
        _fold(-1, part, where, unit, groups) for where, part in _split(folded[-1], groups)
    ]


def chain_rows(steps: pd.DataFrame, unit: str, most: int = MOST_ROWS) -> list[Row]:
    """One company's chain. A long one keeps its ends."""
    every = list(steps.itertuples())
    rows = [_row(0, step, unit, passed_on=step is not every[-1]) for step in every]
    if len(rows) > most:
        middle = slice(most // 2, -(most // 2) + 1)
        rows[middle] = [_fold(0, every[middle], " in a row", unit, {})]
    return [row._replace(parent=k - 1) for k, row in enumerate(rows)]


def branches(rows: Sequence[Row]) -> list[str]:
    """What stands before each row when the tree is text."""
    last_child = {row.parent: k for k, row in enumerate(rows)}
    stems: list[str] = []
    drawn = []
    for k, row in enumerate(rows):
        if row.parent < 0:
            stems.append("")
            drawn.append("")
            continue
        stem, last = stems[row.parent], last_child[row.parent] == k
        drawn.append(stem + ("└ " if last else "├ "))
        # A long chain would run off the screen, so past a depth an only child stays in line.
        stays = last and len(stem) >= 2 * _DEEPEST and row.parent == k - 1
        stems.append(stem + ("" if stays else "  " if last else "│ "))
    return drawn


def why(step: Any, unit: str, passed_on: bool = True, *, named: bool = True) -> str:
    """What happened to a company, from its row of `Explanation.steps`."""
    if step.cause in _ROOTS:
        return _ROOTS[step.cause]
    if step.cause == "initial value":
        return f"starts below its {'threshold' if step.failed else 'baseline'}"
    if step.cause == "baseline":
        return f"{amount(-step.cushion, unit)} short of its threshold even with no shock"
    parts = {
        "its own assets": step.from_own_assets * (step.cause == "own assets"),
        f"its holding in {step.source}" if named else "this holding": step.from_holding,
        f"its loan to {step.source}" if named else "this loan": step.from_loan,
    }
    sources = {where: size for where, size in parts.items() if size}
    loss, cushion = amounts_apart(step.loss, step.cushion, unit)
    if step.cause == "changed holdings":
        lost = f"lost {loss}, with holdings that changed in the run"
    elif len(sources) == 1 and amount(sum(sources.values())) == amount(step.loss):
        lost = f"lost {loss} on {next(iter(sources))}"
    else:
        sizes = listing([f"{amount(size, unit)} on {where}" for where, size in sources.items()])
        # Gains elsewhere, such as support, can make the whole less than one part.
        whole = "in all" if sum(sources.values()) <= step.loss else "after gains"
        lost = f"lost {sizes}, {loss} {whole}" if sources else f"lost {loss}"
    if passed_on and not step.failed:
        return f"{lost}, and passed it on"
    return f"{lost}; could bear {cushion}"


def _row(parent: int, step: Any, unit: str, passed_on: bool = True) -> Row:
    name, by_loan = step.company, step.from_loan > step.from_holding
    texts = why(step, unit, passed_on), why(step, unit, passed_on, named=False)
    return Row(parent, step.tick, step.tick, name, name, step.failed, by_loan, *texts)


def _chosen(steps: list[Any], parents: list[int], most: int) -> set[int]:
    """As many steps as fit beside their folds, by the failures and the losses that hang on each."""
    if len(steps) <= most:
        return set(range(len(steps)))
    failed = np.array([step.failed for step in steps])
    losses = np.nan_to_num([abs(step.loss) for step in steps]) * failed
    weights = (failed / failed.sum() + losses / (losses.sum() or 1)).tolist()
    for k in reversed(range(len(steps))):
        if parents[k] >= 0:
            weights[parents[k]] += weights[k]
    weights[0] = np.inf  # the verdict names it
    # A parent weighs no less than its child and comes before it, so it is always taken first.
    children = Counter(parents)
    shown: set[int] = set()
    for k in np.argsort(-np.array(weights), kind="stable")[:most].tolist():
        children[parents[k]] -= 1
        folds = sum(children[j] > 0 for j in (*shown, k)) + min(children[-1], _MOST_FOLDS)
        if len(shown) + 1 + folds > most:
            break
        shown.add(k)
    # One company takes no more room than its fold would.
    childless = (k for k, step in enumerate(steps) if not step.toppled and k not in shown)
    return shown | {k for k in childless if parents[k] in shown and children[parents[k]] == 1}


def _anchors(parents: list[int], shown: set[int]) -> list[int]:
    """The nearest step above each that is shown."""
    anchors: list[int] = []
    for parent in parents:
        anchors.append(parent if parent < 0 or parent in shown else anchors[parent])
    return anchors


def _split(steps: list[Any], groups: Mapping[str, str]) -> list[tuple[str, list[Any]]]:
    parts: dict[Any, list[Any]] = defaultdict(list)
    for step in steps:
        parts[groups[step.company] if groups else step.tick].append(step)
    if groups:
        ranked = sorted(parts, key=lambda group: (-len(parts[group]), group))
        named = [(f" in {group or 'no group'}", parts[group]) for group in ranked]
    else:
        named = [(f" at tick {tick:,}", parts[tick]) for tick in sorted(parts)]
    if len(named) > _MOST_FOLDS:
        rest = named[_MOST_FOLDS - 1 :]
        where = f" in {count(len(rest), 'other group')}" if groups else " later"
        named[_MOST_FOLDS - 1 :] = [(where, [step for _, part in rest for step in part])]
    return named


def _fold(parent: int, steps: list[Any], where: str, unit: str, groups: Mapping[str, str]) -> Row:
    ticks = [step.tick for step in steps]
    loan = sum(step.from_loan - step.from_holding for step in steps) > 0
    if len(steps) == 1 and parent < 0 and not isinstance(steps[0].source, str):
        return _row(-1, steps[0], unit)
    largest = max(steps, key=lambda step: np.nan_to_num(step.loss))
    if groups and not where and len(within := {groups[step.company] for step in steps}) == 1:
        where = f" in {within.pop() or 'no group'}"
    lost = amount(float(np.nansum([step.loss for step in steps])), unit)
    name = "company " * largest.company.isdigit() + largest.company
    words = f"lost {lost} together, {name} the most"
    if len(steps) == 1:
        words = f"{name}, which lost {lost}"
    return Row(
        parent,
        min(ticks),
        max(ticks),
        None,
        f"{len(steps):,} more{where}",
        True,
        loan,
        words,
        words,
    )

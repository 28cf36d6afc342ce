"""What happened and why, kept as arrays and put into words only when it is read."""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _tolerances as tolerances
from .._economy.arrays import Floats, Ints, Mask, sum_by
from .._text import amount, amounts_apart, count, percent
from .actions import Deals
from .attribution import Attribution, attribute
from .simulation import SimulationState

if TYPE_CHECKING:
    import pandas as pd

CAUSES = (
    "own assets",
    "holdings",
    "baseline",
    "initial value",
    "threshold",
    "forced",
    "loans",
    "equity set",
)
_OWN, _HOLDINGS, _BASELINE, _INITIAL, _THRESHOLD, _FORCED, _LOANS, _EQUITY_SET = range(len(CAUSES))

MOST_DEALS = 20
"""Of each sort in one tick. The rest share a line, so the log does not grow with the network."""
_DEALS = {
    ("capital", "capital"): ("raises {} from outside investors", "capital raised"),
    ("payment", "payment"): ("pays {} to {}", "payments to other companies"),
    ("assets", "sale"): ("sells assets for {}", "sales of assets"),
    ("asset", "sale"): ("sells {2} of {1} for {0}", "sales of single assets"),
    ("asset", "purchase"): ("buys {2} of {1} for {0}", "purchases of assets"),
    ("holding", "sale"): ("sells a holding of {2} in {1} for {0}", "sales of holdings"),
    ("holding", "purchase"): ("buys a holding of {2} in {1} for {0}", "purchases of holdings"),
}


@dataclass(frozen=True, eq=False)
class Failures:
    """The failures of one moment. Losses are in equity value, against the baseline."""

    tick: int
    companies: Ints
    causes: Ints
    cushion: Floats
    attribution: Attribution


@dataclass(frozen=True, eq=False)
class Entry:
    """Any other line of the log; with `companies`, a line for each."""

    tick: int
    kind: str
    text: str = ""
    companies: Ints = field(default_factory=lambda: np.array([-1]))
    amounts: Floats | None = None

    def words(self, position: int, who: str, unit: str) -> str:
        """The line of the company at this position in `companies`."""
        if self.amounts is not None:
            size = amount(self.amounts[position], unit)
            return f"{who} gets {size} less than it needs: {self.text}."
        return self.text if self.companies[position] < 0 else f"{who} {self.text}."


@dataclass(frozen=True, eq=False, kw_only=True)
class Dealings(Entry):
    """The largest deals of one sort in one tick. Any others are a last line, of company −1."""

    sort: str
    amounts: Floats
    targets: list[str]
    shares: Floats | None
    others: int

    def words(self, position: int, who: str, unit: str) -> str:
        one, many = _DEALS[self.sort, self.kind]
        size = amount(self.amounts[position], unit)
        if self.companies[position] < 0:
            return f"Other {many}: {size} in {count(self.others, 'smaller deal')}."
        target = self.targets[position] if self.targets else ""
        share = "" if self.shares is None else percent(self.shares[position])
        return f"{who} {one.format(size, target, share)}."


def dealings(simulation: SimulationState, deals: Deals) -> list[Dealings]:
    """What the log keeps of these deals."""
    sides: dict[str, tuple[Mask, int]]
    if deals.shares is None:
        sides = {"sale" if deals.sort == "assets" else deals.sort: (deals.amounts != 0, 1)}
    else:
        sides = {"sale": (deals.shares < 0, 1), "purchase": (deals.shares > 0, -1)}
    labels = simulation.sheets.assets if deals.sort == "asset" else simulation.sheets.companies
    entries = []
    for kind, (made, sign) in sides.items():
        if not (number := int(np.count_nonzero(made))):
            continue
        kept = _largest_deals(deals.amounts, made, number)
        companies = kept if deals.actors is None else deals.actors[kept]
        amounts = sign * deals.amounts[kept]
        if deals.shares is None:
            specks = np.abs(amounts) <= tolerances.NOISE * np.abs(
                simulation.baseline.baseline_equity[companies]
            )
        else:
            specks = np.abs(deals.shares[kept]) <= tolerances.NOISE
        if specks.all():  # selling a fraction each tick never ends, but its lines should
            continue
        if others := number - len(kept):
            rest = sign * deals.amounts.sum(where=made) - amounts.sum()
            companies, amounts = np.append(companies, -1), np.append(amounts, rest)
        entry = Dealings(
            simulation.tick,
            kind,
            companies=companies,
            amounts=amounts,
            sort=deals.sort,
            targets=[] if deals.targets is None else labels.pick(deals.targets[kept]),
            shares=None if deals.shares is None else np.abs(deals.shares[kept]),
            others=others,
        )
        entries.append(entry)
    return entries


def _largest_deals(amounts: Floats, made: Mask, number: int) -> Ints:
    if number > MOST_DEALS:
        sizes = np.abs(amounts) if number == len(made) else np.where(made, np.abs(amounts), -1)
        # The largest of a sample are a floor for the largest of all, and spare a long sort.
        sample = sizes[:: max(number // (100 * MOST_DEALS), 1)]
        made = sizes >= max(np.partition(sample, -MOST_DEALS)[-MOST_DEALS], 0)
    found = np.flatnonzero(made)
    return found[np.argsort(-np.abs(amounts[found]), kind="stable")[:MOST_DEALS]]


def explain(simulation: SimulationState, companies: Ints, moved: bool) -> Failures:
    """Say why these companies have just failed.

    `moved` is false when the failure comes from an event or the initial state, with no tick since.
    """
    sheets, baseline = simulation.sheets, simulation.baseline
    accounts = simulation.last_accounts if moved else simulation.accounts(sheets.own_assets)
    assert accounts is not None
    found = attribute(baseline, accounts, companies)
    cushion = baseline.baseline_equity[companies] - sheets.equity_thresholds[companies]
    if moved:
        on_holdings = found.on_holdings
        causes = np.where(found.own >= on_holdings, _OWN, _HOLDINGS)
        if accounts.debt_values is not None:
            on_loans = found.on_loans
            causes[(on_loans > 0) & (on_loans > np.maximum(found.own, on_holdings))] = _LOANS
        causes[cushion < 0] = _BASELINE
        causes[accounts.equity[companies] < sheets.failure_line[companies]] = _EQUITY_SET
    else:
        started = np.where(cushion < 0, _BASELINE, _INITIAL)
        causes = started if not simulation.version else np.full(len(companies), _THRESHOLD)
        causes = np.where(sheets.forced_failures[companies], _FORCED, causes)
    return Failures(simulation.tick, companies, causes, cushion, found)


def failure_table(log: list[Failures | Entry], names: tuple[str, ...]) -> pd.DataFrame:
    import pandas as pd

    parts = [entry for entry in log if isinstance(entry, Failures)]
    which, held, losses, is_loan = _claims(parts)
    companies, own = _joined(parts, "companies", np.intp), _joined(parts, "attribution.own")
    from_holdings, main, main_loss = _largest(which, held, losses * ~is_loan, len(companies))
    from_holdings += _joined(parts, "attribution.realised")
    from_loans, main_loan, main_loan_loss = _largest(which, held, losses * is_loan, len(companies))
    lookup = np.array([*names, None], dtype=object)
    return pd.DataFrame(
        {
            "tick": _ticks(parts),
            "company": lookup[companies],
            "cause": np.array(CAUSES, dtype=object)[_joined(parts, "causes", np.intp)],
            "cushion": _joined(parts, "cushion"),
            "loss": own + from_holdings + from_loans,
            "from_own_assets": own,
            "from_holdings": from_holdings,
            "main_holding": lookup[main],
            "from_main_holding": main_loss,
            "from_loans": from_loans,
            "main_loan": lookup[main_loan],
            "from_main_loan": main_loan_loss,
        }
    )


def attribution_table(log: list[Failures | Entry], names: tuple[str, ...]) -> pd.DataFrame:
    import pandas as pd

    parts = [entry for entry in log if isinstance(entry, Failures)]
    which, held, losses, is_loan = _claims(parts)
    companies, realised = (
        _joined(parts, "companies", np.intp),
        _joined(parts, "attribution.realised"),
    )
    each, sold = np.arange(len(companies)), np.flatnonzero(realised)
    failure = np.concatenate([each, which, sold])
    loss = np.concatenate([_joined(parts, "attribution.own"), losses, realised[sold]])
    sources = np.array(["own assets", "holding", "changed holdings"], dtype=object)
    source = np.repeat(sources, [len(each), len(which), len(sold)])
    source[len(each) + np.flatnonzero(is_loan)] = "loan"
    held = np.concatenate([np.full(len(each), -1), held, np.full(len(sold), -1)])
    order = np.lexsort((-loss, failure))
    lookup = np.array([*names, None], dtype=object)
    return pd.DataFrame(
        {
            "tick": _ticks(parts)[failure[order]],
            "company": lookup[companies[failure[order]]],
            "source": source[order],
            "held": lookup[held[order]],
            "loss": loss[order],
        }
    )


def event_table(
    log: list[Failures | Entry], names: tuple[str, ...], unit: str = ""
) -> pd.DataFrame:
    import pandas as pd

    failures = failure_table(log, names).itertuples()
    rows: list[tuple[int, str, str | None, float, str]] = []
    for entry in log:
        for position, company in enumerate(entry.companies.tolist()):
            name = names[company] if company >= 0 else None
            who = subject(name or "")
            if isinstance(entry, Failures):
                row = next(failures)
                rows.append(
                    (entry.tick, "failure", name, row.loss, f"{who} fails: {reason(row, unit)}.")
                )
            else:
                size = np.nan if entry.amounts is None else entry.amounts[position]
                rows.append((entry.tick, entry.kind, name, size, entry.words(position, who, unit)))
    return pd.DataFrame(rows, columns=["tick", "kind", "company", "amount", "message"])


def subject(name: str) -> str:
    """A name at the start of a sentence, where "15 fails" would read as a count."""
    return f"Company {name}" if name.isdigit() else name


def reason(failure: Any, unit: str = "") -> str:
    """Why a company failed, from its row of the failure table."""
    if failure.cause == "baseline":
        short = amount(-failure.cushion, unit)
        return f"its equity is {short} short of its threshold even with no shock"
    fixed = {
        "forced": "it was forced to",
        "threshold": "its threshold was raised above its value",
        "initial value": "it starts below its threshold",
        "equity set": "its equity was set below its threshold",
    }
    if failure.cause in fixed:
        return fixed[failure.cause]
    rest = failure.from_holdings - failure.from_main_holding
    parts = [
        (failure.from_own_assets, "its own assets"),
        (failure.from_main_holding, f"its holding in {failure.main_holding}"),
        (rest, "other holdings" if failure.from_main_holding else "its holdings"),
        (failure.from_main_loan, f"its loan to {failure.main_loan}"),
        (failure.from_loans - failure.from_main_loan, "other loans"),
    ]
    total = sum(size for size, _ in parts if size > 0)
    shares = [
        f"{percent(round(size / total, 2))} on {where}"
        for size, where in sorted(parts, reverse=True)
        if size > 0.005 * total
    ]
    lost, cushion = amounts_apart(failure.loss, failure.cushion, unit)
    where = f" ({', '.join(shares)})" if shares else ""
    return f"it lost {lost} of equity but could bear only {cushion}{where}"


def _joined(parts: list[Failures], name: str, dtype: type = np.float64) -> Any:
    return np.concatenate([np.empty(0, dtype), *map(attrgetter(name), parts)])


def _ticks(parts: list[Failures]) -> Ints:
    ticks = np.array([part.tick for part in parts], dtype=np.intp)
    return np.repeat(ticks, np.array([len(part.companies) for part in parts], dtype=np.intp))


def _largest(which: Ints, held: Ints, losses: Floats, size: int) -> tuple[Floats, Ints, Floats]:
    """For each failure: its losses in all, on whom it lost most (−1 for nobody), and how much."""
    main, main_loss = np.full(size, -1), np.zeros(size)
    np.maximum.at(main_loss, which, losses)
    largest = np.flatnonzero((losses == main_loss[which]) & (losses > 0))[::-1]
    main[which[largest]] = held[largest]
    return sum_by(which, losses, size), main, main_loss


def _claims(parts: list[Failures]) -> tuple[Ints, Ints, Floats, Mask]:
    """Every part's holdings and loans, numbered by failure across the whole log."""
    starts = np.cumsum([0, *(len(part.companies) for part in parts)])
    which = [part.attribution.which + start for part, start in zip(parts, starts, strict=False)]
    joined = np.concatenate([np.empty(0, np.intp), *which])
    held = _joined(parts, "attribution.source", np.intp)
    is_loan = _joined(parts, "attribution.is_loan", np.bool_)
    return joined, held, _joined(parts, "attribution.losses"), is_loan

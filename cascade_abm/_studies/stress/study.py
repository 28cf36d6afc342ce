"""Whose failure would hurt most, and how small a fall in prices would start it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from scipy import sparse

from ..._economy.arrays import Ints, Matrix, Progress, canonical
from ..._economy.books import Books
from ..._economy.economy import Economy
from ..._economy.labels import number
from ..._economy.solutions import best
from ..._errors import InputError
from ..._face import inner
from ..._presented import Presented
from ..._scenario.scenario import Scenario
from ..._text import amount, count, listing, percent
from ..subject import economy_of
from .contagion import Contagion
from .reverse import Fall

if TYPE_CHECKING:
    import pandas as pd

ALL_ASSETS = "(all assets)"


@dataclass(frozen=True, eq=False, repr=False)
class StressTest(Presented):
    """What `stress` returns."""

    shock: str
    loss: float | None
    shocks: pd.DataFrame
    """A row per shock, worst first: `name`, `failed` (with the shocked company and any that had
    failed already), `new_failures` and `value_lost` (against the equilibrium with no shock)."""
    companies: pd.DataFrame
    """A row per company, most fragile first: how often a shock to another makes it fall."""
    already_failed: list[str]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<StressTest: {count(len(self.shocks), 'shock')} to {self.shock}>"

    @property
    def verdict(self) -> str:
        """The worst shock, in a sentence."""
        if self.shocks.empty:
            return "There is nothing to shock."
        worst = self.shocks.iloc[0]
        noun = "company " if self.loss is None else "asset "
        what = "fails" if self.loss is None else f"falls by {percent(self.loss)}"
        who = noun * worst["name"].isdigit() + worst["name"]
        return (
            f"The worst case is that {who} {what}: then {worst['failed']:,} of "
            f"{count(len(self.companies))} fail, and {amount(worst['value_lost'])} is lost."
        )

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm stress --json` prints."""
        return {
            "verdict": self.verdict,
            "shock": self.shock,
            "loss": self.loss,
            "shocks": self.shocks.to_dict("records"),
            "companies": self.companies.to_dict("records"),
            "already_failed": self.already_failed,
            "warnings": list(self.warnings),
        }


def stress(
    subject: Economy | Scenario,
    shock: Literal["companies", "assets"] = "companies",
    *,
    loss: float = 0.5,
    progress: Progress | None = None,
) -> StressTest:
    """Shock each company or asset in turn, and find the best equilibrium.

    A shocked company pays its failure cost whatever its value; a shocked asset loses the fraction
    `loss` of its price. A scenario is taken at its baseline, without its events.
    """
    import pandas as pd

    if shock not in ("companies", "assets"):
        raise InputError(f"shock is {shock!r}. Give 'companies' or 'assets'.")
    loss = number(loss, "loss", 0, 1)
    economy, notes = economy_of(subject, after_events=False)
    books = inner(economy)
    base = best(books)
    size, already = len(books.names), base.failed_names
    if shock == "companies":
        names, direct = list(books.names), np.zeros(size)
        found = Contagion(base).of_companies(np.arange(size), progress)
        falls, others = found.falls - ~base.failed, size - 1
    else:
        assets, losses = _exposures(books)
        names, direct = books.assets.pick(assets), loss * losses.sum(axis=1)
        found = Contagion(base).of_losses(loss * losses, progress)
        falls, others = found.falls, len(names)
        if debts := len(books.prices) - len(assets):
            notes += (f"Not shocked: {count(debts, 'asset')} with a negative value (net debts).",)
    exposed = np.diff(books.cross_holdings.indptr) > 0
    if (
        edge := exposed & ~base.failed & (base.equity - books.equity_thresholds <= 10 * books.slack)
    ).any():
        who = f"{count(int(edge.sum()))} ({books.companies.listed(edge, 3)})"
        notes += (f"Exactly at the threshold, so that any loss on a holding is fatal: {who}.",)
    if already:
        notes += (f"Failed before any shock: {count(len(already))} ({listing(already, 4)}).",)
    shocks = pd.DataFrame(
        {
            "name": names,
            "failed": found.failures + len(already),
            "new_failures": found.failures,
            "value_lost": found.costs + direct,
        }
    )
    companies = pd.DataFrame(
        {
            "name": books.names,
            "falls": falls,
            "frequency": falls / max(others, 1),
            "distance_to_failure": base.distance_to_failure,
            "already_failed": base.failed,
        }
    )
    # Sums in another order differ in the last digit, which must not decide a tie.
    worst = shocks.assign(value_lost=shocks["value_lost"].astype(np.float32))
    worst = worst.sort_values(["failed", "value_lost", "name"], ascending=[False, False, True])
    fragile = ["falls", "already_failed", "distance_to_failure", "name"]
    return StressTest(
        shock,
        loss if shock == "assets" else None,
        shocks.loc[worst.index].reset_index(drop=True),
        companies.sort_values(fragile, ascending=[False, True, True, True], ignore_index=True),
        already,
        notes,
    )


def reverse_stress(
    subject: Economy | Scenario, fraction: float = 0.5, *, progress: Progress | None = None
) -> pd.DataFrame:
    """The smallest fall in each asset's price, and in all together, that does harm.

    The first row is "(all assets)"; the others follow, most dangerous first. Beyond the fall in
    `first_failure` (0.1 is 10%) the company in `first_to_fail` fails; beyond that in `cascade`, at
    least `fraction` of all companies have. NaN means that a total loss is not enough.
    """
    import pandas as pd

    if not 0 < number(fraction, "fraction") <= 1:
        raise InputError(f"fraction is {fraction}. Give a number above 0 and at most 1.")
    economy, _ = economy_of(subject, after_events=False)
    books = inner(economy)
    base = best(books)
    needed, already = math.ceil(fraction * len(books.names) - 1e-9), int(base.failed.sum())
    assets, losses = _exposures(books)
    losses = canonical(sparse.vstack([sparse.csr_array(losses.sum(axis=0)[None, :]), losses]))
    at_worst = Contagion(base).of_losses(losses).failures
    rows = []
    for k, name in enumerate([ALL_ASSETS, *books.assets.pick(assets)]):
        first, who, cascade = np.nan, None, 0.0 if already >= needed else np.nan
        if at_worst[k]:
            fall = Fall(base, losses[[k]].toarray()[0])
            first, company = fall.first()
            who = books.names[company]
            if already + at_worst[k] >= needed:
                cascade = fall.toppling(needed)
        rows.append((name, first, who, cascade))
        if progress is not None:
            progress(k + 1, len(at_worst))
    table = pd.DataFrame(rows, columns=["asset", "first_failure", "first_to_fail", "cascade"])
    ranked = table[1:].sort_values(["cascade", "first_failure", "asset"])
    return table.loc[[0, *ranked.index]].reset_index(drop=True)


def _exposures(books: Books) -> tuple[Ints, Matrix]:
    """The assets that can fall, and a row for each with what it is worth to every company."""
    assets = np.flatnonzero(books.prices >= 0)
    values = sparse.diags_array(books.prices) @ books.asset_shares.T
    return assets, canonical(sparse.csr_array(values)[assets])

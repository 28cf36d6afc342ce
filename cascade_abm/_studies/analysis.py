"""Is the network safe, where is it weak, and what do the paper's theorems say of it?"""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._economy import solutions
from .._economy.dependency import dependency_table
from .._economy.economy import Economy
from .._economy.equilibria import Equilibrium
from .._face import inner
from .._paper import theorems
from .._paper.estimate import Estimate, large_network_estimate
from .._paper.spectrum import spectral_radius
from .._presented import Presented
from .._scenario.scenario import Scenario
from .._text import amount, count, listing
from . import fragility
from .subject import economy_of, overstated, stranded

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Presented):
    """What `analyze` returns."""

    economy: Economy
    best: Equilibrium
    worst: Equilibrium
    spectral_radius: float
    checks: dict[str, theorems.Check]
    """"lemma1" for the orthant with no failures; the others for that of the best equilibrium."""
    estimate: Estimate
    focus: str
    """The company whose dependence is shown: as asked, or the first to fail, or the weakest."""
    warnings: tuple[str, ...]
    _stranded: list[str]

    def __repr__(self) -> str:
        return f"<Analysis: {self.verdict}>"

    @property
    def self_fulfilling(self) -> list[str]:
        """Those who fail in the worst equilibrium only: because they are expected to."""
        return inner(self.economy).companies.pick(self.worst.failed & ~self.best.failed)

    @property
    def verdict(self) -> str:
        """The answer in a sentence."""
        size, best, worst = len(self.best.failed), self.best.failed.sum(), self.worst.failed.sum()
        if self._stranded:
            return (
                f"Not safe: from where it starts, the run ends with {best + len(self._stranded):,} "
                f"of {count(size)} failed. That is worse than the best equilibrium, in which "
                f"{f'{best:,} fail' if best > 1 else 'one fails' if best else 'nobody fails'}."
            )
        if not worst:
            return "Safe: no company fails in any equilibrium."
        if not best:
            panic = f"a panic could bring down {worst:,} of {count(size)}"
            return f"Fragile: nobody has to fail, but {panic}."
        return (
            f"Not safe: {best:,} of {count(size)} {'fails' if best == 1 else 'fail'} even in the "
            f"best case, and {amount(self.best.value_lost)} of market value is lost."
        )

    @cached_property
    def companies(self) -> pd.DataFrame:
        """A row per company: the best equilibrium, the worst, and the margin on each check."""
        table = self.best.table()
        table["failed_in_worst"] = self.worst.failed
        table["market_value_in_worst"] = self.worst.market_values
        for name, condition in (
            ("lemma1", "assets"),
            ("lemma2", "links"),
            ("theorem2", "row_sum"),
            ("theorem3", "assets"),
        ):
            table[f"{name}_margin"] = self.checks[name].margins[condition]
        table["k_hat"] = self.estimate.k_hat
        return table

    @cached_property
    def dependence(self) -> pd.DataFrame:
        """The row of `dependency` for `focus`."""
        owned = self.economy.outside_shares[inner(self.economy).companies.index(self.focus)] == 0
        return dependency_table(
            inner(self.economy), self.focus, None, "equity" if owned else "market"
        )

    def weak_points(self, most: int = 5) -> dict[str, float]:
        """The survivors nearest to failure, with the fraction of its value that each can lose."""
        weak = fragility.weak_points(inner(self.best)).head(most)
        return dict(zip(weak["company"], weak["distance"].tolist(), strict=True))

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm analyze --json` prints."""
        names = self.economy.names

        def state(found: Equilibrium) -> dict[str, Any]:
            return {
                "failed": found.failed_names,
                "market_values": dict(zip(names, found.market_values.tolist(), strict=True)),
                "value_lost": found.value_lost,
                "convergence": asdict(found.convergence),
            }

        return {
            "verdict": self.verdict,
            "best": state(self.best) | {"waves": self.best.waves},
            "worst": state(self.worst),
            "self_fulfilling": self.self_fulfilling,
            "spectral_radius": self.spectral_radius,
            "distance_to_failure": dict(
                zip(names, self.best.distance_to_failure.tolist(), strict=True)
            ),
            "dependency": {"company": self.focus, "shares": self._rests_on(10)},
            "checks": {
                k: {"holds": c.holds, "violators": c.violators} for k, c in self.checks.items()
            },
            "estimate": {
                key: getattr(self.estimate, key) for key in ("failures", "alpha", "bound")
            },
            "warnings": list(self.warnings),
        }

    def _rests_on(self, most: int) -> dict[str, float]:
        top = self.dependence.dropna().head(most)
        return dict(zip(top["on"], top["share"], strict=True))


def analyze(
    subject: Economy | Scenario, *, company: str | None = None, bound: float | None = None
) -> Analysis:
    """Both equilibria, the paper's checks and its estimate. A scenario is taken after its events.

    `company` is the one whose dependence is shown, and `bound` the `ξ̄` of the estimate.
    """
    economy, notes = economy_of(subject, after_events=True)
    books = inner(economy)
    best = solutions.best(books)
    checks = {"lemma1": theorems.lemma1(economy)}
    for check in (theorems.lemma2, theorems.theorem1, theorems.theorem2, theorems.theorem3):
        checks[check.__name__] = check(economy, best.failed)
    estimate = large_network_estimate(economy, bound)
    worst = solutions.worst(books)
    candidates = [*(best.waves[0] if best.waves else best.weakest(1)), 0]
    focus = economy.names[candidates[0] if company is None else books.companies.index(company)]
    notes += overstated(best, "In the best equilibrium") or overstated(worst, "In a panic")
    if lost := stranded(subject, best):
        notes += (f"The run's start leads to a worse equilibrium, with {listing(lost, 3)} failed.",)
    radius = spectral_radius(economy)
    found = Equilibrium(economy, best), Equilibrium(economy, worst)
    return Analysis(economy, *found, radius, checks, estimate, focus, notes, lost)

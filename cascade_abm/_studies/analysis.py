"""Is the network safe, where is it weak, and what do the paper's theorems say of it?"""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._economy import equilibria
from .._economy.dependency import dependency_table
from .._economy.economy import Economy
from .._economy.equilibria import Equilibrium
from .._facade import unwrap
from .._paper import theorems
from .._paper.estimate import Estimate, large_network_estimate
from .._paper.spectrum import spectral_radius
from .._presented import Presented
from .._scenario.scenario import Scenario
from .._text import count, listing, lost_or_gained, without_noise
from . import fragility
from .subject import economy_of, overstated, stranded

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Presented):
    """What `analyze` returns.

    The paper's theory is of the linear model. With liabilities or limited liability, `checks` and
    `dependence` are therefore empty, and `spectral_radius` and `estimate` are None.
    """

    economy: Economy
    best: Equilibrium
    worst: Equilibrium
    spectral_radius: float | None
    checks: dict[str, theorems.Check]
    """"lemma1" for the orthant with no failures; the others for that of the best equilibrium."""
    estimate: Estimate | None
    focus: str
    """The company whose dependence is shown: as asked, or the first to fail, or the weakest."""
    warnings: tuple[str, ...]
    _stranded: list[str]

    def __repr__(self) -> str:
        return f"<Analysis: {self.verdict}>"

    @property
    def self_fulfilling(self) -> list[str]:
        """Those who fail in the worst equilibrium only: because they are expected to."""
        return unwrap(self.economy).companies.pick(self.worst.failed & ~self.best.failed)

    @cached_property
    def panic(self) -> dict[str, list[str]]:
        """`self_fulfilling` by what keeps them down, the largest first.

        The "mutual" keep each other down. The "trapped" are each kept down by their own failure
        cost alone, and the "dragged" only by the trapped.
        """
        best = self.best
        order = np.argsort(-best._sheets.origin.baseline_equity, kind="stable")
        masks = fragility.panic(best, self.worst)
        return {key: best._sheets.companies.pick(order[mask[order]]) for key, mask in masks.items()}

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
            return f"Fragile: nobody has to fail, but {self._fragility()}."
        sheets = unwrap(self.economy)
        of = "market value" if sheets.claims.debts is None else ""
        lost = without_noise(self.best.value_lost, sheets.baseline_total)
        return (
            f"Not safe: {best:,} of {count(size)} {'fails' if best == 1 else 'fail'} even in the "
            f"best case, and {lost_or_gained(lost, sheets.unit, of)}."
        )

    @cached_property
    def companies(self) -> pd.DataFrame:
        """A row per company: the best equilibrium, the worst, and the margin on each check."""
        table = self.best.table()
        table["failed_in_worst"] = self.worst.failed
        table["market_value_in_worst"] = self.worst.market_values
        if self.estimate is None:
            return table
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
        import pandas as pd

        sheets = unwrap(self.economy)
        if not sheets.claims.linear:
            return pd.DataFrame(columns=["company", "on", "weight", "value", "share"])
        owned = sheets.outside_shares[sheets.companies.index(self.focus)] == 0
        return dependency_table(sheets, self.focus, None, "equity" if owned else "market")

    def weak_points(self, most: int = 5) -> dict[str, float]:
        """The survivors nearest to failure, with the fraction of its value that each can lose."""
        weak = fragility.weak_points(self.best).head(most)
        return dict(zip(weak["company"], weak["distance"].tolist(), strict=True))

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm analyze --json` prints."""
        names = self.economy.names

        def state(found: Equilibrium) -> dict[str, Any]:
            return {
                "failed": found.failed_names,
                "market_values": dict(zip(names, found.market_values.tolist(), strict=True)),
                "equity": dict(zip(names, found.equity.tolist(), strict=True)),
                "value_lost": found.value_lost,
                "lost_by_shareholders": found.lost_by_shareholders,
                "lost_by_creditors": found.lost_by_creditors,
                "losses": found.losses,
                "convergence": asdict(found.convergence),
            }

        return {
            "verdict": self.verdict,
            "best": state(self.best) | {"waves": self.best.waves},
            "worst": state(self.worst),
            "self_fulfilling": self.self_fulfilling,
            "panic": self.panic,
            "spectral_radius": self.spectral_radius,
            "distance_to_failure": dict(
                zip(names, self.best.distance_to_failure.tolist(), strict=True)
            ),
            "dependency": {"company": self.focus, "shares": self._rests_on(10)},
            "checks": {
                k: {"holds": c.holds, "violators": c.violators} for k, c in self.checks.items()
            },
            "estimate": self._estimate_summary(),
            "warnings": list(self.warnings),
        }

    def _fragility(self) -> str:
        size, mutual, trapped = len(self.best.failed), self.panic["mutual"], self.panic["trapped"]
        if mutual:
            return f"a panic could bring down {len(mutual):,} of {count(size)}"
        return f"{len(trapped):,} of {count(size)}, once failed, could not recover from the cost"

    def _estimate_summary(self) -> dict[str, Any] | None:
        if self.estimate is None:
            return None
        figures = {key: getattr(self.estimate, key) for key in ("failures", "alpha", "bound")}
        return figures | {"applies": fragility.unmet_assumption(unwrap(self.economy)) is None}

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
    sheets = unwrap(economy)
    best, worst = equilibria.best(sheets), equilibria.worst(sheets)
    focus = _focus(best) if company is None else sheets.names[sheets.companies.index(company)]
    checks: dict[str, theorems.Check] = {}
    estimate = radius = None
    if sheets.claims.linear:
        checks["lemma1"] = theorems.lemma1(economy)
        for check in (theorems.lemma2, theorems.theorem1, theorems.theorem2, theorems.theorem3):
            checks[check.__name__] = check(economy, best.failed)
        estimate, radius = large_network_estimate(economy, bound), spectral_radius(economy)
    elif company is not None or bound is not None:
        notes += (
            "Dependency and the estimate are of the linear model, so the company or bound that was "
            "given is not used. To see where one company's loss comes from, use explain.",
        )
    notes += overstated(best, "In the best equilibrium") or overstated(worst, "In a panic")
    if lost := stranded(subject, best):
        notes += (f"The run's start leads to a worse equilibrium, with {listing(lost, 3)} failed.",)
    found = replace(best, economy=economy), replace(worst, economy=economy)
    return Analysis(economy, *found, radius, checks, estimate, focus, notes, lost)


def _focus(best: Equilibrium) -> str:
    if best.waves:
        return best.waves[0][0]
    return str([*fragility.weak_points(best)["company"][:1], best._sheets.names[0]][0])

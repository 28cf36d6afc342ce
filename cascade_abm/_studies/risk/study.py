"""The distribution of losses and failures, over a scenario's random shocks and networks."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..._economy.arrays import Floats
from ..._economy.caveats import below_zero, forced_terms
from ..._economy.sheets import BalanceSheets
from ..._errors import CascadeWarning
from ..._facade import Facade, shown, wrap
from ..._model.events import CashInjection
from ..._presented import Presented
from ..._progress import ProgressCallback
from ..._scenario.scenario import Scenario
from ..._text import amount, count, percent, without_noise
from .counting import Counts, contributions, count_draws, group_names
from .crew import Crew
from .estimates import Estimate, Tail, chance, chance_error, error_of_mean, in_percent, mean
from .sampler import Sampler
from .setting import CONFIDENCE, DRAWS, checked, few_failures, sampler_for, thin_tail

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Findings:
    """`Risk` is the public face. Arrays have the companies first, and then the groups."""

    sheets: BalanceSheets
    drawn: tuple[str, ...]
    outcomes: NDArray[Any]
    counts: Counts
    tail: Tail
    contributions: Floats
    contribution_errors: Floats
    warnings: tuple[str, ...]

    @property
    def draws(self) -> int:
        return len(self.outcomes)

    @cached_property
    def figures(self) -> dict[str, Estimate]:
        rows, draws = self.outcomes, self.draws
        failed, alone = rows["failed"], rows["failed_without_contagion"]
        amounts = {
            "expected_loss": mean(rows["value_lost"]),
            "value_at_risk": self.tail.value_at_risk,
            "expected_shortfall": self.tail.expected_shortfall,
            "direct_loss": mean(rows["direct_loss"]),
            "amplification": mean(rows["value_lost"] - rows["direct_loss"]),
            "lost_by_shareholders": mean(rows["value_lost"] - rows["lost_by_creditors"]),
            "lost_by_creditors": mean(rows["lost_by_creditors"]),
        }
        size = float(np.abs(self.sheets.own_assets).sum())
        return {
            **{
                name: Estimate(*(without_noise(part, 1e-3 * size) for part in figure))
                for name, figure in amounts.items()
            },
            "any_failure": chance(int((failed > 0).sum()), draws),
            "any_failure_without_contagion": chance(int((alone > 0).sum()), draws),
            "expected_failures": mean(failed),
            "expected_failures_without_contagion": mean(alone),
            "failures_at_risk": Tail(failed, self.tail.confidence).value_at_risk,
        }

    def by_name(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.sheets.names, values.tolist(), strict=False))  # without the groups


def _figure(name: str, doc: str) -> Any:
    return property(lambda self: self._inner.figures[name].estimate, doc=doc)


class Risk(Facade[Findings], Presented):
    """What `risk` returns. A loss is value lost to outsiders, and a gain is a negative loss."""

    draws: int = shown("draws")
    confidence: float = shown("tail.confidence")
    warnings: tuple[str, ...] = shown("warnings")
    expected_loss: float = _figure("expected_loss", "The mean over all draws.")
    value_at_risk: float = _figure("value_at_risk", "The loss at which the tail starts.")
    expected_shortfall: float = _figure("expected_shortfall", "The mean over the tail.")

    def __repr__(self) -> str:
        return f"<Risk: {self.verdict}>"

    @property
    def failure_probability(self) -> dict[str, float]:
        """Each company's chance of failing."""
        return self._inner.by_name(self._inner.counts.failed / self.draws)

    @property
    def contributions(self) -> dict[str, float]:
        """What each company's outside shareholders and creditors lose, on average over the tail.

        They add up to the expected shortfall.
        """
        return self._inner.by_name(self._inner.contributions)

    @property
    def verdict(self) -> str:
        """The answer in two sentences."""
        figures, unit = self._inner.figures, self._inner.sheets.unit
        some, draws = figures["any_failure"].estimate, count(self.draws, "draw")
        failing = f"Nobody fails in any of {draws}."
        if some:
            among = figures["expected_failures"].estimate / some
            often = "all" if some == 1 else f"{in_percent(some)} of"
            many = f"{among:,.{0 if among >= 100 else 1}f}".removesuffix(".0")
            failing = (
                f"Companies fail in {often} {draws}: {many} of {len(self._inner.sheets.names):,} "
                f"on average{'' if some == 1 else ' when any do'}."
            )
        tail, loss = f"In the worst {percent(1 - self.confidence)}", self.expected_shortfall
        if loss <= 0:
            return f"{failing} {tail} of draws, no value is lost on average."
        return f"{failing} {tail} of draws, the mean loss is {amount(loss, unit)}."

    @property
    def figures(self) -> pd.DataFrame:
        """A row for each figure, with its `estimate`, `standard_error` and 95% interval."""
        import pandas as pd

        figures = self._inner.figures
        return pd.DataFrame(figures.values(), index=pd.Index(figures, name="figure"))

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each draw. The scenario with a row's `seed` is that draw."""
        import pandas as pd

        return pd.DataFrame(self._inner.outcomes).rename_axis("draw")

    def table(self) -> pd.DataFrame:
        """A row for each company, largest contribution first."""
        found, draws = self._inner, self.draws
        names = found.sheets.names
        failed, alone = found.counts.failed[: len(names)], found.counts.alone[: len(names)]
        columns = {
            **({} if found.sheets.groups is None else {"group": found.sheets.groups}),
            "failure_probability": failed / draws,
            "failure_probability_error": chance_error(failed, draws),
            "without_contagion": alone / draws,
            "without_contagion_error": chance_error(alone, draws),
        }
        return self._with_contributions(columns, "company", names, slice(len(names)))

    def by_group(self) -> pd.DataFrame | None:
        """A row for each group, if the scenario has `companies.group`."""
        found, sheets = self._inner, self._inner.sheets
        if sheets.groups is None:
            return None
        names, own = group_names(sheets), slice(len(sheets.names), None)
        failed, squares = found.counts.failed[own], found.counts.squares[own]
        columns = {
            "companies": [sheets.groups.count(name) for name in names],
            "expected_failures": failed / self.draws,
            "expected_failures_error": error_of_mean(failed, squares, self.draws),
        }
        return self._with_contributions(columns, "group", names, own)

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm risk --json` prints."""
        found, draws = self._inner, self.draws
        size = len(found.sheets.names)
        failed, alone = found.counts.failed[:size], found.counts.alone[:size]
        by_company = {
            "failure_probability": (failed / draws, chance_error(failed, draws)),
            "failure_probability_without_contagion": (alone / draws, chance_error(alone, draws)),
            "contributions": (found.contributions, found.contribution_errors),
        }
        groups = self.by_group()
        return {
            "verdict": self.verdict,
            "draws": draws,
            "confidence": self.confidence,
            "drawn": list(found.drawn),
            **{name: figure.estimate for name, figure in found.figures.items()},
            **{name: found.by_name(values) for name, (values, _) in by_company.items()},
            "standard_errors": {
                **{name: figure.standard_error for name, figure in found.figures.items()},
                **{name: found.by_name(errors) for name, (_, errors) in by_company.items()},
            },
            "intervals": {name: [each.low, each.high] for name, each in found.figures.items()},
            **({} if groups is None else {"groups": groups.to_dict("index")}),
            "warnings": list(self.warnings),
        }

    def _with_contributions(
        self, columns: dict[str, Any], noun: str, names: Any, own: slice
    ) -> pd.DataFrame:
        import pandas as pd

        table = pd.DataFrame(columns, index=pd.Index(names, name=noun))
        table["contribution"] = self._inner.contributions[own]
        table["contribution_error"] = self._inner.contribution_errors[own]
        return table.sort_values("contribution", ascending=False, kind="stable")


def risk(
    scenario: Scenario,
    draws: int = DRAWS,
    *,
    confidence: float = CONFIDENCE,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: ProgressCallback | None = None,
) -> Risk:
    """Draw the scenario's random shocks and networks, and solve each for its best equilibrium.

    Draw k is draw k of a sweep, and the result is the same on any engine. With `q` the confidence,
    the expected shortfall is `min_t t + mean((loss − t)₊)/(1 − q)`, and the least such `t` is the
    value at risk (Rockafellar and Uryasev, 2002).

    Args:
        scenario: It must leave something to chance.
        draws: How many. Four times as many halve every sampling error.
        confidence: The tail is the worst `1 − confidence` of the draws, by value lost.
        workers: The number of local processes. By default one per core, if the work is long.
        scheduler: The address of a `dask.distributed` scheduler, in place of local processes.
        progress: Called with the draws done and the draws in all. The tail's count twice.
    """
    draws, confidence = checked(draws, confidence)
    sampler, notes = sampler_for(scenario)
    planned = draws + round((1 - confidence) * draws)
    with Crew(sampler, workers, scheduler, progress, planned) as crew:
        outcomes, counts = count_draws(crew, draws)
        tail = Tail(outcomes["value_lost"], confidence)
        shares = contributions(crew, tail, outcomes["seed"])
        crew.finish()
    own = thin_tail(draws, confidence) + _cautions(sampler, outcomes, counts)
    for note in own:
        warnings.warn(note, CascadeWarning, stacklevel=2)
    sheets, drawn = sampler.setup.sheets, tuple(sampler.sources.in_words)
    return wrap(Risk, Findings(sheets, drawn, outcomes, counts, tail, *shares, (*notes, *own)))


def _cautions(sampler: Sampler, outcomes: NDArray[Any], counts: Counts) -> list[str]:
    sheets, notes = sampler.setup.sheets, []
    if (sunk := counts.overpaid[: len(sheets.names)] > 0).any():
        notes.append(below_zero(sheets.companies, sunk, "In some draws"))
    spread = without_noise(float(np.ptp(outcomes["value_lost"])), sheets.baseline_total)
    if not spread and not np.ptp(outcomes["failed"]):
        notes.append(
            "Every draw ends with the same loss: what is random here makes no difference to it. "
            'For a spread of losses, add an event with kind = "shock".'
        )
    else:
        failing = int((outcomes["failed"] > 0).sum())
        notes += few_failures(sheets, counts.failed[: len(sheets.names)], failing, len(outcomes))
    if terms := forced_terms(sheets, forced := sampler.sheets.forced_failures):
        notes.append(f"Failure is forced on {sheets.companies.listed(forced, 3)}: {terms}.")
    given = float((sampler.sheets.cash - sheets.cash).sum())
    if given > 0 and any(isinstance(event, CashInjection) for event in sampler.fired):
        notes.append(
            f"Events put in cash of {amount(given, sheets.unit)}, which counts as a gain. Add it "
            "to each loss to include what those who gave it have paid."
        )
    return notes

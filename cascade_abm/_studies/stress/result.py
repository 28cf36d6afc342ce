"""The result of a stress test, and how its shocks are ranked."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from ..._docstrings import with_attributes
from ..._economy.arrays import Floats, Ints
from ..._economy.caveats import forced_terms
from ..._economy.economy import Economy
from ..._errors import InputError
from ..._facade import unwrap
from ..._model.events import Event
from ..._presented import Presented
from ..._scenario.scenario import Scenario
from ..._text import amount, count
from ..simulating import leaving_out, only_in_runs, without
from .contagion import Shocks, propagate
from .pre_shock import PreShockEquilibrium
from .replay import describe_shock, exposures, position_of, shock_event, shocked_scenario
from .simulated import ShockRunner
from .totals import Query

if TYPE_CHECKING:
    import pandas as pd

Rank: TypeAlias = Literal["failures", "value", "others"]
RANKS: tuple[Rank, ...] = ("failures", "value", "others")
_ORDERS = {
    "failures": ["failed", "value"],
    "value": ["value", "failed"],
    "others": ["others", "failed", "value"],
}
_TOP = 10  # rows of each ranking for which the summary says who fell


@with_attributes
@dataclass(frozen=True, eq=False, repr=False)
class StressTest(Presented):
    """The cascade that follows each of many shocks, worst first. `stress` returns it.

    Amounts are in the economy's unit, and losses are against the best equilibrium with no shock.
    """

    shock: str
    """What was shocked, one at a time: "companies" or "assets"."""
    loss: float | None
    """The fraction of its price that a shocked asset loses, from 0 to 1. None for companies."""
    shocks: pd.DataFrame
    """A row for each shock, worst first by `rank`.

    Columns:
        name: The company that is forced to fail, or the asset that falls.
        failed: How many companies end failed, with a forced one and any that had failed already.
        new_failures: The same, without those that had failed already.
        value_lost: What outside shareholders and creditors lose in all, an amount.
        own_loss: What those of the shocked companies lose before anything is passed on.
        loss_to_others: The rest of `value_lost`.
        lost_by_shareholders: The amount of `value_lost` that outside shareholders lose.
        lost_by_creditors: The amount of `value_lost` that outside creditors lose.
        contagion_index: The part of all other companies' equity that it takes, from 0 to 1. No
            company loses more than it has. It is right to 0.001.
        at_rest: If the test is simulated: whether the run came to rest within the scenario's ticks.
        failed_without_behaviour, value_lost_without_behaviour: If the test is simulated: `failed`
            and `value_lost` in the best equilibrium, with no kinds and no regulator.
    """
    companies: pd.DataFrame
    """A row for each company, most fragile first.

    Columns:
        name: Its name.
        falls: How many shocks make it fail, not counting its own forced failure.
        frequency: `falls` as a fraction of those shocks, from 0 to 1.
        distance_to_failure: The fraction of its equity that it can lose, before any shock.
        already_failed: Whether it has failed before any shock.
        vulnerability_index: The part of its equity that it loses, on average over the shocks other
            than its own failure; NaN if it has no equity. It is right to 0.001.
    """
    already_failed: list[str]
    """The names of the companies that have failed before any shock."""
    warnings: tuple[str, ...]
    """Every warning about the economy, and about where the test could mislead."""
    rank: Rank
    """What `shocks` is ordered by: "failures", "value" or "others"."""
    ignored_events: int
    """How many events the scenario has. The test leaves them out."""
    _subject: Economy | Scenario
    simulated: bool = False
    """Whether each shock was run, with the scenario's kinds and regulator."""

    def __repr__(self) -> str:
        return f"<StressTest: {count(len(self.shocks), 'shock')} to {self.shock}>"

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in ("_pre_shock", "_runner")
        }

    @property
    def economy(self) -> Economy:
        """The economy that was shocked."""
        return self._subject if isinstance(self._subject, Economy) else self._subject.economy

    @property
    def verdict(self) -> str:
        """The worst shocks, what the test assumes, and what it leaves out."""
        return " ".join([self._headline, *self._remarks])

    @property
    def _headline(self) -> str:
        if self.shocks.empty:
            return "There is nothing to shock."
        left_out = "" if self.simulated else only_in_runs(self._subject)
        return leaving_out(left_out, " ".join(self._worst_cases()))

    @property
    def _remarks(self) -> list[str]:
        if self.shocks.empty:
            return []
        sentences = self._beside_static(only_in_runs(self._subject)) if self.simulated else []
        sheets = unwrap(self.economy)
        everyone = np.ones(len(sheets.names), dtype=bool)
        if self.loss is None and (terms := forced_terms(sheets, everyone)):
            sentences.append(f"In the {sheets.noun} that is made to fail, {terms}.")
        if self.ignored_events:
            events = "event is" if self.ignored_events == 1 else "events are"
            sentences.append(f"The scenario's own {events} left out.")
        return sentences

    @property
    def not_at_rest(self) -> list[str]:
        """The names of the simulated shocks whose runs had not come to rest by the last tick."""
        return self.shocks["name"][~self.shocks["at_rest"]].tolist() if self.simulated else []

    def worst(self, rank: Rank = "failures") -> pd.Series[Any] | None:
        """Find the worst shock under any ranking.

        Args:
            rank: "failures", "value" or "others", as in `stress`.

        Returns:
            Its row of `shocks`, or None if there is nothing to shock.

        Raises:
            InputError: If `rank` is none of those.
        """
        top = ranked(self.shocks, rank, most=1)
        return top.iloc[0] if len(top) else None

    def fallen(self, name: str) -> list[str]:
        """Work out which companies one shock brings down.

        Args:
            name: The shocked company or asset, as in `shocks`.

        Returns:
            Their names, the largest equity first. A company that is forced to fail is not among
            them, nor any that had failed already.

        Raises:
            InputError: If there is no such shock.
        """
        return self._fallen([name])[0]

    def events(self, name: str) -> list[Event]:
        """Make the events that give one shock to a model of the same economy.

        Args:
            name: The shocked company or asset, as in `shocks`.

        Returns:
            A forced failure or a change of price, at tick 0.

        Raises:
            InputError: If there is no such shock.
        """
        return [shock_event(unwrap(self.economy), name, self.loss)]

    def replay(self, name: str) -> Scenario:
        """Make a scenario whose run shows one shock tick by tick.

        Args:
            name: The shocked company or asset, as in `shocks`.

        Returns:
            The scenario with that shock in place of its own events. Unless the test is simulated,
            it has plain companies and no regulator.

        Raises:
            InputError: If there is no such shock, or the test was not of a scenario.
        """
        if not isinstance(self._subject, Scenario):
            raise InputError(
                "This is a test of an Economy, so there is no scenario to replay. "
                "Use CascadeModel(test.economy, events=test.events(name))."
            )
        return shocked_scenario(self._subject, name, self.loss, self.simulated)

    def summary(self) -> dict[str, Any]:
        """The result as plain data, which `cascade-abm stress --json` prints."""
        tops = {rank: ranked(self.shocks, rank, _TOP)["name"].tolist() for rank in RANKS}
        shown = list(dict.fromkeys(name for rank in (self.rank, *RANKS) for name in tops[rank]))
        return {
            "verdict": self.verdict,
            "simulated": self.simulated,
            "not_at_rest": self.not_at_rest,
            "shock": self.shock,
            "loss": self.loss,
            "rank": self.rank,
            "worst": {rank: names[0] if names else None for rank, names in tops.items()},
            "shocks": self.shocks.to_dict("records"),
            "fallen": dict(zip(shown, self._fallen(shown), strict=True)),
            "companies": self.companies.to_dict("records"),
            "already_failed": self.already_failed,
            "ignored_events": self.ignored_events,
            "warnings": list(self.warnings),
        }

    def _worst_cases(self) -> list[str]:
        """A sentence for the worst shock under each ranking that is shown, with no repeats."""
        forced, ranks, no_contagion = self.loss is None, headline_ranks(self), []
        noun = unwrap(self.economy).noun
        spreads = (self.shocks["new_failures"] > forced).any()
        if not (spreads or self.shocks["value_lost"].any()):
            return [f"No shock brings down another {noun}, or costs anything."]
        if forced and not spreads:
            ranks.remove("failures")
            no_contagion = [f"No failure brings down another {noun}."]
            if not self.shocks["loss_to_others"].any():
                ranks.remove("others")
                no_contagion = [f"No failure brings down another {noun}, or costs others anything."]
        first_rank: dict[str, Rank] = {}
        for rank in ranks:
            first_rank.setdefault(ranked(self.shocks, rank, 1)["name"].iloc[0], rank)
        if len(first_rank) == 1 and not no_contagion:
            return [f"The worst case is that {self._describe_worst(ranks[0])}."]
        return no_contagion + [self._describe_most(rank) for rank in first_rank.values()]

    def _describe_most(self, rank: Rank) -> str:
        """A short sentence on the shock that is the worst under this ranking."""
        row, sheets = ranked(self.shocks, rank, 1).iloc[0], unwrap(self.economy)
        shock = self._shock_in_words(row["name"])
        if rank == "failures":
            size = count(len(self.companies), sheets.noun)
            return f"The most fail if {shock}: {row['failed']:,} of {size}."
        if rank == "value":
            return f"The most is lost if {shock}: {amount(row['value_lost'], sheets.unit)}."
        return f"Others lose the most if {shock}: {amount(row['loss_to_others'], sheets.unit)}."

    def _beside_static(self, left_out: str) -> list[str]:
        """What the same shocks do in the best equilibrium, and how many runs did not end."""
        shocks, own = self.shocks, int(self.loss is None)
        worst, static = ranked(shocks, "failures", 1).iloc[0], shocks["failed_without_behaviour"]
        before = int(self._pre_shock.failed.sum())
        spreading = (shocks["new_failures"] > own).sum(), (static > before + own).sum()
        sentences = []
        if any(spreading) and (left_out or (static != shocks["failed"]).any()):
            others = f"{'another' if own else 'at least one'} {unwrap(self.economy).noun}"
            would = f"{spreading[1]:,}" if spreading[1] else "none"
            sentences.append(
                f"{spreading[0]:,} of {count(len(shocks), 'shock')} "
                f"{'brings' if spreading[0] == 1 else 'bring'} down {others}. {without(left_out)}, "
                f"{would} would, and "
                f"{worst['failed_without_behaviour']:,} would fail in that worst case."
            )
        if moving := len(self.not_at_rest):
            sentences.append(f"{count(moving, 'run')} had not come to rest.")
        return sentences

    def _describe_worst(self, rank: Rank) -> str:
        row, unit = ranked(self.shocks, rank, 1).iloc[0], unwrap(self.economy).unit
        fail = "fails" if row["failed"] == 1 else "fail"
        lost = f"{amount(row['value_lost'], unit)} is lost"
        if "others" in headline_ranks(self):
            lost += f", {amount(row['loss_to_others'], unit)} of it by others"
        failed = (
            f"{row['failed']:,} of {count(len(self.companies), unwrap(self.economy).noun)} {fail}"
        )
        return f"{self._shock_in_words(row['name'])}: then {failed}, and {lost}"

    def _shock_in_words(self, name: str) -> str:
        return describe_shock(unwrap(self.economy), name, self.loss)

    @cached_property
    def _pre_shock(self) -> PreShockEquilibrium:
        return PreShockEquilibrium(unwrap(self.economy))

    @cached_property
    def _runner(self) -> ShockRunner:
        assert isinstance(self._subject, Scenario)
        return ShockRunner(unwrap(self._subject))

    def _fallen(self, names: list[str]) -> list[list[str]]:
        pre, sheets = self._pre_shock, unwrap(self.economy)
        positions = np.array([position_of(sheets, name, self.loss) for name in names], np.intp)
        if self.simulated and names:
            ends, calm = self._runner.shocked(positions, self.loss), self._runner.calm
            order = np.argsort(-calm.equity[0], kind="stable")
            fallen = (ends.failed & ~ends.forced & ~calm.failed)[:, order]
            return [sheets.companies.pick(order[row]) for row in fallen]
        shocks = shocks_at(pre, positions, self.loss)
        hits = propagate(pre, shocks, Query(hits=True)).hits
        hits = hits[hits.failed & ~hits.forced & ~pre.failed[hits.company]]
        hits = hits[np.lexsort([hits.company, -pre.equity[hits.company]])]
        return [sheets.companies.pick(hits.company[hits.cascade == k]) for k in range(len(names))]


def shocks_at(pre: PreShockEquilibrium, positions: Ints, loss: float | None) -> Shocks:
    """Shocks that force each of these companies if `loss` is None, else mark each asset down."""
    if loss is None:
        return Shocks.forcing(pre, positions)
    return Shocks.of_losses(pre, loss * exposures(pre.sheets, positions))


def headline_ranks(test: StressTest) -> list[Rank]:
    """The rankings to show, with the one that was asked for first.

    A forced company's own loss is an assumption, so what counts is what its failure costs others.
    """
    by_cost: Rank = "others" if test.loss is None else "value"
    return list(dict.fromkeys([test.rank, "failures", by_cost]))


def ranked(shocks: pd.DataFrame, rank: Rank, most: int | None = None) -> pd.DataFrame:
    """The rows, or the first `most` of them, worst first."""
    check_rank(rank)
    keys = shocks[["name", "failed"]].assign(
        value=_rounded(shocks["value_lost"].to_numpy()),
        others=_rounded(shocks["loss_to_others"].to_numpy()),
    )
    order = _ORDERS[rank]
    if most is not None:
        keys = keys.nlargest(most, order, keep="all")
    keys = keys.sort_values([*order, "name"], ascending=[*(False for _ in order), True])
    return shocks.loc[keys.index[:most]].reset_index(drop=True)


def _rounded(values: Floats) -> Floats:
    """Round to single precision at any magnitude, so that last digits do not decide a tie."""
    fraction, exponent = np.frexp(values)
    rounded: Floats = np.ldexp(fraction.astype(np.float32).astype(float), exponent)
    return rounded


def check_rank(rank: str) -> None:
    if rank not in RANKS:
        raise InputError(f"rank is {rank!r}. Give 'failures', 'value' or 'others'.")

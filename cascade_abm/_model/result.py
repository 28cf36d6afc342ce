"""The outcome of a run, as numbers, pandas tables and a figure."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._docstrings import with_attributes
from .._economy.arrays import Floats, Ints, Mask
from .._economy.economy import Economy
from .._economy.losses import Losses
from .._economy.sheets import BalanceSheets
from .._errors import InputError
from .._facade import unwrap
from .._presented import Presented
from .._text import count, suggestion
from . import log
from .recorder import Frame, Status, Totals

if TYPE_CHECKING:
    import pandas as pd

_SERIES = ("market_value", "threshold", "equity", "equity_threshold", "failed")
_CONTROLS = ("u1", "u2", "assets", "support", "shortfall")
_PIECE_ROWS = 250_000


@with_attributes
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunResult(Presented):
    """Everything from tick 0 to the end of a run. It does not keep the model alive.

    `CascadeModel.run` and `Scenario.run` return it. Amounts are in the economy's unit.
    """

    economy: Economy
    """The economy with which the run started."""
    tick: int
    """The last tick."""
    seed: int
    """The seed of every random number in the run."""
    policy: str
    """The name of the regulator's policy."""
    market: str
    """The name of the market's mode."""
    status: Status
    """How it ended: "settled", "cycling" (companies fail and recover in turn), or "moving"."""
    period: int | None
    """The length of the cycle in ticks, or `None` if there is none."""
    skipped_ticks: int
    """How many ticks were not worked out, because they only repeated earlier ones."""
    warnings: tuple[str, ...]
    """Every warning about the economy and the run."""

    _dt_from: dict[int, float]
    """Each `dt` that the run had, by the tick from which it held."""
    _totals: list[Totals]
    _frames: dict[int, Frame]
    _recorded: Ints | None
    """The companies in `_frames`, if not all."""
    _final: Frame
    _final_sheets: BalanceSheets
    _losses: Losses
    _ever_forced: Mask
    _log: list[log.Failures | log.Entry]
    _failure_ticks: Ints
    """The tick of each company's first failure, or −1."""
    _peak_support: Floats
    _peak_shortfall: Floats
    _members: dict[str, Ints]
    """The members of each kind, by its name. Empty if all companies are plain."""
    _unregulated: Totals | None = None
    """Where the same run ends with no regulator, if that was worked out."""

    def __repr__(self) -> str:
        return (
            f"<RunResult: {len(self.failed):,} of {count(len(self.economy.names))} "
            f"failed at tick {self.tick}, {self.status}>"
        )

    @property
    def dt(self) -> float:
        """The length of the last tick, above 0 and at most 1."""
        return self._dt_from[max(self._dt_from)]

    @property
    def failed(self) -> list[str]:
        """The names of those failed at the end."""
        return self._sheets.companies.pick(self._final.failed)

    @property
    def first_failure(self) -> dict[str, int]:
        """The tick of each company's first failure, earliest first."""
        ever = np.flatnonzero(self._failure_ticks >= 0)
        ever = ever[np.argsort(self._failure_ticks[ever], kind="stable")]
        names = self._sheets.companies.pick(ever)
        return dict(zip(names, self._failure_ticks[ever].tolist(), strict=True))

    @property
    def value_lost(self) -> float:
        """What outsiders have lost by the end, against the baseline: the next two together."""
        return self._totals[-1].value_lost

    @property
    def lost_by_shareholders(self) -> float:
        """All market value at the baseline, less that at the end."""
        return self.value_lost - self.lost_by_creditors

    @property
    def lost_by_creditors(self) -> float:
        """What creditors outside the network lose against face value."""
        return self._totals[-1].lost_by_creditors

    @property
    def losses(self) -> dict[str, float]:
        """The parts that add up to `value_lost`. A gain is negative.

        They are `shock` (the fall in own assets that events caused), `fire_sales` (the fall that
        companies' trades caused), `failure_costs`, `write_downs` (what companies have, less what
        their shareholders and creditors count on), `support` (less what the regulator gives, net)
        and `pending` (what has not reached values yet, which is 0 at rest).
        """
        return self._losses._asdict()

    @property
    def peak_support(self) -> float:
        """The highest level of support outstanding."""
        return max(row.support for row in self._totals)

    @property
    def support_integral(self) -> float:
        """`Σ dt · support`."""
        totals, steps = self._totals, self._dt_from
        ends = [*list(steps)[1:], self.tick]
        return sum(
            dt * math.fsum(row.support for row in totals[start + 1 : end + 1])
            for (start, dt), end in zip(steps.items(), ends, strict=True)
        )

    @property
    def peak_shortfall(self) -> float:
        """The most demand that went unmet in one tick, for want of assets or of budget."""
        return max(row.shortfall for row in self._totals)

    @property
    def peak_taken(self) -> float:
        """The most of companies' own assets that the regulator had taken away at one time."""
        return max(row.taken for row in self._totals)

    @cached_property
    def ticks(self) -> pd.DataFrame:
        """Totals per tick. The regulator's figures are those that led to the tick."""
        import pandas as pd

        return pd.DataFrame(self._totals).rename_axis("tick")

    @cached_property
    def companies(self) -> pd.DataFrame:
        """A row per company: where it started and ended, and what it was given."""
        import pandas as pd

        final, first = self._final, self._failure_ticks
        kinds = np.full(len(first), "Company", dtype=object)
        for kind, members in self._members.items():
            kinds[members] = kind
        columns = {
            "kind": kinds,
            "failed": final.failed,
            "first_failure": pd.arrays.IntegerArray(first.astype(np.int64), first < 0),
            "baseline_market_value": self.economy.baseline_market_values,
            "market_value": self._read(final, "market_value"),
            "threshold": self._read(final, "threshold"),
            "baseline_equity": self.economy.baseline_equity,
            "equity": final.equity,
            "equity_threshold": final.equity_thresholds,
            "failure_cost": self._final_sheets.failure_costs,
            "support": final.support,
            "peak_support": self._peak_support,
            "peak_shortfall": self._peak_shortfall,
        }
        return pd.DataFrame(columns, index=pd.Index(self.economy.names, name="company"))

    @cached_property
    def kinds(self) -> pd.DataFrame:
        """A row per kind of company: how many there are, how many failed, and what they lost."""
        left = self._sheets.claims.equity_left(self._final.equity, self._final.forced)
        table = self.companies.assign(lost=self.economy.baseline_equity - left)
        return table.groupby("kind").agg(
            companies=("failed", "size"),
            failed=("failed", "sum"),
            equity_lost=("lost", "sum"),
            support=("support", "sum"),
        )

    @cached_property
    def events(self) -> pd.DataFrame:
        """The log: scheduled events, failures, recoveries, deals, shortfalls and warnings."""
        return log.event_table(self._log, self.economy.names, self._sheets.unit)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """A row per failure, with its cause and its loss of equity against the baseline."""
        return log.failure_table(self._log, self.economy.names)

    @cached_property
    def attribution(self) -> pd.DataFrame:
        """Each failure's loss split into own assets, holdings and loans, largest first."""
        return log.attribution_table(self._log, self.economy.names)

    @property
    def market_values(self) -> pd.DataFrame:
        """Market values, with a row per recorded tick and a column per recorded company."""
        return self.series("market_value")

    def series(self, quantity: str) -> pd.DataFrame:
        """One quantity, with a row per recorded tick and a column per recorded company.

        It is one of "market_value", "threshold", "equity", "equity_threshold", "failed", "u1",
        "u2", "assets", "support" and "shortfall".
        """
        import pandas as pd

        if quantity not in _SERIES + _CONTROLS:
            hint = suggestion(quantity, _SERIES + _CONTROLS)
            raise InputError(f"No quantity is called {quantity!r}. {hint}")
        if not self._frames:
            raise InputError("No company was recorded. Set record to 'all' or a list of names.")
        labels = self._sheets.companies
        names = labels.names if self._recorded is None else labels.pick(self._recorded)
        return pd.DataFrame(
            np.stack([self._read(frame, quantity) for frame in self._frames.values()]),
            index=pd.Index(list(self._frames), name="tick"),
            columns=pd.Index(names, name="company"),
        )

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm run --json` prints."""
        values = self._read(self._final, "market_value").tolist()
        summary = {
            "ticks": self.tick,
            "seed": self.seed,
            "policy": self.policy,
            "market": self.market,
            "status": self.status,
            "period": self.period,
            "failed": self.failed,
            "first_failure": self.first_failure,
            "market_values": dict(zip(self.economy.names, values, strict=True)),
            "equity": dict(zip(self.economy.names, self._final.equity.tolist(), strict=True)),
            "value_lost": self.value_lost,
            "lost_by_shareholders": self.lost_by_shareholders,
            "lost_by_creditors": self.lost_by_creditors,
            "losses": self.losses,
            "peak_support": self.peak_support,
            "support_integral": self.support_integral,
            "peak_shortfall": self.peak_shortfall,
            "peak_taken": self.peak_taken,
            "warnings": list(self.warnings),
        }
        return summary | ({"kinds": self.kinds.to_dict("index")} if self._members else {})

    @property
    def _sheets(self) -> BalanceSheets:
        """The balance sheets at the start."""
        return unwrap(self.economy)

    def _read(self, frame: Frame, quantity: str) -> Any:
        """One of the quantities of `series`, at one tick."""
        if quantity == "market_value":
            share_values = self._sheets.claims.share_values(frame.equity, frame.forced)
            return frame.outside_shares * share_values
        if quantity == "threshold":
            return frame.outside_shares * frame.equity_thresholds
        return getattr(frame, "equity_thresholds" if quantity == "equity_threshold" else quantity)


def values_in_pieces(result: RunResult) -> Iterator[pd.DataFrame]:
    """A row per recorded tick and company, some ticks at a time: all may not fit in memory."""
    import pandas as pd

    labels = result._sheets.companies
    names = pd.Index(labels.names if result._recorded is None else labels.pick(result._recorded))
    controls = ("u1", "u2", "support", "shortfall") if result.policy != "none" else ()
    recorded = list(result._frames)
    step = max(1, _PIECE_ROWS // len(names))
    for start in range(0, len(recorded), step):
        ticks = recorded[start : start + step]
        values = {
            quantity: np.concatenate(
                [result._read(result._frames[tick], quantity) for tick in ticks]
            )
            for quantity in ("market_value", "equity", "failed", *controls)
        }
        index = pd.MultiIndex.from_product([ticks, names], names=["tick", "company"])
        yield pd.DataFrame(values, index=index).reset_index()

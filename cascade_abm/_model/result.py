"""The outcome of a run, as numbers, pandas tables and a figure."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._economy.economy import Economy
from .._errors import InputError
from .._facade import Facade, shown
from .._presented import Presented
from .._text import count, suggestion
from . import log
from .history import Record
from .recorder import Status

if TYPE_CHECKING:
    import pandas as pd

_SERIES = ("market_value", "threshold", "equity", "equity_threshold", "failed")
_CONTROLS = ("u1", "u2", "assets", "support", "shortfall")
_PIECE_ROWS = 250_000


class RunResult(Facade[Record], Presented):
    """Everything from tick 0 to the end of `CascadeModel.run`. It does not keep the model alive."""

    economy: Economy = shown("economy")
    tick: int = shown("tick")
    dt: float = shown("dt")
    seed: int = shown("seed")
    policy: str = shown("policy")
    market: str = shown("market")
    status: Status = shown(
        "status", '"settled", "cycling" (companies fail and recover in turn), or "moving".'
    )
    period: int | None = shown("period", "The length of the cycle, if there is one.")
    skipped_ticks: int = shown("skipped_ticks")
    warnings: tuple[str, ...] = shown("warnings")

    def __repr__(self) -> str:
        return (
            f"<RunResult: {len(self.failed):,} of {count(len(self.economy.names))} "
            f"failed at tick {self.tick}, {self.status}>"
        )

    @property
    def failed(self) -> list[str]:
        """The names of those failed at the end."""
        return self._inner.sheets.companies.pick(self._inner.final.failed)

    @property
    def first_failure(self) -> dict[str, int]:
        """The tick of each company's first failure, earliest first."""
        ever = np.flatnonzero(self._inner.first_failure >= 0)
        ever = ever[np.argsort(self._inner.first_failure[ever], kind="stable")]
        names = self._inner.sheets.companies.pick(ever)
        return dict(zip(names, self._inner.first_failure[ever].tolist(), strict=True))

    @property
    def value_lost(self) -> float:
        """What outsiders have lost by the end, against the baseline: the next two together."""
        return self._inner.totals[-1].value_lost

    @property
    def lost_by_shareholders(self) -> float:
        """All market value at the baseline, less that at the end."""
        return self.value_lost - self.lost_by_creditors

    @property
    def lost_by_creditors(self) -> float:
        """What creditors outside the network lose against face value."""
        return self._inner.totals[-1].lost_by_creditors

    @property
    def losses(self) -> dict[str, float]:
        """The parts that add up to `value_lost`. A gain is negative.

        They are `shock` (the fall in own assets that events caused), `fire_sales` (the fall that
        companies' trades caused), `failure_costs`, `write_downs` (what companies have, less what
        their shareholders and creditors count on), `support` (less what the regulator gives, net)
        and `pending` (what has not reached values yet, which is 0 at rest).
        """
        return self._inner.losses._asdict()

    @property
    def peak_support(self) -> float:
        """The highest level of support outstanding."""
        return max(row.support for row in self._inner.totals)

    @property
    def support_integral(self) -> float:
        """`Σ dt · support`."""
        totals, steps = self._inner.totals, self._inner.steps
        ends = [*list(steps)[1:], self.tick]
        return sum(
            dt * math.fsum(row.support for row in totals[start + 1 : end + 1])
            for (start, dt), end in zip(steps.items(), ends, strict=True)
        )

    @property
    def peak_shortfall(self) -> float:
        """The most demand that went unmet in one tick, for want of assets or of budget."""
        return max(row.shortfall for row in self._inner.totals)

    @property
    def peak_taken(self) -> float:
        """The most of companies' own assets that the regulator had taken away at one time."""
        return max(row.taken for row in self._inner.totals)

    @cached_property
    def ticks(self) -> pd.DataFrame:
        """Totals per tick. The regulator's figures are those that led to the tick."""
        import pandas as pd

        return pd.DataFrame(self._inner.totals).rename_axis("tick")

    @cached_property
    def companies(self) -> pd.DataFrame:
        """A row per company: where it started and ended, and what it was given."""
        import pandas as pd

        final, first = self._inner.final, self._inner.first_failure
        kinds = np.full(len(first), "Company", dtype=object)
        for kind, members in self._inner.kinds.items():
            kinds[members] = kind
        columns = {
            "kind": kinds,
            "failed": final.failed,
            "first_failure": pd.arrays.IntegerArray(first.astype(np.int64), first < 0),
            "baseline_market_value": self.economy.baseline_market_values,
            "market_value": self._inner.read(final, "market_value"),
            "threshold": self._inner.read(final, "threshold"),
            "baseline_equity": self.economy.baseline_equity,
            "equity": final.equity,
            "equity_threshold": final.equity_thresholds,
            "failure_cost": self._inner.failure_costs,
            "support": final.support,
            "peak_support": self._inner.peak_support,
            "peak_shortfall": self._inner.peak_shortfall,
        }
        return pd.DataFrame(columns, index=pd.Index(self.economy.names, name="company"))

    @cached_property
    def kinds(self) -> pd.DataFrame:
        """A row per kind of company: how many there are, how many failed, and what they lost."""
        left = self._inner.sheets.claims.equity_left(
            self._inner.final.equity, self._inner.final.forced
        )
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
        return log.event_table(self._inner.log, self.economy.names, self._inner.sheets.unit)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """A row per failure, with its cause and its loss of equity against the baseline."""
        return log.failure_table(self._inner.log, self.economy.names)

    @cached_property
    def attribution(self) -> pd.DataFrame:
        """Each failure's loss split into own assets, holdings and loans, largest first."""
        return log.attribution_table(self._inner.log, self.economy.names)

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
        if not self._inner.frames:
            raise InputError("No company was recorded. Set record to 'all' or a list of names.")
        labels = self._inner.sheets.companies
        names = labels.names if self._inner.recorded is None else labels.pick(self._inner.recorded)
        return pd.DataFrame(
            np.stack([self._inner.read(frame, quantity) for frame in self._inner.frames.values()]),
            index=pd.Index(list(self._inner.frames), name="tick"),
            columns=pd.Index(names, name="company"),
        )

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm run --json` prints."""
        values = self._inner.read(self._inner.final, "market_value").tolist()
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
            "equity": dict(zip(self.economy.names, self._inner.final.equity.tolist(), strict=True)),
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
        return summary | ({"kinds": self.kinds.to_dict("index")} if self._inner.kinds else {})


def values_in_pieces(record: Record) -> Iterator[pd.DataFrame]:
    """A row per recorded tick and company, some ticks at a time: all may not fit in memory."""
    import pandas as pd

    labels = record.sheets.companies
    names = pd.Index(labels.names if record.recorded is None else labels.pick(record.recorded))
    controls = ("u1", "u2", "support", "shortfall") if record.policy != "none" else ()
    recorded = list(record.frames)
    step = max(1, _PIECE_ROWS // len(names))
    for start in range(0, len(recorded), step):
        ticks = recorded[start : start + step]
        values = {
            quantity: np.concatenate([record.read(record.frames[tick], quantity) for tick in ticks])
            for quantity in ("market_value", "equity", "failed", *controls)
        }
        index = pd.MultiIndex.from_product([ticks, names], names=["tick", "company"])
        yield pd.DataFrame(values, index=index).reset_index()

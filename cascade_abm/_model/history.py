"""All that is kept of a run as it goes: the log, the record, and each company's extremes."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from .._economy.arrays import Floats, Ints, Mask, dot, frozen
from .._economy.economy import Economy
from .._economy.losses import Losses
from .._economy.sheets import BalanceSheets
from .._errors import CascadeWarning
from .actions import Deals
from .attribution import Accounts
from .engine import Observer
from .events import Event
from .log import Entry, Failures, dealings, explain
from .recorder import Frame, Recorder, Status, Totals
from .regulation import Regulation

_NO_CONTROL: tuple[float, ...] = (0.0,) * 5
_MOST_HOLDINGS = 20_000_000  # in all the versions of changing holdings that a record keeps


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """A history up to one tick. It holds no model. `RunResult` is the public face."""

    economy: Economy
    sheets: BalanceSheets
    tick: int
    steps: dict[int, float]
    """Each `dt` that the run had, by the tick from which it held."""
    seed: int
    policy: str
    market: str
    status: Status
    period: int | None
    skipped_ticks: int
    warnings: tuple[str, ...]
    totals: list[Totals]
    frames: dict[int, Frame]
    recorded: Ints | None
    """The companies in `frames`, if not all."""
    final: Frame
    failure_costs: Floats
    losses: Losses
    ever_forced: Mask
    log: list[Failures | Entry]
    first_failure: Ints
    peak_support: Floats
    peak_shortfall: Floats
    kinds: dict[str, Ints]
    unregulated: Totals | None = None
    """Where the same run ends with no regulator, if that was worked out."""

    @property
    def dt(self) -> float:
        return self.steps[max(self.steps)]

    def share_values(self, frame: Frame) -> Floats:
        return self.sheets.claims.share_values(frame.equity, frame.forced)

    def read(self, frame: Frame, quantity: str) -> Any:
        """One of the quantities of `RunResult.series`, at one tick."""
        if quantity == "market_value":
            return frame.outside_shares * self.share_values(frame)
        if quantity == "threshold":
            return frame.outside_shares * frame.equity_thresholds
        return getattr(frame, "equity_thresholds" if quantity == "equity_threshold" else quantity)


class History(Observer):
    def __init__(self, regulation: Regulation, recorder: Recorder) -> None:
        self.simulation, self.regulation, self.recorder = (
            regulation.simulation,
            regulation,
            recorder,
        )
        size = len(self.simulation.equity)
        self.log: list[Failures | Entry] = []
        self.warnings = list(self.simulation.sheets.warnings)
        self.kinds: dict[str, Ints] = {}
        """The members of each kind, by its name. Empty if all companies are plain."""
        self.first_failure = np.full(size, -1)
        self.skipped_ticks = 0
        self._peak_support, self._peak_shortfall = np.zeros(size), np.zeros(size)
        self._short: Mask | None = None
        self._last_event = self._warnings_logged = 0
        self._to_raise: list[str] = []
        self._failed_count = 0
        self._nobody = frozen(np.zeros(size, dtype=bool))
        self._holdings, self._holdings_kept = self.simulation.claims, 0

    def fired(self, event: Event) -> None:
        self.log.append(Entry(self.simulation.tick, "event", event.describe()))
        self._last_event = self.simulation.tick

    def dealt(self, deals: Deals) -> None:
        self.log += dealings(self.simulation, deals)

    def moved(self) -> None:
        self.log_warnings()
        if self.regulation.demand is None:
            self._short = None
        else:
            self._note_shortfalls()

    def reclassified(self, companies: Ints, moved: bool) -> None:
        simulation = self.simulation
        now_failed = simulation.failed[companies]
        if len(fallen := companies[now_failed]):
            self.log.append(explain(simulation, fallen, moved))
            self.first_failure[fallen[self.first_failure[fallen] < 0]] = simulation.tick
        self._failed_count += 2 * len(fallen) - len(companies)
        if len(fallen) < len(companies):
            self.log.append(Entry(simulation.tick, "recovery", "recovers", companies[~now_failed]))

    def ticked(self) -> None:
        frame, controls = self.frame(), _NO_CONTROL
        if self.regulation.demand is not None:
            parts = (frame.u1, frame.u2, frame.support, frame.shortfall, self.regulation.taken)
            controls = tuple(float(part.sum()) for part in parts)
        self.recorder.add(
            Totals(self._failed_count, *self.simulation.value_lost(), *controls), frame
        )

    def log_warnings(self) -> None:
        given = self.simulation.warnings
        if len(given) > self._warnings_logged:
            for tick, message in islice(given.values(), self._warnings_logged, None):
                self.log.append(Entry(tick, "warning", message))
                self.warnings.append(message)
                self._to_raise.append(message)
            self._warnings_logged = len(given)

    def raise_warnings(self) -> None:
        """As Python warnings. Call it between ticks, because users may turn them into errors."""
        while self._to_raise:
            warnings.warn(self._to_raise.pop(0), CascadeWarning, stacklevel=4)

    def frame(self) -> Frame:
        simulation, regulation = self.simulation, self.regulation
        return Frame(
            simulation.equity,
            simulation.equity_thresholds,
            simulation.claims.outside_shares,
            simulation.failed,
            regulation.u1,
            regulation.u2,
            regulation.received,
            regulation.support,
            regulation.shortfall,
            self._nobody if simulation.forced is None else simulation.forced,
            self._accounts_to_keep(),
        )

    def losses(self) -> Losses:
        totals = self.recorder.totals[-1]
        return self.simulation.losses(totals.value_lost, totals.support - totals.taken)

    def record(self) -> Record:
        simulation, recorder, final = self.simulation, self.recorder, self.frame()
        frames = dict(recorder.frames)
        if recorder.width:
            frames.setdefault(simulation.tick, recorder.cut(final))
        status, period = self._status()
        return Record(
            economy=simulation.economy,
            sheets=simulation.sheets,
            tick=simulation.tick,
            steps=simulation.steps,
            seed=simulation.seed,
            policy=self.regulation.policy.name,
            market=self.regulation.mode.name,
            status=status,
            period=period,
            skipped_ticks=self.skipped_ticks,
            warnings=tuple(self.warnings),
            totals=list(recorder.totals),
            frames=frames,
            recorded=recorder.chosen,
            final=final,
            failure_costs=simulation.failure_costs,
            losses=self.losses(),
            ever_forced=simulation.ever_forced,
            log=list(self.log),
            first_failure=self.first_failure.copy(),
            peak_support=self._peak_support.copy(),
            peak_shortfall=self._peak_shortfall.copy(),
            kinds=self.kinds,
        )

    def _accounts_to_keep(self) -> Accounts | None:
        """Those of the latest tick, by which `explain` follows a loss through survivors."""
        accounts = self.simulation.last_accounts
        if accounts is None or not self.recorder.keeps_all_at(self.simulation.tick):
            return None
        if accounts.claims is not self._holdings:
            self._holdings_kept += accounts.claims.cross_holdings.nnz
            if self._holdings_kept > _MOST_HOLDINGS:
                return None
            self._holdings = accounts.claims
            self.simulation.stakes.snapshot()  # or the next trade would change it in place
        return accounts

    def _note_shortfalls(self) -> None:
        """Log each shortfall when it begins; the record has its size at every tick."""
        regulation, before, self._short = self.regulation, self._short, None
        np.maximum(self._peak_support, regulation.support, out=self._peak_support)
        shortfall = regulation.shortfall
        if not shortfall.any():
            return
        np.maximum(self._peak_shortfall, shortfall, out=self._peak_shortfall)
        self._short = shortfall > 0
        begun = np.flatnonzero(self._short if before is None else self._short & ~before)
        unsupplied = regulation.received[begun] < regulation.granted[begun]
        for which, why in (
            (begun[unsupplied], "the market has too few assets"),
            (begun[~unsupplied], "the budget is too small"),
        ):
            if len(which):
                self.log.append(
                    Entry(self.simulation.tick, "shortfall", why, which, shortfall[which])
                )

    def _status(self) -> tuple[Status, int | None]:
        simulation, patterns = self.simulation, self.recorder.patterns
        scale = dot(simulation.claims.outside_shares, np.abs(simulation.equity))
        if period := self.recorder.cycle(self._last_event, scale):
            return "cycling", period
        changing = simulation.tick == 0 or patterns[-1] != patterns[-2]
        return "moving" if changing or not simulation.at_rest() else "settled", None

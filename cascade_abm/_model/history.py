"""All that is kept of a run as it goes: the log, the record, and each company's extremes."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from .._economy.arrays import Floats, Ints, Mask, dot, frozen
from .._economy.books import Books
from .._economy.economy import Economy
from .._economy.losses import Losses
from .._errors import CascadeWarning
from .actions import Deals
from .attribution import Accounts
from .engine import Witness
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
    books: Books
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
        return self.books.claims.share_values(frame.equity, frame.forced)

    def read(self, frame: Frame, quantity: str) -> Any:
        """One of the quantities of `RunResult.series`, at one tick."""
        if quantity == "market_value":
            return frame.outside_shares * self.share_values(frame)
        if quantity == "threshold":
            return frame.outside_shares * frame.equity_thresholds
        return getattr(frame, "equity_thresholds" if quantity == "equity_threshold" else quantity)


class History(Witness):
    def __init__(self, regulation: Regulation, recorder: Recorder) -> None:
        self.world, self.regulation, self.recorder = regulation.world, regulation, recorder
        size = len(self.world.equity)
        self.log: list[Failures | Entry] = []
        self.warnings = list(self.world.books.warnings)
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
        self._holdings, self._holdings_kept = self.world.claims, 0

    def fired(self, event: Event) -> None:
        self.log.append(Entry(self.world.tick, "event", event.describe()))
        self._last_event = self.world.tick

    def dealt(self, deals: Deals) -> None:
        self.log += dealings(self.world, deals)

    def moved(self) -> None:
        self.log_warnings()
        if self.regulation.demand is None:
            self._short = None
        else:
            self._note_shortfalls()

    def reclassified(self, companies: Ints, moved: bool) -> None:
        world = self.world
        now_failed = world.failed[companies]
        if len(fallen := companies[now_failed]):
            self.log.append(explain(world, fallen, moved))
            self.first_failure[fallen[self.first_failure[fallen] < 0]] = world.tick
        self._failed_count += 2 * len(fallen) - len(companies)
        if len(fallen) < len(companies):
            self.log.append(Entry(world.tick, "recovery", "recovers", companies[~now_failed]))

    def ticked(self) -> None:
        frame, controls = self.frame(), _NO_CONTROL
        if self.regulation.demand is not None:
            parts = (frame.u1, frame.u2, frame.support, frame.shortfall, self.regulation.taken)
            controls = tuple(float(part.sum()) for part in parts)
        self.recorder.add(Totals(self._failed_count, *self.world.value_lost(), *controls), frame)

    def log_warnings(self) -> None:
        given = self.world.warnings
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
        world, regulation = self.world, self.regulation
        return Frame(
            world.equity,
            world.equity_thresholds,
            world.claims.outside_shares,
            world.failed,
            regulation.u1,
            regulation.u2,
            regulation.received,
            regulation.support,
            regulation.shortfall,
            self._nobody if world.forced is None else world.forced,
            self._accounts_to_keep(),
        )

    def losses(self) -> Losses:
        totals = self.recorder.totals[-1]
        return self.world.losses(totals.value_lost, totals.support - totals.taken)

    def record(self) -> Record:
        world, recorder, final = self.world, self.recorder, self.frame()
        frames = dict(recorder.frames)
        if recorder.width:
            frames.setdefault(world.tick, recorder.cut(final))
        status, period = self._status()
        return Record(
            economy=world.economy,
            books=world.books,
            tick=world.tick,
            steps=world.steps,
            seed=world.seed,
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
            failure_costs=world.failure_costs,
            losses=self.losses(),
            ever_forced=world.ever_forced,
            log=list(self.log),
            first_failure=self.first_failure.copy(),
            peak_support=self._peak_support.copy(),
            peak_shortfall=self._peak_shortfall.copy(),
            kinds=self.kinds,
        )

    def _accounts_to_keep(self) -> Accounts | None:
        """Those of the latest tick, by which `explain` follows a loss through survivors."""
        accounts = self.world.last_accounts
        if accounts is None or not self.recorder.keeps_all_at(self.world.tick):
            return None
        if accounts.claims is not self._holdings:
            self._holdings_kept += accounts.claims.cross_holdings.nnz
            if self._holdings_kept > _MOST_HOLDINGS:
                return None
            self._holdings = accounts.claims
            self.world.stakes.snapshot()  # or the next trade would change it in place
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
                self.log.append(Entry(self.world.tick, "shortfall", why, which, shortfall[which]))

    def _status(self) -> tuple[Status, int | None]:
        world, patterns = self.world, self.recorder.patterns
        scale = dot(world.claims.outside_shares, np.abs(world.equity))
        if period := self.recorder.cycle(self._last_event, scale):
            return "cycling", period
        changing = world.tick == 0 or patterns[-1] != patterns[-2]
        return "moving" if changing or not world.at_rest() else "settled", None

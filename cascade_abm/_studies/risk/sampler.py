"""A scenario's draws. Draw k is the scenario with the seed that a sweep gives its draw k."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._economy.arrays import Floats, Ints, canonical_csr, matvec, random_stream
from ..._economy.sheets import BalanceSheets
from ..._economy.valuations import EisenbergNoe, Furfine, RogersVeraart
from ..._errors import CascadeWarning, InputError
from ..._facade import unwrap
from ..._model.after_events import after_events
from ..._model.engine import Observer
from ..._model.events import Event, PriceChange, PriceShock, changed_prices, shocked_prices
from ..._scenario.inputs import values_for
from ..._scenario.setup import Setup
from ..sweeps.design import seed_of
from .batch import Batch
from .sources import sources_of

_BLOCK_VALUES = 50_000  # about what stays in a core's cache from one round to the next
_MOST_SHARING, _MOST_SEPARATE = 2_500, 50
_PAY_UNLESS_FAILED = (EisenbergNoe, RogersVeraart, Furfine)


class Sampler:
    """All that a worker needs. With `same_loans`, every draw has the scenario's own loans."""

    def __init__(self, setup: Setup, same_loans: bool = False) -> None:
        self.setup, self.same_loans = setup, same_loans
        sources = sources_of(setup.spec)
        self.sources = replace(sources, loans=False) if same_loans else sources

    def __reduce__(self) -> tuple[Any, ...]:
        return Sampler, (self.setup, self.same_loans)

    @cached_property
    def on_one_network(self) -> Sampler:
        return Sampler(self.setup, same_loans=True)

    @property
    def sheets(self) -> BalanceSheets:
        """After the events of the scenario's own seed: a specimen, whose prices are of no use."""
        return unwrap(self.setup.after_events.economy)

    @property
    def only_prices_differ(self) -> bool:
        return not (self.sources.economy or self.sources.other_events)

    @property
    def only_prices_and_loans_differ(self) -> bool:
        return self.on_one_network.only_prices_differ

    @property
    def safe_at_face_value(self) -> bool:
        """Whether, while nobody fails, no share is worthless and every loan is worth its face."""
        sheets = self.sheets
        return bool(
            (type(sheets.valuation) in _PAY_UNLESS_FAILED or not sheets.loans.nnz)
            and (sheets.equity_thresholds >= 0).all()
            and not sheets.forced_failures.any()
        )

    def blocks(self, draws: Ints) -> list[Ints]:
        """Draws to solve together. The last digits depend on these, so no engine has a say."""
        sheets = self.sheets
        if self.only_prices_differ:
            size = min(_BLOCK_VALUES // max(len(sheets.names), len(sheets.prices)), _MOST_SHARING)
        else:
            links = sheets.cross_holdings.nnz + sheets.loans.nnz
            most = _MOST_SEPARATE * (4 if self.only_prices_and_loans_differ else 1)
            size = min(_BLOCK_VALUES // (len(sheets.names) + links // 4), most)
        return np.split(draws, range(max(size, 1), len(draws), max(size, 1)))

    def seeds(self, draws: Ints) -> list[int]:
        return [seed_of(self.setup.seed, draw) for draw in draws.tolist()]

    def batch(self, seeds: Sequence[int]) -> Batch:
        if not self.only_prices_and_loans_differ:
            return Batch.of([self._sheets_of(seed) for seed in seeds])
        sheets = self.sheets
        shared = Batch(sheets, matvec(sheets.asset_shares, self._prices(seeds)) + sheets.cash)
        if not self.sources.loans:
            return shared
        # Estimating loans is slow, and the totals are all that matter to a draw with no failure.
        matter = shared.failed.sum(axis=1) if self.safe_at_face_value else np.full(len(seeds), True)
        parts = [
            self._with_loans(seed) if own else sheets
            for seed, own in zip(seeds, matter, strict=True)
        ]
        batch = Batch.of(parts)
        # The totals hold but for rounding, which must not count as a loss.
        rounding = (
            batch.rows(np.asarray(batch.sheets.claims.net_lending())) - sheets.claims.net_lending()
        )
        return replace(batch, assets=(shared.assets - rounding).reshape(1, -1))

    @cached_property
    def fired(self) -> list[Event]:
        """The events in the order in which they fire, with each repeat of a shock."""
        setup, observer = self.setup, _Listener()
        after_events(setup.economy, setup.events, setup.ticks, setup.seed, observer)
        return observer.events

    def _sheets_of(self, seed: int) -> BalanceSheets:
        setup = self.setup
        try:
            if self.sources.economy:
                with warnings.catch_warnings(action="ignore", category=CascadeWarning):
                    return unwrap(setup.with_overrides({"seed": seed}).after_events.economy)
            events = setup.events_with(seed)
            return unwrap(after_events(setup.economy, events, setup.ticks, seed).economy)
        except InputError as error:
            raise InputError(f"In the draw with seed = {seed}: {error}") from None

    def _with_loans(self, seed: int) -> BalanceSheets:
        sheets, loans = self.sheets, canonical_csr(self.setup.inputs.with_loans_drawn(seed).loans)
        assert sheets.claims.debts is not None
        debts = replace(sheets.claims.debts, loans=loans)
        return sheets.changed(claims=replace(sheets.claims, debts=debts))

    def _prices(self, seeds: Sequence[int]) -> Floats:
        """No built-in event reads prices, so those that change them can be taken apart."""
        setup, streams = self.setup, _Streams(seeds)
        assets, prices = setup.sheets.assets, np.tile(setup.sheets.prices, (len(seeds), 1))
        uniform = {id(setup.events_by_key[k][0]): k for k in self.sources.uniform_prices}
        for event in self.fired:
            if isinstance(event, PriceShock):
                with np.errstate(over="ignore", invalid="ignore"):  # refused below
                    prices = shocked_prices(event, assets, prices, streams.normals)
            elif isinstance(event, PriceChange) and id(event) in uniform:
                for row, seed in zip(prices, seeds, strict=True):
                    row[:] = changed_prices(
                        self._redrawn(event, uniform[id(event)], seed), assets, row
                    )
            elif isinstance(event, PriceChange):
                prices = changed_prices(event, assets, prices)
        if not (fine := (np.abs(prices) <= 1e150).all(axis=1)).all():
            self._sheets_of(seeds[int(np.argmin(fine))])  # which says what is wrong
        return prices

    def _redrawn(self, event: PriceChange, number: int, seed: int) -> PriceChange:
        field = "factor" if event.to is None else "to"
        given, size = getattr(self.setup.spec.events[number], field), len(getattr(event, field))
        values: Any = values_for(given, f"events.{number}.{field}", size, {}, seed)
        return PriceChange(event.tick, event.asset, **{field: values})


class _Listener(Observer):
    def __init__(self) -> None:
        self.events: list[Event] = []

    def fired(self, event: Event) -> None:
        self.events.append(event)


class _Streams:
    """What `State.random` is to one draw."""

    def __init__(self, seeds: Sequence[int]) -> None:
        self.seeds = seeds
        self._streams: dict[str, list[np.random.Generator]] = {}

    def normals(self, purpose: str, size: int) -> Floats:
        if purpose not in self._streams:
            self._streams[purpose] = [random_stream(seed, purpose) for seed in self.seeds]
        return np.array([rng.standard_normal(size) for rng in self._streams[purpose]])

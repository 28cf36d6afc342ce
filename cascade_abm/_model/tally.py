"""Run many draws together, keeping only the few figures by which runs are compared."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._economy.arrays import Floats, Ints
from .batching import BatchedState
from .engine import Engine, Observer
from .events import Event
from .regulation import Regulation

_ROUND = 12  # ticks; rounding can leave a short cycle in the last digit, not a fixed point


class Tally(Observer):
    def __init__(self, draws: BatchedState, regulation: Regulation) -> None:
        self.draws, self.regulation = draws, regulation
        self._flips = np.zeros(len(draws.equity), dtype=np.intp)
        """How often each company has failed or recovered."""
        self._last_flip = np.full(len(draws.equity), -1)
        self._efforts: list[Floats] = []
        """For each tick with a demand: every draw's support, shortfall and assets taken."""
        self._calm_since = 0

    def run(self, ticks: int) -> None:
        """Once every draw repeats itself to the last digit, skip to the next event."""
        draws = self.draws
        engine = Engine(draws, self.regulation, self)
        while draws.tick < ticks:
            start, equity, efforts = draws.tick, draws.equity, len(self._efforts)
            for _ in range(min(_ROUND, ticks - start)):
                engine.tick()
            if self._calm_since <= start and np.array_equal(equity, draws.equity):
                upcoming = draws.event_queue.next_tick
                rounds = (
                    (ticks if upcoming is None else min(upcoming, ticks)) - draws.tick
                ) // _ROUND
                self._efforts += self._efforts[efforts:] * rounds
                draws.tick += rounds * _ROUND

    def fired(self, event: Event) -> None:
        self._calm_since = self.draws.tick + 1

    def reclassified(self, companies: Ints, moved: bool) -> None:
        self._flips[companies] += 1
        self._last_flip[companies] = self._calm_since = self.draws.tick
        if not moved:  # it shows first in the record of the next tick
            self._last_flip[companies] = self._calm_since = self.draws.tick + 1

    def ticked(self) -> None:
        regulation = self.regulation
        if regulation.demand is not None:
            parts = np.array([regulation.support, regulation.shortfall, regulation.taken])
            self._efforts.append(parts.reshape(3, self.draws.draws, -1).sum(axis=2))

    def rows(self) -> list[dict[str, Any] | None]:
        """Each draw's figures; `None` for one that may be cycling, as only a full record tells."""
        draws, rows = self.draws, []
        efforts = np.array([np.zeros((3, draws.draws)), *self._efforts])
        peaks, flips = efforts.max(axis=0), draws.by_draw(self._flips)
        for k, last_flip in enumerate(draws.by_draw(self._last_flip).max(axis=1).tolist()):
            simulation = draws.hand_back(k)
            settled = last_flip < draws.tick and simulation.at_rest()
            row = {
                "failed": int(simulation.failed.sum()),
                "ever_failed": int(np.count_nonzero(flips[k])),
                "value_lost": simulation.value_lost()[1],
                "peak_support": float(peaks[0, k]),
                "support_integral": draws.dt * math.fsum(efforts[:, 0, k].tolist()),
                "peak_shortfall": float(peaks[1, k]),
                "peak_taken": float(peaks[2, k]),
                "status": "settled" if settled else "moving",
            }
            rows.append(row if settled or flips[k].max() < 3 else None)
        return rows

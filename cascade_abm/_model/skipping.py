"""Skip the ticks in which nothing can change, with the same result to the last digit."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from . import mesa_compat
from .recorder import Frame

if TYPE_CHECKING:
    from .model import CascadeModel

REPORTERS = ("tick", "failed_count", "total_market_value", "value_lost", "support", "shortfall")
_LONGEST_CYCLE = 12  # rounding can leave a short cycle in the last digit, not a fixed point


class Skipper:
    def __init__(self, model: CascadeModel, end: int) -> None:
        self.model, self.end = model, end
        self._recent: deque[Frame] = deque(maxlen=_LONGEST_CYCLE + 1)
        self._seen = -1, -1

    def after_step(self) -> int:
        """If the state has come round, go on to the next event or the end. Returns the ticks."""
        model, recent = self.model, self._recent
        seen, self._seen = self._seen, (len(model._log), model.state._version)
        if seen != self._seen:
            recent.clear()
        if not self._allowed():
            return 0
        recent.append(model._frame())
        totals = model._recorder.totals
        for period in range(1, len(recent)):
            if totals[-1] == totals[-1 - period] and np.array_equal(
                recent[-1].equity, recent[-1 - period].equity
            ):
                return self._skip(period)
        return 0

    def _allowed(self) -> bool:
        """Whether nothing but our own state can decide the next ticks, or wants to see them."""
        model, collector = self.model, self.model.datacollector
        return (
            not (model._population.groups or model._population.individuals or model._others)
            and model.regulator.policy.steady
            and model.market.mode.steady
            and list(collector.model_reporters.values()) == list(REPORTERS)
            and not (collector.agent_reporters or collector.agenttype_reporters)
            and not mesa_compat.has_own_events(model)
        )

    def _skip(self, period: int) -> int:
        model = self.model
        upcoming = model.state._next_event()
        ticks = (self.end if upcoming is None else min(upcoming, self.end)) - model.tick
        if ticks := ticks - ticks % period:
            model._recorder.repeat(list(self._recent)[-period:], ticks)
            mesa_compat.skip(model, ticks, period, "tick")
            model.state.tick += ticks
        return ticks

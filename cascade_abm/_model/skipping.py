"""Skip the ticks in which nothing can change, with the same result to the last digit."""

from __future__ import annotations

from collections import deque

import numpy as np

from .history import History
from .recorder import Frame

_LONGEST_CYCLE = 12  # rounding can leave a short cycle in the last digit, not a fixed point


class Skipper:
    """For a run in which only the state decides the next tick."""

    def __init__(self, history: History, end: int) -> None:
        self.history, self.end = history, end
        self._recent: deque[Frame] = deque(maxlen=_LONGEST_CYCLE + 1)
        self._values: deque[float] = deque(maxlen=_LONGEST_CYCLE)
        self._seen = -1, -1

    def period(self) -> int | None:
        """Call it after each tick. The period with which the state has come round, if it has."""
        history, recent = self.history, self._recent
        seen, self._seen = self._seen, (len(history.log), history.simulation.version)
        if seen != self._seen:
            recent.clear()
            self._values.clear()
        recent.append(history.recorder.latest)
        totals = history.recorder.totals
        # Most ticks are told from those before by this one number.
        met_before = (value := totals[-1].market_value) in self._values
        self._values.append(value)
        if not met_before:
            return None
        for period in range(1, len(recent)):
            if totals[-1] == totals[-1 - period] and np.array_equal(
                recent[-1].equity, recent[-1 - period].equity
            ):
                return period
        return None

    def skip(self, period: int) -> int:
        """Go on by whole periods, as far as the next event or the end. Returns the ticks."""
        history, simulation = self.history, self.history.simulation
        upcoming = simulation.event_queue.next_tick
        ticks = (self.end if upcoming is None else min(upcoming, self.end)) - simulation.tick
        if ticks := ticks - ticks % period:
            history.recorder.repeat(list(self._recent)[-period:], ticks)
            history.skipped_ticks += ticks
            simulation.tick += ticks
        return ticks

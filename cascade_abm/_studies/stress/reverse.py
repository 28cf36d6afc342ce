"""The smallest fall in prices that makes a given number of companies fail.

Each row of `losses` is what a total loss takes from every company's assets, and a fall of t takes
t times that. Failures only grow with t, so each edge can be bracketed. All rows are tried together.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._economy.arrays import Floats, Ints, Mask, Matrix, entry_rows, safe_divide, with_data
from .contagion import Outcomes, Shocks, outcomes
from .ground import Ground
from .tally import Question, Tick, within


def first_failures(ground: Ground, losses: Matrix, tick: Tick) -> tuple[Floats, Ints]:
    """For rows that can topple a company: the fall beyond which one fails, and which."""
    unbroken, question = ground.without_failures(), Question(strain=True)
    if ground.linear:
        # A shortcut for the linear model: until somebody fails, losses are in proportion.
        found = outcomes(unbroken, Shocks.taking(unbroken, losses), question, tick)
        return np.minimum(
            safe_divide(np.ones(len(found.strain)), found.strain, 1.0), 1
        ), found.weakest
    # Try first the fall that would topple a company with no contagion at all.
    alone = np.ones(losses.shape[0])
    margin = np.where(ground.failed, np.inf, ground.margin)[losses.indices]
    np.minimum.at(alone, entry_rows(losses), safe_divide(margin, losses.data, 1.0))
    search = _Search(unbroken, losses, question, np.zeros(len(alone)), alone)
    return search.edges(lambda found: found.strain > 1, tick), search.weakest


def topplings(ground: Ground, losses: Matrix, more: int, first: Floats, tick: Tick) -> Floats:
    """For rows that can topple `more` companies: the fall beyond which they do."""
    if more == 1:
        return first
    question = Question(strain=True, enough=more)
    # Often the first failure brings down all the rest, so try there first.
    search = _Search(ground, losses, question, np.maximum(first - _nudge(first), 0), first)
    return search.edges(lambda found: found.failures >= more, tick)


class _Search:
    """Halve each bracket, until two trials below the edge have the same failures.

    The line through their strains then says where the next company fails. That guess is tried from
    just below and just above, and is the answer if it lies between a miss and a hit.
    """

    def __init__(
        self, ground: Ground, losses: Matrix, question: Question, low: Floats, guess: Floats
    ) -> None:
        self.ground, self.losses, self.question = ground, losses, question
        self.low, self.high, self.guess = low, np.ones(len(low)), guess.copy()
        self.failures, self.strain = np.zeros(len(low), np.intp), np.where(low > 0, np.nan, 0.0)
        self.weakest = np.zeros(len(low), np.intp)
        """The company nearest to failure at `low`; while that is 0, at `high`."""

    def edges(self, enough: Callable[[Outcomes], Mask], tick: Tick) -> Floats:
        rows, turn, done = np.arange(len(self.low)), 0, 0.0
        while len(rows):
            turn += 1
            # Guesses may creep, so every few turns halves the bracket regardless.
            falls = self._trials(rows, halve=turn % 5 == 0)
            losses = self.losses[rows]
            losses = with_data(losses, losses.data * falls[entry_rows(losses)])
            step = (1 - done) / 5  # of the bar; the number of turns is not known beforehand
            shocks = Shocks.taking(self.ground, losses)
            found = outcomes(self.ground, shocks, self.question, within(tick, done, step))
            self._learn(rows, falls, found, enough(found))
            rows = rows[self.high[rows] - self.low[rows] > 4 * _nudge(self.high[rows])]
            done = max(done + step, 1 - len(rows) / len(self.low))
        # A company may sink a rounding error below its threshold, so the edge can lie under `low`.
        confirmed = np.abs(self.guess - self.low) <= 100 * _nudge(self.low)
        return np.clip(np.where(confirmed, self.guess, self.low), 0, self.high)

    def _trials(self, rows: Ints, *, halve: bool) -> Floats:
        low, high, guess = self.low[rows], self.high[rows], self.guess[rows]
        nudge = _nudge(guess)
        trial = np.where(guess - low > 2 * nudge, guess - nudge, guess + nudge)
        useful = (low < trial) & (trial < high) & (not halve)
        return np.where(useful, trial, (low + high) / 2)

    def _learn(self, rows: Ints, falls: Floats, found: Outcomes, reached: Mask) -> None:
        self.high[rows[reached]] = falls[reached]
        telling = ~reached | (self.low[rows] == 0)
        self.weakest[rows[telling]] = found.weakest[telling]
        rows, falls = rows[~reached], falls[~reached]
        failures, strain = found.failures[~reached], found.strain[~reached]
        with np.errstate(all="ignore"):
            slope = (strain - self.strain[rows]) / (falls - self.low[rows])
            guess = falls + (1 - strain) / slope
        straight = (failures == self.failures[rows]) & (slope > 0) & np.isfinite(guess)
        self.guess[rows] = np.where(straight, guess, np.nan)
        self.low[rows], self.failures[rows], self.strain[rows] = falls, failures, strain


def _nudge(fall: Floats) -> Floats:
    return 1e-9 * fall + 1e-11

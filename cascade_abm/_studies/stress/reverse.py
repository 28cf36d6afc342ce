"""The smallest fall in prices that makes a given number of companies fail."""

import numpy as np

from ..._economy.arrays import Floats, ratio
from ..._economy.solutions import Solution, best


class Fall:
    """Assets fall by `t · direct`, for t from 0 to 1. Between failures, values are linear in t."""

    def __init__(self, base: Solution, direct: Floats) -> None:
        self.base, self.direct = base, direct
        self.slope = base.books.claims.linear_solver.solve(direct)[0]

    def first(self) -> tuple[float, int]:
        """The t beyond which one more company fails, and which. Above 1 if none can."""
        return self._next(self.base, 0.0)

    def toppling(self, failures: int) -> float:
        """The t beyond which at least this many have failed; NaN if a total loss is not enough."""
        low, t, high = self.base, 0.0, 1.0
        if low.failed.sum() >= failures:
            return 0.0
        if self._at(low, high).failed.sum() < failures:
            return np.nan
        while True:
            # The next failure gives the exact answer in the end; halving gets near it quickly.
            t, company = self._next(low, t)
            low = self._at(low, t, company)
            if low.failed.sum() >= failures:
                return min(t, 1.0)
            middle = (t + high) / 2
            trial = self._at(low, middle)
            if trial.failed.sum() >= failures:
                high = middle
            else:
                low, t = trial, middle

    def _next(self, state: Solution, t: float) -> tuple[float, int]:
        cushion = np.maximum(state.equity - state.books.equity_thresholds, 0)
        further = ratio(cushion, self.slope * ~state.failed, np.inf)
        company = int(np.argmin(further))
        return t + float(further[company]), company

    def _at(self, below: Solution, t: float, company: int | None = None) -> Solution:
        failed = below.failed.copy()
        if company is not None:
            failed[company] = True
        books = below.books
        return best(books, books.own_assets - t * self.direct, failed, below.equity)

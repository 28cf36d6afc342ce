"""Figures from a sample, each with its sampling error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Ints
from ..._text import percent

Z = 1.959963984540054  # standard errors in a 95% interval
ENOUGH_IN_TAIL = 50  # draws; with fewer, the normal approximation of an error is poor


class Statistic(NamedTuple):
    """A figure estimated from a sample. `low` and `high` bound its 95% confidence interval."""

    estimate: float
    standard_error: float
    low: float
    high: float


def _normal(value: float, error: float) -> Statistic:
    return Statistic(value, error, value - Z * error, value + Z * error)


def mean(values: Any) -> Statistic:
    """The sample mean, with a normal interval."""
    return _normal(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))


def chance(hits: int, draws: int) -> Statistic:
    """A proportion, with Wilson's score interval, which is of use even if there are no hits."""
    middle, radius = (hits + Z**2 / 2) / (draws + Z**2), Z * float(chance_error(hits, draws, Z))
    low, high = (middle - radius if hits else 0.0), (middle + radius if hits < draws else 1.0)
    return Statistic(hits / draws, float(chance_error(hits, draws)), low, high)


def chance_error(hits: Any, draws: int, z: float = 1.0) -> Any:
    """Wilson's form of `√(p(1 − p)/N)`: the standard error, which is above 0 even with no hits."""
    return np.sqrt(hits * (draws - hits) / draws + z**2 / 4) / (draws + z**2)


def in_percent(fraction: float) -> str:
    """A chance as text. Near 100%, it keeps two digits of the remainder, as in 99.9987%."""
    return percent(1 - float(f"{1 - fraction:.2g}") if fraction > 0.99 else fraction)


def error_of_mean(total: Floats, squares: Floats, draws: int) -> Floats:
    """The standard error of a mean, from the sum of the values and the sum of their squares."""
    return np.sqrt(np.maximum(squares - total**2 / draws, 0) / (draws * (draws - 1)))


def rank_of(fraction: float, draws: int) -> int:
    """The index of this quantile in a sorted sample, by the inverse of its distribution."""
    return min(max(math.ceil(fraction * draws - tolerances.NOISE) - 1, 0), draws - 1)


@dataclass(frozen=True, eq=False)
class Tail:
    """The worst `1 − confidence` of the losses.

    `ES = min_t t + mean((loss − t)₊)/(1 − q)`, and the least such `t` is the value at risk
    (Rockafellar and Uryasev, 2002).
    """

    losses: Floats
    confidence: float

    @property
    def size(self) -> float:
        """The number of draws in the tail. It need not be whole."""
        return (1 - self.confidence) * len(self.losses)

    @cached_property
    def value_at_risk(self) -> Statistic:
        """The quantile. Its interval is from order statistics, so holds for any distribution."""
        value, low, high = (float(self.losses[self._order[rank]]) for rank in self._ranks)
        return Statistic(value, (high - low) / (2 * Z), low, high)

    @property
    def expected_shortfall(self) -> Statistic:
        """The mean loss over the tail."""
        start = self.value_at_risk.estimate
        beyond = mean(np.maximum(self.losses - start, 0) / (1 - self.confidence))
        return _normal(start + beyond.estimate, beyond.standard_error)

    @cached_property
    def weights(self) -> Floats:
        """1 for a draw in the tail and 0 for others. Ties at its start share what is left."""
        start = self.value_at_risk.estimate
        beyond, tied = self.losses > start, self.losses == start
        weights: Floats = beyond + tied * max(self.size - beyond.sum(), 0) / tied.sum()
        return weights

    @property
    def edge(self) -> Ints:
        """The draws whose loss is within the interval of the value at risk."""
        return self._order[self._ranks[1] : self._ranks[2] + 1]

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.losses, kind="stable")

    @property
    def _ranks(self) -> tuple[int, int, int]:
        """The ranks of the value at risk, and of the two ends of its interval."""
        draws, q = len(self.losses), self.confidence
        rank, radius = rank_of(q, draws), math.ceil(Z * math.sqrt(draws * q * (1 - q)))
        return rank, max(rank - radius, 0), min(rank + radius, draws - 1)
